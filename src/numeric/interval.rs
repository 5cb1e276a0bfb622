//! Intervals in doubles, rounded outwards, for wide boxes where 384 bits would be wasted.
//!
//! An end may be infinite. A function's result holds its values wherever it is defined. The system's
//! libm only supplies first guesses, so its rounding cannot affect an enclosure.

use std::f64::consts::{FRAC_PI_2, LN_2, PI};
use std::ops::{Add, Mul, Neg, Sub};

use super::lu::{Solve, Vector, Verified};
use super::wide::power_of_two;
use super::{Ball, Enclosure, Estimate};

/// Covers underflow, and keeps clear of subnormal numbers, which are slow.
const FLOOR: f64 = 1e-150;
/// The series of exp, sin and cos have this many terms, for arguments up to 0.8.
const TERMS: u32 = 20;
/// Above 0.8²⁰/20! · e^0.8.
const REMAINDER: f64 = 1e-19;
const LARGEST_REDUCED: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    pub const UNIT: Self = Self { lo: -1.0, hi: 1.0 };

    /// From ends that have each been rounded once. An end that overflowed stays within the doubles,
    /// and one that is NaN says nothing.
    #[inline]
    fn rounded(lo: f64, hi: f64) -> Self {
        let outward = |x: f64| {
            let x = if x < -f64::MAX { -f64::MAX / 2.0 } else { x };
            let bound = x + (x.abs() * f64::EPSILON + FLOOR);
            if bound.is_nan() { f64::INFINITY } else { bound }
        };
        Self { lo: -outward(-lo), hi: outward(hi) }
    }

    #[inline]
    pub fn around(mid: f64, radius: f64) -> Self {
        if mid.is_finite() { Self::rounded(mid - radius, mid + radius) } else { Self::ENTIRE }
    }

    pub fn mid(self) -> f64 {
        self.lo / 2.0 + self.hi / 2.0
    }

    /// An upper bound on the distance from `mid`.
    pub fn radius(self) -> f64 {
        (self - self.mid().into()).magnitude()
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The largest |x|.
    pub fn magnitude(self) -> f64 {
        self.hi.max(-self.lo)
    }

    pub fn is_bounded(self) -> bool {
        self.magnitude().is_finite()
    }

    pub fn excludes_zero(self) -> bool {
        self.lo > 0.0 || self.hi < 0.0
    }

    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The common part, if there is one.
    #[inline]
    pub fn meet(self, other: Self) -> Option<Self> {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        (lo <= hi).then_some(Self { lo, hi })
    }

    pub fn widened(self, error: f64) -> Self {
        Self::rounded(self.lo - error, self.hi + error)
    }

    pub fn ball(self) -> Ball {
        Ball::from(self.mid()).widened(self.radius())
    }

    pub fn square(self) -> Self {
        let least = if self.excludes_zero() { self.lo.abs().min(self.hi.abs()) } else { 0.0 };
        let square = Self::rounded(least * least, self.magnitude() * self.magnitude());
        Self { lo: square.lo.max(0.0), ..square }
    }

    pub fn recip(self) -> Self {
        if self.lo >= 0.0 && self.hi > 0.0 {
            let inverse = Self::rounded(1.0 / self.hi, 1.0 / self.lo.abs());
            Self { lo: inverse.lo.max(0.0), ..inverse }
        } else if self.hi <= 0.0 && self.lo < 0.0 {
            -(-self).recip()
        } else {
            Self::ENTIRE
        }
    }

    pub fn sqrt(self) -> Self {
        let root = Self::rounded(self.lo.max(0.0).sqrt(), self.hi.sqrt());
        Self { lo: root.lo.max(0.0), ..root }
    }

    /// Σ ±xᵏ/k! over k = first, first + stride, …, alternating when the stride is two.
    fn series(self, first: u32, stride: u32) -> Self {
        if self.magnitude() > LARGEST_REDUCED {
            return Self::ENTIRE;
        }
        let (ratio, mut sum) = (if stride == 1 { self } else { -self.square() }, Self::from(1.0));
        for term in (1..=TERMS / stride).rev() {
            let k = first + term * stride;
            let divisor = f64::from(if stride == 1 { k } else { k * (k - 1) });
            let product = sum * ratio;
            sum = Self::from(1.0) + Self::rounded(product.lo / divisor, product.hi / divisor);
        }
        (if first == 1 { sum * self } else { sum }).widened(REMAINDER)
    }

    fn exp_at(x: f64) -> Self {
        if x < -340.0 {
            return Self { lo: 0.0, hi: 1e-147 };
        } else if x > 700.0 {
            return Self { lo: 1e304, hi: f64::INFINITY };
        }
        let doublings = (x / LN_2).round();
        let rest = Self::from(x) - Self::from(doublings) * Self::rounded(LN_2, LN_2);
        rest.series(0, 1) * power_of_two(doublings as i64).into()
    }

    pub fn exp(self) -> Self {
        let low = Self::exp_at(self.lo);
        let hi = if self.lo == self.hi { low.hi } else { Self::exp_at(self.hi).hi };
        Self { lo: low.lo.max(0.0), hi }
    }

    /// ln x = y + ln(1 + t) for any y, with t = x e⁻ʸ − 1; and |ln(1 + t) − t| ≤ t² for |t| ≤ ½.
    fn ln_at(x: f64) -> Self {
        if !(x > 0.0 && x.is_finite()) {
            return Self::ENTIRE;
        }
        let guess = x.ln();
        let t = Self::from(x) * Self::exp_at(-guess) - 1.0.into();
        if t.magnitude() > 0.5 { Self::ENTIRE } else { t.widened(t.square().hi) + guess.into() }
    }

    pub fn ln(self) -> Self {
        Self { lo: Self::ln_at(self.lo).lo, hi: Self::ln_at(self.hi).hi }
    }

    /// Exact to second order about the middle.
    pub fn sin_cos(self) -> (Self, Self) {
        let (mid, radius) = (self.mid(), self.radius());
        if !(mid.abs() < 1e12 && radius < 4.0) {
            return (Self::UNIT, Self::UNIT);
        }
        let quarters = (mid / FRAC_PI_2).round();
        let rest = Self::from(mid) - Self::from(quarters) * Self::rounded(FRAC_PI_2, FRAC_PI_2);
        let (s, c) = (rest.series(1, 2), rest.series(0, 2));
        let (sin, cos) = [(s, c), (c, -s), (-s, -c), (-c, s)][quarters.rem_euclid(4.0) as usize];
        let step = Self::around(0.0, radius);
        let across = |value: Self, slope: Self| {
            (value + slope * step).widened(step.square().hi / 2.0).meet(Self::UNIT)
        };
        (across(sin, cos).unwrap_or(Self::UNIT), across(cos, sin).unwrap_or(Self::UNIT))
    }

    /// Every angle.
    pub fn turn() -> Self {
        Self::rounded(-PI, PI)
    }
}

