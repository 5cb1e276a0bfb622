//! Moves along a curve or surface of designs, towards the requirements and the best objective.

use nalgebra::DVector;

use super::{Root, Setting, Verdict};
use crate::family::large::Follower;
use crate::numeric::C64;
use crate::search::goal::Judge;
use crate::search::{Stage, Watch, simplex};

/// Each evaluation is a Newton solve, so there are few.
const EVALUATIONS_PER_DIRECTION: usize = 40;
/// The surface curves away from its tangent plane, so the plane is laid afresh this often.
const ROUNDS: u64 = 3;
/// Above the cost of any design that meets the requirements.
const INFEASIBLE: f64 = 10.0;

impl Setting<'_> {
    /// Nelder–Mead in the tangent plane, with Newton to bring each point back onto the designs.
    pub(super) fn improve(&self, start: &Root, judge: &Judge, watch: Watch) -> Option<Root> {
        let goal = &self.problem.goal;
        let sign = if goal.objective.as_ref().is_some_and(|o| o.maximize) { -1.0 } else { 1.0 };
        let mut reference = None;
        let mut cost_of = |root: &Root| match judge.admit(root.proved.clone(), root.figures) {
            Err(shortfall) => INFEASIBLE + shortfall.amount.asinh().min(f64::MAX),
            Ok(_) if goal.objective.is_none() => 0.0,
            Ok(found) => found.objective.map_or(INFEASIBLE, |value| {
                let first: f64 = *reference.get_or_insert(value);
                2.0 + (sign * (value - first) / first.abs().max(value.abs()).max(f64::MIN_POSITIVE))
                    .atan()
            }),
        };
        let mut follower = Follower::new(&self.family);
        let anchor =
            follower.find(&self.point(&start.unit), start.eigenvalue, self.modes()).ok()?;
        let mut best = (cost_of(start), start.clone(), anchor);
        for round in 0..ROUNDS {
            watch.report(Stage::Optimising, round, ROUNDS, 1);
            let (before, origin) = (best.0, best.1.clone());
            let mut cost = |along: &[f64]| {
                watch.stop().is_none().then_some(())?;
                // Measured from the best design, so that the last short steps start close to it.
                let aim = DVector::from_column_slice(along).scale(2.0);
                let from = DVector::from_column_slice(&best.1.unit);
                let done = origin.free.tr_mul(&(&from - DVector::from_column_slice(&origin.unit)));
                let point = self.point((from + &origin.free * (aim - done)).as_slice());
                let there = follower.follow(&best.2, &point, C64::ZERO).ok()?;
                let end = self.newton(&mut follower, there, watch).ok()?;
                let Verdict::Design(root) = self.verdict(&end, watch).ok()? else { return None };
                let cost = cost_of(&root);
                if cost < best.0 {
                    best = (cost, *root, end.reduction);
                }
                Some(cost)
            };
            let directions = origin.free.ncols();
            let options = simplex::Options {
                step: 0.1 / f64::from(1 << round),
                good_enough: 0.0,
                spread: 1e-8,
                max_evaluations: EVALUATIONS_PER_DIRECTION * directions,
                max_restarts: 0,
                seed: self.problem.settings.seed.wrapping_add(round),
            };
            let cost = &mut |along: &[f64]| cost(along).unwrap_or(f64::INFINITY);
            simplex::minimise(cost, &vec![0.0; directions], options);
            if best.0 > before * (1.0 - 1e-6) {
                break;
            }
        }
        Some(best.1)
    }
}
