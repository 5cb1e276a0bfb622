//! Algorithm 2: the invariant subspace by sparse LU.

use super::arnoldi::Arnoldi;
use super::davidson::{Schedule, iterate};
use super::factors::Factors;
use super::pencil::{SparsePencil, Weights};
use super::subspace::{Corrector, LEFT_TOLERANCE, Pencil, Request, Subspace, TOLERANCE};
use super::{ChainError, long};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, Side, block};

/// Removes the rounding errors from Arnoldi's result.
const POLISH: Schedule = Schedule { same_modes: true, steps: 25, rate: f64::INFINITY };
/// Another matrix's factors are worth using while they converge this fast.
const REUSE: Schedule = Schedule { rate: 0.12, ..POLISH };
/// The left subspace, from a start that is only in the right region.
const LEFT: Schedule = Schedule { same_modes: false, steps: 25, rate: 0.5 };
/// Arnoldi steps after which a distant shift moves to the modes, and after which it gives up.
const SLOW_STEPS: usize = 25;
const MAX_STEPS: usize = 120;
/// Polishing has ended on other modes if it moves their mean by this share of the gap.
const STRAYED: f64 = 0.25;
/// Left and right vectors belong together if rounding changes S by less than this share of N.
const PAIRED: f64 = 1e-3;

impl Factors {
    /// The subspace of the modes nearest the shift. `warm` is that of a neighbouring pencil.
    pub fn subspace(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        warm: Option<&Subspace>,
    ) -> Result<Subspace, ChainError> {
        let size = pencil.matrix.size();
        request.check(size)?;
        if let Some(warm) = warm
            && self.exist()
        {
            // Converging this fast shows that the next mode is still far.
            match self.refine(pencil, request, warm.basis.clone(), REUSE) {
                Ok(found) => return Ok(Subspace { next: warm.next.clone(), ..found }),
                Err(ChainError::TooLarge) => return Err(ChainError::TooLarge),
                Err(_) => {}
            }
        }
        let start = request.start(size, warm.map_or_else(Vec::new, Subspace::warm_start));
        self.afresh(pencil, request, start)
    }

    /// The columns of L†, where L spans the left subspace of the same modes and L M U = 1.
    pub fn left(&mut self, pencil: &SparsePencil, right: &Subspace) -> Result<Block, ChainError> {
        let mut left = right.basis.clone();
        if pencil.matrix.is_symmetric() && pencil.mass.iter().all(|mass| mass.is_symmetric()) {
            left.iter_mut().for_each(|u| block::conjugate(u));
            return right.dual(left, pencil);
        }
        let request = Request {
            tolerance: LEFT_TOLERANCE,
            side: Side::Left,
            ..Request::new(right.near, left.len())
        };
        // M U is the one start that surely has a part along every left vector.
        left = pencil.weigh_all(Side::Right, &left);
        let mut start = pencil.weigh_all(Side::Left, &left);
        self.substitute(Side::Left, &mut start);
        if let Ok(found) = self.refine(pencil, &request, start, LEFT)
            && right.has_modes_of(&found)
        {
            return right.dual(found.basis, pencil);
        }
        let request = Request { tolerance: TOLERANCE, ..request };
        let found = self.afresh(pencil, &request, request.start(pencil.matrix.size(), left))?;
        let has_same_mean = right.has_modes_of(&found);
        let left = right.dual(found.basis, pencil)?;
        // Sensitive modes have rough means. But the left vectors of other modes would be orthogonal
        // to these, so that L would be as large as rounding allows.
        let size = block::norm(right.centred().as_slice());
        if has_same_mean || pencil.rounding(right, &left) < PAIRED * size {
            Ok(left)
        } else {
            Err(ChainError::Unresolved { near: right.centre() })
        }
    }

    fn afresh(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: Block,
    ) -> Result<Subspace, ChainError> {
        let as_long_block = |factors: &mut Self| {
            long::subspace(pencil, &mut factors.substitution(pencil, request.side), request, &start)
        };
        long::either(self, request, as_long_block, |factors| {
            factors.by_arnoldi(pencil, request, &start)
        })
    }

