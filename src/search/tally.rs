//! Merges the endings of many starts into distinct candidates, and counts how often each was hit.

use std::collections::BTreeSet;

use super::newton::{Batch, Ending};
use crate::equations::Equations;
use crate::proof::is_simple_root;

/// Singular endings closer than this, in scaled units, are one candidate.
const CELL: f64 = 1e-4;
/// The most candidates kept of each kind.
pub const MAX_SIMPLE: usize = 100_000;
const MAX_SINGULAR: usize = 20_000;
const MAX_OUTSIDE: usize = 10_000;
/// Stalled points kept for the diagnosis, and spare points kept of a singular candidate.
const STALLED: usize = 6;
const SPARES: usize = 5;
/// After this many starts, a new simple root is checked before it counts as a discovery, and a new
/// singular point does not count: it is most likely the scatter of a known multiple root.
const LATE: u64 = 4096;
/// Up to this many singular candidates may still all be isolated roots.
pub const FEW_SINGULAR: usize = 96;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub point: Vec<f64>,
    pub hits: u64,
    /// Other points of a singular candidate, which may belong to a close neighbour.
    pub spares: Vec<Vec<f64>>,
    radius: f64,
}

/// Distinct points, in the order found, indexed by their projection on one line.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    pub candidates: Vec<Candidate>,
    index: BTreeSet<(i64, usize)>,
    widest: f64,
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
}

/// The point's place on the line, after moving `offset` along it.
fn key(point: &[f64], offset: f64) -> i64 {
    // Irregular weights that sum to below one keep mirror images apart, and near points near.
    let weight =
        |k: usize| (0.3 + (k as f64 * 0.618_033_988_75).fract() * 0.7) / point.len() as f64;
    ((point.iter().enumerate().map(|(k, x)| weight(k) * x).sum::<f64>() + offset) * 1e12) as i64
}

impl Pool {
    fn find(&self, point: &[f64], radius: f64) -> Option<usize> {
        let reach = self.widest.max(radius);
        let nearby =
            self.index.range((key(point, -reach) - 1, 0)..=(key(point, reach) + 1, usize::MAX));
        nearby.map(|&(_, at)| at).find(|&at| {
            distance(&self.candidates[at].point, point) <= radius.max(self.candidates[at].radius)
        })
    }

    /// Counts a hit; says whether the point was new.
    fn add(&mut self, point: &[f64], radius: f64, capacity: usize) -> bool {
        let found = self.find(point, radius);
        self.count(found, point, radius, capacity)
    }

    /// As `add`, given what `find` returned.
    fn count(&mut self, found: Option<usize>, point: &[f64], radius: f64, capacity: usize) -> bool {
        self.widest = self.widest.max(radius);
        if let Some(at) = found {
            let known = &mut self.candidates[at];
            (known.hits, known.radius) = (known.hits + 1, known.radius.max(radius));
            if radius >= CELL && known.spares.len() < SPARES {
                known.spares.push(point.to_vec());
            }
            return false;
        } else if self.candidates.len() < capacity {
            self.index.insert((key(point, 0.0), self.candidates.len()));
            self.candidates.push(Candidate {
                point: point.to_vec(),
                hits: 1,
                spares: Vec::new(),
                radius,
            });
        }
        true
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub starts: u64,
    pub converged: u64,
    /// Roots inside the bounds.
    pub simple: Pool,
    pub singular: Pool,
    pub outside: Pool,
    /// The lowest residuals at which starts stalled inside the bounds, with their points.
    pub stalled: Vec<(f64, Vec<f64>)>,
    /// The number of starts up to the one that found the latest isolated root.
    pub last_discovery: u64,
}

impl Tally {
    /// For each start, the known simple root that it reached. Threads can do this share of the work.
    pub fn recognise(&self, batch: &Batch, unknowns: usize) -> Vec<Option<usize>> {
        let known = |(k, ending): (usize, &Ending)| match *ending {
            Ending::Simple { radius } => {
                self.simple.find(&batch.points[k * unknowns..][..unknowns], radius)
            }
            _ => None,
        };
        batch.endings.iter().enumerate().map(known).collect()
    }

    /// Takes in the next starts. The order of the batches decides the result, so it must be fixed.
    pub fn add(&mut self, equations: &Equations<'_>, batch: &Batch, known: &[Option<usize>]) {
        let unknowns = equations.unknowns();
        for (k, &ending) in batch.endings.iter().enumerate() {
            let point = &batch.points[k * unknowns..][..unknowns];
            self.starts += 1;
            let discovery = match ending {
                Ending::Simple { radius }
                    if known[k].is_some() || equations.excess(point) <= radius =>
                {
                    let found = known[k].or_else(|| self.simple.find(point, radius));
                    // A late discovery prolongs the search, so it must first hold in extended precision.
                    if found.is_none() && self.starts > LATE && !is_simple_root(equations, point) {
                        self.singular.add(point, CELL, MAX_SINGULAR);
                        false
                    } else {
                        self.simple.count(found, point, radius, MAX_SIMPLE)
                    }
                }
                Ending::Singular if equations.excess(point) <= CELL => {
                    self.singular.add(point, CELL, MAX_SINGULAR)
                        && self.singular.candidates.len() <= FEW_SINGULAR
                        && self.starts <= LATE
                }
                Ending::Simple { .. } | Ending::Singular => {
                    self.outside.add(point, CELL / 10.0, MAX_OUTSIDE);
                    false
                }
                Ending::Stalled { residual } => {
                    let at = self.stalled.partition_point(|&(known, _)| known <= residual);
                    if at < STALLED && residual.is_finite() && equations.excess(point) <= 0.0 {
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

    pub fn roots(&self) -> usize {
        self.simple.candidates.len() + self.singular.candidates.len()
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
