//! The subspace of a long Jordan block.
//!
//! A residual ρ scatters the Ritz values of a block of size m over ρ^(1/m), so until the very end
//! they lie among those of other modes, and a method that chooses between Ritz values drops parts of
//! the block. Here nothing is chosen. Inverse iteration on exactly m vectors finds the subspace
//! roughly, and Newton's method for invariant subspaces (Stewart; Demmel, Computing 38, 43) ends it.

use super::ChainError;
use super::davidson::has_converged;
use super::ritz::{Basis, Ritz};
use super::subspace::{Corrector, Neighbour, Pencil, Request, Subspace};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, block};

/// From this many modes on, this method is tried before the one that chooses among Ritz values,
const FIRST_FROM: usize = 9;
/// and from this many, after it.
const WORTH_TRYING_FROM: usize = 4;
/// Steps of inverse iteration with one shift, and how many shifts there may be.
const STEPS_PER_SHIFT: usize = 25;
const MAX_SHIFTS: usize = 8;
/// The relative residual from which Newton's method is tried.
const ROUGH: f64 = 1e-3;
const MAX_NEWTON_STEPS: usize = 50;
/// Steps of inverse iteration towards the next mode.
const NEIGHBOUR_STEPS: usize = 8;

/// Finds the modes by this method and by `otherwise`, in the order that suits their number.
pub(super) fn either<S>(
    solver: &mut S,
    request: &Request,
    long: impl Fn(&mut S) -> Result<Subspace, ChainError>,
    otherwise: impl FnOnce(&mut S) -> Result<Subspace, ChainError>,
) -> Result<Subspace, ChainError> {
    if request.partial || request.count < WORTH_TRYING_FROM {
        otherwise(solver)
    } else if request.count >= FIRST_FROM {
        long(solver).or_else(|_| otherwise(solver))
    } else {
        otherwise(solver).or_else(|error| long(solver).or(Err(error)))
    }
}

/// The subspace of the modes nearest the request's shift, with its neighbour.
pub(super) fn subspace(
    pencil: &dyn Pencil,
    corrector: &mut dyn Corrector,
    request: &Request,
    start: &Block,
) -> Result<Subspace, ChainError> {
    let mut iteration = Iteration { pencil, corrector, request };
    let mut ritz = iteration.project(start[..request.count].to_vec())?;
    // A random vector has a part along the end of the chain, which grows the most.
    let probe = [block::random(start[0].len(), &mut fastrand::Rng::with_seed(0))];
    let mut aim = request.near;
    for _ in 0..MAX_SHIFTS {
        let shift = iteration.corrector.aim(&Request { near: aim, ..*request }, &probe)?;
        let shift = request.side.of(shift);
        for _ in 0..STEPS_PER_SHIFT {
            let mut images = ritz.weighted;
            iteration.corrector.correct(&[], &vec![shift; request.count], &mut images);
            ritz = iteration.project(images)?;
        }
        if ritz.residual < ROUGH
            && let Ok(found) = iteration.newton(ritz.vectors().clone())
        {
            return iteration.with_neighbour(found, shift, start.get(request.count));
        }
        // Halfway to the modes: closer converges faster, but leaves the solves fewer digits.
        let centre =
            request.near + request.side.of(ritz.t.trace()) * ritz.unit / request.count as f64;
        aim = (request.side.of(shift) + centre) / 2.0;
    }
    Err(ChainError::NotConverged { residual: ritz.residual })
}

struct Iteration<'a> {
    pencil: &'a dyn Pencil,
    corrector: &'a mut dyn Corrector,
    request: &'a Request,
}

impl Iteration<'_> {
    fn project(&self, vectors: Block) -> Result<Ritz, ChainError> {
        let basis = Basis::new(self.pencil, self.request, vectors, self.corrector)?;
        Ritz::new(&basis, &basis.schur()?, basis.width(), self.corrector)
    }

    /// The x outside the subspace for which (A − σM) x = b, but for a part along M U.
    fn solve_outside(&mut self, ritz: &Ritz, shift: C64, b: Vec<C64>) -> Vec<C64> {
        let mut solved = vec![b];
        self.corrector.correct(&ritz.weighted, &[shift], &mut solved);
        // What is inside is by far the most, so it is taken out twice.
        for _ in 0..2 {
            let weighted = self.pencil.weigh(self.request.side, &solved[0]);
            let inside = block::inner(&ritz.weighted, &[weighted]);
            block::add_product(&mut solved, ritz.vectors(), &-inside);
        }
        solved.swap_remove(0)
    }

    /// Each step solves A D − M D T = R. As T is triangular, that goes a column at a time.
    fn newton(&mut self, mut vectors: Block) -> Result<Ritz, ChainError> {
        let (side, mut history) = (self.request.side, Vec::new());
        for _ in 0..MAX_NEWTON_STEPS {
            let ritz = self.project(vectors)?;
            history.push(ritz.residual);
            if has_converged(&history, self.request) {
                return Ok(ritz);
            } else if ritz.residual > history[0].max(ROUGH) {
                break;
            }
            vectors = ritz.vectors().clone();
            let mut weighted_steps: Block = Vec::new();
            for (k, vector) in vectors.iter_mut().enumerate() {
                let mut right_side = ritz.residuals[k].clone();
                for (j, earlier) in weighted_steps.iter().enumerate() {
                    block::add_scaled(&mut right_side, ritz.t[(j, k)], earlier);
                }
                let eigenvalue = side.of(self.request.near) + ritz.t[(k, k)] * ritz.unit;
                let mut step = self.solve_outside(&ritz, eigenvalue, right_side);
                block::scale(&mut step, ritz.unit);
                block::add_scaled(vector, -C64::ONE, &step);
                weighted_steps.push(self.pencil.weigh(side, &step));
            }
        }
        Err(ChainError::NotConverged { residual: history[history.len() - 1] })
    }

    /// Inverse iteration outside the subspace grows by one over the distance from the shift to the
    /// next mode. That also shows whether these modes are the nearest to the value asked for.
    fn with_neighbour(
        &mut self,
        ritz: Ritz,
        shift: C64,
        spare: Option<&Vec<C64>>,
    ) -> Result<Subspace, ChainError> {
        let Some(mut vector) = spare.cloned() else { return ritz.into_subspace(self.request) };
        let (side, mut distance) = (self.request.side, f64::INFINITY);
        for _ in 0..NEIGHBOUR_STEPS {
            let mut weighted = self.pencil.weigh(side, &vector);
            let length = block::orthogonalise(&mut weighted, &ritz.weighted).1;
            block::scale(&mut weighted, length.recip());
            vector = self.solve_outside(&ritz, shift, weighted);
            distance = block::norm(&self.pencil.weigh(side, &vector)).recip();
        }
        block::scale(&mut vector, distance);
        let fed = block::inner(&ritz.weighted, &[self.pencil.multiply(side, &vector)]);
        let mut subspace = ritz.into_subspace(self.request)?;

        let near = side.of(self.request.near);
        let modes = subspace.reduced.diagonal();
        let furthest = modes.iter().map(|z| (z - near).norm()).fold(0.0, f64::max);
        if distance.is_nan() || distance < furthest + (shift - near).norm() {
            return Err(ChainError::Unresolved { near: self.request.near });
        }
        subspace.next = Some(Neighbour { vector, distance, coupling: fed.norm() });
        Ok(subspace)
    }
}
