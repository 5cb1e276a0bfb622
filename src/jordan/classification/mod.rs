//! The Jordan structure of a whole matrix.
