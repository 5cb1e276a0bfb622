//! A curve as a list of points, in the units of a [`Rail`](super::rail::Rail).

use super::{CurveEnd, MarkKind};
use crate::search::Found;
use crate::search::solver::Station;

#[derive(Clone)]
pub enum Blocks {
    /// The curve's own.
    Same,
    Other(Box<Found>),
    Undecided,
}

#[derive(Clone)]
pub struct Mark {
    pub kind: MarkKind,
    pub blocks: Blocks,
    /// How far the point may be from its node, unless it is solved as a design.
    pub error: f64,
}

#[derive(Clone)]
pub struct Node {
    /// At a mark its tangent is only that of a neighbour.
    pub station: Station,
    pub mark: Option<Mark>,
}

impl From<Station> for Node {
    fn from(station: Station) -> Self {
        Self { station, mark: None }
    }
}

#[derive(Clone)]
pub struct Strand {
    pub nodes: Vec<Node>,
    /// None if the first node follows the last.
    pub ends: Option<[CurveEnd; 2]>,
}

impl Strand {
    pub fn point(&self, k: usize) -> &[f64] {
        &self.nodes[k].station.point
    }

    /// The node so many places on, going round a closed strand and stopping at the end of an open one.
    pub fn beside(&self, k: usize, places: isize) -> usize {
        let (place, count) = (k as isize + places, self.nodes.len() as isize);
        (if self.ends.is_none() { place.rem_euclid(count) } else { place.clamp(0, count - 1) })
            as usize
    }

    /// Segment k leads from node k to the next.
    pub fn segments(&self) -> std::ops::Range<usize> {
        0..self.nodes.len().saturating_sub(usize::from(self.ends.is_some()))
    }

    pub fn segment(&self, k: usize) -> [&Station; 2] {
        [k, self.beside(k, 1)].map(|k| &self.nodes[k].station)
    }

    pub fn reverse(&mut self) {
        self.nodes.reverse();
        for node in &mut self.nodes {
            node.station.tangent.iter_mut().for_each(|x| *x = -*x);
            node.station.orientation *= -1.0;
        }
        self.ends = self.ends.map(|[first, last]| [last, first]);
    }
}
