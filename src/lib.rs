//! Designs and proves higher-order exceptional points.

#[doc(hidden)]
pub mod cli;
mod equations;
mod expr;
mod family;
mod formats;
mod jordan;
mod numeric;
mod proof;
mod report;
mod response;
mod run;
mod search;
mod spec;

pub use jordan::classification;
pub use jordan::{Partition, chain};
