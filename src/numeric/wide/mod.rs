//! A 384-bit floating-point number (115 digits) that lives on the stack.
//!
//! Polishing and proving run thousands of short programs, where the allocations of a general
//! multiple-precision crate cost several times the arithmetic. Operations truncate; [`Ball`]
//! relies on the bounds stated with [`Wide::EPSILON`].
//!
//! [`Ball`]: super::Ball

mod sum;

pub(super) use sum::Sum;

use std::cmp::Ordering;
use std::fmt;
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::{Rational, decimal};

const LIMBS: usize = 6;
const BITS: i64 = 64 * LIMBS as i64;
/// Binary exponents beyond this overflow to NaN or underflow to zero.
const MAX_EXPONENT: i64 = 1 << 20;

/// ±mantissa × 2^(exponent − 384), with the mantissa's top bit set unless the value is zero.
#[derive(Clone, Copy, Default)]
pub struct Wide {
    mantissa: [u64; LIMBS],
    exponent: i32,
    negative: bool,
    nan: bool,
}

/// 2^k, saturating at zero and infinity.
pub(super) fn power_of_two(k: i64) -> f64 {
    match k {
        ..-1022 => 0.0,
        1024.. => f64::INFINITY,
        _ => f64::from_bits(((k + 1023) as u64) << 52),
    }
}

impl Wide {
    pub const ZERO: Self = Self { mantissa: [0; LIMBS], exponent: 0, negative: false, nan: false };
    pub const ONE: Self = Self { mantissa: [0, 0, 0, 0, 0, 1 << 63], exponent: 1, ..Self::ZERO };
    pub const NAN: Self = Self { nan: true, ..Self::ZERO };
    /// Above 2⁻³⁷⁸. A sum is off by less than this times |a| + |b|; a product or a converted
    /// fraction by less than this times its size. Underflow adds less than 2^−1,000,000.
    pub const EPSILON: f64 = 1.7e-114;

    #[inline(always)]
    fn normalised(mut mantissa: [u64; LIMBS], mut exponent: i64, negative: bool) -> Self {
        if mantissa.iter().fold(0, |bits, limb| bits | limb) == 0 {
            return Self::ZERO;
        }
        while mantissa[LIMBS - 1] == 0 {
            mantissa = std::array::from_fn(|k| if k == 0 { 0 } else { mantissa[k - 1] });
            exponent -= 64;
        }
        let shift = mantissa[LIMBS - 1].leading_zeros();
        for k in (1..LIMBS).rev() {
            mantissa[k] = (pair(mantissa[k], mantissa[k - 1]) << (shift & 63) >> 64) as u64;
        }
        mantissa[0] <<= shift;
        match exponent - i64::from(shift) {
            exponent if exponent > MAX_EXPONENT => Self::NAN,
            exponent if exponent < -MAX_EXPONENT => Self::ZERO,
            exponent => Self { mantissa, exponent: exponent as i32, negative, nan: false },
        }
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa[LIMBS - 1] == 0 && !self.nan
    }

    pub fn is_nan(self) -> bool {
        self.nan
    }

    pub fn is_negative(self) -> bool {
        self.negative
    }

    pub fn abs(self) -> Self {
        Self { negative: false, ..self }
    }

    /// The e with 2^(e−1) ≤ |self| < 2^e.
    pub fn exponent(self) -> i64 {
        self.exponent.into()
    }

    /// Multiplies by 2^k, exactly.
    pub fn scaled(self, k: i64) -> Self {
        if self.nan {
            self
        } else {
            Self::normalised(self.mantissa, self.exponent() + k, self.negative)
        }
    }

    /// The nearest double, or zero below 2⁻¹⁰²¹.
    #[inline]
    pub fn to_f64(self) -> f64 {
        if self.nan {
            return f64::NAN;
        }
        let sticky = u64::from(self.mantissa[LIMBS - 2] != 0);
        let leading = (self.mantissa[LIMBS - 1] | sticky) as f64 * power_of_two(-63);
        let size = leading * power_of_two(self.exponent() - 1);
        if self.negative { -size } else { size }
    }

    /// ln |self| in double precision, for sizes that a double cannot hold.
    pub fn ln_abs(self) -> f64 {
        let exponent = self.exponent();
        self.abs().scaled(-exponent).to_f64().ln() + exponent as f64 * std::f64::consts::LN_2
    }

