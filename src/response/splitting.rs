//! How the eigenvalues part when H is perturbed, and how far from orthogonal their modes are.

use serde::Serialize;

use super::Model;
use super::validation::slope;
use crate::numeric::{C64, CMatrix, linalg};

/// The error that an eigenvalue solver commits, relative to the largest entry of N.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A splitting is resolved when the perturbation that causes it acts this many times more strongly
/// than the error in N does.
const RESOLVED: f64 = 100.0;
/// The exponent is fitted to this many of the smallest resolved perturbations.
const FITTED_POINTS: usize = 4;

/// The eigenvalues of a perturbed N.
#[derive(Clone, Debug)]
pub struct Split {
    /// All of them: the coalescing ones first, and the others after.
    pub eigenvalues: Vec<C64>,
    /// The move of the coalescing eigenvalues' mean.
    pub shift: C64,
    /// Twice their root-mean-square distance from that mean: |λ₁ − λ₂| for a pair, and the
    /// diameter of the circle on which more of them lie.
    pub splitting: f64,
}

/// One size of a perturbation. Its values are absent where rounding would hide them.
#[derive(Clone, Debug, Serialize)]
pub struct Step {
    pub size: f64,
    pub splitting: Option<f64>,
    /// The largest Petermann factor ‖x‖²‖y‖²/|y†x|² among the coalescing modes.
    pub petermann: Option<f64>,
    /// The coalescing eigenvalues, minus λ.
    pub shifts: Vec<C64>,
}

/// The splitting over a range of sizes.
#[derive(Clone, Debug, Serialize)]
pub struct Scan {
    /// The fitted slope of ln(splitting) against ln(size).
    pub exponent: Option<f64>,
    pub steps: Vec<Step>,
}

impl Model {
    /// The eigenvalues of N + `change`.
    pub fn split(&self, change: &CMatrix) -> Option<Split> {
        let mut eigenvalues = linalg::eigenvalues(&(&self.n + change)).ok()?;
        eigenvalues.sort_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        let (shift, splitting) = spread(&eigenvalues[..self.partition.multiplicity()]);
        Some(Split { eigenvalues, shift, splitting })
    }

    /// The least splitting that double precision can tell from none.
    pub fn resolution(&self) -> f64 {
        let order = self.partition.order() as f64;
        let log_action = (ROUNDING * self.rate()).log10() + self.figures.log10_strength;
        let unperturbed = self.split(&self.n.scale(0.0)).map_or(0.0, |split| split.splitting);
        RESOLVED.powf(1.0 / order) * unperturbed.max(2.0 * 10f64.powf(log_action / order))
    }

    /// Follows the eigenvalues as `change` grows through `sizes`, which rise.
    pub fn scan(&self, sizes: &[f64], change: impl Fn(f64) -> Option<CMatrix>) -> Scan {
        let resolution = self.resolution();
        let step = |&size: &f64| {
            let found = change(size).and_then(|change| self.step(size, &change));
            let resolved = found.filter(|step| step.splitting > Some(resolution));
            resolved.unwrap_or(Step { size, splitting: None, petermann: None, shifts: Vec::new() })
        };
        let steps: Vec<Step> = sizes.iter().map(step).collect();
        let logarithms = steps.iter().filter_map(|s| Some((s.size.abs().ln(), s.splitting?.ln())));
        Scan { exponent: slope(&logarithms.take(FITTED_POINTS).collect::<Vec<_>>()), steps }
    }

