//! A problem compiled to residuals and their exact Jacobian.

mod compiled;
mod conditions;
mod determinant;
mod pencil;
mod probes;
mod reuse;
mod traces;

pub use compiled::{Equations, EquationsError};
pub use conditions::{Conditions, conditions};
pub use pencil::Pencil;
pub use probes::{independent_at_probes, uniform_point};

/// The most nodes in the graph of a set of equations and their derivatives.
pub const MAX_NODES: usize = 1_500_000;
