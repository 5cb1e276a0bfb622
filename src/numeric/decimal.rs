//! Decimal text to and from exact fractions.

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::{C64, Rational};

/// The largest power of ten that a literal may carry.
pub const MAX_EXPONENT: i64 = 5000;
/// The most digits that a literal may have.
pub const MAX_DIGITS: usize = 5000;

/// Text that is not a decimal number we can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecimalError {
    /// Not of the form `-12.5e3`.
    #[error("this is not a decimal number")]
    Malformed,
    /// Too many digits, or too large an exponent.
    #[error("this number passes the limit of {MAX_DIGITS} digits and exponents of ±{MAX_EXPONENT}")]
    Limit,
}

/// The exact value of `-12.5e3` and the like.
pub fn parse(text: &str) -> Result<Rational, DecimalError> {
    fn signed(text: &str) -> (Sign, &str) {
        match text.strip_prefix('-') {
            Some(rest) => (Sign::Negative, rest),
            None => (Sign::Positive, text.strip_prefix('+').unwrap_or(text)),
        }
    }
    let is_digits = |s: &str| !s.is_empty() && s.bytes().all(|b| b.is_ascii_digit());
    let (sign, text) = signed(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if !is_digits(&digits) || !is_digits(signed(exponent).1) {
        return Err(DecimalError::Malformed);
    }
    let exponent: i64 = exponent.parse().map_err(|_| DecimalError::Limit)?;
    if digits.len() > MAX_DIGITS || !(-MAX_EXPONENT..=MAX_EXPONENT).contains(&exponent) {
        return Err(DecimalError::Limit);
    }
    let digits: UBig = digits.parse().map_err(|_| DecimalError::Malformed)?;
    Ok(Rational::from(IBig::from_parts(sign, digits))
        * power_of_ten(exponent - fraction.len() as i64))
}

/// 10^k.
pub fn power_of_ten(k: i64) -> Rational {
    let power = UBig::from(10u8).pow(k.unsigned_abs() as usize);
    if k >= 0 { power.into() } else { Rational::from_parts(IBig::ONE, power) }
}

/// Rounds to `digits` significant digits and drops trailing zeros. Sizes from 1e-4 to below 1e7
/// are written plainly, the others with an exponent.
pub fn format(value: &Rational, digits: usize) -> String {
    let (top, bottom) = (value.numerator().unsigned_abs(), value.denominator());
    if top.is_zero() {
        return "0".into();
    }
    let digits = digits.max(1);
    // An estimate from below of the leading digit's place, raised until the digits fit.
    let bits = top.bit_len() as f64 - bottom.bit_len() as f64 - 1.0;
    let mut place = (bits * std::f64::consts::LOG10_2 - 1e-6).floor() as i64;
    let mut text = String::new();
    for _ in 0..4 {
        let shift = digits as i64 - 1 - place;
        let power = UBig::from(10u8).pow(shift.unsigned_abs() as usize);
        let (top, bottom) =
            if shift >= 0 { (&top * power, bottom.clone()) } else { (top.clone(), bottom * power) };
        text = (((top << 1) + &bottom) / (bottom << 1)).to_string();
        if text.len() <= digits {
            break;
        }
        place += 1;
    }
    layout(value.sign() == Sign::Negative, &text, place)
}

/// A double in the same style as [`format`]. The lowest double stands for −∞, which JSON lacks.
pub fn short(value: f64, digits: usize) -> String {
    let text = format!("{:.*e}", digits.max(1) - 1, value.abs());
    match text.split_once('e') {
        _ if value == 0.0 => "0".into(),
        _ if value == f64::MIN => "−∞".into(),
        Some((mantissa, place)) => {
            layout(value < 0.0, &mantissa.replace('.', ""), place.parse().unwrap_or(0))
        }
        None => value.to_string(),
    }
}

/// A complex double as `1.5 - 2i`, leaving out a part that is zero.
pub fn short_complex(value: C64, digits: usize) -> String {
    match (short(value.re, digits), short(value.im.abs(), digits)) {
        (re, _) if value.im == 0.0 => re,
        _ if value.re == 0.0 => format!("{}i", short(value.im, digits)),
        (re, im) => format!("{re} {} {im}i", if value.im < 0.0 { '-' } else { '+' }),
    }
}

/// Writes digits whose first has the value 10^place.
fn layout(negative: bool, digits: &str, place: i64) -> String {
    let digits = digits.trim_end_matches('0');
    let point = |at: usize| match digits.split_at_checked(at) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<at$}"),
    };
    let body = match place {
        -4..0 => format!("0.{}{digits}", "0".repeat((-place - 1) as usize)),
        0..7 => point(place as usize + 1),
        _ => format!("{}e{place}", point(1)),
    };
    if negative { format!("-{body}") } else { body }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_and_round_to_nearest() {
        assert_eq!(parse("0.1"), Ok(Rational::ONE / Rational::from(10)));
        for (text, digits, wanted) in [
            ("-9.9996", 4, "-10"),
            ("1234.5", 2, "1200"),
            ("1.25e-7", 9, "1.25e-7"),
            (".00123", 2, "0.0012"),
        ] {
            assert_eq!(format(&parse(text).unwrap(), digits), wanted);
            assert_eq!(short(text.parse().unwrap(), digits), wanted);
        }
        assert_eq!(short(f64::MIN, 4), "−∞");
        assert_eq!(parse("1e99999999999999999999"), Err(DecimalError::Limit));
        assert_eq!(parse("1.2.3"), Err(DecimalError::Malformed));
    }
}
