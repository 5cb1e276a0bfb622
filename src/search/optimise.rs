//! Finds the best design on a curve or surface of them.
//!
//! Near a point, the surface is charted by its tangent plane and a Newton projection back onto it.
//! On that chart an exact penalty function is minimised, first by BFGS and then by Nelder–Mead. Both
//! tolerate kinks, so an optimum may lie on bounds, on requirements, or where `ep.gain` changes branch.

use rayon::prelude::*;

use super::harvest::{Examined, Harvest, spread_out};
use super::simplex::{self, Options};
use super::tally::distance;
use super::{Stage, quasi_newton};
use crate::numeric::Wide;
use crate::numeric::least_squares::{Factored, largest};
use crate::proof::locate;
use crate::response;

/// The most points of the surface that are surveyed, and that are improved.
const SURVEYED: usize = 1500;
const CLIMBS: usize = 12;
/// How far inside each constraint the optimiser aims, relative to its typical size, so that the
/// constraint still holds once coordinates are rounded.
const INSIDE: f64 = 1e-8;
/// A violation below this, relative to the typical size, is rounding.
const FEASIBLE: f64 = 1e-11;
/// The loss of objective, relative to its size, that short decimals may cost.
const ROUNDING_LOSS: f64 = 1e-6;
/// Pivots of the Jacobian below this, relative to the largest, are directions along the surface.
const TANGENT: f64 = 1e-7;
/// The optimiser keeps to points whose strength is known to this relative error.
const TRUSTED: f64 = 1e-6;
const MAX_ROUNDS: usize = 40;

/// What the goal sees at a point.
#[derive(Clone)]
struct View {
    point: Vec<f64>,
    /// Greater side less lesser side, for each requirement.
    margins: Vec<f64>,
    /// To be minimised.
    cost: f64,
}

struct Climber<'a> {
    harvest: &'a Harvest<'a>,
    /// The typical size of each margin.
    sizes: Vec<f64>,
    cost_size: f64,
}

fn view(harvest: &Harvest<'_>, point: Vec<f64>) -> Option<View> {
    let (equations, problem) = (harvest.equations, harvest.equations.problem);
    equations.is_at_near(&point).then_some(())?;
    let (n, eigenvalue) = equations.matrix.at(&point);
    let figures =
        response::figures(&n.scale(equations.scale), eigenvalue, &problem.target.partition).ok()?;
    (figures.error < TRUSTED).then_some(())?;
    // In extended precision, since a coordinate's centre may dwarf its range.
    let coordinates: Vec<Wide> = point
        .iter()
        .zip(&equations.axes)
        .take(equations.coordinates())
        .map(|(&x, axis)| axis.value(x.into()))
        .collect();
    let (sides, objective) = harvest.judge.evaluate(
        &coordinates,
        [eigenvalue.re, eigenvalue.im].map(Wide::from),
        &figures,
    );
    let cost = -harvest.judge.sign() * objective.map_or(0.0, Wide::to_f64);
    let margins: Vec<f64> =
        sides.iter().map(|&[greater, lesser]| (greater - lesser).to_f64()).collect();
    (cost.is_finite() && largest(&margins).is_finite()).then_some(View { point, margins, cost })
}

/// The points that meet the requirements, and the proved local optima reached from the best ones.
pub fn survey<'p>(harvest: &Harvest<'_>, points: &[&'p [f64]]) -> (Vec<&'p [f64]>, Vec<Examined>) {
    let goal = &harvest.equations.problem.goal;
    let chosen = spread_out(points, SURVEYED);
    let look = |&k: &usize| {
        view(harvest, project(harvest, points[k].to_vec())?).map(|view| (points[k], view))
    };
    let mut views: Vec<(&[f64], View)> = chosen.par_iter().filter_map(look).collect();
    let typical = |of: &dyn Fn(&View) -> f64| {
        let mut sizes: Vec<f64> =
            views.iter().map(|(_, view)| of(view).abs()).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().unwrap_or(1.0)
    };
    let sizes = (0..goal.requirements.len()).map(|k| typical(&|view| view.margins[k])).collect();
    let climber = Climber { harvest, sizes, cost_size: typical(&|view| view.cost) };
    let breach = |view: &View| {
        Some(climber.violation(view, 0.0)).filter(|&violation| violation > FEASIBLE).unwrap_or(0.0)
    };
    let feasible: Vec<&[f64]> =
        views.iter().filter(|(_, view)| breach(view) == 0.0).map(|&(point, _)| point).collect();
    if goal.objective.is_none() && (goal.requirements.is_empty() || feasible.len() >= CLIMBS) {
        return (feasible, Vec::new());
    }

    // The best points, no two of them neighbours, then a spread of others for distant branches.
    views.sort_by(|(_, a), (_, b)| breach(a).total_cmp(&breach(b)).then(a.cost.total_cmp(&b.cost)));
    let mut starts: Vec<&View> = Vec::new();
    for (_, view) in &views {
        if starts.len() < CLIMBS
            && starts.iter().all(|start| distance(&start.point, &view.point) > 0.25)
        {
            starts.push(view);
        }
    }
    starts.extend(
        spread_out(&views.iter().map(|&(point, _)| point).collect::<Vec<_>>(), 1 + CLIMBS / 2)
            .iter()
            .skip(1)
            .map(|&k| &views[k].1),
    );
    harvest.watch.report(Stage::Optimising, 0, starts.len() as u64, points.len());
    let optima = starts
        .par_iter()
        .filter_map(|&start| climber.prove(&climber.climb(start.clone())))
        .collect();
    (feasible, optima)
}

