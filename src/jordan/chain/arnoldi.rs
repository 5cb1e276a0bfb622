//! Shift-and-invert Arnoldi, a block at a time, with Krylov–Schur restarts (Stewart).
//!
//! It finds which modes are nearest the shift, in few solves. Beside a defective eigenvalue the
//! inverse is huge and its rounding errors stay in the result; refinement then removes them.
//!
//! The shift μ may have had to move from the value that was asked for. The modes are still chosen
//! by their distance from that value, and count as the nearest only once every eigenvalue that
//! could be nearer has been seen.

use super::ChainError;
use super::subspace::{Neighbour, Request, Subspace};
use crate::numeric::linalg::Schur;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// An eigenvalue has been seen when its residual is below this share of its distance from μ.
const SEEN: f64 = 1e-3;
/// Passes of Gram–Schmidt after which a vector holds nothing new.
const MAX_PASSES: usize = 4;
/// The fewest steps of [`within`], those after which it has seen all that is within reach, and the most.
const FEWEST_STEPS: usize = 6;
const THOROUGH_STEPS: usize = 20;
const MAX_STEPS: usize = 80;

/// The modes nearest the request's value, of an operator that `invert` applies as (A − μM)⁻¹ M, and how
/// many of the first have converged. Those beyond `reach` from μ do not count, and are left rough.
pub fn within(
    request: &Request,
    shift: C64,
    reach: f64,
    start: Block,
    invert: impl Fn(&[Vec<C64>]) -> Block,
) -> Result<(Subspace, usize), ChainError> {
    let unresolved = || ChainError::Unresolved { near: request.near };
    let (mut arnoldi, mut found) = (Arnoldi::new(start, request, shift, reach).after_a_survey(), 0);
    for step in 1..=MAX_STEPS {
        arnoldi.step(&invert).map_err(|_| unresolved())?;
        let Some(residuals) = arnoldi.residuals() else { continue };
        let is_inside = |k: usize| arnoldi.offset(k).norm() <= reach;
        let is_found = |&k: &usize| is_inside(k) && residuals[k] <= request.tolerance;
        found = (0..request.count).take_while(is_found).count();
        let needed = if found == request.count { FEWEST_STEPS } else { THOROUGH_STEPS };
        if step >= needed && !(found..request.count).any(is_inside) {
            break;
        }
    }
    let (basis, inverse) = arnoldi.vectors().zip(arnoldi.inverse()).ok_or_else(unresolved)?;
    let reduced = inverse.scale(reach) + CMatrix::identity(request.count, request.count) * shift;
    let noise = request.tolerance * reach;
    Ok((Subspace { basis, reduced, noise, next: arnoldi.neighbour(), near: request.near }, found))
}

/// K V = V H on the leading columns of an orthonormal V, where K = unit · (A − μM)⁻¹ M.
pub(super) struct Arnoldi {
    basis: Block,
    /// As many columns as K has been applied to, and as many rows as the basis has vectors.
    h: CMatrix,
    /// Of the square part of H, the nearest modes first.
    schur: Schur,
    wanted: usize,
    /// The size of an eigenvalue of A − μM, which keeps squares in range.
    unit: f64,
    /// μ, and the value that was asked for, as this side sees them.
    shift: C64,
    near: C64,
    /// How far μ had to move, blind to what it passed.
    blind_radius: f64,
}

impl Arnoldi {
    pub fn new(start: Block, request: &Request, shift: C64, unit: f64) -> Self {
        let empty = || CMatrix::zeros(0, 0);
        let mut arnoldi = Self {
            basis: Vec::new(),
            h: empty(),
            schur: Schur { z: empty(), t: empty() },
            wanted: request.count,
            unit,
            shift: request.side.of(shift),
            near: request.side.of(request.near),
            blind_radius: (shift - request.near).norm(),
        };
        start.into_iter().for_each(|vector| drop(arnoldi.append(vector)));
        arnoldi.h = CMatrix::zeros(arnoldi.basis.len(), 0);
        arnoldi
    }

    /// For a shift that was moved onto the modes that an earlier run had found to be the nearest.
    pub fn after_a_survey(self) -> Self {
        Self { blind_radius: 0.0, ..self }
    }

