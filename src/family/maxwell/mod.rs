//! The two-dimensional Maxwell operator on a grid.
