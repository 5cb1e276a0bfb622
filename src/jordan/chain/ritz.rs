//! The pencil projected onto a search space (Rayleigh–Ritz), and the Schur vectors that it gives.

use super::ChainError;
use super::restore::similar;
use super::subspace::{Corrector, Neighbour, Pencil, Request, Subspace};
use crate::numeric::linalg::Schur;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// The least size of a matrix, which keeps quotients finite.
const TINY: f64 = 1e-290;
/// Passes of Gram–Schmidt after which a vector holds nothing new.
const MAX_PASSES: usize = 4;

/// The search space V, with M V orthonormal.
pub(super) struct Basis<'a> {
    pencil: &'a dyn Pencil,
    request: &'a Request,
    /// V; left empty without a mass matrix, when it equals `weighted`.
    vectors: Block,
    /// Y = M V.
    weighted: Block,
    /// W = (A − μM) V / unit.
    images: Block,
    /// Keeps squares in range.
    unit: f64,
    /// Y†W.
    projected: CMatrix,
    /// W†W.
    gram: CMatrix,
}

impl<'a> Basis<'a> {
    /// The span of `start`, which must hold at least as many directions as there are modes to find.
    pub fn new(
        pencil: &'a dyn Pencil,
        request: &'a Request,
        start: Block,
        corrector: &dyn Corrector,
    ) -> Result<Self, ChainError> {
        let (vectors, weighted, images) = Default::default();
        let (projected, gram) = (CMatrix::zeros(0, 0), CMatrix::zeros(0, 0));
        let mut basis =
            Self { pencil, request, vectors, weighted, images, unit: 1.0, projected, gram };
        basis.expand(start, corrector);
        if basis.width() < request.count { Err(ChainError::Singular) } else { Ok(basis) }
    }

    pub fn width(&self) -> usize {
        self.weighted.len()
    }

    /// Makes M x a unit vector orthogonal to Y, and returns x (given a mass matrix) and M x.
    fn orthogonalise(&self, mut x: Vec<C64>) -> Option<(Option<Vec<C64>>, Vec<C64>)> {
        let has_mass = self.pencil.has_mass();
        for _ in 0..MAX_PASSES {
            let mut y = match has_mass {
                true => self.pencil.weigh(self.request.side, &x),
                false => std::mem::take(&mut x),
            };
            let before = block::norm(&y);
            let parts = block::project_out(&mut y, &self.weighted);
            let after = block::norm(&y);
            if !after.is_normal() {
                return None;
            }
            for (part, v) in parts.iter().zip(&self.vectors) {
                block::add_scaled(&mut x, -part, v);
            }
            if after > 0.1 * before {
                block::scale(&mut x, after.recip());
                block::scale(&mut y, after.recip());
                return Some((has_mass.then_some(x), y));
            }
            if !has_mass {
                x = y;
            }
        }
        None
    }

    /// Adds what is new in the directions, and says whether anything was.
    pub fn expand(&mut self, directions: Block, corrector: &dyn Corrector) -> bool {
        let (old, shift) = (self.weighted.len(), self.request.side.of(self.request.near));
        for direction in directions {
            if self.weighted.len() == direction.len() {
                break;
            }
            let Some((x, y)) = self.orthogonalise(direction) else { continue };
            let vector = x.as_ref().unwrap_or(&y);
            if self.weighted.is_empty() {
                self.unit = (corrector.magnitude(vector) + shift.norm()).max(TINY);
            }
            let mut image = self.pencil.multiply(self.request.side, vector);
            block::add_scaled(&mut image, -shift, &y);
            block::scale(&mut image, self.unit.recip());
            self.images.push(image);
            self.vectors.extend(x);
            self.weighted.push(y);
        }
        let (new, (w_old, w_new)) = (self.weighted.len(), self.images.split_at(old));
        let columns = block::inner(&self.weighted, w_new);
        let rows = block::inner(&self.weighted[old..], w_old);
        let gram = block::inner(&self.images, w_new);
        let grown = |before: &CMatrix, columns: &CMatrix, rows: &CMatrix| {
            CMatrix::from_fn(new, new, |r, c| match (r < old, c < old) {
                (true, true) => before[(r, c)],
                (false, true) => rows[(r - old, c)],
                (_, false) => columns[(r, c - old)],
            })
        };
        self.projected = grown(&self.projected, &columns, &rows);
        self.gram = grown(&self.gram, &gram, &gram.adjoint());
        new > old
    }

    pub fn schur(&self) -> Result<Schur, ChainError> {
        Ok(Schur::new(&self.projected)?)
    }

