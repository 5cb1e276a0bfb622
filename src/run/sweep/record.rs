//! What is kept of one point.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::run::{Design, SearchResult};
use crate::search::{Stop, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Found,
    NoDesign,
    /// The designs found until then are kept.
    TimeLimit,
    Failed,
}

/// The part of a record that says whether a point is done.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Head {
    pub family: String,
    pub values: IndexMap<String, String>,
    pub status: Status,
    /// The limit that was passed, in seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_limit: Option<f64>,
    pub count: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub point: Head,
    /// Why the status is not `found`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The parameters that have units.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub units: IndexMap<String, String>,
    pub search: Option<Summary>,
    pub designs: Vec<Design>,
}

impl Record {
    pub(super) fn failed(family: &str, values: IndexMap<String, String>, reason: String) -> Self {
        let point = Head {
            family: family.into(),
            values,
            status: Status::Failed,
            time_limit: None,
            count: 0,
        };
        Self {
            point,
            reason: Some(reason),
            units: IndexMap::new(),
            search: None,
            designs: Vec::new(),
        }
    }

    pub(super) fn searched(
        family: &str,
        values: IndexMap<String, String>,
        result: SearchResult,
        limit: Option<f64>,
    ) -> Self {
        let SearchResult { designs, search, units, .. } = result;
        let time_limit = limit.filter(|_| search.stop == Stop::TimeLimit);
        let (status, reason) = match (time_limit, search.causes.first()) {
            (Some(seconds), _) => {
                (Status::TimeLimit, Some(format!("it passed the time limit of {seconds} s")))
            }
            _ if !designs.is_empty() => (Status::Found, None),
            (_, cause) => (
                Status::NoDesign,
                Some(cause.map_or("no design was found", String::as_str).to_owned()),
            ),
        };
        let point =
            Head { family: family.into(), values, status, time_limit, count: designs.len() as u32 };
        let units = units.into_iter().filter_map(|(name, unit)| Some((name, unit?))).collect();
        Self { point, reason, units, search: Some(search), designs }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Found => "found",
            Self::NoDesign => "no-design",
            Self::TimeLimit => "time-limit",
            Self::Failed => "failed",
        })
    }
}
