//! Refines a root in extended precision, and finds how well it is known.
//!
//! A small residual is not a root: (t² − 4/9)²⁰ is below 1e-60 on a whole interval. So the residuals
//! are enclosed in intervals, and a point is a root only when each of them may be zero. Its error is
//! the smallest distance from which Newton's iteration still finds its way back.

use crate::equations::Equations;
use crate::numeric::least_squares::{Factored, largest};
use crate::numeric::{Ball, Rational, Wide};

/// A step this small, in scaled units, ends the iteration.
const CONVERGED: f64 = 1e-90;
/// Pivots below these, relative to the largest, count as zero. In extended precision the coarser
/// ones are for when the weakest directions hold nothing but rounding.
const DOUBLE_RANK: f64 = 1e-12;
const WIDE_RANKS: [f64; 4] = [1e-100, 1e-50, 1e-15, 1e-6];
/// A pivot or row below this, relative to the largest, may be a zero that rounding has filled in; it
/// is one if it is below `POLISHED_RANK` at the polished root.
const DOUBTFUL: f64 = 1e-7;
const POLISHED_RANK: f64 = 1e-60;
/// Rows of the Jacobian below 2^this of the largest are raised to that, so that they keep their rank
/// without competing with the others.
const FAINT_ROW: i64 = -100;
/// The longest step, in scaled units.
const MAX_STEP: f64 = 0.1;
const MAX_ITERATIONS: usize = 1000;
/// Iterations in which the residual must halve; it falls erratically at some singular roots.
const PATIENCE: usize = 30;
/// A residual or a step up to this many times its rounding error is nothing but that.
const NOISE: f64 = 8.0;
/// Failing at a scaled residual below this shows a root too flat to locate, and no near miss.
const HOPELESS: f64 = 1e-100;
/// The highest multiplicity that steps are stretched for.
const MAX_MULTIPLICITY: f64 = 130.0;
/// The powers of ten, in scaled units, between which the error of a root is looked for.
const FINEST_PROBE: i32 = -88;
const COARSEST_PROBE: i32 = -2;
/// The steps of a probe, and the share of its distance that may be left after them.
const PROBE_STEPS: usize = 12;
const RETURNING: f64 = 0.97;

/// A root of the equations.
#[derive(Clone, Debug)]
pub struct Root {
    /// In scaled units.
    pub point: Vec<Wide>,
    /// How far from `point` the root may be.
    pub error: f64,
    /// The unknowns that were held, with their exact values in the spec's units.
    pub fixed: Vec<(usize, Rational)>,
    /// Whether the Jacobian of the other unknowns has full rank.
    pub simple: bool,
}

/// A point that is no root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NearMiss {
    pub residual: f64,
    /// Whether the equations are too small to tell from zero over a whole region.
    pub flat: bool,
}

impl NearMiss {
    pub fn at(residual: f64) -> Self {
        Self { residual, flat: false }
    }
}

impl Root {
    /// A point that is yet to be polished.
    pub(super) fn near(
        equations: &Equations<'_>,
        point: &[Wide],
        fixed: &[(usize, Rational)],
    ) -> Self {
        let mut point = point.to_vec();
        for (k, value) in fixed {
            point[*k] = equations.axes[*k].position(value.into());
        }
        Self { point, error: CONVERGED, fixed: fixed.to_vec(), simple: false }
    }

    pub fn rounded(&self) -> Vec<f64> {
        self.point.iter().map(|x| x.to_f64()).collect()
    }

    /// The largest difference in any unknown.
    pub fn distance(&self, other: &[Wide]) -> f64 {
        self.point.iter().zip(other).map(|(&a, &b)| (a - b).to_f64().abs()).fold(0.0, f64::max)
    }

    /// The value at which unknown k is held.
    pub(super) fn held(&self, k: usize) -> Option<&Rational> {
        self.fixed.iter().find(|(held, _)| *held == k).map(|(_, value)| value)
    }

    pub(super) fn free(&self) -> Vec<usize> {
        (0..self.point.len()).filter(|&k| self.held(k).is_none()).collect()
    }

    fn advance(&mut self, step: &[Wide], factor: f64) {
        for (k, &step) in self.free().into_iter().zip(step) {
            self.point[k] -= step * factor.into();
        }
    }
}

fn only<T: Clone>(columns: &[T], free: &[usize]) -> Vec<T> {
    free.iter().map(|&k| columns[k].clone()).collect()
}

