//! How the eigenvalues part when H is perturbed, and how far from orthogonal their modes are.

use serde::Serialize;

use super::extended::small_eigenvalues;
use super::validation::slope;
use super::{Model, WideMatrix, doubles};
use crate::numeric::{C64, CMatrix, linalg};

/// The error that an eigenvalue solver commits, relative to the largest entry of N.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The same in extended precision, with room for cancellation.
const EXTENDED_ROUNDING: f64 = 1e-105;
/// Doubles are trusted over extended precision from this many times their resolution. Nearer to
/// it they find the size of a splitting, but can misplace its inner eigenvalues.
const DOUBLES_SUFFICE: f64 = 2.5;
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
    /// diameter of the circle on which more of them lie. It is absent where rounding hides it.
    pub splitting: Option<f64>,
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
    pub fn split(&self, change: &WideMatrix) -> Option<Split> {
        let m = self.partition.multiplicity();
        let mut eigenvalues = nearest_first(&(&self.n + doubles(change)))?;
        let mut resolution = self.double_resolution();
        let doubtful = spread(&eigenvalues[..m]).1 < DOUBLES_SUFFICE * resolution;
        if let Some(n) = self.extended.as_ref().filter(|_| doubtful)
            && let Some(small) = small_eigenvalues(&(n + change), m, &eigenvalues[m..])
        {
            eigenvalues[..m].copy_from_slice(&small);
            resolution = self.resolution();
        }
        eigenvalues[..m].sort_by(|a, b| a.arg().total_cmp(&b.arg()));
        let (shift, splitting) = spread(&eigenvalues[..m]);
        Some(Split { eigenvalues, shift, splitting: (splitting > resolution).then_some(splitting) })
    }

    /// The least splitting that can be told from none.
    pub fn resolution(&self) -> f64 {
        let Some(n) = &self.extended else { return self.double_resolution() };
        *self.resolutions[1].get_or_init(|| {
            let scatter = small_eigenvalues(n, self.partition.multiplicity(), &self.others);
            self.resolution_at(EXTENDED_ROUNDING, scatter)
        })
    }

    fn double_resolution(&self) -> f64 {
        *self.resolutions[0].get_or_init(|| self.resolution_at(ROUNDING, nearest_first(&self.n)))
    }

    /// From what `rounding` can do, and from the eigenvalues that were found for N itself.
    fn resolution_at(&self, rounding: f64, scatter: Option<Vec<C64>>) -> f64 {
        let (m, order) = (self.partition.multiplicity(), self.partition.order() as f64);
        let log_action = (rounding * self.rate()).log10() + self.figures.log10_strength;
        let unperturbed = scatter.map_or(0.0, |eigenvalues| spread(&eigenvalues[..m]).1);
        RESOLVED.powf(1.0 / order) * unperturbed.max(2.0 * 10f64.powf(log_action / order))
    }

    /// Follows the eigenvalues as `change` grows through `sizes`, which rise.
    pub fn scan(&self, sizes: &[f64], change: impl Fn(f64) -> Option<WideMatrix>) -> Scan {
        let step = |&size: &f64| {
            let split = change(size).and_then(|change| self.split(&change));
            let splitting = split.as_ref().and_then(|split| split.splitting);
            let shifts = match split {
                Some(Split { eigenvalues, splitting: Some(_), .. }) => {
                    eigenvalues[..self.partition.multiplicity()].to_vec()
                }
                _ => Vec::new(),
            };
            Step { size, splitting, petermann: None, shifts }
        };
        let steps: Vec<Step> = sizes.iter().map(step).collect();
        let logarithms = steps.iter().filter_map(|s| Some((s.size.abs().ln(), s.splitting?.ln())));
        Scan { exponent: slope(&logarithms.take(FITTED_POINTS).collect::<Vec<_>>()), steps }
    }

    /// Fills in the Petermann factors of a scan, where doubles resolve the modes. T(λ) has none:
    /// the size of its residues changes with that of T.
    pub fn add_petermann(&self, scan: &mut Scan, change: impl Fn(f64) -> Option<WideMatrix>) {
        if self.meaning.is_eigenproblem {
            return;
        }
        let least = DOUBLES_SUFFICE * self.double_resolution();
        for step in scan.steps.iter_mut().filter(|step| step.splitting > Some(least)) {
            step.petermann = change(step.size).and_then(|change| self.petermann(&doubles(&change)));
        }
    }

    fn petermann(&self, change: &CMatrix) -> Option<f64> {
        let (values, right) = linalg::eigen(&(&self.n + change)).ok()?;
        let mut nearest: Vec<usize> = (0..values.len()).collect();
        nearest.sort_by(|&a, &b| values[a].norm_sqr().total_cmp(&values[b].norm_sqr()));
        nearest.truncate(self.partition.multiplicity());
        let left = self.over_sites(linalg::inverse(&right).ok()?);
        let factor = |k: usize| right.column(k).norm_squared() * left.row(k).norm_squared();
        nearest.into_iter().map(factor).reduce(f64::max).filter(|factor| factor.is_finite())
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

fn nearest_first(a: &CMatrix) -> Option<Vec<C64>> {
    let mut eigenvalues = linalg::eigenvalues(a).ok()?;
    eigenvalues.sort_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
    Some(eigenvalues)
}

/// The mean, and twice the root-mean-square distance from it.
fn spread(values: &[C64]) -> (C64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<C64>() / count;
    (mean, 2.0 * (values.iter().map(|z| (z - mean).norm_sqr()).sum::<f64>() / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::super::planted::{lossy_dimer, spin_chain, spin_model};
    use super::super::widened;
    use super::*;

    #[test]
    fn a_dimers_splitting_and_petermann_factor_have_their_closed_forms() {
        let model = lossy_dimer();
        let coupling = model.entry(0, 1) + model.entry(1, 0);
        let change = |size| Some(widened(&coupling.scale(size)));
        let mut scan = model.scan(&[1e-10, 1e-9, 1e-8, 1e-7, 0.5], change);
        model.add_petermann(&mut scan, change);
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
        let scan = model.scan(&[1e-11, 1e-10, 1e-9], |size| {
            Some(widened(&model.entry(site, site).scale(size)))
        });
        let predicted =
            2.0 * (model.coefficient(&model.entry(site, site)).unwrap() * 1e-10).powf(1.0 / 7.0);
        assert_eq!(site, 3);
        assert!((scan.exponent.unwrap() * 7.0 - 1.0).abs() < 0.01, "{scan:?}");
        assert!((scan.steps[1].splitting.unwrap() / predicted - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_spin_chain_splits_evenly_far_below_what_doubles_resolve() {
        // With couplings 1 + δ times their own, the eigenvalues are (n − 1 − 2k) √(2δ + δ²).
        for (size, delta) in [(7, 1e-9), (14, 1e-3), (15, -1e-6), (30, 0.1), (30, 1e-3)] {
            let mut change = spin_chain(size).map(|z| z.scale(delta.into()));
            change.fill_diagonal(num_traits::zero());
            let split = spin_model(size).split(&change).unwrap();
            let unit = C64::from(delta * (2.0 + delta)).sqrt();
            let rms = (((size * size - 1) as f64) / 3.0).sqrt() * unit.norm();
            assert!((split.splitting.unwrap() / (2.0 * rms) - 1.0).abs() < 1e-6, "{size} {delta}");
            for k in 0..size {
                let wanted = unit * (size as f64 - 1.0 - 2.0 * k as f64);
                assert!(split.eigenvalues.iter().any(|z| (z - wanted).norm() < 1e-5 * rms));
            }
        }
    }

    #[test]
    fn rounding_is_not_reported_as_a_splitting() {
        let model = spin_model(7);
        let scan = model
            .scan(&[1e-9, 1e-6, 1e-3], |size| Some(spin_chain(7).map(|z| z.scale(size.into()))));
        assert!(scan.exponent.is_none() && scan.steps.iter().all(|step| step.splitting.is_none()));
        assert_eq!(model.coefficient(&model.n), Some(0.0));
    }
}
