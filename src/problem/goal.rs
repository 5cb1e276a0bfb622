//! What a design must meet, and what makes one better than another.

use crate::expr::{Graph, Id};

/// The variables that follow the coordinates in a goal's expressions: the real and imaginary parts
/// of `ep.eigenvalue`, then `ep.strength`, `ep.gain` and `ep.growth`.
pub const EP_VARIABLES: usize = EIGENVALUE_PARTS + 3;
const EIGENVALUE_PARTS: usize = 2;

/// An inequality: `greater` must be at least `lesser`, or above it when `strict`.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub text: String,
    pub greater: Id,
    pub lesser: Id,
    pub strict: bool,
    /// Zero exactly where every operation in it is defined.
    pub undefined: Id,
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub text: String,
    pub value: Id,
    pub maximize: bool,
    pub undefined: Id,
}

#[derive(Clone, Debug, Default)]
pub struct Goal {
    pub requirements: Vec<Requirement>,
    pub objective: Option<Objective>,
}

impl Goal {
    pub fn is_empty(&self) -> bool {
        self.requirements.is_empty() && self.objective.is_none()
    }

    /// Whether it compares, or may take a branch on, the strength, gain or growth.
    pub fn tests_figures(&self, graph: &Graph, coordinates: usize) -> bool {
        self.last_variable(graph, |value| graph.is_piecewise(&[value]))
            >= Some(coordinates + EIGENVALUE_PARTS)
    }

    /// Whether it has any of them,
    pub fn uses_figures(&self, graph: &Graph, coordinates: usize) -> bool {
        self.last_variable(graph, |_| true) >= Some(coordinates + EIGENVALUE_PARTS)
    }

    /// and whether it has the growth.
    pub fn uses_growth(&self, graph: &Graph, coordinates: usize) -> bool {
        self.last_variable(graph, |_| true) == Some(coordinates + EP_VARIABLES - 1)
    }

    /// Of the requirements, and of the objective if that `counts`.
    fn last_variable(&self, graph: &Graph, counts: impl Fn(Id) -> bool) -> Option<usize> {
        let mut roots: Vec<Id> =
            self.requirements.iter().flat_map(|r| [r.greater, r.lesser]).collect();
        roots.extend(self.objective.iter().map(|objective| objective.value).filter(|&v| counts(v)));
        graph.variables(&roots).pop()
    }
}
