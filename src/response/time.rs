//! The response in time, exp(−iHt), which at an exceptional point is a polynomial times exp(−iλt).

use serde::Serialize;

use super::Model;
use crate::numeric::{C64, CMatrix, linalg};

/// The polynomial is used while its largest term is below this, relative to its sum.
const CANCELLATION: f64 = 1e5;
/// Terms of the Taylor series of exp(A), enough for doubles when ‖A‖ ≤ 1/2.
const TAYLOR_TERMS: u32 = 15;
/// The default duration ends before an unstable mode has grown by e to this power.
const MOST_GROWTH: f64 = 12.0;

/// One moment. A value is absent when it has outgrown a double.
#[derive(Clone, Debug, Serialize)]
pub struct Moment {
    pub time: f64,
    /// ‖exp(−iHt)‖₂: the most that any state's amplitude has grown.
    pub norm: Option<f64>,
    /// ‖exp(−iNt) P‖₂: the coalescing modes without their exponential.
    pub polynomial: Option<f64>,
    /// ξ t^(p−1) / (p − 1)!, which `polynomial` approaches.
    pub asymptote: Option<f64>,
    /// |ψⱼ|² at each chosen site, when all the energy began on one site.
    pub energy: Vec<Option<f64>>,
}

impl Model {
    /// The response at `points` even times from zero to `duration`.
    pub fn evolve(
        &self,
        excited: usize,
        sites: &[usize],
        duration: f64,
        points: usize,
    ) -> Vec<Moment> {
        let cluster = &self.cluster;
        let (size, m) = (self.n.nrows(), self.partition.multiplicity());
        let interval = duration / (points.max(2) - 1) as f64;
        let generator = &cluster.nilpotent * (-C64::I * cluster.scale);
        let step = exponential(generator.scale(interval));
        let mut stepped = CMatrix::identity(m, m);

        // The other modes are stepped apart, so that rounding cannot feed the polynomial growth.
        let outside = CMatrix::identity(size, size) - &cluster.right * &cluster.left;
        let h =
            (&self.n + CMatrix::identity(size, size) * (C64::I * self.eigenvalue.im)) * &outside;
        let rest_step = &outside * exponential(h * (-C64::I * interval));
        let mut rest = outside;

        let (source, probes) = (self.source(excited), sites.iter().map(|&site| self.probe(site)));
        let probes: Vec<CMatrix> = probes.collect();
        let finite = |value: f64| value.is_finite().then_some(value);
        let norm = |rows: CMatrix| linalg::norm2(&self.over_sites(rows)).ok();
        let moment = |k: usize| {
            let time = k as f64 * interval;
            let inner = polynomial(generator.scale(time), self.partition.order());
            let rows = inner.as_ref().unwrap_or(&stepped) * &cluster.left;
            let whole = (&cluster.right * &rows).scale((self.eigenvalue.im * time).exp()) + &rest;
            let state = &whole * &source;
            stepped = &step * &stepped;
            rest = &rest_step * &rest;
            let log_power: f64 =
                (1..self.partition.order()).map(|j| (time / j as f64).log10()).sum();
            Moment {
                time,
                norm: norm(whole),
                polynomial: norm(rows),
                asymptote: finite(10f64.powf(self.figures.log10_strength + log_power)),
                energy: probes.iter().map(|probe| finite((probe * &state)[0].norm_sqr())).collect(),
            }
        };
        (0..points).map(moment).collect()
    }

    /// Long enough for the polynomial to lead, and for a stable design to decay.
    pub fn default_duration(&self) -> f64 {
        let order = self.partition.order() as f64;
        let duration = match self.linewidth() {
            Some(width) => (2.0 * order + 2.0) / width,
            None => 10.0 * order / self.rate(),
        };
        if self.figures.growth > 0.0 {
            duration.min(MOST_GROWTH / self.figures.growth)
        } else {
            duration
        }
    }
}

/// exp(A) for Aᵒʳᵈᵉʳ = 0, unless the terms cancel.
fn polynomial(a: CMatrix, order: usize) -> Option<CMatrix> {
    let (sum, largest) = taylor(&a, order as u32);
    (largest <= CANCELLATION * sum.camax()).then_some(sum)
}

/// exp(A), by scaling and squaring.
fn exponential(a: CMatrix) -> CMatrix {
    let squarings = (2.0 * a.norm()).log2().ceil().clamp(0.0, f64::from(f64::MAX_EXP)) as i32;
    let (start, _) = taylor(&a.scale(0.5f64.powi(squarings)), TAYLOR_TERMS);
    (0..squarings).fold(start, |power, _| &power * &power)
}

/// The first terms of the series of exp(A), and the largest entry among them.
fn taylor(a: &CMatrix, terms: u32) -> (CMatrix, f64) {
    let mut term = CMatrix::identity(a.nrows(), a.nrows());
    let (mut sum, mut largest) = (term.clone(), 1.0f64);
    for k in 1..terms {
        term = (a * term).unscale(k.into());
        largest = largest.max(term.camax());
        sum += &term;
    }
    (sum, largest)
}

#[cfg(test)]
mod tests {
    use super::super::planted::{Planted, doubles, lossy_dimer, spin_model};
    use super::*;

    #[test]
    fn a_passive_ep2_decays_as_a_line_times_an_exponential() {
        for moment in lossy_dimer().evolve(0, &[0, 1], 8.0, 17) {
            let t = moment.time;
            let wanted =
                [(1.0 + t) * (-t).exp(), t * (-t).exp()].map(|amplitude| amplitude.powi(2));
            assert!((0..2).all(|j| (moment.energy[j].unwrap() - wanted[j]).abs() < 1e-14));
            assert!((moment.polynomial.unwrap() - t - t.hypot(1.0)).abs() < 1e-13);
        }
    }

    #[test]
    fn a_spin_chain_grows_as_the_power_of_a_dimer_for_ever() {
        // The spin's propagator is the (n − 1)-th symmetric power of the dimer's.
        for (size, duration) in [(7, 1e6), (14, 50.0), (30, 3.0)] {
            let last = spin_model(size).evolve(0, &[], duration, 11).pop().unwrap();
            let wanted = (duration + duration.hypot(1.0)).powi(size as i32 - 1);
            assert!((last.norm.unwrap() / wanted - 1.0).abs() < 1e-7, "{size}: {last:?}");
            let leading = (2.0 * duration).powi(size as i32 - 1);
            assert!((last.asymptote.unwrap() / leading - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn other_modes_evolve_as_the_plain_exponential_says() {
        let planted = Planted::new(&[3, 1], 3, 2);
        let model =
            Model::new(doubles(&planted.n), C64::new(9.0, -0.4), planted.partition).unwrap();
        let last = model.evolve(1, &[5], 2.0, 9).pop().unwrap();
        let wanted = (&model.n * C64::new(0.0, -2.0)).exp()[(5, 1)].norm_sqr() * (-1.6f64).exp();
        assert!((last.energy[0].unwrap() / wanted - 1.0).abs() < 1e-10);
    }

    #[test]
    fn growth_beyond_a_double_is_absent() {
        let last = lossy_dimer().with_loss(-2.0).evolve(0, &[0], 1e4, 3).pop().unwrap();
        assert_eq!((last.norm, last.energy[0]), (None, None));
    }
}
