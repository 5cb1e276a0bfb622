//! Tells an isolated root from a point on a curve or surface of roots.
//!
//! A singular Jacobian does not decide it, since a multiple root has one too. The test is to move
//! some unknowns a little, hold them, and see whether the others can follow. Around a root of high
//! multiplicity they seem to, because the residual stays below its rounding error. Further out it
//! then emerges slowly, whereas beyond the end of a curve it is large at once.

use super::isolation::{displaced, isolation, polish};
use super::polish::{converge, simple_root};
use super::{NearMiss, Root};
use crate::equations::Equations;
use crate::numeric::least_squares::Factored;
use crate::numeric::{Ball, Rational, Wide, decimal};

/// A pivot of the Jacobian below this, on its own or relative to the largest, may be a zero.
const WEAK_PIVOT: f64 = 1e-4;
/// The trial displacement in scaled units, and how far the other unknowns may move to follow it.
const NUDGE: f64 = 1.234_567_891e-5;
const FOLLOW: f64 = 1e-2;
/// A displacement at which no multiple root can pass for a curve.
const FAR: f64 = 3e-2;
/// A residual that emerges below this, in scaled units, belongs to a multiple root.
const FLAT: f64 = 1e-40;
/// A coordinate this close to a bound, in scaled units, is one that should be held.
const ON_BOUND: f64 = 1e-4;
/// The most sets of unknowns that are tried.
const MAX_TRIALS: usize = 12;

/// A root, and the unknowns that can be chosen freely around it.
#[derive(Clone, Debug)]
pub struct Locus {
    /// The root; on a curve or surface, a point very close to the one asked about.
    pub root: Root,
    origin: Vec<Wide>,
    /// The displacement that showed the curve.
    nudge: f64,
}

/// Polishes an approximate root, and finds the dimension of the set of roots around it.
pub fn locate(equations: &Equations<'_>, point: &[Wide]) -> Result<Locus, NearMiss> {
    let start = Root::near(equations, point, &[]);
    let isolated = |root| Locus { root, origin: point.to_vec(), nudge: NUDGE };
    if let Some(outcome) = simple_root(equations, &start) {
        let root = outcome?;
        // On a kink the Jacobian is that of one side, and a curve may begin on the other.
        let sides = if is_on_kink(equations, &root) { &[NUDGE, -NUDGE][..] } else { &[] };
        let singles: Vec<Vec<usize>> = (0..equations.coordinates()).map(|k| vec![k]).collect();
        let curve =
            sides.iter().find_map(|&nudge| curve_along(equations, &root, &singles, nudge, FOLLOW));
        return Ok(curve.unwrap_or_else(|| isolated(root)));
    } else if let Some(locus) = curve_through(equations, &start, NUDGE, FOLLOW) {
        return Ok(locus);
    }
    let root = converge(equations, start)?;
    let error = isolation(equations, &root);
    // A curve may end here, as at a cusp, or leave steeply, or be a loop smaller than the nudge.
    let small = error.map(|error| error / 1e3).filter(|&nudge| (1e-60..NUDGE).contains(&nudge));
    for nudge in [Some(-NUDGE), small, small.map(|nudge| -nudge)].into_iter().flatten() {
        if let Some(locus) = curve_through(equations, &root, nudge, 10.0 * FOLLOW) {
            return Ok(locus);
        }
    }
    let error = error.ok_or(NearMiss { residual: 0.0, flat: true })?;
    Ok(isolated(Root { error, ..root }))
}

fn is_on_kink(equations: &Equations<'_>, root: &Root) -> bool {
    let around =
        || root.point.iter().map(|&x| Ball::from(x).widened(root.error)).collect::<Vec<_>>();
    equations.is_piecewise
        && !equations.residuals.evaluate(&around()).iter().all(|r| r.is_bounded())
}

