//! Algorithm 3, for a block of any size: the chain from the reduced matrix.
//!
//! The last Schur vector e generates the chain Nᵐ⁻¹e, …, N e, e, whose only fault is that Nᵐe is
//! O(ε) rather than zero. For m = 2 this is the paper's x ∝ u₁ + γu₂ and j ∝ u₂.

use super::subspace::{Neighbour, Pencil, Subspace};
use super::{Chain, ChainError, Verdict, Work};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix, linalg};

/// Nearly defective: the distance to a defective matrix is below this share of the coupling.
const NEARLY: f64 = 0.1;
/// A crossing: the coupling is below this share of the gap, or of the modes' own scale.
const UNCOUPLED: f64 = 1e-3;
/// Apart: the gap is this many times the modes' spread. Two neighbours on a larger ring give
/// less than 3.
pub const APART: f64 = 3.0;
/// Apart, too: the gap is at least this share of the coupling to the next mode.
const DETACHED: f64 = 1e-3;
/// Modes that only lopsided units make parallel are distinct, unless their spread over the gap, to
/// the power of their number, is below this.
const CLUSTERED: f64 = 1e-2;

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
    normalise(&mut columns);
    let mut fault = &n * &columns;
    for k in 1..order {
        fault.set_column(k, &(fault.column(k) - columns.column(k - 1)));
    }
    let distance = linalg::norm2(&(fault * linalg::inverse(&columns).ok()?)).ok()? * scale;
    for k in 1..order {
        columns.column_mut(k).unscale_mut(scale.powi(k as i32));
    }
    columns.iter().all(|z| z.is_finite()).then_some(Coordinates { columns, distance })
}

/// Makes the eigenvector, a chain's first column, a unit vector to which the others are orthogonal.
pub fn normalise(chain: &mut CMatrix) {
    normalise_rows(chain, chain.nrows());
}

/// The same in the inner product of the first rows.
fn normalise_rows(chain: &mut CMatrix, rows: usize) {
    chain.unscale_mut(chain.column(0).rows(0, rows).norm());
    // Adding a multiple of the chain, shifted by k, to itself leaves it a chain.
    for k in 1..chain.ncols() {
        let overlap = chain.column(0).rows(0, rows).dotc(&chain.column(k).rows(0, rows));
        for j in (k..chain.ncols()).rev() {
            chain.set_column(j, &(chain.column(j) - chain.column(j - k) * overlap));
        }
    }
}

/// Normalises a chain, and fixes its phase, by its first entries alone.
pub fn normalise_on(vectors: &mut Block, entries: usize) {
    let mut chain = block::to_matrix(vectors);
    normalise_rows(&mut chain, entries);
    let phase = phase_of(&chain.as_slice()[..entries]);
    *vectors =
        (chain * phase).column_iter().map(|column| column.iter().copied().collect()).collect();
}

/// What makes the largest entry real and positive.
fn phase_of(vector: &[C64]) -> C64 {
    let largest = vector.iter().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
    largest.map_or(C64::ONE, |z| z.conj() / z.norm())
}

/// Turns vectors together so that the largest entry of the first is real and positive.
pub fn fix_phase(vectors: &mut [Vec<C64>]) {
    let phase = phase_of(&vectors[0]);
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
    subspace.next.as_ref().is_none_or(|next| {
        let crowding = (APART * subspace.spread()).max(DETACHED * next.coupling);
        next.distance > crowding.max(subspace.resolution())
    })
}

/// How near a subspace is to one Jordan block, in its own norm.
struct Defect {
    /// The largest singular value of N, and the smallest but one.
    size: f64,
    coupling: f64,
    /// None if the modes are not coupled.
    chain: Option<Coordinates>,
}

impl Defect {
    /// A coupling up to `resolution` counts as none.
    fn of(subspace: &Subspace, resolution: f64) -> Result<Self, ChainError> {
        let (n, order) = (subspace.centred(), subspace.basis.len());
        let singular = linalg::singular_values(&n)?;
        let coupling = singular[order.saturating_sub(2)];
        let mut chain = if order == 1 || coupling > resolution { coordinates(&n) } else { None };
        if let Some(chain) = &mut chain {
            chain.distance += subspace.noise;
        }
        Ok(Self { size: singular[0], coupling, chain })
    }

