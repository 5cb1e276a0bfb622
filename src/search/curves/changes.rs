//! The points of a curve at which its blocks change: another mode joins, or a block breaks up.
//!
//! Either shows as a dip to zero in a measure that each station carries, or as a place where the curve
//! was lost. Such a point is then solved for, and proved, as a design of the blocks next in line.

use std::collections::BTreeMap;

use super::rail::Rail;
use super::strand::{Blocks, Mark, Node, Strand};
use super::{CurveEnd, MarkKind};
use crate::jordan::Partition;
use crate::numeric::{Ball, CBall, rounded, widened};
use crate::problem::Problem;
use crate::proof::Rejection;
use crate::search::solver::{Claim, Solver, Station};
use crate::search::{Fate, Found, with_solver};

/// A measure dips if it falls below this share of what it is two nodes away. A root of the distance does.
const DIP: f64 = 0.8;
/// A dip is worth solving for if its bottom is below the first share, and surely is one at the second.
const DEEP: f64 = 0.3;
const BOTTOMLESS: f64 = 1e-6;
/// A bracket whose inner values agree to this share of their fall holds a smooth minimum.
const LEVEL: f64 = 1e-3;
/// The most partitions that are tried, and the most places.
const MAX_TRIES: usize = 12;
const MAX_SUSPECTS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Isolation,
    Coupling,
}

impl Measure {
    fn of(self, station: &Station) -> f64 {
        if self == Self::Isolation { station.isolation } else { station.coupling }
    }

    /// The least degenerate blocks at which it vanishes.
    fn partitions(self, own: &Partition) -> Vec<Partition> {
        let mut blocks = [own.blocks(), &[0]].concat();
        if self == Self::Isolation {
            blocks[0] += 1;
            return vec![Partition::new(blocks)];
        }
        let mut all = Vec::new();
        for from in 0..blocks.len() {
            if let Some(to) = (from..blocks.len()).find(|&to| blocks[to] + 1 < blocks[from]) {
                let mut broken = blocks.clone();
                (broken[from], broken[to]) = (broken[from] - 1, broken[to] + 1);
                all.push(Partition::new(broken));
            }
        }
        all
    }
}

struct Suspect {
    strand: usize,
    station: Station,
    /// How far from it the point may be.
    reach: f64,
    /// The blocks that are still to be tried.
    untried: Vec<Partition>,
    /// Whether the measure has been seen to vanish.
    is_sure: bool,
    found: Option<Box<Found>>,
}

pub fn mark(rail: &mut Rail, strands: &mut [Strand]) {
    let mut suspects = Vec::new();
    for (number, strand) in strands.iter().enumerate() {
        suspects.extend(suspects_on(rail, strand, number));
    }
    suspects.truncate(MAX_SUSPECTS);
    for _ in 0..MAX_TRIES {
        // Compiling the equations of some blocks is the cost, so all who wait for them go together.
        let mut waiting: BTreeMap<Partition, Vec<&mut Suspect>> = BTreeMap::new();
        for suspect in suspects.iter_mut().filter(|suspect| suspect.found.is_none()) {
            if let Some(partition) = suspect.untried.pop() {
                waiting.entry(partition).or_default().push(suspect);
            }
        }
        for (partition, group) in waiting {
            solve(rail, partition, group);
        }
    }
    // The points that are solved come first, so that a vaguer sign of one of them adds nothing.
    suspects.sort_by_key(|suspect| suspect.found.is_none());
    for Suspect { strand, mut station, reach, is_sure, found, .. } in suspects {
        let blocks = match found {
            Some(found) => {
                station.point = place(rail, &found).unwrap_or(station.point);
                station.eigenvalue = rounded(found.proved.eigenvalue().settled());
                Blocks::Other(found)
            }
            None if is_sure => Blocks::Undecided,
            None => continue,
        };
        let node = Node {
            station,
            mark: Some(Mark {
                kind: MarkKind::Change,
                blocks,
                error: BOTTOMLESS.max(rail.tracing.shortest),
            }),
        };
        insert(rail, &mut strands[strand], node, reach);
    }
}

fn suspects_on(rail: &mut Rail, strand: &Strand, number: usize) -> Vec<Suspect> {
    let (own, last) = (&rail.examiner.problem.target.partition, strand.nodes.len() - 1);
    let (shortfall, mut suspects) = (rail.tracing.shortfall * rail.length(strand), Vec::new());
    let mut add = |station: Station, reach: f64, untried: Vec<Partition>, is_sure: bool| {
        suspects.push(Suspect { strand: number, station, reach, untried, is_sure, found: None });
    };
    for (end, k) in strand.ends.into_iter().flatten().zip([0, last]) {
        if matches!(end, CurveEnd::Lost | CurveEnd::Junction) {
            let untried =
                [Measure::Coupling, Measure::Isolation].map(|measure| measure.partitions(own));
            add(strand.nodes[k].station.clone(), shortfall, untried.concat(), false);
        }
    }
    for (measure, k) in [Measure::Isolation, Measure::Coupling]
        .into_iter()
        .flat_map(|m| (0..=last).map(move |k| (m, k)))
    {
        let at = |places: isize| &strand.nodes[strand.beside(k, places)].station;
        let [far_before, before, here, after, far_after] =
            [-2, -1, 0, 1, 2].map(|places| measure.of(at(places)));
        let rim = far_before.max(far_after).max(before).max(after);
        if here <= before && (here < after || k == last) && here < DIP * rim && rim.is_finite() {
            let bottom = bottom_of(rail, [at(-1), at(0), at(1)], measure, rim);
            let (depth, width) =
                (measure.of(&bottom) / rim, rail.distance(&at(-1).point, &at(1).point));
            if depth < DEEP {
                add(bottom, width.max(shortfall), measure.partitions(own), depth < BOTTOMLESS);
            }
        }
    }
    suspects
}

