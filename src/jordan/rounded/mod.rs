//! The classifier for rounded matrices.
