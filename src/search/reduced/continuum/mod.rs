//! A Maxwell design without its grid.
//!
//! The design is solved again on a ladder of coarser and finer grids, four to each halving of the pixel.
//! The rungs put the edges at different places within the pixels, so their scatter shows the part of the
//! error that has no order. `fit` extrapolates them. Finer grids leave the absorbing layers as they are,
//! so one more solve, with stronger layers, shows what those add.

mod fit;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::located::ZERO;
use super::{Linear, Setting, conditions};
use crate::family::Family;
use crate::family::large::{Follower, LargeError, MaxwellFamily};
use crate::family::maxwell::{Boundary, Polarization, Structure};
use crate::numeric::{C64, rounded};
use crate::problem::Problem;
use crate::search::{Found, Stage, Watch};

/// The rungs to each doubling of the resolution, and the coarsest, counted from the search's grid.
const PER_DOUBLING: i32 = 4;
const COARSEST: i32 = -2;
/// Unless the spec says, the ladder goes to the first of these rungs within the first number of unknowns,
/// and on to the second within the second, until the error is below `ENOUGH` of half each range.
const REACH: [(i32, usize); 2] = [(4, 1_000_000), (8, 400_000)];
const ENOUGH: f64 = 0.01;
/// The fewest grids that are extrapolated, and the most, which are the finest.
const FEWEST: usize = 5;
const MOST: usize = 9;
/// On other grids a parameter may leave its bounds by this share of its range.
const BEYOND: f64 = 0.5;
/// The stronger absorbing layers are made for this share of the frequency. What they change, times the
/// second number, is added to the error.
const RETUNED: f64 = 0.7;
const LAYERS: f64 = 2.0;

/// A design on one grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rung {
    /// Along x and y.
    pub pixels: [usize; 2],
    /// Each real unknown, with `re(…)` and `im(…)` for the parts of a complex parameter.
    pub coordinates: IndexMap<String, f64>,
    /// The frequency.
    pub eigenvalue: C64,
}

/// The limit of ever finer grids.
#[derive(Clone, Debug)]
pub struct Limit {
    pub coordinates: Vec<f64>,
    pub eigenvalue: C64,
    /// Of each coordinate, and of either part of the eigenvalue.
    pub errors: Vec<f64>,
    pub eigenvalue_error: f64,
    /// As measured on the frequency; None without a grid, or with too few.
    pub order: Option<f64>,
    pub rungs: Vec<Rung>,
    /// Whether an absorbing layer cuts into a shape, which no finer grid mends.
    pub is_cut: bool,
}

impl Limit {
    /// The largest error, relative to half a range.
    pub fn error(&self, problem: &Problem) -> f64 {
        self.errors
            .iter()
            .zip(&problem.coordinates)
            .map(|(error, c)| error / c.axis().half)
            .fold(0.0, f64::max)
    }
}

/// None for a family without shapes, or if the spec wants none.
pub(super) fn of(setting: &Setting, found: &Found, watch: Watch) -> Option<Limit> {
    let (problem, proved) = (setting.problem, &found.proved);
    let point: Vec<f64> = proved.coordinates().iter().map(|x| x.mid.to_f64()).collect();
    let eigenvalue = rounded(proved.eigenvalue().mid());
    let Family::Maxwell(family) = &problem.family else {
        let (errors, eigenvalue_error) =
            (proved.coordinates().iter().map(|x| x.radius).collect(), proved.eigenvalue().radius());
        let limit = Limit {
            coordinates: point,
            eigenvalue,
            errors,
            eigenvalue_error,
            order: None,
            rungs: Vec::new(),
            is_cut: false,
        };
        return problem.family.has_shapes().then_some(limit);
    };
    if problem.settings.continuum.is_some_and(|factor| factor <= 1.0) {
        return None;
    }
    let mut wider = problem.clone();
    for coordinate in &mut wider.coordinates {
        let room = BEYOND * (coordinate.max - coordinate.min);
        (coordinate.min, coordinate.max) = (coordinate.min - room, coordinate.max + room);
    }
    let own = rung(problem, family.pixels, &point, eigenvalue);
    let structure =
        setting.family.scene(&point, eigenvalue.re).ok().flatten().map(|scene| scene.structure);
    let orders = orders(family, structure.as_ref());
    let limit = Ladder { problem, wider, family, near: setting.near, orders, watch }.climb(own);
    Some(Limit {
        is_cut: structure.is_some_and(|structure| structure.is_cut_by_a_layer()),
        ..limit
    })
}

