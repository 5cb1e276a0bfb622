//! A design in time, and the steady state that a Liouvillian relaxes to.

use serde::Serialize;

use super::device::Source;
use super::{Device, DeviceError};
use crate::numeric::{C64, CMatrix};
use crate::problem::response::MAX_SITES;
use crate::response::Moment;

/// The intervals of the time response. A fast oscillation gets a multiple of them, up to a limit.
const INTERVALS: usize = 200;
const MOST_MULTIPLE: f64 = 10.0;
/// An entry of a density matrix below this is rounding.
const EMPTY: f64 = 1e-13;

#[derive(Debug, Serialize)]
pub struct Time {
    /// The site or level, from 1, that holds everything at first.
    pub excited: usize,
    /// The sites or levels, from 1, that the moments read.
    #[serde(skip)]
    pub places: Vec<usize>,
    /// The same for a Liouvillian, which has no spectra to list them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<usize>>,
    /// Whether some mode oscillates too fast for the moments to follow it.
    #[serde(skip)]
    pub undersampled: bool,
    pub moments: Vec<Moment>,
    /// Absent unless it is a Liouvillian's, and doubles can tell it from the slowest decay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steady_state: Option<SteadyState>,
}

/// What the excited level relaxes to.
#[derive(Debug, Serialize)]
pub struct SteadyState {
    /// Of each level that the moments read.
    pub population: Vec<f64>,
    /// tr ρ².
    pub purity: f64,
    /// ρ row by row, unless it is large.
    pub density_matrix: Option<Vec<Vec<C64>>>,
}

impl Device<'_> {
    pub fn time(&self) -> Result<Time, DeviceError> {
        let (model, asked, sites) = (&self.model, &self.problem.response, self.sites());
        let has_levels = model.meaning.has_levels();
        let excited = match has_levels {
            true => asked.excite.unwrap_or_else(|| self.emptiest_level()),
            false => self.excited_site(),
        };
        let duration = self.size(asked.duration, "`duration`")?.unwrap_or(model.default_duration());
        let multiple = (model.moments_needed(duration) / INTERVALS as f64).ceil().max(1.0);
        let points = INTERVALS * multiple.min(MOST_MULTIPLE) as usize + 1;
        let places: Vec<usize> = sites.iter().map(|site| site + 1).collect();
        Ok(Time {
            excited: excited + 1,
            levels: has_levels.then(|| places.clone()),
            places,
            undersampled: multiple > MOST_MULTIPLE,
            moments: model.evolve(excited, &sites, duration, points),
            steady_state: if has_levels { self.steady_state(excited, &sites) } else { None },
        })
    }

    fn steady_state(&self, excited: usize, read: &[usize]) -> Option<SteadyState> {
        let levels = self.model.levels();
        let start: Vec<f64> = (0..levels).map(|level| f64::from(level == excited)).collect();
        let density = self.relaxed(&start)?;
        let rows = || density.row_iter().map(|row| row.iter().copied().collect()).collect();
        Some(SteadyState {
            population: read.iter().map(|&level| density[(level, level)].re).collect(),
            purity: density.norm_squared(),
            density_matrix: (levels <= MAX_SITES).then(rows),
        })
    }

    /// The level that relaxation leaves emptiest, which has the furthest to go.
    fn emptiest_level(&self) -> usize {
        let levels = self.model.levels();
        let Some(density) = self.relaxed(&vec![1.0 / levels as f64; levels]) else { return 0 };
        // Single precision makes equal levels tie, so that the first of them wins on any machine.
        let population = |&level: &usize| density[(level, level)].re as f32;
        (0..levels).min_by(|a, b| population(a).total_cmp(&population(b))).unwrap_or(0)
    }

    /// The density matrix that these populations relax to.
    fn relaxed(&self, populations: &[f64]) -> Option<CMatrix> {
        let density = self.model.steady_state(populations, |z, columns| match &self.source {
            Source::Large(large) => large.resolvent(z, columns),
            Source::Entries(_) => self.model.resolvent(z, columns),
        })?;
        let tidy = |part: f64| if part.abs() > EMPTY { part } else { 0.0 };
        Some(density.map(|z| C64::new(tidy(z.re), tidy(z.im))))
    }
}
