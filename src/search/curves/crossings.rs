//! Where curves cross in the coordinates, at one eigenvalue or at two.
//!
//! Two chords that nearly cross are replaced by ever shorter ones around their closest points. Newton
//! is never asked for the crossing itself, where its equations may be singular.

use super::MarkKind;
use super::rail::{Rail, cosine, dot, moved, norm};
use super::strand::{Blocks, Mark, Node, Strand};
use crate::search::solver::Station;

/// Curves at a smaller angle than this run together, as those of two conjugate eigenvalues do.
const LEAST_ANGLE: f64 = 0.03;
/// Chords are worth narrowing if they pass within this share of the longer one, and their closest points
/// are at most as far beyond their ends.
const CLOSE: f64 = 0.05;
/// Each round keeps this share of a chord to either side. The error is the square of what is left.
const KEPT: f64 = 0.03;
const ROUNDS: usize = 4;
/// Two marks within this many times the solver's accuracy are one.
const SAME: f64 = 100.0;

type Chord = [Station; 2];

/// The closest points of two chords' lines.
struct Closest {
    shares: [f64; 2],
    distance: f64,
    /// Of the longer chord.
    length: f64,
}

fn closest(rail: &Rail, [a, b]: [[&Station; 2]; 2]) -> Option<Closest> {
    let way = |from: &Station, to: &Station| {
        rail.way(&from.point, &to.point)[..rail.coordinates()].to_vec()
    };
    let (u, v, offset) = (way(a[0], a[1]), way(b[0], b[1]), way(a[0], b[0]));
    let (uu, uv, vv) = (dot(&u, &u), dot(&u, &v), dot(&v, &v));
    let determinant = uu * vv - uv * uv;
    let s = (dot(&offset, &u) * vv - dot(&offset, &v) * uv) / determinant;
    let t = (dot(&offset, &u) * uv - dot(&offset, &v) * uu) / determinant;
    let distance = norm(&moved(&moved(&offset, t, &v), -s, &u));
    let is_across = determinant > LEAST_ANGLE.powi(2) * uu * vv;
    is_across.then_some(Closest { shares: [s, t], distance, length: uu.max(vv).sqrt() })
}

/// The station at a share of a short chord, without solving.
fn interpolated(rail: &Rail, [from, to]: [&Station; 2], share: f64) -> Station {
    Station {
        point: rail.wrapped(moved(&from.point, share, &rail.way(&from.point, &to.point))),
        tangent: moved(&from.tangent, share, &moved(&to.tangent, -1.0, &from.tangent)),
        eigenvalue: from.eigenvalue + (to.eigenvalue - from.eigenvalue) * share,
        ..from.clone()
    }
}

/// The crossing of two segments on each of them, if there is one.
fn locate(rail: &mut Rail, segments: [[&Station; 2]; 2]) -> Option<[Station; 2]> {
    let (mut near, count) = (closest(rail, segments)?, rail.coordinates());
    let is_within = near.shares.iter().all(|share| (-CLOSE..=1.0 + CLOSE).contains(share));
    let [a, b] = [0, 1].map(|k| interpolated(rail, segments[k], near.shares[k]).tangent);
    if !is_within
        || near.distance > CLOSE * near.length
        || cosine(&a[..count], &b[..count]).abs() > LEAST_ANGLE.cos()
    {
        return None;
    }
    let mut chords: [Chord; 2] = segments.map(|segment| segment.map(Station::clone));
    for _ in 0..ROUNDS {
        if near.length.powi(2) < 1e-3 * rail.tracing.accuracy {
            break;
        }
        for (chord, share) in chords.iter_mut().zip(near.shares) {
            let [from, to] = [-KEPT, KEPT].map(|side| rail.between(chord.each_ref(), share + side));
            *chord = [from?, to?];
        }
        near = closest(rail, chords.each_ref().map(Chord::each_ref))?;
    }
    let is_met = near.distance <= SAME * rail.tracing.accuracy;
    is_met.then(|| [0, 1].map(|k| interpolated(rail, chords[k].each_ref(), near.shares[k])))
}

