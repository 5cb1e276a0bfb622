//! Proves that a list of designs is complete, and finds those that the starts missed.
//!
//! A route covers the bounds: it shows that every design lies in one of some small places, each
//! with room for a known number of them. The list is complete once the points that are proved in each
//! place fill that room. Random points and path tracking only guide the routes.

mod allowance;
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

/// Covers the bounds by the first route that suits the family and the allowance.
pub fn cover(examiner: Examiner, allowance: Allowance) -> Cover {
    let Some(domain) = &Domain::new(examiner) else { return Cover::left_open(Doubt::Large) };
    if is_hermitian(domain) {
        return Cover::new(Covering::Hermitian, 0.0);
    }
    let by_boxes_instead = |work: Work| {
        let cover = (work > LONG_COUNT).then(|| boxes::cover(domain, SHARE_FOR_BOXES * work));
        cover.filter(|cover| cover.gaps.is_empty())
    };
    if let Some(eliminated) = Eliminated::new(domain, allowance.discriminant)
        && let Some(cover) = by_boxes_instead(eliminated.work).or_else(|| eliminated.cover())
    {
        return cover;
    }
    let mut for_boxes = allowance.boxes;
    match Bezout::new(domain) {
        Some(bezout) if bezout.work <= allowance.paths => {
            if let Some(cover) = by_boxes_instead(bezout.work).or_else(|| bezout.cover()) {
                return cover;
            }
        }
        // Where there are too many paths there are too many boxes, unless very few will do.
        Some(_) => for_boxes *= SHARE_FOR_BOXES,
        None => {}
    }
    boxes::cover(domain, for_boxes)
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
    target.partition.order() > 1 && h.is_hermitian_but_for_a_shift()
}
