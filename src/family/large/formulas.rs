//! Complex expressions of the coordinates, with their exact derivatives.

use std::collections::BTreeSet;

use super::LargeError;
use crate::expr::{Graph, Program, Value};
use crate::numeric::{Ball, C64, Halt, Wide};

/// The most expressions times coordinates, and the most nodes that their derivatives may take.
pub const MAX_DERIVATIVES: usize = 8_000_000;

/// Up to this many operations, values are computed in extended precision and rounded once, so that
/// a difference of large numbers keeps its digits.
const MAX_EXTENDED_COST: usize = 20_000;
/// A function such as exp counts as this many.
const TRANSCENDENTAL_COST: usize = 500;
/// A value below this share of what the rounding of the coordinates could do to it is zero.
const LEFT_OVER: f64 = 1e-40;
/// How far from a corner its derivatives are taken, relative to the coordinates.
const BESIDE: f64 = 1e-12;
/// A formula has faded where its slope stays below this share of its mean one across the box,
const FADED: f64 = 1e-4;
/// within this share of a coordinate's range. The box is tried at the ends of so many equal steps.
const NEARBY: f64 = 1e-3;
const PLACES: usize = 8;

/// Formulas whose slopes agree to this many digits, at a point and at another, are taken to be one.
const SAME_DIGITS: usize = 80;

/// The digits of a formula's slope at two points.
pub type Fingerprint = [String; 4];

pub struct Formulas {
    count: usize,
    values: Program,
    /// By real part, then by coordinate.
    slopes: Program,
    is_extended: bool,
}

impl Formulas {
    pub fn new(graph: &Graph, coordinates: usize, values: &[Value]) -> Result<Self, LargeError> {
        let (parts, mut graph) = (Value::flatten(values.iter().copied()), graph.clone());
        let slopes = (parts.len() * coordinates <= MAX_DERIVATIVES)
            .then(|| graph.jacobian(&parts, coordinates, MAX_DERIVATIVES, Halt::NEVER))
            .flatten()
            .ok_or(LargeError::TooManyDerivatives)?;
        let count = values.len();
        let [values, slopes] =
            [parts, slopes].map(|ids| Program::compile(&graph, coordinates, &ids));
        let cost = values.length() + TRANSCENDENTAL_COST * values.transcendentals();
        Ok(Self { count, values, slopes, is_extended: cost <= MAX_EXTENDED_COST })
    }

    pub fn values(&self, point: &[f64]) -> Result<Vec<C64>, LargeError> {
        let parts = finite(if self.is_extended {
            self.extended(point).into_iter().map(Wide::to_f64).collect()
        } else {
            self.values.evaluate(point)
        })?;
        Ok(parts.chunks_exact(2).map(|parts| C64::new(parts[0], parts[1])).collect())
    }

    /// The parts in extended precision. The double nearest 0.7 stands for 0.7 in `g >= 0.7` and in
    /// `sqrt(g - 0.7)`, and what an identity leaves over is zero.
    fn extended(&self, point: &[f64]) -> Vec<Wide> {
        let rounded = |&x: &f64| match x {
            0.0 => Ball::ZERO,
            _ => Ball::from(x).widened(f64::EPSILON * x.abs() / 2.0),
        };
        let value = |ball: Ball| {
            let is_left_over =
                ball.is_bounded() && ball.mid.to_f64().abs() < LEFT_OVER * ball.radius;
            if is_left_over { Wide::ZERO } else { ball.mid }
        };
        let balls = self.values.presume(&point.iter().map(rounded).collect::<Vec<_>>());
        balls.into_iter().map(value).collect()
    }

    /// For each coordinate, the derivatives of the values. Where there are none, as for sqrt(g) at 0,
    /// they are those of a point just beside it.
    pub fn slopes(&self, point: &[f64]) -> Result<Vec<Vec<C64>>, LargeError> {
        let at = |side: f64| {
            let beside = |&x: &f64| x + side * BESIDE * if x == 0.0 { 1.0 } else { x.abs() };
            finite(self.slopes.evaluate(&point.iter().map(beside).collect::<Vec<_>>()))
        };
        let (parts, count) = (at(0.0).or_else(|_| at(1.0)).or_else(|_| at(-1.0))?, point.len());
        let along = |k: usize| {
            parts.chunks_exact(2 * count).map(|rows| C64::new(rows[k], rows[count + k])).collect()
        };
        Ok((0..count).map(along).collect())
    }

