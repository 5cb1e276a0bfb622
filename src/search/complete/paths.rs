//! Follows the roots of (1 − t)γG + tF from t = 0 to 1, one path in each SIMD lane. Gₖ = xₖᵈ − 1 has
//! the degree of Fₖ, and the complex γ keeps the paths apart (Morgan and Sommese, Appl. Math. Comput.
//! 24, 101, 1987). Nothing here is trusted: each end is certified afterwards.

use std::f64::consts::TAU;

use crate::expr::{Machine, Program};
use crate::numeric::lanes::{Kernel, LANES, Lanes, vectorised};
use crate::numeric::{Ball, C64, Cartesian, Function, Halt, Scalar, Work};

const GAMMA: C64 = C64::new(0.591_3, 0.806_4);
const FIRST_STEP: f64 = 1e-3;
const SHORTEST_STEP: f64 = 1e-13;
const MAX_STEPS: u32 = 1500;
/// A path that gets this far goes to infinity.
const FAR_AWAY: f64 = 1e7;
/// A step is taken again if Newton's second correction, over its first, is this many times the aim.
const REFUSED: f64 = 5.0;
/// Or if the first is this share of the step.
const LARGEST_CORRECTION: f64 = 0.3;
/// A correction below this, relative to the point, may be all rounding.
const NOISE: f64 = 1e-9;

/// A square system, chosen among the equations of a program.
pub struct System<'a> {
    /// `count` residuals, and then their Jacobian.
    pub program: &'a Program,
    pub count: usize,
    /// The position and the degree of each chosen equation.
    pub rows: Vec<(usize, u32)>,
}

impl System<'_> {
    /// The output that is the derivative of an equation along unknown k.
    pub fn slope(&self, row: usize, k: usize) -> usize {
        self.count + row * self.rows.len() + k
    }

    /// Of one step of one path.
    pub fn step_work(&self) -> Work {
        200.0 + 0.9 * self.program.length() as f64 + 1.5 * (self.rows.len() as f64).powi(3)
    }

    /// The root of G with this number. The last unknown changes slowest.
    fn start(&self, mut number: usize) -> Vec<C64> {
        let mut point = Vec::new();
        for &(_, degree) in &self.rows {
            point.push(C64::cis(TAU * (number % degree as usize) as f64 / f64::from(degree)));
            number /= degree as usize;
        }
        point
    }

    /// Where these paths end. Newton's second correction is kept near `aim` times its first.
    pub fn follow(&self, paths: &[usize], aim: f64, halt: Halt) -> Vec<Option<Vec<C64>>> {
        vectorised(Tracker { system: self, paths, aim, halt })
    }
}

/// A point of a path, and dx/dt there.
#[derive(Clone, Default)]
struct Knot {
    t: f64,
    x: Vec<C64>,
    velocity: Vec<C64>,
}

struct Track {
    /// Its position among the paths asked for.
    position: usize,
    before: Knot,
    now: Knot,
    step: f64,
    steps: u32,
}

impl Track {
    /// The first step has no length, and only finds the velocity.
    fn new(position: usize, x: Vec<C64>) -> Self {
        let now = Knot { t: 0.0, velocity: vec![C64::ZERO; x.len()], x };
        Self { position, before: now.clone(), now, step: 0.0, steps: 0 }
    }

    /// Unknown k after the next step, by Hermite's cubic through the last two knots.
    fn predict(&self, k: usize) -> C64 {
        let (Self { before, now, step, .. }, span) = (self, self.now.t - self.before.t);
        let mut slope = now.velocity[k];
        if span > 0.0 {
            let secant = (now.x[k] - before.x[k]) / span;
            let (second, ratio) = (now.velocity[k] - secant, step / span);
            let third = second - (secant - before.velocity[k]);
            slope += (second + third * (1.0 + ratio)) * ratio;
        }
        now.x[k] + slope * step
    }

    /// Takes or refuses a step, given the sizes of its two corrections. Says whether the path goes on.
    fn advance(&mut self, reached: &mut Knot, [first, second]: [f64; 2], aim: f64) -> bool {
        let size = reached.x.iter().map(|x| x.l1_norm()).fold(1.0, f64::max);
        let moved: f64 = reached.x.iter().zip(&self.now.x).map(|(a, b)| (a - b).norm_sqr()).sum();
        let is_exact = first < NOISE * size;
        let rate = if is_exact { 0.0 } else { second.max(first * first / size / 100.0) / first };
        let was_at_end = self.now.t == 1.0;
        let is_close = rate < REFUSED * aim && first < LARGEST_CORRECTION * moved.sqrt();
        if is_exact || is_close || (self.step == 0.0 && second.is_finite()) {
            std::mem::swap(&mut self.before, &mut self.now);
            std::mem::swap(&mut self.now, reached);
            let factor = (aim / rate).sqrt().sqrt().clamp(0.5, 2.5);
            self.step = if self.step == 0.0 { FIRST_STEP } else { self.step * factor };
            self.step = self.step.min(1.0 - self.now.t);
        } else {
            self.step *= 0.4;
        }
        self.steps += 1;
        // One more step at the end, of no length, polishes the root.
        let can_move = self.step > SHORTEST_STEP * self.now.t || self.now.t + self.step >= 1.0;
        !was_at_end && can_move && size < FAR_AWAY && self.steps < MAX_STEPS
    }
}

