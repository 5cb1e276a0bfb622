//! Jordan chains of large, nearly defective matrices, from linear solves alone.
//!
//! The method is that of Hernández, Pick and Johnson, "Scalable computation of Jordan chains"
//! (arXiv:1704.05837), for longer blocks too. If the matrix is a distance ε from a defective one,
//! the chain is right to O(ε), and to O(ε²) when the matrix's derivative is given. [`Direct`]
//! factors a [`SparseMatrix`]; [`Iterative`] only multiplies by an [`Operator`].
//!
//! ```
//! use hep_search::chain::{Direct, SparseMatrix, Verdict};
//! use num_complex::Complex64 as C;
//!
//! // A block of size 2 at the eigenvalue 3, spoilt by 10⁻⁸.
//! let entries = [(0, 0, 3.0), (0, 1, 2.0), (1, 0, 1e-8), (1, 1, 3.0), (2, 2, 7.0)];
//! let matrix = SparseMatrix::from_entries(3, &entries.map(|(r, c, x)| (r, c, C::from(x))))?;
//! let chain = Direct::new(&matrix).chain(C::from(3.1), 2)?;
//! assert_eq!(chain.verdict, Verdict::Defective);
//! assert!((chain.eigenvalue - 3.0).norm() < 1e-8);
//! assert!((chain.vectors[1][1] - 0.5).norm() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod arnoldi;
mod davidson;
pub(crate) mod dense;
mod direct;
pub(crate) mod factors;
mod iterative;
mod long;
pub(crate) mod newton;
mod operator;
pub(crate) mod pencil;
pub(crate) mod reduced;
pub(crate) mod restore;
mod ritz;
pub(crate) mod scout;
pub(crate) mod sharpen;
mod solver;
pub(crate) mod subspace;

use serde::Serialize;

pub use crate::numeric::sparse::{SparseError, SparseMatrix};
pub use direct::Direct;
pub(crate) use direct::Preconditioner;
pub use iterative::Iterative;
pub use operator::Operator;

use crate::numeric::C64;
use crate::numeric::decimal::short_complex;
use crate::numeric::linalg::LinalgError;
use crate::numeric::sparse::LuError;

/// The most modes that can be followed together.
pub(crate) const MAX_ORDER: usize = 64;

/// The Jordan chain of the defective matrix next to the given one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Chain {
    /// Whether the modes are what a chain presumes. Read this first.
    pub verdict: Verdict,
    /// λ, the mean of `modes`.
    pub eigenvalue: C64,
    /// x, j₁, j₂, … with ‖x‖ = 1, x†jₖ = 0 and (A − λM) jₖ = M jₖ₋₁. The largest entry of x is
    /// real and positive. Empty when the modes have no chain at all.
    #[serde(skip)]
    pub vectors: Vec<Vec<C64>>,
    /// ‖(A − λM) jₖ − M jₖ₋₁‖ for each vector, with the matrix after any Newton step.
    pub residuals: Vec<f64>,
    /// The 2-norm of a change to A (to M⁻¹A, with a mass matrix) that makes the chain exact.
    pub distance: Option<f64>,
    /// The 2-norm of the least change that splits the block at λ into several. The chain's
    /// relative error is about `distance / coupling`.
    pub coupling: f64,
    /// The eigenvalues that are about to meet.
    pub modes: Vec<C64>,
    /// An estimate of the distance from λ to the rest of the spectrum, if there is any.
    pub gap: Option<f64>,
    /// The Newton step p for each derivative: the chain is that of A + Σ p dA/dp.
    pub steps: Vec<C64>,
    /// What it cost.
    #[serde(flatten)]
    pub work: Work,
}

/// What the modes nearest the shift are like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// They are close to one Jordan block, and apart from the rest.
    Defective,
    /// They are distinct modes, far from coalescing.
    NotDefective,
    /// Their eigenvalues meet, but they keep more than one eigenvector.
    Crossing,
    /// Another mode is about as close, so the block may be larger than the order asked for.
    NotApart,
}