    /// Whether a pole, a step or a branch cut within the intervals gives a formula another value than
    /// it has at their middle. A root that is approached from the wrong side of one is not attained.
    pub fn jump_within(&self, intervals: &[Ball]) -> Result<bool, LargeError> {
        let point: Vec<f64> = intervals.iter().map(|ball| ball.mid.to_f64()).collect();
        let radii: Vec<f64> = intervals.iter().map(|ball| ball.radius).collect();
        let changes = self.changes(&point, &radii)?;
        let pairs = self.values.presume(intervals).into_iter().zip(self.extended(&point));
        Ok(pairs.enumerate().any(|(part, (on_the_edge, beside))| {
            let allowed = 2.0 * (on_the_edge.radius + changes[part / 2]);
            !on_the_edge.is_bounded() || (on_the_edge.mid - beside).abs().to_f64() > allowed
        }))
    }

    /// Which formulas still change at the point, but have died away there like exp(−40 g), or settled
    /// like tanh(40 g).
    pub(super) fn faded(
        &self,
        point: &[f64],
        bounds: &[[f64; 2]],
    ) -> Result<Vec<(usize, Fingerprint)>, LargeError> {
        let (values, slopes, mut suspects) = (self.values(point)?, self.slopes(point)?, Vec::new());
        for (k, &[min, max]) in bounds.iter().enumerate().filter(|(_, [min, max])| min < max) {
            let moved = |x: f64| [&point[..k], &[x], &point[k + 1..]].concat();
            // How far each formula goes along this coordinate, and would go at the rate that it has here.
            let mut swings = vec![0.0f64; values.len()];
            for place in 0..=PLACES {
                let there = self.values(&moved(min + (max - min) * place as f64 / PLACES as f64));
                for ((swing, here), there) in
                    swings.iter_mut().zip(&values).zip(there.unwrap_or_default())
                {
                    *swing = swing.max((there - here).norm());
                }
            }
            let beside =
                [-NEARBY, NEARBY].map(|share| self.slopes(&moved(point[k] + share * (max - min))));
            let nearby: Vec<_> = beside.iter().flatten().chain([&slopes]).collect();
            let is_slow = |&j: &usize| {
                let rate = nearby.iter().map(|slopes| slopes[k][j].norm()).fold(0.0, f64::max);
                rate * (max - min) < FADED * swings[j]
            };
            suspects.extend((0..values.len()).filter(is_slow).map(|formula| (formula, k)));
        }
        if suspects.is_empty() {
            return Ok(Vec::new());
        }

        let irregular = |k: usize| (0.754_877_666 * (k + 1) as f64).fract();
        let other =
            bounds.iter().enumerate().map(|(k, [min, max])| min + (max - min) * irregular(k));
        let [here, there] = [point.to_vec(), other.collect()].map(|point| {
            self.slopes.evaluate(&point.into_iter().map(Wide::from).collect::<Vec<_>>())
        });
        let row = |formula: usize, part: usize| (2 * formula + part) * point.len();
        // On a branch where a formula is constant, nothing is hidden.
        suspects.retain(|&(formula, k)| (0..2).any(|part| !here[row(formula, part) + k].is_zero()));
        let faded: BTreeSet<usize> = suspects.into_iter().map(|(formula, _)| formula).collect();
        let fingerprint = |formula: usize| {
            [(&here, 0), (&here, 1), (&there, 0), (&there, 1)].map(|(slopes, part)| {
                let moving = (0..point.len()).filter(|&k| bounds[k][0] < bounds[k][1]);
                let x = moving.fold(Wide::ZERO, |sum, k| {
                    sum + slopes[row(formula, part) + k] * irregular(k).into()
                });
                // A power of two stands apart, since these values may be beyond any decimal exponent.
                format!("{} {}", x.scaled(-x.exponent()).to_digits(SAME_DIGITS), x.exponent())
            })
        };
        Ok(faded.into_iter().map(|formula| (formula, fingerprint(formula))).collect())
    }

    /// How much each value changes, to first order, when the coordinates move by up to these steps.
    pub(super) fn changes(&self, point: &[f64], steps: &[f64]) -> Result<Vec<f64>, LargeError> {
        let mut changes = vec![0.0; self.count];
        for (slopes, step) in self.slopes(point)?.iter().zip(steps) {
            for (change, slope) in changes.iter_mut().zip(slopes) {
                *change += slope.norm() * step;
            }
        }
        Ok(changes)
    }
}

pub(super) fn finite(values: Vec<f64>) -> Result<Vec<f64>, LargeError> {
    if values.iter().all(|x| x.is_finite()) { Ok(values) } else { Err(LargeError::Undefined) }
}
