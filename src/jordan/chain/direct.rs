//! The chain of a sparse matrix: balance it, find its modes, and restore its units.

use std::borrow::Cow;

use super::factors::{Factors, Quality, usable_shift};
use super::operator::check_sizes;
use super::pencil::{BalancedPencil, SparsePencil, Weights};
use super::restore::{Restored, Tails, settle_tails};
use super::subspace::{Pencil, Request, Subspace};
use super::{Chain, ChainError, Iterative, Work, newton, reduced};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, IncompleteLu, Side, SparseMatrix};

/// Computes chains of a sparse matrix with one sparse LU factorisation.
#[derive(Clone, Debug)]
#[must_use]
pub struct Direct<'a> {
    matrix: &'a SparseMatrix,
    mass: Option<&'a SparseMatrix>,
    derivatives: Vec<&'a SparseMatrix>,
}

/// How GMRES is helped, where it takes the place of the LU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Preconditioner {
    IncompleteLu,
    None,
}

impl<'a> Direct<'a> {
    /// The problem A x = λ x.
    pub fn new(matrix: &'a SparseMatrix) -> Self {
        Self { matrix, mass: None, derivatives: Vec::new() }
    }

    /// Makes the problem A x = λ M x. M may be singular.
    pub fn mass(mut self, mass: &'a SparseMatrix) -> Self {
        self.mass = Some(mass);
        self
    }

    /// Adds dA/dp for one more complex parameter p. One Newton step in them all then comes first.
    pub fn derivative(mut self, derivative: &'a SparseMatrix) -> Self {
        self.derivatives.push(derivative);
        self
    }

    /// The chain of the `order` modes whose eigenvalues are nearest `near`.
    pub fn chain(&self, near: C64, order: usize) -> Result<Chain, ChainError> {
        let (request, mut factors) = (self.request(near, order)?, Factors::default());
        let mut problem =
            BalancedPencil::near(SparsePencil::borrowed(self.matrix, self.mass), near);
        let mut subspace = factors.subspace(problem.pencil(), &request, None)?;
        let mut steps = Vec::new();
        if !self.derivatives.is_empty() {
            let left = factors.left(problem.pencil(), &subspace)?;
            let derivatives = self.derivatives_for(&problem);
            steps = newton::step(&subspace, &left, derivatives.iter().map(Cow::as_ref))?;
            let stepped = BalancedPencil::near(self.stepped(&steps), near);
            let warm = (stepped.scaling == problem.scaling).then_some(&subspace);
            subspace = factors.subspace(stepped.pencil(), &request, warm)?;
            problem = stepped;
        }
        settle_tails(&mut factors, &problem, &mut subspace, None)?;
        finish(&problem, &subspace, steps, factors.work)
    }

    /// The same by [`Iterative`], which cannot balance or precondition an operator by itself.
    pub(crate) fn chain_by_gmres(
        &self,
        near: C64,
        order: usize,
        preconditioner: Preconditioner,
    ) -> Result<Chain, ChainError> {
        let request = self.request(near, order)?;
        let problem = BalancedPencil::near(SparsePencil::borrowed(self.matrix, self.mass), near);
        let (pencil, derivatives) = (problem.pencil(), self.derivatives_for(&problem));
        let factors = match preconditioner {
            Preconditioner::IncompleteLu => Some(incomplete_factors(pencil, &request)?),
            Preconditioner::None => None,
        };
        let mut iterative = Iterative::new(&*pencil.matrix);
        if let Some(mass) = pencil.mass.as_deref() {
            iterative = iterative.mass(mass);
        }
        if let Some(factors) = &factors {
            iterative = iterative.preconditioner(factors);
        }
        for derivative in &derivatives {
            iterative = iterative.derivative(&**derivative);
        }
        let (mut subspace, record) = iterative.modes(&request)?;
        let (steps, work) = record.into_record();
        let stepped = BalancedPencil::new(self.stepped(&steps), problem.scaling.clone());
        if factors.is_some() && !stepped.scaling.is_identity() {
            settle_incompletely(&stepped, &mut subspace)?;
        }
        finish(&stepped, &subspace, steps, work)
    }

    fn request(&self, near: C64, order: usize) -> Result<Request, ChainError> {
        let (size, request) = (self.matrix.size(), Request::new(near, order));
        check_sizes(size, "mass matrix", self.mass)?;
        check_sizes(size, "derivative", self.derivatives.iter().copied())?;
        request.check(size)?;
        Ok(request)
    }

    fn derivatives_for(&self, problem: &BalancedPencil) -> Vec<Cow<'a, SparseMatrix>> {
        self.derivatives.iter().map(|derivative| problem.scaling.apply(derivative)).collect()
    }

    /// A + Σ p dA/dp, with M.
    fn stepped(&self, steps: &[C64]) -> SparsePencil<'a> {
        let mut pencil = SparsePencil::borrowed(self.matrix, self.mass);
        if !steps.is_empty() {
            let mut terms = vec![(C64::ONE, self.matrix)];
            terms.extend(steps.iter().copied().zip(self.derivatives.iter().copied()));
            pencil.matrix = Cow::Owned(SparseMatrix::combination(self.matrix.size(), &terms));
        }
        pencil
    }
}

/// Incomplete factors of A − μM. They too lose all digits when μ is close to a long block.
fn incomplete_factors(
    pencil: &SparsePencil,
    request: &Request,
) -> Result<IncompleteLu, ChainError> {
    let start = request.start(pencil.matrix.size(), Vec::new());
    let given: Block = vec![pencil.weigh(Side::Right, &start[0])];
    let attempt = |shift| {
        let factors = IncompleteLu::new(&pencil.shifted(shift))?;
        let mut solved = given.clone();
        factors.solve(Side::Right, &mut solved[0]);
        let magnitude = |x: &[C64]| Weights::of(pencil, Side::Right).magnitude(x);
        let quality = Quality::of(pencil, magnitude, (Side::Right, shift), &given, &solved);
        Ok((quality.allowing(f64::INFINITY), factors))
    };
    match usable_shift(request, || pencil.typical_size(), attempt) {
        Ok((_, factors)) => Ok(factors),
        // The growth comes from the dropped entries, and GMRES must make do.
        Err(_) => Ok(IncompleteLu::new(&pencil.shifted(request.near))?),
    }
}

/// Settles the tails if incomplete factors can. If not, the residual in the given units decides
/// whether the modes serve as they are.
fn settle_incompletely(problem: &BalancedPencil, modes: &mut Subspace) -> Result<(), ChainError> {
    let request = Request::new(modes.shift(), modes.basis.len());
    let factors = incomplete_factors(problem.pencil(), &request)?;
    let invert = &mut |side, columns: &mut Block| {
        columns.iter_mut().for_each(|column| factors.solve(side, column));
    };
    let mut settled = modes.clone();
    if (Tails { problem, invert }).settle(&mut settled, None).is_ok() {
        *modes = settled;
    }
    Ok(())
}

/// The chain of balanced modes, in the given units.
fn finish(
    problem: &BalancedPencil,
    modes: &Subspace,
    steps: Vec<C64>,
    work: Work,
) -> Result<Chain, ChainError> {
    let chain = if problem.scaling.is_identity() {
        reduced::chain(modes, None, &problem.given)?
    } else {
        reduced::chain(modes, Some(&Restored::new(problem, modes)?.subspace), &problem.given)?
    };
    let work = Work { products: work.products + chain.vectors.len(), ..work };
    Ok(Chain { steps, work, ..chain })
}
