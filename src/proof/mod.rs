//! From an approximate root to a point that is known to lie in an enclosure: polishing, closed forms
//! and interval certificates.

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
mod site;
mod square;

pub use certificate::BOX_RADII;
pub use locus::locate;
pub use polish::{NearMiss, Root, is_simple_root, polish};
pub use proved::{DIGITS, Evidence, Proof, Proved, significant_digits};
pub use prover::{Prover, Rejection};
pub use site::Reading;
