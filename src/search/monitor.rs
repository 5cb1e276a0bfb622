//! Watching a search, and stopping it.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::Stop;

/// What a search is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Running starts.
    Searching,
    /// Moving along a curve or surface of designs towards the best.
    Optimising,
    /// Polishing and proving roots.
    Proving,
    /// Proving that no design is missing, in thousandths of that work.
    Covering,
    /// Tracing curves of designs, from one starting point after another.
    Tracing,
    /// Following modes from point to point, for a view of the spectrum.
    Following,
    /// Looking for other modes of a large family that grow.
    Surveying,
    /// Solving a Maxwell design again on finer grids.
    Refining,
}

/// How far a stage has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The stage.
    pub stage: Stage,
    /// Starts or roots finished.
    pub done: u64,
    /// How many are planned; it grows while new designs appear.
    pub planned: u64,
    /// Distinct roots so far.
    pub roots: usize,
}

/// Follows a search. Its methods are called often, from several threads.
pub trait Monitor: Sync {
    /// Called as the search advances.
    fn progress(&self, _progress: Progress) {}

    /// Returning true ends the search soon, with the designs found so far.
    fn interrupted(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Monitor for () {}

/// After a stop, proofs go on for the first of these times, and all other work for the second.
const GRACE_FOR_PROOFS: Duration = Duration::from_millis(1000);
const GRACE: Duration = Duration::from_millis(1800);

/// A monitor and a deadline.
pub struct Clock<'a> {
    monitor: &'a dyn Monitor,
    deadline: Option<Instant>,
    /// When an interruption was first noticed.
    interrupted: OnceLock<Instant>,
}

/// The clock of a search, as it is handed around.
pub type Watch<'a> = &'a Clock<'a>;

impl<'a> Clock<'a> {
    pub fn new(monitor: &'a dyn Monitor, time_limit: Option<Duration>) -> Self {
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { monitor, deadline, interrupted: OnceLock::new() }
    }

    /// The reason to stop now, if there is one.
    pub fn stop(&self) -> Option<Stop> {
        if self.monitor.interrupted() {
            self.interrupted.get_or_init(Instant::now);
        }
        if self.interrupted.get().is_some() {
            return Some(Stop::Interrupted);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::TimeLimit)
    }

    fn stopped_for(&self, time: Duration) -> bool {
        let mut stops = self.deadline.iter().chain(self.stop().and(self.interrupted.get()));
        stops.any(|stop| stop.elapsed() > time)
    }

    /// Whether a stop came so long ago that a design without a proof must do without one.
    pub fn is_late(&self) -> bool {
        self.stopped_for(GRACE_FOR_PROOFS)
    }

    /// Whether it came so long ago that the remaining work must be left.
    pub fn is_overdue(&self) -> bool {
        self.stopped_for(GRACE)
    }

    pub fn report(&self, stage: Stage, done: u64, planned: u64, roots: usize) {
        self.monitor.progress(Progress { stage, done, planned, roots });
    }
}