    /// The Schur form of the projection, with the nearest modes first by ‖(A − μM) v‖.
    /// Ranking by Ritz values alone would favour the spurious ones that mixtures of modes on
    /// opposite sides of the shift have. With `same_modes`, those in the leading vectors come first.
    pub fn rank(&self, same_modes: bool) -> Result<Schur, ChainError> {
        let mut schur = self.schur()?;
        let distance = |k| {
            let z = schur.eigenvector(k);
            if same_modes {
                return z.rows_range(self.request.count..).norm();
            }
            z.dotc(&(&self.gram * &z)).re.max(schur.t[(k, k)].norm_sqr()).sqrt()
        };
        let mut distances: Vec<f64> = (0..self.weighted.len()).map(distance).collect();
        schur.sort(&mut distances);
        Ok(schur)
    }

    /// Keeps the leading Schur vectors.
    pub fn restart(&mut self, schur: &mut Schur, keep: usize) {
        let z = schur.z.columns(0, keep).into_owned();
        for part in [&mut self.vectors, &mut self.weighted, &mut self.images] {
            block::transform(part, &z);
        }
        self.gram = z.adjoint() * &self.gram * &z;
        self.projected = schur.t.view((0, 0), (keep, keep)).into_owned();
        *schur = Schur { z: CMatrix::identity(keep, keep), t: self.projected.clone() };
    }
}

/// The leading Schur vectors of a basis.
pub(super) struct Ritz {
    /// Empty without a mass matrix.
    vectors: Block,
    pub weighted: Block,
    /// The Schur form of (A − μM) / unit on them, and the residuals in the same unit.
    pub t: CMatrix,
    pub residuals: Block,
    pub lengths: Vec<f64>,
    pub unit: f64,
    /// ‖ |A| |U| ‖ for the wanted modes, and their residual relative to that.
    scale: f64,
    pub residual: f64,
}

impl Ritz {
    pub fn new(
        basis: &Basis,
        schur: &Schur,
        count: usize,
        corrector: &dyn Corrector,
    ) -> Result<Self, ChainError> {
        let z = schur.z.columns(0, count).into_owned();
        let t = schur.t.view((0, 0), (count, count)).into_owned();
        let weighted = block::product(&basis.weighted, &z);
        let mut residuals = block::product(&basis.images, &z);
        block::add_product(&mut residuals, &weighted, &-&t);
        let has_mass = basis.pencil.has_mass();
        let vectors = if has_mass { block::product(&basis.vectors, &z) } else { Vec::new() };
        let lengths: Vec<f64> = residuals.iter().map(|r| block::norm(r)).collect();

        let (wanted, unit) = (basis.request.count, basis.unit);
        let modes = if has_mass { &vectors[..wanted] } else { &weighted[..wanted] };
        let magnitude = modes.iter().map(|x| corrector.magnitude(x)).fold(0.0, f64::max);
        let scale = (magnitude + basis.request.near.norm()).max(TINY);
        let residual =
            lengths[..wanted].iter().fold(0.0, |sum: f64, r| sum.hypot(*r)) * unit / scale;
        if !residual.is_finite() {
            return Err(ChainError::NotFinite);
        }
        Ok(Self { vectors, weighted, t, residuals, lengths, unit, scale, residual })
    }

    pub fn vectors(&self) -> &Block {
        if self.vectors.is_empty() { &self.weighted } else { &self.vectors }
    }

    /// A vector more than the modes wanted becomes the subspace's neighbour.
    pub fn into_subspace(self, request: &Request) -> Result<Subspace, ChainError> {
        let (unit, noise) = (self.unit, (self.residual + f64::EPSILON) * self.scale);
        let (count, has_mass) = (request.count, !self.vectors.is_empty());
        let mut basis = if has_mass { self.vectors } else { self.weighted };
        let mut reduced = self.t.view((0, 0), (count, count)).into_owned();
        let centre = reduced.trace() / count as f64;
        let next = basis.split_off(count).pop().map(|vector| Neighbour {
            vector,
            distance: (self.t[(count, count)] - centre).norm().hypot(self.lengths[count]) * unit,
            coupling: self.t.view((0, count), (count, 1)).norm() * unit,
        });
        if has_mass {
            // V = U R, so S becomes R S R⁻¹, which is still triangular.
            let r = block::orthonormalise(&mut basis);
            reduced = similar(&r, &reduced).ok_or(ChainError::NotFinite)?;
        }
        let shift = CMatrix::identity(count, count) * request.side.of(request.near);
        Ok(Subspace {
            basis,
            reduced: reduced.scale(unit) + shift,
            noise,
            next,
            near: request.near,
        })
    }
}
