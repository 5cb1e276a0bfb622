//! The invariant subspace of the modes nearest a shift, and what finding it asks of a solver.

use super::{ChainError, MAX_ORDER};
use crate::numeric::linalg::{self, Schur};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix};

/// The residual at which a subspace is final, relative to ‖ |A| |U| ‖.
pub const TOLERANCE: f64 = 1e-14;
/// The same for a left subspace, which only enters derivatives.
pub const LEFT_TOLERANCE: f64 = 1e-12;
/// A quantity is told from zero when it is this many times the subspace's noise.
const RESOLVED: f64 = 100.0;

/// Asks the allocator for so many vectors at once, since running out midway would abort.
pub(super) fn check_memory(size: usize, vectors: usize) -> Result<(), ChainError> {
    let mut probe = Vec::<C64>::new();
    probe.try_reserve_exact(size.saturating_mul(vectors)).or(Err(ChainError::TooLarge))?;
    std::hint::black_box(&probe);
    Ok(())
}

/// Which modes to find.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub near: C64,
    pub count: usize,
    /// Relative to ‖ |A| |U| ‖.
    pub tolerance: f64,
    pub side: Side,
    /// Whether the nearest few will do, should the others not converge.
    pub partial: bool,
}

impl Request {
    pub fn new(near: C64, count: usize) -> Self {
        Self { near, count, tolerance: TOLERANCE, side: Side::Right, partial: false }
    }

    /// Refuses a request that does not fit a matrix of this size, or the memory.
    pub fn check(&self, size: usize) -> Result<(), ChainError> {
        let largest = size.min(MAX_ORDER);
        if !(1..=largest).contains(&self.count) {
            return Err(ChainError::Order { order: self.count, largest });
        }
        check_memory(size, 7 * self.count + 30)?;
        if self.near.is_finite() { Ok(()) } else { Err(ChainError::NotFinite) }
    }

    /// The given vectors, filled up with random ones to one more than the modes wanted: the spare
    /// one finds the next mode, and so the gap.
    pub(super) fn start(&self, size: usize, mut given: Block) -> Block {
        let rng = &mut fastrand::Rng::with_seed(self.count as u64);
        given.resize_with(size.min(self.count + 1), || block::random(size, rng));
        given
    }
}

/// A U = M U S, with orthonormal U and upper triangular S: the first column is an eigenvector.
#[derive(Clone, Debug)]
pub struct Subspace {
    pub basis: Block,
    pub reduced: CMatrix,
    /// How far S may be from its true value through the residual and rounding, before the
    /// subspace's conditioning.
    pub noise: f64,
    pub next: Option<Neighbour>,
    /// What its modes are the nearest to.
    pub near: C64,
}

/// The rough estimate of the nearest mode outside a subspace.
#[derive(Clone, Debug)]
pub struct Neighbour {
    pub vector: Vec<C64>,
    /// From the subspace's mean eigenvalue.
    pub distance: f64,
    /// How strongly it feeds the subspace.
    pub coupling: f64,
}

impl Subspace {
    /// λ, the mean eigenvalue, which unlike each one of them is well conditioned.
    pub fn centre(&self) -> C64 {
        self.reduced.trace() / self.basis.len() as f64
    }

    /// N = S − λ.
    pub fn centred(&self) -> CMatrix {
        let order = self.basis.len();
        &self.reduced - CMatrix::identity(order, order) * self.centre()
    }

    /// How far the furthest mode is from the mean.
    pub fn spread(&self) -> f64 {
        self.centred().diagonal().iter().fold(0.0, |most, z| z.norm().max(most))
    }

    /// The least distance between eigenvalues that is told from zero.
    pub(super) fn resolution(&self) -> f64 {
        RESOLVED * self.noise
    }

    /// Whether a subspace of the adjoint problem belongs to the same eigenvalues.
    pub(super) fn has_modes_of(&self, left: &Self) -> bool {
        let gap = self.next.as_ref().map_or(f64::INFINITY, |next| next.distance);
        let offset = (left.centre().conj() - self.centre()).norm();
        // Changing one mode for the next moves the mean by about the gap over their number.
        let allowed = gap.max(self.spread()) / (4 * self.basis.len()) as f64;
        offset <= allowed + self.resolution() + left.resolution()
    }

    /// A shift for a neighbouring pencil: close to the modes, but far enough from a defective
    /// eigenvalue that solves keep some digits.
    pub fn shift(&self) -> C64 {
        let reach = self.next.as_ref().map_or_else(|| self.centred().camax(), |next| next.distance);
        let share = 1e-6f64.powf(1.0 / self.basis.len() as f64).clamp(0.01, 0.3);
        self.centre() + C64::I * (share * reach)
    }

    /// The eigenvalues with their unit eigenvectors.
    pub fn modes(&self) -> impl Iterator<Item = (C64, Vec<C64>)> {
        let order = self.basis.len();
        let schur = Schur { z: CMatrix::identity(order, order), t: self.reduced.clone() };
        (0..order).map(move |k| {
            let weights = CMatrix::from_column_slice(order, 1, schur.eigenvector(k).as_slice());
            (self.reduced[(k, k)], block::product(&self.basis, &weights).swap_remove(0))
        })
    }

    /// Where to start on a neighbouring matrix.
    pub(super) fn warm_start(&self) -> Block {
        self.basis.iter().chain(self.next.as_ref().map(|next| &next.vector)).cloned().collect()
    }

    /// Recombines a basis of the left subspace into the columns of L†, with L M U = 1.
    pub(super) fn dual(&self, mut left: Block, pencil: &dyn Pencil) -> Result<Block, ChainError> {
        let weighted = pencil.weigh_all(Side::Right, &self.basis);
        let inverse = linalg::inverse(&block::inner(&weighted, &left));
        let inverse = inverse.or(Err(ChainError::Unresolved { near: self.centre() }))?;
        block::transform(&mut left, &inverse);
        Ok(left)
    }
}

/// The products of A x = λ M x.
pub trait Pencil {
    fn multiply(&self, side: Side, x: &[C64]) -> Vec<C64>;

    fn has_mass(&self) -> bool;

    /// M x, which is x without a mass matrix.
    fn weigh(&self, side: Side, x: &[C64]) -> Vec<C64>;

    /// The same for each column.
    fn weigh_all(&self, side: Side, columns: &[Vec<C64>]) -> Block {
        columns.iter().map(|x| self.weigh(side, x)).collect()
    }

    /// b − (A − μM) x.
    fn residual(&self, side: Side, shift: C64, x: &[C64], b: &[C64]) -> Vec<C64> {
        let mut residual = b.to_vec();
        block::add_scaled(&mut residual, -C64::ONE, &self.multiply(side, x));
        block::add_scaled(&mut residual, shift, &self.weigh(side, x));
        residual
    }
}

/// An approximate inverse of A − μM.
pub(super) trait Corrector {
    /// ‖ |A| |x| ‖, the scale of rounding errors in A x.
    fn magnitude(&self, x: &[C64]) -> f64;

    /// Prepares to solve at the request's shift, or at the closest that leaves some digits in the
    /// solves for M times `probes`. It returns that shift.
    fn aim(&mut self, request: &Request, probes: &[Vec<C64>]) -> Result<C64, ChainError>;

    /// Replaces each residual by the direction that removes it. `known` is an orthonormal basis
    /// of M U, and `shifts` holds the best estimate of each residual's eigenvalue.
    fn correct(&mut self, known: &[Vec<C64>], shifts: &[C64], residuals: &mut Block);
}
