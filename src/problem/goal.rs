//! What a design must meet, and what makes one better than another.

use crate::expr::Id;

/// The variables that follow the coordinates in a goal's expressions: the real and imaginary parts
/// of `ep.eigenvalue`, then `ep.strength`, `ep.gain` and `ep.growth`.
pub const EP_VARIABLES: usize = 5;

/// An inequality: `greater` must be at least `lesser`, or above it when `strict`.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub text: String,
    pub greater: Id,
    pub lesser: Id,
    pub strict: bool,
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub text: String,
    pub value: Id,
    pub maximize: bool,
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
}
