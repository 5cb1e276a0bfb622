//! Finds the best design on a curve or surface of them.
//!
//! Near a point, the surface is charted by its tangent plane and a Newton projection back onto it.
//! On that chart an exact penalty function is minimised, first by BFGS and then by Nelder–Mead. Both
//! tolerate kinks, so an optimum may lie on bounds, on requirements, or where `ep.gain` changes branch.

use rayon::prelude::*;

use super::examiner::Examiner;
use super::findings::Finding;
use super::pool::{distance, spread_out};
use super::simplex::{self, Options};
use super::solver::{Effort, Surface};
use super::{Stage, quasi_newton};
use crate::numeric::Wide;
use crate::numeric::least_squares::{largest, median};

/// How far inside each constraint the optimiser aims, relative to its typical size, so that the
/// constraint still holds once coordinates are rounded.
const INSIDE: f64 = 1e-8;
/// A violation below this, relative to the typical size, is rounding.
const FEASIBLE: f64 = 1e-11;
/// The loss of objective, relative to its size, that short decimals may cost.
const ROUNDING_LOSS: f64 = 1e-6;
/// The lengths of those decimals.
const DIGITS: [i64; 8] = [1, 2, 3, 5, 7, 9, 11, 14];
/// Climbs start at least this far apart, in scaled units.
const APART: f64 = 0.25;
/// A round that gains less than this, relative to the objective, has converged.
const CONVERGED: f64 = 1e-7;

/// What the goal sees at a point.
#[derive(Clone)]
struct View {
    point: Vec<f64>,
    tangents: Vec<Vec<f64>>,
    /// Greater side less lesser side, for each requirement.
    margins: Vec<f64>,
    /// To be minimised.
    cost: f64,
}

fn view(examiner: Examiner, surface: &mut dyn Surface, point: Vec<f64>) -> Option<View> {
    let (visit, judge) = (surface.visit(point)?, examiner.judge);
    // In extended precision, since a coordinate's centre may dwarf its range.
    let placed = examiner.problem.coordinates.iter().zip(&visit.point);
    let coordinates: Vec<Wide> = placed.map(|(c, &x)| c.axis().value(x.into())).collect();
    let eigenvalue = [visit.eigenvalue.re, visit.eigenvalue.im].map(Wide::from);
    let (margins, objective) = judge.estimate(&coordinates, eigenvalue, &visit.figures);
    let cost = -judge.sign() * objective.unwrap_or(0.0);
    let defined = cost.is_finite() && largest(&margins).is_finite();
    defined.then_some(View { point: visit.point, tangents: visit.tangents, margins, cost })
}

/// The points that meet the requirements, and the proved local optima reached from the best ones.
pub fn survey<'p>(examiner: Examiner, points: Vec<&'p [f64]>) -> (Vec<&'p [f64]>, Vec<Finding>) {
    let (goal, effort) = (&examiner.problem.goal, examiner.solver.effort());
    let look = |k: usize| {
        if examiner.watch.is_overdue() && !examiner.solver.has_settled(points[k]) {
            return None;
        }
        let seen = view(examiner, &mut *examiner.solver.surface(points[k]), points[k].to_vec())?;
        Some((points[k], seen))
    };
    let chosen = spread_out(&points, effort.surveyed);
    let (surveyed, views): (Vec<_>, Vec<_>) = chosen.into_par_iter().filter_map(look).unzip();
    if views.is_empty() {
        return (points, Vec::new());
    }
    let typical = |of: &dyn Fn(&View) -> f64| {
        let sizes = views.iter().map(|view| of(view).abs());
        median(sizes.filter(|&size| size > 0.0).collect()).unwrap_or(1.0)
    };
    let sizes = (0..goal.requirements.len()).map(|k| typical(&|view| view.margins[k])).collect();
    let climber = Climber { examiner, effort, sizes, cost_size: typical(&|view| view.cost) };
    let mut feasible = Vec::new();
    for (point, view) in surveyed.into_iter().zip(&views) {
        if climber.breach(view) == 0.0 {
            feasible.push(point);
        }
    }
    let enough = goal.requirements.is_empty() || feasible.len() >= effort.climbs;
    if goal.objective.is_none() && enough {
        return (feasible, Vec::new());
    }
    let starts = climber.starts(views);
    examiner.watch.report(Stage::Optimising, 0, starts.len() as u64, points.len());
    let optima = starts.into_par_iter().filter_map(|start| climber.prove(&climber.climb(start)));
    (feasible, optima.collect())
}

struct Climber<'a> {
    examiner: Examiner<'a>,
    effort: Effort,
    /// The typical size of each margin.
    sizes: Vec<f64>,
    cost_size: f64,
}

