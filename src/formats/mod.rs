//! Files: decoding text, reading and writing matrices, and replacing a file atomically.

pub mod atomic;
pub mod encoding;
pub mod matrix;
