//! A problem compiled to residuals and their exact Jacobian.

mod bordered;
mod census;
mod chained;
mod compiled;
mod conditions;
mod determinant;
mod evaluator;
mod pencil;
mod probes;
mod reuse;
mod samples;
mod sufficient;
mod symmetry;
mod traces;

pub use bordered::{Bordered, Reduction};
pub use census::Census;
pub use compiled::{Equations, EquationsError};
pub use determinant::Square;
pub use pencil::{LocalProgram, Pencil};
pub use probes::{independent_at_probes, uniform_point};
pub use samples::nearest_power_of_two;
pub use sufficient::Sufficient;

/// The most nodes in the graph of a set of equations and their derivatives.
pub const MAX_NODES: usize = 1_500_000;
