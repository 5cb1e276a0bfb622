//! Runs starts in rounds until new roots stop appearing.
//!
//! The rounds have sizes that depend only on the tally so far, and are merged in order, so the
//! result is the same on any number of threads.

use rayon::prelude::*;

use super::newton::{self, Batch, Ending};
use super::tally::{FEW_SINGULAR, MAX_SIMPLE, Tally, estimated_missing};
use super::{Stage, Stop, Watch, nelder_mead};
use crate::equations::Equations;
use crate::problem::Method;

/// The search goes on to this multiple of the starts that the latest root took.
const QUIET_FACTOR: u64 = 3;
/// It also goes on while more roots than this are estimated to be missing.
const ACCEPTED_MISSING: f64 = 0.02;
/// But not beyond this multiple.
const LONGEST_QUIET: u64 = 30;
/// The default allowance, in starts times instructions per iteration: about ten seconds of one core.
const NEWTON_WORK: f64 = 3e9;
/// The same for Nelder–Mead, in starts times evaluations times their rough cost.
const SIMPLEX_WORK: f64 = 3e10;

/// How many starts a method gets.
struct Plan {
    /// When roots have been found, when they seem to form a curve, and when none has been.
    least: u64,
    least_for_curves: u64,
    least_for_none: u64,
    most: u64,
    /// The fewest and most starts in one task.
    chunk: (u64, u64),
}

impl Plan {
    fn new(equations: &Equations<'_>, method: Method) -> Self {
        let (unknowns, size) = (equations.unknowns(), equations.pencil.size);
        // Whatever the size of the bounds, more unknowns make for more and smaller basins.
        let breadth = 1 << unknowns.clamp(1, 6);
        let (most, least, chunk) = if method == Method::NelderMead {
            let evaluation = 200
                + size.pow(3)
                    * if equations.problem.target.partition.order() == size { 2 } else { 20 };
            let most = (SIMPLEX_WORK
                / (evaluation * nelder_mead::max_evaluations(unknowns).max(1)) as f64)
                .clamp(16.0, 5e4);
            (most as u64, 16 * breadth, (1, 4))
        } else {
            // A long program's registers do not fit the cache, which makes each instruction slower.
            let length = equations.newton.length();
            let iteration = 100
                + length * if length > 10_000 { 3 } else { 1 }
                + unknowns.pow(2) * equations.count;
            let chunk = (2_000_000 / iteration as u64).clamp(32, 2048);
            (
                (NEWTON_WORK / iteration as f64).clamp(1024.0, 1e7) as u64,
                128 * breadth,
                (chunk.min(128), chunk),
            )
        };
        let most = if unknowns == 0 { 1 } else { most };
        let effort = if method == Method::NelderMead { 1 } else { 8 };
        // Costly equations keep most of their allowance for the case that new roots go on appearing.
        let least = least.min(most.div_ceil(if method == Method::NelderMead { 2 } else { 16 }));
        Self {
            least,
            least_for_curves: (effort * least / 2).min(most / 16).max(least),
            least_for_none: effort * least,
            most,
            chunk,
        }
    }

    /// The starts that the tally calls for, which may be more than are allowed.
    fn wanted(&self, tally: &Tally) -> u64 {
        let curves = tally.singular.candidates.len() > FEW_SINGULAR;
        if self.most == 1 {
            return 1;
        } else if tally.roots() == 0 {
            return if tally.starts == 0 { self.least } else { self.least_for_none };
        } else if curves {
            // A stray point of a curve can pass for a new isolated root, so the count is capped.
            return (QUIET_FACTOR * tally.last_discovery)
                .clamp(self.least_for_curves, 2 * self.least_for_curves);
        }
        let hits: Vec<u64> =
            tally.simple.candidates.iter().map(|candidate| candidate.hits).collect();
        // A root that is never hit again, however long the search, was an accident of rounding.
        let hopeful = tally.starts < LONGEST_QUIET * tally.last_discovery.max(self.least);
        let further = if hopeful && estimated_missing(&hits) > ACCEPTED_MISSING {
            tally.starts + tally.starts / 4 + 1
        } else {
            0
        };
        self.least.max(QUIET_FACTOR * tally.last_discovery).max(further)
    }
}

/// Runs the starts of `method`. `brief` allows only a fraction of the usual number.
pub fn run(
    equations: &Equations<'_>,
    method: Method,
    brief: bool,
    watch: Watch<'_>,
) -> (Tally, Stop) {
    let (settings, plan, mut tally) =
        (&equations.problem.settings, Plan::new(equations, method), Tally::default());
    let most = if brief { plan.most.div_ceil(32) } else { plan.most };
    let chunk_of = |first: u64, count: u64| {
        let unknowns = equations.unknowns();
        let mut batch = Batch {
            first,
            endings: vec![Ending::Lost; count as usize],
            points: vec![0.0; count as usize * unknowns],
        };
        (first..)
            .zip(batch.points.chunks_exact_mut(unknowns.max(1)))
            .for_each(|(index, point)| equations.start(settings.seed, index, point));
        match method {
            Method::NelderMead => nelder_mead::solve(equations, &mut batch, settings.seed),
            _ => newton::solve(equations, &mut batch),
        }
        batch
    };
    // Every round adds at least one start, up to a fixed total.
    loop {
        let wanted = settings.starts.unwrap_or_else(|| plan.wanted(&tally));
        let planned = if settings.starts.is_some() && !brief { wanted } else { wanted.min(most) };
        watch.report(Stage::Searching, tally.starts, planned.max(tally.starts), tally.roots());
        if tally.starts >= wanted {
            return (tally, if settings.starts.is_some() { Stop::Starts } else { Stop::Saturated });
        } else if tally.starts >= planned || tally.simple.candidates.len() >= MAX_SIMPLE {
            return (tally, Stop::Budget);
        } else if let Some(stop) = watch.stop() {
            return (tally, stop);
        }
        let (first, round) = (tally.starts, (planned - tally.starts).min(64 * plan.chunk.1));
        let chunk = (round / 8).clamp(plan.chunk.0, plan.chunk.1);
        let task = |k: u64| {
            let batch = watch
                .stop()
                .is_none()
                .then(|| chunk_of(first + k * chunk, chunk.min(round - k * chunk)))?;
            Some((tally.recognise(&batch, equations.unknowns()), batch))
        };
        let batches: Vec<Option<_>> = (0..round.div_ceil(chunk) as usize)
            .into_par_iter()
            .with_max_len(1)
            .map(|k| task(k as u64))
            .collect();
        batches
            .iter()
            .map_while(Option::as_ref)
            .for_each(|(known, batch)| tally.add(equations, batch, known));
    }
}
