//! Nelder–Mead on the matrix itself: the norm of a power of N = H − λ, and the rank conditions.
//!
//! The target needs nullity(Nᵏ) = Σ min(pᵢ, k). The nullity is concave in k, so it is enough to ask
//! this at each distinct block size k. The cost is the norm of the singular values of Nᵏ that must
//! vanish; when that is all of them, it is just ‖Nᵏ‖. Newton only polishes what this finds.

use super::newton;
use crate::equations::Equations;
use crate::numeric::{CMatrix, Halt, linalg};
use crate::search::pool::distance;
use crate::search::simplex::{self, Options};
use crate::search::tally::{Batch, Ending};

/// A cost at which the simplex has found a root, with N scaled to entries near one.
const GOOD_ENOUGH: f64 = 1e-11;
/// How far Newton's polish may move a point, in scaled units, for it to count as found.
const POLISH_REACH: f64 = 0.02;

/// The cost at a scaled point.
pub fn cost(equations: &Equations<'_>, point: &[f64]) -> f64 {
    let (n, _) = equations.matrix.at(point);
    let blocks = equations.problem.target.partition.blocks();
    let (mut power, mut spare, mut total) = (n.clone(), CMatrix::zeros(n.nrows(), n.nrows()), 0.0);
    for k in 1..=blocks[0] {
        if k > 1 {
            // Column by column, which skips the zeros of a sparse N.
            spare.fill(0.0.into());
            for (at, &entry) in n.iter().enumerate().filter(|(_, entry)| **entry != 0.0.into()) {
                let [from, to] = [at % n.nrows(), at / n.nrows()]
                    .map(|column| column * n.nrows()..(column + 1) * n.nrows());
                spare.as_mut_slice()[to]
                    .iter_mut()
                    .zip(&power.as_slice()[from])
                    .for_each(|(sum, x)| *sum += x * entry);
            }
            std::mem::swap(&mut power, &mut spare);
        }
        if blocks.contains(&k) {
            total += match blocks.iter().map(|&size| size.min(k)).sum::<usize>() {
                nullity if nullity == n.nrows() => power.norm_squared(),
                nullity => linalg::singular_values(&power).map_or(f64::NAN, |values| {
                    values.iter().rev().take(nullity).map(|s| s * s).sum()
                }),
            };
        }
    }
    total.sqrt()
}

pub fn max_evaluations(unknowns: usize) -> usize {
    (300 * unknowns * unknowns.max(2)).min(40_000)
}

/// Runs the simplex from each point of `batch`.
pub fn solve(equations: &Equations<'_>, batch: &mut Batch, halt: Halt) {
    let (unknowns, seed) = (equations.unknowns(), equations.problem.settings.seed);
    for k in 0..batch.endings.len() {
        let (index, point) = (batch.first + k as u64, batch.point_mut(k));
        equations.aim_eigenvalue(point, (index > 0).then_some(index as usize));
        let options = Options {
            step: [0.3, 0.1, 0.03][index as usize % 3],
            good_enough: GOOD_ENOUGH,
            spread: 1e-5,
            max_evaluations: max_evaluations(unknowns),
            max_restarts: 8,
            seed: seed ^ index.rotate_left(32),
        };
        let found = simplex::minimise(
            &mut |x| {
                if halt.is_due() { f64::INFINITY } else { cost(equations, &equations.unboxed(x)) }
            },
            &equations.boxed(point),
            options,
        );
        point.copy_from_slice(&equations.unboxed(&found.point));
    }
    batch.work += batch.endings.len() as f64 * super::plan::simplex_work(equations);
    let unpolished = batch.clone();
    newton::solve(equations, batch, halt);
    for k in 0..batch.endings.len() {
        let found = unpolished.point(k);
        if batch.endings[k] == Ending::Lost || distance(found, batch.point(k)) > POLISH_REACH {
            batch.point_mut(k).copy_from_slice(found);
            batch.endings[k] = Ending::Stalled { residual: equations.residual(found) };
        } else if let Ending::Simple { radius } = &mut batch.endings[k] {
            // The polish began too close for its steps to show how far other roots are.
            *radius = radius.max(1e-9);
        }
    }
}
