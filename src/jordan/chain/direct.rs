//! Algorithm 2: the invariant subspace by sparse LU.

use std::borrow::Cow;
use std::sync::Arc;

use super::arnoldi::Arnoldi;
use super::davidson::{Plan, iterate};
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
/// Removes the rounding errors from Arnoldi's result.
const POLISH: Plan = Plan { same_modes: true, steps: 25, rate: f64::INFINITY };
/// Another matrix's factors are worth using while they converge this fast.
const REUSE: Plan = Plan { rate: 0.12, ..POLISH };
/// The left subspace, from a start that is only in the right region.
const LEFT: Plan = Plan { same_modes: false, steps: 25, rate: 0.5 };
/// Arnoldi steps after which a distant shift moves to the modes, and after which it gives up.
const SLOW_STEPS: usize = 25;
const MAX_STEPS: usize = 120;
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
        if let (Some(warm), Some(_)) = (warm, &self.lu) {
            // Converging this fast shows that the next mode is still far.
            match self.refine(pencil, request, warm.basis.clone(), REUSE) {
                Err(ChainError::NotConverged { .. }) => {}
                found => return Ok(Subspace { next: warm.next.clone(), ..found? }),
            }
        }
        self.afresh(
            pencil,
            request,
            request.start(size, warm.map_or_else(Vec::new, Subspace::warm_start)),
        )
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
        let request = Request {
            tolerance: LEFT_TOLERANCE,
            side: Side::Left,
            ..Request::new(near, left.len())
        };
        // U is the one start that surely has a part along every left vector.
        self.substitute(Side::Left, &mut left);
        let found = match self.refine(pencil, &request, left, LEFT) {
            Err(ChainError::NotConverged { .. }) => {
                self.afresh(pencil, &request, right.warm_start())?
            }
            found => found?,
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
    ) -> Result<(C64, Block), ChainError> {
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
                        return Ok((moved, columns));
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

    /// Factors, finds the modes by Arnoldi's method, and refines them.
    fn afresh(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: Block,
    ) -> Result<Subspace, ChainError> {
        let (mut shift, start) = self.first_step(pencil, request, request.near, &start)?;
        let nudge = (shift - request.near).norm();
        let (side, weights) = (request.side, Weights::of(pencil, request.side));
        let unit = weights.magnitude(&start[0]) / block::norm(&pencil.weigh(side, &start[0]));
        let unit = Some(unit + shift.norm()).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        let (mut arnoldi, mut residuals) = (Arnoldi::new(start, request.count, unit), Vec::new());
        let converged =
            |residuals: &[f64]| residuals.iter().take_while(|&&r| r <= request.tolerance).count();
        for step in 1..=MAX_STEPS {
            arnoldi.step(|vectors| {
                let mut images = vectors.iter().map(|x| pencil.weigh(side, x)).collect();
                self.substitute(side, &mut images);
                images
            })?;
            residuals = arnoldi.residuals().unwrap_or_default();
            if converged(&residuals) == request.count {
                break;
            }
            let offsets = arnoldi.offsets();
            let centre = offsets.iter().sum::<C64>() / offsets.len() as f64;
            let distant = offsets.iter().all(|z| (z - centre).norm() < centre.norm() / 2.0);
            if step == SLOW_STEPS && distant && !request.partial {
                let mut start = arnoldi.vectors().ok_or(ChainError::Singular)?;
                start = request.start(pencil.matrix.size(), start);
                (shift, start) =
                    self.first_step(pencil, request, shift + request.sided(centre), &start)?;
                arnoldi = Arnoldi::new(start, request.count, unit);
            }
        }
        let (count, mut start) =
            (converged(&residuals), arnoldi.vectors().ok_or(ChainError::Singular)?);
        if count < if request.partial { 1 } else { request.count } {
            return Err(ChainError::NotConverged { residual: residuals[count] });
        }
        let mut next = arnoldi.neighbour().filter(|_| count == request.count);
        // A shift that had to move as far as the next mode shows that rounding joins them all.
        next.iter_mut()
            .filter(|next| next.distance < 2.0 * nudge)
            .for_each(|next| next.distance = 0.0);
        start.truncate(count);
        drop(arnoldi);
        let found = self.refine(pencil, &Request { count, ..*request }, start, POLISH)?;
        Ok(Subspace { next, ..found })
    }

    fn refine(
        &mut self,
        pencil: &SparsePencil,
        request: &Request,
        start: Block,
        plan: Plan,
    ) -> Result<Subspace, ChainError> {
        self.work.products += start.len();
        let (side, weights) = (request.side, Weights::of(pencil, request.side));
        iterate(pencil, &mut Substitution { solver: self, side, weights }, request, start, plan)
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

/// The size of each column of A, by which that entry of a vector brings rounding errors.
struct Weights(Vec<f64>);

impl Weights {
    fn of(pencil: &SparsePencil, side: Side) -> Self {
        Self(pencil.matrix.column_sums(side))
    }

    fn magnitude(&self, x: &[C64]) -> f64 {
        block::norm(&x.iter().zip(&self.0).map(|(x, sum)| x * sum).collect::<Vec<_>>())
    }
}

struct Substitution<'a> {
    solver: &'a mut Solver,
    side: Side,
    weights: Weights,
}

impl Corrector for Substitution<'_> {
    fn magnitude(&self, x: &[C64]) -> f64 {
        self.weights.magnitude(x)
    }

    fn correct(&mut self, _known: &[Vec<C64>], _shifts: &[C64], residuals: &mut Block) {
        // Each correction is multiplied by A as it joins the basis.
        self.solver.work.products += residuals.len();
        self.solver.substitute(self.side, residuals);
    }
}
