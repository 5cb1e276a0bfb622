//! Judges designs by `[design]`, and ranks them.

use super::findings::{Found, Shortfall};
use crate::expr::Program;
use crate::numeric::{CWide, Scalar, Wide, decimal};
use crate::problem::{EP_VARIABLES, Problem};
use crate::proof::Proved;
use crate::response::Figures;

/// Equality, relative to the two sides of an inequality: for one that uses a figure computed in
/// doubles, and for one that does not.
const ROUNDED_EQUALITY: f64 = 1e-12;
const EXACT_EQUALITY: f64 = 1e-28;
/// More than the error of a proved coordinate, relative to its range.
const COORDINATE_BLUR: f64 = 1e-55;
/// Figures of merit that agree to this many digits tie, so that rounding does not order them.
const RANKING_DIGITS: usize = 11;

/// The goal of a problem, compiled.
pub struct Judge<'a> {
    problem: &'a Problem,
    /// The greater and lesser side of each requirement, then the objective.
    program: Program,
    equality: Vec<f64>,
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (goal, count) = (&problem.goal, problem.coordinates.len());
        let sides = goal.requirements.iter().flat_map(|r| [r.greater, r.lesser]);
        let outputs: Vec<_> =
            sides.chain(goal.objective.as_ref().map(|objective| objective.value)).collect();
        let equality = |sides: &[_]| match problem.graph().variables(sides).last() {
            Some(&variable) if variable >= count + 2 => ROUNDED_EQUALITY,
            _ => EXACT_EQUALITY,
        };
        let equality = outputs.chunks_exact(2).map(equality).collect();
        Self {
            problem,
            program: Program::compile(problem.graph(), count + EP_VARIABLES, &outputs),
            equality,
        }
    }

    /// Both sides of each requirement, and the objective.
    pub fn evaluate<S: Scalar + From<f64>>(
        &self,
        coordinates: &[S],
        eigenvalue: [S; 2],
        figures: &Figures,
    ) -> (Vec<[S; 2]>, Option<S>) {
        let figures = [figures.strength, figures.gain, figures.growth].map(S::from);
        let values = self.program.evaluate(&[coordinates, &eigenvalue, &figures].concat());
        let (sides, objective) = values.as_chunks::<2>();
        (sides.to_vec(), objective.first().copied())
    }

    /// The sides of each requirement a little way off, by more than the design's own error. A margin
    /// that changes as much as its size there is zero, as in a + c >= 0 where symmetry makes a = −c.
    fn blurred(&self, proved: &Proved, figures: &Figures) -> Vec<[Wide; 2]> {
        let error = proved
            .evidence
            .error
            .map_or(COORDINATE_BLUR, |error| (100.0 * error).max(COORDINATE_BLUR));
        let shift = |k: usize, range: f64| Wide::from(error * range * (1.0 + k as f64).sqrt());
        let ranges =
            self.problem.coordinates.iter().map(|coordinate| coordinate.max - coordinate.min);
        let moved: Vec<Wide> = proved
            .coordinates
            .iter()
            .zip(ranges)
            .enumerate()
            .map(|(k, (&x, range))| x + shift(k, range))
            .collect();
        let size = proved
            .shifted
            .iter()
            .map(|z| z.re.to_f64().abs() + z.im.to_f64().abs())
            .fold(0.0, f64::max);
        let eigenvalue = [
            proved.eigenvalue.re + shift(moved.len(), size),
            proved.eigenvalue.im + shift(moved.len() + 1, size),
        ];
        let [strength, gain, growth] =
            [(figures.strength, 1.0), (figures.gain, -0.7), (figures.growth, 0.4)]
                .map(|(figure, weight)| figure * (1.0 - weight * ROUNDED_EQUALITY));
        self.evaluate(&moved, eigenvalue, &Figures { strength, gain, growth, ..*figures }).0
    }

    /// The design with its objective, or the requirement that it misses by most.
    pub fn admit(&self, proved: Proved, figures: Figures) -> Result<Found, Shortfall> {
        let CWide { re, im } = proved.eigenvalue;
        let (sides, objective) = self.evaluate(&proved.coordinates, [re, im], &figures);
        let blurred = self.blurred(&proved, &figures);
        let shortfall = |(requirement, &[greater, lesser]): (usize, &[Wide; 2])| {
            let (margin, size) =
                ((greater - lesser).to_f64(), (greater.abs() + lesser.abs()).to_f64());
            let blur = blurred[requirement][0] - blurred[requirement][1] - (greater - lesser);
            // A larger change is a jump, or NaN, and no rounding error.
            let blur = Some(blur.to_f64().abs()).filter(|&blur| blur < 0.5 * size.max(1.0));
            let slack = self.equality[requirement] * size + blur.unwrap_or(0.0);
            let holds = if self.problem.goal.requirements[requirement].strict {
                margin > slack
            } else {
                margin >= -slack
            };
            (!holds).then(|| Shortfall {
                requirement,
                amount: margin.abs(),
                relative: (margin.abs() / size).min(1.0),
            })
        };
        match sides
            .iter()
            .enumerate()
            .filter_map(shortfall)
            .max_by(|a, b| a.relative.total_cmp(&b.relative))
        {
            Some(shortfall) => Err(shortfall),
            None => Ok(Found {
                proved,
                figures,
                objective: objective.map(Wide::to_f64).filter(|value| value.is_finite()),
            }),
        }
    }

    /// Says which requirement the least bad of these designs failed, and by how much.
    pub fn explain(&self, shortfalls: &[Shortfall]) -> Option<String> {
        let best = shortfalls
            .iter()
            .min_by(|a, b| a.relative.total_cmp(&b.relative).then(a.amount.total_cmp(&b.amount)))?;
        let text = &self.problem.goal.requirements[best.requirement].text;
        let miss = if best.amount.is_nan() {
            ", which is undefined there".into()
        } else {
            format!(" by {}", decimal::short(best.amount, 4))
        };
        Some(format!(
            "There are exceptional points, but none meets the requirements: the closest fails `{text}`{miss}. Relax it, or widen the bounds."
        ))
    }

    /// −1 when the objective is minimised, else 1.
    pub fn sign(&self) -> f64 {
        if self.problem.goal.objective.as_ref().is_some_and(|objective| !objective.maximize) {
            -1.0
        } else {
            1.0
        }
    }

    /// The objective, with the sign that makes more better.
    pub fn merit(&self, found: &Found) -> f64 {
        found.objective.map_or(f64::NEG_INFINITY, |value| self.sign() * value)
    }

    /// Sorts best first: by the objective, then by strength, then by falling coordinates.
    pub fn rank(&self, designs: &mut [Found]) {
        // Doubles in falling order, as integers in rising order.
        let falling = |x: f64| {
            if x < 0.0 { x.to_bits() as i64 & i64::MAX } else { -((x + 0.0).to_bits() as i64) }
        };
        let tied = |x: f64| falling(format!("{:.*e}", RANKING_DIGITS - 1, x).parse().unwrap_or(x));
        designs.sort_by_cached_key(|found| {
            let merit = [self.merit(found), found.figures.log10_strength + 1e3];
            let CWide { re, im } = found.proved.eigenvalue;
            let place =
                found.proved.coordinates.iter().chain([&re, &im]).map(|x| falling(x.to_f64()));
            (merit.map(tied), place.collect::<Vec<_>>())
        });
    }
}
