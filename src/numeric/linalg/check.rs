//! What the checks of decompositions share, and how a failed one is tried again.

use std::borrow::Cow;

use nalgebra::DVector;

use super::LinalgError;
use crate::numeric::sparse::block;
use crate::numeric::{C64, CMatrix};

/// The residual that a stable decomposition may have, relative to the matrix, for each of its rows.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// Attempts after the first, each in another basis.
const RETRIES: u64 = 3;

/// Whether `error` is what rounding leaves of `scale` in a calculation on `a`. NaN is not.
pub fn is_rounding(error: f64, scale: f64, a: &CMatrix) -> bool {
    error <= ROUNDING * a.nrows().max(a.ncols()) as f64 * scale && error.is_finite()
}

/// A unit vector with no structure. An identity between matrices is tested on it, at the cost of
/// n² and not n³ (Freivalds).
pub fn probe(size: usize) -> DVector<C64> {
    unstructured(size, 0)
}

fn unstructured(size: usize, seed: u64) -> DVector<C64> {
    DVector::from_vec(block::random(size, &mut fastrand::Rng::with_seed(seed))).normalize()
}

/// Whether A X − 1 is within rounding of ‖A‖ ‖X‖.
pub fn is_inverse(x: &CMatrix, a: &CMatrix) -> bool {
    let b = probe(a.nrows());
    let residual = a * (x * &b) - b;
    let [residual, size] = [residual.as_slice(), x.as_slice()].map(block::norm);
    is_rounding(residual, block::norm(a.as_slice()) * size, a)
}

/// Whether Q†Q − 1 is within rounding.
pub fn is_unitary(q: &CMatrix) -> bool {
    let x = probe(q.ncols());
    is_rounding((q.ad_mul(&(q * &x)) - x).norm(), 1.0, q)
}

/// P = 1 − 2vv†, which is its own inverse; or the identity.
pub struct Reflection(Option<DVector<C64>>);

impl Reflection {
    /// P A.
    pub fn times<'a>(&self, a: &'a CMatrix) -> Cow<'a, CMatrix> {
        match &self.0 {
            Some(v) => Cow::Owned(a - v * v.ad_mul(a).scale(2.0)),
            None => Cow::Borrowed(a),
        }
    }

    /// P A P.
    pub fn around<'a>(&self, a: &'a CMatrix) -> Cow<'a, CMatrix> {
        match &self.0 {
            Some(v) => Cow::Owned(self.times(&(a - (a * v).scale(2.0) * v.adjoint())).into_owned()),
            None => Cow::Borrowed(a),
        }
    }
}

/// The first result that `attempt` accepts: in the given basis, or else after a random reflection,
/// which removes the exact structure that iterations stall on.
pub fn with_retries<T>(
    size: usize,
    mut attempt: impl FnMut(&Reflection) -> Option<T>,
) -> Result<T, LinalgError> {
    for retry in 0..=RETRIES {
        // A real one, so that a real matrix stays real.
        let normal = || unstructured(size, retry).map(|z| C64::from(z.re)).normalize();
        let reflection = Reflection((retry > 0).then(normal));
        if let Some(result) = attempt(&reflection) {
            return Ok(result);
        }
    }
    Err(LinalgError)
}
