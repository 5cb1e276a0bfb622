//! One start: damped Newton on the reduced equations, after Nelder–Mead if that was asked for.

use super::{Linear, Setting, conditions};
use crate::family::large::{Follower, LargeError, Reduction};
use crate::numeric::C64;
use crate::search::{Watch, simplex};

const MAX_STEPS: usize = 60;
const MAX_HALVINGS: usize = 6;
/// The longest first step and the longest of all, in the box from −1 to 1.
const FIRST_REACH: f64 = 0.4;
const MAX_REACH: f64 = 1.0;
/// Newton gives up after this many steps in a row that each keep more than `CRAWL` of the residual.
const MAX_CRAWLS: usize = 5;
const CRAWL: f64 = 0.97;
/// Nelder–Mead hands over to Newton at this cost, relative to N at the start.
const SIMPLEX_GOAL: f64 = 1e-7;
/// Newton only finishes what Nelder–Mead has brought below this cost.
const SIMPLEX_SUCCESS: f64 = 1e-3;
const EVALUATIONS_PER_COORDINATE: usize = 200;

impl Setting<'_> {
    /// Ends at a root, or where no step inside the bounds helps. `start` is the follower's latest.
    pub fn newton(
        &self,
        follower: &mut Follower,
        start: Reduction,
        watch: Watch,
    ) -> Result<Linear, LargeError> {
        let mut here = Linear::new(self, follower, start)?;
        let (mut reach, mut crawls) = (FIRST_REACH, 0);
        for _ in 0..MAX_STEPS {
            let before = here.residual.norm();
            // Below the noise a step is a guess, but one that often gains a digit or two.
            let halvings = if before * here.scale < here.noise { 0 } else { MAX_HALVINGS };
            if before == 0.0 || crawls == MAX_CRAWLS || watch.stop().is_some() {
                break;
            }
            let unit = self.unit(&here.reduction.point);
            let step = bounded_step(&here, &unit)?;
            let length = step.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
            let attempt = |halving: usize| {
                let share = (reach / length).min(1.0) / f64::from(1 << halving);
                let moved: Vec<f64> = unit
                    .iter()
                    .zip(&step)
                    .map(|(x, dx)| (x + share * dx).clamp(-1.0, 1.0))
                    .collect();
                let moves = moved.iter().zip(&unit).map(|(after, before)| after - before);
                let drift: C64 = here.slopes.iter().zip(moves).map(|(s, by)| s.trace() * by).sum();
                let drift = drift / self.modes() as f64;
                let there = follower.follow(&here.reduction, &self.point(&moved), drift).ok()?;
                let after = self.misfit(&there, here.scale).filter(|&after| after < before)?;
                Some((Linear::new(self, follower, there).ok()?, after, share * length))
            };
            let found = (0..=halvings).take_while(|_| length > f64::EPSILON).find_map(attempt);
            let Some((there, after, taken)) = found else { break };
            crawls = if after > CRAWL * before { crawls + 1 } else { 0 };
            (here, reach) = (there, (2.0 * taken).clamp(FIRST_REACH / 8.0, MAX_REACH));
            if halvings == 0 {
                break;
            }
        }
        Ok(here)
    }

    /// Needs no derivatives until it is at a root.
    pub(super) fn nelder_mead(
        &self,
        follower: &mut Follower,
        start: Reduction,
        seed: u64,
        watch: Watch,
    ) -> Result<Linear, LargeError> {
        let (scale, unit) = (start.n.norm().max(f64::MIN_POSITIVE), self.unit(&start.point));
        // The modes are followed from the best point so far, which the simplex stays around.
        let mut best = (f64::INFINITY, start);
        let mut cost = |unit: &[f64]| {
            let there = follower.follow(&best.1, &self.point(unit), C64::ZERO).ok()?;
            let detuning = self.detuning(&there).transpose().ok()?.unwrap_or_default();
            let cost = conditions::cost(&there.n.unscale(scale), &self.problem.target.partition)?;
            let cost = cost + detuning.norm() / scale;
            if cost < best.0 {
                best = (cost, there);
            }
            Some(cost)
        };
        let options = simplex::Options {
            step: FIRST_REACH / 2.0,
            good_enough: SIMPLEX_GOAL,
            spread: 1e-3,
            max_evaluations: EVALUATIONS_PER_COORDINATE * unit.len(),
            max_restarts: 3,
            seed,
        };
        let bounded = &mut |unit: &[f64]| match watch.stop() {
            Some(_) => f64::INFINITY,
            None => cost(unit).unwrap_or(f64::INFINITY),
        };
        simplex::minimise(bounded, &unit, options);
        let end = follower.follow(&best.1, &best.1.point, C64::ZERO)?;
        if best.0 < SIMPLEX_SUCCESS {
            self.newton(follower, end, watch)
        } else {
            Linear::new(self, follower, end)
        }
    }
}

/// The Gauss–Newton step, with the coordinates held that it would push through their bounds.
fn bounded_step(here: &Linear, unit: &[f64]) -> Result<Vec<f64>, LargeError> {
    let mut held = vec![false; unit.len()];
    // Each round holds one more.
    loop {
        let step = here.solve(&held, here.blur)?.step;
        let blocked = |&k: &usize| !held[k] && super::on_bound(unit[k]) && unit[k] * step[k] > 0.0;
        match (0..unit.len()).find(blocked) {
            Some(k) => held[k] = true,
            None => return Ok(step.as_slice().to_vec()),
        }
    }
}