impl Estimate for Interval {
    fn rough(self) -> f64 {
        self.mid()
    }

    fn vanishes(self) -> bool {
        self.magnitude() == 0.0
    }

    fn factored(rows: Vec<Vector<Self>>) -> Box<dyn Solve<Self>> {
        Box::new(Verified::new(rows))
    }
}

impl Enclosure for Interval {
    type Middle = f64;
    const EPSILON: f64 = f64::EPSILON;

    fn middle(self) -> f64 {
        self.mid()
    }

    fn spread(self) -> f64 {
        self.radius()
    }

    fn around(middle: f64, spread: f64) -> Self {
        Self::around(middle, spread)
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(x: f64) -> Self {
        if x.is_finite() { Self { lo: x, hi: x } } else { Self::ENTIRE }
    }
}

impl From<Ball> for Interval {
    fn from(ball: Ball) -> Self {
        if ball.is_exactly_zero() {
            return 0.0.into();
        }
        Self::around(ball.mid.to_f64(), 0.0).widened(ball.radius)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::rounded(self.lo + other.lo, self.hi + other.hi)
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        // An infinite end is never attained, so zero times it is zero.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let [a, b] = [other.lo, other.hi].map(|end| product(self.lo, end));
        let [c, d] = [other.lo, other.hi].map(|end| product(self.hi, end));
        Self::rounded(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)))
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