/// Refines `start`, holding the unknowns in `fixed`, to a root that is isolated once they are held.
pub fn polish(
    equations: &Equations<'_>,
    start: &[Wide],
    fixed: &[(usize, Rational)],
) -> Result<Root, NearMiss> {
    let root = converge(equations, Root::near(equations, start, fixed))?;
    if root.simple {
        return Ok(root);
    }
    let error = isolation(equations, &root).ok_or(NearMiss { residual: 0.0, flat: true })?;
    Ok(Root { error, ..root })
}

/// The same, but the root need not be isolated, and its error is not looked into.
pub(super) fn converge(equations: &Equations<'_>, start: Root) -> Result<Root, NearMiss> {
    let root = simple_root(equations, &start).unwrap_or_else(|| any_root(equations, start))?;
    let is_square = root.simple && equations.count == root.free().len();
    if !is_square && has_faded(equations, &root) {
        let residual = largest(&equations.residuals.evaluate(&root.point));
        return Err(NearMiss { residual, flat: true });
    }
    Ok(root)
}

/// A residual may be tiny because it has faded, as exp(−x) does, and not because it is zero. At a
/// root, a small move of the unknowns changes it by a good part of its own size.
fn has_faded(equations: &Equations<'_>, root: &Root) -> bool {
    let at = |shift: f64| {
        let moved =
            |(k, &x): (usize, &Wide)| Ball::from(x + Wide::from(shift * (1.0 + k as f64).sqrt()));
        equations.residuals.presume(&root.point.iter().enumerate().map(moved).collect::<Vec<_>>())
    };
    let (mut size, mut change) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    for (a, b) in at(0.0).into_iter().zip(at(1e-9)) {
        (size, change) = (size.max(a.mid.ln_abs()), change.max((a.mid - b.mid).ln_abs()));
    }
    size > change + 1e3f64.ln()
}

/// Whether a point in doubles is a simple root to the working precision.
pub fn is_simple_root(equations: &Equations<'_>, point: &[f64]) -> bool {
    let point: Vec<Wide> = point.iter().map(|&x| x.into()).collect();
    let outcome = simple_root(equations, &Root::near(equations, &point, &[]));
    outcome.is_some_and(|root| root.is_ok_and(|root| root.distance(&point) < 1e-7))
}

/// The fast way, for a simple root that is already known in double precision: the Jacobian is
/// factored once in doubles, and each extended residual then gains a dozen digits. Gives nothing
/// when the root does not behave so.
pub(super) fn simple_root(
    equations: &Equations<'_>,
    start: &Root,
) -> Option<Result<Root, NearMiss>> {
    let free = start.free();
    let square = equations.count == free.len();
    let mut columns = only(&equations.linearise(&start.rounded()).1, &free);
    let mut weights = vec![1.0; equations.count];
    for (row, weight) in weights.iter_mut().enumerate().filter(|_| square) {
        *weight /= columns.iter().map(|column| column[row].abs()).fold(f64::MIN_POSITIVE, f64::max);
        columns.iter_mut().for_each(|column| column[row] *= *weight);
    }
    let factored = Factored::new(columns, DOUBLE_RANK);
    if factored.rank() < free.len() {
        return None;
    }
    let is_uneven = |sizes: &[f64]| sizes.iter().any(|&size| size < DOUBTFUL * largest(sizes));
    let doubtful = is_uneven(&factored.pivots) || is_uneven(&weights);
    let mut root = Root { simple: true, ..start.clone() };
    let (mut machine, mut previous) = (equations.residuals.machine::<Wide>(), 1e-3);
    // Each pass shrinks the step a hundredfold, or is the last.
    while previous >= CONVERGED {
        machine.run(&root.point);
        let residuals = machine.outputs().zip(&weights).map(|(r, weight)| r.to_f64() * weight);
        let step = factored.solve(residuals.collect());
        let length = largest(&step);
        if length.is_nan() || length > previous / 100.0 || equations.halt.is_due() {
            return None;
        }
        free.iter().zip(step).for_each(|(&k, step)| root.point[k] -= step.into());
        previous = length;
    }
    if square && !doubtful {
        return Some(Ok(root));
    }
    let here = Linearised::at(equations, &root);
    if doubtful && Factored::new(here.columns.clone(), POLISHED_RANK).rank() < free.len() {
        return None;
    }
    Some(if here.is_solved { Ok(root) } else { Err(NearMiss::at(here.ln_residual.exp())) })
}

