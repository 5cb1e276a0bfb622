//! Follows a few modes from point to point.

use std::sync::Arc;

use super::{LargeError, LargeFamily, Lift, Reduction};
use crate::jordan::chain::factors::Factors;
use crate::jordan::chain::pencil::{BalancedPencil, SparsePencil};
use crate::jordan::chain::restore::settle_tails;
use crate::jordan::chain::sharpen::{distance_to_rest, sharpen};
use crate::jordan::chain::subspace::Request;
use crate::jordan::chain::{ChainError, dense};
use crate::numeric::C64;
use crate::numeric::sparse::Block;

/// The residual of modes that are only listed, relative to the matrix.
const SURVEY_TOLERANCE: f64 = 1e-12;

/// The centre of an expansion is close enough to the modes within this share of its radius and of their
/// gap, or within the second if it comes no closer. The error is the fourth power of that, or less.
const CENTRED: f64 = 5e-5;
const ROUGHLY_CENTRED: f64 = 1e-3;
/// A grid's series has no added term, so there this share of the radius will do, whatever the gap; or
/// the modes' own distance from their mean, beside which a better centre gains nothing.
const CENTRED_ON_GRID: f64 = 1e-3;
const MAX_DENSE: usize = 128;
const MAX_CENTRES: usize = 24;
/// Modes this far apart, relative to the radius, only guide a search, and need no exact centre.
const APART: f64 = 0.25;
/// The first shifts for a T(λ) are these shares of its radius from the centre.
const BESIDE: [f64; 3] = [1e-2, 1e-4, 1e-6];

/// Keeps the symbolic factorisation, and the last factors, from point to point.
pub struct Follower {
    family: Arc<LargeFamily>,
    factors: Factors,
    /// Whether it has looked for the nearest modes of multipoles, which carry their own factors.
    has_looked: bool,
}

impl Follower {
    pub fn new(family: &Arc<LargeFamily>) -> Self {
        Self { family: Arc::clone(family), factors: Factors::default(), has_looked: false }
    }

    /// The `count` modes nearest an eigenvalue of H.
    pub fn find(
        &mut self,
        point: &[f64],
        near: C64,
        count: usize,
    ) -> Result<Reduction, LargeError> {
        if let Some(multipoles) = self.family.multipoles() {
            self.has_looked = true;
            let solved = multipoles.find(point, near, count)?;
            return Reduction::of_multipoles(&self.family, multipoles, solved);
        }
        // A shift that is on both the centre and a defective eigenvalue may lose one of its modes.
        for offset in
            self.family.lift().iter().flat_map(|lift| BESIDE.map(|share| share * lift.radius))
        {
            let shift = self.family.pencil_eigenvalue(near + C64::from_polar(offset, 1.0));
            let request = Request::new(shift, count);
            match self.reduce_once(self.family.inputs(point, near), request, None) {
                Ok(modes) if (modes.eigenvalue - near).norm() < offset / 2.0 => {
                    return self.follow(&modes, point, C64::ZERO);
                }
                Ok(modes)
                    if modes
                        .eigenvalues()
                        .iter()
                        .all(|mode| (mode - near).norm() > 2.0 * offset) =>
                {
                    break;
                }
                _ => {}
            }
        }
        self.reduce(point, Request::new(self.family.pencil_eigenvalue(near), count), None, near)
    }

    /// The same to fewer digits, or as many of the nearest as converge. Those of a T(λ) are only
    /// guesses, the worse the further they are.
    pub fn survey(
        &mut self,
        point: &[f64],
        near: C64,
        count: usize,
    ) -> Result<Reduction, LargeError> {
        if let Some(multipoles) = self.family.multipoles() {
            let solved = multipoles.survey(point, near, count)?;
            return Reduction::of_multipoles(&self.family, multipoles, solved);
        }
        let request = Request::new(self.family.pencil_eigenvalue(near), count);
        let request = Request { tolerance: SURVEY_TOLERANCE, partial: true, ..request };
        self.reduce_once(self.family.inputs(point, near), request, None)
    }

    /// The modes that those of `from` become at another point. Their mean eigenvalue is expected
    /// to move by `drift`.
    pub fn follow(
        &mut self,
        from: &Reduction,
        point: &[f64],
        drift: C64,
    ) -> Result<Reduction, LargeError> {
        if let (Some(multipoles), Some(solved)) = (self.family.multipoles(), &from.solved) {
            return match self.has_looked.then(|| multipoles.follow(solved, point, drift)) {
                Some(Ok(solved)) => Reduction::of_multipoles(&self.family, multipoles, solved),
                Some(Err(error)) if !error.concerns_the_modes() => Err(error),
                _ => self.find(point, from.eigenvalue + drift, from.n.nrows()),
            };
        }
        let [before, after] =
            [C64::ZERO, drift].map(|d| self.family.pencil_eigenvalue(from.eigenvalue + d));
        let request = Request::new(from.subspace.shift() + (after - before), from.n.nrows());
        self.reduce(point, request, Some(from), from.eigenvalue + drift)
    }

