//! From an approximate root to a point that is known to lie in an enclosure: polishing, closed forms
//! and interval certificates.

mod bordered;
mod certificate;
mod closed_form;
mod exact;
mod isolation;
mod krawczyk;
mod linearised;
mod locus;
mod polish;
mod proved;
mod prover;
mod ranks;
mod relation;
mod root;
mod site;
mod square;

pub use certificate::BOX_RADII;
pub use isolation::polish;
pub use locus::locate;
pub use polish::is_simple_root;
pub use proved::{DIGITS, Evidence, OTHER_MODES, Proof, Proved, significant_digits};
pub use prover::{Prover, Rejection};
pub use root::{Known, NearMiss, Root};
pub use site::Reading;
