//! Algorithm 1: the invariant subspace from products alone.
//!
//! GMRES solves with P⊥(A − λ′M), where P⊥ projects out the modes found so far. That operator
//! stays well conditioned however close λ′ comes to the defective eigenvalue.

use std::cell::Cell;

use super::davidson::{Schedule, iterate};
use super::factors::{Quality, usable_shift};
use super::operator::{Operator, check_sizes, times};
use super::subspace::{Corrector, LEFT_TOLERANCE, Pencil, Request, Subspace, check_memory};
use super::{Chain, ChainError, Work, long, newton, reduced};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, Gmres, Side, block};

const DEFAULT: Gmres = Gmres { restart: 60, max_restarts: 5, tolerance: 1e-4 };
const SCHEDULE: Schedule = Schedule { same_modes: false, steps: 100, rate: f64::INFINITY };
/// A solve by GMRES serves inverse iteration up to this residual, relative to its right-hand side.
const USABLE_SOLVE: f64 = 1e-3;
const GAP_STEPS: usize = 4;

/// Computes chains of any [`Operator`] with restarted GMRES. Nothing is factored.
///
/// ```
/// use hep_search::chain::{Iterative, Operator};
/// use num_complex::Complex64 as C;
///
/// /// Upper bidiagonal, with the diagonal 0, 0, 2, 3, 4, …
/// struct Ladder(usize);
///
/// impl Operator for Ladder {
///     fn size(&self) -> usize {
///         self.0
///     }
///     fn apply(&self, x: &[C], y: &mut [C]) {
///         for k in 0..self.0 {
///             y[k] = x[k] * if k < 2 { 0.0 } else { k as f64 } + x.get(k + 1).unwrap_or(&C::ZERO);
///         }
///     }
/// }
///
/// let chain = Iterative::new(&Ladder(200)).chain(C::from(0.1), 2)?;
/// assert!(chain.eigenvalue.norm() < 1e-10);
/// # Ok::<(), hep_search::chain::ChainError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Iterative<'a> {
    matrix: &'a dyn Operator,
    mass: Option<&'a dyn Operator>,
    derivatives: Vec<&'a dyn Operator>,
    preconditioner: Option<&'a dyn Operator>,
    gmres: Gmres,
}

impl<'a> Iterative<'a> {
    /// The problem A x = λ x.
    pub fn new(matrix: &'a dyn Operator) -> Self {
        Self { matrix, mass: None, derivatives: Vec::new(), preconditioner: None, gmres: DEFAULT }
    }

    /// Makes the problem A x = λ M x.
    pub fn mass(mut self, mass: &'a dyn Operator) -> Self {
        self.mass = Some(mass);
        self
    }

    /// Adds dA/dp for one more complex parameter p. One Newton step in them all then comes first,
    /// for which every operator needs [`Operator::apply_adjoint`].
    pub fn derivative(mut self, derivative: &'a dyn Operator) -> Self {
        self.derivatives.push(derivative);
        self
    }

    /// An approximate inverse of A − μM, for a μ near the modes.
    pub fn preconditioner(mut self, inverse: &'a dyn Operator) -> Self {
        self.preconditioner = Some(inverse);
        self
    }

    /// The vectors that GMRES keeps before it restarts; 60 by default.
    pub fn restart(mut self, vectors: usize) -> Self {
        self.gmres.restart = vectors;
        self
    }

    /// The chain of the `order` modes whose eigenvalues are nearest `near`.
    pub fn chain(&self, near: C64, order: usize) -> Result<Chain, ChainError> {
        let (subspace, pencil) = self.modes(&Request::new(near, order))?;
        let chain = reduced::chain(&subspace, None, &pencil)?;
        let (steps, work) = pencil.into_record();
        Ok(Chain { steps, work, ..chain })
    }

    /// The modes after any Newton step, and the pencil that they belong to.
    pub(super) fn modes(&self, request: &Request) -> Result<(Subspace, Stepped<'_>), ChainError> {
        let size = self.matrix.size();
        request.check(size)?;
        check_memory(size, self.gmres.restart.min(size) + 7 * request.count + 30)?;
        check_sizes(size, "mass matrix", self.mass)?;
        check_sizes(size, "derivative", self.derivatives.iter().copied())?;
        check_sizes(size, "preconditioner", self.preconditioner)?;
        let mut pencil = Stepped { problem: self, steps: Vec::new(), work: Cell::default() };
        let mut subspace = pencil.subspace(request, Vec::new())?;
        if !self.derivatives.is_empty() {
            let mut needed = [self.matrix].into_iter().chain(self.mass);
            if needed.any(|operator| times(operator, Side::Left, &subspace.basis[0]).is_none()) {
                return Err(ChainError::NoAdjoint);
            }
            let adjoint = Request { tolerance: LEFT_TOLERANCE, side: Side::Left, ..*request };
            let left = pencil.subspace(&adjoint, subspace.warm_start())?;
            if !subspace.has_modes_of(&left) {
                return Err(ChainError::Unresolved { near: subspace.centre() });
            }
            let left = subspace.dual(left.basis, &pencil)?;
            pencil.steps = newton::step(&subspace, &left, self.derivatives.iter().copied())?;
            subspace = pencil.subspace(request, subspace.warm_start())?;
        }
        Ok((subspace, pencil))
    }
}

