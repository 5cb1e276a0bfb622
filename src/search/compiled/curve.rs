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
    /// The point and the tangent, if it converged.
    root: Option<[Vec<f64>; 2]>,
    is_weak: bool,
}

pub fn land(equations: &Equations<'_>, guess: &[f64], across: &[f64]) -> Option<Station> {
    let mut correction = correct::<f64>(equations, guess, across, &DOUBLE);
    if correction.is_weak {
        correction = correct::<Wide>(equations, guess, across, &EXTENDED);
    }
    let [point, tangent] = correction.root.filter(|[point, _]| !equations.has_strayed(point))?;
    let ((n, eigenvalue), target) =
        (equations.matrix.at(&point), &equations.problem.target.partition);
    Some(Station {
        isolation: isolation(&n, target.multiplicity())?,
        coupling: coupling(&n, target)?,
        is_at_near: equations.is_at_near(&point),
        point,
        tangent,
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
        if length < precision.converged && residual <= CONVERGED * slope * point.len() as f64 {
            let mut side = vec![S::default(); equations.count];
            side.push(1.0.into());
            return Correction { root: Some([rough(point), rough(factored.solve(side))]), is_weak };
        }
        let longest = if count < FIRST_FEW { STRAYED } else { precision.contraction * previous };
        if !(0.0..longest).contains(&length) {
            break;
        }
        previous = length;
    }
    Correction { root: None, is_weak }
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
