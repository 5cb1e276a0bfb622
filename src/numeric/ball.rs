//! Interval arithmetic in midpoint–radius form, rounded outwards.
//!
//! The midpoint is a [`Wide`] and the radius a double. Every operation returns a ball that holds
//! the exact result for all points of its operands. Where it cannot (a pole, a branch cut, an
//! overflow) the radius is infinite or NaN, and every question about the ball is answered "no".

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::wide::power_of_two;
use super::{Rational, Wide};

/// Covers the rounding of up to thirty double-precision operations in one radius formula.
const OUTWARD: f64 = 1.0 + 32.0 * f64::EPSILON;
/// Covers underflow in a radius formula.
const FLOOR: f64 = 1e-290;

/// All reals within `radius` of `mid`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    pub mid: Wide,
    pub radius: f64,
}

/// Rounds a computed bound upwards.
#[inline]
pub(super) fn up(bound: f64) -> f64 {
    bound * OUTWARD + FLOOR
}

/// An upper bound on |x|.
#[inline]
fn size(x: Wide) -> f64 {
    up(x.to_f64().abs())
}

impl Ball {
    pub const ZERO: Self = Self { mid: Wide::ZERO, radius: 0.0 };
    pub const ONE: Self = Self { mid: Wide::ONE, radius: 0.0 };

    /// A ball that claims nothing, around the best estimate.
    pub fn unbounded(mid: Wide) -> Self {
        Self { mid, radius: f64::INFINITY }
    }

    /// The same ball, larger by `error`.
    pub fn widened(self, error: f64) -> Self {
        Self { mid: self.mid, radius: up(self.radius + error) }
    }

    /// An upper bound on |x| over the ball; infinite when there is none.
    pub fn upper(self) -> f64 {
        let bound = up(size(self.mid) + self.radius);
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    pub fn is_bounded(self) -> bool {
        self.upper().is_finite()
    }

    /// Whether zero is certainly outside.
    pub fn excludes_zero(self) -> bool {
        self.mid.to_f64().abs() > up(self.radius)
    }

    pub fn is_positive(self) -> bool {
        self.excludes_zero() && !self.mid.is_negative()
    }

    pub fn is_negative(self) -> bool {
        self.excludes_zero() && self.mid.is_negative()
    }

    /// The sign, if all points of the ball share it.
    pub fn sign(self) -> Option<std::cmp::Ordering> {
        self.mid.partial_cmp(&Wide::ZERO).filter(|_| self.excludes_zero() || self.radius == 0.0)
    }

    /// The midpoint, or zero if the ball holds zero.
    pub fn settled(self) -> Wide {
        if self.excludes_zero() || !self.is_bounded() { self.mid } else { Wide::ZERO }
    }

    /// An enclosure of the larger of two values.
    pub fn max(self, other: Self) -> Self {
        let (high, low) = if self.mid >= other.mid { (self, other) } else { (other, self) };
        if (high - low).is_positive() {
            high
        } else {
            Self { radius: high.radius.max(low.radius), ..high }
        }
    }

    pub fn is_exactly_zero(self) -> bool {
        self.radius == 0.0 && self.mid.is_zero()
    }

    /// Multiplies by 2^k, for |k| below a thousand.
    pub fn scaled(self, k: i64) -> Self {
        Self { mid: self.mid.scaled(k), radius: up(self.radius * power_of_two(k)) }
    }

    /// With r near 1/x and e = 1 − xr, |1/x − r| = |r||e| / |1 − e|.
    pub fn recip(self) -> Self {
        let mid = self.mid.recip();
        let defect = (Self::ONE - self * Self::from(mid)).upper();
        if defect < 0.5 {
            Self { mid, radius: up(size(mid) * defect / (1.0 - defect)) }
        } else {
            Self::unbounded(mid)
        }
    }

    /// With s near √x, |√x − s| = |x − s²| / (√x + s). The ball must be positive, so that the root
    /// is smooth on it.
    pub fn sqrt(self) -> Self {
        let mid = self.mid.sqrt();
        if !self.is_positive() {
            return Self::unbounded(mid);
        }
        let defect = (self - Self::from(mid) * Self::from(mid)).upper();
        Self { mid, radius: up(defect / mid.to_f64()) }
    }

    /// The floor, when it is the same on the whole ball.
    pub fn floor(self) -> Self {
        let whole = Self::from(self.mid.floor());
        let fraction = self - whole;
        let decided = fraction.is_positive() && (Self::ONE - fraction).is_positive();
        if decided || self.radius == 0.0 { whole } else { Self::unbounded(whole.mid) }
    }
}

impl From<Wide> for Ball {
    fn from(mid: Wide) -> Self {
        Self { mid, radius: 0.0 }
    }
}

impl From<f64> for Ball {
    fn from(value: f64) -> Self {
        Wide::from(value).into()
    }
}

impl From<&Rational> for Ball {
    fn from(value: &Rational) -> Self {
        let mid = Wide::from(value);
        Self { mid, radius: if value.is_zero() { 0.0 } else { up(size(mid) * Wide::EPSILON) } }
    }
}

impl Add for Ball {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if other.is_exactly_zero() {
            return self;
        } else if self.is_exactly_zero() {
            return other;
        }
        let rounding = (size(self.mid) + size(other.mid)) * Wide::EPSILON;
        Self { mid: self.mid + other.mid, radius: up(self.radius + other.radius + rounding) }
    }
}

