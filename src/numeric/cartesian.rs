//! Complex numbers over any kind of real one.

use std::ops::{Add, Mul, Neg, Sub};

use super::{Ball, Estimate, Function, Relation, Scalar, Wide};

/// re + i·im. As a [`Scalar`] it runs a polynomial program at complex points.
#[derive(Clone, Copy, Debug)]
pub struct Cartesian<S> {
    pub re: S,
    pub im: S,
}

impl<S: Scalar> Cartesian<S> {
    /// The numbers whose real and imaginary parts these are in turn.
    pub fn pairs(parts: &[S]) -> Vec<Self> {
        parts.as_chunks().0.iter().map(|&[re, im]| Self { re, im }).collect()
    }

    #[inline(always)]
    pub fn parts(self) -> [S; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn scale(self, factor: S) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> S {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.conj().scale(self.norm_sqr().apply(Function::Recip))
    }

    fn undefined() -> Self {
        Self::constant(Ball::unbounded(Wide::NAN))
    }
}

impl<S: Estimate> Cartesian<S> {
    /// Roughly |re| + |im|.
    pub fn size(self) -> f64 {
        self.re.rough().abs() + self.im.rough().abs()
    }

    pub fn vanishes(self) -> bool {
        self.re.vanishes() && self.im.vanishes()
    }
}

impl<S: Scalar> Scalar for Cartesian<S> {
    #[inline(always)]
    fn constant(value: Ball) -> Self {
        Self { re: S::constant(value), im: S::constant(Ball::ZERO) }
    }

    fn apply(self, _: Function) -> Self {
        Self::undefined()
    }

    fn angle(self, _: Self) -> Self {
        Self::undefined()
    }

    fn select(self, _: Relation, _: Self, _: Self) -> Self {
        Self::undefined()
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self {
            re: self.re.mul_add(factor.re, (-self.im).mul_add(factor.im, term.re)),
            im: self.re.mul_add(factor.im, self.im.mul_add(factor.re, term.im)),
        }
    }
}

impl<S: Scalar> Add for Cartesian<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Scalar> Sub for Cartesian<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Scalar> Mul for Cartesian<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, -(self.im * other.im)),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

impl<S: Scalar> Neg for Cartesian<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}
