//! The exact classifier.

mod shuffle;

pub use shuffle::partition_at_zero;
