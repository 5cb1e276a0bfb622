//! Curves of designs, traced by continuation.
//!
//! The eigenvalue is an unknown beside the coordinates. So two curves that cross in the parameters
//! with different eigenvalues do not meet here, and a cusp at which a third mode joins is smooth.
//!
//! Each design that no curve holds yet is followed both ways (`trace`). The points at which the blocks
//! change are solved for as designs of those blocks (`changes`). Pieces that end at one point are
//! joined, and what fails a requirement is cut away (`pieces`). Last come the `crossings`.

mod changes;
mod crossings;
mod pieces;
mod rail;
mod strand;
mod trace;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::rail::Rail;
use self::strand::{Blocks, Strand};
use super::examiner::Examiner;
use super::goal::Judge;
use super::pool::spread_out;
use super::tally::Tally;
use super::{Found, Stage, with_solver};
use crate::jordan::Partition;
use crate::numeric::{C64, Rational, Wide, decimal};
use crate::problem::{Coordinate, Problem};

/// The most ends of starts that are looked at for curves which the sample of designs misses,
const MAX_LEADS: usize = 400;
/// and the most of them that may turn out to be no design.
const MAX_MISLEADING: usize = 24;
/// The digits of the free coordinate at which a lead is examined.
const LEAD_DIGITS: [i64; 1] = [5];
const MAX_STRANDS: usize = 200;
/// A coordinate this close to zero or to a bound, in scaled units, is on it.
const ROUNDING: f64 = 1e-14;

/// Why a curve that is not closed ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CurveEnd {
    /// A parameter reaches its bound.
    Bound,
    /// Beyond it a requirement, `within` or `near` fails.
    Requirement,
    /// It runs into another curve, or into itself.
    Junction,
    /// It could not be followed further, as where a formula jumps or another mode comes too close.
    Lost,
    /// The allowance of work ran out, or the search was stopped.
    Unfinished,
}

/// What a curve does at a marked point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MarkKind {
    /// It turns back on itself in the parameters.
    Cusp,
    /// It meets another curve, or itself.
    Crossing,
    /// It has a kink.
    Corner,
    /// Only its blocks change.
    Change,
}

/// A curve in the spec's units.
#[derive(Clone, Debug)]
pub struct Traced {
    pub partition: Partition,
    /// None if it is closed.
    pub ends: Option<[CurveEnd; 2]>,
    /// The coordinates and the eigenvalue.
    pub points: Vec<(Vec<f64>, C64)>,
    pub marks: Vec<Marked>,
}

#[derive(Clone, Debug)]
pub struct Marked {
    pub index: usize,
    pub kind: MarkKind,
    /// Its coordinates, with only their good digits.
    pub place: Vec<f64>,
    /// None if they could not be decided.
    pub partition: Option<Partition>,
    /// The point as a design of those blocks, if they are not the curve's.
    pub found: Option<Found>,
}

/// The curves through the designs that have one free direction, and through the ends of other starts.
pub(super) fn of(
    examiner: Examiner,
    designs: &[Found],
    tally: &Tally,
    notes: &mut Vec<String>,
) -> Vec<Traced> {
    let Examiner { problem, watch, .. } = examiner;
    let mut by_blocks: BTreeMap<&Partition, Vec<&Found>> = BTreeMap::new();
    for design in
        designs.iter().filter(|d| d.proved.free_directions == 1 && problem.settings.curves)
    {
        by_blocks.entry(&design.proved.partition).or_default().push(design);
    }
    let (mut curves, mut is_finished) = (Vec::new(), true);
    for (partition, designs) in by_blocks {
        if *partition == problem.target.partition {
            let leads: Vec<&[f64]> =
                tally.singular.candidates.iter().map(|c| &c.point[..]).collect();
            is_finished &= trace_all(examiner, &designs, &leads, &mut curves);
            continue;
        }
        // The equations of `any` are singular all along a curve of other blocks than [2].
        let mut own = problem.retargeted(partition.clone());
        own.goal = problem.goal.clone();
        let (problem, judge) = (&own, &Judge::new(&own));
        is_finished &= with_solver(problem, watch, false, |solver| {
            trace_all(Examiner { problem, solver, judge, watch }, &designs, &[], &mut curves)
        })
        .unwrap_or(false);
    }
    if !is_finished {
        notes.push(
            "Tracing ended early, so curves or their marks may be missing. Narrower bounds leave \
             less to trace."
                .into(),
        );
    }
    curves
}

