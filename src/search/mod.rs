//! Finding designs: one driver for starts, stopping, merging, requirements, ranking and diagnosis,
//! and a solver for each kind of family.

mod compiled;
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

pub use compiled::{compile, measure, normal_family};
pub use findings::{Findings, Found};
pub use monitor::{Clock, Monitor, Progress, Stage, Watch};
pub use summary::{Approach, Met, SearchError, Stop, Summary};

use self::solver::Solver;
use crate::problem::Problem;

/// The solver that suits a problem.
fn solver<'a>(problem: &'a Problem, watch: Watch<'a>) -> Result<Box<dyn Solver + 'a>, SearchError> {
    Ok(match compile(problem)? {
        Some(equations) => Box::new(compiled::Compiled::new(equations)),
        None => Box::new(reduced::Reduced::new(problem, watch)?),
    })
}

/// The designs of a problem, best first.
pub fn find(problem: &Problem, watch: Watch<'_>) -> Result<Findings, SearchError> {
    driver::run(problem, &*solver(problem, watch)?, watch)
}
