//! Merges the endings of many starts into distinct candidates, and counts how often each was hit.

use super::pool::{CELL, Pool};
use crate::numeric::Work;
use crate::problem::Problem;

/// The most candidates kept of each kind.
pub const MAX_SIMPLE: usize = 100_000;
const MAX_SINGULAR: usize = 20_000;
const MAX_OUTSIDE: usize = 10_000;
/// Stalled points kept for the diagnosis.
const STALLED: usize = 6;
/// After this many starts, a new simple root is checked before it counts as a discovery, and a new
/// singular point does not count: it is most likely the scatter of a known multiple root.
const LATE: u64 = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ending {
    /// Reached an isolated root; no other is within `radius`.
    Simple { radius: f64 },
    /// Reached a multiple root, or a point on a curve or surface of roots.
    Singular,
    /// Ended at this residual without a root.
    Stalled { residual: f64 },
    #[default]
    Lost,
}

/// Where some consecutive starts ended.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// The number of the first.
    pub first: u64,
    pub endings: Vec<Ending>,
    /// What they took, if the solver counts it.
    pub work: Work,
    /// The points, one after another.
    points: Vec<f64>,
    unknowns: usize,
}

impl Batch {
    pub fn new(starts: std::ops::Range<u64>, unknowns: usize) -> Self {
        let count = (starts.end - starts.start) as usize;
        let (endings, points) = (vec![Ending::Lost; count], vec![0.0; count * unknowns]);
        Self { first: starts.start, endings, work: 0.0, points, unknowns }
    }

    #[inline]
    pub fn point(&self, k: usize) -> &[f64] {
        &self.points[k * self.unknowns..(k + 1) * self.unknowns]
    }

    #[inline]
    pub fn point_mut(&mut self, k: usize) -> &mut [f64] {
        &mut self.points[k * self.unknowns..(k + 1) * self.unknowns]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub starts: u64,
    pub converged: u64,
    pub work: Work,
    /// Roots inside the bounds.
    pub simple: Pool,
    pub singular: Pool,
    pub outside: Pool,
    /// The lowest residuals at which starts stalled inside the bounds, with their points.
    pub stalled: Vec<(f64, Vec<f64>)>,
    /// The number of starts up to the one that found the latest isolated root.
    pub last_discovery: u64,
    few_singular: usize,
}

impl Tally {
    /// More than `few_singular` distinct singular endings are taken for a curve or surface.
    pub fn new(few_singular: usize) -> Self {
        Self { few_singular, ..Self::default() }
    }

    pub fn has_curves(&self) -> bool {
        self.singular.candidates.len() > self.few_singular
    }

    pub fn roots(&self) -> usize {
        self.simple.candidates.len() + self.singular.candidates.len()
    }

    /// For each start, the known simple root that it reached. Threads can do this share of the work.
    pub fn recognise(&self, batch: &Batch) -> Vec<Option<usize>> {
        let known = |(k, ending): (usize, &Ending)| match *ending {
            Ending::Simple { radius } => self.simple.find(batch.point(k), radius),
            _ => None,
        };
        batch.endings.iter().enumerate().map(known).collect()
    }

    /// Takes in the next starts. The order of the batches decides the result, so it must be fixed.
    pub fn add(
        &mut self,
        problem: &Problem,
        batch: &Batch,
        known: &[Option<usize>],
        confirms: &dyn Fn(&[f64]) -> bool,
    ) {
        self.work += batch.work;
        for (k, &ending) in batch.endings.iter().enumerate() {
            let point = batch.point(k);
            self.starts += 1;
            let discovery = match ending {
                Ending::Simple { radius }
                    if known[k].is_some() || problem.excess(point) <= radius =>
                {
                    let found = known[k].or_else(|| self.simple.find(point, radius));
                    // A late discovery prolongs the search, so it must first hold up.
                    if found.is_none() && self.starts > LATE && !confirms(point) {
                        self.singular.add(point, CELL, MAX_SINGULAR);
                        false
                    } else {
                        self.simple.count(found, point, radius, MAX_SIMPLE)
                    }
                }
                Ending::Singular if problem.excess(point) <= CELL => {
                    let new = self.singular.add(point, CELL, MAX_SINGULAR);
                    new && !self.has_curves() && self.starts <= LATE
                }
                Ending::Simple { .. } | Ending::Singular => {
                    self.outside.add(point, CELL / 10.0, MAX_OUTSIDE);
                    false
                }
                Ending::Stalled { residual } => {
                    let at = self.stalled.partition_point(|&(known, _)| known <= residual);
                    if at < STALLED && residual.is_finite() && problem.excess(point) <= 0.0 {
                        self.stalled.insert(at, (residual, point.to_vec()));
                        self.stalled.truncate(STALLED);
                    }
                    continue;
                }
                Ending::Lost => continue,
            };
            self.converged += 1;
            if discovery {
                self.last_discovery = self.starts;
            }
        }
    }
}

/// The expected number of designs that no start has hit, given the hits of those found.
///
/// A design hit h times had a chance of about e⁻ʰ to be missed, so it stands for 1/(eʰ − 1) unseen
/// ones (Horvitz and Thompson, 1952). Chao's bound f₁(f₁ − 1)/2(f₂ + 1), from the designs hit once
/// and twice, is used where it is larger. Neither can see a basin much smaller than any found.
pub fn estimated_missing(hits: &[u64]) -> f64 {
    let [once, twice] = [1, 2].map(|count| hits.iter().filter(|&&h| h == count).count() as f64);
    let unseen: f64 = hits.iter().map(|&h| (h.min(700) as f64).exp_m1().recip()).sum();
    unseen.max(once * (once - 1.0) / (2.0 * (twice + 1.0)))
}