/// The equations at one point in interval arithmetic, where whatever may be zero is zero.
struct Linearised {
    residuals: Vec<Ball>,
    /// The Jacobian's columns for the unknowns that are not held.
    columns: Vec<Vec<Wide>>,
    ln_residual: f64,
    /// Whether every residual vanishes, within its rounding and a move of `CONVERGED`.
    is_solved: bool,
}

impl Linearised {
    fn at(equations: &Equations<'_>, root: &Root) -> Self {
        let point: Vec<Ball> = root.point.iter().map(|&x| x.into()).collect();
        let (residuals, columns) = equations.unpack(equations.newton.presume(&point));
        // A slope without a bound, as that of √x at 0, keeps its estimate.
        let slope = |ball: Ball| if ball.is_bounded() { ball.settled() } else { ball.mid };
        let columns: Vec<Vec<Wide>> = only(&columns, &root.free())
            .into_iter()
            .map(|column| column.into_iter().map(slope).collect())
            .collect();
        let (mut ln_residual, mut is_solved) = (f64::NEG_INFINITY, true);
        for (row, residual) in residuals.iter().enumerate() {
            let steepest = columns.iter().map(|c| c[row].to_f64().abs()).fold(0.0, f64::max);
            let slack = NOISE * residual.radius + 100.0 * CONVERGED * steepest;
            is_solved &= residual.is_bounded() && residual.mid.to_f64().abs() <= slack;
            let size =
                if residual.is_bounded() { residual.settled().ln_abs() } else { f64::INFINITY };
            ln_residual = ln_residual.max(size);
        }
        Self { residuals, columns, ln_residual, is_solved }
    }

    /// The Gauss–Newton step, unless it is lost in rounding or too short to matter; and how far the
    /// rounding of the residuals could move the point that it aims at. A step longer than `reach`
    /// slides along a weak direction, so the strong ones are then settled first.
    fn step(&self, reach: f64) -> (Option<Vec<Wide>>, f64) {
        let exponent_of = |row: usize| {
            let entries = self.columns.iter().map(|column| column[row]);
            entries.filter(|entry| !entry.is_zero()).map(Wide::exponent).max()
        };
        let exponents: Vec<Option<i64>> = (0..self.residuals.len()).map(exponent_of).collect();
        let Some(top) = exponents.iter().flatten().max() else { return (None, 0.0) };
        let lift =
            |exponent: &Option<i64>| exponent.map_or(0, |e| (top + FAINT_ROW - e).max(0)) - top;
        let lifts: Vec<i64> = exponents.iter().map(lift).collect();
        let lifted = |column: &Vec<Wide>| -> Vec<Wide> {
            column.iter().zip(&lifts).map(|(entry, &lift)| entry.scaled(lift)).collect()
        };
        let (mut overlong, mut widest) = (None, 0.0f64);
        for tolerance in WIDE_RANKS {
            let factored = Factored::new(self.columns.iter().map(lifted).collect(), tolerance);
            let step =
                factored.solve(lifted(&self.residuals.iter().map(|r| r.settled()).collect()));
            // Only the residuals that took part blur the step itself.
            let (mut blur, mut doubt) = (0.0, 0.0);
            for (row, residual) in self.residuals.iter().enumerate() {
                let mut error = vec![Wide::ZERO; lifts.len()];
                error[row] = residual.radius.into();
                let effect = largest(&factored.solve(lifted(&error)));
                blur += if residual.excludes_zero() { effect } else { 0.0 };
                doubt += effect;
            }
            let length = largest(&step);
            let is_real = length > CONVERGED.max(NOISE / 2.0 * blur);
            if is_real && length > reach {
                overlong.get_or_insert((step, doubt));
                continue;
            }
            widest = widest.max(doubt);
            if is_real {
                return (Some(step), widest);
            } else if self.is_solved || overlong.is_some() {
                break;
            }
        }
        overlong.map_or((None, widest), |(step, doubt)| (Some(step), doubt))
    }
}

/// Gauss–Newton wholly in extended precision, with stretched steps if they work. They can overshoot
/// a curved valley, or land between two close simple roots that looked like a double one.
fn any_root(equations: &Equations<'_>, start: Root) -> Result<Root, NearMiss> {
    let mut stretched = false;
    match gauss_newton(equations, start.clone(), Some(&mut stretched)) {
        Err(_) if stretched => gauss_newton(equations, start, None),
        outcome => outcome,
    }
}

