//! Follows a few modes from point to point, and reduces H to them.

use std::sync::Arc;

use super::{LargeError, LargeFamily};
use crate::jordan::chain::direct::{Solver, SparsePencil};
use crate::jordan::chain::newton::project;
use crate::jordan::chain::subspace::{Request, Subspace};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix};

/// The residual of modes that are only listed, relative to the matrix.
const SURVEY_TOLERANCE: f64 = 1e-12;

/// The followed modes at one point.
#[derive(Clone)]
pub struct Reduction {
    family: Arc<LargeFamily>,
    pub point: Vec<f64>,
    pub pencil: SparsePencil<'static>,
    pub subspace: Subspace,
    /// The mean of the modes' eigenvalues.
    pub eigenvalue: C64,
    /// H − λ on the subspace; upper triangular.
    pub n: CMatrix,
    /// The shift that the modes are nearest to, as an eigenvalue of the pencil.
    shift: C64,
}

/// Keeps the symbolic factorisation, and the last factors, from point to point.
pub struct Follower {
    family: Arc<LargeFamily>,
    solver: Solver,
}

impl Follower {
    pub fn new(family: &Arc<LargeFamily>) -> Self {
        Self { family: Arc::clone(family), solver: Solver::default() }
    }

    /// The `count` modes nearest an eigenvalue of H.
    pub fn find(
        &mut self,
        point: &[f64],
        near: C64,
        count: usize,
    ) -> Result<Reduction, LargeError> {
        self.reduce(point, Request::new(self.family.pencil_eigenvalue(near), count), None)
    }

    /// The same to fewer digits, or as many of the nearest as converge.
    pub fn survey(
        &mut self,
        point: &[f64],
        near: C64,
        count: usize,
    ) -> Result<Reduction, LargeError> {
        let request = Request::new(self.family.pencil_eigenvalue(near), count);
        self.reduce(point, Request { tolerance: SURVEY_TOLERANCE, partial: true, ..request }, None)
    }

    /// The modes that those of `from` become at another point. Their mean eigenvalue is expected
    /// to move by `drift`.
    pub fn follow(
        &mut self,
        from: &Reduction,
        point: &[f64],
        drift: C64,
    ) -> Result<Reduction, LargeError> {
        let [before, after] =
            [C64::ZERO, drift].map(|d| self.family.pencil_eigenvalue(from.eigenvalue + d));
        let request = Request::new(from.subspace.shift() + (after - before), from.n.nrows());
        self.reduce(point, request, Some(&from.subspace))
    }

    fn reduce(
        &mut self,
        point: &[f64],
        request: Request,
        warm: Option<&Subspace>,
    ) -> Result<Reduction, LargeError> {
        let (family, pencil) = (Arc::clone(&self.family), self.family.pencil(point)?);
        let subspace = self.solver.subspace(&pencil, &request, warm)?;
        let h = match &*family {
            LargeFamily::Terms(_) => subspace.reduced.clone(),
            LargeFamily::Grid(grid) => {
                square_root(&subspace.reduced).scale(grid.family.unit.per_wavenumber)
            }
        };
        let eigenvalue = h.trace() / h.nrows() as f64;
        let n = &h - CMatrix::identity(h.nrows(), h.nrows()) * eigenvalue;
        if !n.iter().all(|z| z.is_finite()) {
            return Err(LargeError::Undefined);
        }
        let (point, shift) = (point.to_vec(), request.near);
        Ok(Reduction { family, point, pencil, subspace, eigenvalue, n, shift })
    }

    /// The columns of L† for the latest reduction, with L M U = 1.
    pub fn left(&mut self, reduction: &Reduction) -> Result<Block, LargeError> {
        Ok(self.solver.left(&reduction.pencil, reduction.shift, &reduction.subspace)?)
    }
}

impl Reduction {
    /// How far the furthest mode is from the mean.
    pub fn splitting(&self) -> f64 {
        self.n.diagonal().iter().fold(0.0, |most, z| z.norm().max(most))
    }