/// The sets of coordinates that may be free at a point, the largest first.
fn trials(equations: &Equations<'_>, point: &[f64]) -> Vec<Vec<usize>> {
    // The eigenvalue is solved for if at all possible; a coordinate on its bound is held.
    let bias = |k: usize| match k < equations.coordinates() {
        true if point[k].abs() > 1.0 - ON_BOUND => 1e-3,
        true => 1.0,
        false => 1e3,
    };
    let factored = Factored::biased(equations.linearise(point).1, WEAK_PIVOT, bias);
    let strong = factored.pivots.iter().take_while(|&&pivot| pivot > WEAK_PIVOT).count();
    let mut weak = factored.order[strong..].to_vec();
    weak.retain(|&k| k < equations.coordinates());
    let mut trials: Vec<Vec<usize>> = Vec::new();
    for size in (1..=weak.len()).rev() {
        // Every run of `size` neighbours, going round the end; among three that is every subset.
        let runs = if size == weak.len() { 1 } else { weak.len() };
        for skipped in (0..runs).take(if weak.len() > 4 && size > 1 { 1 } else { runs }) {
            let first = 2 * weak.len() - size - skipped;
            trials.push((first..first + size).map(|k| weak[k % weak.len()]).collect());
        }
    }
    trials.truncate(MAX_TRIALS);
    trials
}

/// The root that follows when the coordinates `free` move from `origin`, inwards if `nudge` > 0.
fn follow(
    equations: &Equations<'_>,
    origin: &Root,
    free: &[usize],
    nudge: f64,
) -> Result<Root, NearMiss> {
    let just_outside = equations.problem.excess(&origin.rounded()) < FOLLOW;
    let mut held = Vec::new();
    for (order, &k) in free.iter().enumerate() {
        let (x, side) = (origin.point[k], 1f64.copysign(origin.point[k].to_f64()));
        let inside = if just_outside && x.abs() > Wide::ONE { side.into() } else { x };
        let moved = inside - Wide::from(side * nudge * (1.0 + order as f64).sqrt());
        held.push((k, equations.axes[k].value(moved).to_rational()));
    }
    held.sort_by_key(|(k, _)| *k);
    // Exactly on a cusp the others have no slope to follow, so they start beside it.
    converge(equations, displaced(&Root::near(equations, &origin.point, &held), nudge / 1e3))
}

/// The curve or surface through a point, if the other unknowns follow a nudge within `reach`.
fn curve_through(
    equations: &Equations<'_>,
    origin: &Root,
    nudge: f64,
    reach: f64,
) -> Option<Locus> {
    curve_along(equations, origin, &trials(equations, &origin.rounded()), nudge, reach)
}

/// The same, for the first of these sets of coordinates that can move.
fn curve_along(
    equations: &Equations<'_>,
    origin: &Root,
    trials: &[Vec<usize>],
    nudge: f64,
    reach: f64,
) -> Option<Locus> {
    for free in trials {
        let Ok(root) = follow(equations, origin, free, nudge) else { continue };
        // With a square Jacobian of full rank, the implicit function theorem gives the curve.
        let is_regular = || {
            equations.count == root.free().len()
                && (root.simple
                    || isolation(equations, &root).is_some_and(|e| e < nudge.abs() / 1e6))
        };
        if root.distance(&origin.point) < reach
            && (is_regular() || !is_flat(equations, origin, free, nudge))
        {
            return Some(Locus { root, origin: origin.point.clone(), nudge });
        }
    }
    None
}

/// Whether the residual, which vanished after a nudge, emerges slowly after longer ones.
fn is_flat(equations: &Equations<'_>, origin: &Root, free: &[usize], mut nudge: f64) -> bool {
    if nudge.abs() == NUDGE && follow(equations, origin, free, FAR.copysign(nudge)).is_ok() {
        return false;
    }
    while nudge.abs() < FAR {
        nudge *= 10.0;
        if let Err(miss) = follow(equations, origin, free, nudge) {
            return miss.flat || miss.residual < FLAT;
        }
    }
    false
}

impl Locus {
    pub fn dimension(&self) -> usize {
        self.root.fixed.len()
    }

    /// A root nearby whose free unknowns are short decimals inside their bounds, with about
    /// `digits` digits on the scale of each range.
    pub fn pin(&self, equations: &Equations<'_>, digits: i64) -> Option<Root> {
        if self.dimension() == 0 {
            return Some(self.root.clone());
        }
        // A tiny curve needs longer decimals.
        let digits = digits + (NUDGE / self.nudge.abs()).log10().ceil() as i64;
        let short = |&(k, _): &(usize, Rational)| {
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
        let held: Vec<_> = self.root.fixed.iter().map(short).collect();
        let root = polish(equations, &self.root.point, &held).ok()?;
        // Short decimals may hit a special point, where the set of roots has another dimension.
        let special = !root.simple && self.root.simple;
        let keeps = |locus: Self| locus.dimension() == self.dimension();
        (!special || locate(equations, &root.point).is_ok_and(keeps)).then_some(root)
    }
}