    /// The exact value; NaN gives zero.
    pub fn to_rational(self) -> Rational {
        let bytes: Vec<u8> = self.mantissa.iter().flat_map(|limb| limb.to_le_bytes()).collect();
        let sign = if self.negative { Sign::Negative } else { Sign::Positive };
        let whole = IBig::from_parts(sign, UBig::from_le_bytes(&bytes));
        match self.exponent() - BITS {
            shift @ 0.. => Rational::from(whole << shift as usize),
            shift => Rational::from_parts(whole, UBig::ONE << -shift as usize),
        }
    }

    /// Rounds towards minus infinity.
    pub fn floor(self) -> Self {
        if self.nan || self.exponent() >= BITS {
            return self;
        }
        let fraction_bits = BITS - self.exponent().max(0);
        let mut mantissa = self.mantissa;
        for (k, limb) in mantissa.iter_mut().enumerate() {
            let cleared = (fraction_bits - 64 * k as i64).clamp(0, 64) as u32;
            *limb &= u64::MAX.checked_shl(cleared).unwrap_or(0);
        }
        let whole = Self::normalised(mantissa, self.exponent(), self.negative);
        if self.negative && mantissa != self.mantissa { whole - Self::ONE } else { whole }
    }

    /// 1/self by Newton's iteration; NaN at zero.
    pub fn recip(self) -> Self {
        let unit = self.scaled(-self.exponent());
        let mut inverse = Self::from(1.0 / unit.to_f64());
        for _ in 0..3 {
            inverse += inverse * (Self::ONE - unit * inverse);
        }
        inverse.scaled(-self.exponent())
    }

    /// The square root, by Newton's iteration for its inverse; NaN below zero.
    pub fn sqrt(self) -> Self {
        if self.is_zero() {
            return self;
        }
        let half = self.exponent() / 2;
        let unit = self.scaled(-2 * half);
        let mut inverse = Self::from(1.0 / unit.to_f64().sqrt());
        for _ in 0..3 {
            inverse += (inverse * (Self::ONE - unit * inverse * inverse)).scaled(-1);
        }
        (unit * inverse).scaled(half)
    }

    /// Decimal text with this many significant digits and no trailing zeros.
    pub fn to_digits(self, digits: usize) -> String {
        if self.nan { "NaN".into() } else { decimal::format(&self.to_rational(), digits) }
    }

    #[inline]
    fn size_cmp(&self, other: &Self) -> Ordering {
        let limbs = || self.mantissa.iter().rev().cmp(other.mantissa.iter().rev());
        self.exponent.cmp(&other.exponent).then_with(limbs)
    }
}

#[inline]
fn pair(high: u64, low: u64) -> u128 {
    (u128::from(high) << 64) | u128::from(low)
}

#[inline]
fn shifted_right(limbs: &[u64; LIMBS], bits: usize) -> [u64; LIMBS] {
    let mut padded = [0; 2 * LIMBS + 1];
    padded[..LIMBS].copy_from_slice(limbs);
    let whole = (bits / 64).min(LIMBS);
    std::array::from_fn(|k| (pair(padded[k + whole + 1], padded[k + whole]) >> (bits % 64)) as u64)
}

/// The upper half of a product. The lowest columns are left out: together they are worth far less
/// than the last place.
#[inline(always)]
fn high_product(a: &[u64; LIMBS], b: &[u64; LIMBS]) -> [u64; LIMBS] {
    let mut product = [0u64; 2 * LIMBS];
    for i in 0..LIMBS {
        let mut carry = 0;
        for j in (LIMBS - 2).saturating_sub(i)..LIMBS {
            (product[i + j], carry) = a[i].carrying_mul_add(b[j], product[i + j], carry);
        }
        product[i + LIMBS] = carry;
    }
    std::array::from_fn(|k| product[LIMBS + k])
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.nan || other.nan {
            return Self::NAN;
        } else if other.is_zero() {
            return self;
        } else if self.is_zero() {
            return other;
        }
        let (large, small) =
            if self.size_cmp(&other).is_ge() { (&self, &other) } else { (&other, &self) };
        let aligned = shifted_right(&small.mantissa, (large.exponent - small.exponent) as usize);
        let (mut sum, mut carry, mut exponent) = (large.mantissa, false, large.exponent());
        if large.negative == small.negative {
            for (limb, term) in sum.iter_mut().zip(aligned) {
                (*limb, carry) = limb.carrying_add(term, carry);
            }
            if carry {
                sum = shifted_right(&sum, 1);
                sum[LIMBS - 1] |= 1 << 63;
                exponent += 1;
            }
        } else {
            for (limb, term) in sum.iter_mut().zip(aligned) {
                (*limb, carry) = limb.borrowing_sub(term, carry);
            }
        }
        Self::normalised(sum, exponent, large.negative)
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.nan || other.nan {
            return Self::NAN;
        } else if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let high = high_product(&self.mantissa, &other.mantissa);
        Self::normalised(high, self.exponent() + other.exponent(), self.negative != other.negative)
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { negative: !self.negative && self.mantissa[LIMBS - 1] != 0, ..self }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Mul::mul(self, other.recip())
    }
}

