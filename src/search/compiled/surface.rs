//! Moves on a curve or surface of roots of the compiled equations, in doubles.

use super::{Compiled, curve};
use crate::equations::Equations;
use crate::numeric::Ball;
use crate::numeric::least_squares::{Factored, largest};
use crate::response::{self, Local};
use crate::search::solver::{Station, Surface, Visit};

/// Pivots of the Jacobian below this, relative to the largest, are directions along the surface.
const TANGENT: f64 = 1e-7;
/// The optimiser keeps to points whose strength is known to this relative error.
const TRUSTED: f64 = 1e-6;
/// The error of a projected point.
const ROUNDING: f64 = 1e-13;
const MAX_STEPS: usize = 40;

/// The nearest point of the surface by Gauss–Newton, and the tangents there.
fn project(equations: &Equations<'_>, mut point: Vec<f64>) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
    let mut previous = 1.0;
    for _ in 0..MAX_STEPS {
        let (residuals, columns) = equations.linearise(&point);
        let (residual, factored) = (largest(&residuals), Factored::new(columns, TANGENT));
        let step = factored.solve(residuals);
        let length = largest(&step);
        point.iter_mut().zip(step).for_each(|(x, step)| *x -= step);
        if length < 1e-13 || (length < 1e-9 && length > previous / 2.0) {
            return (residual < 1e-8).then(|| (point, factored.null_space()));
        } else if length.is_nan() || length >= 2.0 * previous {
            return None;
        }
        previous = length;
    }
    None
}

impl Surface for &Compiled<'_> {
    fn visit(&mut self, point: Vec<f64>) -> Option<Visit> {
        let (equations, problem) = (self.equations(), self.equations().problem);
        let (point, tangents) = project(equations, point)?;
        if !equations.is_at_near(&point) {
            return None;
        }
        let (n, eigenvalue) = equations.unscaled(&point);
        let figures = response::figures(&n, eigenvalue, &problem.target.partition, problem.kind);
        let mut figures = figures.ok().filter(|figures| figures.error < TRUSTED)?;
        if self.appraiser.corrects_figures() {
            let axes = point.iter().zip(&equations.axes).take(equations.coordinates());
            let values: Vec<Ball> =
                axes.map(|(&x, axis)| axis.values(Ball::from(x).widened(ROUNDING))).collect();
            figures =
                self.appraiser.corrected(figures, &values, &Local::of_doubles(&n, eigenvalue))?;
        }
        Some(Visit { point, eigenvalue, figures, tangents })
    }

    fn land(&mut self, point: &[f64], across: &[f64]) -> Option<Station> {
        curve::land(self.equations(), point, across)
    }
}