    /// Adds what is new in a vector to the basis, and returns the vector's coordinates.
    fn append(&mut self, mut vector: Vec<C64>) -> Vec<C64> {
        let mut coordinates = vec![C64::ZERO; self.basis.len()];
        let mut before = block::norm(&vector);
        for _ in 0..MAX_PASSES {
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
        let mut distances: Vec<f64> = (0..width).map(|k| self.distance(k)).collect();
        self.schur.sort(&mut distances);
        Ok(())
    }

    /// The eigenvalue at place k, less μ.
    fn offset(&self, k: usize) -> C64 {
        self.schur.t[(k, k)].finv() * self.unit
    }

    /// The residual of that Ritz pair of K, relative to its value.
    fn doubt(&self, k: usize) -> f64 {
        let spill = self.h.rows_range(self.h.ncols()..) * self.schur.eigenvector(k);
        spill.norm() / self.schur.t[(k, k)].norm()
    }

    /// How far that eigenvalue may be from the value asked for. Away from μ a Ritz value can be
    /// anywhere before it converges, so its doubt counts against it.
    fn distance(&self, k: usize) -> f64 {
        let offset = self.offset(k);
        let distance = match (self.shift - self.near).norm() {
            0.0 => offset.norm(),
            moved => {
                let doubt = (self.doubt(k) * offset.norm()).min(2.0 * moved);
                (offset + (self.shift - self.near)).norm() + doubt
            }
        };
        if distance.is_nan() { f64::INFINITY } else { distance }
    }

    /// Whether no eigenvalue that is still unseen could be nearer than the first `count`.
    pub fn has_seen_past(&self, count: usize) -> bool {
        if self.blind_radius == 0.0 {
            return true;
        }
        let from_near = |k: usize| (self.offset(k) + (self.shift - self.near)).norm();
        let reach = (0..count).map(from_near).fold(0.0, f64::max) + self.blind_radius;
        let is_unseen = |k: usize| self.offset(k).norm() < reach && self.doubt(k) > SEEN;
        !(count..self.h.ncols()).any(is_unseen)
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
        let count = self.wanted;
        if count > self.h.ncols() {
            return None;
        }
        let leading = self.schur.t.view((0, 0), (count, count));
        leading.solve_upper_triangular(&CMatrix::identity(count, count))
    }

    /// For each of [`Self::vectors`], its residual over `unit`, but for rounding.
    pub fn residuals(&self) -> Option<Vec<f64>> {
        let inverse = self.inverse()?;
        let residuals = self.spill(self.wanted) * &inverse * &inverse;
        Some(residuals.column_iter().map(|column| column.norm()).collect())
    }

    /// The mean of the first `count` eigenvalues.
    pub fn centre(&self, count: usize) -> C64 {
        self.shift + (0..count).map(|k| self.offset(k)).sum::<C64>() / count as f64
    }

    /// Whether the wanted modes lie together, well away from μ.
    pub fn is_distant(&self) -> bool {
        if self.wanted > self.h.ncols() {
            return false;
        }
        let centre = self.centre(self.wanted) - self.shift;
        (0..self.wanted).all(|k| (self.offset(k) - centre).norm() < centre.norm() / 2.0)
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
        if next >= done {
            return None;
        }
        let (t, error) = (self.schur.t[(next, next)], self.spill(next + 1).column(next).norm());
        let scale = self.unit / (t.norm_sqr() + error * error);
        let (offset, centre) = (t.conj() * scale, self.centre(next) - self.shift);
        let coupling =
            (self.inverse()? * self.schur.t.view((0, next), (next, 1))).norm() * offset.norm();
        let weights = self.schur.z.columns(next, 1).into_owned();
        let vector = block::product(&self.basis[..done], &weights).pop()?;
        let mut distance = (offset - centre).norm().hypot(error * scale);
        // A shift that had to move as far as a mode that feeds these shows that rounding joins them.
        if distance < coupling.min(2.0 * self.blind_radius) {
            distance = 0.0;
        }
        distance.is_finite().then_some(Neighbour { vector, distance, coupling })
    }
}
