//! Corrects a pair by Newton's method with the Jacobian of an earlier one.
//!
//! Near its modes T(z)⁻¹ = U (z − S)⁻¹ L + a regular part. For the residual R = T(U, S), the step is
//! −L R in S, and minus the regular part times R in U. That part is taken at one shift σ, from the LU
//! factors there. Anderson's mixing of the latest steps makes up for the shift and for their age.

use super::operator::{Factors, Operator, Pair};
use crate::family::large::LargeError;
use crate::jordan::chain::ChainError;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix, linalg};

/// The pair is final when a step is below this, relative to U and to the distance of the next mode.
/// The error of S is about its square, once that is corrected from the left.
const FINAL: f64 = 1e-10;
/// A step below this is accepted once it stops falling.
const STALLED: f64 = 1e-7;
const MAX_STEPS: usize = 30;
/// Modes that change by more than this share of themselves may have become other ones.
const SAME_MODES: f64 = 0.7;
/// The shift is so far from the modes that T⁻¹ is about this many times its regular part.
const POLE: f64 = 400.0;

pub struct Anchor {
    factors: Factors,
    /// U (σ − S)⁻¹, and the columns of L†.
    pole: Block,
    left: Block,
    /// The unit of a step in S.
    unit: f64,
}

impl Anchor {
    /// For a pair with these left vectors, whose next mode is `gap` away.
    pub fn new(
        operator: &Operator,
        pair: &Pair,
        left: Block,
        gap: f64,
    ) -> Result<Self, LargeError> {
        let (order, radius) = (pair.u.len(), operator.circle.radius);
        let unit = gap.max(pair.centred().norm()).max(STALLED * radius).min(radius);
        let shift = pair.mean() + C64::I * unit * POLE.powf(-1.0 / order as f64);
        let resolvent = linalg::inverse(&(CMatrix::identity(order, order) * shift - &pair.s))
            .or(Err(ChainError::Unresolved { near: shift }))?;
        let pole = block::product(&pair.u, &resolvent);
        Ok(Self { factors: operator.factor(shift), pole, left, unit })
    }

    /// The invariant pair next to `start`, and the number of steps to it.
    pub fn converge(&self, operator: &Operator, start: &Pair) -> Result<(Pair, usize), LargeError> {
        let (size, order) = (operator.layout.size(), start.u.len());
        // The whole move from the start, as one vector: that of U, then that of S in its unit.
        let moved = |by: &[C64]| {
            let (in_u, in_s) = by.split_at(size * order);
            let mut u = start.u.clone();
            for (u, by) in u.iter_mut().zip(in_u.chunks(size)) {
                block::add_scaled(u, C64::ONE, by);
            }
            Pair {
                u,
                s: &start.s + CMatrix::from_column_slice(order, order, in_s).scale(self.unit),
            }
        };
        let (mut by, mut mixer) = (vec![C64::ZERO; (size + order) * order], Mixer::default());
        let mut before = f64::INFINITY;
        for steps in 1..=MAX_STEPS {
            let step = self.step(&operator.apply(&moved(&by)).residual);
            let length = block::norm(&step);
            if !length.is_finite() {
                break;
            }
            by = mixer.next(by, step);
            if length <= FINAL || (length <= STALLED && length > before) {
                if block::norm(&by[..size * order]) > SAME_MODES * block::frobenius(&start.u) {
                    break;
                }
                return Ok((moved(&by), steps));
            }
            before = length;
        }
        Err(ChainError::NotConverged { residual: before }.into())
    }

    fn step(&self, residual: &Block) -> Vec<C64> {
        let along = block::inner(&self.left, residual);
        let mut regular = self.factors.solve(residual);
        block::add_product(&mut regular, &self.pole, &-&along);
        regular.iter().flatten().chain(&along.unscale(self.unit)).map(|z| -z).collect()
    }
}

/// Anderson's mixing: the combination of the points so far whose step is least, after that step.
#[derive(Default)]
struct Mixer {
    /// The last step, and where it led.
    last: Option<[Vec<C64>; 2]>,
    /// An orthonormal basis of the differences between steps, and the same combinations of their ends.
    steps: Block,
    ends: Block,
}

impl Mixer {
    fn next(&mut self, mut end: Vec<C64>, mut step: Vec<C64>) -> Vec<C64> {
        block::add_scaled(&mut end, C64::ONE, &step);
        if let Some([mut in_step, mut in_end]) = self.last.replace([step.clone(), end.clone()]) {
            block::add_scaled(&mut in_step, -C64::ONE, &step);
            block::add_scaled(&mut in_end, -C64::ONE, &end);
            let before = block::norm(&in_step);
            let (parts, length) = block::orthogonalise(&mut in_step, &self.steps);
            if length > STALLED.sqrt() * before {
                self.subtract_ends(&mut in_end, &parts);
                block::scale(self.steps.push_mut(in_step), length.recip());
                block::scale(self.ends.push_mut(in_end), length.recip());
            } else {
                // The differences span all there is, and the old ones are out of date.
                (self.steps, self.ends) = Default::default();
            }
        }
        let parts = block::project_out(&mut step, &self.steps);
        self.subtract_ends(&mut end, &parts);
        end
    }

    fn subtract_ends(&self, from: &mut [C64], parts: &[C64]) {
        parts.iter().zip(&self.ends).for_each(|(part, end)| block::add_scaled(from, -part, end));
    }
}