impl Rem for Wide {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        self - other * (self / other).floor()
    }
}

macro_rules! assign {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl $trait for Wide {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}
assign!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *);
assign!(DivAssign div_assign /, RemAssign rem_assign %);

impl From<f64> for Wide {
    /// Exact; infinities become NaN.
    fn from(value: f64) -> Self {
        if !value.is_finite() {
            return Self::NAN;
        }
        let (whole, exponent, sign) = num_traits::Float::integer_decode(value);
        let mut mantissa = [0; LIMBS];
        mantissa[LIMBS - 1] = whole;
        Self::normalised(mantissa, i64::from(exponent) + 64, sign < 0)
    }
}

impl From<&Rational> for Wide {
    fn from(value: &Rational) -> Self {
        let (top, bottom) = (value.numerator().unsigned_abs(), value.denominator());
        if top.is_zero() {
            return Self::ZERO;
        }
        // The quotient gets 383 or 384 bits.
        let shift = BITS - 1 - top.bit_len() as i64 + bottom.bit_len() as i64;
        let scaled = if shift >= 0 { top << shift as usize } else { top >> -shift as usize };
        let mut mantissa = [0; LIMBS];
        for (k, byte) in (scaled / bottom).to_le_bytes().iter().take(8 * LIMBS).enumerate() {
            mantissa[k / 8] |= u64::from(*byte) << (8 * (k % 8));
        }
        Self::normalised(mantissa, BITS - shift, value.sign() == Sign::Negative)
    }
}

impl PartialEq for Wide {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.nan || other.nan {
            return None;
        }
        let sign = |x: &Self| if x.negative { -1 } else { i8::from(!x.is_zero()) };
        let sizes = || if self.negative { other.size_cmp(self) } else { self.size_cmp(other) };
        Some(sign(self).cmp(&sign(other)).then_with(sizes))
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_digits(40))
    }
}

impl num_traits::Zero for Wide {
    fn zero() -> Self {
        Self::ZERO
    }

    fn is_zero(&self) -> bool {
        Self::is_zero(*self)
    }
}

impl num_traits::One for Wide {
    fn one() -> Self {
        Self::ONE
    }
}

impl num_traits::Num for Wide {
    type FromStrRadixErr = decimal::DecimalError;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        match radix {
            10 => decimal::parse(text).map(|value| Self::from(&value)),
            _ => Err(decimal::DecimalError::Malformed),
        }
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;

    fn random(rng: &mut fastrand::Rng) -> Wide {
        // Runs of zeros and ones exercise the carries.
        let limbs =
            std::array::from_fn(|_| [0, u64::MAX, rng.u64(..), rng.u64(..)][rng.usize(..4)]);
        let spread = [2, 70, 500][rng.usize(..3)];
        Wide::normalised(limbs, rng.i64(-spread..spread), rng.bool())
    }

    #[test]
    fn arithmetic_stays_within_its_stated_error_of_exact_fractions() {
        let mut rng = fastrand::Rng::with_seed(1);
        let epsilon = Wide::from(Wide::EPSILON).to_rational();
        for _ in 0..4000 {
            let (a, b) = (random(&mut rng), random(&mut rng));
            let (x, y) = (a.to_rational(), b.to_rational());
            let close = |found: Wide, exact: Rational, size: Rational| {
                assert!(
                    (found.to_rational() - exact).abs() <= size.abs() * &epsilon,
                    "{a:?} {b:?}"
                );
            };
            close(a + b, &x + &y, x.clone().abs() + y.clone().abs());
            close(a * b, &x * &y, &x * &y);
            assert_eq!(a.floor().to_rational(), Rational::from(x.floor()));
            assert_eq!(a.partial_cmp(&b), x.partial_cmp(&y));
            if !b.is_zero() {
                close(Wide::from(&(&x / &y)), &x / &y, &x / &y);
                close(b.recip(), Rational::ONE / &y, Rational::ONE / &y);
            }
        }
    }

    #[test]
    fn the_root_of_two_has_its_known_digits() {
        let digits = "1.4142135623730950488016887242096980785696718753769480731766797379907324784621070388503875343276415727";
        assert_eq!(Wide::from(2.0).sqrt().to_digits(101), digits);
    }
}
