//! The iteration shared by the paper's Algorithms 1 and 2.
//!
//! Inverse iteration is written as a correction: with R = A U − M U S, the step U ← U − (A − μM)⁻¹R
//! spans what (A − μM)⁻¹ M U does. Rounding errors are then relative to the residual, which is the
//! paper's iterative refinement, and the solves may be inexact. All columns advance together,
//! since one fixed shift cannot tell nearly equal eigenvalues apart, and slow corrections are kept
//! as a Krylov basis (block Davidson).

use super::ChainError;
use super::ritz::{Basis, Ritz};
use super::subspace::{Corrector, Pencil, Request, Subspace};
use crate::numeric::C64;
use crate::numeric::sparse::Block;

/// A Ritz value is trusted once its residual is below this share of its distance from the shift.
const TRUSTED: f64 = 0.01;
/// A step that leaves less than this share of the residual needs no Krylov basis.
const FAST: f64 = 0.05;
/// A relative residual below this is accepted once it stops falling.
const STALLED_TOLERANCE: f64 = 1e-11;

/// Which modes to converge to, and for how long to try.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// Keep to the modes that the start already approximates, rather than seek the nearest.
    pub same_modes: bool,
    pub steps: usize,
    /// Give up unless the residual falls, on average, by this factor a step.
    pub rate: f64,
}

/// Improves `start` until the modes nearest the request's shift have converged. A vector
/// more than the modes wanted becomes the subspace's neighbour.
pub(super) fn iterate(
    pencil: &dyn Pencil,
    corrector: &mut dyn Corrector,
    request: &Request,
    start: Block,
    schedule: Schedule,
) -> Result<Subspace, ChainError> {
    let block_size = start.len();
    let mut basis = Basis::new(pencil, request, start, corrector)?;
    let (mut history, widest) = (Vec::<f64>::new(), 3 * (request.count + 1) + 15);
    for step in 0..=schedule.steps {
        let (width, followed) = (basis.width(), basis.width().min(block_size));
        let mut schur = basis.rank(schedule.same_modes)?;
        if step >= 2 && history[step - 1] < FAST * history[step - 2] && width > 2 * followed {
            basis.restart(&mut schur, followed);
        } else if width + followed > widest {
            basis.restart(&mut schur, widest / 2);
        }
        let mut ritz = Ritz::new(&basis, &schur, followed, corrector)?;
        history.push(ritz.residual);
        if has_converged(&history, request) {
            return ritz.into_subspace(request);
        }
        let slow = step > 0 && ritz.residual > history[0] * schedule.rate.powi(step as i32);
        if slow || step == schedule.steps {
            break;
        }
        let corrections = corrections(&mut ritz, corrector, request);
        if !basis.expand(corrections, corrector) {
            if ritz.residual < STALLED_TOLERANCE {
                return ritz.into_subspace(request);
            }
            break;
        }
    }
    Err(ChainError::NotConverged { residual: history[history.len() - 1] })
}

/// Whether the last of these relative residuals meets the request, or is small and no longer falls.
pub(super) fn has_converged(history: &[f64], request: &Request) -> bool {
    match *history {
        [.., last] if last <= request.tolerance => true,
        [.., earlier, _, _, _, last] => last > earlier / 2.0 && last < STALLED_TOLERANCE,
        _ => false,
    }
}

/// Turns the residuals into the directions that remove them.
fn corrections(ritz: &mut Ritz, corrector: &mut dyn Corrector, request: &Request) -> Block {
    let shift = request.side.of(request.near);
    let estimate = |k: usize| match ritz.lengths[k] < TRUSTED * ritz.t[(k, k)].norm() {
        true => shift + ritz.t[(k, k)] * ritz.unit,
        false => shift,
    };
    let shifts: Vec<C64> = (0..ritz.lengths.len()).map(estimate).collect();
    let mut residuals = std::mem::take(&mut ritz.residuals);
    corrector.correct(&ritz.weighted, &shifts, &mut residuals);
    residuals
}
