//! Pseudo-arclength continuation: a step along the tangent, then Newton at right angles to it.
//!
//! A step counts only if the tangent has turned little, and if the curve's middle is where the cubic
//! through both ends puts it. That keeps it from hopping onto a neighbouring curve.

use super::CurveEnd;
use super::rail::{Rail, cosine, dot, moved, norm};
use super::strand::{Node, Strand};
use crate::search::solver::Station;

/// The middle may miss the cubic by this share of the step.
const OFF_CUBIC: f64 = 2e-4;
/// The same for a solver whose steps are long, over the cube of their turn.
const OFF_CUBIC_PER_TURN: f64 = 0.05;
/// Curves that come closer than this, in scaled units, are taken to cross.
const NARROWEST_GAP: f64 = 1e-6;
/// A step that needed no halving lets the next grow by this.
const GROWTH: f64 = 1.6;
/// Where a curve is lost, its continuation is looked for this many shortest steps away.
const HOP: f64 = 300.0;
/// The most pieces that hops may add to the first.
const MAX_HOPS: usize = 64;

/// Adds the strand through a station, and those that go on from its corners.
pub fn from(rail: &mut Rail, start: Station, strands: &mut Vec<Strand>) {
    let mut starts = vec![start];
    for count in 0..=MAX_HOPS {
        let Some(start) = starts.pop() else { break };
        if count > 0 && rail.is_on_any(strands, &start) {
            continue;
        }
        let mut strand = Strand { nodes: vec![start.into()], ends: Some([CurveEnd::Lost; 2]) };
        extend(rail, &mut strand, strands);
        if strand.ends.is_some() {
            strand.reverse();
            extend(rail, &mut strand, strands);
        }
        // What is left between a singular point and the place where a curve was lost is no curve.
        let longest = strands.iter().map(|other| rail.length(other)).fold(0.0, f64::max);
        let is_stub = strand.ends.is_some_and(|ends| ends.contains(&CurveEnd::Junction))
            && rail.length(&strand) < rail.tracing.shortfall * longest;
        let least = if count > 0 {
            10.0 * HOP * rail.tracing.shortest
        } else {
            HOP * rail.tracing.accuracy
        };
        if is_stub || rail.length(&strand) < least.min(rail.tracing.shortfall) {
            continue;
        }
        for (end, node) in strand.ends.into_iter().flatten().zip([0, strand.nodes.len() - 1]) {
            if end == CurveEnd::Lost {
                starts.extend(around(rail, strand.point(node)));
            }
        }
        strands.push(strand);
    }
}

/// The roots a short hop from a point, along each coordinate.
fn around(rail: &mut Rail, point: &[f64]) -> Vec<Station> {
    let (hop, mut found) = (HOP * rail.tracing.shortest, Vec::new());
    for (k, sign) in (0..rail.coordinates()).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
        let direction = along_axis(point.len(), k, sign);
        let station = rail.land(&moved(point, hop, &direction), &direction);
        found.extend(
            station.filter(|s| {
                rail.distance(point, &s.point) < 10.0 * hop && !rail.is_outside(&s.point)
            }),
        );
    }
    found
}

fn along_axis(count: usize, k: usize, sign: f64) -> Vec<f64> {
    (0..count).map(|j| if j == k { sign } else { 0.0 }).collect()
}

/// Goes on from the last node until the strand closes or ends.
fn extend(rail: &mut Rail, strand: &mut Strand, others: &[Strand]) {
    let Some([first_end, _]) = strand.ends else { return };
    let (mut length, mut may_grow) = (rail.tracing.longest / 4.0, true);
    // Each round lands at least once, or halves the step.
    let end = loop {
        let here = strand.nodes[strand.nodes.len() - 1].station.clone();
        if rail.is_spent() {
            break CurveEnd::Unfinished;
        } else if length < rail.tracing.shortest {
            let is_at_bound =
                rail.examiner.problem.excess(&here.point) > -HOP * rail.tracing.accuracy;
            break if is_at_bound { CurveEnd::Bound } else { CurveEnd::Lost };
        }
        let bound = first_bound(rail, &here, length);
        if bound.is_some_and(|(_, room)| room < rail.tracing.accuracy) {
            break CurveEnd::Bound;
        }
        let Some([middle, next]) = step(rail, &here, length, bound) else {
            (length, may_grow) = (bound.map_or(length, |(_, room)| room) / 2.0, false);
            continue;
        };
        for (from, to) in [(&here, &middle), (&middle, &next)] {
            if strand.nodes.len() > 4 && passes(rail, [from, to], &strand.nodes[0].station) {
                strand.ends = None;
                return;
            }
            strand.nodes.push(Node::from(to.clone()));
        }
        if bound.is_some() {
            break CurveEnd::Bound;
        } else if retraces(rail, strand, others, &next) {
            break CurveEnd::Junction;
        }
        length = (length * if may_grow { GROWTH } else { 1.0 }).min(rail.tracing.longest);
        may_grow = true;
    };
    strand.ends = Some([first_end, end]);
}

