//! Damped Newton on the compiled equations, with one start in each SIMD lane. A lane that finishes
//! takes the next start at once. Lanes never affect each other, so an ending depends on its start alone.

use super::outputs::Outputs;
use super::step::{Solver, add_multiple, dot};
use crate::equations::Equations;
use crate::numeric::Halt;
use crate::numeric::lanes::{Kernel, LANES, Lanes, vectorised};
use crate::search::tally::{Batch, Ending};

/// The longest step inside the bounds, where each unknown spans −1 to 1. It grows outside them.
const MAX_STEP: f64 = 0.7;
/// A start that has wandered this far is lost.
const FAR_AWAY: f64 = 1e6;
const MAX_ITERATIONS: u32 = 200;
/// Iterations between two looks at the clock.
const BETWEEN_HALTS: u64 = 8;
/// Of every so many blocks of starts, one takes damped steps whatever the shape of the system.
const DAMPED_PERIOD: u64 = 32;
const DAMPED_BLOCK: u64 = 128;
/// Iterations allowed without a new shortest step: far from a root, for the first start, which the
/// user may have chosen, and close to a root.
const PATIENCE: u32 = 10;
const PATIENCE_OF_FIRST: u32 = 100;
const PATIENCE_NEAR_ROOT: u32 = 4;
/// Steps below these, in scaled units, mean: near a root, converged, and at the limit of doubles.
const NEAR: f64 = 1e-3;
const CONVERGED: f64 = 1e-7;
const SETTLED: f64 = 1e-14;
/// At a simple root, the Jacobian's weakest direction, relative to its strongest, is this many times
/// the last step. Near a curve of roots the two are alike.
const CONDITIONED: f64 = 1e3;
/// A scaled residual below this may be a root's. Extended precision has the last word.
const SMALL_RESIDUAL: f64 = 1e-9;

/// Runs Newton from each point of `batch`, and leaves the endings there. A start that is
/// halted is lost.
pub fn solve(equations: &Equations<'_>, batch: &mut Batch, halt: Halt) {
    // Near a curve of roots that has more equations than it needs, a plain Newton step slides along
    // the curve, often to a singular point, while a damped one lands. So some starts are always damped.
    let always = equations.count > equations.unknowns() || equations.has_surplus_by_symmetry();
    let is_damped =
        |k: &usize| always || (batch.first + *k as u64) / DAMPED_BLOCK % DAMPED_PERIOD == 1;
    let (damped, plain): (Vec<usize>, Vec<usize>) = (0..batch.endings.len()).partition(is_damped);
    for (starts, damped) in [(plain, false), (damped, true)] {
        if !starts.is_empty() {
            vectorised(Iteration { equations, batch, starts, damped, halt });
        }
    }
}

struct Iteration<'a> {
    equations: &'a Equations<'a>,
    batch: &'a mut Batch,
    /// Positions in the batch.
    starts: Vec<usize>,
    /// Whether the steps are Levenberg–Marquardt's.
    damped: bool,
    halt: Halt<'a>,
}

/// The history of the start in one lane.
#[derive(Clone, Copy)]
struct Track {
    start: usize,
    iterations: u32,
    idle: u32,
    patience: u32,
    shortest: f64,
    /// The last two steps, the latest second.
    steps: [f64; 2],
    weakest: f64,
}

impl Track {
    fn new(start: usize, patience: u32) -> Self {
        Self {
            start,
            iterations: 0,
            idle: 0,
            patience,
            shortest: f64::INFINITY,
            steps: [f64::INFINITY; 2],
            weakest: f64::NAN,
        }
    }

