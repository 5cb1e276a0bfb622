//! Joins strands that end at one point, and cuts away what is no design.

use super::rail::{Rail, cosine};
use super::strand::{Blocks, Mark, Node, Strand};
use super::{CurveEnd, MarkKind};
use crate::search::solver::Station;

/// Loose ends meet within this many shortest steps.
const MEETING: f64 = 30.0;
/// The way in and the way out of a cusp make a cosine below the first of these, and those of a smooth
/// point one above the second.
const TURNED_BACK: f64 = -0.9;
const STRAIGHT: f64 = 0.98;
/// Those ways are measured over at least this many shortest steps.
const LEVER: f64 = 100.0;

/// Whether the last node of one strand is the first of another.
fn meet(rail: &Rail, first: &Strand, second: &Strand) -> bool {
    let (Some([_, end]), Some([start, _])) = (first.ends, second.ends) else { return false };
    let (a, b) = (&first.nodes[first.nodes.len() - 1], &second.nodes[0]);
    let is_loose = |end: CurveEnd, node: &Node| {
        node.mark.is_some() || matches!(end, CurveEnd::Lost | CurveEnd::Junction)
    };
    // Two arcs run together before they reach their cusp.
    let reach = match [end, start].contains(&CurveEnd::Junction) {
        true => rail.tracing.shortfall * rail.length(first).min(rail.length(second)),
        false => 0.0,
    };
    let gap = rail.distance(&a.station.point, &b.station.point);
    is_loose(end, a) && is_loose(start, b) && gap <= reach.max(MEETING * rail.tracing.shortest)
}

/// One node for two that meet. `a_goes_further` says which to trust.
fn merged(rail: &Rail, a: Node, b: Node, a_goes_further: bool) -> Node {
    let error =
        rail.distance(&a.station.point, &b.station.point).max(MEETING * rail.tracing.shortest);
    match (&a.mark, &b.mark) {
        (None, None) => {
            let mark = Some(Mark { kind: MarkKind::Corner, blocks: Blocks::Same, error });
            Node { mark, ..if a_goes_further { a } else { b } }
        }
        (None, Some(_)) => b,
        _ => a,
    }
}

fn is_lost(strand: &Strand) -> bool {
    strand.ends.is_some_and(|[_, last]| last == CurveEnd::Lost)
}

pub fn join(rail: &Rail, mut open: Vec<Strand>) -> Vec<Strand> {
    let mut joined = Vec::new();
    open.reverse();
    while let Some(mut strand) = open.pop() {
        for _ in 0..2 {
            while let Some(next) = take_continuation(rail, &strand, &mut open) {
                let (mut rest, is_lost) = (next.nodes.into_iter(), is_lost(&strand));
                let joint =
                    strand.nodes.pop().zip(rest.next()).map(|(a, b)| merged(rail, a, b, is_lost));
                strand.nodes.extend(joint.into_iter().chain(rest));
                strand.ends = strand.ends.zip(next.ends).map(|(own, theirs)| [own[0], theirs[1]]);
            }
            strand.reverse();
        }
        if strand.nodes.len() > 4
            && meet(rail, &strand, &strand)
            && let Some(last) = strand.nodes.pop()
        {
            (strand.nodes[0], strand.ends) =
                (merged(rail, last, strand.nodes[0].clone(), is_lost(&strand)), None);
        }
        name_turns(rail, &mut strand);
        joined.push(strand);
    }
    joined
}

/// Removes a strand that begins, or ends, where this one ends, and turns it to begin there.
fn take_continuation(rail: &Rail, strand: &Strand, others: &mut Vec<Strand>) -> Option<Strand> {
    for k in 0..others.len() {
        for _ in 0..2 {
            if meet(rail, strand, &others[k]) {
                return Some(others.remove(k));
            }
            others[k].reverse();
        }
    }
    None
}

/// Tells cusps from corners by the turn in the coordinates. A joint without a turn needs no mark.
fn name_turns(rail: &Rail, strand: &mut Strand) {
    let (count, lever) = (rail.coordinates(), LEVER * rail.tracing.shortest);
    for k in 0..strand.nodes.len() {
        let Some(mark) = strand.nodes[k].mark.clone() else { continue };
        let way_to = |side: isize| {
            let ways = (1..strand.nodes.len() as isize).map(|places| {
                rail.way(strand.point(k), strand.point(strand.beside(k, side * places)))[..count]
                    .to_vec()
            });
            ways.into_iter().find(|way| way.iter().any(|x| x.abs() > lever))
        };
        let (Some(back), Some(on)) = (way_to(-1), way_to(1)) else { continue };
        strand.nodes[k].mark = match (-cosine(&back, &on), &mark.blocks) {
            (..TURNED_BACK, _) => Some(Mark { kind: MarkKind::Cusp, ..mark }),
            (..STRAIGHT, _) => Some(Mark { kind: MarkKind::Corner, ..mark }),
            (_, Blocks::Same) => None,
            _ => Some(mark),
        };
    }
}

/// The parts of a strand that meet the requirements.
pub fn cut(rail: &mut Rail, mut strand: Strand) -> Vec<Strand> {
    for k in strand.segments().rev() {
        let breach = rail
            .narrow_breach(strand.segment(k))
            .and_then(|share| rail.between(strand.segment(k), share));
        strand.nodes.splice(k + 1..k + 1, breach.map(Node::from));
    }
    let count = strand.nodes.len();
    let mut admitted: Vec<bool> =
        strand.nodes.iter().map(|node| node.mark.is_none() && rail.admits(node)).collect();
    // The figures of a marked point are those of other blocks.
    for k in (0..count).filter(|&k| strand.nodes[k].mark.is_some()) {
        admitted[k] = [-1, 1].iter().any(|&side| admitted[strand.beside(k, side)]);
    }
    let Some(excluded) = admitted.iter().position(|&is_admitted| !is_admitted) else {
        return vec![strand];
    };

    let (first, [start, end]) = match strand.ends {
        Some(ends) => (0, ends),
        None => (excluded, [CurveEnd::Requirement; 2]),
    };
    let order: Vec<usize> = (first..first + count).map(|k| k % count).collect();
    let mut parts = Vec::new();
    for run in order.chunk_by(|&a, &b| admitted[a] == admitted[b]).filter(|run| admitted[run[0]]) {
        let mut part =
            Strand { nodes: run.iter().map(|&k| strand.nodes[k].clone()).collect(), ends: None };
        let mut ends = [start, end];
        for (which, (k, side)) in [(run[0], -1), (run[run.len() - 1], 1)].into_iter().enumerate() {
            part.reverse();
            if strand.beside(k, side) != k {
                ends[which] = CurveEnd::Requirement;
                let edge =
                    last_admitted(rail, &strand.nodes[k], &strand.nodes[strand.beside(k, side)]);
                part.nodes.extend(edge.map(Node::from));
            }
        }
        parts.extend((part.nodes.len() > 1).then_some(Strand { ends: Some(ends), ..part }));
    }
    parts
}

/// By bisection between a node that is admitted and one that is not. Its tangent points to the latter.
fn last_admitted(rail: &mut Rail, inside: &Node, outside: &Node) -> Option<Station> {
    let (mut last, [mut low, mut high]) = (None, [0.0, 1.0]);
    for _ in 0..rail.tracing.narrowings * usize::from(inside.mark.is_none()) {
        let share = f64::midpoint(low, high);
        let Some(node) = rail.between([&inside.station, &outside.station], share).map(Node::from)
        else {
            break;
        };
        if rail.admits(&node) {
            (last, low) = (Some(node.station), share);
        } else {
            high = share;
        }
    }
    last
}
