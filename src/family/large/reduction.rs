//! H reduced to a few modes at one point, with its error and its derivatives.

use std::borrow::Cow;
use std::sync::Arc;

use super::dispersion::Series;
use super::{LargeError, LargeFamily, local_scale};
use crate::family::multipole::{Multipoles, Solved};
use crate::jordan::chain::newton::project;
use crate::jordan::chain::pencil::{BalancedPencil, SparsePencil};
use crate::jordan::chain::subspace::{Pencil, Subspace};
use crate::numeric::sparse::{Block, Scaling, Side, SparseMatrix, block};
use crate::numeric::{C64, CMatrix};

/// The step of central differences, relative to a coordinate's scale.
const DIFFERENCE_STEP: f64 = 2e-6;
/// An entry above this share of the largest is not one that vanishes at a root nearby.
const FIRM: f64 = 1e-4;

/// The followed modes at one point. Vectors and matrices are those of the balanced pencil.
#[derive(Clone)]
pub struct Reduction {
    pub(super) family: Arc<LargeFamily>,
    pub point: Vec<f64>,
    /// The point, and for a T(λ) the centre of its expansion.
    pub inputs: Vec<f64>,
    pub problem: BalancedPencil<'static>,
    pub subspace: Subspace,
    /// The mean of the modes' eigenvalues.
    pub eigenvalue: C64,
    /// H − λ on the subspace; upper triangular.
    pub n: CMatrix,
    /// An error of S that its residual does not show.
    pub(super) hidden_error: f64,
    /// The modes of multipoles. They have no pencil, so `problem` then holds only their frequencies.
    pub solved: Option<Arc<Solved>>,
}

impl Reduction {
    pub(super) fn new(
        family: &Arc<LargeFamily>,
        inputs: Vec<f64>,
        problem: BalancedPencil<'static>,
        subspace: Subspace,
    ) -> Result<Self, LargeError> {
        let h = match family.grid() {
            Some(grid) => square_root(&subspace.reduced).scale(grid.family.unit.per_wavenumber),
            None => subspace.reduced.clone(),
        };
        let eigenvalue = h.trace() / h.nrows() as f64;
        let n = &h - CMatrix::identity(h.nrows(), h.nrows()) * eigenvalue;
        if !n.iter().all(|z| z.is_finite()) {
            return Err(LargeError::Undefined);
        }
        Ok(Self {
            family: Arc::clone(family),
            point: inputs[..inputs.len() - if family.lift().is_some() { 2 } else { 0 }].to_vec(),
            inputs,
            problem,
            subspace,
            eigenvalue,
            n,
            hidden_error: 0.0,
            solved: None,
        })
    }

    pub(super) fn of_multipoles(
        family: &Arc<LargeFamily>,
        multipoles: &Multipoles,
        solved: Solved,
    ) -> Result<Self, LargeError> {
        let subspace = solved.subspace(multipoles);
        let diagonal = SparseMatrix::diagonal(subspace.reduced.diagonal().as_slice().to_vec());
        let pencil = SparsePencil { matrix: Cow::Owned(diagonal), mass: None };
        let inputs = family.inputs(solved.point(), subspace.centre());
        let modes =
            Self::new(family, inputs, BalancedPencil::new(pencil, Scaling::default()), subspace)?;
        Ok(Self { solved: Some(Arc::new(solved)), ..modes })
    }

    /// Each mode's eigenvalue of H.
    pub fn eigenvalues(&self) -> Vec<C64> {
        self.subspace.reduced.diagonal().iter().map(|&z| self.family.eigenvalue(z)).collect()
    }

    /// How far the furthest mode is from the mean.
    pub fn splitting(&self) -> f64 {
        self.n.diagonal().iter().fold(0.0, |most, z| z.norm().max(most))
    }

    /// The rough distance from the mean to the next mode, if there is one, in the units of H.
    pub fn gap(&self) -> Option<f64> {
        self.subspace.next.as_ref().map(|next| self.size_in_frequency(next.distance))
    }

    /// The most eigenvectors that the band of the matrix leaves room for. If its outermost diagonal,
    /// w from the main one, has no zero, the rank falls by at most w: a chain has one eigenvector.
    pub fn most_eigenvectors(&self) -> usize {
        let shifted = self.problem.pencil().shifted(self.subspace.centre());
        let largest = shifted.entries().map(|entry| entry.2.norm()).fold(0.0, f64::max);
        let mut most = shifted.size();
        for sign in [1, -1] {
            let offset = |entry: &(usize, usize, C64)| sign * (entry.0 as i64 - entry.1 as i64);
            let present = || shifted.entries().filter(|entry| entry.2 != C64::ZERO);
            let width = present().map(|entry| offset(&entry)).fold(0, i64::max);
            let firm = present().filter(|e| offset(e) == width && e.2.norm() > FIRM * largest);
            if width > 0 && firm.count() + width as usize == shifted.size() {
                most = most.min(width as usize);
            }
        }
        most
    }

