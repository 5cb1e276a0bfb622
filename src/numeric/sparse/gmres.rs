//! Restarted GMRES (Saad and Schultz), preconditioned on the right.

use super::block::{self, Block};
use crate::numeric::C64;

/// A restart that keeps more than this share of the residual has stalled.
const STALL: f64 = 0.99;

/// When to restart and when to stop.
#[derive(Clone, Copy, Debug)]
pub struct Gmres {
    /// Vectors kept before a restart.
    pub restart: usize,
    pub max_restarts: usize,
    /// The residual to reach, relative to the right-hand side.
    pub tolerance: f64,
}

impl Gmres {
    /// The best x found for A x = b. `precondition` applies an approximate inverse of A in place.
    pub fn solve(
        &self,
        b: &[C64],
        mut multiply: impl FnMut(&[C64]) -> Vec<C64>,
        mut precondition: impl FnMut(&mut [C64]),
    ) -> Vec<C64> {
        let (mut x, mut residual) = (vec![C64::ZERO; b.len()], b.to_vec());
        let mut length = block::norm(b);
        let goal = self.tolerance * length;
        for _ in 0..=self.max_restarts {
            if !length.is_normal() {
                break;
            }
            block::scale(&mut residual, length.recip());
            let (mut step, left) = self.cycle(residual, goal / length, |v| {
                let mut v = v.to_vec();
                precondition(&mut v);
                multiply(&v)
            });
            precondition(&mut step);
            block::add_scaled(&mut x, length.into(), &step);
            if left * length <= goal || left > STALL {
                break;
            }
            residual = b.to_vec();
            block::add_scaled(&mut residual, -C64::ONE, &multiply(&x));
            length = block::norm(&residual);
        }
        x
    }

    /// The least-squares solution in the Krylov space of a unit vector, and its residual.
    fn cycle(
        &self,
        start: Vec<C64>,
        goal: f64,
        mut multiply: impl FnMut(&[C64]) -> Vec<C64>,
    ) -> (Vec<C64>, f64) {
        let size = start.len();
        let mut basis: Block = vec![start];
        // The Hessenberg matrix's columns and the right-hand side, after Givens rotations.
        let (mut triangle, mut right): (Block, _) = (Vec::new(), vec![C64::ONE]);
        let mut rotations: Vec<(C64, f64)> = Vec::new();
        for k in 0..self.restart.clamp(1, size) {
            let mut next = multiply(&basis[k]);
            let mut column = block::project_out(&mut next, &basis);
            let below = block::norm(&next);
            for (j, &(cos, sin)) in rotations.iter().enumerate() {
                let (a, b) = (column[j], column[j + 1]);
                (column[j], column[j + 1]) = (cos.conj() * a + sin * b, cos * b - sin * a);
            }
            let diagonal = column[k].norm().hypot(below);
            if !diagonal.is_normal() {
                break;
            }
            let (cos, sin) = (column[k] / diagonal, below / diagonal);
            column[k] = diagonal.into();
            rotations.push((cos, sin));
            triangle.push(column);
            right.push(-sin * right[k]);
            right[k] *= cos.conj();
            if right[k + 1].norm() <= goal {
                break;
            }
            block::scale(&mut next, below.recip());
            basis.push(next);
        }
        let mut solution = vec![C64::ZERO; size];
        for (k, column) in triangle.iter().enumerate().rev() {
            let weight = right[k] / column[k].re;
            block::add_scaled(&mut right[..k], -weight, &column[..k]);
            block::add_scaled(&mut solution, weight, &basis[k]);
        }
        (solution, right[triangle.len()].norm())
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::convection;
    use super::super::{IncompleteLu, Side};
    use super::*;

    #[test]
    fn restarts_reach_the_solution_and_incomplete_factors_shorten_the_way() {
        let a = convection(20, C64::new(0.1, 0.2));
        let truth = block::random(400, &mut fastrand::Rng::with_seed(4));
        let factors = IncompleteLu::new(&a).unwrap();
        for side in [Side::Right, Side::Left] {
            let products = [false, true].map(|preconditioned| {
                let mut count = 0;
                let mut x = Gmres { restart: 15, max_restarts: 100, tolerance: 1e-11 }.solve(
                    &a.times(side, &truth),
                    |x| {
                        count += 1;
                        a.times(side, x)
                    },
                    |x| {
                        if preconditioned {
                            factors.solve(side, x);
                        }
                    },
                );
                block::add_scaled(&mut x, -C64::ONE, &truth);
                assert!(block::norm(&x) < 1e-7);
                count
            });
            assert!(products[0] > 30 && products[1] < 12, "{products:?}");
        }
    }
}
