//! Discs of the complex plane in doubles, rounded outwards, for polynomials at complex points.

use std::ops::{Add, Mul, Neg, Sub};

use super::ball::up;
use super::{Ball, C64, Function, Relation, Scalar};

/// All numbers within `radius` of `mid`. With a radius that is not finite it claims nothing.
#[derive(Clone, Copy, Debug)]
pub struct Disc {
    pub mid: C64,
    pub radius: f64,
}

impl Disc {
    const UNBOUNDED: Self = Self { mid: C64::ZERO, radius: f64::INFINITY };

    /// An upper bound on the modulus; infinite when there is none.
    pub fn upper(self) -> f64 {
        let bound = up(self.mid.l1_norm() + self.radius);
        if bound.is_nan() { f64::INFINITY } else { bound }
    }
}

impl From<C64> for Disc {
    fn from(mid: C64) -> Self {
        Self { mid, radius: 0.0 }
    }
}

impl Scalar for Disc {
    fn constant(value: Ball) -> Self {
        let mid = value.mid.to_f64();
        Self { mid: mid.into(), radius: up(value.radius + f64::EPSILON * mid.abs()) }
    }

    fn apply(self, _: Function) -> Self {
        Self::UNBOUNDED
    }

    fn angle(self, _: Self) -> Self {
        Self::UNBOUNDED
    }

    fn select(self, _: Relation, _: Self, _: Self) -> Self {
        Self::UNBOUNDED
    }
}

impl Add for Disc {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let mid = self.mid + other.mid;
        Self { mid, radius: up(self.radius + other.radius + f64::EPSILON * mid.l1_norm()) }
    }
}

impl Mul for Disc {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.mid.l1_norm(), other.mid.l1_norm());
        let spread = a * other.radius + (b + other.radius) * self.radius;
        Self { mid: self.mid * other.mid, radius: up(spread + 1.5 * f64::EPSILON * a * b) }
    }
}

impl Neg for Disc {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mid: -self.mid, ..self }
    }
}

impl Sub for Disc {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