    /// The columns of (L M)†, so that U L M is the spectral projector of H.
    pub fn weighted(&self, left: &Block) -> Block {
        self.problem.pencil().weigh_all(Side::Left, left)
    }

    /// The error of the reduced matrix, in the units of H: L R for the residual R = A U − M U S, and
    /// what rounding each entry of A and M can add to that. Neither changes with the units of the
    /// equations or of the unknowns.
    pub fn noise(&self, left: &Block) -> f64 {
        if self.solved.is_some() {
            return self.hidden_error;
        }
        let (pencil, modes) = (self.problem.pencil(), &self.subspace);
        let residual = block::norm(pencil.reduction_error(modes, left).as_slice());
        // Where the entries vanish, the shift that the modes are followed with still brings rounding.
        let least = f64::EPSILON * (modes.shift() - modes.centre()).norm();
        self.size_in_frequency(
            residual + self.hidden_error + pencil.rounding(modes, left).max(least),
        )
    }

    /// The derivative of the reduced H along each coordinate: L (∂A U − ∂M U S).
    pub fn slopes(&self, left: &Block) -> Result<Vec<CMatrix>, LargeError> {
        match &*self.family {
            LargeFamily::Terms(terms) => {
                terms.slopes(&self.inputs, &self.problem.scaling, left, &self.subspace.basis)
            }
            // Smoothing makes the matrices differentiable, so differences do.
            LargeFamily::Grid(grid) if grid.lift.is_none() => {
                self.difference_quotients(&grid.widths, |point| self.change(left, point))
            }
            LargeFamily::Grid(grid) => {
                let centre =
                    C64::new(self.inputs[self.point.len()], self.inputs[self.point.len() + 1]);
                let here = Series::new(grid, &self.point, centre)?;
                self.difference_quotients(&grid.widths, |point| {
                    let there = Series::new(grid, point, centre)?;
                    Ok(self.in_frequency(here.change(&there, &self.subspace, left)))
                })
            }
            LargeFamily::Multipoles(multipoles) => {
                let solved = self.solved.as_ref().ok_or(LargeError::Foreign)?;
                self.difference_quotients(&multipoles.widths, |point| {
                    solved.change(multipoles, point)
                })
            }
        }
    }

    /// The central one along each coordinate, unless the family has a value on one side only.
    fn difference_quotients(
        &self,
        widths: &[f64],
        change: impl Fn(&[f64]) -> Result<CMatrix, LargeError>,
    ) -> Result<Vec<CMatrix>, LargeError> {
        let mut slopes = Vec::new();
        for (k, &width) in widths.iter().enumerate() {
            let step = (DIFFERENCE_STEP * local_scale(self.point[k], width)).max(f64::MIN_POSITIVE);
            let quotient = |step: f64| {
                let mut point = self.point.clone();
                point[k] += step;
                change(&point).map(|change| change.unscale(step))
            };
            slopes.push(match (quotient(step), quotient(-step)) {
                (Ok(ahead), Ok(behind)) => (ahead + behind).unscale(2.0),
                (ahead, behind) => ahead.or(behind)?,
            });
        }
        Ok(slopes)
    }

    /// The change of the reduced H at another point, to first order in the change of the matrices.
    fn change(&self, left: &Block, point: &[f64]) -> Result<CMatrix, LargeError> {
        let (here, there) = (&self.problem.given, self.family.pencil(point)?);
        let reduce = |after: &SparseMatrix, before: &SparseMatrix| {
            let difference = after.merged(before, |after, before| after - before);
            project(left, &*self.problem.scaling.apply(&difference), &self.subspace.basis)
        };
        let mut change = reduce(&there.matrix, &here.matrix);
        if let (Some(after), Some(before)) = (&there.mass, &here.mass) {
            change -= reduce(after, before) * &self.subspace.reduced;
        }
        Ok(self.in_frequency(change))
    }

    /// The size of dH for that of a dS.
    fn size_in_frequency(&self, size: f64) -> f64 {
        match self.family.grid() {
            Some(grid) => {
                size * grid.family.unit.per_wavenumber.powi(2) / (2.0 * self.eigenvalue.norm())
            }
            None => size,
        }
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

/// The change of a reduced H of this size for these moves of the coordinates, from its slopes.
pub fn first_order(size: usize, slopes: &[CMatrix], moves: &[f64]) -> CMatrix {
    let mut change = CMatrix::zeros(size, size);
    for (slope, &distance) in slopes.iter().zip(moves) {
        change += slope.scale(distance);
    }
    change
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
