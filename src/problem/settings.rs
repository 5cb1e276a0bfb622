//! How to search.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The optimiser that does the searching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Newton, or the proof of completeness where that is faster; Nelder–Mead if they find no design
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sought {
    Nowhere,
    AroundTheDesign,
    /// These frequencies.
    Between([f64; 2]),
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
    /// Whether to go on until the list of designs is proved complete, or not to try at all. `None`
    /// tries for about as much work again as the search took.
    pub complete: Option<bool>,
    /// Whether curves of designs are traced, as well as sampled.
    pub curves: bool,
    /// Where a large family's other modes are examined for growth.
    pub(crate) stability: Sought,
    /// How many times as fine as a Maxwell family's own the finest grid is; 1 for no other grid. `None`
    /// chooses by the size and the error.
    pub(crate) continuum: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            starts: None,
            seed: 1,
            sample: 24,
            time_limit: None,
            complete: None,
            curves: true,
            stability: Sought::AroundTheDesign,
            continuum: None,
        }
    }
}
