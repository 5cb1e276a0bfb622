//! A Maxwell design as best known without its grid.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Number;
use super::design::by_parameter;
use crate::numeric::C64;
use crate::problem::Problem;
use crate::search::reduced::{Limit, Rung};

/// A Maxwell design as best known without its grid. The errors are estimates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Continuum {
    /// The parameters by name.
    pub parameters: IndexMap<String, Number>,
    /// The frequency.
    pub eigenvalue: C64,
    /// What the parameters are within, relative to half each range. It is 2 if too few grids have the design.
    pub error: f64,
    /// The error of each parameter, in its own unit.
    pub errors: IndexMap<String, Number>,
    /// The error of either part of the frequency.
    pub eigenvalue_error: f64,
    /// The order of convergence, as measured on the frequency.
    pub order: Option<f64>,
    /// The design on each grid, the coarsest first. Multipoles have none.
    pub grids: Vec<Rung>,
}

/// A value to the place of its error's first digit.
fn surviving(value: f64, error: f64) -> f64 {
    let place = error.log10().floor();
    // Adding zero turns −0 into 0.
    let text = format!("{}e{place}", (value / 10f64.powf(place)).round() + 0.0);
    text.parse().ok().filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

impl Continuum {
    pub(crate) fn new(problem: &Problem, limit: Limit) -> Self {
        Self {
            parameters: by_parameter(&problem.parameters, &limit.coordinates, |x| x),
            eigenvalue: limit.eigenvalue,
            error: limit.error(problem),
            errors: by_parameter(&problem.parameters, &limit.errors, |x| x),
            eigenvalue_error: limit.eigenvalue_error,
            order: limit.order,
            grids: limit.rungs,
        }
    }

    /// A parameter with only the digits that survive, and an error that covers the rounding too.
    pub(crate) fn shown(&self, name: &str) -> Option<(Number, f64)> {
        let (value, error) = (
            *self.parameters.get(name)?,
            self.errors.get(name)?.parts().iter().copied().fold(0.0, f64::max),
        );
        let (rounded, error) = Self::rounded(value.complex(), error);
        Some((
            if let Number::Real(_) = value {
                Number::Real(rounded.re)
            } else {
                Number::Complex([rounded.re, rounded.im])
            },
            error,
        ))
    }

    /// The frequency likewise.
    pub(crate) fn shown_eigenvalue(&self) -> (C64, f64) {
        Self::rounded(self.eigenvalue, self.eigenvalue_error)
    }

    fn rounded(value: C64, error: f64) -> (C64, f64) {
        // An error that begins with 1 or 2 leaves one more digit its worth.
        let rounded = C64::new(surviving(value.re, error / 3.0), surviving(value.im, error / 3.0));
        let (moved, unit) = (rounded - value, 10f64.powf((error / 3.0).log10().floor()));
        let total = error + moved.re.abs().max(moved.im.abs());
        (
            rounded,
            if unit.is_normal() {
                surviving((total / unit).ceil() * unit, error / 3.0)
            } else {
                error
            },
        )
    }
}