/// A segment, by its strand and its number, and its extent along the first coordinate.
struct Extent {
    strand: usize,
    segment: usize,
    low: f64,
    high: f64,
}

fn extents(rail: &Rail, strands: &[Strand]) -> Vec<Extent> {
    let mut all = Vec::new();
    for (number, strand) in strands.iter().enumerate() {
        for segment in strand.segments() {
            let [from, to] = strand.segment(segment).map(|station| station.point[0]);
            let room = CLOSE
                * rail.distance(strand.point(segment), strand.point(strand.beside(segment, 1)));
            let (mut low, mut high) = (from.min(to) - room, from.max(to) + room);
            if rail.examiner.problem.coordinates[0].periodic
                && (low < -1.0 || high > 1.0 || high - low > 1.0)
            {
                (low, high) = (f64::MIN, f64::MAX);
            }
            all.push(Extent { strand: number, segment, low, high });
        }
    }
    all.sort_by(|a, b| a.low.total_cmp(&b.low));
    all
}

pub fn mark(rail: &mut Rail, strands: &mut [Strand]) {
    let (all, mut found) = (extents(rail, strands), Vec::new());
    for (k, a) in all.iter().enumerate() {
        for b in all[k + 1..].iter().take_while(|b| b.low <= a.high) {
            let is_beside = |places| {
                a.strand == b.strand && strands[a.strand].beside(a.segment, places) == b.segment
            };
            let segments = [a, b].map(|extent| strands[extent.strand].segment(extent.segment));
            if !(-2..=2).any(is_beside)
                && let Some(stations) = locate(rail, segments)
            {
                found.extend(
                    [a, b].map(|extent| (extent.strand, extent.segment)).into_iter().zip(stations),
                );
            }
        }
    }
    // From the far end, so that each insertion leaves the numbers of the others as they are.
    found.sort_by_key(|(place, _)| std::cmp::Reverse(*place));
    for ((strand, segment), station) in found {
        insert(rail, &mut strands[strand], segment, station);
    }
    mark_shared(rail, strands);
}

fn insert(rail: &Rail, strand: &mut Strand, segment: usize, station: Station) {
    let error = SAME * rail.tracing.accuracy;
    let crossing = Mark { kind: MarkKind::Crossing, blocks: Blocks::Same, error };
    let around = (-3..=4).map(|places| strand.beside(segment, places));
    let mut same = around.filter(|&k| {
        rail.distance(strand.point(k), &station.point) <= SAME * rail.tracing.accuracy
    });
    if let Some(k) = same.clone().find(|&k| strand.nodes[k].mark.is_some()).or_else(|| same.next())
    {
        let mark = strand.nodes[k].mark.get_or_insert(crossing.clone());
        if mark.kind == MarkKind::Change {
            mark.kind = MarkKind::Crossing;
        }
        return;
    }
    // The segment may have been divided by now, and the point may lie just beyond it.
    let holds = |&k: &usize| {
        strand.segments().contains(&k)
            && (0.0..1.0).contains(&rail.foot(strand.segment(k), &station.point).0)
    };
    if let Some(k) =
        [0, 1, -1, 2, 3].map(|places| strand.beside(segment, places)).into_iter().find(holds)
    {
        let mark = Some(crossing);
        strand.nodes.insert(k + 1, Node { station, mark });
    }
}

/// A change of the blocks that is passed twice is a crossing, even where the curves only touch.
fn mark_shared(rail: &Rail, strands: &mut [Strand]) {
    let nodes = strands.iter().flat_map(|strand| &strand.nodes);
    let places: Vec<Vec<f64>> =
        nodes.filter(|node| node.mark.is_some()).map(|node| node.station.point.clone()).collect();
    for Node { station, mark } in strands.iter_mut().flat_map(|strand| &mut strand.nodes) {
        if let Some(mark) = mark.as_mut().filter(|mark| mark.kind == MarkKind::Change) {
            let is_here = |place: &&Vec<f64>| {
                rail.distance(place, &station.point) <= SAME * rail.tracing.accuracy
            };
            if places.iter().filter(is_here).count() > 1 {
                mark.kind = MarkKind::Crossing;
            }
        }
    }
}