impl Climber<'_> {
    /// The sum of the relative violations of bounds and requirements, each tightened by `inside`.
    fn violation(&self, view: &View, inside: f64) -> f64 {
        let coordinates = &view.point[..self.examiner.problem.coordinates.len()];
        let bounds = coordinates.iter().map(|x| 1.0 - x.abs());
        let requirements = view.margins.iter().zip(&self.sizes).map(|(margin, size)| margin / size);
        bounds.chain(requirements).map(|margin| (inside - margin).max(0.0)).sum()
    }

    /// The violation, unless it is rounding.
    fn breach(&self, view: &View) -> f64 {
        let violation = self.violation(view, 0.0);
        if violation > FEASIBLE { violation } else { 0.0 }
    }

    /// What a change of the cost is relative to.
    fn size_at(&self, view: &View) -> f64 {
        view.cost.abs().max(1e-3 * self.cost_size)
    }

    /// The best points, no two of them neighbours, then a spread of others for distant branches.
    fn starts(&self, mut views: Vec<View>) -> Vec<View> {
        views.sort_by(|a, b| {
            self.breach(a).total_cmp(&self.breach(b)).then(a.cost.total_cmp(&b.cost))
        });
        let mut starts: Vec<View> = Vec::new();
        for view in &views {
            let apart = starts.iter().all(|start| distance(&start.point, &view.point) > APART);
            if starts.len() < self.effort.climbs && apart {
                starts.push(view.clone());
            }
        }
        let points: Vec<&[f64]> = views.iter().map(|view| &view.point[..]).collect();
        let spread = spread_out(&points, 1 + self.effort.climbs / 2);
        starts.extend(spread.iter().skip(1).map(|&k| views[k].clone()));
        starts
    }

    fn climb(&self, mut best: View) -> View {
        let (effort, mut surface) = (self.effort, self.examiner.solver.surface(&best.point));
        let (mut penalty, mut reach, mut by_simplex) = (10.0, 0.03, !effort.gradients);
        let mut best_feasible: Option<View> = None;
        for round in 0..effort.rounds {
            let (origin, size) = (best.clone(), self.size_at(&best));
            let merit = |view: &View| {
                (view.cost - origin.cost) / size + penalty * self.violation(view, INSIDE)
            };
            let mut on_chart = |along: &[f64], stretch: f64| {
                if self.examiner.watch.stop().is_some() {
                    return f64::INFINITY;
                }
                let mut point = origin.point.clone();
                for (length, tangent) in along.iter().zip(&origin.tangents) {
                    point.iter_mut().zip(tangent).for_each(|(x, dx)| *x += stretch * length * dx);
                }
                let Some(seen) = view(self.examiner, &mut *surface, point) else {
                    return f64::INFINITY;
                };
                let cheaper = best_feasible.as_ref().is_none_or(|known| seen.cost < known.cost);
                if cheaper && self.breach(&seen) == 0.0 {
                    best_feasible = Some(seen.clone());
                }
                let value = merit(&seen);
                if value < merit(&best) {
                    best = seen;
                }
                value
            };
            let directions = origin.tangents.len();
            if by_simplex {
                let options = Options {
                    // With no gradients to do the travelling, each round starts closer.
                    step: if effort.gradients {
                        effort.step
                    } else {
                        effort.step / f64::from(1 << round)
                    },
                    good_enough: 0.0,
                    spread: 1e-11,
                    max_evaluations: effort.visits * directions,
                    max_restarts: 2,
                    seed: round as u64,
                };
                // The simplex takes the logarithm of its cost.
                let cost = &mut |along: &[f64]| on_chart(along, effort.reach).min(500.0).exp();
                simplex::minimise(cost, &vec![0.0; directions], options);
            } else {
                let cost = &mut |along: &[f64]| on_chart(along, 1.0);
                quasi_newton::minimise(cost, directions, reach, 30 + 15 * directions);
            }
            let (gain, breach) = (merit(&origin) - merit(&best), self.breach(&best));
            reach = distance(&origin.point, &best.point).clamp(1e-3, 0.03);
            let escaping = breach > self.violation(&origin, 0.0).max(1e-2);
            if breach > 0.0 && penalty < 1e6 && (gain < 10.0 * CONVERGED || escaping) {
                (penalty, by_simplex) = (10.0 * penalty, !effort.gradients);
            } else if gain < CONVERGED && by_simplex {
                break;
            } else {
                by_simplex = gain < CONVERGED || !effort.gradients;
            }
        }
        best_feasible.filter(|_| self.breach(&best) > 0.0).unwrap_or(best)
    }

    /// Proves the point at the shortest decimals that keep it feasible and as good.
    fn prove(&self, best: &View) -> Option<Finding> {
        let allowed = best.cost + ROUNDING_LOSS * self.size_at(best);
        let as_good = |point: &[f64]| {
            let seen =
                view(self.examiner, &mut *self.examiner.solver.surface(point), point.to_vec());
            seen.is_some_and(|seen| seen.cost <= allowed && self.breach(&seen) == 0.0)
        };
        let point: Vec<Wide> = best.point.iter().map(|&x| x.into()).collect();
        let finding = self.examiner.examine(&point, &DIGITS, &as_good).ok()??;
        (!self.examiner.watch.is_overdue()).then_some(Finding { optimised: true, ..finding })
    }
}
