//! Tells an isolated root from a point on a curve or surface of roots.
//!
//! A singular Jacobian does not decide it, since a multiple root has one too. The test is to move
//! some unknowns a little, hold them, and see whether the others can follow.

use super::polish::simple_root;
use super::{NearMiss, Root, polish};
use crate::equations::Equations;
use crate::numeric::least_squares::Factored;
use crate::numeric::{Rational, Wide, decimal};

/// A pivot of the Jacobian below this, on its own or relative to the largest, may be a zero.
const WEAK_PIVOT: f64 = 1e-4;
/// The trial displacement in scaled units, and how far the other unknowns may move to follow it.
const NUDGE: f64 = 1.234_567_891e-5;
const FOLLOW: f64 = 1e-2;
/// A coordinate this close to a bound, in scaled units, is one that should be held.
const ON_BOUND: f64 = 1e-4;
/// The most sets of unknowns that are tried.
const MAX_TRIALS: usize = 8;

/// A root, and the unknowns that can be chosen freely around it.
#[derive(Clone, Debug)]
pub struct Locus {
    /// The root; on a curve or surface, a point very close to the one asked about.
    pub root: Root,
    pub free: Vec<usize>,
    origin: Vec<Wide>,
}

/// Polishes an approximate root, and finds the dimension of the set of roots around it.
pub fn locate(equations: &Equations<'_>, point: &[f64]) -> Result<Locus, NearMiss> {
    let start = Root::near(point);
    let origin = start.point.clone();
    let isolated = |root| Locus { root, free: Vec::new(), origin: origin.clone() };
    if let Some(outcome) = simple_root(equations, &start, &(0..point.len()).collect::<Vec<_>>()) {
        return outcome.map(isolated);
    }
    // The eigenvalue is solved for if at all possible; a coordinate on its bound is held.
    let bias = |k: usize| match k < equations.coordinates() {
        true if point[k].abs() > 1.0 - ON_BOUND => 1e-3,
        true => 1.0,
        false => 1e3,
    };
    let factored = Factored::biased(equations.linearise(point).1, WEAK_PIVOT, bias);
    let strong = factored.pivots.iter().take_while(|&&pivot| pivot > WEAK_PIVOT).count();
    let weak: Vec<usize> =
        factored.order[strong..].iter().copied().filter(|&k| k < equations.coordinates()).collect();
    let tails = (0..weak.len()).map(|skipped| &weak[skipped..]);
    for free in tails.chain(weak.chunks(1).take(weak.len().saturating_sub(1))).take(MAX_TRIALS) {
        let nudged = |(order, &k): (usize, &usize)| {
            let inside = if equations.problem.excess(point) < FOLLOW {
                point[k].clamp(-1.0, 1.0)
            } else {
                point[k]
            };
            let inwards = -NUDGE.copysign(point[k]) * (1.0 + order as f64).sqrt();
            (k, equations.axes[k].value((inside + inwards).into()).to_rational())
        };
        let held: Vec<_> = free.iter().enumerate().map(nudged).collect();
        if let Some(root) =
            polish(equations, &origin, &held).ok().filter(|root| root.distance(&origin) < FOLLOW)
        {
            let mut free = free.to_vec();
            free.sort_unstable();
            return Ok(Locus { root, free, origin });
        }
    }
    polish(equations, &origin, &[]).map(isolated)
}

impl Locus {
    /// A root nearby whose free unknowns are short decimals inside their bounds, with about
    /// `digits` digits on the scale of each range.
    pub fn pin(&self, equations: &Equations<'_>, digits: i64) -> Option<Root> {
        if self.free.is_empty() {
            return Some(self.root.clone());
        }
        let short = |&k: &usize| {
            let (axis, coordinate) = (equations.axes[k], &equations.problem.coordinates[k]);
            let unit = decimal::power_of_ten(axis.half.log10().floor() as i64 - digits);
            let value =
                Rational::from((axis.value(self.origin[k]).to_rational() / &unit).round()) * &unit;
            match Wide::from(&value).to_f64() {
                rounded if rounded < coordinate.min => (k, value + unit),
                rounded if rounded > coordinate.max => (k, value - unit),
                _ => (k, value),
            }
        };
        polish(equations, &self.root.point, &self.free.iter().map(short).collect::<Vec<_>>()).ok()
    }
}
