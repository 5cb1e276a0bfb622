//! Complex expressions of the coordinates, with their exact derivatives.

use super::LargeError;
use crate::expr::{Graph, Program, Value};
use crate::numeric::{C64, Halt};

/// The most expressions times coordinates, and the most nodes that their derivatives may take.
pub const MAX_DERIVATIVES: usize = 8_000_000;

pub struct Formulas {
    values: Program,
    /// By real part, then by coordinate.
    slopes: Program,
}

impl Formulas {
    pub fn new(graph: &Graph, coordinates: usize, values: &[Value]) -> Result<Self, LargeError> {
        let (parts, mut graph) = (Value::flatten(values.iter().copied()), graph.clone());
        let slopes = (parts.len() * coordinates <= MAX_DERIVATIVES)
            .then(|| graph.jacobian(&parts, coordinates, MAX_DERIVATIVES, Halt::NEVER))
            .flatten()
            .ok_or(LargeError::TooManyDerivatives)?;
        let [values, slopes] =
            [parts, slopes].map(|ids| Program::compile(&graph, coordinates, &ids));
        Ok(Self { values, slopes })
    }

    pub fn values(&self, point: &[f64]) -> Result<Vec<C64>, LargeError> {
        let parts = finite(self.values.evaluate(point))?;
        Ok(parts.chunks_exact(2).map(|parts| C64::new(parts[0], parts[1])).collect())
    }

    /// For each coordinate, the derivatives of the values.
    pub fn slopes(&self, point: &[f64]) -> Result<Vec<Vec<C64>>, LargeError> {
        let (parts, count) = (finite(self.slopes.evaluate(point))?, point.len());
        let along = |k: usize| {
            parts.chunks_exact(2 * count).map(|rows| C64::new(rows[k], rows[count + k])).collect()
        };
        Ok((0..count).map(along).collect())
    }
}

pub(super) fn finite(values: Vec<f64>) -> Result<Vec<f64>, LargeError> {
    if values.iter().all(|x| x.is_finite()) { Ok(values) } else { Err(LargeError::Undefined) }
}
