//! Jₘ(x) and Hₘ(x) = Jₘ(x) + i Yₘ(x) for m = 0, 1, … and complex x.

use complex_bessel::{Scaling, besselj_seq_into, hankel1_seq_into};

use crate::family::large::LargeError;
use crate::numeric::C64;

const OUT_OF_RANGE: LargeError = LargeError::Geometry {
    cause: "the Bessel functions of these rods are beyond double precision",
    remedy: "check `near` and its unit, and leave out layers that are far thinner or smaller than the rest",
};

/// J up to the order `top`.
pub fn regular(x: C64, top: usize) -> Result<Vec<C64>, LargeError> {
    let mut values = vec![C64::ZERO; top + 1];
    besselj_seq_into(0.0, x, Scaling::Unscaled, &mut values).or(Err(OUT_OF_RANGE))?;
    Ok(values)
}

/// H up to the order `top`.
pub fn outgoing(x: C64, top: usize) -> Result<Vec<C64>, LargeError> {
    let mut values = vec![C64::ZERO; top + 1];
    hankel1_seq_into(0.0, x, Scaling::Unscaled, &mut values).or(Err(OUT_OF_RANGE))?;
    if values.iter().all(|z| z.is_finite()) { Ok(values) } else { Err(OUT_OF_RANGE) }
}

/// (−1)ᵐ.
pub fn alternating(m: isize) -> f64 {
    if m % 2 == 0 { 1.0 } else { -1.0 }
}

/// Either function at any order: Z₋ₘ = (−1)ᵐ Zₘ.
pub fn signed(values: &[C64], m: isize) -> C64 {
    values[m.unsigned_abs()] * alternating(m.min(0))
}
