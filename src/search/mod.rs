//! Finding designs: Newton, Nelder–Mead, multistart, and optimisation along a surface of them.

mod findings;
pub mod goal;
pub mod large;
mod monitor;
pub mod simplex;

pub use findings::{Approach, Findings, Found, Met, SearchError, Stop, Summary};
pub use monitor::{Monitor, Progress, Stage, Watch};
