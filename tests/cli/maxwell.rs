//! Maxwell.
