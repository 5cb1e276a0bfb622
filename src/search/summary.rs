//! How a search went, or why it could not run.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Coverage, Doubt, Undecided};
use crate::jordan::Partition;
use crate::problem::Method;

/// A search could not be carried out. Finding nothing is not an error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// The equations cannot be set up.
    #[error("{cause}; {remedy}")]
    Unsuitable {
        /// What stands in the way.
        cause: String,
        /// What to change in the spec.
        remedy: String,
    },
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// New designs had stopped appearing.
    Saturated,
    /// It ran the number of starts asked for.
    #[default]
    Starts,
    /// It used up the default allowance of starts while new designs still appeared.
    Budget,
    /// It passed `time_limit`.
    TimeLimit,
    /// It was told to stop.
    Interrupted,
    /// It needed no starts: the proof of completeness found every design.
    Counted,
}

/// Points that solve the equations but have another partition than the target.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Met {
    /// The partition that they have.
    pub partition: Partition,
    /// How many distinct ones were examined.
    pub points: usize,
}

/// The best point of a search that found no design.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Approach {
    /// Each real unknown, with `re(…)` and `im(…)` for the parts of a complex parameter.
    pub coordinates: IndexMap<String, f64>,
    /// The norm of the scaled equations there.
    pub residual: f64,
    /// How far the eigenvalues that should coalesce are from their mean, in the units of H.
    pub splitting: f64,
}

/// How a search went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The optimiser that produced the result.
    pub method: Method,
    /// The seed of the starts.
    pub seed: u64,
    /// The starts that were run.
    pub starts: u64,
    /// The starts that reached a root of the equations, inside the bounds or not.
    pub converged: u64,
    /// Why it ended.
    pub stop: Stop,
    /// Whether it is proved that every design inside the bounds is listed. With no design, that none
    /// exists.
    pub complete: bool,
    /// Otherwise, a few boxes that cover what is left open.
    pub undecided: Vec<Undecided>,
    /// How that was proved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) coverage: Option<Coverage>,
    /// The number of isolated designs still unseen, estimated from how often each was hit. It sees
    /// only designs as easy to hit as those found, and is zero for a complete list.
    pub estimated_missing: Option<f64>,
    /// The chance, by the same estimate, that at least one is missing.
    pub chance_of_missing: Option<f64>,
    /// Roots with another partition.
    pub other_partitions: Vec<Met>,
    /// Distinct roots outside the bounds.
    pub outside_bounds: usize,
    /// Designs that failed a requirement of `[design]`.
    pub failed_requirements: usize,
    /// With no design, the closest approach to one.
    pub closest: Option<Approach>,
    /// With no design, its likely causes and their remedies.
    pub causes: Vec<String>,
    /// Anything else that a reader of the result should know.
    pub notes: Vec<String>,
}

impl Summary {
    /// The causes that leave the list open, each once.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = Doubt> {
        self.undecided.chunk_by(|a, b| a.cause == b.cause).map(|boxes| boxes[0].cause)
    }
}
