//! Temporal coupled-mode theory: what a design does, measured on its Hamiltonian.
//!
//! Everything here takes N = H − λ, shifted by the caller in extended precision, because λ can
//! be a million times larger than N.

mod cluster;
mod figures;
#[cfg(test)]
mod planted;
mod validation;

pub use figures::{Figures, figures};
pub use validation::{Validation, validate};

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
