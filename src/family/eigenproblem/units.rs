//! The scales of a T(λ), from one point of its bounds. They aim the starts and keep the equations of
//! one size; no proof rests on them.

use nalgebra::DMatrix;

use super::companion::{Aim, Entry};
use super::{Window, Zeros};
use crate::expr::{Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::{Ball, C64, rounded};

/// The points that are tried, until T is finite at one.
const TRIALS: usize = 16;
/// The range of log₂ of the radius.
const LONGEST: i64 = 200;
/// Within the radius, T keeps this share of the weight that its constant term has at first.
const SHARE: f64 = 0.3;
const SWEEPS: usize = 8;

pub struct Units {
    pub window: Window,
    /// log₂ of the step in λ that changes T by its own size.
    pub radius: i64,
    /// log₂ of the size that a diagonal entry would have in its row and column, within that step.
    pub sizes: Vec<i64>,
}

/// The moduli of the Taylor coefficients of T at a point, by power.
struct Moduli(Vec<DMatrix<f64>>);

impl Moduli {
    /// The factors of the rows and columns that bring Σ |Tₖ| ρᵏ to sums of one, and the share that T₀
    /// then has in it.
    fn equilibrated(&self, radius: i64) -> ([Vec<f64>; 2], f64) {
        let (mut sum, size) = (self.0[0].scale(0.0), self.0[0].nrows());
        for term in self.0.iter().rev() {
            sum = sum * (radius as f64).exp2() + term;
        }
        let (mut rows, mut columns) = (vec![1.0; size], vec![1.0; size]);
        let inverse = |total: f64| if total.is_normal() { total.recip() } else { 1.0 };
        for _ in 0..SWEEPS {
            for (r, factor) in rows.iter_mut().enumerate() {
                *factor = inverse((0..size).map(|c| sum[(r, c)] * columns[c]).sum());
            }
            for (c, factor) in columns.iter_mut().enumerate() {
                *factor = inverse((0..size).map(|r| sum[(r, c)] * rows[r]).sum());
            }
        }
        let constant = self.0[0].map_with_location(|r, c, x| x * rows[r] * columns[c]).sum();
        let share = if sum.iter().all(|x| x.is_finite()) { constant / size as f64 } else { 0.0 };
        ([rows, columns], share)
    }

    /// Nothing if T is zero there, or does not change.
    fn radius(&self) -> Option<i64> {
        let (wanted, all) =
            (SHARE * self.equilibrated(-LONGEST).1, Vec::from_iter(-LONGEST..LONGEST));
        let count = all.partition_point(|&radius| self.equilibrated(radius).1 > wanted);
        all.get(count).copied().filter(|_| count > 0)
    }
}

impl Units {
    /// Nothing if T is undefined at every point that is tried.
    pub fn new(
        t: &MatrixFamily,
        entries: &[Entry],
        is_rational: bool,
        aim: &Aim,
        graph: &Graph,
    ) -> Option<Self> {
        let parts = Value::flatten(entries.iter().flat_map(|entry| entry.2.clone()));
        let program = Program::compile(graph, aim.bounds.len() + 2, &parts);
        let powers = entries.iter().map(|entry| entry.2.len()).max()?;
        let moduli = |point: &[f64], lambda: C64| {
            let values = program.evaluate(&[point, &[lambda.re, lambda.im]].concat());
            let mut sizes = values.as_chunks().0.iter().map(|&[re, im]| f64::hypot(re, im));
            let mut terms = vec![DMatrix::zeros(t.size, t.size); powers];
            for (row, column, series) in entries {
                for term in terms.iter_mut().take(series.len()) {
                    term[(*row, *column)] = sizes.next().filter(|size| size.is_finite())?;
                }
            }
            Some(Moduli(terms))
        };
        let bounded = aim.within.map(|[min, max]| (max - min).is_finite().then_some([min, max]));
        let near = aim.near.unwrap_or_default();
        let [re, im] = [(bounded[0], near.re), (bounded[1], near.im)]
            .map(|(side, near)| side.map_or(near, |[min, max]| min.midpoint(max)));
        let halves =
            bounded.map(|side| side.map(|[min, max]| (max - min) / 2.0).filter(|&x| x > 0.0));
        let (centre, given) = (C64::new(re, im), halves[0].or(halves[1]));

        (0..TRIALS).find_map(|trial| {
            let inside = |(k, [min, max]): (usize, &[f64; 2])| {
                min + (max - min)
                    * (0.618_033_989 * (1 + k + trial) as f64 + 0.1 * k as f64).fract()
            };
            let point: Vec<f64> = aim.bounds.iter().enumerate().map(inside).collect();
            let reach = given.unwrap_or(centre.norm().max(1.0)) * trial as f64 / TRIALS as f64;
            let radius = moduli(&point, Window::square(centre, reach).point(trial))?.radius();
            let half = given.or(radius.map(|radius| (radius as f64).exp2()))?;
            let mut window = Window { centre, halves: halves.map(|side| side.unwrap_or(half)) };
            if is_rational && given.is_none() && aim.near.is_none() {
                let point: Vec<Ball> = point.iter().map(|&x| x.into()).collect();
                let modes = Zeros::new(t, point.len(), graph)?.everywhere(&point, None, half).modes;
                let sizes = modes.iter().map(|mode| rounded(mode.mid()).norm());
                window.halves = [2.0 * sizes.fold(half / 2.0, f64::max); 2];
            }
            let typical = moduli(&point, window.point(trial))?;
            let radius = typical.radius().or(radius).unwrap_or(half.log2() as i64);
            let ([rows, columns], _) = typical.equilibrated(radius);
            let size = |(row, column): (f64, f64)| -(row.log2() + column.log2()).round() as i64;
            Some(Self { window, radius, sizes: rows.into_iter().zip(columns).map(size).collect() })
        })
    }
}
