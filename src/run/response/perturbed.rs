//! A design away from its exceptional point: on purpose, and by errors of fabrication.

use serde::Serialize;

use super::{Device, DeviceError};
use crate::numeric::{C64, CMatrix};
use crate::problem::response::Perturbation;
use crate::response::{Errors, Scan, Sensitivity, Spread, WideMatrix, doubles, widened};

/// A scan covers the sizes from 10^−SMALLEST to 10^−LARGEST, relative to the size at which the
/// change of H is as large as N.
const SMALLEST: usize = 12;
const LARGEST: usize = 1;
/// The points on each side of the exceptional point, in a picture of the eigenvalues.
const PATH_POINTS: usize = 10;
/// The most parameters that are tried when looking for the most sensitive.
const CANDIDATES: usize = 8;
/// The step of a derivative, relative to the distance between a parameter's bounds.
const DERIVATIVE_STEP: f64 = 1e-12;
/// The default error of a parameter, relative to its value.
const ERROR: f64 = 1e-3;
/// A parameter below this, relative to the distance between its bounds, is zero.
const ZERO: f64 = 1e-12;

#[derive(Debug, Serialize)]
pub struct Splitting {
    /// What was changed, in words.
    pub perturbation: String,
    /// The unit of its size.
    pub unit: Option<String>,
    /// The c in |Δλ|ᵖ ≈ c·size.
    pub coefficient: Option<f64>,
    #[serde(flatten)]
    pub scan: Scan,
}

/// The eigenvalues, minus λ, as a perturbation passes through zero.
#[derive(Debug)]
pub struct Paths {
    pub perturbation: String,
    /// The largest size on either side.
    pub reach: f64,
    pub below: Vec<C64>,
    pub above: Vec<C64>,
}

#[derive(Debug, Serialize)]
pub struct Tolerance {
    /// The error of the parameters that have none of their own, relative to their values.
    pub error: f64,
    pub disorder: f64,
    pub samples: usize,
    pub seed: u64,
    pub parameters: Vec<ParameterSensitivity>,
    pub spread: Option<Spread>,
}

#[derive(Debug, Serialize)]
pub struct ParameterSensitivity {
    pub name: String,
    pub unit: Option<String>,
    #[serde(flatten)]
    pub sensitivity: Sensitivity,
}

