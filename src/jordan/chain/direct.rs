//! Algorithm 2: the invariant subspace by sparse LU.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;

use super::davidson::{Patience, iterate};
use super::operator::check_sizes;
use super::subspace::{Corrector, LEFT_TOLERANCE, Pencil, Request, Subspace};
use super::{Chain, ChainError, Work, newton, reduced};
use crate::numeric::C64;
use crate::numeric::sparse::{Analysis, Block, Lu, Side, SparseMatrix, block};

/// A solve whose residual exceeds this share of its right-hand side was too close to an eigenvalue.
const WORST_SOLVE: f64 = 1e-5;
/// The first move of a shift that sits on an eigenvalue, relative to the matrix.
const FIRST_NUDGE: f64 = 1e-9;
const MAX_NUDGES: usize = 24;
/// Another matrix's factors are used while each step leaves less than this share of the residual.
const REUSE_RATE: f64 = 0.12;
/// Steps at the given shift, and then at the modes' own mean.
const STEPS: [usize; 2] = [30, 200];
/// Steps of iterative refinement in a plain solve.
const REFINEMENTS: usize = 2;

/// Computes chains of a sparse matrix with one sparse LU factorisation.
#[derive(Clone, Debug)]
#[must_use]
pub struct Direct<'a> {
    matrix: &'a SparseMatrix,
    mass: Option<&'a SparseMatrix>,
    derivatives: Vec<&'a SparseMatrix>,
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
        let size = self.matrix.size();
        check_sizes(size, "mass matrix", self.mass)?;
        check_sizes(size, "derivative", self.derivatives.iter().copied())?;
        let mut pencil = SparsePencil::borrowed(self.matrix, self.mass);
        let (mut solver, request) = (Solver::default(), Request::new(near, order));
        let mut subspace = solver.subspace(&pencil, &request, None)?;
        let mut steps = Vec::new();
        if !self.derivatives.is_empty() {
            let left = solver.left(&pencil, near, &subspace)?;
            steps = newton::step(&subspace, &left, self.derivatives.iter().copied())?;
            let mut terms = vec![(C64::ONE, self.matrix)];
            terms.extend(steps.iter().copied().zip(self.derivatives.iter().copied()));
            pencil.matrix = Cow::Owned(SparseMatrix::combination(size, &terms));
            subspace = solver.subspace(&pencil, &request, Some(&subspace))?;
        }
        let chain = reduced::chain(&subspace, &pencil)?;
        solver.work.products += chain.vectors.len();
        Ok(Chain { steps, work: solver.work, ..chain })
    }
}

/// A x = λ M x, with matrices of one size.
#[derive(Clone, Debug)]
pub struct SparsePencil<'a> {
    pub matrix: Cow<'a, SparseMatrix>,
    pub mass: Option<Cow<'a, SparseMatrix>>,
}

impl<'a> SparsePencil<'a> {
    pub fn borrowed(matrix: &'a SparseMatrix, mass: Option<&'a SparseMatrix>) -> Self {
        Self { matrix: Cow::Borrowed(matrix), mass: mass.map(Cow::Borrowed) }
    }

    /// b − (A − μM) x.
    fn residual(&self, side: Side, shift: C64, x: &[C64], b: &[C64]) -> Vec<C64> {
        let mut residual = b.to_vec();
        block::add_scaled(&mut residual, -C64::ONE, &self.multiply(side, x));
        block::add_scaled(&mut residual, shift, &self.weigh(side, x));
        residual
    }
}

impl Pencil for SparsePencil<'_> {
    fn multiply(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.matrix.times(side, x)
    }

    fn has_mass(&self) -> bool {
        self.mass.is_some()
    }

    fn weigh(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.mass.as_ref().map_or_else(|| x.to_vec(), |mass| mass.times(side, x))
    }
}

/// Finds subspaces of one pencil after another, and keeps the analysis and factors between them.
#[derive(Default)]
pub struct Solver {
    analysis: Option<Arc<Analysis>>,
    lu: Option<Lu>,
    pub work: Work,
}

impl Solver {
    /// The subspace of the modes nearest the shift. `warm` is that of a neighbouring pencil.
    pub fn subspace(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        warm: Option<&Subspace>,
    ) -> Result<Subspace, ChainError> {
        let size = pencil.matrix.size();
        request.check(size)?;
        let mut start = request.start(size, warm.map_or_else(Vec::new, Subspace::warm_start));
        if warm.is_some() && self.lu.is_some() {
            match self.iterate(pencil, request, start, Patience::Rate(REUSE_RATE))? {
                Ok(subspace) => return Ok(subspace),
                Err(unfinished) => start = unfinished.subspace.warm_start(),
            }
        }
        self.factor_and_iterate(pencil, request, start)
    }

    /// The columns of L†, where L spans the left subspace of the same modes and L M U = 1.
    pub fn left(
        &mut self,
        pencil: &SparsePencil,
        near: C64,
        right: &Subspace,
    ) -> Result<Block, ChainError> {
        let mut left = right.basis.clone();
        if pencil.matrix.is_symmetric() && pencil.mass.iter().all(|mass| mass.is_symmetric()) {
            left.iter_mut().for_each(|u| block::conjugate(u));
            return right.dual(left, pencil);
        }
        let request =
            Request { near, count: left.len(), tolerance: LEFT_TOLERANCE, side: Side::Left };
        // U is the one start that surely has a part along every left vector.
        let mut start = right.warm_start();
        self.substitute(Side::Left, &mut start);
        let found = match self.iterate(pencil, &request, start, Patience::Steps(STEPS[0]))? {
            Ok(found) => found,
            Err(left) => self.factor_and_iterate(pencil, &request, left.subspace.warm_start())?,
        };
        right.dual(found.basis, pencil)
    }

