//! Dense singular values, eigenproblems and inverses. Each result is checked against its matrix,
//! and is computed again or refused if it fails.
//!
//! Singular values and Hermitian eigenvalues come from faer, and the LU from nalgebra. Other
//! eigenvalues come from [`Schur`]: on matrices of rank one faer 0.24 returns wrong ones or runs
//! for minutes, and nalgebra 0.34 loops for ever on others.

pub mod balance;
mod check;
mod schur;
#[cfg(test)]
mod tests;

use faer::{Mat, MatRef, Side};
use nalgebra::{DMatrix, DVector, DVectorView};

pub use check::{is_inverse, is_unitary};
pub use schur::Schur;

use self::check::{Reflection, is_rounding, probe, with_retries};
use super::{C64, CMatrix};

type RealMatrix = DMatrix<f64>;

/// An entry below this share of the largest changes no result, and its square could underflow.
const NEGLIGIBLE: f64 = 1e-100;

/// A decomposition met entries that are not finite, or gave no result that passed its check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a matrix decomposition failed in double precision; check that the entries are finite")]
pub struct LinalgError;

/// A = U diag(values) V†, with square U and V and the values in falling order.
pub struct Svd {
    pub u: CMatrix,
    pub values: Vec<f64>,
    pub v: CMatrix,
}

/// The power of two at or just below the largest part of any entry; 1 if all vanish.
pub fn unit(entries: &[C64]) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let largest = entries.iter().fold(0.0, |most: f64, z| most.max(z.re.abs()).max(z.im.abs()));
    if largest == 0.0 {
        return 1.0;
    }
    f64::from_bits(largest.to_bits() & EXPONENT_BITS).max(f64::MIN_POSITIVE)
}

/// The matrix over its [`unit`], so that squares neither overflow nor vanish, and that unit.
fn normalised(a: &CMatrix) -> Result<(CMatrix, f64), LinalgError> {
    if !a.iter().all(|z| z.is_finite()) {
        return Err(LinalgError);
    }
    let unit = unit(a.as_slice());
    Ok((a.unscale(unit), unit))
}

fn to_faer(a: &CMatrix) -> Mat<C64> {
    let kept = |part: f64| if part.abs() < NEGLIGIBLE { 0.0 } else { part };
    Mat::from_fn(a.nrows(), a.ncols(), |r, c| C64::new(kept(a[(r, c)].re), kept(a[(r, c)].im)))
}

fn from_faer(a: MatRef<'_, C64>) -> CMatrix {
    CMatrix::from_fn(a.nrows(), a.ncols(), |r, c| a[(r, c)])
}

/// Whether the values have the Frobenius norm of A, as its singular values must.
fn has_norm_of(values: &[f64], a: &CMatrix) -> bool {
    let norm = values.iter().map(|value| value * value).sum::<f64>().sqrt();
    is_rounding((norm - a.norm()).abs(), norm, a)
}

/// The singular values, in falling order.
pub fn singular_values(a: &CMatrix) -> Result<Vec<f64>, LinalgError> {
    let (a, unit) = normalised(a)?;
    let values = with_retries(a.nrows(), |turn| {
        let values = to_faer(&turn.times(&a)).singular_values().ok()?;
        has_norm_of(&values, &a).then_some(values)
    })?;
    Ok(values.iter().map(|value| value * unit).collect())
}

/// The spectral norm ‖A‖₂.
pub fn norm2(a: &CMatrix) -> Result<f64, LinalgError> {
    Ok(singular_values(a)?.first().copied().unwrap_or(0.0))
}

/// The full singular value decomposition.
pub fn svd(a: &CMatrix) -> Result<Svd, LinalgError> {
    let (a, unit) = normalised(a)?;
    let mut svd = with_retries(a.nrows(), |turn| {
        let found = to_faer(&turn.times(&a)).svd().ok()?;
        let values = found.S().column_vector().iter().map(|value| value.re).collect();
        let u = turn.times(&from_faer(found.U())).into_owned();
        let svd = Svd { u, values, v: from_faer(found.V()) };
        svd.decomposes(&a).then_some(svd)
    })?;
    svd.values.iter_mut().for_each(|value| *value *= unit);
    Ok(svd)
}

