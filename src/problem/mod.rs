//! A problem as plain data: parameters, family, target, goal and settings.

mod goal;
mod origin;
mod parameters;
pub mod response;
mod settings;
mod target;

pub use goal::{EP_VARIABLES, Goal, Objective, Requirement};
pub use origin::{FileHash, Origin};
pub use parameters::{Axis, Coordinate, Parameter};
pub use settings::{Method, Settings, Sought};
pub use target::Target;

use self::response::ResponseSpec;
use crate::expr::{Graph, Id, Lowering};
use crate::family::eigenproblem::{Companion, Expansion};
use crate::family::{Family, Kind, MatrixFamily};
use crate::jordan::Partition;
use crate::numeric::{Ball, Wide};

/// A checked spec: a family of Hamiltonians, a target, and how to search for it.
#[derive(Clone, Debug)]
pub struct Problem {
    /// How to search; the spec's `[search]` table until it is changed.
    pub settings: Settings,
    pub(crate) origin: Origin,
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    /// The graph that all expressions live in, and the spec's names.
    pub(crate) lowering: Lowering,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) coordinates: Vec<Coordinate>,
    pub(crate) family: Family,
    /// For a small family that is no plain H, the matrix that stands for it.
    pub(crate) companion: Option<Companion>,
    pub(crate) kind: Kind,
    /// What the spec may write, but probably does not mean.
    pub(crate) warnings: Vec<String>,
    /// The unit of H and its eigenvalues, for labels.
    pub(crate) unit: Option<String>,
    pub(crate) target: Target,
    /// Zero exactly where every operation written in H and the target is defined.
    pub(crate) undefined: Id,
    pub(crate) goal: Goal,
    pub(crate) response: ResponseSpec,
}

impl Problem {
    pub(crate) fn graph(&self) -> &Graph {
        &self.lowering.graph
    }

    /// The matrix on which designs are proved, unless the family is large.
    pub(crate) fn dense(&self) -> Option<&MatrixFamily> {
        self.family.dense().or(self.companion.as_ref().map(|companion| &companion.matrix))
    }

    /// If that matrix depends on the eigenvalue, and has only its blocks.
    pub(crate) fn expansion(&self) -> Option<&Expansion> {
        self.companion.as_ref()?.expansion.as_ref()
    }

    /// The same family with other blocks for its target, and no goal.
    pub(crate) fn retargeted(&self, partition: Partition) -> Self {
        let mut problem = Self { goal: Goal::default(), ..self.clone() };
        (problem.target.partition, problem.target.any) = (partition, false);
        // It still says where the modes are, but no longer which must be nearest.
        problem.target.near_enclosure = None;
        problem
    }

    /// Whether the size of a state is an energy, so that `gain` and `passive` have a meaning.
    pub(crate) fn has_gain(&self) -> bool {
        self.kind != Kind::Liouvillian && !matches!(self.family, Family::Eigenproblem(_))
    }

    /// A coordinate's `min` and `max`.
    pub(crate) fn bounds(&self, coordinate: &Coordinate) -> [Ball; 2] {
        coordinate
            .bounds
            .map(|id| self.graph().enclosure(id).unwrap_or(Ball::unbounded(Wide::ZERO)))
    }

    /// How far a value of a coordinate is above its `min`, and below its `max`. A periodic one is
    /// nowhere near an end.
    pub(crate) fn margins(&self, coordinate: &Coordinate, value: Ball) -> [Ball; 2] {
        let [min, max] = self.bounds(coordinate);
        if coordinate.periodic { [max - min; 2] } else { [value - min, max - value] }
    }

    /// The value of a periodic coordinate from `min` up to `max`. One within `error` below `max`
    /// is taken to be on it, and so goes to `min`.
    pub(crate) fn wrapped(&self, coordinate: &Coordinate, value: Wide, error: f64) -> Wide {
        let [min, max] = self.bounds(coordinate).map(|bound| bound.mid);
        value - (max - min) * ((value + Wide::from(error) - min) / (max - min)).floor()
    }

    /// Whether a constant of the graph `g` is within a coordinate's bounds, if that can be decided.
    pub(crate) fn admits(&self, coordinate: &Coordinate, value: Id, g: &mut Graph) -> Option<bool> {
        if coordinate.periodic {
            return Some(true);
        }
        let bounds = g.import(self.graph(), &coordinate.bounds, &[]);
        let [above, below] = [g.sub(value, bounds[0]), g.sub(bounds[1], value)];
        Some(g.constant_sign(above)?.is_ge() && g.constant_sign(below)?.is_ge())
    }

    /// How far a scaled point is outside the bounds; at most zero inside.
    pub(crate) fn excess(&self, point: &[f64]) -> f64 {
        let mut most = -1.0f64;
        for (x, coordinate) in point.iter().zip(&self.coordinates).filter(|(_, c)| !c.periodic) {
            // A centre that dwarfs its range is rounded, which shifts the scaled bounds a little.
            let Axis { centre, half } = coordinate.axis();
            most = most.max(x.abs() - 1.0 - 4.0 * f64::EPSILON * centre.abs() / half);
        }
        most
    }
}
