//! The classifier for rounded matrices: the most degenerate structure within a tolerance.
//!
//! Clusters of computed eigenvalues propose a multiple eigenvalue, the staircase reduction
//! (Kublanovskaya; Kågström and Ruhe) proposes its blocks, and Gauss–Newton on the staircase
//! equations (Zeng and Li, arXiv:2103.02086) moves to the nearest matrix that has them. A proposal
//! stands only if the distance to that matrix, measured directly, is within the tolerance. So what
//! is reported is always there; the search for it is a heuristic.

mod basis;
mod clusters;
mod form;
mod refine;

pub use basis::jordan_basis;
use clusters::Candidate;
pub use form::Form;

use super::Partition;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// The staircase magnifies errors from step to step. Singular values up to this many tolerances
/// may still vanish on refinement.
const MAGNIFICATION: f64 = 1e7;
/// The same for the first step, where only the eigenvalue is uncertain.
const FIRST_MAGNIFICATION: f64 = 1e4;
/// The magnification that is allowed for however large the tolerance is.
const LEAST_MAGNIFICATION: f64 = 20.0;
/// A singular value above the tolerance is dropped only if the next is this many times larger.
const GAP: f64 = 3.0;
/// A real or imaginary part below this, relative to the centred matrix's norm, is reported as zero.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// The most thresholds that are tried on one cluster.
const MAX_THRESHOLDS: usize = 14;
/// The most work, in nanoseconds of one core as the steps estimate them, for a search that the user
/// asked for, and for one that only looks beside an exact verdict.
pub const FULL_SEARCH: f64 = 2e10;
pub const SIDE_SEARCH: f64 = 3e9;
/// The work of proposing clusters, for each unit of n³.
const EIGENPROBLEM_COST: f64 = 30.0;

/// One rank decision, relative to the matrix's Frobenius norm.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RankGap {
    /// The size of what was taken to be zero.
    pub dropped: f64,
    /// The smallest singular value that was kept, if any was.
    pub kept: Option<f64>,
}

/// An eigenvalue of the nearby matrix.
#[derive(Clone, Debug)]
pub struct Found {
    pub value: C64,
    pub partition: Partition,
    /// One for each power of A − λ; none for a simple eigenvalue.
    pub gaps: Vec<RankGap>,
}

/// The Jordan structure of a matrix near the one given.
#[derive(Clone, Debug)]
pub struct Structure {
    pub eigenvalues: Vec<Found>,
    /// The distance to that matrix, relative to the Frobenius norm.
    pub backward_error: f64,
    /// Whether a limit of work ended the search, or kept a proposal from being refined.
    pub cut_short: bool,
}

/// A = mean + scale × matrix, with a matrix of trace 0 and norm at most 1.
struct Centred {
    matrix: CMatrix,
    mean: C64,
    scale: f64,
    /// scale / ‖A‖.
    share: f64,
}

impl Centred {
    fn new(a: &CMatrix) -> Self {
        let outer = linalg::unit(a.as_slice());
        let mut matrix = a.unscale(outer);
        let (norm, mean) = (matrix.norm(), matrix.trace() / a.nrows() as f64);
        matrix.set_diagonal(&matrix.diagonal().add_scalar(-mean));
        let inner = linalg::unit(matrix.as_slice());
        matrix.unscale_mut(inner);
        let rest = matrix.norm().max(1.0);
        let share = if norm > 0.0 { inner * rest / norm } else { 1.0 };
        Self {
            matrix: matrix.unscale(rest),
            mean: mean * outer,
            scale: outer * inner * rest,
            share,
        }
    }
}

/// The work that may still be done, and whether a limit was met.
struct Budget {
    left: f64,
    cut_short: bool,
}

impl Budget {
    fn new(left: f64) -> Self {
        Self { left, cut_short: false }
    }

    fn allows(&mut self, work: f64) -> bool {
        let allowed = work <= self.left;
        self.left -= if allowed { work } else { 0.0 };
        self.cut_short |= !allowed;
        allowed
    }
}

