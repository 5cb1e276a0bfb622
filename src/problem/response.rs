//! What to compute of a design, and through which ports.

use crate::expr::{Id, Value};

/// The most sites whose LDOS and energy are given.
pub const MAX_SITES: usize = 64;

/// A column of W. Sites count from 0 here and below.
#[derive(Clone, Debug)]
pub enum Port {
    /// √rate on one site.
    Site {
        site: usize,
        rate: Id,
    },
    Amplitudes(Vec<Value>),
}

/// What is changed to split the exceptional point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Perturbation {
    /// A detuning.
    Site(usize),
    /// The same amount on H[j, k] and H[k, j].
    Coupling(usize, usize),
    /// One real unknown.
    Coordinate(usize),
}

/// What to compute of a design. An [`Id`] may depend on the parameters; what is absent gets a
/// default that suits the design.
#[derive(Clone, Debug, Default)]
pub struct ResponseSpec {
    pub ports: Vec<Port>,
    /// C, row by row.
    pub direct: Option<Vec<Value>>,
    pub from: Option<Id>,
    pub to: Option<Id>,
    pub points: Option<usize>,
    /// An amplitude decay added to every site.
    pub loss: Option<Id>,
    pub sites: Option<Vec<usize>>,
    pub excite: Option<usize>,
    pub duration: Option<Id>,
    pub perturb: Option<Perturbation>,
    /// The standard deviation of a parameter, relative to its value.
    pub error: Option<f64>,
    /// Coordinates that have a standard deviation of their own, in their own unit.
    pub errors: Vec<(usize, Id)>,
    /// The standard deviation of each site's frequency.
    pub disorder: Option<Id>,
    pub samples: Option<usize>,
    pub seed: Option<u64>,
}
