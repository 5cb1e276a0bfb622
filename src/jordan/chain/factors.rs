//! The factors of A − μM, checked by the residuals of their solves.
//!
//! A solve can be poor for two reasons, with two remedies. If its residual is large beside
//! |A − μM| |x|, the pivots were weak, and a sturdier LU is needed. If it is large only beside the
//! right-hand side, μ is too close to an eigenvalue, and must move.

use std::sync::Arc;

use super::pencil::{SparsePencil, Weights};
use super::subspace::{Pencil, Request};
use super::{ChainError, Work};
use crate::numeric::C64;
use crate::numeric::sparse::{Analysis, Block, Lu, Pivoting, Side, block};

/// A solve whose error exceeds this share of its right-hand side was too close to an eigenvalue.
const WORST_SOLVE: f64 = 1e-5;
/// With an error above this share, it is not even a start for another.
const SPOILT: f64 = 1e3;
/// The pivots are weak when the residual exceeds this share of |A − μM| |x|,
const WEAK_PIVOTS: f64 = 1e-9;
/// and share the blame for a poor solve from this on.
const SUSPECT_PIVOTS: f64 = 1e-14;
/// The first move of a shift that sits on a simple eigenvalue, relative to the matrix where that
/// mode lives. It is ten times as much for two modes, and a hundred times for more.
const FIRST_NUDGE: f64 = 1e-9;
/// The same where there was no solve to show the mode, relative to a typical column.
const BLIND_NUDGE: f64 = 1e-14;
const MAX_NUDGES: usize = 48;
/// Steps of iterative refinement in a plain solve.
const REFINEMENTS: usize = 2;

/// How good a solve x of (A − μM) x = b was. A measure that is not finite is infinite.
#[derive(Clone, Copy)]
pub(super) struct Quality {
    /// The residual, or the rounding in it if that is more, relative to b.
    error: f64,
    /// The residual, relative to |A − μM| |x|.
    backward: f64,
    /// The size of the matrix where x lives, in the units of an eigenvalue.
    local_size: f64,
}

impl Quality {
    pub const SINGULAR: Self =
        Self { error: f64::INFINITY, backward: 0.0, local_size: f64::INFINITY };

    /// Of the solve that grew the most. `shift` is as this side sees it, and `magnitude` gives
    /// ‖ |A| |x| ‖.
    pub fn of(
        pencil: &dyn Pencil,
        magnitude: impl FnOnce(&[C64]) -> f64,
        (side, shift): (Side, C64),
        given: &[Vec<C64>],
        solved: &[Vec<C64>],
    ) -> Self {
        let mut worst = None;
        for (x, b) in solved.iter().zip(given) {
            let (length, growth) = (block::norm(x), block::norm(x) / block::norm(b));
            if !length.is_finite() {
                return Self::SINGULAR;
            } else if growth.is_finite() && worst.is_none_or(|(most, _, _)| growth > most) {
                worst = Some((growth, x, b));
            }
        }
        let Some((_, x, b)) = worst else { return Self { error: 0.0, ..Self::SINGULAR } };
        let weight = block::norm(&pencil.weigh(side, x));
        let magnitude = magnitude(x) + shift.norm() * weight;
        let residual = block::norm(&pencil.residual(side, shift, x, b));
        Self {
            error: residual.max(f64::EPSILON * magnitude) / block::norm(b),
            backward: residual / (magnitude + block::norm(b)),
            local_size: magnitude / weight,
        }
    }

    /// The same for a solve that was only meant to reach `tolerance`, relative to b.
    pub fn allowing(self, tolerance: f64) -> Self {
        let rounding = self.error * f64::EPSILON / self.backward.max(f64::EPSILON);
        Self { error: if self.error <= tolerance { rounding } else { self.error }, ..self }
    }

    fn has_weak_pivots(self) -> bool {
        self.backward > if self.error > WORST_SOLVE { SUSPECT_PIVOTS } else { WEAK_PIVOTS }
    }
}

/// The shift closest to the request's at which `attempt` solves to some digits, and its result.
pub(super) fn usable_shift<T>(
    request: &Request,
    typical_size: impl Fn() -> f64,
    mut attempt: impl FnMut(C64) -> Result<(Quality, T), ChainError>,
) -> Result<(C64, T), ChainError> {
    let (mut nudge, mut ever_solved) = (0.0, false);
    for _ in 0..MAX_NUDGES {
        let shift = request.near + C64::from_polar(nudge, 1.0);
        let quality = match attempt(shift) {
            Ok((quality, result)) if quality.error <= WORST_SOLVE => return Ok((shift, result)),
            Ok((quality, _)) => quality,
            Err(ChainError::Singular) => Quality::SINGULAR,
            Err(other) => return Err(other),
        };
        ever_solved |= quality.error.is_finite();
        // The error falls as the distance to the power of the block's size.
        let growth = (quality.error / WORST_SOLVE).powf(1.0 / request.count as f64);
        let least = if quality.local_size.is_normal() {
            FIRST_NUDGE * 10f64.powi(request.count.min(3) as i32 - 1) * quality.local_size
        } else {
            BLIND_NUDGE * typical_size().max(request.near.norm())
        };
        nudge = (nudge * (1.5 * growth).min(100.0)).max(least);
    }
    Err(if ever_solved {
        ChainError::Unresolved { near: request.near }
    } else {
        ChainError::Singular
    })
}