/// Adds the curves of the target's blocks, and says whether the allowance sufficed.
fn trace_all(
    examiner: Examiner,
    designs: &[&Found],
    leads: &[&[f64]],
    curves: &mut Vec<Traced>,
) -> bool {
    let place = |found: &Found| {
        examiner.solver.place(found.proved.coordinates(), found.proved.eigenvalue())
    };
    let seeds: Vec<Vec<f64>> = designs.iter().filter_map(|found| place(found)).collect();
    let Some(mut rail) = Rail::new(examiner, &seeds) else { return true };
    let leads =
        spread_out(leads, MAX_LEADS.min(rail.tracing.landings / 20)).into_iter().map(|k| leads[k]);
    let all: Vec<&[f64]> = seeds.iter().map(Vec::as_slice).chain(leads).collect();

    let (mut strands, mut misleading): (Vec<Strand>, usize) = (Vec::new(), 0);
    for (k, &point) in all.iter().enumerate() {
        examiner.watch.report(Stage::Tracing, k as u64, all.len() as u64, strands.len());
        if rail.is_spent() || strands.len() >= MAX_STRANDS || misleading == MAX_MISLEADING {
            break;
        }
        let Some(start) = rail.start_at(point) else { continue };
        if rail.is_outside(&start.point) || rail.is_on_any(&strands, &start) {
            continue;
        } else if k >= seeds.len() && !lies_on_a_curve_of_designs(examiner, point) {
            misleading += 1;
            continue;
        }
        trace::from(&mut rail, start, &mut strands);
    }
    let is_finished = !rail.is_spent() && strands.len() < MAX_STRANDS;

    rail.renew();
    changes::mark(&mut rail, &mut strands);
    let joined = pieces::join(&rail, strands);
    let mut strands: Vec<Strand> =
        joined.into_iter().flat_map(|s| pieces::cut(&mut rail, s)).collect();
    crossings::mark(&mut rail, &mut strands);
    curves.extend(strands.into_iter().map(|strand| in_units(examiner.problem, strand)));
    is_finished && !rail.is_spent()
}

fn lies_on_a_curve_of_designs(examiner: Examiner, point: &[f64]) -> bool {
    let point: Vec<Wide> = point.iter().map(|&x| x.into()).collect();
    let Ok(mut attempts) = examiner.solver.examine(&point, &LEAD_DIGITS, &|_| true) else {
        return false;
    };
    attempts.any(|finding| {
        let target = &examiner.problem.target.partition;
        finding
            .design()
            .is_some_and(|d| d.proved.free_directions == 1 && d.proved.partition == *target)
    })
}

fn in_units(problem: &Problem, strand: Strand) -> Traced {
    let value = |(coordinate, &x): (&Coordinate, &f64)| {
        let (axis, value) = (coordinate.axis(), coordinate.axis().values(x));
        let mut exact = [0.0, coordinate.min, coordinate.max].into_iter();
        let exact = exact.find(|exact| (value - exact).abs() < ROUNDING * axis.half);
        exact.unwrap_or(value).clamp(coordinate.min, coordinate.max)
    };
    let (own, mut points, mut marks) = (&problem.target.partition, Vec::new(), Vec::new());
    for (index, node) in strand.nodes.into_iter().enumerate() {
        let station = node.station;
        let mut coordinates: Vec<f64> =
            problem.coordinates.iter().zip(&station.point).map(value).collect();
        if let Some(mark) = node.mark {
            let (partition, found) = match mark.blocks {
                Blocks::Same => (Some(own.clone()), None),
                Blocks::Undecided => (None, None),
                Blocks::Other(found) => (Some(found.proved.partition.clone()), Some(*found)),
            };
            let good = |(c, &x): (&Coordinate, &f64)| {
                let unit =
                    decimal::power_of_ten((mark.error * c.axis().half).log10().ceil() as i64);
                Wide::from(&(Rational::from((Wide::from(x).to_rational() / &unit).round()) * unit))
                    .to_f64()
            };
            let mut place: Vec<f64> =
                problem.coordinates.iter().zip(&coordinates).map(good).collect();
            if let Some(found) = &found {
                place = found.proved.coordinates().iter().map(|x| x.settled().to_f64()).collect();
                coordinates.clone_from(&place);
            }
            marks.push(Marked { index, kind: mark.kind, place, partition, found });
        }
        points.push((coordinates, station.eigenvalue));
    }
    Traced { partition: own.clone(), ends: strand.ends, points, marks }
}
