//! The parameters, and the real unknowns that they consist of.

use crate::expr::{Id, Value};
use crate::numeric::{Ball, Scalar, Wide};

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

impl Parameter {
    /// The coordinates of its real part, and of its imaginary part if it has one.
    pub fn coordinates(&self) -> std::ops::Range<usize> {
        self.coordinate..self.coordinate + if self.complex { 2 } else { 1 }
    }

    /// Its value, given those of all coordinates.
    pub fn value(&self, coordinates: &[Id]) -> Value {
        let parts = &coordinates[self.coordinates()];
        Value { re: parts[0], im: parts.get(1).copied().unwrap_or(Id::ZERO) }
    }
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
    /// The start, or else the middle of the bounds, exactly.
    pub first: Id,
    /// Whether `min` and `max` are one point.
    pub periodic: bool,
}

impl Coordinate {
    pub fn axis(&self) -> Axis {
        Axis { centre: self.min / 2.0 + self.max / 2.0, half: (self.max - self.min) / 2.0 }
    }
}

/// An unknown is centre + half·x, with x from −1 to 1 between its bounds.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub centre: f64,
    pub half: f64,
}

impl Axis {
    pub fn value(self, x: Wide) -> Wide {
        Wide::from(self.centre) + Wide::from(self.half) * x
    }

    /// The same for an enclosure of any kind.
    pub fn values<S: Scalar>(self, x: S) -> S {
        S::constant(self.centre.into()) + S::constant(self.half.into()) * x
    }

    pub fn positions(self, values: Ball) -> Ball {
        (values - Ball::from(self.centre)) / Ball::from(self.half)
    }

    pub fn position(self, value: Wide) -> Wide {
        (value - Wide::from(self.centre)) / Wide::from(self.half)
    }
}