struct Tracker<'a> {
    system: &'a System<'a>,
    paths: &'a [usize],
    aim: f64,
    halt: Halt<'a>,
}

type Points<const FUSED: bool> = Cartesian<Lanes<FUSED>>;

/// Newton's correction and the velocity, in all lanes.
struct Corrector<'a, const FUSED: bool> {
    system: &'a System<'a>,
    machine: Machine<'a, Points<FUSED>>,
    /// Each row of the Jacobian, then its residual, then the derivative of that in t.
    rows: Vec<Vec<Points<FUSED>>>,
    inverse_norms: Vec<Lanes<FUSED>>,
    velocity: Vec<Points<FUSED>>,
    zero: Points<FUSED>,
}

impl<const FUSED: bool> Corrector<'_, FUSED> {
    /// Corrects x, and returns the squared size of the correction.
    #[inline(always)]
    fn correct(&mut self, x: &mut [Points<FUSED>], t: Lanes<FUSED>) -> Lanes<FUSED> {
        let (n, rest) = (x.len(), Lanes::splat(1.0) - t);
        let gamma = Cartesian { re: Lanes::splat(GAMMA.re), im: Lanes::splat(GAMMA.im) };
        self.machine.run(x);
        for (k, &(equation, degree)) in self.system.rows.iter().enumerate() {
            let (row, mut power) = (&mut self.rows[k], gamma);
            for _ in 1..degree {
                power = power * x[k];
            }
            for (j, entry) in row[..n].iter_mut().enumerate() {
                *entry = self.machine.output(self.system.slope(equation, j)).scale(t);
            }
            let (start, target) = (power * x[k] - gamma, self.machine.output(equation));
            row[k] = row[k] + power.scale(rest * Lanes::splat(degree.into()));
            (row[n], row[n + 1]) = (start.scale(rest) + target.scale(t), target - start);
        }
        // Gram–Schmidt on the rows needs no pivots, so all lanes do the same work.
        let mut squared = self.zero.re;
        self.velocity.fill(self.zero);
        for k in 0..n {
            let (done, later) = self.rows.split_at_mut(k);
            let (row, mut norm) = (&mut later[0], self.zero.re);
            for (earlier, &inverse) in done.iter().zip(&self.inverse_norms) {
                let mut overlap = self.zero;
                for j in 0..n {
                    overlap = row[j].mul_add(earlier[j].conj(), overlap);
                }
                let factor = -overlap.scale(inverse);
                for (entry, &other) in row.iter_mut().zip(earlier) {
                    *entry = factor.mul_add(other, *entry);
                }
            }
            for entry in &row[..n] {
                norm = norm + entry.norm_sqr();
            }
            let inverse = norm.apply(Function::Recip);
            let (correction, speed) = (-row[n].scale(inverse), -row[n + 1].scale(inverse));
            for j in 0..n {
                x[j] = correction.mul_add(row[j].conj(), x[j]);
                self.velocity[j] = speed.mul_add(row[j].conj(), self.velocity[j]);
            }
            (self.inverse_norms[k], squared) = (inverse, squared + row[n].norm_sqr() * inverse);
        }
        squared
    }
}

impl Kernel for Tracker<'_> {
    type Output = Vec<Option<Vec<C64>>>;

    #[inline(always)]
    fn run<const FUSED: bool>(self) -> Self::Output {
        let Self { system, paths, aim, halt } = self;
        let (n, zero) = (system.rows.len(), Points::<FUSED>::constant(Ball::ZERO));
        let mut corrector = Corrector {
            system,
            machine: system.program.machine(),
            rows: vec![vec![zero; n + 2]; n],
            inverse_norms: vec![zero.re; n],
            velocity: vec![zero; n],
            zero,
        };
        let mut waiting =
            paths.iter().enumerate().map(|(k, &path)| Track::new(k, system.start(path)));
        let mut tracks: [Option<Track>; LANES] = std::array::from_fn(|_| waiting.next());
        let (mut x, mut t, mut reached) = (vec![zero; n], zero.re, Knot::default());
        let mut ends = vec![None; paths.len()];
        // Every path ends within MAX_STEPS.
        while tracks.iter().any(Option::is_some) && !halt.is_due() {
            for (lane, track) in tracks.iter().enumerate() {
                let Some(track) = track else { continue };
                t.0[lane] = (track.now.t + track.step).min(1.0);
                for (k, x) in x.iter_mut().enumerate() {
                    C64 { re: x.re.0[lane], im: x.im.0[lane] } = track.predict(k);
                }
            }
            let mut corrections = [zero.re; 2];
            for correction in &mut corrections {
                *correction = corrector.correct(&mut x, t);
            }

            for (lane, slot) in tracks.iter_mut().enumerate() {
                let Some(track) = slot else { continue };
                let of_lane = |z: &Points<FUSED>| C64::new(z.re.0[lane], z.im.0[lane]);
                reached.t = t.0[lane];
                reached.x.splice(.., x.iter().map(of_lane));
                reached.velocity.splice(.., corrector.velocity.iter().map(of_lane));
                let sizes = [corrections[0].0[lane].sqrt(), corrections[1].0[lane].sqrt()];
                if !track.advance(&mut reached, sizes, aim) {
                    ends[track.position] = (track.now.t == 1.0).then(|| track.now.x.clone());
                    *slot = waiting.next();
                }
            }
        }
        ends
    }
}
