//! What errors of fabrication do to an exceptional point.

use std::f64::consts::TAU;

use serde::Serialize;

use super::{Model, WideMatrix, doubles, widened};
use crate::family::Kind;
use crate::numeric::C64;

/// The step of the derivative of H, relative to the error of its parameter.
const DERIVATIVE_STEP: f64 = 1e-6;
/// The errors at which the exponent is fitted, relative to the parameter's own.
const SMALL_ERRORS: [f64; 6] = [1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0];
/// A shift below this, relative to the largest entry of N, is rounding.
const NO_SHIFT: f64 = 1e-13;
/// A growth below this, relative to the splitting, may be the error of an eigenvalue.
const NO_GROWTH: f64 = 1e-3;

/// The errors of a process.
pub struct Errors<'a> {
    /// The standard deviation of each real parameter.
    pub deviations: &'a [f64],
    /// The standard deviation of each site's frequency.
    pub disorder: f64,
    /// The change of H, in the model's basis, when the parameters move by these amounts; nothing
    /// where H has no value.
    pub change: &'a dyn Fn(&[f64]) -> Option<WideMatrix>,
}

/// The effect of one parameter that is off by its standard deviation, in the worse direction.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Sensitivity {
    pub error: f64,
    /// Absent when it is too small to resolve.
    pub splitting: Option<f64>,
    /// The power of the error that the splitting follows, at small errors.
    pub exponent: Option<f64>,
    /// The distance that the eigenvalues' mean moves.
    pub shift: Option<f64>,
    /// The c in |Δλ|ᵖ ≈ c·error. It is zero when a symmetry protects the first order.
    pub coefficient: Option<f64>,
}

/// The distribution of the splitting under independent normal errors.
#[derive(Clone, Debug, Serialize)]
pub struct Spread {
    pub rms: f64,
    pub median: f64,
    pub percentile_5: f64,
    pub percentile_95: f64,
    /// The share of the samples in which some mode grows. A Liouvillian has no such mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub growing: Option<f64>,
    /// A splitting below this counts as zero.
    pub resolution: f64,
    /// Each sample's splitting, in rising order.
    #[serde(skip)]
    pub splittings: Vec<f64>,
}

impl Model {
    pub fn sensitivities(&self, errors: &Errors<'_>) -> Vec<Sensitivity> {
        let sensitivity = |(k, &error): (usize, &f64)| {
            let moved = |by: f64| {
                let mut moves = vec![0.0; errors.deviations.len()];
                moves[k] = by;
                (errors.change)(&moves)
            };
            let splits = [error, -error].into_iter().filter_map(|by| self.split(&moved(by)?));
            let worse = splits.reduce(|a, b| if b.splitting > a.splitting { b } else { a });
            let shift = worse.as_ref().map(|split| split.shift.norm());
            let step = DERIVATIVE_STEP * error;
            let derivative =
                moved(step).zip(moved(-step)).map(|(a, b)| doubles(&(a - b)).unscale(2.0 * step));
            Sensitivity {
                error,
                splitting: worse.and_then(|split| split.splitting),
                exponent: self.scan(&SMALL_ERRORS.map(|share| share * error), moved).exponent,
                shift: shift.map(|shift| if shift > NO_SHIFT * self.rate() { shift } else { 0.0 }),
                coefficient: derivative.filter(|_| step > 0.0).and_then(|d| self.coefficient(&d)),
            }
        };
        errors.deviations.iter().enumerate().map(sensitivity).collect()
    }

    /// Nothing if H has a value at none of the samples.
    pub fn spread(&self, errors: &Errors<'_>, samples: usize, seed: u64) -> Option<Spread> {
        let mut rng = fastrand::Rng::with_seed(seed);
        // Box and Muller's transform.
        let mut normal = || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
        let (resolution, mut growing, mut splittings) = (self.resolution(), 0, Vec::new());
        for _ in 0..samples {
            let moves: Vec<f64> = errors.deviations.iter().map(|sigma| sigma * normal()).collect();
            let Some(mut change) = (errors.change)(&moves) else { continue };
            if errors.disorder > 0.0 {
                change += widened(&self.detuned(|| errors.disorder * normal()));
            }
            let Some(split) = self.split(&change) else { continue };
            let noise = split.splitting.map_or(resolution, |splitting| NO_GROWTH * splitting);
            let grows = |z: &C64| match self.meaning.kind {
                Kind::Map => (z + self.eigenvalue).norm() - 1.0 > noise,
                kind => kind.growth(z + self.eigenvalue) > noise,
            };
            growing += usize::from(split.eigenvalues.iter().any(grows));
            splittings.push(split.splitting.unwrap_or(0.0));
        }
        splittings.sort_by(f64::total_cmp);
        let (count, last) = (splittings.len() as f64, splittings.len().checked_sub(1)?);
        let percentile = |share: f64| splittings[(share * last as f64).round() as usize];
        Some(Spread {
            rms: (splittings.iter().map(|s| s * s).sum::<f64>() / count).sqrt(),
            median: percentile(0.5),
            percentile_5: percentile(0.05),
            percentile_95: percentile(0.95),
            growing: (!self.meaning.has_levels()).then_some(growing as f64 / count),
            resolution,
            splittings,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::planted::lossy_dimer;
    use super::*;

    #[test]
    fn a_dimers_spread_is_the_root_of_a_half_normal() {
        // The splitting is √(8|δ|) for a small error δ of the coupling.
        let (model, sigma) = (lossy_dimer(), 1e-6);
        let coupling = model.entry(0, 1) + model.entry(1, 0);
        let change = |moves: &[f64]| {
            Some(widened(&coupling.scale(moves[0])) + widened(&model.n.scale(moves[1])))
        };
        let errors = Errors { deviations: &[sigma, sigma], disorder: 0.0, change: &change };
        let [coupled, scaled] = model.sensitivities(&errors)[..] else { panic!() };
        assert!((coupled.splitting.unwrap() / (8.0 * sigma).sqrt() - 1.0).abs() < 1e-5);
        assert!((coupled.coefficient.unwrap() - 2.0).abs() < 1e-12);
        assert!((coupled.exponent.unwrap() - 0.5).abs() < 1e-5);
        assert_eq!((scaled.splitting, scaled.coefficient), (None, Some(0.0)));

        let spread = model.spread(&errors, 4000, 1).unwrap();
        let mean_size = sigma * (4.0 / TAU).sqrt();
        assert!((spread.rms / (8.0 * mean_size).sqrt() - 1.0).abs() < 0.02, "{}", spread.rms);
        assert!((spread.median / (8.0 * 0.67449 * sigma).sqrt() - 1.0).abs() < 0.03);
        assert_eq!(spread.growing, Some(0.0));
        // At threshold, a weaker coupling makes one mode grow.
        let balanced = model.clone().with_loss(-1.0).spread(&errors, 4000, 1).unwrap();
        assert!((balanced.growing.unwrap() - 0.5).abs() < 0.03);
    }

    #[test]
    fn disorder_splits_a_dimer_by_the_difference_of_its_detunings() {
        // The splitting is √(4|δ₁ − δ₂|).
        let (model, sigma) = (lossy_dimer(), 1e-6);
        let errors =
            Errors { deviations: &[], disorder: sigma, change: &|_| Some(WideMatrix::zeros(2, 2)) };
        let wanted = (4.0 * sigma * (8.0 / TAU).sqrt()).sqrt();
        assert!((model.spread(&errors, 4000, 1).unwrap().rms / wanted - 1.0).abs() < 0.02);
    }
}
