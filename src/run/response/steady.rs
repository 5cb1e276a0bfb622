//! The spectra of a design over the spec's window of frequencies.

use serde::Serialize;

use super::device::Source;
use super::large::Large;
use super::{Device, DeviceError, MAX_VALUES};
use crate::numeric::decimal::short;
use crate::numeric::{C64, Wide};
use crate::problem::response::MAX_SITES;
use crate::response::Sample;

/// One value for each frequency, or none where the frequency is on a pole.
pub type Spectrum<T> = Vec<Option<T>>;

/// A spectrum that has no meaning for the kind of matrix is empty, and is left out of JSON.
#[derive(Debug, Serialize)]
pub struct Spectra {
    /// For a map, the phase by which the drive turns in a step.
    pub frequency: Vec<f64>,
    /// The frequencies that are on a pole.
    pub gaps: Vec<f64>,
    /// Whether G holds only the poles of the coalescing modes.
    pub resonant_part: bool,
    /// The sites, from 1, that `ldos`, `enhancement` and `amplitude` are given for.
    pub sites: Vec<usize>,
    /// By the outgoing and then the incoming port.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub s: Spectrum<Vec<Vec<C64>>>,
    /// The argument of `s`, in radians.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phase: Spectrum<Vec<Vec<f64>>>,
    /// For each incoming port, the power that returns through it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reflectance: Spectrum<Vec<f64>>,
    /// For each incoming port, the power that leaves through all the others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub transmittance: Spectrum<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ldos: Spectrum<Vec<f64>>,
    /// The LDOS over the peak of one cavity with the same linewidth; none without a linewidth.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub enhancement: Spectrum<Vec<f64>>,
    /// In place of those two, where the sites are not cavities: the site, from 1, that is driven,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub driven: Option<usize>,
    /// and that column of G.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub amplitude: Spectrum<Vec<C64>>,
}

impl Device<'_> {
    /// The spectra of the model, which for a large family holds only the coalescing modes.
    pub fn spectra(&self, points: usize) -> Result<Spectra, DeviceError> {
        let is_small_eigenproblem =
            self.model.meaning.is_eigenproblem && self.model.sites() <= MAX_SITES;
        if is_small_eigenproblem {
            self.whole_spectra(points)
        } else {
            self.spectra_with(points, None)
        }
    }

    /// The spectra of the whole H, where sparse solves can give them.
    pub(super) fn whole_spectra(&self, points: usize) -> Result<Spectra, DeviceError> {
        match &self.source {
            Source::Large(large) if !self.is_grid() => self.spectra_with(points, Some(large)),
            _ => self.spectra_with(points, None),
        }
    }

    fn spectra_with(
        &self,
        points: usize,
        large: Option<&Large<'_>>,
    ) -> Result<Spectra, DeviceError> {
        let (sites, ports) = (self.sites(), self.ports.direct.nrows());
        let values = points * (ports * ports + sites.len());
        if values > MAX_VALUES {
            return Err(DeviceError::Limit(values));
        }
        let grid = self.grid(points)?;
        let detunings: Vec<f64> =
            grid.iter().map(|&omega| (omega - self.centre).to_f64()).collect();
        let frequency: Vec<f64> = grid.into_iter().map(Wide::to_f64).collect();
        let meaning = self.model.meaning;
        let driven = (!meaning.has_cavities()).then(|| self.excited_site());
        let mut samples = self.model.spectra(&self.ports, &sites, driven, &detunings);
        if let Some(large) = large {
            large.complete(self, &sites, driven, &frequency, &mut samples);
        }

        fn each<T>(samples: &[Option<Sample>], part: impl Fn(&Sample) -> Option<T>) -> Spectrum<T> {
            samples.iter().map(|sample| sample.as_ref().and_then(&part)).collect()
        }
        fn rows<T>(sample: &Sample, part: fn(C64) -> T) -> Option<Vec<Vec<T>>> {
            Some(sample.s.row_iter().map(|row| row.iter().copied().map(part).collect()).collect())
        }
        let power = |sample: &Sample, returning: bool| {
            let leaving = |from: usize| (0..ports).filter(move |&to| (to == from) == returning);
            let sum =
                |from| leaving(from).fold(0.0, |sum, to| sum + sample.s[(to, from)].norm_sqr());
            Some((0..ports).map(sum).collect())
        };
        let only_if = |has_meaning: bool| if has_meaning { &samples[..] } else { &[] };
        let (of_ports, of_cavities) = (only_if(meaning.has_ports()), only_if(driven.is_none()));
        Ok(Spectra {
            resonant_part: self.model.is_reduced() && large.is_none(),
            gaps: (0..points).filter(|&k| samples[k].is_none()).map(|k| frequency[k]).collect(),
            frequency,
            sites: sites.iter().map(|site| site + 1).collect(),
            s: each(of_ports, |sample| rows(sample, |z| z)),
            phase: each(of_ports, |sample| rows(sample, C64::arg)),
            reflectance: each(of_ports, |sample| power(sample, true)),
            transmittance: each(of_ports, |sample| power(sample, false)),
            ldos: each(of_cavities, |sample| Some(sample.ldos())),
            enhancement: each(of_cavities, |sample| {
                sample.ldos().into_iter().map(|ldos| self.model.enhancement(ldos)).collect()
            }),
            driven: driven.map(|site| site + 1),
            amplitude: each(only_if(driven.is_some()), |sample| Some(sample.green.clone())),
        })
    }

    /// Even frequencies, both ends included.
    fn grid(&self, points: usize) -> Result<Vec<Wide>, DeviceError> {
        let (asked, (below, above)) = (&self.problem.response, self.model.default_window());
        let end = |id: Option<_>, what, default: f64| -> Result<Wide, DeviceError> {
            let given = self.values(id.as_slice(), what)?.pop();
            Ok(given.unwrap_or(self.centre + default.into()))
        };
        let (from, to) = (end(asked.from, "`from`", below)?, end(asked.to, "`to`", above)?);
        if from.to_f64().is_nan() || to.to_f64().is_nan() {
            return Err(DeviceError::Undefined("the frequency window"));
        } else if from > to {
            let [from, to] = [from, to].map(|end| short(end.to_f64(), 12));
            return Err(DeviceError::Window { from, to });
        }
        let last = (points.max(2) - 1) as f64;
        let share = Wide::from(last).recip();
        let weighted = |k: f64| (from * (last - k).into() + to * k.into()) * share;
        Ok((0..points).map(|k| weighted(k as f64)).collect())
    }
}
