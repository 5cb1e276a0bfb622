//! The parameters, and the real unknowns that they consist of.

use crate::expr::Id;

/// One parameter, or one element of a vector of them.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// `g`, or `g[2]`.
    pub name: String,
    pub unit: Option<String>,
    /// The coordinate of the real part. That of the imaginary part, if any, is the next.
    pub coordinate: usize,
    pub complex: bool,
}

/// One real unknown. Coordinate k is variable k of the problem's graph.
#[derive(Clone, Debug)]
pub struct Coordinate {
    /// `g[2]`, or `re(nu)`.
    pub name: String,
    /// The bounds, exactly.
    pub bounds: [Id; 2],
    pub min: f64,
    pub max: f64,
    pub start: Option<f64>,
}
