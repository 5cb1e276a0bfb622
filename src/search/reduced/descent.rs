//! One start: damped Newton on the reduced equations, after Nelder–Mead if that was asked for.

use nalgebra::DVector;

use super::{Linear, Setting, conditions};
use crate::family::large::{Follower, LargeError, Reduction};
use crate::numeric::C64;
use crate::numeric::sparse::block;
use crate::search::{Watch, simplex};

const MAX_STEPS: usize = 60;
const MAX_HALVINGS: i32 = 6;
/// The longest first step and the longest of all, in each coordinate's length.
const FIRST_REACH: f64 = 0.4;
const MAX_REACH: f64 = 1.0;
/// Below the noise a longer step gains no digit: it slides along slopes that are rounding too.
const LONGEST_GUESS: f64 = 0.02;
/// Newton gives up after this many steps in a row that each keep more than `CRAWL` of the residual.
const MAX_CRAWLS: usize = 5;
const CRAWL: f64 = 0.97;
/// Within this many times the noise, two residuals are compared each with its own noise.
const NOISY: f64 = 1e4;
/// Nelder–Mead hands over to Newton at this cost, relative to N at the start.
const SIMPLEX_GOAL: f64 = 1e-7;
/// Newton only finishes what Nelder–Mead has brought below this cost.
const SIMPLEX_SUCCESS: f64 = 1e-3;
const EVALUATIONS_PER_COORDINATE: usize = 200;

/// A step that helped.
struct Advance {
    there: Linear,
    /// The share of the residual that it left.
    kept: f64,
    /// Its largest part, in the coordinates' lengths.
    length: f64,
}

impl Setting<'_> {
    /// Ends at a root, or where no step inside the bounds helps. `start` is the follower's latest.
    pub fn newton(
        &self,
        follower: &mut Follower,
        start: Reduction,
        watch: Watch,
    ) -> Result<Linear, LargeError> {
        let start = Linear::new(self, follower, start)?;
        self.descend(follower, start, watch)
    }

    pub(super) fn descend(
        &self,
        follower: &mut Follower,
        mut here: Linear,
        watch: Watch,
    ) -> Result<Linear, LargeError> {
        let (mut reach, mut crawls) = (FIRST_REACH, 0);
        for _ in 0..MAX_STEPS {
            if here.imbalance() == 0.0 || crawls == MAX_CRAWLS || watch.stop().is_some() {
                break;
            }
            // Below the noise a step is a guess, but one that often gains a digit or two.
            let is_last = here.level() < 1.0;
            let Some(advance) = self.line_search(follower, &here, reach, watch)? else { break };
            crawls = if advance.kept > CRAWL { crawls + 1 } else { 0 };
            reach = (2.0 * advance.length).clamp(FIRST_REACH / 8.0, MAX_REACH);
            here = advance.there;
            if is_last {
                break;
            }
        }
        Ok(here)
    }

    /// The Gauss–Newton step, no longer than `reach` and halved until it helps.
    fn line_search(
        &self,
        follower: &mut Follower,
        here: &Linear,
        reach: f64,
        watch: Watch,
    ) -> Result<Option<Advance>, LargeError> {
        let (step, full_length) = self.bounded_step(here)?;
        if here.level() < 1.0 && full_length > LONGEST_GUESS {
            return Ok(None);
        }
        let halvings = if here.level() < 1.0 { 0 } else { MAX_HALVINGS };
        for halving in 0..=halvings {
            let share = (reach / full_length).min(1.0) * 0.5f64.powi(halving);
            let mut point = here.reduction.point.clone();
            for (k, coordinate) in self.problem.coordinates.iter().enumerate() {
                point[k] = (point[k] + share * step[k]).clamp(coordinate.min, coordinate.max);
            }
            if point == here.reduction.point || watch.stop().is_some() {
                break;
            }
            // A point without modes is one more that does not help.
            if let Ok(Some((there, kept))) = self.try_point(follower, here, &point) {
                return Ok(Some(Advance { there, kept, length: share * full_length }));
            }
        }
        Ok(None)
    }

    /// The equations at a point and the share of the residual left there, if it is a better one.
    fn try_point(
        &self,
        follower: &mut Follower,
        here: &Linear,
        point: &[f64],
    ) -> Result<Option<(Linear, f64)>, LargeError> {
        let by = DVector::from_fn(point.len(), |k, _| point[k] - here.reduction.point[k]);
        let there = follower.follow(&here.reduction, point, here.drift(&by))?;
        let kept =
            |there: &Reduction| self.misfit(here, there).map(|left| left / here.residual.norm());
        let is_noisy = (1.0..NOISY).contains(&here.level());
        if kept(&there)? >= 1.0 && !is_noisy && !here.is_sensitive() {
            return Ok(None);
        }
        let there = Linear::towards(&here.partition, self, follower, there)?;
        let kept = kept(&there.reduction)?;
        let is_root = there.level() < 1.0 && there.noise < NOISY * here.noise;
        Ok((kept < 1.0 || (is_noisy && is_root)).then_some((there, kept)))
    }

    /// The Gauss–Newton step, with the coordinates held that it would push through their bounds; and
    /// its largest part, in their lengths.
    fn bounded_step(&self, here: &Linear) -> Result<(DVector<f64>, f64), LargeError> {
        let (coordinates, point) = (&self.problem.coordinates, &here.reduction.point);
        let mut held = Vec::new();
        // Each round holds one more, and a held coordinate is not pushed.
        loop {
            let moves = here.moves(&held);
            let axes = here.axes(&moves)?;
            let in_lengths = axes.step(here.step_rank(&axes));
            let step = moves * &in_lengths;
            let is_blocked = |&k: &usize| {
                (step[k] < 0.0 && point[k] <= coordinates[k].min)
                    || (step[k] > 0.0 && point[k] >= coordinates[k].max)
            };
            match (0..point.len()).find(is_blocked) {
                Some(k) => held.push(k),
                None => {
                    return Ok((step, in_lengths.iter().fold(0.0, |most, x| x.abs().max(most))));
                }
            }
        }
    }

    /// Needs no derivatives until it is at a root.
    pub(super) fn nelder_mead(
        &self,
        follower: &mut Follower,
        start: Reduction,
        seed: u64,
        watch: Watch,
    ) -> Result<Linear, LargeError> {
        let scale = block::norm(start.n.as_slice()).max(f64::MIN_POSITIVE);
        let unit = self.unit(&start.point);
        // The modes are followed from the best point so far, which the simplex stays around.
        let (mut least, mut best) = (f64::INFINITY, start);
        let mut cost = |unit: &[f64]| -> Result<f64, LargeError> {
            let there = follower.follow(&best, &self.point(unit), C64::ZERO)?;
            let cost = conditions::cost(&there.n.unscale(scale), &self.problem.target.partition)?
                + self.detuning(&there)?.norm() / scale;
            if cost < least {
                (least, best) = (cost, there);
            }
            Ok(cost)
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
        let end = follower.follow(&best, &best.point, C64::ZERO)?;
        if least < SIMPLEX_SUCCESS {
            self.newton(follower, end, watch)
        } else {
            Linear::new(self, follower, end)
        }
    }
}
