//! A problem compiled to residuals and their exact Jacobian.

mod census;
mod compiled;
mod conditions;
mod determinant;
mod pencil;
mod probes;
mod reuse;
mod samples;
mod sufficient;
mod traces;

pub use census::Census;
pub use compiled::{Equations, EquationsError};
pub use determinant::Square;
pub use pencil::{LocalProgram, Pencil};
pub use probes::{independent_at_probes, uniform_point};
pub use sufficient::Sufficient;

/// The most nodes in the graph of a set of equations and their derivatives.
pub const MAX_NODES: usize = 1_500_000;
