//! Enclosures of π and the elementary functions, from Taylor series with bounded remainders.
//!
//! The system's libm only supplies first guesses, so its rounding cannot affect an enclosure.

use std::sync::LazyLock;

use super::ball::up;
use super::{Ball, Rational, Wide};

/// Arguments of exp, sin and cos are halved until they are below 2^−this.
const REDUCTION_BITS: i64 = 12;
/// Terms of the exponential series. The rest is below 2 (2⁻¹²)²⁶ / 26!, under `EXP_REMAINDER`.
const EXP_TERMS: usize = 26;
const EXP_REMAINDER: f64 = 1e-120;
/// Terms of the ln and atan series, which only correct a double-precision guess.
const CORRECTION_TERMS: usize = 10;

static RECIPROCALS: LazyLock<Vec<Ball>> = LazyLock::new(|| {
    (0..=EXP_TERMS).map(|k| Ball::from(&(Rational::ONE / Rational::from(k.max(1))))).collect()
});
static PI: LazyLock<Ball> = LazyLock::new(|| Ball::ONE.atan2(Ball::ZERO).scaled(1));

impl Ball {
    pub fn pi() -> Self {
        *PI
    }

    /// The terms xᵏ/k! for x = self / 2^halvings, or nothing for an argument beyond 2^200.
    fn reduced_terms(self) -> Option<(impl Iterator<Item = Self>, i64)> {
        let upper = self.upper();
        let halvings = (Wide::from(upper).exponent() + REDUCTION_BITS).max(0);
        (upper.is_finite() && halvings <= 200).then(|| {
            let x = self.scaled(-halvings);
            let terms = (1..=EXP_TERMS).scan(Self::ONE, move |term, k| {
                Some(std::mem::replace(term, *term * x * RECIPROCALS[k]))
            });
            (terms, halvings)
        })
    }

    pub fn exp(self) -> Self {
        let Some((terms, halvings)) = self.reduced_terms() else {
            return Self::unbounded(Wide::NAN);
        };
        let small = terms.fold(Self::ZERO, |sum, term| sum + term).widened(EXP_REMAINDER);
        (0..halvings).fold(small, |value, _| value * value)
    }

    pub fn sin_cos(self) -> (Self, Self) {
        let Some((terms, halvings)) = self.reduced_terms() else {
            return (Self::unbounded(Wide::NAN), Self::unbounded(Wide::NAN));
        };
        let mut parts = [Self::ZERO.widened(EXP_REMAINDER); 2];
        for (k, term) in terms.enumerate() {
            parts[k % 2] = parts[k % 2] + if k % 4 < 2 { term } else { -term };
        }
        let double = |(sin, cos): (Self, Self), _| ((sin * cos).scaled(1), cos * cos - sin * sin);
        (0..halvings).fold((parts[1], parts[0]), double)
    }

    /// ln x = y + ln(1 + t) for any y, with t = x e⁻ʸ − 1.
    pub fn ln(self) -> Self {
        if self.mid.is_negative() || self.mid.is_zero() {
            return Self::unbounded(Wide::NAN);
        }
        let guess = Self::from(self.mid.ln_abs());
        guess + alternating_series(self * (-guess).exp() - Self::ONE, 1)
    }

    /// The angle of x + i·self in (−π, π]. The ball must avoid the cut along the negative x axis.
    pub fn atan2(self, x: Self) -> Self {
        let guess = Self::from(self.mid.to_f64().atan2(x.mid.to_f64()));
        let (sin, cos) = guess.sin_cos();
        let along = x * cos + self * sin;
        let angle = guess + alternating_series((self * cos - x * sin) / along, 2);
        let off_cut = x.is_positive() || self.excludes_zero();
        if off_cut && along.is_positive() { angle } else { Self::unbounded(angle.mid) }
    }
}

/// Σ (−1)ᵏ t^(1 + k·stride) / (1 + k·stride): ln(1 + t) for stride 1, and atan t for stride 2.
fn alternating_series(t: Ball, stride: usize) -> Ball {
    let ratio = if stride == 1 { -t } else { -(t * t) };
    let (mut sum, mut power) = (Ball::ZERO, t);
    for k in 0..CORRECTION_TERMS {
        sum = sum + power * RECIPROCALS[1 + k * stride];
        power = power * ratio;
    }
    // For |t| < 1/2 the rest is below twice the next power.
    if t.upper() < 0.5 { sum.widened(up(2.0 * power.upper())) } else { Ball::unbounded(sum.mid) }
}

#[cfg(test)]
mod tests {
    use super::super::decimal;
    use super::*;

    fn assert_tight_around(ball: Ball, known: &str) {
        let error = ball - Ball::from(&decimal::parse(known).unwrap());
        assert!(error.upper() < 1e-59 && ball.radius < 1e-100, "{ball:?} is not {known}");
    }

    #[test]
    fn constants_have_their_known_digits() {
        assert_tight_around(
            Ball::pi(),
            "3.141592653589793238462643383279502884197169399375105820974944592",
        );
        assert_tight_around(
            Ball::ONE.exp(),
            "2.718281828459045235360287471352662497757247093699959574966967628",
        );
        assert_tight_around(
            Ball::from(2.0).ln(),
            "0.693147180559945309417232121458176568075500134360255254120680009",
        );
        assert_tight_around((Ball::pi() / Ball::from(6.0)).sin_cos().0, "0.5");
    }

    #[test]
    fn identities_are_enclosed() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let x = Ball::from(6.0 * rng.f64() - 3.0);
            let (sin, cos) = x.sin_cos();
            for zero in [x.exp().ln() - x, sin.atan2(cos) - x, sin * sin + cos * cos - Ball::ONE] {
                assert!(!zero.excludes_zero() && zero.upper() < 1e-100, "{zero:?}");
            }
        }
    }
}
