//! Temporal coupled-mode theory: what a design does, measured on its Hamiltonian.
//!
//! Everything here takes N = H − λ, shifted by the caller in extended precision, because λ can
//! be a million times larger than N.

mod chains;
mod cluster;
mod extended;
mod figures;
mod levels;
mod local;
mod meaning;
mod merits;
mod model;
mod modes;
pub mod paths;
#[cfg(test)]
mod planted;
mod spectra;
mod splitting;
mod time;
mod tolerance;
mod validation;
mod warnings;

pub use chains::Chain;
pub use extended::{WideMatrix, doubles, widened};
pub use figures::{Figures, figures};
pub use local::{Balanced, Local};
pub use meaning::Meaning;
pub use merits::{Ends, Merits, Needs};
pub use model::Model;
pub use spectra::{Ports, Sample};
pub use splitting::Scan;
pub use time::{Moment, Readings};
pub use tolerance::{Errors, Sensitivity, Spread};
pub use validation::resolvent::determinant as characteristic;
pub use validation::{Validation, validate};
pub use warnings::Warning;

use crate::numeric::linalg::LinalgError;

/// Why a response could not be computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ResponseError {
    #[error(transparent)]
    Linalg(#[from] LinalgError),
    #[error("a partition of {multiplicity} does not fit a matrix of size {size}")]
    Partition { multiplicity: usize, size: usize },
    #[error("the coalescing modes cannot be told from the other modes in double precision")]
    NotSeparated,
}