/// A + Σ p dA/dp, with M.
pub(super) struct Stepped<'a> {
    problem: &'a Iterative<'a>,
    steps: Vec<C64>,
    work: Cell<Work>,
}

impl Stepped<'_> {
    /// The Newton step, and the work so far.
    pub fn into_record(self) -> (Vec<C64>, Work) {
        (self.steps, self.work.get())
    }

    fn subspace(&self, request: &Request, warm: Block) -> Result<Subspace, ChainError> {
        let size = self.problem.matrix.size();
        let probe = block::random(size, &mut fastrand::Rng::with_seed(0));
        let phases = probe.iter().map(|z| C64::cis(z.arg())).collect();
        let mut corrector = Projected { pencil: self, side: request.side, phases };
        if !corrector.magnitude(&probe).is_finite() {
            return Err(ChainError::NotFinite);
        }
        let start = request.start(size, warm);
        let mut subspace = long::either(
            &mut corrector,
            request,
            |corrector| long::subspace(self, corrector, request, &start),
            |corrector| iterate(self, corrector, request, start.clone(), SCHEDULE),
        )?;
        if request.side == Side::Right {
            corrector.measure_gap(&mut subspace);
        }
        Ok(subspace)
    }
}

impl Pencil for Stepped<'_> {
    fn multiply(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.work.update(|work| Work { products: work.products + 1, ..work });
        let mut y = vec![C64::ZERO; x.len()];
        let steps = self.steps.iter().zip(&self.problem.derivatives);
        // Only the matrix before the step is ever applied from the left, and it has an adjoint.
        for (&weight, &operator) in [(&C64::ONE, &self.problem.matrix)].into_iter().chain(steps) {
            block::add_scaled(&mut y, weight, &checked_times(operator, side, x));
        }
        y
    }

    fn has_mass(&self) -> bool {
        self.problem.mass.is_some()
    }

    fn weigh(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.problem.mass.map_or_else(|| x.to_vec(), |mass| checked_times(mass, side, x))
    }
}

/// An adjoint that fails after it was seen to work gives NaN, which ends the iteration.
fn checked_times(operator: &dyn Operator, side: Side, x: &[C64]) -> Vec<C64> {
    times(operator, side, x).unwrap_or_else(|| vec![f64::NAN.into(); x.len()])
}

struct Projected<'a> {
    pencil: &'a Stepped<'a>,
    side: Side,
    /// Random, to keep the terms of A x from cancelling.
    phases: Vec<C64>,
}

impl Projected<'_> {
    /// The next mode is far from converged, and its residual overstates how far off it is. Inverse
    /// iteration outside the subspace grows by one over that distance.
    fn measure_gap(&mut self, subspace: &mut Subspace) {
        let (pencil, centre) = (self.pencil, subspace.centre());
        let mut known = pencil.weigh_all(Side::Right, &subspace.basis);
        block::orthonormalise(&mut known);
        let Some(next) = &mut subspace.next else { return };
        let (mut vector, mut distance) = (vec![next.vector.clone()], f64::INFINITY);
        for _ in 0..GAP_STEPS {
            block::orthonormalise(&mut vector);
            vector[0] = pencil.weigh(Side::Right, &vector[0]);
            self.correct(&known, &[centre], &mut vector);
            distance = block::norm(&vector[0]).recip();
        }
        next.distance = next.distance.min(distance);
    }
}

impl Corrector for Projected<'_> {
    fn magnitude(&self, x: &[C64]) -> f64 {
        let scrambled: Vec<C64> = x.iter().zip(&self.phases).map(|(x, phase)| x * phase).collect();
        block::norm(&self.pencil.multiply(self.side, &scrambled))
    }

    fn aim(&mut self, request: &Request, probes: &[Vec<C64>]) -> Result<C64, ChainError> {
        let Self { pencil, side, .. } = *self;
        let given = pencil.weigh_all(side, probes);
        let typical = self.magnitude(&self.phases) / block::norm(&pencil.weigh(side, &self.phases));
        let attempt = |shift| {
            let (shift, mut solved) = (side.of(shift), given.clone());
            self.correct(&[], &vec![shift; given.len()], &mut solved);
            let quality =
                Quality::of(pencil, |x| self.magnitude(x), (side, shift), &given, &solved);
            Ok((quality.allowing(USABLE_SOLVE), ()))
        };
        Ok(usable_shift(request, || typical, attempt)?.0)
    }

    fn correct(&mut self, known: &[Vec<C64>], shifts: &[C64], residuals: &mut Block) {
        let Self { pencil, side, .. } = *self;
        let precondition = |x: &mut [C64]| {
            if let Some(y) = pencil.problem.preconditioner.and_then(|p| times(p, side, x)) {
                x.copy_from_slice(&y);
                block::project_out(x, known);
            }
        };
        for (residual, shift) in residuals.iter_mut().zip(shifts) {
            pencil.work.update(|work| Work { solves: work.solves + 1, ..work });
            block::project_out(residual, known);
            let multiply = |x: &[C64]| {
                let mut y = pencil.multiply(side, x);
                block::add_scaled(&mut y, -shift, &pencil.weigh(side, x));
                block::project_out(&mut y, known);
                y
            };
            *residual = pencil.problem.gmres.solve(residual, multiply, precondition);
        }
    }
}
