//! How much work a proof of completeness gets.

use crate::equations::Equations;
use crate::numeric::Work;
use crate::problem::Problem;
use crate::search::compiled::plan;

/// With `complete = true`: more than a day of one core.
const MOST: Work = 1e14;
/// By default, for the discriminant, which seldom fails once it has run.
const FOR_DISCRIMINANT: Work = 60e9;
/// The least by default: for paths, for paths when the starts may well have missed designs, for
/// boxes, and for boxes in a line or plane.
const FOR_PATHS: Work = 3e7;
const FOR_PATHS_IN_DOUBT: Work = 3e9;
const FOR_BOXES: Work = 1e7;
const FOR_BOXES_IN_PLANE: Work = 3e8;
/// `verify` allows this multiple of the work that a proof states, since rounding differs among
/// processors, and no less than the second.
const LEEWAY: f64 = 4.0;
const FOR_VERIFYING: Work = 5e9;

/// The most work for each route.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub(super) discriminant: Work,
    pub(super) paths: Work,
    pub(super) boxes: Work,
}

impl Allowance {
    fn uniform(work: Work) -> Self {
        Self { discriminant: work, paths: work, boxes: work }
    }

    /// After starts that took `work`. They are `in_doubt` if they may well have missed designs.
    pub fn after_starts(problem: &Problem, work: Work, in_doubt: bool) -> Self {
        if problem.settings.complete == Some(true) {
            return Self::uniform(MOST);
        } else if problem.settings.starts.is_some() {
            return Self::uniform(work);
        }
        let in_plane = problem.coordinates.len() <= 2;
        Self {
            discriminant: FOR_DISCRIMINANT,
            paths: work.max(if in_doubt { FOR_PATHS_IN_DOUBT } else { FOR_PATHS }),
            boxes: work.max(if in_plane { FOR_BOXES_IN_PLANE } else { FOR_BOXES }),
        }
    }

    /// Without the routes that need every root of the equations to be isolated.
    pub fn among_curves(self) -> Self {
        Self { paths: 0.0, boxes: 0.0, ..self }
    }

    /// For redoing a proof that is said to have taken `work`.
    pub fn for_verifying(work: Work) -> Self {
        let work = (LEEWAY * work).max(FOR_VERIFYING).min(LEEWAY * MOST);
        Self { discriminant: work.max(FOR_DISCRIMINANT), ..Self::uniform(work) }
    }
}

/// The work up to which the discriminant is the faster search.
pub(super) fn instead_of_starts(equations: &Equations) -> Work {
    // It gives nothing until it ends, so it must end well within a time limit.
    let limit = equations.problem.settings.time_limit;
    let in_time = limit.map_or(f64::INFINITY, |limit| limit.as_nanos() as f64 / 8.0);
    plan::expected_work(equations).min(FOR_DISCRIMINANT).min(in_time)
}
