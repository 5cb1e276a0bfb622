//! One pass over a sweep's records, keeping what its summary and its plots need in bounded memory.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::{Record, Status, Sweep, SweepError};
use crate::proof::Proof;
use crate::run::{Design, Number};
use crate::search::Doubt;

/// The most designs that are kept as the best of the sweep.
const MAX_BEST: usize = 50;
/// The most kinds of reason that are kept for each status.
const MAX_REASONS: usize = 10;

/// A design, its number in the sweep, and its point.
pub struct Ranked {
    pub number: usize,
    pub point: usize,
    pub design: Design,
}

#[derive(Clone, Copy)]
pub struct Yield {
    /// NaN for a point that failed or is not finished.
    pub designs: f32,
    /// The best design's objective, else its strength; NaN without designs.
    pub best: f64,
}

/// Points whose reasons differ only in their numbers.
pub struct Reason {
    pub status: Status,
    pub points: usize,
    /// The first of them, and its reason.
    pub example: usize,
    pub text: String,
}

#[derive(Default)]
pub struct Survey {
    /// Every parameter of any point: whether it is complex, and its unit.
    pub parameters: IndexMap<String, (bool, Option<String>)>,
    pub yields: Vec<Yield>,
    pub statuses: BTreeMap<Status, usize>,
    pub proofs: BTreeMap<Proof, usize>,
    /// The starts that were run, and those that reached a root.
    pub starts: [u64; 2],
    pub reasons: Vec<Reason>,
    /// The points whose lists are proved complete, and those left open by each cause.
    pub complete: usize,
    pub undecided: BTreeMap<Doubt, usize>,
    /// The designs that have no `gain`.
    pub without_gain: usize,
    /// Whether any design has `stability`, or an estimate from grids.
    pub has_stability: bool,
    pub has_continuum: bool,
    /// Best first.
    pub best: Vec<Ranked>,
}

/// The figure by which designs are ranked.
pub fn merit(design: &Design) -> f64 {
    design.objective.unwrap_or(design.strength)
}

/// Where a new name goes among known ones so that `g[3]` follows `g[2]`.
pub fn place_of<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> usize {
    let stem = |name: &str| name.split('[').next().map(str::to_owned);
    let matches: Vec<bool> = known.map(|other| stem(other) == stem(name)).collect();
    matches.iter().rposition(|&same| same).map_or(matches.len(), |last| last + 1)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|word| !word.contains(|c: char| c.is_ascii_digit()))
}

impl Survey {
    pub fn of(sweep: &Sweep) -> Result<Self, SweepError> {
        let unknown = Yield { designs: f32::NAN, best: f64::NAN };
        let mut survey = Self { yields: vec![unknown; sweep.points()], ..Self::default() };
        let sign = if sweep.manifest.maximizes() { 1.0 } else { -1.0 };
        for entry in sweep.records() {
            let (point, first, record) = entry?;
            survey.count(point, &record);
            for (number, design) in (first..).zip(record.designs) {
                let rank = survey
                    .best
                    .partition_point(|other| sign * merit(&other.design) >= sign * merit(&design));
                if rank < MAX_BEST {
                    survey.best.insert(rank, Ranked { number, point, design });
                    survey.best.truncate(MAX_BEST);
                }
            }
        }
        Ok(survey)
    }

    fn count(&mut self, point: usize, record: &Record) {
        let (status, best) = (record.point.status, record.designs.first());
        *self.statuses.entry(status).or_default() += 1;
        if let Some(search) = &record.search {
            self.complete += usize::from(search.complete);
            search.doubts().for_each(|cause| *self.undecided.entry(cause).or_default() += 1);
            self.yields[point] =
                Yield { designs: record.designs.len() as f32, best: best.map_or(f64::NAN, merit) };
            self.starts = [
                self.starts[0].saturating_add(search.starts),
                self.starts[1].saturating_add(search.converged),
            ];
        }
        if let Some(text) = &record.reason {
            let room =
                self.reasons.iter().filter(|known| known.status == status).count() < MAX_REASONS;
            match self
                .reasons
                .iter_mut()
                .find(|known| known.status == status && words(&known.text).eq(words(text)))
            {
                Some(known) => known.points += 1,
                None if room => self.reasons.push(Reason {
                    status,
                    points: 1,
                    example: point,
                    text: text.clone(),
                }),
                None => {}
            }
        }
        record.designs.iter().for_each(|design| *self.proofs.entry(design.proof).or_default() += 1);
        self.has_stability |= record.designs.iter().any(|design| design.stability.is_some());
        self.has_continuum |= record.designs.iter().any(|design| design.extrapolated().is_some());
        self.without_gain += record.designs.iter().filter(|design| !design.has_gain()).count();
        for (name, value) in best.iter().flat_map(|design| &design.parameters) {
            if !self.parameters.contains_key(name) {
                let place = place_of(name, self.parameters.keys().map(String::as_str));
                let column = (matches!(value, Number::Complex(_)), record.units.get(name).cloned());
                self.parameters.shift_insert(place, name.clone(), column);
            }
        }
    }

    pub fn points_with(&self, status: Status) -> usize {
        self.statuses.get(&status).copied().unwrap_or(0)
    }
}