/// Keeps the analysis and the last factors from one pencil to the next.
#[derive(Default)]
pub struct Factors {
    analysis: Option<Arc<Analysis>>,
    lu: Option<Lu>,
    pivoting: Pivoting,
    pub work: Work,
}

impl Factors {
    /// Replaces each column b by (A − μM)⁻¹ b.
    pub fn solve(
        &mut self,
        pencil: &SparsePencil,
        shift: C64,
        columns: &mut Block,
    ) -> Result<(), ChainError> {
        let given = std::mem::take(columns);
        let quality;
        (quality, *columns) = self.factor_and_solve(pencil, Side::Right, shift, &given)?;
        if !quality.error.is_finite() || quality.backward > WEAK_PIVOTS {
            return Err(ChainError::Singular);
        }
        for _ in 0..REFINEMENTS {
            let residual = |(x, b): (&Vec<_>, &Vec<_>)| pencil.residual(Side::Right, shift, x, b);
            let mut corrections: Block = columns.iter().zip(&given).map(residual).collect();
            self.substitute(Side::Right, &mut corrections);
            for (x, correction) in columns.iter_mut().zip(&corrections) {
                block::add_scaled(x, C64::ONE, correction);
            }
        }
        let finite = columns.iter().flatten().all(|z| z.is_finite());
        if finite { Ok(()) } else { Err(ChainError::Singular) }
    }

    pub(super) fn exist(&self) -> bool {
        self.lu.is_some()
    }

    pub(super) fn substitute(&mut self, side: Side, columns: &mut Block) {
        self.work.solves += columns.len();
        if let Some(lu) = &self.lu {
            lu.solve(side, columns);
        }
    }

    /// Factors at the request's shift, or as close to it as leaves solves some digits, and takes one
    /// step of plain inverse iteration. The step also clears what a singular mass matrix cannot see.
    pub(super) fn first_step(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: &[Vec<C64>],
    ) -> Result<(C64, Block), ChainError> {
        let given = pencil.weigh_all(request.side, start);
        usable_shift(
            request,
            || pencil.typical_size(),
            |shift| self.factor_and_solve(pencil, request.side, shift, &given),
        )
    }

    /// The same for a block that spans the modes. On a very non-normal operator a random vector
    /// grows hugely at any shift, but no later one does, so a second step has the last word.
    pub(super) fn first_steps(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: &[Vec<C64>],
    ) -> Result<(C64, Block), ChainError> {
        let side = request.side;
        let given = pencil.weigh_all(side, start);
        let attempt = |shift| {
            let (first, mut solved) = self.factor_and_solve(pencil, side, shift, &given)?;
            if first.error <= WORST_SOLVE || first.error > SPOILT {
                return Ok((first, solved));
            }
            block::orthonormalise(&mut solved);
            Ok(self.measured_solve(pencil, side, shift, &pencil.weigh_all(side, &solved)))
        };
        usable_shift(request, || pencil.typical_size(), attempt)
    }

    fn measured_solve(
        &mut self,
        pencil: &SparsePencil,
        side: Side,
        shift: C64,
        given: &Block,
    ) -> (Quality, Block) {
        let mut solved = given.clone();
        self.substitute(side, &mut solved);
        self.work.products += 1;
        let magnitude = |x: &[C64]| Weights::of(pencil, side).magnitude(x);
        (Quality::of(pencil, magnitude, (side, side.of(shift)), given, &solved), solved)
    }

    pub(super) fn factor_and_solve(
        &mut self,
        pencil: &SparsePencil,
        side: Side,
        shift: C64,
        given: &Block,
    ) -> Result<(Quality, Block), ChainError> {
        self.factor(pencil, shift)?;
        let (quality, solved) = self.measured_solve(pencil, side, shift, given);
        let by_fronts = self.lu.as_ref().is_some_and(|lu| lu.pivoting() == Pivoting::InsideFronts);
        if by_fronts && quality.has_weak_pivots() {
            self.pivoting = Pivoting::WholeColumns;
            self.factor(pencil, shift)?;
            return Ok(self.measured_solve(pencil, side, shift, given));
        }
        Ok((quality, solved))
    }

    fn factor(&mut self, pencil: &SparsePencil, shift: C64) -> Result<(), ChainError> {
        let shifted = pencil.shifted(shift);
        if !shifted.is_finite() {
            return Err(ChainError::NotFinite);
        }
        let analysis = match self.analysis.take() {
            Some(analysis) if analysis.fits(&shifted) => analysis,
            _ => Arc::new(Analysis::new(&shifted)?),
        };
        let analysis = self.analysis.insert(analysis);
        self.work.factorisations += 1;
        self.lu = Some(Lu::new(analysis, &shifted, self.pivoting, self.lu.take())?);
        Ok(())
    }
}
