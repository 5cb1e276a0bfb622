//! Algorithm 3, for a block of any size: the chain from the reduced matrix.
//!
//! The last Schur vector e generates the chain Nᵐ⁻¹e, …, N e, e, whose only fault is that Nᵐe is
//! O(ε) rather than zero. For m = 2 this is the paper's x ∝ u₁ + γu₂ and j ∝ u₂.

use super::subspace::{Pencil, Subspace};
use super::{Chain, ChainError, Verdict, Work};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix, linalg};

/// Nearly defective: the distance to a defective matrix is below this share of the coupling.
const NEARLY: f64 = 0.1;
/// A crossing: the coupling is below this share of the gap, or of the modes' own scale.
const UNCOUPLED: f64 = 1e-3;
/// Apart: the gap is this many times the modes' spread. Two neighbours on a larger ring give
/// less than 3.
const APART: f64 = 3.0;
/// Apart, too: the gap is at least this share of the coupling to the next mode.
const DETACHED: f64 = 1e-3;
/// A quantity is told from zero when it is this many times the subspace's noise.
const RESOLVED: f64 = 100.0;

/// The chain of a reduced matrix, in the subspace's basis.
pub struct Coordinates {
    pub columns: CMatrix,
    /// ‖E‖₂ for the E of rank one that makes N − E nilpotent with this chain.
    pub distance: f64,
}

/// The chain of a triangular N; None if it has none.
pub fn coordinates(n: &CMatrix) -> Option<Coordinates> {
    let scale = n.camax().max(f64::MIN_POSITIVE);
    let (order, n) = (n.nrows(), n.unscale(scale));
    let mut columns = CMatrix::identity(order, order);
    for k in (1..order).rev() {
        columns.set_column(k - 1, &(&n * columns.column(k)));
    }
    columns.unscale_mut(columns.column(0).norm());
    // Adding a multiple of the chain, shifted by k, to itself leaves it a chain.
    for k in 1..order {
        let overlap = columns.column(0).dotc(&columns.column(k));
        for j in (k..order).rev() {
            columns.set_column(j, &(columns.column(j) - columns.column(j - k) * overlap));
        }
    }
    let mut fault = &n * &columns;
    for k in 1..order {
        fault.set_column(k, &(fault.column(k) - columns.column(k - 1)));
    }
    let distance = linalg::norm2(&(fault * columns.clone().lu().try_inverse()?)).ok()? * scale;
    for k in 1..order {
        columns.column_mut(k).unscale_mut(scale.powi(k as i32));
    }
    columns.iter().all(|z| z.is_finite()).then_some(Coordinates { columns, distance })
}

/// Turns vectors together so that the largest entry of the first is real and positive.
pub fn fix_phase(vectors: &mut [Vec<C64>]) {
    let largest = vectors[0].iter().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
    let phase = largest.map_or(C64::ONE, |z| z.conj() / z.norm());
    vectors.iter_mut().flatten().for_each(|z| *z *= phase);
}

/// U C, with its phase fixed.
pub fn lift(basis: &Block, columns: &CMatrix) -> Block {
    let mut vectors = block::product(basis, columns);
    fix_phase(&mut vectors);
    vectors
}

/// Whether the rest of the spectrum is well away from the subspace's eigenvalues.
pub fn is_apart(subspace: &Subspace) -> bool {
    let spread = subspace.centred().diagonal().iter().fold(0.0, |m: f64, z| m.max(z.norm()));
    subspace.next.as_ref().is_none_or(|next| {
        next.distance
            > (APART * spread).max(DETACHED * next.coupling).max(RESOLVED * subspace.noise)
    })
}

/// The chain, without steps or work.
pub(super) fn chain(subspace: &Subspace, pencil: &dyn Pencil) -> Result<Chain, ChainError> {
    let (eigenvalue, n, order) = (subspace.centre(), subspace.centred(), subspace.basis.len());
    let singular = linalg::singular_values(&n)?;
    let coupling = singular[order.saturating_sub(2)];
    let coupled = order == 1 || coupling > RESOLVED * subspace.noise;
    let found = coordinates(&n).filter(|_| coupled);
    let distance = found.as_ref().map(|found| found.distance + subspace.noise);
    let gap = subspace.next.as_ref().map(|next| next.distance);
    let verdict = if order == 1 || distance.is_some_and(|distance| distance <= NEARLY * coupling) {
        if is_apart(subspace) { Verdict::Defective } else { Verdict::NotApart }
    } else if !coupled || coupling <= UNCOUPLED * singular[0].max(gap.unwrap_or(eigenvalue.norm()))
    {
        Verdict::Crossing
    } else if subspace
        .next
        .iter()
        .any(|next| next.distance <= DETACHED * next.coupling.max(coupling))
    {
        Verdict::NotApart
    } else {
        Verdict::NotDefective
    };
    let vectors = found.map_or_else(Vec::new, |found| lift(&subspace.basis, &found.columns));
    let mut previous = Vec::new();
    let residual = |vector: &Vec<C64>| {
        let weighted = pencil.weigh(Side::Right, vector);
        let mut residual = pencil.multiply(Side::Right, vector);
        block::add_scaled(&mut residual, -eigenvalue, &weighted);
        if !previous.is_empty() {
            block::add_scaled(&mut residual, -C64::ONE, &previous);
        }
        previous = weighted;
        block::norm(&residual)
    };
    let residuals = vectors.iter().map(residual).collect();
    let modes = subspace.reduced.diagonal().iter().copied().collect();
    let (steps, work) = (Vec::new(), Work::default());
    Ok(Chain {
        verdict,
        eigenvalue,
        vectors,
        residuals,
        distance,
        coupling,
        modes,
        gap,
        steps,
        work,
    })
}