/// Finds the structure within `tolerance`, which is relative to the Frobenius norm.
pub fn classify(a: &CMatrix, tolerance: f64, work: f64) -> Result<Structure, LinalgError> {
    let Centred { matrix, mean, scale, share } = Centred::new(a);
    let tolerance = tolerance / share;
    let mut budget = Budget::new(work);
    let mut form = deflate_all(&matrix, tolerance, &mut budget)?;
    refine::polish(&mut form, refine::Eigenvalues::Free);
    let mut eigenvalues = form.multiple_eigenvalues(share);
    // With their vectors, these are checked in the norm that the tolerance is in.
    for value in linalg::eigen(&form.trailing())?.0 {
        eigenvalues.push(Found { value, partition: Partition::new(vec![1]), gaps: Vec::new() });
    }
    for found in &mut eigenvalues {
        let value = mean + found.value * scale;
        let noise = NOISE * if found.gaps.is_empty() { value.norm().min(scale) } else { scale };
        let part = |x: f64| if x.abs() < noise { 0.0 } else { x };
        found.value = C64::new(part(value.re), part(value.im));
    }
    Ok(Structure { eigenvalues, backward_error: form.error() * share, cut_short: budget.cut_short })
}

/// Splits off multiple eigenvalues until the rest proposes none that holds.
fn deflate_all<'a>(
    matrix: &'a CMatrix,
    tolerance: f64,
    budget: &mut Budget,
) -> Result<Form<'a>, LinalgError> {
    let mut form = Form::new(matrix);
    for _ in 0..matrix.nrows() {
        let (before, rest) = (form.deflated(), form.trailing());
        if rest.nrows() < 2 || !budget.allows(EIGENPROBLEM_COST * (rest.nrows() as f64).powi(3)) {
            break;
        }
        let mut taken = vec![false; rest.nrows()];
        for candidate in clusters::candidates(&rest, tolerance)? {
            if !candidate.members.iter().any(|&k| taken[k])
                && let Some(larger) = deflate(&form, &candidate, tolerance, budget)?
            {
                candidate.members.iter().for_each(|&k| taken[k] = true);
                form = larger;
            }
        }
        if form.deflated() == before {
            break;
        }
    }
    Ok(form)
}

/// The form with the candidate split off too, by the loosest threshold that proves to be right.
fn deflate<'a>(
    form: &Form<'a>,
    candidate: &Candidate,
    tolerance: f64,
    budget: &mut Budget,
) -> Result<Option<Form<'a>>, LinalgError> {
    let ceiling = |factor: f64| {
        (factor * tolerance).min(tolerance.cbrt()).max(LEAST_MAGNIFICATION * tolerance)
    };
    let mut threshold = ceiling(MAGNIFICATION);
    for _ in 0..MAX_THRESHOLDS {
        let (mut left, mut widest) = (candidate.multiplicity, candidate.multiplicity);
        // The largest singular value that was dropped by choice, not to keep the staircase going.
        let mut chosen = None;
        let larger = form.staircase(candidate.value, candidate.multiplicity, |rising| {
            let first = left == candidate.multiplicity;
            let limit = ceiling(if first { FIRST_MAGNIFICATION } else { MAGNIFICATION });
            if !budget.allows(form.step_cost()) || rising[0] > limit {
                return None;
            }
            let vanishes = |&nullity: &usize| {
                let value = rising[nullity - 1];
                let stands_apart = rising.get(nullity).is_none_or(|&next| next > GAP * value);
                value <= threshold.min(limit) && (value <= tolerance || stands_apart)
            };
            widest = (2..=widest.min(left)).rev().find(vanishes).unwrap_or(1);
            if widest > 1 {
                chosen = Some(rising[widest - 1].max(chosen.unwrap_or(0.0)));
            }
            left -= widest;
            Some(widest)
        })?;
        if let Some(mut larger) = larger
            && refine::reaches(&mut larger, tolerance, budget)
        {
            return Ok(Some(larger));
        }
        match chosen {
            Some(value) if value > 0.0 => threshold = (value / GAP).min(threshold / 10.0),
            _ => break,
        }
    }
    Ok(None)
}
