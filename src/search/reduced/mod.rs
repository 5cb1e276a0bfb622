//! The solver for families too large for compiled equations. Each start follows the modes at
//! `near`, reduces H to them, and solves for the target on that small matrix.

mod choice;
mod conditions;
mod continuum;
mod curve;
mod descent;
mod linear;
mod located;
mod ruling;
mod setting;
mod solver;
mod stability;
mod surroundings;
mod walk;

pub use continuum::{Limit, Rung};
pub use linear::Linear;
pub use ruling::Ruling;
pub use setting::{Setting, first_point, widths};
pub(super) use solver::Reduced;
pub use stability::{Examined, Stability};
