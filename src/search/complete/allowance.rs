//! How much work a proof of completeness gets.

use super::{Coverage, Covering};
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
/// The share of that which boxes get where they are all but hopeless.
const LONG_SHOT: f64 = 0.02;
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
    /// For boxes where they succeed only if very few will do.
    pub(super) long_shot: Work,
}

impl Allowance {
    fn uniform(work: Work) -> Self {
        Self { discriminant: work, paths: work, boxes: work, long_shot: work }
    }

    /// After starts that took `work`. They are `in_doubt` if they may well have missed designs.
    pub fn after_starts(problem: &Problem, work: Work, in_doubt: bool) -> Self {
        if problem.settings.complete == Some(true) {
            return Self::uniform(MOST);
        } else if problem.settings.starts.is_some() {
            return Self { long_shot: LONG_SHOT * work, ..Self::uniform(work) };
        }
        let boxes =
            work.max(if problem.coordinates.len() <= 2 { FOR_BOXES_IN_PLANE } else { FOR_BOXES });
        Self {
            discriminant: FOR_DISCRIMINANT,
            paths: work.max(if in_doubt { FOR_PATHS_IN_DOUBT } else { FOR_PATHS }),
            boxes,
            long_shot: LONG_SHOT * boxes,
        }
    }

    /// Without the routes that need every root of the equations to be isolated.
    pub fn among_curves(self) -> Self {
        Self { paths: 0.0, boxes: 0.0, long_shot: 0.0, ..self }
    }

    /// For redoing a proof, by the route that it states.
    pub fn for_verifying(stated: Option<Coverage>) -> Self {
        let work = stated.map_or(0.0, |coverage| coverage.work.min(MOST));
        let all = Self::uniform((LEEWAY * work).max(FOR_VERIFYING));
        match stated.map(|coverage| coverage.route) {
            Some(Covering::Boxes) => Self { discriminant: 0.0, paths: 0.0, ..all },
            Some(Covering::Bezout) => Self { discriminant: 0.0, ..all },
            _ => all,
        }
    }
}

/// The work up to which the discriminant is the faster search.
pub(super) fn instead_of_starts(equations: &Equations) -> Work {
    // It gives nothing until it ends, so it must end well within a time limit.
    let limit = equations.problem.settings.time_limit;
    let in_time = limit.map_or(f64::INFINITY, |limit| limit.as_nanos() as f64 / 8.0);
    plan::expected_work(equations).min(FOR_DISCRIMINANT).min(in_time)
}
