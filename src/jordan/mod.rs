//! Jordan structure: partitions, the exact and numerical classifiers, and chains.

pub mod chain;
pub mod classification;
pub mod exact;
mod partition;
pub mod rounded;

pub use partition::Partition;