/// Counts of the expensive operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Work {
    /// Sparse LU factorisations.
    pub factorisations: usize,
    /// Linear systems solved, one for each right-hand side.
    pub solves: usize,
    /// Products of the matrix with a vector, those inside GMRES included.
    pub products: usize,
}

/// Why no chain was computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}; {}", self.cause(), self.remedy())]
#[non_exhaustive]
pub enum ChainError {
    /// The order is 0, or more than the matrix's size or the limit.
    Order {
        /// What was asked for.
        order: usize,
        /// What is allowed.
        largest: usize,
    },
    /// A mass matrix, derivative or preconditioner has another size than the matrix.
    Size {
        /// Which of them.
        what: &'static str,
        /// Its size.
        found: usize,
        /// The matrix's size.
        expected: usize,
    },
    /// The shift or a product with the matrix is infinite or NaN.
    NotFinite,
    /// No shift near the one given could be factored.
    Singular,
    /// The vectors or the LU factors do not fit.
    TooLarge,
    /// The iteration ended before the modes were found.
    NotConverged {
        /// The last residual, relative to the matrix.
        residual: f64,
    },
    /// A derivative was given, but the operator or its mass has no adjoint.
    NoAdjoint,
    /// The derivatives do not move the modes towards each other.
    NoStep,
    /// Rounding hides which modes are the nearest, or what their vectors are.
    Unresolved {
        /// Where in the spectrum.
        near: C64,
    },
}

impl ChainError {
    pub(crate) fn cause(&self) -> String {
        match self {
            Self::Order { order, largest } => {
                format!(
                    "{order} modes were asked for, and the limit is 1 to {largest} for this matrix"
                )
            }
            Self::Size { what, found, expected } => {
                format!("the {what} has size {found}, but the matrix has size {expected}")
            }
            Self::NotFinite => "the shift or a product with the matrix is not finite".into(),
            Self::Singular => "A − μM is singular at every shift tried".into(),
            Self::TooLarge => LuError::TooLarge.to_string(),
            Self::NotConverged { residual } => format!(
                "the modes did not converge (relative residual {residual:.1e}): the nearest are \
                 not apart from the rest, or the linear solves stall"
            ),
            Self::NoAdjoint => "the Newton step needs adjoint products".into(),
            Self::NoStep => {
                "the derivative does not change how these modes split, so there is no Newton step"
                    .into()
            }
            Self::Unresolved { near } => format!(
                "double precision cannot resolve the modes near {}: they are too crowded, or too \
                 sensitive to rounding",
                short_complex(*near, 9)
            ),
        }
    }

    pub(crate) fn remedy(&self) -> &'static str {
        match self {
            Self::Order { .. } => "ask for a number in that range",
            Self::Size { .. } => "give matrices of one size",
            Self::NotFinite => "rescale the problem",
            Self::Singular => "look for rows or columns that are empty in both",
            Self::TooLarge => "use a coarser grid, or fewer modes",
            Self::NotConverged { .. } => "give a closer shift or another order",
            Self::NoAdjoint => "implement `Operator::apply_adjoint`",
            Self::NoStep => "give the derivative by another parameter",
            Self::Unresolved { .. } => {
                "ask for all the modes of the cluster, subtract a common frequency, or use a \
                 smaller matrix"
            }
        }
    }

    /// Whether the input was sound, and only these modes could not be found.
    pub(crate) fn concerns_the_modes(&self) -> bool {
        matches!(self, Self::NotConverged { .. } | Self::NoStep | Self::Unresolved { .. })
    }
}

impl From<LinalgError> for ChainError {
    fn from(_: LinalgError) -> Self {
        Self::NotFinite
    }
}

impl From<LuError> for ChainError {
    fn from(error: LuError) -> Self {
        match error {
            LuError::Singular => Self::Singular,
            LuError::TooLarge => Self::TooLarge,
        }
    }
}
