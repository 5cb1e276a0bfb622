//! Interval arithmetic in fixed point with any number of bits, for the few constants whose formulas
//! cancel beyond 384 bits. It is slow and plain. An operation gives nothing where it has no bound.

use std::ops::Neg;

use dashu_base::{BitTest, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::{Ball, Rational, Wide};

/// A series is summed for arguments below 2^−this.
const REDUCTION_BITS: usize = 24;
/// The largest arguments of exp, and of sin and cos, are 2^this.
const MAX_EXP_BITS: usize = 12;
const MAX_ANGLE_BITS: usize = 200;

/// All reals within `radius` of `mid`, both in units of 2^−`bits`.
#[derive(Clone, Debug)]
pub struct Long {
    mid: IBig,
    radius: UBig,
    bits: usize,
}

impl Neg for Long {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mid: -self.mid, ..self }
    }
}

impl Long {
    pub fn new(value: &Rational, bits: usize) -> Self {
        Self { mid: (value.numerator() << bits) / value.denominator(), radius: UBig::ONE, bits }
    }

    fn whole(&self, value: i64) -> Self {
        Self { mid: IBig::from(value) << self.bits, radius: UBig::ZERO, bits: self.bits }
    }

    /// A result whose midpoint and radius were each rounded by less than one unit.
    fn rounded(&self, mid: IBig, radius: UBig) -> Self {
        Self { mid, radius: radius + 2u8, bits: self.bits }
    }

    fn upper(&self) -> UBig {
        (&self.mid).unsigned_abs() + &self.radius
    }

    /// Whether the radius is below 2^−`good` of the value.
    pub fn has_bits(&self, good: usize) -> bool {
        (&self.radius << good) < (&self.mid).unsigned_abs()
    }

    pub fn ball(&self) -> Ball {
        let unit = |whole: IBig| Ball::from(&Rational::from_parts(whole, UBig::ONE << self.bits));
        unit(self.mid.clone()).widened(unit(self.radius.clone().into()).upper())
    }

    pub fn add(&self, other: &Self) -> Self {
        Self { mid: &self.mid + &other.mid, radius: &self.radius + &other.radius, bits: self.bits }
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.add(&-other.clone())
    }

    pub fn mul(&self, other: &Self) -> Self {
        let spread = (&self.mid).unsigned_abs() * &other.radius + other.upper() * &self.radius;
        self.rounded((&self.mid * &other.mid) >> self.bits, spread >> self.bits)
    }

    fn over(&self, divisor: &UBig) -> Self {
        self.rounded(&self.mid / divisor, &self.radius / divisor)
    }

    /// |1/x − 1/a| ≤ r / |a|(|a| − r).
    pub fn recip(&self) -> Option<Self> {
        let size = (&self.mid).unsigned_abs();
        self.has_bits(1).then(|| {
            let radius = (&self.radius << (2 * self.bits)) / (&size * (&size - &self.radius));
            self.rounded((IBig::ONE << (2 * self.bits)) / &self.mid, radius)
        })
    }

    /// |√x − √a| ≤ r / √a.
    pub fn sqrt(&self) -> Option<Self> {
        (self.has_bits(1) && self.mid > IBig::ZERO).then(|| {
            let root = ((&self.mid).unsigned_abs() << self.bits).sqrt();
            let radius = (&self.radius << self.bits) / &root;
            self.rounded(root.into(), radius)
        })
    }

    /// Terms are summed until the next is below one unit. With a ratio below one half, the rest of
    /// the series is then below two.
    fn terms(&self) -> usize {
        self.bits / REDUCTION_BITS + 2
    }

    /// For x = self / 2^halvings, the sums of the terms xᵏ/k! by k mod 4, and the halvings.
    fn exponential_series(&self, max_bits: usize) -> Option<([Self; 4], usize)> {
        let size = self.upper().bit_len().saturating_sub(self.bits);
        if size > max_bits {
            return None;
        }
        let halvings = size + REDUCTION_BITS + 1;
        let (x, mut term) = (self.over(&(UBig::ONE << halvings)), self.whole(1));
        let mut sums = [(); 4].map(|()| self.rounded(IBig::ZERO, UBig::ZERO));
        for k in 0..self.terms() {
            sums[k % 4] = sums[k % 4].add(&term);
            term = term.mul(&x).over(&UBig::from(k + 1));
        }
        Some((sums, halvings))
    }