/// Whether a segment holds a station, and runs the same way there.
fn passes(rail: &mut Rail, segment: [&Station; 2], station: &Station) -> bool {
    (0.0..=1.0 + 1e-9).contains(&rail.foot(segment, &station.point).0)
        && dot(&segment[0].tangent, &station.tangent) > 0.0
        && rail.is_on(segment, station)
}

/// Whether the latest station lies on what was traced before its own step, and runs along it.
fn retraces(rail: &mut Rail, strand: &Strand, others: &[Strand], latest: &Station) -> bool {
    let own =
        strand.segments().take(strand.nodes.len().saturating_sub(5)).map(|k| strand.segment(k));
    let theirs = others.iter().flat_map(|other| other.segments().map(move |k| other.segment(k)));
    own.chain(theirs).any(|segment| {
        (0.0..=1.0).contains(&rail.foot(segment, &latest.point).0)
            && dot(&segment[0].tangent, &latest.tangent).abs() > rail.tracing.turn.cos()
            && rail.is_on(segment, latest)
    })
}

/// The coordinate whose bound a step would pass first, and how far along the tangent that is.
fn first_bound(rail: &Rail, here: &Station, length: f64) -> Option<(usize, f64)> {
    let mut first: Option<(usize, f64)> = None;
    for (k, coordinate) in rail.examiner.problem.coordinates.iter().enumerate() {
        let (x, speed) = (here.point[k], here.tangent[k]);
        let room = ((speed.signum() - x) / speed).max(0.0);
        // A curve may lie in a bound.
        let leaves = (x + length * speed).abs() > 1.0 + rail.tracing.accuracy && x * speed > 0.0;
        if leaves && !coordinate.periodic && first.is_none_or(|(_, least)| room < least) {
            first = Some((k, room));
        }
    }
    first
}

/// The middle and the end of a step, which goes only as far as a bound in its way.
fn step(
    rail: &mut Rail,
    here: &Station,
    length: f64,
    bound: Option<(usize, f64)>,
) -> Option<[Station; 2]> {
    let (length, across) = match bound {
        Some((k, room)) => (room, along_axis(here.point.len(), k, here.tangent[k].signum())),
        None => (length, here.tangent.clone()),
    };
    let next = rail.land(&moved(&here.point, length, &here.tangent), &across)?;
    let (chord, turn) = (rail.way(&here.point, &next.point), rail.tracing.turn);
    let is_straight = cosine(&here.tangent, &next.tangent) > turn.cos()
        && cosine(&here.tangent, &chord) > turn.cos()
        && norm(&chord) < 2.0 * length;
    // Two curves that only nearly cross look like two that do, until the step is as short as their gap.
    let seems_to_cross = here.orientation * next.orientation < 0.0 && length > NARROWEST_GAP;
    if !is_straight || seems_to_cross || rail.is_outside(&next.point) {
        return None;
    }
    let bend = moved(&here.tangent, -1.0, &next.tangent);
    let expected = moved(&moved(&here.point, 0.5, &chord), norm(&chord) / 8.0, &bend);
    let middle = rail.land(&expected, &chord)?;
    let allowed =
        norm(&chord) * OFF_CUBIC.max(OFF_CUBIC_PER_TURN * turn.powi(3)) + rail.tracing.accuracy;
    let fits =
        rail.distance(&expected, &middle.point) <= allowed && !rail.is_outside(&middle.point);
    fits.then_some([middle, next])
}
