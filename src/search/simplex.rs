//! Nelder–Mead minimisation in a box, through argmin (Nelder and Mead, Comput. J. 7, 308, 1965).
//!
//! argmin stops on the absolute spread of the costs, panics on NaN and has no cap of its own. So it
//! is given the logarithm of the cost, which makes the spread relative; a finite stand-in for
//! undefined points; and an iteration cap. A simplex that collapses is restarted in a fresh
//! orientation for as long as that helps.

use std::cell::{Cell, RefCell};

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::neldermead::NelderMead;

/// The logarithm given to a point whose cost is not finite.
const UNDEFINED: f64 = 1e3;
/// The rise of that logarithm per unit of distance outside the box.
const WALL: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The size of the first simplex, in a box that spans −1 to 1.
    pub step: f64,
    /// A cost at which to stop.
    pub good_enough: f64,
    /// A simplex has collapsed when its costs agree to this fraction.
    pub spread: f64,
    pub max_evaluations: usize,
    pub max_restarts: usize,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub struct Minimum {
    pub point: Vec<f64>,
    pub cost: f64,
}

type Cost<'a> = &'a mut dyn FnMut(&[f64]) -> f64;

struct Objective<'a> {
    cost: RefCell<Cost<'a>>,
    best: RefCell<Minimum>,
    evaluations: Cell<usize>,
    max_evaluations: usize,
}

impl CostFunction for &Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        // Equal costs end argmin's run within a few steps, without an error that it might unwrap.
        if self.evaluations.replace(self.evaluations.get() + 1) >= self.max_evaluations {
            return Ok(-UNDEFINED);
        }
        let inside: Vec<f64> = point.iter().map(|x| x.clamp(-1.0, 1.0)).collect();
        let outside: f64 = point.iter().zip(&inside).map(|(x, y)| (x - y).abs()).sum();
        let cost = self.cost.borrow_mut()(&inside);
        if cost < self.best.borrow().cost {
            self.best.replace(Minimum { point: inside, cost });
        }
        let value = cost.max(f64::MIN_POSITIVE).ln() + WALL * outside;
        Ok(if value.is_finite() && cost.is_finite() { value } else { UNDEFINED })
    }
}

/// Minimises a cost that is never negative over [−1, 1]ᵈ. The cost is only asked for inside the box.
pub fn minimise(cost: &mut dyn FnMut(&[f64]) -> f64, start: &[f64], options: Options) -> Minimum {
    let point: Vec<f64> = start.iter().map(|x| x.clamp(-1.0, 1.0)).collect();
    let best = Minimum { cost: cost(&point).min(f64::INFINITY), point };
    let objective = Objective {
        cost: RefCell::new(cost),
        best: best.into(),
        evaluations: 1.into(),
        max_evaluations: options.max_evaluations,
    };
    let mut rng = fastrand::Rng::with_seed(options.seed);
    let mut step = options.step;
    for _ in 0..=options.max_restarts {
        let before = objective.best.borrow().clone();
        if start.is_empty()
            || before.cost <= options.good_enough
            || objective.evaluations.get() >= options.max_evaluations
        {
            break;
        }
        let solver = NelderMead::new(vertices(&before.point, step, &mut rng))
            .with_sd_tolerance(options.spread);
        let target = options.good_enough.max(f64::MIN_POSITIVE).ln();
        let run = solver.and_then(|solver| {
            Executor::new(&objective, solver)
                .configure(|state| {
                    state.max_iters(options.max_evaluations as u64).target_cost(target)
                })
                .timer(false)
                .run()
        });
        let after = objective.best.borrow();
        if run.is_err() || after.cost >= before.cost * (1.0 - 10.0 * options.spread) {
            break;
        }
        let moved =
            before.point.iter().zip(&after.point).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        step = moved.clamp(step / 30.0, step) / 2.0;
    }
    objective.best.into_inner()
}

/// An irregular simplex, so that a symmetric cost does not look flat on it.
fn vertices(centre: &[f64], step: f64, rng: &mut fastrand::Rng) -> Vec<Vec<f64>> {
    let mut vertex = |axis: usize| {
        let along = if rng.bool() { 1.0 } else { -1.0 };
        let offset = |(k, x): (usize, &f64)| {
            x + step * (if k == axis { along } else { 0.0 } + 0.6 * (rng.f64() - 0.5))
        };
        centre.iter().enumerate().map(offset).collect()
    };
    (0..centre.len()).map(&mut vertex).chain([centre.to_vec()]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPTIONS: Options = Options {
        step: 0.3,
        good_enough: 0.0,
        spread: 1e-9,
        max_evaluations: 3000,
        max_restarts: 5,
        seed: 1,
    };

    #[test]
    fn tiny_costs_undefined_regions_and_bounds_are_handled() {
        let valley = &mut |x: &[f64]| {
            if x[0] < -0.6 {
                f64::NAN
            } else {
                1e-40 * (x[0] - 0.5).hypot(10.0 * (x[1] - x[0] * x[0]))
            }
        };
        let found = minimise(valley, &[-0.5, 0.9], OPTIONS).point;
        assert!((found[0] - 0.5).abs() + (found[1] - 0.25).abs() < 1e-9, "{found:?}");
        let found = minimise(&mut |x| (x[0] - 3.0).hypot(x[1] + 0.2), &[0.0, 0.0], OPTIONS).point;
        assert!((found[0] - 1.0).abs() < 1e-6 && (found[1] + 0.2).abs() < 1e-3, "{found:?}");
    }
}
