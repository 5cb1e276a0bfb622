//! The points of a sweep, numbered with the last name running fastest.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::numeric::decimal;

/// Significant digits of a swept value in a message or a label.
const SHOWN_DIGITS: usize = 6;

/// One value of a swept name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// As `--set` would take it. Equal fractions have equal text, by which a point is known.
    pub text: String,
    /// For a real number that is the same at every point.
    pub number: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub name: String,
    pub values: Vec<Setting>,
    pub logarithmic: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Grid {
    pub axes: Vec<Axis>,
}

impl Setting {
    pub fn short(&self) -> String {
        self.number.map_or_else(|| self.text.replace('"', ""), |x| decimal::short(x, SHOWN_DIGITS))
    }
}

impl Grid {
    pub fn points(&self) -> usize {
        self.axes.iter().fold(1, |count: usize, axis| count.saturating_mul(axis.values.len()))
    }

    /// The point's position on each axis.
    pub fn positions(&self, mut point: usize) -> Vec<usize> {
        let mut positions = vec![0; self.axes.len()];
        for (position, axis) in positions.iter_mut().zip(&self.axes).rev() {
            (point, *position) = (point / axis.values.len(), point % axis.values.len());
        }
        positions
    }

    pub fn settings(&self, point: usize) -> impl Iterator<Item = (&str, &Setting)> {
        self.axes
            .iter()
            .zip(self.positions(point))
            .map(|(axis, k)| (axis.name.as_str(), &axis.values[k]))
    }

    /// The overrides that turn the spec into this point.
    pub fn overrides(&self, point: usize) -> IndexMap<String, String> {
        self.settings(point).map(|(name, value)| (name.to_owned(), value.text.clone())).collect()
    }

    /// Such as `n = 5, kappa = 0.75`.
    pub fn label(&self, point: usize) -> String {
        let pairs = self.settings(point).map(|(name, value)| format!("{name} = {}", value.short()));
        pairs.collect::<Vec<_>>().join(", ")
    }
}