    fn step(&self, size: f64, change: &CMatrix) -> Option<Step> {
        let (values, right) = linalg::eigen(&(&self.n + change)).ok()?;
        let mut nearest: Vec<usize> = (0..values.len()).collect();
        nearest.sort_by(|&a, &b| values[a].norm_sqr().total_cmp(&values[b].norm_sqr()));
        nearest.truncate(self.partition.multiplicity());
        nearest.sort_by(|&a, &b| values[a].arg().total_cmp(&values[b].arg()));
        let shifts: Vec<C64> = nearest.iter().map(|&k| values[k]).collect();
        let petermann = right.clone().lu().try_inverse().and_then(|left| {
            let left = self.over_sites(left);
            let factor = |&k: &usize| right.column(k).norm_squared() * left.row(k).norm_squared();
            nearest.iter().map(factor).reduce(f64::max).filter(|factor| factor.is_finite())
        });
        Some(Step { size, splitting: Some(spread(&shifts).1), petermann, shifts })
    }

    /// The c in |Δλ|ᵖ ≈ c·ε for N + ε·`direction`: the spectral radius of Nᵖ⁻¹ P·`direction`.
    pub fn coefficient(&self, direction: &CMatrix) -> Option<f64> {
        let (cluster, power) = (&self.cluster, self.partition.order() - 1);
        let product = cluster.power(power) * direction * &cluster.right;
        let unit = match self.partition.blocks() {
            // A matrix of rank one, whose trace is exact where its eigenvalues are not.
            [first, rest @ ..] if !rest.contains(first) => product.trace().norm(),
            _ => linalg::eigenvalues(&product).ok()?.iter().map(|z| z.norm()).fold(0.0, f64::max),
        };
        let noise = RESOLVED * ROUNDING * cluster.power(power).norm() * direction.norm();
        let unit = if unit > noise { unit } else { 0.0 };
        Some((0..power).fold(unit, |product, _| product * cluster.scale)).filter(|c| c.is_finite())
    }
}

/// The mean, and twice the root-mean-square distance from it.
fn spread(values: &[C64]) -> (C64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<C64>() / count;
    (mean, 2.0 * (values.iter().map(|z| (z - mean).norm_sqr()).sum::<f64>() / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::super::planted::{lossy_dimer, spin_model};
    use super::*;

    #[test]
    fn a_dimers_splitting_and_petermann_factor_have_their_closed_forms() {
        let model = lossy_dimer();
        let coupling = model.entry(0, 1) + model.entry(1, 0);
        let scan = model.scan(&[1e-10, 1e-9, 1e-8, 1e-7, 0.5], |size| Some(coupling.scale(size)));
        for Step { size, splitting, petermann, .. } in scan.steps {
            let discriminant = size * (2.0 + size);
            assert!((splitting.unwrap() / (2.0 * discriminant.sqrt()) - 1.0).abs() < 1e-5);
            assert!((petermann.unwrap() * discriminant / (1.0 + size).powi(2) - 1.0).abs() < 1e-4);
        }
        assert!((scan.exponent.unwrap() - 0.5).abs() < 1e-5);
        assert!((model.coefficient(&coupling).unwrap() - 2.0).abs() < 1e-14);
    }

    #[test]
    fn a_detuned_site_splits_an_ep7_as_the_seventh_root() {
        let model = spin_model(7);
        let site = model.sites_by_sensitivity()[0];
        let scan =
            model.scan(&[1e-11, 1e-10, 1e-9], |size| Some(model.entry(site, site).scale(size)));
        let predicted =
            2.0 * (model.coefficient(&model.entry(site, site)).unwrap() * 1e-10).powf(1.0 / 7.0);
        assert_eq!(site, 3);
        assert!((scan.exponent.unwrap() * 7.0 - 1.0).abs() < 0.01, "{scan:?}");
        assert!((scan.steps[1].splitting.unwrap() / predicted - 1.0).abs() < 0.01);
    }

    #[test]
    fn rounding_is_not_reported_as_a_splitting() {
        let model = spin_model(7);
        let scan = model.scan(&[1e-9, 1e-6, 1e-3], |size| Some(model.n.scale(size)));
        assert!(scan.exponent.is_none() && scan.steps.iter().all(|step| step.splitting.is_none()));
        assert_eq!(model.coefficient(&model.n), Some(0.0));
    }
}
