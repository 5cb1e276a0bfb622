//! Refines a root in extended precision.

use super::linearised::{Linearised, only};
use super::root::{CONVERGED, NearMiss, Root};
use crate::equations::Equations;
use crate::numeric::least_squares::{Factored, largest};
use crate::numeric::{Ball, Wide};

/// In doubles, pivots below this, relative to the largest, count as zero.
const DOUBLE_RANK: f64 = 1e-12;
/// A pivot or row below this, relative to the largest, may be a zero that rounding has filled in; it
/// is one if it is below `POLISHED_RANK` at the polished root.
const DOUBTFUL: f64 = 1e-7;
const POLISHED_RANK: f64 = 1e-60;
/// The fast way needs its first step to be a hundredth of this, in scaled units.
const FIRST_STEP: f64 = 1e-3;
/// The longest step, in scaled units.
const MAX_STEP: f64 = 0.1;
const MAX_ITERATIONS: usize = 1000;
/// Iterations in which the residual must halve; it falls erratically at some singular roots.
const PATIENCE: usize = 30;
/// Failing at a scaled residual below this shows a root too flat to locate, and no near miss.
const HOPELESS: f64 = 1e-100;
/// Intervals cannot tell values below the first of these from zero; the second is in scaled units.
const UNDERFLOW: f64 = 1e-270;
const SHORT_STEP: f64 = 1e-6;
/// The highest multiplicity that steps are stretched for.
const MAX_MULTIPLICITY: f64 = 130.0;

/// Refines a point to a root, which need not be isolated; its error is not looked into.
pub(super) fn converge(equations: &Equations<'_>, start: Root) -> Result<Root, NearMiss> {
    let root = simple_root(equations, &start).unwrap_or_else(|| any_root(equations, start))?;
    let is_square = root.simple && equations.count == root.free().len();
    if !is_square && has_faded(equations, &root) {
        let residual = largest(&equations.residuals.evaluate(&root.point));
        return Err(NearMiss { residual, flat: true });
    }
    Ok(root)
}

/// A residual may be too small for an interval to hold because it has faded, as exp(−x) does, and not
/// because it is zero. Its estimate is still good, and at a root a short step would remove it.
fn has_faded(equations: &Equations<'_>, root: &Root) -> bool {
    let point: Vec<Ball> = root.point.iter().map(|&x| x.into()).collect();
    let underflows = |residual: &Ball| residual.upper() < UNDERFLOW && !residual.mid.is_zero();
    if !equations.residuals.presume(&point).iter().any(underflows) {
        return false;
    }
    let (residuals, columns) = equations.unpack(equations.newton.presume(&point));
    let columns = only(&columns, &root.free());
    residuals.iter().enumerate().filter(|(_, residual)| underflows(residual)).any(
        |(row, residual)| {
            let is_short = |column: &Vec<Ball>| {
                residual.mid.abs() <= column[row].mid.abs() * SHORT_STEP.into()
            };
            !columns.iter().any(is_short)
        },
    )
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
    let mut doubtful = is_uneven(&factored.pivots) || is_uneven(&weights);
    let mut root = Root { simple: true, ..start.clone() };
    let mut previous = FIRST_STEP;
    // Each pass shrinks the step a hundredfold, or is the last.
    while previous >= CONVERGED {
        let residuals = equations.residuals.evaluate(&root.point);
        let residuals = residuals.iter().zip(&weights).map(|(r, weight)| r.to_f64() * weight);
        let step = factored.solve(residuals.collect());
        let length = largest(&step);
        if length.is_nan() || length > previous / 100.0 || equations.halt.is_due() {
            return None;
        }
        free.iter().zip(step).for_each(|(&k, step)| root.point[k] -= step.into());
        // Without a second step to show convergence, the slope in doubles may be all rounding.
        doubtful |= previous == FIRST_STEP && length < CONVERGED;
        previous = length;
    }
    if square && !doubtful {
        return Some(Ok(root));
    }
    let here = Linearised::at(equations, &root);
    let is_singular = || Factored::new(here.columns.clone(), POLISHED_RANK).rank() < free.len();
    if doubtful && (is_singular() || (!here.is_solved && here.step(MAX_STEP).0.is_some())) {
        return None;
    }
    Some(if here.is_solved { Ok(root) } else { Err(NearMiss::at(here.ln_residual.exp())) })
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
pub(super) fn gauss_newton(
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