    /// The columns of (L M)†, so that U L M is the spectral projector of H.
    pub fn weighted(&self, left: &Block) -> Block {
        match &self.pencil.mass {
            Some(mass) => left.iter().map(|column| mass.times(Side::Left, column)).collect(),
            None => left.clone(),
        }
    }

    /// The error of the reduced matrix from rounding and the residual, in the units of H.
    pub fn noise(&self, left: &Block) -> f64 {
        let condition = left.iter().map(|column| block::norm(column)).fold(0.0, f64::max);
        let noise = CMatrix::identity(self.n.nrows(), self.n.nrows()).scale(self.subspace.noise);
        self.in_frequency(noise)[(0, 0)].norm() * condition
    }

    /// The derivative of the reduced H along each coordinate: L (∂A U − ∂M U S).
    pub fn slopes(&self, left: &Block) -> Result<Vec<CMatrix>, LargeError> {
        let grid = match &*self.family {
            LargeFamily::Terms(terms) => {
                return terms.slopes(&self.point, left, &self.subspace.basis);
            }
            LargeFamily::Grid(grid) => grid,
        };
        // Smoothing makes the matrices differentiable, so central differences do.
        let slope = |(k, &step): (usize, &f64)| {
            let [ahead, behind] = [step, -step].map(|step| {
                let mut point = self.point.clone();
                point[k] += step;
                self.change(left, &point).ok()
            });
            let sides = f64::from(ahead.is_some()) + f64::from(behind.is_some());
            let sum = ahead.into_iter().chain(behind.map(|change| -change)).reduce(|a, b| a + b);
            Ok(sum.ok_or(LargeError::Undefined)?.unscale(sides * step.max(f64::MIN_POSITIVE)))
        };
        grid.steps.iter().enumerate().map(slope).collect()
    }

    /// The change of the reduced H at another point, to first order in the change of the matrices.
    pub fn change(&self, left: &Block, point: &[f64]) -> Result<CMatrix, LargeError> {
        let (other, right) = (self.family.pencil(point)?, &self.subspace.basis);
        let mut change =
            project(left, &other.matrix.shifted(C64::ONE, Some(&self.pencil.matrix)), right);
        if let (Some(after), Some(before)) = (&other.mass, &self.pencil.mass) {
            let mass = project(left, &after.shifted(C64::ONE, Some(before)), right);
            change -= mass * &self.subspace.reduced;
        }
        Ok(self.in_frequency(change))
    }

    /// dH for a dS. On a grid H = u √S, so H dH + dH H = u² dS.
    fn in_frequency(&self, change: CMatrix) -> CMatrix {
        let Some(grid) = self.family.grid() else { return change };
        let (n, order) = (&self.n, self.n.nrows());
        let mut x = change.scale(grid.family.unit.per_wavenumber.powi(2));
        for (row, column) in (0..order).flat_map(|c| (0..order).rev().map(move |r| (r, c))) {
            let below: C64 = (row + 1..order).map(|k| n[(row, k)] * x[(k, column)]).sum();
            let before: C64 = (0..column).map(|k| x[(row, k)] * n[(k, column)]).sum();
            let diagonal = n[(row, row)] + n[(column, column)] + 2.0 * self.eigenvalue;
            x[(row, column)] = (x[(row, column)] - below - before) / diagonal;
        }
        x
    }
}

/// The principal root of an upper triangular matrix (Björck and Hammarling).
fn square_root(s: &CMatrix) -> CMatrix {
    let mut root = CMatrix::from_diagonal(&s.diagonal().map(C64::sqrt));
    for (row, column) in (0..s.nrows()).flat_map(|c| (0..c).rev().map(move |r| (r, c))) {
        let known: C64 = (row + 1..column).map(|k| root[(row, k)] * root[(k, column)]).sum();
        root[(row, column)] =
            (s[(row, column)] - known) / (root[(row, row)] + root[(column, column)]);
    }
    root
}
