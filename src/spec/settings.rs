//! `[search]`.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::document::Item;
use super::scope::Scope;
use crate::expr::Fault;

/// The most starts that can be asked for.
pub const MAX_STARTS: usize = 1_000_000_000_000;
/// The largest sample of a curve or surface of designs.
pub const MAX_SAMPLE: usize = 2000;

pub const KEYS: &[&str] = &["method", "starts", "seed", "sample", "time_limit"];

/// The optimiser that does the searching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Newton, then Nelder–Mead if Newton finds no design
    #[default]
    Auto,
    /// Damped Newton on the trace constraints
    Newton,
    /// Nelder–Mead on the norm of a power of H − λ and the rank conditions
    NelderMead,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "auto",
            Self::Newton => "Newton",
            Self::NelderMead => "Nelder–Mead",
        })
    }
}

/// How to search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The optimiser.
    pub method: Method,
    /// How many starts to run; `None` goes on until new designs stop appearing.
    pub starts: Option<u64>,
    /// Fixes the starts, and so the result.
    pub seed: u64,
    /// The most designs to keep from a curve or surface of them.
    pub sample: usize,
    /// Ends the search after this long, with what it has found.
    pub time_limit: Option<Duration>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Auto, starts: None, seed: 1, sample: 24, time_limit: None }
    }
}

pub fn read(item: &Item, scope: &mut Scope) -> Result<Settings, Fault> {
    let (table, default) = (item.table(KEYS)?, Settings::default());
    let methods =
        [("auto", Method::Auto), ("newton", Method::Newton), ("nelder-mead", Method::NelderMead)];
    let mut count =
        |key: &str, range| table.read(key, |item| scope.count(item, &format!("`{key}`"), range));
    Ok(Settings {
        method: table.read("method", |item| item.choice(&methods))?.unwrap_or_default(),
        starts: count("starts", 1..=MAX_STARTS)?.map(|starts| starts as u64),
        seed: count("seed", 0..=usize::MAX)?.map_or(default.seed, |seed| seed as u64),
        sample: count("sample", 1..=MAX_SAMPLE)?.unwrap_or(default.sample),
        time_limit: table.read("time_limit", |item| {
            let limit = Duration::try_from_secs_f64(scope.number(item)?.min(1e9))
                .ok()
                .filter(|limit| !limit.is_zero());
            limit.ok_or_else(|| item.fault("`time_limit` must be positive", "give it in seconds"))
        })?,
    })
}