/// At a root of multiplicity k the steps shrink by only (k − 1)/k. This is k, if three steps do so.
fn multiplicity([oldest, older, latest]: [f64; 3]) -> Option<f64> {
    let [before, now] = [older / oldest, latest / older].map(|ratio| (1.0 - ratio).recip());
    let steady = (now - now.round()).abs() < 0.03 && (before - now).abs() < 0.03;
    (steady && (1.9..MAX_MULTIPLICITY).contains(&now)).then(|| now.round())
}

/// With a `stretched` to record it in, a step towards a multiple root is stretched to reach it.
fn gauss_newton(
    equations: &Equations<'_>,
    mut root: Root,
    mut stretched: Option<&mut bool>,
) -> Result<Root, NearMiss> {
    let (mut lengths, mut lowest, mut idle) = ([f64::NAN; 3], f64::INFINITY, 0);
    for _ in 0..MAX_ITERATIONS {
        let here = Linearised::at(equations, &root);
        idle = if here.ln_residual < lowest - 2f64.ln() { 0 } else { idle + 1 };
        lowest = lowest.min(here.ln_residual);
        let step = match here.step(MAX_STEP).0 {
            None if here.is_solved => return Ok(root),
            Some(step) if idle < PATIENCE && !equations.halt.is_due() => step,
            _ => break,
        };
        let length = largest(&step);
        if idle >= 3 && length < 1e-6 * here.ln_residual.exp() && !here.is_solved {
            // A minimum of the residual that is not zero.
            break;
        }
        lengths = [lengths[1], lengths[2], length];
        let mut stretch = 1.0;
        if let (Some(k), Some(stretched)) = (multiplicity(lengths), &mut stretched) {
            (**stretched, stretch, lengths) = (true, k, [f64::NAN; 3]);
        }
        root.advance(&step, stretch.min(MAX_STEP / length));
    }
    Err(NearMiss { residual: lowest.exp(), flat: lowest < HOPELESS.ln() })
}

/// The root, moved by up to `distance` in each free unknown, in no special direction.
fn displaced(root: &Root, distance: f64) -> Root {
    const PLASTIC_RATIO: f64 = 0.754_877_666;
    let irregular = |k: usize| {
        let size = 0.5 + 0.5 * (PLASTIC_RATIO * (1 + k) as f64).fract();
        Wide::from(if k.is_multiple_of(2) { size } else { -size })
    };
    let mut moved = root.clone();
    moved.advance(&root.free().into_iter().map(irregular).collect::<Vec<_>>(), distance);
    moved
}

/// Whether Newton's iteration, begun this far from a root, reaches it or is on its way there.
fn returns_from(equations: &Equations<'_>, root: &Root, distance: f64) -> bool {
    let mut moved = displaced(root, distance);
    let start = moved.distance(&root.point);
    for _ in 0..PROBE_STEPS {
        let step = match Linearised::at(equations, &moved).step(4.0 * distance) {
            (_, doubt) if doubt > distance / 10.0 || equations.halt.is_due() => return false,
            (None, _) => return moved.distance(&root.point) < distance / 10.0,
            (Some(step), _) => step,
        };
        moved.advance(&step, (2.0 * distance / largest(&step)).min(1.0));
    }
    moved.distance(&root.point) < RETURNING * start
}

/// The distance to which a root is isolated from any other; nothing if it is not isolated.
pub(super) fn isolation(equations: &Equations<'_>, root: &Root) -> Option<f64> {
    let returns = |power: i32| returns_from(equations, root, 10f64.powi(power));
    if returns(FINEST_PROBE) {
        return Some(10f64.powi(FINEST_PROBE));
    }
    let (mut lost, mut found) = (FINEST_PROBE, COARSEST_PROBE + 1);
    while found - lost > 1 {
        let middle = lost.midpoint(found);
        *(if returns(middle) { &mut found } else { &mut lost }) = middle;
    }
    let distance = (found <= COARSEST_PROBE).then(|| 10f64.powi(found))?;
    // The region where the residuals vanish may be long and thin, and a probe may only cross it. One
    // that goes all the way shows its length.
    let again = gauss_newton(equations, displaced(root, 10.0 * distance), None);
    Some(distance.max(again.map_or(0.0, |again| 3.0 * again.distance(&root.point))))
}
