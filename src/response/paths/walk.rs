//! Walks along a path, halving each step until its two ends can be linked.

use super::link::{Step, Verdict};
use super::{Modes, PathError, Source, Waypoint};
use crate::numeric::Ball;

/// The first step is this share of an ordinary one, and shows how fast the modes move.
const PROBE: f64 = 1.0 / 64.0;
/// The share of their distance that such modes keep, which suits any root up to the 64th.
const CLOSING: f64 = 0.95;

/// The lengths of steps, in the path's own unit.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub longest: f64,
    /// Only a shorter step may pass an EP2 at once. The steps before it draw the tip of the root.
    pub bold: f64,
    /// The shortest that a mode which is not followed can ask for, and the shortest of all.
    pub crowded: f64,
    pub shortest: f64,
    /// The most points that one ordinary step may take.
    pub points: usize,
    /// Whether a meeting of two modes ends the walk.
    pub avoids_meetings: bool,
}

pub struct Walker<'a> {
    source: &'a mut dyn Source,
    path: &'a dyn Fn(f64) -> Vec<Ball>,
    pace: Pace,
    /// How many of the modes are followed.
    count: usize,
    /// Every point so far. There is always one.
    pub trail: Vec<Waypoint>,
    /// The steps that ran out of points, and were linked by a guess.
    pub guesses: usize,
    /// The place that was last looked at.
    pub attempted: f64,
}

impl<'a> Walker<'a> {
    pub fn new(
        source: &'a mut dyn Source,
        path: &'a dyn Fn(f64) -> Vec<Ball>,
        pace: Pace,
        count: usize,
        start: Waypoint,
    ) -> Self {
        Self { source, path, pace, count, attempted: start.at, trail: vec![start], guesses: 0 }
    }

    pub fn here(&self) -> &Waypoint {
        &self.trail[self.trail.len() - 1]
    }

    /// Goes back to the first point, to walk on from there the other way.
    pub fn turn_round(&mut self) {
        self.trail.reverse();
    }

    /// Goes on to a place. If it has no modes, the walk stays where it has come to.
    pub fn go(&mut self, to: f64) -> Result<(), PathError> {
        let from = self.here().at;
        let steps = ((to - from).abs() / self.pace.longest).ceil().max(1.0);
        let probe = (self.trail.len() == 1).then_some(PROBE);
        for step in probe.into_iter().chain((1..steps as usize).map(|step| step as f64)) {
            match self.step(from + (to - from) * step / steps) {
                Err(PathError::Undefined) if !self.pace.avoids_meetings => {}
                outcome => outcome?,
            }
        }
        self.step(to)
    }

    /// Goes to a place whose modes have been found anew, and matches them by a guess.
    pub fn leap(&mut self, to: f64, found: &Modes) {
        let step = Step {
            before: None,
            here: self.here(),
            to,
            count: self.count,
            is_bold: false,
            margin: None,
        };
        let modes = step.guess(found);
        self.trail.push(Waypoint { at: to, modes });
        self.guesses += 1;
    }

    /// Whether two modes have come closer over the last thousand or so steps of this length.
    fn are_closing(&self, i: usize, j: usize, length: f64) -> bool {
        let here = self.here();
        let earlier =
            self.trail.iter().rev().find(|point| (point.at - here.at).abs() > 1e3 * length);
        earlier.is_none_or(|point| {
            here.modes.difference(i, j).norm() < CLOSING * point.modes.difference(i, j).norm()
        })
    }

    fn step(&mut self, to: f64) -> Result<(), PathError> {
        let Pace { bold, crowded, shortest, points, avoids_meetings, .. } = self.pace;
        // The places still ahead, the nearest last, with their modes if those do not depend on a guess.
        let (mut ahead, mut spent): (Vec<(f64, Option<Modes>)>, usize) = (vec![(to, None)], 0);
        let mut must_leap = false;
        while let Some((at, known)) = ahead.pop() {
            let (here, before) =
                (&self.trail[self.trail.len() - 1], self.trail.iter().rev().nth(1));
            let (length, middle) = ((at - here.at).abs(), at.midpoint(here.at));
            let margin = avoids_meetings.then_some(shortest);
            let step =
                Step { before, here, to: at, count: self.count, is_bold: length <= bold, margin };
            let may_halve = !must_leap && length > shortest && spent < points;
            self.attempted = at;
            spent += usize::from(known.is_none());
            let found = match known
                .map_or_else(|| self.source.modes(&(self.path)(at), &step.expected()), Ok)
            {
                Ok(found) => found,
                Err(PathError::Undefined) if !ahead.is_empty() && !avoids_meetings => {
                    must_leap = true;
                    continue;
                }
                Err(PathError::Lost)
                    if may_halve && length > crowded && !self.source.is_whole() =>
                {
                    ahead.extend([(at, None), (middle, None)]);
                    continue;
                }
                Err(error) => return Err(error),
            };

            let (mut modes, verdict) = step.link(&found);
            let is_settled = match verdict {
                Verdict::Clear => true,
                Verdict::Touching(..) => length <= bold,
                Verdict::Crowded => length <= crowded,
                Verdict::Doubtful(..) => false,
            };
            if let Verdict::Touching(i, j) | Verdict::Doubtful(i, j) = verdict
                && avoids_meetings
                && (verdict == Verdict::Touching(i, j) || length <= shortest)
            {
                let is_jump = verdict != Verdict::Touching(i, j) && !self.are_closing(i, j, length);
                return Err(if is_jump {
                    PathError::Jump
                } else {
                    meeting([here, &Waypoint { at, modes }], i, j)
                });
            } else if !is_settled && may_halve {
                ahead.extend([(at, self.source.is_whole().then_some(found)), (middle, None)]);
                continue;
            } else if !is_settled {
                modes = step.guess(&found);
                self.guesses += usize::from(spent >= points);
            }
            must_leap = false;
            self.trail.push(Waypoint { at, modes });
        }
        Ok(())
    }
}

/// At the end of a step where two modes are the closer.
fn meeting(ends: [&Waypoint; 2], i: usize, j: usize) -> PathError {
    let [first, second] = ends.map(|end| end.modes.difference(i, j).norm());
    let Waypoint { at, modes } = ends[usize::from(second < first)];
    let eigenvalue = (modes.eigenvalue(i) + modes.eigenvalue(j)) / 2.0;
    PathError::Meeting { at: *at, eigenvalue, rigidity: modes.all[i].rigidity }
}