    fn is_slight(&self) -> bool {
        let slight = |chain: &Coordinates| {
            chain.columns.ncols() == 1 || chain.distance <= NEARLY * self.coupling
        };
        self.chain.as_ref().is_some_and(slight)
    }
}

/// `defect` is that of the balanced `modes`, and `as_given` the same in the matrix's own units.
fn verdict(modes: &Subspace, defect: &Defect, as_given: &Defect) -> Verdict {
    let gap = modes.next.as_ref().map(|next| next.distance);
    let order = modes.basis.len() as i32;
    let clustered = gap.is_none_or(|gap| (modes.spread() / gap).powi(order) <= CLUSTERED);
    if defect.is_slight() || (as_given.is_slight() && clustered) {
        return if is_apart(modes) { Verdict::Defective } else { Verdict::NotApart };
    }
    let reference = defect.size.max(gap.unwrap_or(modes.centre().norm()));
    let attached =
        |next: &Neighbour| next.distance <= DETACHED * next.coupling.max(defect.coupling);
    if defect.coupling <= modes.resolution().max(UNCOUPLED * reference) {
        Verdict::Crossing
    } else if modes.next.as_ref().is_some_and(attached) {
        Verdict::NotApart
    } else {
        Verdict::NotDefective
    }
}

/// Whether the noise alone could spread one block of m modes this far. It changes det N by up to
/// itself times the m − 1 largest singular values, and the modes by the m-th root of that.
fn rounding_explains_spread(modes: &Subspace) -> Result<bool, ChainError> {
    let singular = linalg::singular_values(&modes.centred())?;
    let log_adjugate: f64 = singular.iter().rev().skip(1).map(|value| value.ln()).sum();
    Ok(singular.len() as f64 * modes.spread().ln() <= modes.resolution().ln() + log_adjugate)
}

/// ‖(A − λM) jₖ − M jₖ₋₁‖ for each vector.
fn residuals(pencil: &dyn Pencil, eigenvalue: C64, vectors: &Block) -> Vec<f64> {
    let (mut lengths, mut previous) = (Vec::new(), None::<Vec<C64>>);
    for vector in vectors {
        let weighted = pencil.weigh(Side::Right, vector);
        let mut residual = pencil.multiply(Side::Right, vector);
        block::add_scaled(&mut residual, -eigenvalue, &weighted);
        if let Some(previous) = previous.replace(weighted) {
            block::add_scaled(&mut residual, -C64::ONE, &previous);
        }
        lengths.push(block::norm(&residual));
    }
    lengths
}

/// The chain, without steps or work. If `modes` are those of a balanced pencil, `restored` holds
/// them in the units of the given one.
pub(super) fn chain(
    modes: &Subspace,
    restored: Option<&Subspace>,
    given: &dyn Pencil,
) -> Result<Chain, ChainError> {
    let defect = Defect::of(modes, modes.resolution())?;
    // Balanced modes show best whether there is a coupling at all.
    let resolution = if defect.chain.is_some() { 0.0 } else { f64::INFINITY };
    let restored_defect = restored.map(|modes| Defect::of(modes, resolution)).transpose()?;
    let as_given = restored_defect.as_ref().unwrap_or(&defect);
    let vectors = match &as_given.chain {
        Some(chain) => lift(&restored.unwrap_or(modes).basis, &chain.columns),
        None => Vec::new(),
    };
    let verdict = verdict(modes, &defect, as_given);
    let is_unresolved = match verdict {
        Verdict::Defective => vectors.is_empty(),
        Verdict::NotDefective => rounding_explains_spread(modes)?,
        _ => false,
    };
    if is_unresolved {
        return Err(ChainError::Unresolved { near: modes.centre() });
    }
    Ok(Chain {
        verdict,
        eigenvalue: modes.centre(),
        residuals: residuals(given, modes.centre(), &vectors),
        vectors,
        distance: as_given.chain.as_ref().map(|chain| chain.distance),
        coupling: as_given.coupling,
        modes: modes.reduced.diagonal().iter().copied().collect(),
        gap: modes.next.as_ref().map(|next| next.distance),
        steps: Vec::new(),
        work: Work::default(),
    })
}