fn rung(problem: &Problem, pixels: [usize; 2], point: &[f64], eigenvalue: C64) -> Rung {
    let names = problem.coordinates.iter().map(|coordinate| coordinate.name.clone());
    Rung { pixels, coordinates: names.zip(point.iter().copied()).collect(), eigenvalue }
}

/// The least and the most that a measured order is believed to be. A few noisy grids can show any.
fn orders(family: &MaxwellFamily, structure: Option<&Structure>) -> [f64; 2] {
    let has_metal =
        structure.is_none_or(|structure| structure.materials().any(|epsilon| epsilon.re < 0.0));
    match family.polarization {
        _ if !family.smoothing => [0.75, 1.0],
        Polarization::Te if has_metal => [0.75, 1.0],
        Polarization::Te => [0.75, 1.5],
        Polarization::Tm => [1.0, 2.0],
    }
}

struct Ladder<'a> {
    problem: &'a Problem,
    wider: Problem,
    family: &'a MaxwellFamily,
    near: C64,
    orders: [f64; 2],
    watch: Watch<'a>,
}

impl Ladder<'_> {
    fn pixels(&self, step: i32) -> [usize; 2] {
        let factor = (f64::from(step) / f64::from(PER_DOUBLING)).exp2();
        self.family.pixels.map(|count| ((count as f64 * factor).round() as usize).max(1))
    }

    /// Whether a rung is wanted, given the error so far.
    fn reaches(&self, step: i32, error: f64) -> bool {
        let pixels: usize = self.pixels(step).iter().product();
        let unknowns = pixels >> self.family.mirrors.iter().flatten().count();
        let is_within = |(last, most): (i32, usize)| step <= last && unknowns <= most;
        pixels <= MaxwellFamily::MAX_PIXELS
            && match self.problem.settings.continuum {
                Some(factor) => {
                    f64::from(step) <= (factor.log2() * f64::from(PER_DOUBLING)).round()
                }
                None => is_within(REACH[0]) || (is_within(REACH[1]) && error > ENOUGH),
            }
    }

    fn climb(&self, own: Rung) -> Limit {
        let has_layers =
            self.family.boundaries.iter().any(|side| matches!(side, Boundary::Absorbing(_)));
        let retuned =
            if has_layers { self.solve(own.pixels, &own, RETUNED) } else { Some(own.clone()) };
        let (mut rungs, mut finest) = (vec![own.clone()], 0);
        // A grid too fine to refine makes up for it with coarser ones.
        let above = (1..=PER_DOUBLING).filter(|&step| self.reaches(step, 1.0)).count() as i32;
        for step in (COARSEST + above - PER_DOUBLING..0).rev() {
            let pixels = self.pixels(step);
            let coarser =
                (pixels != rungs[0].pixels).then(|| self.solve(pixels, &rungs[0], 1.0)).flatten();
            rungs.splice(0..0, coarser);
        }
        let mut limit = self.extrapolate(&rungs, &own, retuned.as_ref());
        // The pixels pass their limit after a few dozen steps.
        while self.reaches(finest + 1, limit.error(self.problem)) && self.watch.stop().is_none() {
            finest += 1;
            self.watch.report(
                Stage::Refining,
                finest as u64,
                finest.max(REACH[0].0) as u64,
                rungs.len(),
            );
            let (pixels, last) = (self.pixels(finest), &rungs[rungs.len() - 1]);
            rungs.extend((pixels != last.pixels).then(|| self.solve(pixels, last, 1.0)).flatten());
            limit = self.extrapolate(&rungs, &own, retuned.as_ref());
        }
        limit
    }

    /// The design next to `from` on another grid, with layers made for a share of the frequency.
    fn solve(&self, pixels: [usize; 2], from: &Rung, tuning: f64) -> Option<Rung> {
        let family = Family::Maxwell(MaxwellFamily { pixels, ..self.family.clone() }.into());
        let (point, modes): (Vec<f64>, _) = (
            from.coordinates.values().copied().collect(),
            self.wider.target.partition.multiplicity(),
        );
        let attempt = || -> Result<Option<Linear>, LargeError> {
            let setting =
                Setting::around(&self.wider, &family, &point, Some(self.near * tuning), modes)?;
            let mut follower = Follower::new(&setting.family);
            let start = follower.find(&point, from.eigenvalue, modes)?;
            let end = setting.newton(&mut follower, start, self.watch)?;
            let fit = conditions::fit(&end.reduction.n, &end.partition)?;
            let defect = fit.distance.max(setting.detuning(&end.reduction)?.norm());
            Ok((defect <= ZERO * end.noise && fit.gap.is_none_or(|gap| gap > ZERO * end.noise))
                .then_some(end))
        };
        // A grid on which the design is lost is left out.
        let end = self.watch.stop().is_none().then(attempt)?.ok()??;
        Some(rung(self.problem, pixels, &end.reduction.point, end.reduction.eigenvalue))
    }

    fn extrapolate(&self, rungs: &[Rung], own: &Rung, retuned: Option<&Rung>) -> Limit {
        let (used, finest) = (&rungs[rungs.len().saturating_sub(MOST)..], &rungs[rungs.len() - 1]);
        let longer = |rung: &Rung| rung.pixels[0].max(rung.pixels[1]) as f64;
        let mut limit = Limit {
            coordinates: finest.coordinates.values().copied().collect(),
            eigenvalue: finest.eigenvalue,
            errors: self.problem.coordinates.iter().map(|c| c.max - c.min).collect(),
            eigenvalue_error: finest.eigenvalue.norm(),
            order: None,
            rungs: rungs.to_vec(),
            is_cut: false,
        };
        // A design that the finer grids have lost may be one of the coarse grids alone.
        let Some(retuned) =
            retuned.filter(|_| used.len() >= FEWEST && (finest != own || !self.reaches(1, 1.0)))
        else {
            return limit;
        };
        let steps: Vec<f64> = used.iter().map(|rung| longer(finest) / longer(rung)).collect();
        let along = |of: &dyn Fn(&Rung) -> f64| used.iter().map(of).collect::<Vec<f64>>();
        let parts = [along(&|rung| rung.eigenvalue.re), along(&|rung| rung.eigenvalue.im)];
        let order = fit::order(&steps, &parts);
        let believed = order.clamp(self.orders[0], self.orders[1]);
        for k in 0..limit.coordinates.len() {
            let (value, error) = fit::limit(&steps, &along(&|rung| rung.coordinates[k]), believed);
            limit.coordinates[k] = value;
            limit.errors[k] = error + LAYERS * (retuned.coordinates[k] - own.coordinates[k]).abs();
        }
        // What the grids and the one change of the layers happen to spare, the real error need not.
        let share = limit.error(self.problem);
        limit.errors = self.problem.coordinates.iter().map(|c| share * c.axis().half).collect();
        let [re, im] = parts.map(|part| fit::limit(&steps, &part, believed));
        limit.eigenvalue = C64::new(re.0, im.0);
        limit.eigenvalue_error =
            re.1.max(im.1) + LAYERS * (retuned.eigenvalue - own.eigenvalue).norm();
        Limit { order: Some(order), ..limit }
    }
}
