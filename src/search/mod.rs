//! Finding designs: Newton, Nelder–Mead, multistart, and optimisation along a surface of them.

mod dense;
mod diagnosis;
mod findings;
pub mod goal;
mod harvest;
mod monitor;
mod multistart;
mod nelder_mead;
mod newton;
mod optimise;
mod quasi_newton;
pub mod reduced;
pub mod simplex;
mod step;
mod tally;

pub use dense::{compile, find, measure};
pub use diagnosis::normal_family;
pub use findings::{Approach, Findings, Found, Met, SearchError, Stop, Summary};
pub use monitor::{Monitor, Progress, Stage, Watch};
