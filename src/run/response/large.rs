//! A design of a large family: its coalescing modes, and sparse solves for the rest.

use rayon::prelude::*;

use super::{Device, DeviceError};
use crate::expr::Value;
use crate::family::large::first_order;
use crate::family::{Family, Kind};
use crate::numeric::{C64, CMatrix};
use crate::problem::Problem;
use crate::response::{Meaning, Model, Sample, Warning};
use crate::run::Design;
use crate::run::large::Reduced;

/// Above this ‖G‖ ‖N‖ a solve has fewer good digits than the coalescing modes alone.
const NEAR_POLE: f64 = 1e7;

pub struct Large<'a> {
    reduced: Reduced<'a>,
    /// Of the reduced H, by each coordinate.
    derivatives: Vec<CMatrix>,
}

impl<'a> Large<'a> {
    pub fn new(
        problem: &'a Problem,
        design: &Design,
        meaning: Meaning,
    ) -> Result<(Model, Self), DeviceError> {
        let reduced = Reduced::of(problem, design)?;
        let model = Model::new(reduced.n()?, design.eigenvalue, design.partition.clone(), meaning)?;
        let mut model = model.on_modes(reduced.right(), reduced.left())?;
        // The search has these from the whole matrix.
        (model.figures.gain, model.figures.growth) = (design.gain, design.growth);
        Ok((model, Self { derivatives: reduced.slopes()?, reduced }))
    }

    /// The first-order change for these moves of the coordinates; None unless it is finite.
    pub fn change(&self, size: usize, moves: &[f64]) -> Option<CMatrix> {
        let change = first_order(size, &self.derivatives, moves);
        change.iter().all(|z| z.is_finite()).then_some(change)
    }

    /// (z − H)⁻¹, or T(z)⁻¹, times the columns.
    pub fn resolvent(&self, z: C64, columns: &CMatrix) -> Option<CMatrix> {
        self.reduced.resolvent(z, columns)
    }

    /// Replaces samples of the coalescing modes alone by those of the whole matrix.
    pub fn complete(
        &self,
        device: &Device<'_>,
        sites: &[usize],
        driven: Option<usize>,
        frequencies: &[f64],
        samples: &mut [Option<Sample>],
    ) {
        let (model, coupling) = (&device.model, &device.ports.coupling);
        let (kind, ports) = (model.meaning.kind, coupling.ncols());
        let sources = if driven.is_some() { driven.as_slice() } else { sites };
        let mut columns = coupling.clone().resize_horizontally(ports + sources.len(), C64::ZERO);
        sources.iter().enumerate().for_each(|(k, &site)| columns[(site, ports + k)] = C64::ONE);
        let order = model.partition.order() as f64;
        // The strength of T⁻¹ holds the arbitrary size of T, which costs no digits.
        let log_strength = match model.meaning.is_eigenproblem {
            true => (order - 1.0) * model.rate().log10(),
            false => model.figures.log10_strength,
        };
        samples.par_iter_mut().zip(frequencies).for_each(|(sample, &omega)| {
            // The model's eigenvalue holds the added loss, and the family does not.
            let (z, loss) = match kind {
                Kind::Hamiltonian => (omega.into(), C64::I * device.loss),
                Kind::Generator | Kind::Liouvillian => (C64::new(0.0, -omega), device.loss.into()),
                Kind::Map => (C64::cis(omega), C64::ZERO),
            };
            let log_norm = log_strength - order * (z - model.eigenvalue).norm().log10();
            if log_norm + model.rate().log10() < NEAR_POLE.log10() {
                *sample = self.resolvent(z + loss, &columns).and_then(|solved| {
                    let column = |k: usize| if driven.is_some() { ports } else { ports + k };
                    let green = (0..sites.len()).map(|k| solved[(sites[k], column(k))]).collect();
                    let between_ports = coupling.ad_mul(&solved.columns(0, ports));
                    Sample::new(kind, &device.ports, &between_ports, green)
                });
            }
        });
    }
}

/// Hidden gain at each port's main site, which the reduced model cannot see.
pub fn hidden_gain(device: &Device<'_>) -> Vec<Warning> {
    let mut sites: Vec<usize> = device.port_sites().collect();
    sites.sort_unstable();
    sites.dedup();
    let kind = device.model.meaning.kind;
    let at_site = |site: usize| {
        let lost = 2.0 * (device.loss - kind.growth(diagonal_entry(device, site)?));
        Warning::hidden_gain(kind, site, device.ports.coupling.row(site).norm_squared(), lost, 0.0)
    };
    sites.into_iter().filter_map(at_site).collect()
}

/// H[site, site], unless H is only implied by a mass matrix, a grid or T(λ).
fn diagonal_entry(device: &Device<'_>, site: usize) -> Option<C64> {
    let Family::Matrix(family) = &device.problem.family else { return None };
    let own = (family.entries.get(&(site, site)).copied().unwrap_or_default(), C64::ONE);
    let terms = family.terms.iter().filter_map(|term| {
        let entries = term.matrix.entries();
        let place = entries.binary_search_by_key(&(site, site), |&(row, column, _)| (row, column));
        Some((term.coefficient, entries[place.ok()?].2))
    });
    let (values, weights): (Vec<Value>, Vec<C64>) = terms.chain([own]).unzip();
    let values = device.numbers(&values, "H").ok().filter(|_| family.mass.is_none())?;
    Some(values.into_iter().zip(weights).map(|(value, weight)| value * weight).sum())
}
