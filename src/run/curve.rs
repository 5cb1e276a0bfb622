//! A curve of designs as it is reported and stored.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::design::by_parameter;
use super::{Design, Number};
use crate::jordan::Partition;
use crate::numeric::C64;
use crate::problem::{Coordinate, Problem};
use crate::search::curves::{CurveEnd, MarkKind, Marked, Traced};

/// Designs with one free direction, traced by continuation. Its points are solved for in double
/// precision, and are not proved one by one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// The Jordan blocks along it, but for its marks.
    pub partition: Partition,
    /// Whether the first point follows the last.
    pub closed: bool,
    /// Otherwise, why it ends at its first and at its last point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ends: Option<[CurveEnd; 2]>,
    /// Its cusps and crossings, and the other points at which its blocks change.
    pub marks: Vec<Mark>,
    /// In order, with the marked ones among them.
    pub points: Vec<CurvePoint>,
}

/// A point of a [`Curve`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The parameters by name, in the spec's order.
    pub parameters: IndexMap<String, Number>,
    /// The eigenvalue at which the modes coalesce.
    pub eigenvalue: C64,
}

/// A special point of a [`Curve`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mark {
    /// What the curve does there.
    pub kind: MarkKind,
    /// Its place among the curve's points, from 0.
    pub index: usize,
    /// Where it is, with only the good digits.
    pub parameters: IndexMap<String, Number>,
    /// The blocks at the curve's eigenvalue; `None` if they change, but could not be decided.
    pub partition: Option<Partition>,
    /// If they are not the curve's, the point as a design of those blocks, with its proof.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub design: Option<Design>,
}

impl Curve {
    pub(crate) fn new(
        problem: &Problem,
        Traced { partition, ends, points, marks }: Traced,
    ) -> Self {
        let point = |(coordinates, eigenvalue): (Vec<f64>, C64)| CurvePoint {
            parameters: by_parameter(&problem.parameters, &coordinates, |x| x),
            eigenvalue,
        };
        let mark = |Marked { index, kind, place, partition, found }| Mark {
            kind,
            index,
            parameters: by_parameter(&problem.parameters, &place, |x| x),
            partition,
            design: Design::list(problem, Vec::from_iter(found)).pop(),
        };
        Self {
            partition,
            closed: ends.is_none(),
            ends,
            marks: marks.into_iter().map(mark).collect(),
            points: points.into_iter().map(point).collect(),
        }
    }

    /// Its points as they are drawn: back to the first if it is closed, and with nothing between two where
    /// it goes round a period.
    pub(crate) fn path(&self, coordinates: &[Coordinate]) -> Vec<Option<&CurvePoint>> {
        let (mut path, mut before) = (Vec::new(), Vec::new());
        for point in self.points.iter().chain(self.points.first().filter(|_| self.closed)) {
            let here = point.coordinates();
            let mut moves = coordinates.iter().zip(here.iter().zip(&before));
            if moves
                .any(|(c, (a, b)): (_, (&f64, &f64))| c.periodic && (a - b).abs() > c.axis().half)
            {
                path.push(None);
            }
            path.push(Some(point));
            before = here;
        }
        path
    }

    /// How many smooth pieces lie between its ends, cusps and corners.
    pub(crate) fn arcs(&self) -> usize {
        let is_inner = |mark: &&Mark| {
            self.closed || (1..self.points.len().saturating_sub(1)).contains(&mark.index)
        };
        let turns = self.marks.iter().filter(is_inner).filter(|mark| mark.is_turn()).count();
        (turns + usize::from(!self.closed)).max(1)
    }
}

impl Mark {
    pub(crate) fn is_turn(&self) -> bool {
        matches!(self.kind, MarkKind::Cusp | MarkKind::Corner)
    }
}

impl CurvePoint {
    /// The real unknowns.
    pub(crate) fn coordinates(&self) -> Vec<f64> {
        self.parameters.values().flat_map(Number::parts).copied().collect()
    }
}
