//! Families of matrices H(p).

pub mod maxwell;
