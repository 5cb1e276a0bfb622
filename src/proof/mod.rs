//! From an approximate root to a proved one: polishing, closed forms and interval certificates.

mod proved;

pub use proved::{Evidence, Proof, Proved};
