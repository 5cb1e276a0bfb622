//! Dense singular values and eigenproblems. They all go through faer: nalgebra 0.34 loops for ever
//! on some small eigenproblems, and returns wrong complex singular values.

pub mod balance;

use faer::{Mat, MatRef, Side};

use super::{C64, CMatrix};

/// A decomposition met entries that are not finite, or did not converge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a matrix decomposition failed; check that the entries are finite")]
pub struct LinalgError;

/// A = U diag(values) V†, with square U and V and the values in falling order.
pub struct Svd {
    pub u: CMatrix,
    pub values: Vec<f64>,
    pub v: CMatrix,
}

/// The matrix over a power of two near its largest entry, so that squares neither overflow nor
/// vanish, and that power.
fn balanced(a: &CMatrix) -> Result<(Mat<C64>, f64), LinalgError> {
    if !a.iter().all(|z| z.is_finite()) {
        return Err(LinalgError);
    }
    let largest = a.iter().fold(0.0, |m: f64, z| m.max(z.re.abs()).max(z.im.abs()));
    let scale = if largest.is_normal() { largest.log2().floor().exp2() } else { 1.0 };
    Ok((Mat::from_fn(a.nrows(), a.ncols(), |r, c| a[(r, c)] / scale), scale))
}

fn from_faer(a: MatRef<'_, C64>) -> CMatrix {
    CMatrix::from_fn(a.nrows(), a.ncols(), |r, c| a[(r, c)])
}

/// The singular values, in falling order.
pub fn singular_values(a: &CMatrix) -> Result<Vec<f64>, LinalgError> {
    let (a, scale) = balanced(a)?;
    Ok(a.singular_values().map_err(|_| LinalgError)?.iter().map(|s| s * scale).collect())
}

/// The spectral norm ‖A‖₂.
pub fn norm2(a: &CMatrix) -> Result<f64, LinalgError> {
    Ok(singular_values(a)?.first().copied().unwrap_or(0.0))
}

/// The full singular value decomposition.
pub fn svd(a: &CMatrix) -> Result<Svd, LinalgError> {
    let (a, scale) = balanced(a)?;
    let svd = a.svd().map_err(|_| LinalgError)?;
    let values = svd.S().column_vector().iter().map(|s| s.re * scale).collect();
    Ok(Svd { u: from_faer(svd.U()), values, v: from_faer(svd.V()) })
}

/// The eigenvalues, in no particular order.
pub fn eigenvalues(a: &CMatrix) -> Result<Vec<C64>, LinalgError> {
    let (a, scale) = balanced(a)?;
    Ok(a.eigenvalues().map_err(|_| LinalgError)?.iter().map(|z| z * scale).collect())
}

/// The eigenvalues, and the right eigenvectors as columns.
pub fn eigen(a: &CMatrix) -> Result<(Vec<C64>, CMatrix), LinalgError> {
    let (a, scale) = balanced(a)?;
    let eigen = a.eigen().map_err(|_| LinalgError)?;
    Ok((eigen.S().column_vector().iter().map(|z| z * scale).collect(), from_faer(eigen.U())))
}

/// The eigenvalues of a Hermitian matrix, in rising order.
pub fn hermitian_eigenvalues(a: &CMatrix) -> Result<Vec<f64>, LinalgError> {
    let (a, scale) = balanced(a)?;
    let values = a.self_adjoint_eigenvalues(Side::Lower).map_err(|_| LinalgError)?;
    Ok(values.iter().map(|value| value * scale).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrices_that_defeat_nalgebra_come_out_right() {
        let ones = CMatrix::from_element(8, 8, C64::new(1.0, 1.0));
        assert!((norm2(&ones).unwrap() - 128f64.sqrt()).abs() < 1e-13);
        let path = CMatrix::from_fn(3, 3, |r, c| C64::from(f64::from(r.abs_diff(c) == 1)));
        let largest = eigenvalues(&path).unwrap().iter().fold(0.0, |m: f64, z| m.max(z.re));
        assert!((largest - 2f64.sqrt()).abs() < 1e-14);
    }
}
