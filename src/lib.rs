//! Designs and proves higher-order exceptional points (EPs).
//!
//! A [`Spec`] describes a family of Hamiltonians H(p) and a target Jordan [`Partition`]. It is
//! checked into a [`Problem`], and [`search`] returns the [`Design`]s, each with its [`Proof`].
//!
//! ```
//! use hep_search::{Proof, Spec};
//!
//! let text = r#"
//!     [parameters]
//!     g = { min = 0, max = 3 }
//!
//!     [hamiltonian]
//!     onsite = ["i*g", 0, "-i*g"]
//!     couplings = 1
//!
//!     [target]
//!     partition = [3]
//! "#;
//! let problem = Spec::parse(text, "trimer.toml")?.problem()?;
//! let result = hep_search::search(&problem)?;
//!
//! let design = &result.designs[0];
//! assert_eq!(design.proof, Proof::Exact);
//! assert_eq!(design.closed_form["g"], "sqrt(2)");
//! assert!(result.verify()?.iter().all(Result::is_ok));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`classification`] gives the Jordan structure of one matrix, and [`chain`] the Jordan chain of a
//! large sparse one.

#[doc(hidden)]
pub mod cli;
mod equations;
mod expr;
mod family;
mod formats;
mod jordan;
mod numeric;
mod problem;
mod proof;
mod report;
mod response;
mod run;
mod search;
mod spec;

pub use formats::atomic::WriteError;
pub use jordan::{Partition, chain, classification};
pub use proof::{Evidence, Proof};
// For the examples; not part of the stable interface.
pub use problem::{Method, Problem, Settings};
#[doc(hidden)]
pub use report::plot;
pub use response::Validation;
pub use run::{
    Continuum, Curve, CurvePoint, Design, Digits, Mark, Number, Refutation, ResultError,
    SearchResult, search, search_with,
};
pub use search::curves::{CurveEnd, MarkKind};
pub use search::reduced::{Examined, Rung, Stability};
pub use search::{
    Approach, Doubt, Met, Monitor, Progress, SearchError, Stage, Stop, Summary, Undecided,
};
pub use spec::{Spec, SpecError};
