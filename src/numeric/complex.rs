//! Complex numbers in extended precision, and enclosures of them.

use std::ops::{Add, Mul, Sub};

use super::{Ball, C64, CWide};

/// The nearest complex double.
pub fn rounded(z: CWide) -> C64 {
    C64::new(z.re.to_f64(), z.im.to_f64())
}

pub fn widened(z: C64) -> CWide {
    CWide::new(z.re.into(), z.im.into())
}

/// z · 2^exponent, exactly.
pub fn scaled(z: CWide, exponent: i64) -> CWide {
    CWide::new(z.re.scaled(exponent), z.im.scaled(exponent))
}

/// A rectangle in the complex plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CBall {
    pub re: Ball,
    pub im: Ball,
}

impl CBall {
    pub fn new(re: Ball, im: Ball) -> Self {
        Self { re, im }
    }

    /// Both parts within `radius` of those of `z`.
    pub fn around(z: CWide, radius: f64) -> Self {
        Self::from(z).map(|part| part.widened(radius))
    }

    pub fn parts(self) -> [Ball; 2] {
        [self.re, self.im]
    }

    pub fn map(self, change: impl Fn(Ball) -> Ball) -> Self {
        Self::new(change(self.re), change(self.im))
    }

    pub fn mid(self) -> CWide {
        CWide::new(self.re.mid, self.im.mid)
    }

    /// The midpoint, with each part that may be zero at zero.
    pub fn settled(self) -> CWide {
        CWide::new(self.re.settled(), self.im.settled())
    }

    pub fn radius(self) -> f64 {
        self.re.radius + self.im.radius
    }

    pub fn is_bounded(self) -> bool {
        self.re.is_bounded() && self.im.is_bounded()
    }

    pub fn excludes_zero(self) -> bool {
        self.re.excludes_zero() || self.im.excludes_zero()
    }

    pub fn is_exactly_zero(self) -> bool {
        self.re.is_exactly_zero() && self.im.is_exactly_zero()
    }

    pub fn conj(self) -> Self {
        Self::new(self.re, -self.im)
    }

    pub fn norm_sqr(self) -> Ball {
        self.re * self.re + self.im * self.im
    }

    pub fn recip(self) -> Self {
        let inverse_norm = self.norm_sqr().recip();
        self.conj().map(|part| part * inverse_norm)
    }
}

impl From<CWide> for CBall {
    fn from(z: CWide) -> Self {
        Self::new(z.re.into(), z.im.into())
    }
}

impl Add for CBall {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl Sub for CBall {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.re - other.re, self.im - other.im)
    }
}

impl Mul for CBall {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
    }
}
