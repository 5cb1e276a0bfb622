//! The response in time: exp(−iHt), exp(Ht) or Hᵗ. At an exceptional point each is an exponential
//! times a polynomial.

use std::f64::consts::TAU;

use serde::Serialize;

use super::Model;
use crate::family::Kind;
use crate::numeric::{C64, CMatrix};

/// The polynomial is used while its largest term is below this, relative to its sum.
const CANCELLATION: f64 = 1e5;
/// Terms of the Taylor series of exp(A), enough for doubles when ‖A‖ ≤ 1/2.
const TAYLOR_TERMS: u32 = 15;
/// The default duration ends before an unstable mode has grown by e to this power.
const MOST_GROWTH: f64 = 12.0;
/// The eigenvalue of a map is not divided out below this, relative to the largest entry of N.
const VANISHING: f64 = 1e-12;
/// The most steps of a map, all of which a double counts exactly.
const MOST_STEPS: f64 = 1e15;
/// The moments that draw one period of an oscillation.
const MOMENTS_PER_PERIOD: f64 = 12.0;

/// One moment. A value is absent when it has outgrown a double.
#[derive(Clone, Debug, Serialize)]
pub struct Moment {
    pub time: f64,
    /// The 2-norm of the propagator: the most that any state's amplitude has grown.
    pub norm: Option<f64>,
    /// That of the coalescing modes without their exponential: ‖exp(−iNt) P‖₂ for a Hamiltonian.
    pub polynomial: Option<f64>,
    /// ξ t^(p−1) / (p − 1)!, which `polynomial` approaches; for a map, over |λ|^(p−1).
    pub asymptote: Option<f64>,
    #[serde(flatten)]
    pub readings: Readings,
}

/// What each chosen site or level holds, when one of them began with everything.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Readings {
    /// |ψⱼ|², of cavities.
    Energy(Vec<Option<f64>>),
    /// ρⱼⱼ.
    Population(Vec<Option<f64>>),
    /// xⱼ itself.
    State(Vec<Option<C64>>),
}

/// The motion over one interval. The coalescing modes move by exp(`exponent`·t) times a polynomial.
struct Motion {
    exponent: C64,
    /// The nilpotent A for which the polynomial is exp(At). A map with λ = 0 has none.
    generator: Option<CMatrix>,
    /// log₁₀ of the norm of Aᵖ⁻¹P.
    log10_strength: f64,
    /// The polynomial after one interval.
    step: CMatrix,
    /// The other modes are stepped apart, so that rounding cannot feed the polynomial growth.
    rest_step: CMatrix,
}

impl Model {
    /// The response at `points` even times from zero to `duration`. A map takes whole steps, and so
    /// may have fewer.
    pub fn evolve(
        &self,
        excited: usize,
        sites: &[usize],
        duration: f64,
        points: usize,
    ) -> Vec<Moment> {
        let cluster = &self.cluster;
        let (size, m) = (self.n.nrows(), self.partition.multiplicity());
        let intervals = (points.max(2) - 1) as f64;
        let mut rest = CMatrix::identity(size, size) - &cluster.right * &cluster.left;
        let (interval, points, motion) = if self.meaning.kind == Kind::Map {
            let steps = duration.round().min(MOST_STEPS);
            let stride = (steps / intervals).ceil().max(1.0);
            (stride, (steps / stride) as usize + 1, self.steps(stride as u64, &rest))
        } else {
            (duration / intervals, points, self.flow(duration / intervals, &rest))
        };
        let mut stepped = CMatrix::identity(m, m);

        let source = self.source(self.position(excited));
        let probes: Vec<CMatrix> = sites.iter().map(|&j| self.probe(self.position(j))).collect();
        let (order, generator) = (self.partition.order(), motion.generator.as_ref());
        let moment = |k: usize| {
            let time = k as f64 * interval;
            let inner = generator.and_then(|a| polynomial(a.scale(time), order));
            let rows = inner.as_ref().unwrap_or(&stepped) * &cluster.left;
            let whole = &cluster.right * &rows * (motion.exponent * time).exp() + &rest;
            let state = &whole * &source;
            stepped = &motion.step * &stepped;
            rest = &motion.rest_step * &rest;
            let log_power: f64 = (1..order).map(|j| (time / j as f64).log10()).sum();
            Moment {
                time,
                norm: self.norm_on_sites(whole).ok(),
                polynomial: generator.and_then(|_| self.norm_on_sites(rows).ok()),
                asymptote: generator.and(finite(10f64.powf(motion.log10_strength + log_power))),
                readings: self.readings(probes.iter().map(|probe| (probe * &state)[0])),
            }
        };
        (0..points).map(moment).collect()
    }

    fn readings(&self, values: impl Iterator<Item = C64>) -> Readings {
        if self.meaning.has_cavities() {
            Readings::Energy(values.map(|z| finite(z.norm_sqr())).collect())
        } else if self.meaning.has_levels() {
            Readings::Population(values.map(|z| finite(z.re)).collect())
        } else {
            Readings::State(values.map(|z| z.is_finite().then_some(z)).collect())
        }
    }

    /// The motion under dx/dt = −iHx or Hx. `outside` projects onto the other modes.
    fn flow(&self, interval: f64, outside: &CMatrix) -> Motion {
        let turn = if self.meaning.kind == Kind::Hamiltonian { -C64::I } else { C64::ONE };
        // An energy does not see the common frequency, which may dwarf N.
        let own = match self.meaning.has_cavities() {
            true => C64::I * self.eigenvalue.im,
            false => self.eigenvalue,
        };
        let generator = &self.cluster.nilpotent * (turn * self.cluster.scale);
        let h = plus(&self.n, own) * outside;
        Motion {
            exponent: turn * own,
            step: exponential(generator.scale(interval)),
            generator: Some(generator),
            log10_strength: self.figures.log10_strength,
            rest_step: outside * exponential(h * (turn * interval)),
        }
    }

