//! Refines a root in extended precision.

use crate::equations::Equations;
use crate::numeric::least_squares::{Factored, largest};
use crate::numeric::{Rational, Wide};

/// The working precision: a scaled residual that stalls above this is a near miss.
pub const STATED_PRECISION: f64 = 1e-60;
/// A step this small, in scaled units, ends the iteration.
const CONVERGED: f64 = 1e-90;
/// The relative rounding error of a residual, with room for a few thousand operations.
const NOISE: f64 = 1e-110;
/// Pivots below these, relative to the largest, count as zero.
const DOUBLE_RANK: f64 = 1e-12;
const WIDE_RANK: f64 = 1e-100;
/// A pivot or row below this, relative to the largest, may be a zero that rounding has filled in; it
/// is one if it is below `POLISHED_RANK` at the polished root.
const DOUBTFUL: f64 = 1e-7;
const POLISHED_RANK: f64 = 1e-60;
/// The longest step, in scaled units.
const MAX_STEP: f64 = 0.1;
const MAX_ITERATIONS: usize = 600;
/// The largest error, in scaled units, of a point that counts as a root.
const SETTLED: f64 = 1e-6;
/// Iterations in which the residual must halve; it falls erratically at some singular roots.
const PATIENCE: usize = 30;

/// A root of the equations.
#[derive(Clone, Debug)]
pub struct Root {
    /// In scaled units.
    pub point: Vec<Wide>,
    /// An estimate of the error of `point`.
    pub error: f64,
    /// The unknowns that were held, with their exact values in the spec's units.
    pub fixed: Vec<(usize, Rational)>,
}

/// The residual stopped falling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NearMiss {
    pub residual: f64,
}

impl Root {
    /// A point in doubles, not yet polished.
    pub(super) fn near(point: &[f64]) -> Self {
        Self {
            point: point.iter().map(|&x| x.into()).collect(),
            error: CONVERGED,
            fixed: Vec::new(),
        }
    }

    pub fn rounded(&self) -> Vec<f64> {
        self.point.iter().map(|x| x.to_f64()).collect()
    }

    /// The largest difference in any unknown.
    pub fn distance(&self, other: &[Wide]) -> f64 {
        self.point.iter().zip(other).map(|(&a, &b)| (a - b).to_f64().abs()).fold(0.0, f64::max)
    }
}

fn only_free<T>(columns: Vec<T>, free: &[usize]) -> Vec<T> {
    columns
        .into_iter()
        .enumerate()
        .filter(|(k, _)| free.contains(k))
        .map(|(_, column)| column)
        .collect()
}

/// Refines `start`, holding the unknowns in `fixed`.
pub fn polish(
    equations: &Equations<'_>,
    start: &[Wide],
    fixed: &[(usize, Rational)],
) -> Result<Root, NearMiss> {
    let mut root = Root { point: start.to_vec(), error: CONVERGED, fixed: fixed.to_vec() };
    for (k, value) in fixed {
        root.point[*k] = equations.axes[*k].position(value.into());
    }
    let free: Vec<usize> =
        (0..start.len()).filter(|k| fixed.iter().all(|(held, _)| held != k)).collect();
    let root =
        simple_root(equations, &root, &free).unwrap_or_else(|| any_root(equations, root, &free))?;
    cancels(equations, root)
}

/// A residual may be tiny because it has faded, as exp(−x) does, and not because it is zero. At a
/// root, a small move of the unknowns changes it by more than its own size.
fn cancels(equations: &Equations<'_>, root: Root) -> Result<Root, NearMiss> {
    let moved = |(k, &x): (usize, &Wide)| x + Wide::from(1e-12 * (1.0 + k as f64).sqrt());
    let here = equations.residuals.evaluate(&root.point);
    let there =
        equations.residuals.evaluate(&root.point.iter().enumerate().map(moved).collect::<Vec<_>>());
    let size = here.iter().map(|r| r.ln_abs()).fold(f64::NEG_INFINITY, f64::max);
    let change =
        here.iter().zip(there).map(|(&a, b)| (a - b).ln_abs()).fold(f64::NEG_INFINITY, f64::max);
    if size <= change + 1e3f64.ln() { Ok(root) } else { Err(NearMiss { residual: largest(&here) }) }
}

/// Whether a point in doubles is a simple root to the working precision.
pub fn is_simple_root(equations: &Equations<'_>, point: &[f64]) -> bool {
    let start = Root::near(point);
    let outcome = simple_root(equations, &start, &(0..point.len()).collect::<Vec<_>>());
    outcome.is_some_and(|root| root.is_ok_and(|root| root.distance(&start.point) < 1e-7))
}

