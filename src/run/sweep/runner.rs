//! Works through the unfinished points of one shard.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Barrier, OnceLock};
use std::time::Duration;

use super::manifest::scattered;
use super::{Plan, Record, Shard, Sweep, SweepError, log};
use crate::formats::atomic::WriteError;
use crate::run::search_with;
use crate::search::Monitor;

/// How often the log is synced to the disk, and the observer is called.
const TICK: Duration = Duration::from_millis(250);

/// Follows a sweep.
pub trait Observer: Sync {
    /// Called a few times a second, with the points that this run has finished.
    fn tick(&self, done: usize);
    /// Returning true abandons the points in hand, and ends the run.
    fn interrupted(&self) -> bool;
}

/// A shard that this process has claimed.
pub struct Runner {
    plan: Plan,
    log: log::Writer,
    pending: Vec<u32>,
    /// The shard's points that earlier runs finished.
    pub resumed: usize,
    /// Where the result of a single search went, if the folder held one.
    pub moved_to: Option<PathBuf>,
}

struct Halt<'a> {
    observer: &'a dyn Observer,
    failure: OnceLock<WriteError>,
}

impl Monitor for Halt<'_> {
    fn interrupted(&self) -> bool {
        self.failure.get().is_some() || self.observer.interrupted()
    }
}

impl Halt<'_> {
    fn unless(&self, written: Result<(), WriteError>) {
        if let Err(error) = written {
            self.failure.get_or_init(|| error);
        }
    }
}

impl Runner {
    pub fn claim(plan: Plan, folder: &Path, shard: Shard) -> Result<Self, SweepError> {
        // A foreign folder is refused before anything is created in it.
        plan.check_folder(folder)?;
        let (log, moved_to) = {
            let _lock = log::lock_folder(folder)?;
            let old = plan.check_folder(folder)?;
            let log = log::Writer::claim(folder, shard)?;
            (log, plan.install(folder, old.as_ref())?)
        };
        let earlier = Sweep::index(folder, plan.manifest.clone())?;
        // A point that ran out of time is tried again only with more time.
        let has_more_time = |point: usize, passed: f64| {
            plan.problem(point).is_ok_and(|p| {
                p.settings.time_limit.is_none_or(|limit| limit.as_secs_f64() > passed)
            })
        };
        let is_done = |point: usize| {
            earlier.is_finished(point)
                && !earlier.timed_out_at(point).is_some_and(|passed| has_more_time(point, passed))
        };
        // In a scattered order, the first points predict the time of the rest.
        let own = || {
            (0..earlier.points())
                .map(scattered(earlier.points()))
                .filter(|&point| shard.owns(point))
        };
        let pending: Vec<u32> =
            own().filter(|&point| !is_done(point)).map(|point| point as u32).collect();
        Ok(Self { resumed: own().count() - pending.len(), pending, plan, log, moved_to })
    }

    /// The shard's points that are still to do.
    pub fn pending(&self) -> usize {
        self.pending.len()
    }

    /// Returns how many points it finished, which is all of them unless it was interrupted.
    pub fn run(&self, observer: &dyn Observer) -> Result<usize, SweepError> {
        let halt = Halt { observer, failure: OnceLock::new() };
        let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        // Every thread takes points of its own. A thread that finds none left goes back to the
        // pool, where it helps with the searches still running: so few large points fill the cores
        // too. The barrier keeps a thread from starting this loop inside another's search.
        let started = Barrier::new(rayon::current_num_threads());
        let work = |_: rayon::BroadcastContext<'_>| {
            started.wait();
            while let Some(&point) = self.pending.get(next.fetch_add(1, Ordering::Relaxed)) {
                let Some(record) = self.search(point as usize, &halt) else { break };
                halt.unless(self.log.append(&record));
                done.fetch_add(1, Ordering::Relaxed);
            }
        };
        std::thread::scope(|scope| {
            let (_working, ended) = mpsc::channel::<()>();
            let (halt, done) = (&halt, &done);
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    halt.unless(self.log.sync());
                    observer.tick(done.load(Ordering::Relaxed));
                }
            });
            rayon::broadcast(work);
        });
        halt.unless(self.log.sync());
        halt.failure.into_inner().map_or(Ok(done.into_inner()), |error| Err(error.into()))
    }

    /// `None` if the search was interrupted, since its designs could be incomplete.
    fn search(&self, point: usize, halt: &Halt) -> Option<Record> {
        if halt.interrupted() {
            return None;
        }
        let attempt = || -> Result<_, String> {
            let mut problem =
                self.plan.problem(point).map_err(|error| error.message().to_owned())?;
            // A record holds designs only.
            problem.settings.curves = false;
            let result = search_with(&problem, halt).map_err(|error| error.to_string())?;
            Ok((result, problem.settings.time_limit.map(|limit| limit.as_secs_f64())))
        };
        let outcome = catch_unwind(AssertUnwindSafe(attempt))
            .unwrap_or_else(|_| Err("the search met an internal error; please report it".into()));
        let (family, values) =
            (&self.plan.manifest.family, self.plan.manifest.grid.overrides(point));
        match outcome {
            _ if halt.interrupted() => None,
            Ok((result, limit)) => Some(Record::searched(family, values, result, limit)),
            Err(reason) => Some(Record::failed(family, values, reason)),
        }
    }
}