    pub fn exp(&self) -> Option<Self> {
        let ([a, b, c, d], halvings) = self.exponential_series(MAX_EXP_BITS)?;
        Some((0..halvings).fold(a.add(&b).add(&c).add(&d), |value, _| value.mul(&value)))
    }

    pub fn sin_cos(&self) -> Option<(Self, Self)> {
        let ([a, b, c, d], halvings) = self.exponential_series(MAX_ANGLE_BITS)?;
        let (mut sin, mut cos) = (b.sub(&d), a.sub(&c));
        for _ in 0..halvings {
            (sin, cos) = (sin.mul(&cos.add(&cos)), cos.mul(&cos).sub(&sin.mul(&sin)));
        }
        Some((sin, cos))
    }

    /// ln(1 + t) for stride 1, and atan t for stride 2, for a tiny t.
    fn alternating_series(&self, stride: usize) -> Option<Self> {
        if self.upper().bit_len() + REDUCTION_BITS > self.bits {
            return None;
        }
        let ratio = -if stride == 1 { self.clone() } else { self.mul(self) };
        let (mut sum, mut power) = (self.rounded(IBig::ZERO, UBig::ZERO), self.clone());
        for k in 0..self.terms() {
            sum = sum.add(&power.over(&UBig::from(1 + k * stride)));
            power = power.mul(&ratio);
        }
        Some(sum)
    }

    /// ln x = y + ln(x e⁻ʸ), for a `guess` y of it.
    pub fn ln(&self, guess: Wide) -> Option<Self> {
        let guess = Self::new(&guess.to_rational(), self.bits);
        let rest = self.mul(&(-guess.clone()).exp()?).sub(&self.whole(1));
        Some(guess.add(&rest.alternating_series(1)?))
    }

    /// The angle of x + i·self that is next to `guess`.
    pub fn angle(&self, x: &Self, guess: Wide) -> Option<Self> {
        let guess = Self::new(&guess.to_rational(), self.bits);
        let (sin, cos) = guess.sin_cos()?;
        let (along, across) = (x.mul(&cos).add(&self.mul(&sin)), self.mul(&cos).sub(&x.mul(&sin)));
        let tangent = across.mul(&along.recip().filter(|_| along.mid > IBig::ZERO)?);
        Some(guess.add(&tangent.alternating_series(2)?))
    }

    pub fn pi(bits: usize) -> Option<Self> {
        let [y, x] = [0, -1].map(|value| Self::new(&value.into(), bits));
        y.angle(&x, Ball::pi().mid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identities_are_enclosed_to_nearly_all_bits_and_values_agree_with_short_intervals() {
        let (mut rng, bits) = (fastrand::Rng::with_seed(6), 1500);
        for _ in 0..20 {
            let value = Rational::from(rng.i32(1..3000)) / Rational::from(997);
            let (x, short) = (Long::new(&value, bits), Ball::from(&value));
            let ((sin, cos), exp, root) =
                (x.sin_cos().unwrap(), x.exp().unwrap(), x.sqrt().unwrap());
            for zero in [
                exp.ln(short.mid).unwrap().sub(&x),
                sin.angle(&cos, short.mid).unwrap().sub(&x),
                sin.mul(&sin).add(&cos.mul(&cos)).sub(&x.whole(1)),
                root.mul(&root).mul(&x.recip().unwrap()).sub(&x.whole(1)),
                Long::pi(bits).unwrap().sin_cos().unwrap().0,
            ] {
                assert!((&zero.mid).unsigned_abs() <= zero.radius && zero.radius.bit_len() < 150);
            }
            for (long, short) in
                [(exp, short.exp()), (sin, short.sin_cos().0), (root, short.sqrt())]
            {
                assert!(!(long.ball() - short).excludes_zero() && long.ball().radius < 1e-110);
            }
        }
    }
}
