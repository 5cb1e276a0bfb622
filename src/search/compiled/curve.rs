//! One point of a curve of roots of the compiled equations: Gauss–Newton on them and on the plane that
//! the point must stay in. The same factors give the tangent v, from J v = 0 and across · v = 1.

use crate::equations::Equations;
use crate::jordan::Partition;
use crate::numeric::least_squares::{Factored, Real, largest};
use crate::numeric::{C64, CMatrix, Wide, linalg};
use crate::search::solver::Station;

/// Doubles will do while every pivot is above this, relative to the largest.
const WEAK_PIVOT: f64 = 1e-4;
/// The last step, in scaled units. The residual must be as small, beside the Jacobian.
const CONVERGED: f64 = 1e-11;
/// A slope above this excuses no larger residual. A square root has one without bound.
const STEEPEST: f64 = 1e3;
/// A range this many times further from zero than it is wide loses digits in doubles.
const OFFSET: f64 = 100.0;
/// A step this long has left the curve that was meant.
const STRAYED: f64 = 0.25;

struct Precision {
    /// Pivots below this, relative to the largest, are rounding.
    rank: f64,
    steps: usize,
    /// The most that a step may keep of the one before, after the first few.
    contraction: f64,
    converged: f64,
}

const DOUBLE: Precision =
    Precision { rank: 1e-14, steps: 12, contraction: 1.0, converged: CONVERGED };
/// At a multiple root Newton converges only linearly.
const EXTENDED: Precision =
    Precision { rank: 1e-80, steps: 200, contraction: 0.9, converged: 1e-3 * CONVERGED };
const FIRST_FEW: usize = 3;

struct Correction {
    /// The point, the tangent and the orientation, if it converged.
    root: Option<(Vec<f64>, Vec<f64>, f64)>,
    is_weak: bool,
}

pub fn land(equations: &Equations<'_>, guess: &[f64], across: &[f64]) -> Option<Station> {
    let is_offset = equations.axes.iter().any(|axis| axis.centre.abs() > OFFSET * axis.half);
    let mut correction = correct::<f64>(equations, guess, across, &DOUBLE);
    if correction.is_weak || is_offset {
        correction = correct::<Wide>(equations, guess, across, &EXTENDED);
    }
    let (point, tangent, orientation) =
        correction.root.filter(|root| !equations.has_strayed(&root.0))?;
    let ((n, eigenvalue), target) =
        (equations.matrix.at(&point), &equations.problem.target.partition);
    Some(Station {
        isolation: isolation(&n, target.multiplicity())?,
        coupling: coupling(&n, target)?,
        is_at_near: equations.is_at_near(&point),
        point,
        tangent,
        orientation,
        eigenvalue,
    })
}

fn correct<S: Real>(
    equations: &Equations<'_>,
    guess: &[f64],
    across: &[f64],
    precision: &Precision,
) -> Correction {
    let rough = |values: Vec<S>| values.into_iter().map(S::rough).collect();
    let mut point: Vec<S> = guess.iter().map(|&x| x.into()).collect();
    let (mut previous, mut is_weak) = (STRAYED, false);
    for count in 0..precision.steps {
        let (mut residuals, mut columns) = equations.linearise(&point);
        let residual = largest(&residuals);
        let slope = columns.iter().map(|column| largest(column)).fold(0.0, f64::max);
        let jacobian: Vec<Vec<f64>> = columns.iter().cloned().map(rough).collect();
        let mut off_plane = S::default();
        for (k, column) in columns.iter_mut().enumerate() {
            column.push(across[k].into());
            off_plane = off_plane + (point[k] - guess[k].into()) * across[k].into();
        }
        residuals.push(off_plane);
        let factored = Factored::new(columns, precision.rank);
        let weakest = factored.pivots.get(point.len() - 1).copied().unwrap_or(0.0);
        is_weak = residual.is_finite() && weakest < WEAK_PIVOT * largest(&factored.pivots);

        let step = factored.solve(residuals);
        let length = largest(&step);
        point.iter_mut().zip(step).for_each(|(x, step)| *x = *x - step);
        if length < precision.converged
            && residual <= CONVERGED * slope.min(STEEPEST) * point.len() as f64
        {
            let mut side = vec![S::default(); equations.count];
            side.push(1.0.into());
            let orientation =
                if weakest > CONVERGED { orientation(&jacobian, across) } else { 0.0 };
            return Correction {
                root: Some((rough(point), rough(factored.solve(side)), orientation)),
                is_weak,
            };
        }
        let longest = if count < FIRST_FEW { STRAYED } else { precision.contraction * previous };
        if !(0.0..longest).contains(&length) {
            break;
        }
        previous = length;
    }
    Correction { root: None, is_weak }
}

/// The sign of det [W J; across], where a fixed W leaves as many equations as make that square.
fn orientation(columns: &[Vec<f64>], across: &[f64]) -> f64 {
    let (size, mut rng) = (columns.len(), fastrand::Rng::with_seed(0));
    let mut square = nalgebra::DMatrix::from_fn(size, size, |_, column| across[column]);
    for row in 1..size {
        let weights: Vec<f64> = columns[0].iter().map(|_| rng.f64() - 0.5).collect();
        for (k, column) in columns.iter().enumerate() {
            square[(row, k)] =
                column.iter().zip(&weights).map(|(entry, weight)| entry * weight).sum();
        }
    }
    Some(square.lu().determinant()).filter(|x| x.is_normal()).map_or(0.0, f64::signum)
}

/// The coefficient of xᵐ in det(x − N), which is the product of the other eigenvalues. Unlike each of
/// them it is well conditioned.
fn isolation(n: &CMatrix, multiplicity: usize) -> Option<f64> {
    let mut coefficients = vec![C64::ZERO; multiplicity + 1];
    coefficients[0] = C64::ONE;
    for eigenvalue in linalg::eigenvalues(n).ok()? {
        for k in (0..=multiplicity).rev() {
            let below = if k > 0 { coefficients[k - 1] } else { C64::ZERO };
            coefficients[k] = below - coefficients[k] * eigenvalue;
        }
    }
    Some(coefficients[multiplicity].norm())
}

/// The product of the least singular values of N, N², … that the blocks need. One block needs only N's.
fn coupling(n: &CMatrix, target: &Partition) -> Option<f64> {
    let powers = if target.blocks().len() == 1 { 1 } else { target.order() - 1 };
    let (mut power, mut rank, mut product) = (n.clone(), n.nrows(), 1.0);
    for width in target.weyr().into_iter().take(powers) {
        rank -= width;
        product *= linalg::singular_values(&power).ok()?.get(rank.checked_sub(1)?)?;
        power *= n;
    }
    Some(product)
}
