//! What a run on a large family does differently.

pub mod chain;
mod export;
pub mod fields;
pub mod modes;
mod reduced;
pub mod refine;

pub use export::save;
pub use reduced::Reduced;
