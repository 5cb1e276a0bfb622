//! Sets of distinct points.

use std::collections::BTreeSet;

/// Points of a curve or surface closer than this, in scaled units, are not both kept.
const SAME_SAMPLE: f64 = 1e-3;
/// Singular endings closer than this, in scaled units, are one candidate.
pub const CELL: f64 = 1e-4;
/// The spare points kept of a singular candidate.
const SPARES: usize = 5;
/// The places of a [`Line`] per scaled unit.
const PLACES: f64 = 1e12;

/// The largest difference in any unknown.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
}

/// The positions of up to `count` points, each the farthest from those before it.
pub fn spread_out(points: &[impl AsRef<[f64]>], count: usize) -> Vec<usize> {
    let (mut gaps, mut chosen) = (vec![f64::INFINITY; points.len()], Vec::new());
    while chosen.len() < count {
        let farthest = (0..points.len()).rev().max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
        let Some(next) = farthest.filter(|&next| gaps[next] > SAME_SAMPLE) else { break };
        for (gap, point) in gaps.iter_mut().zip(points) {
            *gap = gap.min(distance(point.as_ref(), points[next].as_ref()));
        }
        chosen.push(next);
    }
    chosen
}

/// Numbered balls, ordered by the projections of their centres on one line.
#[derive(Clone, Debug, Default)]
pub struct Line {
    places: BTreeSet<(i64, usize)>,
    widest: f64,
}

impl Line {
    /// A point's place, after moving `offset` along the line.
    fn place(point: &[f64], offset: f64) -> i64 {
        const GOLDEN_RATIO: f64 = 0.618_033_988_75;
        let mut along = offset;
        for (k, x) in point.iter().enumerate() {
            // Irregular weights that sum to below one keep mirror images apart, and near points near.
            along += x * (0.3 + 0.7 * (k as f64 * GOLDEN_RATIO).fract()) / point.len() as f64;
        }
        (along * PLACES) as i64
    }

    /// Adds a ball, or widens it.
    pub fn insert(&mut self, number: usize, point: &[f64], radius: f64) {
        self.places.insert((Self::place(point, 0.0), number));
        self.widest = self.widest.max(radius);
    }

    /// The numbers of all balls that may meet this one.
    pub fn around(&self, point: &[f64], radius: f64) -> impl Iterator<Item = usize> {
        let [from, to] = [-1.0, 1.0].map(|side| Self::place(point, side * (self.widest + radius)));
        let range = (from.saturating_sub(1), 0)..=(to.saturating_add(1), usize::MAX);
        self.places.range(range).map(|&(_, number)| number)
    }
}

/// A point that some starts reached.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub point: Vec<f64>,
    pub hits: u64,
    /// Other points of a singular candidate, which may belong to a close neighbour.
    pub spares: Vec<Vec<f64>>,
    radius: f64,
}

/// Distinct candidates, in the order found.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    pub candidates: Vec<Candidate>,
    line: Line,
}

impl Pool {
    pub fn find(&self, point: &[f64], radius: f64) -> Option<usize> {
        self.line.around(point, radius).find(|&at| {
            distance(&self.candidates[at].point, point) <= radius.max(self.candidates[at].radius)
        })
    }

    /// Counts a hit; says whether the point was new.
    pub fn add(&mut self, point: &[f64], radius: f64, capacity: usize) -> bool {
        self.count(self.find(point, radius), point, radius, capacity)
    }

    /// As `add`, given what `find` returned.
    pub fn count(&mut self, found: Option<usize>, point: &[f64], radius: f64, most: usize) -> bool {
        if let Some(at) = found {
            let known = &mut self.candidates[at];
            known.hits += 1;
            if radius > known.radius {
                known.radius = radius;
                self.line.insert(at, &known.point, radius);
            }
            if radius >= CELL && known.spares.len() < SPARES {
                known.spares.push(point.to_vec());
            }
        } else if self.candidates.len() < most {
            self.line.insert(self.candidates.len(), point, radius);
            let point = point.to_vec();
            self.candidates.push(Candidate { point, hits: 1, spares: Vec::new(), radius });
        }
        found.is_none()
    }
}
