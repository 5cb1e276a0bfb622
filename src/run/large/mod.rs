//! What a run on a large family does differently.

mod export;
pub mod fields;
pub mod modes;
mod reduced;
pub mod refine;
mod verify;

pub use export::save;
pub use reduced::Reduced;
pub use verify::verify;