/// The nearest point of the surface, by Gauss–Newton in doubles.
fn project(harvest: &Harvest<'_>, mut point: Vec<f64>) -> Option<Vec<f64>> {
    let mut previous = 1.0;
    for _ in 0..40 {
        let (residuals, columns) = harvest.equations.linearise(&point);
        let residual = largest(&residuals);
        let step = Factored::new(columns, TANGENT).solve(residuals);
        let length = largest(&step);
        point.iter_mut().zip(step).for_each(|(x, step)| *x -= step);
        if length < 1e-13 || (length < 1e-9 && length > previous / 2.0) {
            return (residual < 1e-8).then_some(point);
        }
        (length < 2.0 * previous).then_some(())?;
        previous = length;
    }
    None
}

impl Climber<'_> {
    /// The sum of the relative violations of bounds and requirements, each tightened by `inside`.
    fn violation(&self, view: &View, inside: f64) -> f64 {
        let bounds =
            view.point[..self.harvest.equations.coordinates()].iter().map(|x| 1.0 - x.abs());
        let requirements = view.margins.iter().zip(&self.sizes).map(|(margin, size)| margin / size);
        bounds.chain(requirements).map(|margin| (inside - margin).max(0.0)).sum()
    }

    fn climb(&self, mut best: View) -> View {
        let (mut penalty, mut reach, mut polishing) = (10.0, 0.03, false);
        for round in 0..MAX_ROUNDS {
            if self.harvest.watch.stop().is_some() {
                break;
            }
            let (origin, size) = (best.clone(), best.cost.abs().max(1e-3 * self.cost_size));
            let merit = |view: &View| {
                (view.cost - origin.cost) / size + penalty * self.violation(view, INSIDE)
            };
            let tangents =
                Factored::new(self.harvest.equations.linearise(&origin.point).1, TANGENT)
                    .null_space();
            let mut on_chart = |along: &[f64], stretch: f64| {
                let moved = |(k, x): (usize, &f64)| {
                    x + stretch
                        * along
                            .iter()
                            .zip(&tangents)
                            .map(|(a, tangent)| a * tangent[k])
                            .sum::<f64>()
                };
                let found =
                    project(self.harvest, origin.point.iter().enumerate().map(moved).collect())
                        .and_then(|point| view(self.harvest, point));
                let value = found.as_ref().map_or(f64::INFINITY, merit);
                if let Some(found) = found.filter(|_| value < merit(&best)) {
                    best = found;
                }
                value
            };
            if polishing {
                let options = Options {
                    step: 1e-2,
                    good_enough: 0.0,
                    spread: 1e-11,
                    max_evaluations: 120 * tangents.len(),
                    max_restarts: 2,
                    seed: round as u64,
                };
                simplex::minimise(
                    &mut |along| on_chart(along, 0.1).min(500.0).exp(),
                    &vec![0.0; tangents.len()],
                    options,
                );
            } else {
                quasi_newton::minimise(
                    &mut |along| on_chart(along, 1.0),
                    tangents.len(),
                    reach,
                    30 + 15 * tangents.len(),
                );
            }
            let (gain, violation) = (merit(&origin) - merit(&best), self.violation(&best, 0.0));
            reach = distance(&origin.point, &best.point).clamp(1e-3, 0.03);
            if violation > FEASIBLE
                && penalty < 1e6
                && (gain < 1e-6 || violation > self.violation(&origin, 0.0).max(1e-2))
            {
                (penalty, polishing) = (10.0 * penalty, false);
            } else if gain < 1e-7 && polishing {
                break;
            } else {
                polishing = gain < 1e-7;
            }
        }
        best
    }

    /// Proves the point at the shortest decimals that keep it feasible and as good.
    fn prove(&self, best: &View) -> Option<Examined> {
        let (equations, mut last) = (self.harvest.equations, None);
        let locus = locate(equations, &best.point).ok()?;
        let allowed = best.cost + ROUNDING_LOSS * best.cost.abs().max(1e-3 * self.cost_size);
        for digits in [1, 2, 3, 5, 7, 9, 11, 14] {
            let Some(root) = locus.pin(equations, digits) else { continue };
            let as_good =
                |view: View| view.cost <= allowed && self.violation(&view, 0.0) <= FEASIBLE;
            if digits == 14 || view(self.harvest, root.rounded()).is_some_and(as_good) {
                let examined =
                    last.insert(Examined { optimised: true, ..self.harvest.judge_root(root) });
                if examined.design().is_some() {
                    break;
                }
            }
        }
        last
    }
}
