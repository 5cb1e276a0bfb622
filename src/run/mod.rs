//! One search end to end, sweeps of them, and the stored result.

pub mod compare;
mod continuum;
mod curve;
mod design;
pub mod large;
pub mod outline;
pub mod response;
mod result;
pub mod store;
pub mod sweep;
mod verify;
pub mod views;

pub use continuum::Continuum;
pub use curve::{Curve, CurvePoint, Mark};
pub use design::{Design, Digits, Number};
pub(crate) use result::StoredSpec;
pub use result::{FORMAT, ResultError, SearchResult};
pub use verify::{Audit, Refutation};

use crate::problem::Problem;
use crate::search::{self, Clock, Monitor, SearchError};

/// Finds, proves and validates the designs of a problem, on the current rayon thread pool.
///
/// Finding none is not an error: [`Summary::causes`](crate::Summary::causes) then says why.
pub fn search(problem: &Problem) -> Result<SearchResult, SearchError> {
    search_with(problem, &())
}

/// As [`search`], reporting to a monitor that may also stop it.
pub fn search_with(problem: &Problem, monitor: &dyn Monitor) -> Result<SearchResult, SearchError> {
    search_on(problem, &Clock::new(monitor, problem.settings.time_limit))
}

/// As [`search`], on a clock that the caller goes on using.
pub fn search_on(problem: &Problem, clock: &Clock) -> Result<SearchResult, SearchError> {
    Ok(SearchResult::new(problem, search::find(problem, clock)?))
}