impl Mul for Ball {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if (self.is_exactly_zero() && other.is_bounded())
            || (other.is_exactly_zero() && self.is_bounded())
        {
            return Self::ZERO;
        }
        let (a, b) = (size(self.mid), size(other.mid));
        let spread = a * other.radius + (b + other.radius) * self.radius;
        Self { mid: self.mid * other.mid, radius: up(spread + a * b * Wide::EPSILON) }
    }
}

impl Neg for Ball {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mid: -self.mid, ..self }
    }
}

impl Sub for Ball {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Div for Ball {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Mul::mul(self, other.recip())
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;

    fn holds(ball: Ball, exact: &Rational) -> bool {
        !ball.is_bounded()
            || (ball.mid.to_rational() - exact).abs() <= Wide::from(ball.radius).to_rational()
    }

    #[test]
    fn random_calculations_enclose_the_exact_result() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut bounded = 0;
        for _ in 0..400 {
            let mut values: Vec<(Ball, Rational)> = Vec::new();
            for _ in 0..3 {
                let centre = Rational::from(rng.i32(-999..999)) / Rational::from(rng.i32(1..999));
                let offset = [0.0, 1e-40, -1e-3][rng.usize(..3)];
                let ball = Ball::from(&centre).widened(f64::abs(offset));
                values.push((ball, centre + Wide::from(offset).to_rational()));
            }
            for _ in 0..10 {
                let [(a, x), (b, y)] = [0; 2].map(|_| values[rng.usize(..values.len())].clone());
                let (ball, exact) = match rng.u8(..5) {
                    0 => (a + b, x + y),
                    1 => (a - b, x - y),
                    2 if !y.is_zero() => (a / b, x / y),
                    3 => ((a * a).sqrt(), x.abs()),
                    _ => (a * b, x * y),
                };
                assert!(holds(ball, &exact), "{ball:?} misses {exact}");
                bounded += usize::from(ball.is_bounded());
                values.push((ball, exact));
            }
        }
        assert!(bounded > 3500);
    }

    #[test]
    fn poles_and_jumps_give_no_bound() {
        let around_zero = Ball::from(1e-30).widened(1e-20);
        for ball in [around_zero.recip(), around_zero.sqrt(), around_zero.floor(), around_zero.ln()]
        {
            assert!(!ball.is_bounded() && !ball.excludes_zero());
        }
        assert!(!around_zero.atan2(-Ball::ONE).is_bounded());
    }
}