impl Device<'_> {
    /// The spec's perturbation, or else a detuning of the most sensitive site. The most sensitive
    /// parameter takes its place on a grid, for a Liouvillian, and where sites that are not cavities
    /// have no effect at first order.
    fn chosen(&self) -> Perturbation {
        let meaning = self.model.meaning;
        if let Some(asked) = self.problem.response.perturb {
            return asked;
        } else if self.is_grid() || meaning.has_levels() {
            return self.sensitive_parameter();
        }
        let site = self.sensitive_site();
        let acts = || self.direction(site).0.and_then(|d| self.model.coefficient(&d)) > Some(0.0);
        if meaning.has_cavities() || acts() { site } else { self.sensitive_parameter() }
    }

    pub(super) fn with_petermann(&self, mut splitting: Splitting) -> Splitting {
        let perturbation = self.chosen();
        self.model.add_petermann(&mut splitting.scan, |size| self.perturbed(perturbation, size));
        splitting
    }

    /// The splitting under the chosen perturbation, without the Petermann factors.
    pub fn splitting(&self, sizes_per_decade: usize) -> Splitting {
        let perturbation = self.chosen();
        let (direction, natural) = self.direction(perturbation);
        let steps = (LARGEST * sizes_per_decade..=SMALLEST * sizes_per_decade).rev();
        let decade = natural.log10().round();
        let sizes: Vec<f64> =
            steps.map(|k| 10f64.powf(decade - k as f64 / sizes_per_decade as f64)).collect();
        Splitting {
            perturbation: self.describe(perturbation),
            unit: match perturbation {
                Perturbation::Coordinate(k) => self.unit_of(k),
                _ if self.model.meaning.is_eigenproblem => None,
                _ => self.problem.unit.clone(),
            },
            coefficient: direction.and_then(|direction| self.model.coefficient(&direction)),
            scan: self.model.scan(&sizes, |size| self.perturbed(perturbation, size)),
        }
    }

    /// The eigenvalues under the spec's perturbation, or else the most sensitive parameter.
    pub fn paths(&self) -> Paths {
        let perturbation =
            self.problem.response.perturb.unwrap_or_else(|| self.sensitive_parameter());
        let (order, reach) = (self.model.partition.order() as i32, self.reach(perturbation));
        let side = |reach: f64| {
            // These sizes space the eigenvalues evenly along their paths.
            let sizes =
                (1..=PATH_POINTS).map(|k| reach * (k as f64 / PATH_POINTS as f64).powi(order));
            let splits =
                sizes.filter_map(|size| self.model.split(&self.perturbed(perturbation, size)?));
            let resolved = splits.filter(|split| split.splitting.is_some());
            resolved
                .flat_map(|split| {
                    split.eigenvalues.into_iter().take(self.model.partition.multiplicity())
                })
                .collect()
        };
        Paths {
            perturbation: self.describe(perturbation),
            reach,
            below: side(-reach),
            above: side(reach),
        }
    }

    pub(super) fn tolerance(&self, samples: usize) -> Result<Tolerance, DeviceError> {
        let (asked, coordinates) = (&self.problem.response, &self.problem.coordinates);
        let (error, seed) = (asked.error.unwrap_or(ERROR), asked.seed.unwrap_or(1));
        let mut deviations = Vec::with_capacity(coordinates.len());
        for parameter in &self.problem.parameters {
            let parts = parameter.coordinates();
            let size = parts
                .clone()
                .fold(0.0, |size: f64, k| size.hypot(self.coordinates[k].mid.to_f64()));
            // A parameter that should be zero is not made perfectly on that account.
            let or_range = |range: f64| if size > ZERO * range { size } else { range / 2.0 };
            deviations
                .extend(parts.map(|k| error * or_range(coordinates[k].max - coordinates[k].min)));
        }
        for &(k, deviation) in &asked.errors {
            deviations[k] = self.size(Some(deviation), "a value in `errors`")?.unwrap_or_default();
        }
        let disorder = self.size(asked.disorder, "`disorder`")?.unwrap_or_default();
        let errors =
            Errors { deviations: &deviations, disorder, change: &|moves| self.change(moves) };
        let named = |(k, sensitivity): (usize, Sensitivity)| ParameterSensitivity {
            name: coordinates[k].name.clone(),
            unit: self.unit_of(k),
            sensitivity,
        };
        let parameters =
            self.model.sensitivities(&errors).into_iter().enumerate().map(named).collect();
        let spread = self.model.spread(&errors, samples, seed);
        Ok(Tolerance { error, disorder, samples, seed, parameters, spread })
    }

    fn sensitive_parameter(&self) -> Perturbation {
        let action = |perturbation: Perturbation| {
            let split =
                self.model.split(&self.perturbed(perturbation, self.reach(perturbation))?)?;
            Some((split.splitting? as f32, perturbation))
        };
        let parameters = (0..self.coordinates.len().min(CANDIDATES)).map(Perturbation::Coordinate);
        let strongest = parameters.filter_map(action).reduce(|a, b| if b.0 > a.0 { b } else { a });
        strongest.map_or_else(|| self.sensitive_site(), |(_, perturbation)| perturbation)
    }

    fn reach(&self, perturbation: Perturbation) -> f64 {
        self.direction(perturbation).1 / 10f64.powi(LARGEST as i32)
    }

    fn sensitive_site(&self) -> Perturbation {
        if !self.model.meaning.has_levels() {
            return Perturbation::Site(self.model.sites_by_sensitivity()[0]);
        }
        // Single precision makes equal levels tie, so that the first of them wins on any machine.
        let action = |&level: &usize| {
            self.model.coefficient(&self.model.entry(level, level)).unwrap_or(0.0) as f32
        };
        let levels = (0..self.model.levels()).rev();
        Perturbation::Site(levels.max_by(|a, b| action(a).total_cmp(&action(b))).unwrap_or(0))
    }

    /// The change of H.
    fn perturbed(&self, perturbation: Perturbation, size: f64) -> Option<WideMatrix> {
        match perturbation {
            Perturbation::Site(j) => Some(widened(&self.model.entry(j, j).scale(size))),
            Perturbation::Coupling(j, k) => {
                Some(widened(&(self.model.entry(j, k) + self.model.entry(k, j)).scale(size)))
            }
            Perturbation::Coordinate(k) => {
                let mut moves = vec![0.0; self.coordinates.len()];
                moves[k] = size;
                self.change(&moves)
            }
        }
    }

    /// The derivative of H, and the size at which the change is about as large as N.
    fn direction(&self, perturbation: Perturbation) -> (Option<CMatrix>, f64) {
        let range = match perturbation {
            Perturbation::Coordinate(k) => {
                self.problem.coordinates[k].max - self.problem.coordinates[k].min
            }
            _ if self.model.is_reduced() => f64::MAX.sqrt(),
            _ => self.model.rate(),
        };
        let step = DERIVATIVE_STEP * range;
        let sides = self.perturbed(perturbation, step).zip(self.perturbed(perturbation, -step));
        let direction = sides.map(|(above, below)| doubles(&(above - below)).unscale(2.0 * step));
        let natural =
            direction.as_ref().map_or(range, |d| range.min(self.model.rate() / d.camax()));
        (direction, natural)
    }

    fn describe(&self, perturbation: Perturbation) -> String {
        let meaning = self.model.meaning;
        let has_places = meaning.has_cavities() || meaning.has_levels();
        let change = if meaning.is_eigenproblem { "decrease" } else { "change" };
        let entry = |j: usize, k: usize| format!("{}[{}, {}]", meaning.letter(), j + 1, k + 1);
        let place = meaning.place();
        match perturbation {
            Perturbation::Site(j) if has_places => format!("detuning of {place} {}", j + 1),
            Perturbation::Site(j) => format!("{change} of {}", entry(j, j)),
            Perturbation::Coupling(j, k) if has_places => {
                format!("coupling of {place}s {} and {}", j + 1, k + 1)
            }
            Perturbation::Coupling(j, k) => {
                format!("{change} of {} and {}", entry(j, k), entry(k, j))
            }
            Perturbation::Coordinate(k) => {
                format!("change of {}", self.problem.coordinates[k].name)
            }
        }
    }

    fn unit_of(&self, coordinate: usize) -> Option<String> {
        self.problem.parameters.iter().rfind(|p| p.coordinate <= coordinate)?.unit.clone()
    }
}
