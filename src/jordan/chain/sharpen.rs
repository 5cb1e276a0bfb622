//! The reduced matrix from both sides: S = L A U.
//!
//! From the right vectors alone S is off by L R, the residual times the condition of the modes. On
//! a very non-normal operator that is far more than rounding in the matrix accounts for.

use super::ChainError;
use super::factors::Factors;
use super::pencil::SparsePencil;
use super::restore::similar;
use super::subspace::{Pencil, Subspace};
use crate::numeric::linalg::Schur;
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix};

/// An error of S below this share of N and of the gap is not worth removing.
const HARMLESS: f64 = 1e-10;
const MAX_ROUNDS: usize = 10;
/// Steps of inverse iteration that let transient growth die out, and that then measure the rest.
const TRANSIENT_STEPS: usize = 30;
const MEASURED_STEPS: usize = 10;

/// Corrects S and both bases, with factors near the modes. It returns the error of S that the
/// residual then no longer shows.
pub fn sharpen(
    factors: &mut Factors,
    pencil: &SparsePencil,
    modes: &mut Subspace,
    left: &mut Block,
) -> Result<f64, ChainError> {
    let size = |matrix: &CMatrix| block::norm(matrix.as_slice());
    let gap = modes.next.as_ref().map_or(0.0, |next| next.distance);
    let rounding = pencil.rounding(modes, left);
    let mut error = pencil.reduction_error(modes, left);
    if size(&error) <= rounding.max(HARMLESS * size(&modes.centred()).max(gap)) {
        return Ok(0.0);
    }
    for _ in 0..MAX_ROUNDS {
        let mut better = Subspace { reduced: &modes.reduced + &error, ..modes.clone() };
        let mut better_left = left.clone();
        let duals =
            [pencil.weigh_all(Side::Left, left), pencil.weigh_all(Side::Right, &modes.basis)];
        for (side, basis, reduced, dual) in [
            (Side::Right, &mut better.basis, better.reduced.clone(), &duals[0]),
            (Side::Left, &mut better_left, better.reduced.adjoint(), &duals[1]),
        ] {
            let mut steps = pencil.subspace_residual(side, basis, &reduced);
            factors.substitute(side, &mut steps);
            let inside = block::inner(dual, &steps);
            block::add_product(&mut steps, basis, &-inside);
            block::add_product(basis, &steps, &-CMatrix::identity(steps.len(), steps.len()));
        }
        let Ok(better_left) = better.dual(better_left, pencil) else { break };
        // S was right to first order, so what it still moves by measures the second.
        let remaining = pencil.reduction_error(&better, &better_left);
        if size(&remaining).is_nan() || size(&remaining) >= size(&error) {
            break;
        }
        (*modes, *left, error) = (better, better_left, remaining);
        if size(&error) <= rounding / 10.0 {
            break;
        }
    }
    modes.reduced += &error;
    triangularise(modes, left)?;
    Ok(size(&error))
}

/// The distance from the shift to the nearest eigenvalue outside the subspace. Arnoldi's estimate
/// has not converged, and on a very non-normal operator it can lie where no eigenvalue is.
pub fn distance_to_rest(
    factors: &mut Factors,
    pencil: &SparsePencil,
    modes: &Subspace,
    left: &Block,
    shift: C64,
) -> Result<f64, ChainError> {
    let mut vector = vec![block::random(pencil.matrix.size(), &mut fastrand::Rng::with_seed(0))];
    factors.factor_and_solve(pencil, Side::Right, shift, &vector)?;
    let mut log_growth = 0.0;
    for step in 0..TRANSIENT_STEPS + MEASURED_STEPS {
        vector[0] = pencil.weigh(Side::Right, &vector[0]);
        factors.substitute(Side::Right, &mut vector);
        for _ in 0..2 {
            let inside = block::inner(left, &[pencil.weigh(Side::Right, &vector[0])]);
            block::add_product(&mut vector, &modes.basis, &-inside);
        }
        let growth = block::norm(&vector[0]);
        block::scale(&mut vector[0], growth.recip());
        if step >= TRANSIENT_STEPS {
            log_growth += growth.ln();
        }
    }
    Ok((-log_growth / MEASURED_STEPS as f64).exp())
}

/// Makes the basis orthonormal and S triangular again, keeping L M U = 1.
fn triangularise(modes: &mut Subspace, left: &mut Block) -> Result<(), ChainError> {
    let (centre, triangle) = (modes.centre(), block::orthonormalise(&mut modes.basis));
    let n = similar(&triangle, &modes.centred()).ok_or(ChainError::Unresolved { near: centre })?;
    let Schur { z, t } = Schur::new(&n)?;
    block::transform(&mut modes.basis, &z);
    block::transform(left, &(triangle.adjoint() * z));
    modes.reduced = t + CMatrix::identity(n.nrows(), n.nrows()) * centre;
    Ok(())
}