    /// Replaces each column b by (A − μM)⁻¹ b.
    pub fn solve(
        &mut self,
        pencil: &SparsePencil,
        shift: C64,
        columns: &mut Block,
    ) -> Result<(), ChainError> {
        self.factor(pencil, shift)?;
        let given = columns.clone();
        self.substitute(Side::Right, columns);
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

    fn substitute(&mut self, side: Side, columns: &mut Block) {
        self.work.solves += columns.len();
        self.lu.iter().for_each(|lu| lu.solve(side, columns));
    }

    fn factor(&mut self, pencil: &SparsePencil, shift: C64) -> Result<(), ChainError> {
        let shifted = pencil.matrix.shifted(shift, pencil.mass.as_deref());
        if !shifted.is_finite() {
            return Err(ChainError::NotFinite);
        }
        let analysis = match self.analysis.take() {
            Some(analysis) if analysis.fits(&shifted) => analysis,
            _ => Arc::new(Analysis::new(&shifted)?),
        };
        let analysis = self.analysis.insert(analysis);
        self.work.factorisations += 1;
        self.lu = Some(Lu::new(analysis, &shifted, self.lu.take())?);
        Ok(())
    }

    /// Factors at the shift, or as close to it as leaves solves some digits, and takes one step
    /// of plain inverse iteration. The step also clears what a singular mass matrix cannot see.
    fn first_step(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        shift: C64,
        start: &Block,
    ) -> Result<Block, ChainError> {
        let side = request.side;
        let given: Block = start.iter().map(|x| pencil.weigh(side, x)).collect();
        let mut nudge = 0.0;
        for _ in 0..MAX_NUDGES {
            let moved = shift + C64::from_polar(nudge, 1.0);
            let mut error = f64::INFINITY;
            match self.factor(pencil, moved) {
                Ok(()) => {
                    let mut columns = given.clone();
                    self.substitute(side, &mut columns);
                    // The last column is the least converged, so it grows the most.
                    let last = given.len() - 1;
                    let left =
                        pencil.residual(side, request.sided(moved), &columns[last], &given[last]);
                    self.work.products += 1;
                    error = block::norm(&left) / block::norm(&given[last]);
                    if error <= WORST_SOLVE {
                        return Ok(columns);
                    }
                }
                Err(ChainError::Singular) => {}
                Err(other) => return Err(other),
            }
            // The error falls as the distance to the power of the block's size.
            let growth = (error.min(1e3) / WORST_SOLVE).powf(1.0 / request.count as f64);
            nudge = if nudge > 0.0 {
                nudge * (1.5 * growth).clamp(1.5, 100.0)
            } else {
                first_nudge(pencil, shift, request.count)
            };
        }
        Err(ChainError::Singular)
    }

    fn factor_and_iterate(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        mut start: Block,
    ) -> Result<Subspace, ChainError> {
        let (mut shift, mut residual) = (request.near, 1.0);
        for steps in STEPS {
            start = self.first_step(pencil, request, shift, &start)?;
            match self.iterate(pencil, request, start, Patience::Steps(steps))? {
                Ok(subspace) => return Ok(subspace),
                Err(unfinished) => {
                    shift = request.sided(unfinished.subspace.centre());
                    (start, residual) = (unfinished.subspace.warm_start(), unfinished.residual);
                }
            }
        }
        Err(ChainError::NotConverged { residual })
    }

    fn iterate(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: Block,
        patience: Patience,
    ) -> Result<Result<Subspace, super::davidson::Unfinished>, ChainError> {
        self.work.products += start.len();
        let sums = pencil.matrix.column_sums(request.side);
        let mut corrector =
            Substitution { solver: self, side: request.side, sums, scratch: Cell::default() };
        iterate(pencil, &mut corrector, request, start, patience)
    }
}

/// A distance that is small beside a typical eigenvalue, and larger for a longer block.
fn first_nudge(pencil: &SparsePencil, shift: C64, order: usize) -> f64 {
    let typical = |matrix: &SparseMatrix| {
        let mut sums = matrix.column_sums(Side::Right);
        sums.retain(|&sum| sum > 0.0);
        sums.sort_by(f64::total_cmp);
        sums.get(sums.len() / 2).copied().unwrap_or(1.0)
    };
    let scale = typical(&pencil.matrix) / pencil.mass.as_deref().map_or(1.0, typical);
    FIRST_NUDGE * 10f64.powi(order.min(3) as i32 - 1) * scale.max(shift.norm())
}

struct Substitution<'a> {
    solver: &'a mut Solver,
    side: Side,
    sums: Vec<f64>,
    scratch: Cell<Vec<C64>>,
}

impl Corrector for Substitution<'_> {
    fn magnitude(&self, x: &[C64]) -> f64 {
        let mut scaled = self.scratch.take();
        scaled.clear();
        scaled.extend(x.iter().zip(&self.sums).map(|(x, sum)| x * sum));
        let magnitude = block::norm(&scaled);
        self.scratch.set(scaled);
        magnitude
    }

    fn correct(&mut self, _known: &[Vec<C64>], _shifts: &[C64], residuals: &mut Block) {
        // Each correction is multiplied by A as it joins the basis.
        self.solver.work.products += residuals.len();
        self.solver.substitute(self.side, residuals);
    }
}
