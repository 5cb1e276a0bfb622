//! From an approximate root to a proved one: polishing, closed forms and interval certificates.

mod certificate;
mod closed_form;
mod exact;
mod krawczyk;
mod locus;
mod polish;
mod proved;
mod prover;
mod ranks;
mod relation;

pub use locus::locate;
pub use polish::{NearMiss, Root, STATED_PRECISION, is_simple_root, polish};
pub use proved::{Evidence, Proof, Proved};
pub use prover::{DIGITS, Prover, Rejection};
