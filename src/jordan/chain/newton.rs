//! Algorithms 4 and 5: the adjoint Newton step towards the defective matrix.
//!
//! The modes coalesce where gₖ = tr Nᵏ vanishes for k = 2…m, with N = S − λ; for m = 2 that is
//! twice the paper's g. With the left subspace L, the paper's adjoint equations come to
//! dS = L dA U, for real and complex matrices alike.

use super::ChainError;
use super::operator::{Operator, product};
use super::subspace::Subspace;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix, linalg};

/// Singular values of the Jacobian below this count as zero, each dS having norm 1.
const RANK_TOLERANCE: f64 = 1e-9;

/// tr Nᵏ / k for k = 2…m, and their derivatives along each dS, as columns.
pub fn traces(n: &CMatrix, slopes: &[CMatrix]) -> (Vec<C64>, CMatrix) {
    let order = n.nrows();
    let (mut values, mut jacobian) = (Vec::new(), CMatrix::zeros(order - 1, slopes.len()));
    let mut power = n.clone();
    for k in 2..=order {
        for (column, slope) in slopes.iter().enumerate() {
            let drift = slope.trace() / order as f64;
            jacobian[(k - 2, column)] = power.tr_dot(slope) - power.trace() * drift;
        }
        power *= n;
        values.push(power.trace() / k as f64);
    }
    (values, jacobian)
}

/// L D U, where `left` holds the columns of L†.
pub fn project<T: Operator + ?Sized>(left: &Block, operator: &T, right: &Block) -> CMatrix {
    let images: Block = right.iter().map(|u| product(operator, u)).collect();
    block::inner(left, &images)
}

/// The least-squares step of least length, one complex number for each derivative.
pub(super) fn step<'a, T: Operator + ?Sized + 'a>(
    subspace: &Subspace,
    left: &Block,
    derivatives: impl Iterator<Item = &'a T>,
) -> Result<Vec<C64>, ChainError> {
    let n = subspace.centred();
    let scale = linalg::norm2(&n)?;
    let (mut slopes, mut lengths) = (Vec::new(), Vec::new());
    for derivative in derivatives {
        let slope = project(left, derivative, &subspace.basis);
        lengths.push(linalg::norm2(&slope)?.max(f64::MIN_POSITIVE));
        slopes.push(slope.unscale(lengths[slopes.len()]));
    }
    if scale <= subspace.noise {
        return Ok(vec![C64::ZERO; slopes.len()]);
    }
    let (values, jacobian) = traces(&n.unscale(scale), &slopes);
    let svd = linalg::svd(&jacobian)?;
    if svd.values[0] <= RANK_TOLERANCE {
        return Err(ChainError::NoStep);
    }
    let mut step = vec![C64::ZERO; slopes.len()];
    for (k, sigma) in svd.values.iter().enumerate().filter(|(_, s)| **s > RANK_TOLERANCE) {
        let along = block::dot(svd.u.column(k).as_slice(), &values) / sigma;
        block::add_scaled(&mut step, -along, svd.v.column(k).as_slice());
    }
    Ok(step.iter().zip(lengths).map(|(p, length)| p * (scale / length)).collect())
}
