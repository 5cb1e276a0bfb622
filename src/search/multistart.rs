//! Runs starts in rounds until new roots stop appearing.
//!
//! The rounds have sizes that depend only on the tally so far, and are merged in order, so the
//! result is the same on any number of threads.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::solver::{ALLOWANCE, Failure, Plan, Solver};
use super::tally::{MAX_SIMPLE, Tally, estimated_missing};
use super::{Stage, Stop, Watch};
use crate::problem::{Method, Problem};

/// The search goes on to this multiple of the starts that the latest root took.
const QUIET_FACTOR: u64 = 3;
/// It also goes on while more roots than this are estimated to be missing.
const ACCEPTED_MISSING: f64 = 0.02;
/// But not beyond this multiple.
const LONGEST_QUIET: u64 = 30;
/// A round has at most this many tasks, and at least this many where it can.
const MOST_TASKS: u64 = 64;
const FEWEST_TASKS: u64 = 8;

/// How the starts of one method went.
pub struct Starts {
    pub method: Method,
    pub tally: Tally,
    pub stop: Stop,
    /// The first start that could not be evaluated, and how many could not.
    pub failure: Option<Failure>,
    pub failed: u64,
}

impl Starts {
    /// Where the proof of completeness was the search.
    pub fn none() -> Self {
        let (method, stop) = (Method::Auto, Stop::Counted);
        Self { method, tally: Tally::default(), stop, failure: None, failed: 0 }
    }

    /// Whether they may well have missed designs.
    pub fn are_in_doubt(&self) -> bool {
        let scattered = !self.tally.singular.candidates.is_empty();
        self.stop != Stop::Saturated
            || scattered
            || self.tally.roots() == 0
            || misses_some(&self.tally)
    }
    pub fn all_failed(&self) -> bool {
        self.failed == self.tally.starts
    }
}

fn misses_some(tally: &Tally) -> bool {
    let hits: Vec<u64> = tally.simple.candidates.iter().map(|candidate| candidate.hits).collect();
    estimated_missing(&hits) > ACCEPTED_MISSING
}

/// The starts that the tally calls for, which may be more than are allowed.
fn wanted(plan: &Plan, tally: &Tally) -> u64 {
    let quiet = QUIET_FACTOR * tally.last_discovery;
    if tally.roots() == 0 {
        return if tally.starts == 0 { plan.least } else { plan.least_for_none };
    } else if tally.has_curves() {
        // A stray point of a curve can pass for a new isolated root, so the count is capped.
        return quiet.clamp(plan.for_curves.0, plan.for_curves.1);
    }

    // A root that is never hit again, however long the search, was an accident of rounding.
    let hopeful = tally.starts < LONGEST_QUIET * tally.last_discovery.max(plan.least);
    let more = hopeful && misses_some(tally);
    let further = if more { tally.starts + tally.starts / 4 + 1 } else { 0 };
    plan.least.max(quiet).max(further)
}

/// Runs the starts of `method`. `brief` allows only a fraction of the usual number.
pub fn run(
    problem: &Problem,
    solver: &dyn Solver,
    method: Method,
    brief: bool,
    watch: Watch,
) -> Starts {
    let (plan, asked) = (solver.plan(method), problem.settings.starts);
    let most = if brief { plan.brief } else { asked.unwrap_or(plan.most) };
    let (mut tally, mut failure, mut failed) = (Tally::new(plan.few_singular), None, 0);
    // Every round adds at least one start, up to `most`.
    let stop = loop {
        let wanted = asked.unwrap_or(if plan.most == 1 { 1 } else { wanted(&plan, &tally) });
        let (first, planned) = (tally.starts, wanted.min(most));
        if first >= wanted {
            break if asked.is_some() { Stop::Starts } else { Stop::Saturated };
        } else if first >= planned
            || tally.simple.candidates.len() >= MAX_SIMPLE
            || (asked.is_none() && tally.work > ALLOWANCE)
        {
            break Stop::Budget;
        } else if let Some(stop) = watch.stop() {
            break stop;
        }
        let round = (planned - first).min(MOST_TASKS * plan.chunk.1);
        let chunk = (round / FEWEST_TASKS).clamp(plan.chunk.0, plan.chunk.1);
        let done = AtomicU64::new(first);
        watch.report(Stage::Searching, first, planned, tally.roots());
        let task = |number: usize| {
            if watch.stop().is_some() {
                return None;
            }
            let from = first + number as u64 * chunk;
            let count = chunk.min(first + round - from);
            let batch = solver.descend(method, from..from + count, watch);
            let done = done.fetch_add(count, Ordering::Relaxed) + count;
            watch.report(Stage::Searching, done, planned, tally.roots());
            Some((count, batch.map(|batch| (tally.recognise(&batch), batch))))
        };
        let tasks = (0..round.div_ceil(chunk) as usize).into_par_iter().with_max_len(1);
        let outcomes: Vec<_> = tasks.map(task).collect();
        for (count, outcome) in outcomes.into_iter().map_while(|outcome| outcome) {
            match outcome {
                Ok((known, batch)) => {
                    tally.add(problem, &batch, &known, &|point| solver.confirms(point));
                }
                Err(error) => {
                    failure.get_or_insert(error);
                    (tally.starts, failed) = (tally.starts + count, failed + count);
                }
            }
        }
    };
    Starts { method, tally, stop, failure, failed }
}
