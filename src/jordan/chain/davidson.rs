//! The iteration shared by the paper's Algorithms 1 and 2.
//!
//! Inverse iteration is written as a correction: with R = A U − M U S, the step U ← U − (A − μM)⁻¹R
//! spans what (A − μM)⁻¹ M U does. Rounding errors are then relative to the residual, which is the
//! paper's iterative refinement, and the solves may be inexact. All columns advance together,
//! since one fixed shift cannot tell nearly equal eigenvalues apart, and slow corrections are kept
//! as a Krylov basis (block Davidson).

use super::ChainError;
use super::schur::Schur;
use super::subspace::{Corrector, Neighbour, Pencil, Request, Subspace};
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// A step that leaves less than this share of the residual needs no Krylov basis.
const FAST: f64 = 0.05;
/// A relative residual below this is accepted once it stops falling.
const STALLED_TOLERANCE: f64 = 1e-11;

/// Which modes to converge to, and for how long to try.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    /// Keep to the modes that the start already approximates, rather than seek the nearest.
    pub same_modes: bool,
    pub steps: usize,
    /// Give up unless the residual falls, on average, by this factor a step.
    pub rate: f64,
}

/// The search space V, with M V orthonormal.
struct Basis<'a> {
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

impl Basis<'_> {
    fn vectors(&self) -> &Block {
        if self.pencil.has_mass() { &self.vectors } else { &self.weighted }
    }

    /// Makes M x a unit vector orthogonal to Y, and returns x (given a mass matrix) and M x.
    fn orthogonalise(&self, mut x: Vec<C64>) -> Option<(Option<Vec<C64>>, Vec<C64>)> {
        let has_mass = self.pencil.has_mass();
        for _ in 0..4 {
            let mut y = match has_mass {
                true => self.pencil.weigh(self.request.side, &x),
                false => std::mem::take(&mut x),
            };
            let before = block::norm(&y);
            let parts = block::project_out(&mut y, &self.weighted);
            let after = Some(block::norm(&y)).filter(|length| length.is_normal())?;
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
    fn expand(&mut self, directions: Block, corrector: &dyn Corrector) -> bool {
        let (old, shift) = (self.weighted.len(), self.request.sided(self.request.near));
        for direction in directions {
            if self.weighted.len() == direction.len() {
                break;
            }
            let Some((x, y)) = self.orthogonalise(direction) else { continue };
            let vector = x.as_ref().unwrap_or(&y);
            if self.weighted.is_empty() {
                self.unit = (corrector.magnitude(vector) + shift.norm()).max(1e-290);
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

    /// The Schur form of the projection, with the nearest modes first by ‖(A − μM) v‖.
    /// Ranking by Ritz values alone would favour the spurious ones that mixtures of modes on
    /// opposite sides of the shift have. With `same_modes`, those in the leading vectors come first.
    fn rank(&self, same_modes: bool) -> Result<Schur, ChainError> {
        let mut schur = Schur::new(&self.projected)?;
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
    fn restart(&mut self, schur: &mut Schur, keep: usize) {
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
struct Ritz {
    /// Empty without a mass matrix.
    vectors: Block,
    weighted: Block,
    /// The Schur form of (A − μM) / unit on them.
    t: CMatrix,
    residuals: Block,
    lengths: Vec<f64>,
}

impl Ritz {
    fn new(basis: &Basis, schur: &Schur, count: usize) -> Self {
        let z = schur.z.columns(0, count).into_owned();
        let t = schur.t.view((0, 0), (count, count)).into_owned();
        let weighted = block::product(&basis.weighted, &z);
        let mut residuals = block::product(&basis.images, &z);
        block::add_product(&mut residuals, &weighted, &-&t);
        let has_mass = basis.pencil.has_mass();
        let vectors = if has_mass { block::product(basis.vectors(), &z) } else { Vec::new() };
        let lengths = residuals.iter().map(|r| block::norm(r)).collect();
        Self { vectors, weighted, t, residuals, lengths }
    }

    fn vectors(&self) -> &Block {
        if self.vectors.is_empty() { &self.weighted } else { &self.vectors }
    }

    fn into_subspace(self, request: &Request, unit: f64, noise: f64) -> Subspace {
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
            let mut transposed = (&r * reduced).transpose();
            r.tr_solve_upper_triangular_mut(&mut transposed);
            reduced = transposed.transpose();
        }
        let shift = CMatrix::identity(count, count) * request.sided(request.near);
        Subspace { basis, reduced: reduced.scale(unit) + shift, noise, next }
    }
}

/// Improves `start` until the modes nearest the request's shift have converged. A vector
/// more than the modes wanted becomes the subspace's neighbour.
pub(super) fn iterate(
    pencil: &dyn Pencil,
    corrector: &mut dyn Corrector,
    request: &Request,
    start: Block,
    plan: Plan,
) -> Result<Subspace, ChainError> {
    let (count, shift) = (request.count, request.sided(request.near));
    let (vectors, weighted, images) = Default::default();
    let (projected, gram) = (CMatrix::zeros(0, 0), CMatrix::zeros(0, 0));
    let mut basis =
        Basis { pencil, request, vectors, weighted, images, unit: 1.0, projected, gram };
    let block_size = start.len();
    basis.expand(start, corrector);
    if basis.weighted.len() < count {
        return Err(ChainError::Singular);
    }
    let (mut history, widest) = (Vec::<f64>::new(), 3 * (count + 1) + 15);
    loop {
        let (step, width) = (history.len(), basis.weighted.len());
        let followed = width.min(block_size);
        let mut schur = basis.rank(plan.same_modes)?;
        if step >= 2 && history[step - 1] < FAST * history[step - 2] && width > 2 * followed {
            basis.restart(&mut schur, followed);
        } else if width + followed > widest {
            basis.restart(&mut schur, widest / 2);
        }
        let mut ritz = Ritz::new(&basis, &schur, followed);
        let magnitudes = ritz.vectors()[..count].iter().map(|x| corrector.magnitude(x));
        let scale = (magnitudes.fold(0.0, f64::max) + shift.norm()).max(1e-290);
        let absolute = ritz.lengths[..count].iter().fold(0.0, |sum: f64, r| sum.hypot(*r));
        let residual = absolute * basis.unit / scale;
        if !residual.is_finite() {
            return Err(ChainError::NotFinite);
        }
        history.push(residual);
        let stalled = step >= 4 && residual > 0.5 * history[step - 4];
        let converged = residual <= request.tolerance || (stalled && residual < STALLED_TOLERANCE);
        let slow = step > 0 && residual > history[0] * plan.rate.powi(step as i32);
        let exhausted = slow || step >= plan.steps;
        let mut grew = false;
        if !converged && !exhausted {
            let mut residuals = std::mem::take(&mut ritz.residuals);
            // A Ritz value is trusted once its residual is well below its distance from the shift.
            let estimate = |k: usize| match ritz.lengths[k] < 0.01 * ritz.t[(k, k)].norm() {
                true => shift + ritz.t[(k, k)] * basis.unit,
                false => shift,
            };
            let shifts: Vec<C64> = (0..residuals.len()).map(estimate).collect();
            corrector.correct(&ritz.weighted, &shifts, &mut residuals);
            grew = basis.expand(residuals, corrector);
        }
        if !grew {
            let subspace =
                ritz.into_subspace(request, basis.unit, (residual + f64::EPSILON) * scale);
            let done = converged || (!exhausted && residual < STALLED_TOLERANCE);
            return done.then_some(subspace).ok_or(ChainError::NotConverged { residual });
        }
    }
}
