//! Proves that a list of designs is complete, and finds those that the starts missed.
//!
//! A route covers the bounds: it shows that every design lies in one of some small places, each
//! with room for a known number of them. The list is complete once the points that are proved in each
//! place fill that room. Random points and path tracking only guide the routes.

mod allowance;
mod basis;
mod bezout;
mod boxes;
mod cover;
mod degree;
mod discriminant;
mod domain;
mod fibre;
mod gershgorin;
mod narrow;
mod paths;
mod prune;
mod subspace;
mod undecided;

pub use allowance::Allowance;
pub use cover::{Cover, Coverage, Covering};
pub use undecided::{Doubt, Undecided};

use self::bezout::Bezout;
use self::discriminant::Eliminated;
use self::domain::Domain;
use super::examiner::Examiner;
use crate::equations::Square;
use crate::numeric::{Halt, Work};
use crate::problem::Problem;

/// Before a count that takes more work than this, boxes get a share of it: narrow bounds may need
/// no more.
const LONG_COUNT: Work = 3e9;
const SHARE_FOR_BOXES: f64 = 0.05;
/// Each coordinate more takes about a hundred times the boxes, and these take seconds.
const FEW_COORDINATES: usize = 4;

/// Covers the bounds by the first route that suits the family and the allowance.
pub fn cover(examiner: Examiner, allowance: Allowance) -> Cover {
    let Some(domain) = &Domain::new(examiner) else { return Cover::left_open(Doubt::Large) };
    if is_hermitian(domain) {
        return Cover::new(Covering::Hermitian, 0.0);
    }
    let by_boxes_instead = |work: Work, share: f64| {
        let cover = (work > LONG_COUNT).then(|| boxes::cover(domain, share * work));
        cover.filter(|cover| cover.gaps.is_empty())
    };
    if let Some(eliminated) = Eliminated::new(domain, allowance.discriminant)
        && let Some(cover) =
            by_boxes_instead(eliminated.work, SHARE_FOR_BOXES).or_else(|| eliminated.cover())
    {
        return cover;
    }
    // Where there are many paths there are more boxes, unless the eigenvalue is an unknown: that
    // multiplies the paths, and boxes eliminate it.
    let (is_free, bezout) =
        (domain.has_free_eigenvalue() && domain.has_whole_spectrum(), Bezout::new(domain));
    let (share, is_countable) = (if is_free { 1.0 } else { SHARE_FOR_BOXES }, bezout.is_some());
    let affordable = bezout.filter(|bezout| bezout.work <= allowance.paths);
    let is_too_long = is_countable && affordable.is_none();
    if let Some(bezout) = affordable
        && let Some(cover) = by_boxes_instead(bezout.work, share).or_else(|| bezout.cover())
    {
        return cover;
    }
    let is_long_shot = (is_too_long && !is_free) || domain.bounds.len() > FEW_COORDINATES;
    let cover =
        boxes::cover(domain, if is_long_shot { allowance.long_shot } else { allowance.boxes });
    if is_too_long { cover.or_left_open(Doubt::Budget) } else { cover }
}

/// The cover by the discriminant, if that takes less work than the starts are expected to.
pub fn instead_of_starts(examiner: Examiner) -> Option<Cover> {
    let domain = Domain::new(examiner)?;
    Eliminated::new(&domain, allowance::instead_of_starts(domain.equations))?.cover()
}

/// The whole of the bounds, left open.
pub fn nothing_decided(problem: &Problem) -> Vec<Undecided> {
    undecided::summarise(problem, &Cover::left_open(Doubt::Budget).gaps)
}

/// Whether H is diagonalisable everywhere for that reason, so that no block exceeds one.
fn is_hermitian(domain: &Domain) -> bool {
    let (pencil, target) = (&domain.equations.pencil, &domain.equations.problem.target);
    let h = Square { size: pencil.size, entries: &pencil.hamiltonian, halt: Halt::NEVER };
    target.partition.order() > 1 && domain.has_whole_spectrum() && h.is_hermitian_but_for_a_shift()
}
