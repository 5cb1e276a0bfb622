//! Judges from their digits whether entries were rounded, and by how much.

use crate::numeric::CMatrix;

/// The fewest significant digits in a number that looks rounded: 1.41 does, and 0.25 does not.
const FEWEST_DIGITS: i32 = 3;
/// A binary fraction with at most this many significant bits, such as 0.125, looks deliberate.
const DELIBERATE_BITS: u32 = 12;
/// A number with this many zeros before the point, such as 1.215e15, looks rounded.
const ROUND_ZEROS: i32 = 3;
/// The units in the last place that a computed matrix is taken to be off, in each precision.
const DOUBLE_ULPS: f64 = 64.0;
const SINGLE_ULPS: f64 = 4.0;
/// The largest rounding that is searched unasked, relative to the norm.
const MAX_ROUNDING: f64 = 1e-2;

/// The least tolerance that the staircase's own rounding leaves meaningful.
pub fn floor(size: usize) -> f64 {
    (size + 8) as f64 * f64::EPSILON
}

/// The error of a matrix that was computed in double precision, relative to its norm.
pub fn of_computation(size: usize) -> f64 {
    floor(size).max(DOUBLE_ULPS * f64::EPSILON * (size as f64).sqrt())
}

/// The shortest decimal that reads back as some double.
struct Spelling {
    /// The powers of ten of its first and last digit.
    first: i32,
    last: i32,
    /// The significant bits of the double.
    bits: u32,
    /// Whether the double is a whole number that doubles can count up to.
    whole: bool,
}

impl Spelling {
    fn of(value: f64) -> Self {
        let text = format!("{:e}", value.abs());
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let first = exponent.parse().unwrap_or(0);
        let last = first - mantissa.len().saturating_sub(2) as i32;
        let bits = f64::MANTISSA_DIGITS - value.to_bits().trailing_zeros().min(52);
        Self { first, last, bits, whole: last >= 0 && value.abs() < 2f64.powi(53) }
    }

    fn digits(&self) -> i32 {
        self.first - self.last + 1
    }

    fn looks_rounded(&self) -> bool {
        self.digits() >= FEWEST_DIGITS
            && if self.whole { self.last >= ROUND_ZEROS } else { self.bits > DELIBERATE_BITS }
    }
}

/// The rounding of the entries that were given as plain numbers, relative to the Frobenius norm of
/// the whole matrix; `None` if they look exact.
pub fn apparent(numbers: &CMatrix, whole: &CMatrix) -> Option<f64> {
    let parts: Vec<f64> =
        numbers.iter().flat_map(|z| [z.re, z.im]).filter(|x| x.is_normal()).collect();
    let spellings: Vec<Spelling> = parts.iter().map(|&x| Spelling::of(x)).collect();
    if !spellings.iter().any(Spelling::looks_rounded) {
        return None;
    }
    // Printing keeps either a number of digits or a number of places; allow for the coarser.
    let digits = spellings.iter().map(Spelling::digits).max()?;
    let place = spellings.iter().map(|s| s.last).min()?;
    let half_unit = |s: &Spelling| 0.5 * 10f64.powi(place.max(s.first + 1 - digits));
    let error = spellings.iter().map(half_unit).fold(0.0, f64::hypot);
    let norm = whole.iter().map(|z| z.norm()).fold(0.0, f64::hypot);
    // Single precision shows in the values, or in decimals that were printed from them.
    let single =
        parts.iter().zip(&spellings).all(|(&x, s)| (x - f64::from(x as f32)).abs() <= half_unit(s));
    let binary =
        if single { SINGLE_ULPS * f64::from(f32::EPSILON) } else { of_computation(whole.nrows()) };
    Some((error / norm).max(binary).min(MAX_ROUNDING))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::C64;

    fn rounding(value: f64) -> Option<f64> {
        let matrix = CMatrix::from_element(1, 1, C64::from(value));
        apparent(&matrix, &matrix)
    }

    #[test]
    fn short_numbers_look_exact_and_long_ones_are_off_by_half_a_digit() {
        for exact in [0.0, 93365.0, 0.1, 1500.0, 0.125, 1.25, 2.5e-9] {
            assert_eq!(rounding(exact), None, "{exact}");
        }
        assert!((rounding(1.7321).unwrap() * 1.7321 / 5e-5 - 1.0).abs() < 1e-9);
        assert!((rounding(1.215e15).unwrap() * 1215.0 / 0.5 - 1.0).abs() < 1e-9);
        assert!((1e-7..1e-6).contains(&rounding(3f32.sqrt().into()).unwrap()));
        assert!(rounding(3f64.sqrt()).unwrap() < 1e-13);
    }
}
