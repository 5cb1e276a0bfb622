//! Finding designs: one driver for starts, stopping, merging, requirements, ranking and diagnosis,
//! and a solver for each kind of family.

mod compiled;
mod complete;
pub mod curves;
mod driver;
mod examiner;
mod findings;
pub mod goal;
mod harvest;
mod merge;
mod monitor;
mod multistart;
mod optimise;
mod pool;
mod quasi_newton;
pub mod reduced;
pub mod simplex;
mod solver;
mod summary;
mod tally;

pub use compiled::{compile, normal_family};
pub use complete::{Coverage, Covering, Doubt, Undecided};
pub use findings::{Fate, Finding, Findings, Found};
pub use merge::originals;
pub use monitor::{Clock, Monitor, Progress, Stage, Watch};
pub use solver::{Claim, Inspection};
pub use summary::{Approach, Met, SearchError, Stop, Summary};

use self::complete::Allowance;
use self::examiner::Examiner;
use self::findings::Harvest;
use self::goal::Judge;
use self::solver::Solver;
use crate::numeric::Halt;
use crate::problem::{Method, Problem};

/// Does some work with the solver that suits a problem. With `by_modes`, a dense H that is too long to
/// expand, or has a mass matrix, is taken for a large family.
fn with_solver<T>(
    problem: &Problem,
    watch: Watch<'_>,
    by_modes: bool,
    work: impl FnOnce(&dyn Solver) -> T,
) -> Result<T, SearchError> {
    let (late, overdue) = (|| watch.is_late(), || watch.is_overdue());
    let is_placed = problem.target.near.is_some() || problem.target.eigenvalue.is_some();
    let by_modes = by_modes && is_placed && !problem.target.any;
    Ok(match compile(problem, Halt(&overdue))? {
        Some(equations)
            if !(by_modes && (equations.is_bordered() || problem.companion.is_some())) =>
        {
            work(&compiled::Compiled::new(equations, Halt(&late)))
        }
        _ => work(&reduced::Reduced::new(problem, watch)?),
    })
}

/// The designs of a problem, best first.
pub fn find(problem: &Problem, watch: Watch<'_>) -> Result<Findings, SearchError> {
    match with_solver(problem, watch, false, |solver| driver::run(problem, solver, watch)) {
        Err(_) if watch.is_overdue() => Ok(driver::stopped_early(problem, watch)),
        outcome => outcome?,
    }
}

/// Examines stored designs as a search would.
pub struct Checker<'a> {
    problem: &'a Problem,
    solver: &'a dyn Solver,
    pub judge: Judge<'a>,
}

impl Checker<'_> {
    /// The error says why there is no root at the claimed point.
    pub fn examine(&self, claim: &Claim, wanted: Inspection) -> Result<Finding, String> {
        let (Self { problem, solver, judge }, watch) = (self, &Clock::new(&(), None));
        let examiner = Examiner { problem, solver: *solver, judge, watch };
        Ok(examiner.inspected(examiner.judged(self.solver.recheck(claim)?), wanted))
    }

    /// What limits the figures of every design.
    pub fn caveat(&self) -> Option<String> {
        self.solver.caveat()
    }

    /// Redoes a proof that these designs are all. Returns those that they lack, and what is left open.
    pub fn complete(
        &self,
        designs: &[Finding],
        coverage: Option<Coverage>,
    ) -> (Vec<Found>, Vec<Undecided>) {
        let (Self { problem, solver, judge }, watch) = (self, &Clock::new(&(), None));
        let examiner = Examiner { problem, solver: *solver, judge, watch };
        let allowance = Allowance::for_verifying(coverage);
        let mut harvest = Harvest { findings: designs.to_vec(), ..Harvest::default() };
        let cover = complete::cover(examiner, allowance);
        let mut undecided = cover.settle(examiner, &mut harvest);
        if !undecided.is_empty() && cover.coverage.is_some() {
            // A place may be filled by a point with other blocks, which only the starts lead to.
            harvest.findings.extend(driver::attempt(examiner, Method::Newton, false).0.findings);
            undecided = cover.settle(examiner, &mut harvest);
        }
        let all = [designs, &harvest.findings].concat();
        let new =
            all.iter().zip(originals(&all)).skip(designs.len()).filter(|(_, of)| of.is_none());
        (new.filter_map(|(finding, _)| finding.design().cloned()).collect(), undecided)
    }
}

/// `by_modes` is for designs that were found by following a few modes, whose figures are those of
/// these modes alone. Format 1 has such designs of dense families too.
pub fn with_checker<T>(
    problem: &Problem,
    by_modes: bool,
    work: impl FnOnce(&Checker) -> T,
) -> Result<T, SearchError> {
    let check =
        |solver: &dyn Solver| work(&Checker { problem, solver, judge: Judge::new(problem) });
    with_solver(problem, &Clock::new(&(), None), by_modes, check)
}
