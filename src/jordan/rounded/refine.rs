//! Gauss–Newton on the staircase equations.
//!
//! With B = T + E, where T has the form exactly, the basis Q(1 + Y) changes E by TY − YT to first
//! order. Y is strictly lower triangular by steps, and is chosen by least squares together with
//! the changes of the eigenvalues.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::Budget;
use super::form::Form;
use crate::numeric::{C64, CMatrix, linalg};

/// The most equations in a refinement: all of a 64 × 64 matrix, or five columns of 400 × 400.
const MAX_EQUATIONS: usize = 2200;
/// The most equations in a refinement that only improves the figures.
const MAX_POLISHED_EQUATIONS: usize = 900;
const MAX_ITERATIONS: usize = 12;
/// An error below this, relative to the norm of 1, is all rounding.
const FLOOR: f64 = 4.0 * f64::EPSILON;
/// The iteration has converged when the error is within this factor of the linear prediction.
const CONVERGED: f64 = 1.05;
/// A prediction of this many tolerances that has stopped falling ends the iteration.
const HOPELESS: f64 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Eigenvalues {
    Free,
    Pinned,
}

fn equations(form: &Form) -> usize {
    form.steps.iter().map(|step| step.columns.len() * (form.b.nrows() - step.columns.start)).sum()
}

/// The next iterate, and the error that the linear model predicts for it.
fn iterate<'a>(form: &Form<'a>, eigenvalues: Eigenvalues) -> (Form<'a>, f64) {
    let size = form.b.nrows();
    let columns: Vec<_> =
        form.steps.iter().flat_map(|s| s.columns.clone().map(move |c| (c, s))).collect();
    let mut t = form.b.clone();
    let (mut residual, mut offsets) = (Vec::new(), Vec::new());
    for &(c, step) in &columns {
        offsets.push(residual.len());
        for r in step.columns.start..size {
            residual.push(form.residual(step, r, c));
            t[(r, c)] -= form.residual(step, r, c);
        }
    }
    let equation =
        |r: usize, c: usize| Some(offsets[c] + r.checked_sub(columns[c].1.columns.start)?);
    let unknowns: Vec<(usize, usize)> = columns
        .iter()
        .flat_map(|&(c, step)| (step.columns.end..size).map(move |r| (r, c)))
        .collect();
    let free = if eigenvalues == Eigenvalues::Free { form.values.len() } else { 0 };
    let mut jacobian = Mat::<C64>::zeros(residual.len(), unknowns.len() + free);
    for (k, &(r, c)) in unknowns.iter().enumerate() {
        let down = (0..size).filter_map(|i| Some((equation(i, c)?, t[(i, r)])));
        let across = (0..columns.len()).filter_map(|j| Some((equation(r, j)?, -t[(c, j)])));
        down.chain(across).for_each(|(row, value)| jacobian[(row, k)] += value);
    }
    for &(c, step) in columns.iter().filter(|_| free > 0) {
        jacobian[(offsets[c] + c - step.columns.start, unknowns.len() + step.owner)] = -C64::ONE;
    }
    let target = Mat::from_fn(residual.len(), 1, |row, _| -residual[row]);
    let solution = jacobian.qr().solve_lstsq(&target);
    let predicted = (&jacobian * &solution - &target).norm_l2();
    let mut change = CMatrix::identity(size, size);
    unknowns.iter().enumerate().for_each(|(k, &place)| change[place] = solution[(k, 0)]);
    let mut values = form.values.clone();
    (0..free).for_each(|k| values[k] += solution[(unknowns.len() + k, 0)]);
    (form.with_basis((&form.q * change).qr().q(), values), predicted)
}

/// Iterates towards the nearest matrix with this form, keeping the best, until `goal` is met or
/// proves to be out of reach.
fn descend(form: &mut Form, eigenvalues: Eigenvalues, goal: Option<f64>, budget: &mut Budget) {
    let (count, size) = (equations(form) as f64, form.b.nrows() as f64);
    let (mut current, mut before) = (form.clone(), f64::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        if form.error() <= goal.unwrap_or(FLOOR)
            || !budget.allows(0.3 * count.powi(3) + 10.0 * size.powi(3))
        {
            return;
        }
        let predicted;
        (current, predicted) = iterate(&current, eigenvalues);
        // A singular Jacobian gives a wild step, and in a spoilt basis the error means nothing.
        if !linalg::is_unitary(&current.q) {
            return;
        }
        let error = current.error();
        if error < form.error() {
            *form = current.clone();
        }
        let hopeless = predicted > HOPELESS * goal.unwrap_or(0.0) && predicted > before / HOPELESS;
        if !error.is_finite() || error <= CONVERGED * predicted + FLOOR * size.sqrt() || hopeless {
            return;
        }
        before = predicted;
    }
}

/// Whether the form is, or can be brought, within the tolerance.
pub fn reaches(form: &mut Form, tolerance: f64, budget: &mut Budget) -> bool {
    if equations(form) <= MAX_EQUATIONS {
        descend(form, Eigenvalues::Free, Some(tolerance), budget);
    } else {
        budget.cut_short |= form.error() > tolerance;
    }
    form.error() <= tolerance
}

/// Lowers the error of a form that is already accepted, where that is cheap.
pub fn polish(form: &mut Form, eigenvalues: Eigenvalues) {
    let fixed = eigenvalues == Eigenvalues::Pinned
        && form.steps.iter().all(|s| s.columns.end == form.b.nrows());
    if equations(form) <= MAX_POLISHED_EQUATIONS && !fixed {
        descend(form, eigenvalues, None, &mut Budget::new(super::SIDE_SEARCH));
    }
}
