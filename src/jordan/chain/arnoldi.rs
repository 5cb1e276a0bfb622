//! Shift-and-invert Arnoldi, a block at a time, with Krylov–Schur restarts (Stewart).
//!
//! It finds which modes are nearest the shift, in few solves. Beside a defective eigenvalue the
//! inverse is huge and its rounding errors stay in the result; refinement then removes them.

use super::ChainError;
use super::schur::Schur;
use super::subspace::Neighbour;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// K V = V H on the leading columns of an orthonormal V, where K = unit · (A − μM)⁻¹ M.
pub(super) struct Arnoldi {
    basis: Block,
    /// As many columns as K has been applied to, and as many rows as the basis has vectors.
    h: CMatrix,
    /// Of the square part of H, largest eigenvalues first.
    schur: Schur,
    wanted: usize,
    /// The size of an eigenvalue of A − μM, which keeps squares in range.
    unit: f64,
}

impl Arnoldi {
    pub fn new(start: Block, wanted: usize, unit: f64) -> Self {
        let empty = || CMatrix::zeros(0, 0);
        let schur = Schur { z: empty(), t: empty() };
        let mut arnoldi = Self { basis: Vec::new(), h: empty(), schur, wanted, unit };
        start.into_iter().for_each(|vector| drop(arnoldi.append(vector)));
        arnoldi.h = CMatrix::zeros(arnoldi.basis.len(), 0);
        arnoldi
    }

    /// Adds what is new in a vector to the basis, and returns the vector's coordinates.
    fn append(&mut self, mut vector: Vec<C64>) -> Vec<C64> {
        let mut coordinates = vec![C64::ZERO; self.basis.len()];
        let mut before = block::norm(&vector);
        for _ in 0..4 {
            let parts = block::project_out(&mut vector, &self.basis);
            block::add_scaled(&mut coordinates, C64::ONE, &parts);
            let after = block::norm(&vector);
            if !after.is_normal() || self.basis.len() == vector.len() {
                break;
            } else if after > 0.1 * before {
                block::scale(&mut vector, after.recip());
                self.basis.push(vector);
                coordinates.push(after.into());
                break;
            }
            before = after;
        }
        coordinates
    }

    /// Applies (A − μM)⁻¹ M, through `invert`, to the newest block.
    pub fn step(&mut self, invert: impl FnOnce(&[Vec<C64>]) -> Block) -> Result<(), ChainError> {
        let widest = 5 * (self.wanted + 1) + 15;
        if self.basis.len() > widest {
            self.restart(widest / 2);
        }
        let (done, width) = (self.h.ncols(), self.basis.len());
        let images = invert(&self.basis[done..]);
        let columns: Block = images.into_iter().map(|image| self.append(image)).collect();
        self.h.resize_mut(self.basis.len(), width, C64::ZERO);
        for (column, coordinates) in (done..).zip(columns) {
            (0..).zip(coordinates).for_each(|(row, z)| self.h[(row, column)] = z * self.unit);
        }
        self.schur = Schur::new(&self.h.rows(0, width).into_owned())?;
        self.schur.sort(&mut self.schur.t.diagonal().iter().map(|t| -t.norm()).collect::<Vec<_>>());
        Ok(())
    }

    /// B, with K V Z = V Z T + (the newest block) B.
    fn spill(&self, count: usize) -> CMatrix {
        self.h.rows_range(self.h.ncols()..) * self.schur.z.columns(0, count)
    }

    fn restart(&mut self, keep: usize) {
        let (spill, newest) = (self.spill(keep), self.basis.split_off(self.h.ncols()));
        block::transform(&mut self.basis, &self.schur.z.columns(0, keep).into_owned());
        self.basis.extend(newest);
        let entry = |r, c| if r < keep { self.schur.t[(r, c)] } else { spill[(r - keep, c)] };
        self.h = CMatrix::from_fn(self.basis.len(), keep, entry);
    }

    /// T⁻¹ = (S − μ) / unit on the wanted modes; None if there are not so many finite ones.
    fn inverse(&self) -> Option<CMatrix> {
        let count = Some(self.wanted).filter(|&count| count <= self.h.ncols())?;
        self.schur
            .t
            .view((0, 0), (count, count))
            .solve_upper_triangular(&CMatrix::identity(count, count))
    }

    /// For each of [`Self::vectors`], its residual over `unit`, but for rounding.
    pub fn residuals(&self) -> Option<Vec<f64>> {
        let inverse = self.inverse()?;
        let residuals = self.spill(self.wanted) * &inverse * &inverse;
        Some(residuals.column_iter().map(|column| column.norm()).collect())
    }

    /// The wanted eigenvalues, less the shift.
    pub fn offsets(&self) -> Vec<C64> {
        self.schur.t.diagonal().iter().take(self.wanted).map(|t| t.finv() * self.unit).collect()
    }

    /// K V Z T⁻¹: the Schur vectors after one more inverse iteration, which costs no solve.
    pub fn vectors(&self) -> Option<Block> {
        let (inverse, done) = (self.inverse()?, self.h.ncols());
        let tail = self.spill(self.wanted) * inverse;
        let entry = |r, c| if r < done { self.schur.z[(r, c)] } else { tail[(r - done, c)] };
        Some(block::product(&self.basis, &CMatrix::from_fn(self.basis.len(), self.wanted, entry)))
    }

    /// The next mode, unless the wanted ones are all the finite ones.
    pub fn neighbour(&self) -> Option<Neighbour> {
        let (next, done) = (self.wanted, self.h.ncols());
        (next < done).then_some(())?;
        let (t, error) = (self.schur.t[(next, next)], self.spill(next + 1).column(next).norm());
        let scale = self.unit / (t.norm_sqr() + error * error);
        let (offset, centre) = (t.conj() * scale, self.offsets().iter().sum::<C64>() / next as f64);
        let coupling =
            (self.inverse()? * self.schur.t.view((0, next), (next, 1))).norm() * offset.norm();
        let weights = self.schur.z.columns(next, 1).into_owned();
        let vector = block::product(&self.basis[..done], &weights).pop()?;
        let distance = (offset - centre).norm().hypot(error * scale);
        distance.is_finite().then_some(Neighbour { vector, distance, coupling })
    }
}