    /// A T(λ) is expanded about `expected`, and then about the modes until they stay.
    fn reduce(
        &mut self,
        point: &[f64],
        request: Request,
        from: Option<&Reduction>,
        mut expected: C64,
    ) -> Result<Reduction, LargeError> {
        let mut modes = self.reduce_once(self.family.inputs(point, expected), request, from)?;
        let Some(Lift { radius, fixed_centre: None, .. }) = self.family.lift() else {
            return Ok(modes);
        };
        let mut before = f64::INFINITY;
        for _ in 0..MAX_CENTRES {
            let distance = (modes.eigenvalue - expected).norm();
            if self.family.grid().is_some()
                && distance <= modes.splitting().max(CENTRED_ON_GRID * radius)
            {
                return Ok(modes);
            }
            let offset = distance / modes.gap().unwrap_or(radius).min(radius);
            let is_enough = offset <= ROUGHLY_CENTRED || modes.splitting() > APART * radius;
            if offset <= CENTRED || (is_enough && offset > before / 2.0) {
                return Ok(modes);
            }
            (expected, before) = (modes.eigenvalue, offset);
            let request = Request::new(modes.subspace.shift(), request.count);
            modes = self.reduce_once(self.family.inputs(point, expected), request, Some(&modes))?;
        }
        Err(ChainError::NotConverged { residual: before }.into())
    }

    fn reduce_once(
        &mut self,
        inputs: Vec<f64>,
        request: Request,
        from: Option<&Reduction>,
    ) -> Result<Reduction, LargeError> {
        let pencil = self.family.pencil(&inputs)?;
        let scaling = self.family.scaling(&inputs, &pencil, request.near);
        // The last vectors and factors are of use only in their own units.
        let from = from.filter(|from| from.problem.scaling.is_close_to(&scaling));
        // The further unknowns of a dispersive grid come and go as its edges move.
        let from = from.filter(|from| from.problem.given.matrix.size() == pencil.matrix.size());
        let scaling = from.map_or(scaling, |from| from.problem.scaling.clone());
        let problem = BalancedPencil::new(pencil, scaling);
        let warm = from.map(|from| &from.subspace);
        let subspace = match self.dense_offset(problem.pencil()) {
            Some(offset) => dense::subspace(problem.pencil(), &request, offset)?,
            None => self.factors.subspace(problem.pencil(), &request, warm)?,
        };
        Reduction::new(&self.family, inputs, problem, subspace)
    }

    /// The distance of the shift from the modes, if the pencil of a T(λ) is small enough to solve whole.
    fn dense_offset(&self, pencil: &SparsePencil) -> Option<f64> {
        self.family
            .lift()
            .filter(|_| pencil.matrix.size() <= MAX_DENSE && self.family.grid().is_none())
            .map(|lift| lift.radius / 4.0)
    }

    /// The latest reduction, corrected from the left, and the columns of L† with L M U = 1.
    pub fn with_left(&mut self, reduction: Reduction) -> Result<(Reduction, Block), LargeError> {
        if let (Some(multipoles), Some(solved)) = (self.family.multipoles(), &reduction.solved) {
            let (hidden_error, left) = (solved.noise(multipoles)?, solved.left.clone());
            return Ok((Reduction { hidden_error, ..reduction }, left));
        }
        let Reduction { inputs, problem, mut subspace, .. } = reduction;
        let mut left = match self.dense_offset(problem.pencil()) {
            Some(offset) => dense::left(problem.pencil(), &subspace, offset)?,
            None => self.factors.left(problem.pencil(), &subspace)?,
        };
        let error = sharpen(&mut self.factors, problem.pencil(), &mut subspace, &mut left)?;
        let mut reduction = Reduction::new(&self.family, inputs, problem, subspace)?;
        reduction.hidden_error = error;
        Ok((reduction, left))
    }

    /// Whether no other eigenvalue of H is within `radius` of the modes' mean, by a measurement that
    /// is slower than the estimate which comes with them.
    pub fn is_alone_within(
        &mut self,
        modes: &Reduction,
        left: &Block,
        radius: f64,
    ) -> Result<bool, LargeError> {
        if modes.solved.is_some() {
            return Ok(modes.gap().is_none_or(|gap| gap > radius));
        }
        let centre = modes.subspace.centre();
        let offset = self.family.pencil_eigenvalue(modes.eigenvalue + C64::I * radius) - centre;
        let (factors, pencil) = (&mut self.factors, modes.problem.pencil());
        let distance =
            distance_to_rest(factors, pencil, &modes.subspace, left, centre + offset / 2.0)?;
        Ok(distance > 1.5 * offset.norm())
    }

    /// Makes the vectors accurate enough to be taken back to the family's own units.
    pub fn settle_tails(
        &mut self,
        reduction: &mut Reduction,
        left: &mut Block,
    ) -> Result<(), LargeError> {
        let Reduction { problem, subspace, .. } = reduction;
        if self.dense_offset(problem.pencil()).is_some() {
            // It has no room for long tails, and restoring its modes checks their residual.
            return Ok(());
        }
        Ok(settle_tails(&mut self.factors, problem, subspace, Some(left))?)
    }
}