/// Where a measure is least around the middle of three stations, by golden sections.
fn bottom_of(rail: &mut Rail, stations: [&Station; 3], measure: Measure, rim: f64) -> Station {
    const SECTION: f64 = 0.381_966;
    let [mut before, mut best, mut after] = stations.map(Station::clone);
    for _ in 0..rail.tracing.narrowings {
        let is_ahead =
            rail.distance(&best.point, &after.point) > rail.distance(&best.point, &before.point);
        let (wide, narrow) =
            if is_ahead { (&mut after, &mut before) } else { (&mut before, &mut after) };
        let Some(trial) = rail.between([&best, wide], SECTION) else { break };
        if measure.of(&trial) < measure.of(&best) {
            *narrow = std::mem::replace(&mut best, trial);
        } else {
            *wide = trial;
        }
        let (least, most) = (measure.of(&best), measure.of(&before).max(measure.of(&after)));
        if most - least < LEVEL * least || least < BOTTOMLESS * BOTTOMLESS * rim {
            break;
        }
    }
    best
}

/// A point of other blocks, in the rail's units.
fn place(rail: &Rail, found: &Found) -> Option<Vec<f64>> {
    let point =
        rail.examiner.solver.place(found.proved.coordinates(), found.proved.eigenvalue())?;
    Some(rail.adopt(&point))
}

/// Looks for an isolated design of these blocks at each suspect.
fn solve(rail: &Rail, partition: Partition, suspects: Vec<&mut Suspect>) {
    let (problem, watch) = (rail.examiner.problem, rail.examiner.watch);
    let modes = problem.dense().map_or(usize::MAX, |matrix| matrix.size);
    if partition.multiplicity() > modes || watch.stop().is_some() {
        return;
    }
    let each = |solver: &dyn Solver| {
        for suspect in suspects {
            match solver.recheck(&claim(problem, &suspect.station)).map(|finding| finding.fate) {
                Ok(Fate::Design(found)) if found.proved.free_directions == 0 => {
                    let is_there = |point: Vec<f64>| {
                        rail.distance(&point, &suspect.station.point) <= suspect.reach
                    };
                    suspect.found = place(rail, &found).is_some_and(is_there).then_some(found);
                }
                // More degenerate blocks meet the same equations.
                Ok(Fate::Rejected(Rejection::Partition(other) | Rejection::Resembles(other)))
                    if other != problem.target.partition && other != partition =>
                {
                    suspect.untried.push(other);
                }
                _ => {}
            }
        }
    };
    // Blocks whose equations cannot be set up stay undecided.
    let _ = with_solver(&problem.retargeted(partition.clone()), watch, false, each);
}

fn claim(problem: &Problem, station: &Station) -> Claim {
    let values = problem.coordinates.iter().zip(&station.point);
    Claim {
        coordinates: values
            .map(|(c, &x)| Ball::from(c.axis().values(x).clamp(c.min, c.max)))
            .collect(),
        eigenvalue: CBall::from(widened(station.eigenvalue)),
        fixed: Vec::new(),
    }
}

/// Puts a marked node in its place. Within `reach` of a loose end, it becomes that end.
fn insert(rail: &Rail, strand: &mut Strand, node: Node, reach: f64) {
    let from_node = |other: &Node| rail.distance(&other.station.point, &node.station.point);
    let is_solved = matches!(node.mark, Some(Mark { blocks: Blocks::Other(_), .. }));
    let same = if is_solved { 100.0 * rail.tracing.accuracy } else { reach };
    let mut is_placed = false;
    for _ in 0..2 {
        strand.reverse();
        let (Some([_, end]), Some(last)) = (strand.ends, strand.nodes.last()) else { continue };
        let (gap, is_loose) = (from_node(last), matches!(end, CurveEnd::Lost | CurveEnd::Junction));
        if last.mark.is_none()
            && gap <= if is_loose { reach } else { 100.0 * rail.tracing.shortest.min(same) }
        {
            while strand.nodes.len() > 1
                && strand.nodes.last().is_some_and(|last| from_node(last) <= 2.0 * gap)
            {
                strand.nodes.pop();
            }
            strand.nodes.push(node.clone());
            is_placed = true;
        }
    }
    // A strand may pass the point more than once.
    let mut k = 0;
    while k < strand.segments().end {
        let [from, to] = strand.segment(k);
        let ((share, distance), length) =
            (rail.foot([from, to], &node.station.point), rail.distance(&from.point, &to.point));
        let is_marked = (-4..=4)
            .map(|places| &strand.nodes[strand.beside(k, places)])
            .any(|other| other.mark.is_some() && from_node(other) <= same);
        let is_near_an_end = is_placed && length < reach;
        if (0.0..=1.0).contains(&share)
            && distance <= rail.tracing.turn * length / 4.0 + rail.tracing.accuracy
            && !is_marked
            && !is_near_an_end
        {
            let station = Station { tangent: from.tangent.clone(), ..node.station.clone() };
            strand.nodes.insert(k + 1, Node { station, mark: node.mark.clone() });
        }
        k += 1;
    }
}