/// U, the values and V of a real matrix.
pub fn real_svd(a: &RealMatrix) -> Result<(RealMatrix, Vec<f64>, RealMatrix), LinalgError> {
    let Svd { u, values, v } = svd(&a.map(C64::from))?;
    // Complex arithmetic on real numbers stays real.
    if u.iter().chain(&v).any(|z| z.im != 0.0) {
        return Err(LinalgError);
    }
    Ok((u.map(|z| z.re), values, v.map(|z| z.re)))
}

impl Svd {
    fn decomposes(&self, a: &CMatrix) -> bool {
        let x = probe(a.ncols());
        let mut stretched = DVector::zeros(a.nrows());
        for (k, value) in self.values.iter().enumerate() {
            stretched[k] = x[k] * value;
        }
        let residual = a * (&self.v * x) - &self.u * stretched;
        is_rounding(residual.norm(), a.norm(), a) && is_unitary(&self.u) && is_unitary(&self.v)
    }
}

/// The eigenvalues, in no particular order. They are those of a matrix within rounding of the
/// balanced one.
pub fn eigenvalues(a: &CMatrix) -> Result<Vec<C64>, LinalgError> {
    match balance::dense(a) {
        Some((balanced, _)) => schur::eigenvalues(&balanced),
        None => schur::eigenvalues(a),
    }
}

/// The eigenvalues, and the unit right eigenvectors as columns. Each pair has a residual within
/// rounding of ‖A‖.
pub fn eigen(a: &CMatrix) -> Result<(Vec<C64>, CMatrix), LinalgError> {
    if let Some((balanced, levels)) = balance::dense(a) {
        let (values, mut vectors) = Schur::new(&balanced)?.eigen();
        for mut vector in vectors.column_iter_mut() {
            balance::rescale(vector.as_mut_slice(), &levels);
            vector.normalize_mut();
        }
        // Undoing the balance can magnify the errors of small entries (Watkins, 2006).
        let (unit_a, unit) = normalised(a)?;
        let holds = |(x, value): (DVectorView<C64>, &C64)| {
            is_rounding((&unit_a * x - x * value.unscale(unit)).norm(), unit_a.norm(), a)
        };
        if vectors.column_iter().zip(&values).all(holds) {
            return Ok((values, vectors));
        }
    }
    Ok(Schur::new(a)?.eigen())
}

/// The eigenvalues of a Hermitian matrix, in rising order. Only its lower triangle is read.
pub fn hermitian_eigenvalues(a: &CMatrix) -> Result<Vec<f64>, LinalgError> {
    let (mut a, unit) = normalised(a)?;
    for column in 0..a.ncols() {
        a[(column, column)].im = 0.0;
        for row in 0..column {
            a[(row, column)] = a[(column, row)].conj();
        }
    }
    let values = with_retries(a.nrows(), |turn: &Reflection| {
        let values = to_faer(&turn.around(&a)).self_adjoint_eigenvalues(Side::Lower).ok()?;
        let trace_error = (values.iter().sum::<f64>() - a.trace().re).abs();
        (has_norm_of(&values, &a) && is_rounding(trace_error, a.norm(), &a)).then_some(values)
    })?;
    Ok(values.iter().map(|value| value * unit).collect())
}

/// A⁻¹, with A A⁻¹ − 1 within rounding of ‖A‖ ‖A⁻¹‖. A singular matrix is refused.
pub fn inverse(a: &CMatrix) -> Result<CMatrix, LinalgError> {
    let (a, unit) = normalised(a)?;
    let inverse = with_retries(a.nrows(), |turn| {
        let turned = turn.around(&a).into_owned().lu().try_inverse();
        // An exact zero for a pivot is no accident of the basis, and must not be rounded away.
        let Some(turned) = turned.filter(|x| x.iter().all(|z| z.is_finite())) else {
            return Some(Err(LinalgError));
        };
        let inverse = turn.around(&turned).into_owned();
        is_inverse(&inverse, &a).then_some(Ok(inverse))
    })??;
    Ok(inverse.unscale(unit))
}
