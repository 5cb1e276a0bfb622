//! One search end to end, sweeps of them, and the stored result.

pub mod compare;
mod design;
pub mod large;
pub mod response;
mod result;
pub mod sweep;

pub use design::{Design, Digits, Number};
pub(crate) use result::StoredSpec;
pub use result::{FORMAT, ResultError, SearchResult};
