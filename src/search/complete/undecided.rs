//! What a proof of completeness leaves open.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::numeric::Interval;
use crate::problem::Problem;

/// The most boxes that are given for each cause.
const MAX_BOXES: usize = 4;

/// Why a part of the bounds is left open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Doubt {
    /// The equations have a multiple root there, or roots too close to tell apart.
    MultipleRoot,
    /// The roots there seem to form a curve or surface.
    Curve,
    /// H has a pole, a jump, a kink or a branch cut there.
    Pole,
    /// There is at most one root, and it is not proved whether that is a design.
    Unclassified,
    /// The proof was not tried, used up its allowance, or was stopped.
    Budget,
    /// There are too many unknowns for boxes, and the roots cannot be counted.
    Unknowns,
    /// The problem depends on its eigenvalue, which `within` does not bound.
    Eigenvalue,
    /// The family is large, and so is computed in doubles.
    Large,
}

/// A box in which designs may be missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Undecided {
    /// Why it is left open.
    pub cause: Doubt,
    /// The range of each real unknown, with `re(…)` and `im(…)` for the parts of a complex parameter.
    pub bounds: IndexMap<String, [f64; 2]>,
}

/// A region that is left open, in scaled unknowns. Where it has no side, it spans the bounds.
#[derive(Clone, Debug)]
pub struct Gap {
    pub cause: Doubt,
    pub sides: Vec<Interval>,
}

pub fn hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

/// A few boxes that cover the gaps.
pub fn summarise(problem: &Problem, gaps: &[Gap]) -> Vec<Undecided> {
    let mut by_cause: BTreeMap<Doubt, Vec<Vec<Interval>>> = BTreeMap::new();
    for gap in gaps {
        let mut sides = gap.sides.clone();
        sides.resize(problem.coordinates.len(), Interval::ENTIRE);
        add(by_cause.entry(gap.cause).or_default(), sides);
    }
    let mut all = Vec::new();
    for (cause, boxes) in by_cause {
        for sides in boxes {
            let mut bounds = IndexMap::new();
            for (coordinate, side) in problem.coordinates.iter().zip(sides) {
                let (axis, min, max) = (coordinate.axis(), coordinate.min, coordinate.max);
                let range = Interval::from(axis.centre) + Interval::from(axis.half) * side;
                let ends = [range.lo, range.hi].map(|end| end.max(min).min(max));
                bounds.insert(coordinate.name.clone(), ends);
            }
            all.push(Undecided { cause, bounds });
        }
    }
    all
}

/// Adds a box, and joins the closest two if they touch or there are too many.
fn add(boxes: &mut Vec<Vec<Interval>>, sides: Vec<Interval>) {
    boxes.push(sides);
    let distance = |&(j, k): &(usize, usize)| {
        let apart = boxes[j].iter().zip(&boxes[k]).map(|(a, b)| (a.lo - b.hi).max(b.lo - a.hi));
        apart.fold(0.0, f64::max)
    };
    let pairs = (0..boxes.len()).flat_map(|k| (0..k).map(move |j| (j, k)));
    if let Some((j, k)) = pairs.min_by(|a, b| distance(a).total_cmp(&distance(b)))
        && (boxes.len() > MAX_BOXES || distance(&(j, k)) == 0.0)
    {
        let later = boxes.remove(k);
        boxes[j] = hull(&boxes[j], &later);
    }
}
