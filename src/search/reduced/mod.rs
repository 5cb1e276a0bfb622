//! Searches on families too large for compiled equations. Each start follows the modes at `near`,
//! reduces H to them, and solves for the target on that small matrix.

mod conditions;
mod descent;
mod improve;
mod linear;
mod root;
mod setting;
mod surroundings;
mod tally;
mod verdict;
mod walk;

use rayon::prelude::*;

pub use linear::Linear;
pub use root::Root;
pub use setting::{Setting, first_point, widths};
pub use verdict::Verdict;

use self::conditions::MAX_STAIRCASE;
use self::tally::Tally;
use super::goal::Judge;
use super::{Findings, SearchError, Stage, Stop, Summary, Watch};
use crate::family::large::{Follower, LargeError};
use crate::spec::{Method, Problem};

/// Without `starts`, a search ends after so many starts without a new design, or after so many in
/// all; by the number of unknowns that these hold up to, since starts cost more than in proportion.
const ALLOWANCES: [(usize, u64, u64); 3] = [(500, 40, 400), (10_000, 12, 60), (usize::MAX, 4, 16)];

pub fn find(problem: &Problem, watch: Watch<'_>) -> Result<Findings, SearchError> {
    let unsuitable = |error: LargeError| SearchError::Unsuitable {
        cause: error.cause(),
        remedy: error.remedy().into(),
    };
    let target = &problem.target.partition;
    if target.blocks().len() > 1 && target.multiplicity() > MAX_STAIRCASE {
        return Err(SearchError::Unsuitable {
            cause: format!(
                "several blocks in a large family have a limit of {MAX_STAIRCASE} modes"
            ),
            remedy: "ask for fewer".into(),
        });
    }
    let setting = Setting::new(problem).map_err(unsuitable)?;
    let (asked, seed) = (problem.settings.method, problem.settings.seed);
    let mut method = if asked == Method::NelderMead { asked } else { Method::Newton };
    let mut tally = Tally::default();
    let mut stop = setting.run_starts(method, &mut tally, watch);
    if let Some(error) = tally.failure.clone().filter(|_| tally.failures == tally.starts) {
        if !error.concerns_the_modes() {
            return Err(unsuitable(error));
        }
    } else if asked == Method::Auto && tally.roots.is_empty() && watch.stop().is_none() {
        method = Method::NelderMead;
        stop = setting.run_starts(method, &mut tally, watch);
    }

    let judge = Judge::new(problem);
    let admit = |root: &Root| judge.admit(root.proved.clone(), root.figures);
    let merit = |root: &Root| match (admit(root), &problem.goal.objective) {
        (Err(shortfall), _) => (1, shortfall.amount),
        (Ok(found), goal) => {
            let sign = if goal.as_ref().is_some_and(|goal| goal.maximize) { -1.0 } else { 1.0 };
            (0, found.objective.map_or(f64::INFINITY, |value| sign * value))
        }
    };
    let movable = tally.roots.iter().filter(|root| root.proved.free_directions > 0);
    let best = movable.map(|root| (merit(root), root));
    let best = best.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let wanted = best.filter(|((failing, _), _)| *failing > 0 || problem.goal.objective.is_some());
    if let Some(better) = wanted.and_then(|(_, root)| setting.improve(root, &judge, watch)) {
        tally.add(better);
    }

    let (mut designs, mut shortfalls) = (Vec::new(), Vec::new());
    for root in &tally.roots {
        admit(root).map_or_else(|short| shortfalls.push(short), |found| designs.push(found));
    }
    judge.rank(&mut designs);
    let mut sampled = 0;
    designs.retain(|found| {
        sampled += usize::from(found.proved.free_directions > 0);
        found.proved.free_directions == 0 || sampled <= problem.settings.sample
    });
    let (stop, failed_requirements) = (watch.stop().unwrap_or(stop), shortfalls.len());
    let mut summary = Summary { method, seed, stop, failed_requirements, ..Summary::default() };
    tally.summarise(&mut summary);
    if designs.is_empty() {
        summary.causes.extend(judge.explain(&shortfalls));
    } else {
        summary.notes.push("Growth and stability are those of the followed modes alone.".into());
    }
    Ok(Findings { designs, summary })
}

impl Setting<'_> {
    fn run_starts(&self, method: Method, tally: &mut Tally, watch: Watch) -> Stop {
        let (settings, size) = (&self.problem.settings, self.problem.family.size());
        let allowance = ALLOWANCES.into_iter().find(|allowance| size <= allowance.0);
        let (_, patience, budget) = allowance.unwrap_or_default();
        let limit = if self.problem.coordinates.is_empty() { Some(1) } else { settings.starts };
        let (mut done, mut last_new) = (0, 0);
        loop {
            let planned = limit.unwrap_or((last_new + patience).min(budget));
            watch.report(Stage::Searching, done, planned, tally.roots.len());
            if let Some(stop) = watch.stop() {
                return stop;
            } else if done >= planned {
                return match limit {
                    Some(_) => Stop::Starts,
                    None if done >= last_new + patience => Stop::Saturated,
                    None => Stop::Budget,
                };
            }
            // Every planned start is run, so the batches' size does not change the result.
            let batch = done..planned.min(done + 2 * rayon::current_num_threads() as u64);
            let run = |index| watch.stop().is_none().then(|| self.start(index, method, watch));
            for outcome in batch.into_par_iter().map(run).collect::<Vec<_>>().into_iter().flatten()
            {
                done += 1;
                let moving = |root: &Root| root.proved.free_directions > 0;
                // A surface of designs never runs out of new points.
                if tally.count(outcome) && !tally.roots.last().is_some_and(moving) {
                    last_new = done;
                }
            }
        }
    }

    /// The first start is the spec's; the others are uniform in the box.
    fn start(&self, index: u64, method: Method, watch: Watch) -> Result<Verdict, LargeError> {
        let (coordinates, seed) = (&self.problem.coordinates, self.problem.settings.seed);
        let mut rng = fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..) ^ index);
        let unit: Vec<f64> = coordinates.iter().map(|_| 2.0 * rng.f64() - 1.0).collect();
        let point = if index == 0 { first_point(coordinates) } else { self.point(&unit) };
        let mut follower = Follower::new(&self.family);
        let start = follower.find(&point, self.near, self.modes())?;
        let end = match method {
            Method::NelderMead => self.nelder_mead(&mut follower, start, rng.u64(..), watch)?,
            _ => self.newton(&mut follower, start, watch)?,
        };
        self.verdict(&end, watch)
    }
}