    /// The motion under x → Hx, where Hᵗ P = λᵗ exp(t ln(1 + N/λ)) P.
    fn steps(&self, stride: u64, outside: &CMatrix) -> Motion {
        let (own, order) = (self.eigenvalue, self.partition.order());
        let nilpotent = self.cluster.nilpotent.scale(self.cluster.scale);
        let rest_step = outside * power(plus(&self.n, own) * outside, stride);
        let log10_strength = self.figures.log10_strength - (order - 1) as f64 * own.norm().log10();
        if own.norm() <= VANISHING * self.rate() {
            let step = power(plus(&nilpotent, own), stride);
            return Motion {
                exponent: C64::ZERO,
                generator: None,
                log10_strength,
                step,
                rest_step,
            };
        }
        let ratio = nilpotent / own;
        let (mut logarithm, mut term) = (ratio.scale(0.0), ratio.clone());
        for k in 1..order {
            logarithm += term.unscale(k as f64);
            term = -(&ratio * term);
        }
        let step = power(plus(&ratio, C64::ONE), stride);
        Motion { exponent: own.ln(), generator: Some(logarithm), log10_strength, step, rest_step }
    }

    /// Long enough for the polynomial to lead, and for a stable design to decay.
    pub fn default_duration(&self) -> f64 {
        let (order, is_map) = (self.partition.order() as f64, self.meaning.kind == Kind::Map);
        let mut duration = match self.linewidth() {
            Some(width) => (2.0 * order + 2.0) / width,
            None if is_map => 10.0 * order * (self.eigenvalue.norm() / self.rate()).max(1.0),
            None => 10.0 * order / self.rate(),
        };
        if self.figures.growth > 0.0 {
            duration = duration.min(MOST_GROWTH / self.figures.growth);
        }
        if is_map { duration.ceil().max(2.0 * order + 2.0) } else { duration }
    }

    /// The moments that it takes to draw the fastest oscillation of a generator's state.
    pub fn moments_needed(&self, duration: f64) -> f64 {
        if self.is_reduced() || !matches!(self.meaning.kind, Kind::Generator | Kind::Liouvillian) {
            return 0.0;
        }
        let frequency = |offset: &C64| (offset + self.eigenvalue).im.abs();
        let fastest = self.others.iter().map(frequency).fold(frequency(&C64::ZERO), f64::max);
        MOMENTS_PER_PERIOD * fastest * duration / TAU
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// A + z.
fn plus(a: &CMatrix, z: C64) -> CMatrix {
    a + CMatrix::identity(a.nrows(), a.nrows()) * z
}

/// Aᵏ, by squaring.
fn power(mut a: CMatrix, k: u64) -> CMatrix {
    let mut product = CMatrix::identity(a.nrows(), a.nrows());
    for bit in 0..u64::BITS - k.leading_zeros() {
        if (k >> bit) & 1 == 1 {
            product *= &a;
        }
        a = &a * &a;
    }
    product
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
    use super::super::Meaning;
    use super::super::planted::{Planted, doubles, hamiltonian, lossy_dimer, spin_model};
    use super::*;

    fn energy(moment: &Moment, site: usize) -> Option<f64> {
        let Readings::Energy(energies) = &moment.readings else { panic!("{moment:?}") };
        energies[site]
    }

    #[test]
    fn a_generator_and_a_map_move_as_their_exponential_and_their_powers() {
        let planted = Planted::new(&[3, 1], 3, 2);
        let n = doubles(&planted.n);
        for own in [C64::new(-0.6, 0.9), C64::new(1e-7, 0.0), C64::ZERO] {
            let h = plus(&n, own);
            for (kind, wanted) in [(Kind::Generator, h.scale(6.0).exp()), (Kind::Map, h.pow(6))] {
                let meaning = Meaning { kind, is_eigenproblem: false };
                let model = Model::new(n.clone(), own, planted.partition.clone(), meaning).unwrap();
                let last = model.evolve(1, &[5], 6.0, 3).pop().unwrap();
                let Readings::State(state) = last.readings else { panic!() };
                assert!((state[0].unwrap() / wanted[(5, 1)] - 1.0).norm() < 1e-9, "{kind:?} {own}");
            }
        }
    }

    #[test]
    fn a_passive_ep2_decays_as_a_line_times_an_exponential() {
        for moment in lossy_dimer().evolve(0, &[0, 1], 8.0, 17) {
            let t = moment.time;
            let wanted =
                [(1.0 + t) * (-t).exp(), t * (-t).exp()].map(|amplitude| amplitude.powi(2));
            assert!((0..2).all(|j| (energy(&moment, j).unwrap() - wanted[j]).abs() < 1e-14));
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
        let model = hamiltonian(doubles(&planted.n), C64::new(9.0, -0.4), planted.partition);
        let last = model.evolve(1, &[5], 2.0, 9).pop().unwrap();
        let wanted = (&model.n * C64::new(0.0, -2.0)).exp()[(5, 1)].norm_sqr() * (-1.6f64).exp();
        assert!((energy(&last, 0).unwrap() / wanted - 1.0).abs() < 1e-10);
    }

    #[test]
    fn growth_beyond_a_double_is_absent() {
        let last = lossy_dimer().with_loss(-2.0).evolve(0, &[0], 1e4, 3).pop().unwrap();
        assert_eq!((last.norm, energy(&last, 0)), (None, None));
    }
}
