//! A root of the equations in extended precision, and a point that turned out to be none.

use crate::equations::Equations;
use crate::jordan::Partition;
use crate::numeric::{Rational, Wide};

/// A step this small, in scaled units, ends the iteration.
pub(super) const CONVERGED: f64 = 1e-90;

/// A root of the equations.
#[derive(Clone, Debug)]
pub struct Root {
    /// In scaled units.
    pub point: Vec<Wide>,
    /// How far from `point` the root may be.
    pub error: f64,
    /// The unknowns that were held, with their exact values in the spec's units.
    pub fixed: Vec<(usize, Rational)>,
    /// Whether the Jacobian of the other unknowns has full rank.
    pub simple: bool,
    /// What the prover has found there.
    pub known: Option<Known>,
}

/// The blocks at a root, and where it is.
#[derive(Clone, Debug)]
pub struct Known {
    pub partition: Partition,
    /// It lies within this of its point, in scaled units.
    pub radius: f64,
    /// Whether both are proved, or only `numerical` evidence.
    pub is_proved: bool,
}

/// A point that is no root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NearMiss {
    pub residual: f64,
    /// Whether the equations are too small to tell from zero over a whole region.
    pub flat: bool,
}

impl NearMiss {
    pub fn at(residual: f64) -> Self {
        Self { residual, flat: false }
    }
}

impl Root {
    /// A point that is yet to be polished.
    pub(super) fn near(
        equations: &Equations<'_>,
        point: &[Wide],
        fixed: &[(usize, Rational)],
    ) -> Self {
        let mut point = point.to_vec();
        for (k, value) in fixed {
            point[*k] = equations.axes[*k].position(value.into());
        }
        Self { point, error: CONVERGED, fixed: fixed.to_vec(), simple: false, known: None }
    }

    /// Brings each periodic coordinate that is not held into its range.
    pub fn wrap(&mut self, equations: &Equations<'_>) {
        for (k, coordinate) in equations.problem.coordinates.iter().enumerate() {
            if coordinate.periodic && self.held(k).is_none() {
                let axis = equations.axes[k];
                let (value, error) = (axis.value(self.point[k]), 100.0 * self.error * axis.half);
                self.point[k] = axis.position(equations.problem.wrapped(coordinate, value, error));
            }
        }
    }

    pub fn rounded(&self) -> Vec<f64> {
        self.point.iter().map(|x| x.to_f64()).collect()
    }

    /// The largest difference in any unknown.
    pub fn distance(&self, other: &[Wide]) -> f64 {
        self.point.iter().zip(other).map(|(&a, &b)| (a - b).to_f64().abs()).fold(0.0, f64::max)
    }

    /// The value at which unknown k is held.
    pub(super) fn held(&self, k: usize) -> Option<&Rational> {
        self.fixed.iter().find(|(held, _)| *held == k).map(|(_, value)| value)
    }

    pub(super) fn free(&self) -> Vec<usize> {
        (0..self.point.len()).filter(|&k| self.held(k).is_none()).collect()
    }

    /// Takes `factor` times the step off the unknowns that are not held.
    pub(super) fn advance(&mut self, step: &[Wide], factor: f64) {
        for (k, &step) in self.free().into_iter().zip(step) {
            self.point[k] -= step * factor.into();
        }
    }
}