    /// Takes in one iteration. The residual and the sizes of the Jacobian's directions are squared.
    #[inline(always)]
    fn advance(
        &mut self,
        step: f64,
        reach: f64,
        residual: f64,
        [weakest, strongest]: [f64; 2],
    ) -> Option<Ending> {
        let ([older, newer], before) = (self.steps, std::mem::replace(&mut self.weakest, weakest));
        let shorter = step < 0.95 * self.shortest;
        self.iterations += 1;
        // A residual can round to zero well short of a multiple root, so such steps show no rate.
        if step > SETTLED {
            self.steps = [newer, step];
        }
        self.idle = if shorter { 0 } else { self.idle + 1 };
        self.shortest = if shorter { step } else { self.shortest };
        if step > CONVERGED
            && reach < FAR_AWAY
            && self.idle < PATIENCE_NEAR_ROOT
            && self.iterations < MAX_ITERATIONS
        {
            return None;
        } else if !(step.is_finite() && reach < FAR_AWAY) {
            return Some(Ending::Lost);
        }
        // The residual is the one before this step, so it may still be of the step's size.
        let solved = residual <= (SMALL_RESIDUAL + 1e3 * step.min(CONVERGED)).powi(2);
        let quadratic = (step <= 1e-2 * newer || step <= SETTLED) && newer <= 0.2 * older;
        // On the way to a curve or a multiple root the Jacobian keeps losing rank; at a simple root it settles.
        let settled = (weakest - before).abs() <= 0.02 * weakest;
        // In a flat valley of a least-squares problem the step is tiny while the residual is not.
        let explained = residual <= strongest * (100.0 * step.max(SETTLED)).powi(2);
        if step <= CONVERGED
            && solved
            && explained
            && quadratic
            && settled
            && weakest > strongest * (CONDITIONED * step.max(10.0 * SETTLED)).powi(2)
        {
            return Some(Ending::Simple {
                radius: (newer / 100.0).clamp(10.0 * SETTLED, CONVERGED),
            });
        }
        let patience = if step < NEAR { PATIENCE_NEAR_ROOT } else { self.patience };
        (self.idle >= patience || self.iterations >= MAX_ITERATIONS).then(|| {
            if step < NEAR && solved {
                Ending::Singular
            } else {
                Ending::Stalled { residual: residual.sqrt() }
            }
        })
    }
}

impl Kernel for Iteration<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        let (Self { equations, batch, starts, damped, halt }, zero) =
            (self, Lanes::<FUSED>::splat(0.0));
        let (unknowns, mut unfinished) = (equations.unknowns(), starts.len());
        let (mut machine, mut solver) =
            (Outputs::new(equations), Solver::new(equations.count, unknowns, damped));
        let (mut x, first) = (vec![zero; unknowns], batch.first);
        let iteration_work = super::plan::iteration_work(equations);
        let load = |x: &mut [Lanes<FUSED>], lane: usize, start: usize, batch: &Batch| {
            x.iter_mut().zip(batch.point(start)).for_each(|(x, &value)| x.0[lane] = value);
            Track::new(start, if first + start as u64 == 0 { PATIENCE_OF_FIRST } else { PATIENCE })
        };
        let mut waiting = starts.into_iter();
        let mut tracks: [Option<Track>; LANES] = std::array::from_fn(|lane| {
            waiting.next().map(|start| load(&mut x, lane, start, batch))
        });

        // Every start ends within MAX_ITERATIONS.
        for iteration in 1u64.. {
            if unfinished == 0 || (iteration % BETWEEN_HALTS == 0 && halt.is_due()) {
                break;
            }
            machine.run(&x, |lane| tracks[lane].is_some());
            solver.solve(&machine);
            let mut reach = zero;
            for x in &x {
                reach = Lanes::from_fn(|l| {
                    if x.0[l].abs() > reach.0[l] { x.0[l].abs() } else { reach.0[l] }
                });
            }
            let squared = dot(&solver.step, &solver.step);
            let length = Lanes::<FUSED>::from_fn(|l| squared.0[l].sqrt());
            let limit = Lanes::<FUSED>::from_fn(|l| {
                MAX_STEP * if reach.0[l] > 1.0 { reach.0[l] } else { 1.0 }
            });
            let factor = Lanes::from_fn(|l| {
                if length.0[l] > limit.0[l] { -limit.0[l] / length.0[l] } else { -1.0 }
            });
            add_multiple(&mut x, factor, &solver.step);
            for (lane, slot) in tracks.iter_mut().enumerate() {
                let Some(track) = slot else { continue };
                let Some(ending) = track.advance(
                    length.0[lane],
                    reach.0[lane],
                    solver.residual.0[lane],
                    [solver.weakest.0[lane], solver.strongest.0[lane]],
                ) else {
                    continue;
                };
                batch.endings[track.start] = ending;
                batch.work += f64::from(track.iterations) * iteration_work;
                batch
                    .point_mut(track.start)
                    .iter_mut()
                    .zip(&x)
                    .for_each(|(value, x)| *value = x.0[lane]);
                *slot = waiting.next().map(|start| load(&mut x, lane, start, batch));
                unfinished -= 1;
            }
        }
    }
}