/// The fast way, for a simple root that is already known in double precision: the Jacobian is
/// factored once in doubles, and each extended residual then gains a dozen digits. Gives nothing
/// when the root does not behave so.
pub fn simple_root(
    equations: &Equations<'_>,
    start: &Root,
    free: &[usize],
) -> Option<Result<Root, NearMiss>> {
    let mut columns = only_free(equations.linearise(&start.rounded()).1, free);
    let row_size = |row: usize| {
        columns.iter().map(|column| column[row].abs()).fold(f64::MIN_POSITIVE, f64::max)
    };
    let weights: Vec<f64> = (0..equations.count)
        .map(|row| if equations.count == free.len() { row_size(row).recip() } else { 1.0 })
        .collect();
    columns
        .iter_mut()
        .flat_map(|column| column.iter_mut().zip(&weights))
        .for_each(|(entry, weight)| *entry *= weight);
    let factored = Factored::new(columns, DOUBLE_RANK);
    (factored.rank() == free.len()).then_some(())?;
    let is_uneven = |sizes: &[f64]| sizes.iter().any(|&size| size < DOUBTFUL * largest(sizes));
    let doubtful = is_uneven(&factored.pivots) || is_uneven(&weights);
    let (mut root, mut machine, mut previous) =
        (start.clone(), equations.residuals.machine::<Wide>(), 1e-3);
    // Each pass shrinks the step a hundredfold, or is the last.
    for _ in 0..50 {
        machine.run(&root.point);
        let residuals: Vec<f64> = machine.outputs().map(Wide::to_f64).collect();
        let step =
            factored.solve(residuals.iter().zip(&weights).map(|(r, weight)| r * weight).collect());
        let length = largest(&step);
        (length <= previous / 100.0).then_some(())?;
        free.iter().zip(step).for_each(|(&k, step)| root.point[k] -= step.into());
        if length < CONVERGED {
            let rank = || {
                Factored::new(only_free(equations.linearise(&root.point).1, free), POLISHED_RANK)
                    .rank()
            };
            (!doubtful || rank() == free.len()).then_some(())?;
            let residual = largest(&residuals);
            return Some(if residual <= STATED_PRECISION {
                Ok(root)
            } else {
                Err(NearMiss { residual })
            });
        }
        previous = length;
    }
    None
}

/// Gauss–Newton wholly in extended precision, with stretched steps if they work. They can overshoot
/// a curved valley, or land between two close simple roots that looked like a double one.
fn any_root(equations: &Equations<'_>, start: Root, free: &[usize]) -> Result<Root, NearMiss> {
    let mut stretched = false;
    match gauss_newton(equations, start.clone(), free, Some(&mut stretched)) {
        Err(_) if stretched => gauss_newton(equations, start, free, None),
        outcome => outcome,
    }
}

/// At a root of multiplicity k the steps shrink by only (k − 1)/k. When they do so steadily, and
/// there is a `stretched` to record it in, one step is stretched k times.
fn gauss_newton(
    equations: &Equations<'_>,
    mut root: Root,
    free: &[usize],
    mut stretched: Option<&mut bool>,
) -> Result<Root, NearMiss> {
    let (mut lengths, mut multiplicity) = ([f64::NAN; 2], 1.0);
    let (mut best, mut best_residual, mut idle) = (root.clone(), f64::INFINITY, 0);
    for _ in 0..MAX_ITERATIONS {
        let (residuals, columns) = equations.linearise(&root.point);
        let residual = largest(&residuals);
        let factored = Factored::new(only_free(columns, free), WIDE_RANK);
        let step = factored.solve(residuals);
        let length = largest(&step);
        if stretched.is_none() && residual > NOISE && length < 1e-3 * lengths[1] {
            multiplicity = 1.0;
        }
        idle = if residual < best_residual / 2.0 { 0 } else { idle + 1 };
        // Rounding hides the last digits of a multiple root, whatever the step says.
        let at_noise = residual <= NOISE && multiplicity > 1.0;
        if residual < best_residual {
            // It can also split it into simple ones, which only their tiny Jacobian gives away.
            let magnified =
                factored.pivots.iter().map(|pivot| NOISE / pivot).fold(CONVERGED, f64::max);
            let hidden = if multiplicity > 1.0 {
                NOISE.powf(1.0 / multiplicity)
            } else {
                magnified.min(NOISE.powf(0.25))
            };
            let expected = lengths[1] * (lengths[1] / lengths[0]).powi(2).clamp(0.0, 1.0);
            let error =
                if at_noise { hidden } else { (length.max(expected) * multiplicity).max(hidden) };
            (best, best_residual) = (Root { error, ..root.clone() }, residual);
        }
        let at_minimum = idle >= 3 && length < 1e-6 * residual;
        if length < CONVERGED || !length.is_finite() || idle >= PATIENCE || at_noise || at_minimum {
            break;
        }
        let [older, newer] =
            [lengths[1] / lengths[0], length / lengths[1]].map(|ratio| (1.0 - ratio).recip());
        let mut stretch = 1.0;
        lengths = [lengths[1], length];
        if (1.9..40.0).contains(&newer)
            && (newer - newer.round()).abs() < 0.03
            && (older - newer).abs() < 0.03
        {
            multiplicity = newer.round();
            if let Some(stretched) = &mut stretched {
                (**stretched, stretch, lengths) = (true, multiplicity, [f64::NAN; 2]);
            }
        }
        let factor = Wide::from(stretch.min(MAX_STEP / length));
        free.iter().zip(step).for_each(|(&k, step)| root.point[k] -= step * factor);
    }
    if best_residual <= STATED_PRECISION && best.error < SETTLED {
        Ok(best)
    } else {
        Err(NearMiss { residual: best_residual })
    }
}