    /// Factors, finds the modes by Arnoldi's method, and refines them.
    fn by_arnoldi(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: &Block,
    ) -> Result<Subspace, ChainError> {
        let arnoldi = self.arnoldi(pencil, request, start)?;
        let unresolved = || ChainError::Unresolved { near: request.near };
        let residuals = arnoldi.residuals().ok_or_else(unresolved)?;
        let count = converged(&residuals, request);
        if count < if request.partial { 1 } else { request.count } {
            return Err(ChainError::NotConverged { residual: residuals[count] });
        }
        if !arnoldi.has_seen_past(count) {
            return Err(unresolved());
        }
        let mut start = arnoldi.vectors().ok_or_else(unresolved)?;
        start.truncate(count);
        let next = if count == request.count { arnoldi.neighbour() } else { None };
        let expected = arnoldi.centre(count);
        drop(arnoldi);

        let found = self.refine(pencil, &Request { count, ..*request }, start, POLISH)?;
        let strayed = (found.centre() - expected).norm() - found.resolution();
        if next
            .as_ref()
            .is_some_and(|next| next.distance > 0.0 && strayed > STRAYED * next.distance)
        {
            return Err(unresolved());
        }
        Ok(Subspace { next, ..found })
    }

    /// Runs Arnoldi's method until the modes have converged, or its steps are used up.
    fn arnoldi(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: &Block,
    ) -> Result<Arnoldi, ChainError> {
        let side = request.side;
        let (shift, start) = self.first_steps(pencil, request, start)?;
        let weight = block::norm(&pencil.weigh(side, &start[0]));
        let unit = Weights::of(pencil, side).magnitude(&start[0]) / weight + shift.norm();
        let unit = if unit.is_normal() { unit } else { 1.0 };
        let mut arnoldi = Arnoldi::new(start, request, shift, unit);
        for step in 1..=MAX_STEPS {
            arnoldi.step(|vectors| {
                let mut images = pencil.weigh_all(side, vectors);
                self.substitute(side, &mut images);
                images
            })?;
            let done = arnoldi.residuals().is_some_and(|r| converged(&r, request) == request.count);
            if done && arnoldi.has_seen_past(request.count) {
                break;
            }
            if step == SLOW_STEPS
                && !request.partial
                && arnoldi.is_distant()
                && let Some(vectors) = arnoldi.vectors()
            {
                let closer = Request { near: side.of(arnoldi.centre(request.count)), ..*request };
                let start = request.start(pencil.matrix.size(), vectors);
                let (shift, start) = self.first_steps(pencil, &closer, &start)?;
                arnoldi = Arnoldi::new(start, request, shift, unit).after_a_survey();
            }
        }
        Ok(arnoldi)
    }

    fn refine(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: Block,
        schedule: Schedule,
    ) -> Result<Subspace, ChainError> {
        self.work.products += start.len();
        iterate(pencil, &mut self.substitution(pencil, request.side), request, start, schedule)
    }

    fn substitution<'a>(&'a mut self, pencil: &'a SparsePencil, side: Side) -> Substitution<'a> {
        Substitution { factors: self, pencil, side, weights: Weights::of(pencil, side) }
    }
}

/// How many of the leading residuals meet the request.
fn converged(residuals: &[f64], request: &Request) -> usize {
    residuals.iter().take_while(|&&residual| residual <= request.tolerance).count()
}

struct Substitution<'a> {
    factors: &'a mut Factors,
    pencil: &'a SparsePencil<'a>,
    side: Side,
    weights: Weights,
}

impl Corrector for Substitution<'_> {
    fn magnitude(&self, x: &[C64]) -> f64 {
        self.weights.magnitude(x)
    }

    fn aim(&mut self, request: &Request, probes: &[Vec<C64>]) -> Result<C64, ChainError> {
        Ok(self.factors.first_step(self.pencil, request, probes)?.0)
    }

    fn correct(&mut self, _known: &[Vec<C64>], _shifts: &[C64], residuals: &mut Block) {
        // Each correction is multiplied by A as it joins the basis.
        self.factors.work.products += residuals.len();
        self.factors.substitute(self.side, residuals);
    }
}
