//! What becomes of the points that the starts reach.

use super::Summary;
use super::curves::Traced;
use super::reduced::{Limit, Stability};
use crate::numeric::{Ball, Wide};
use crate::proof::{Known, NearMiss, Proved, Rejection};
use crate::response::{Merits, Validation};

/// A point with the target's blocks, and its figures of merit.
#[derive(Clone, Debug)]
pub struct Found {
    pub proved: Proved,
    pub merits: Merits,
    pub validation: Validation,
    pub objective: Option<Ball>,
    /// These come last, and only for a design that is listed.
    pub stability: Option<Stability>,
    pub limit: Option<Limit>,
}

impl Found {
    pub fn new(proved: Proved, merits: Merits, validation: Validation) -> Self {
        Self { proved, merits, validation, objective: None, stability: None, limit: None }
    }

    pub fn objective_value(&self) -> Option<f64> {
        self.objective.map(|value| value.settled().to_f64())
    }
}

/// A requirement that a design fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shortfall {
    pub requirement: usize,
    pub amount: f64,
    /// The amount over the size of the two sides.
    pub relative: f64,
    /// Whether a comparison was too close to decide, and was taken for an equality.
    pub undecided: bool,
}

#[derive(Clone, Debug)]
pub enum Fate {
    Design(Box<Found>),
    Rejected(Rejection),
    /// Other modes are closer to `near`.
    Elsewhere,
    Failed(Shortfall),
}

/// A point that a solver has examined.
#[derive(Clone, Debug)]
pub struct Finding {
    /// In scaled units.
    pub point: Vec<Wide>,
    /// Two findings are one when they are closer than the sum of their radii.
    pub radius: f64,
    /// Whether it is no sample of a curve or surface.
    pub isolated: bool,
    pub fate: Fate,
    /// The starts that ended there.
    pub hits: u64,
    /// Whether it is a local optimum of the objective.
    pub optimised: bool,
    /// The blocks there, whatever its fate.
    pub known: Option<Known>,
}

impl Finding {
    pub fn new(point: Vec<Wide>, radius: f64, isolated: bool, fate: Fate) -> Self {
        Self { point, radius, isolated, fate, hits: 0, optimised: false, known: None }
    }

    pub fn design(&self) -> Option<&Found> {
        if let Fate::Design(found) = &self.fate { Some(found) } else { None }
    }

    pub fn rejection(&self) -> Option<&Rejection> {
        if let Fate::Rejected(rejection) = &self.fate { Some(rejection) } else { None }
    }

    pub fn rounded(&self) -> Vec<f64> {
        self.point.iter().map(|x| x.to_f64()).collect()
    }
}

/// All that the starts of one method led to.
#[derive(Default)]
pub struct Harvest {
    pub findings: Vec<Finding>,
    /// Points that turned out to be no root.
    pub near_misses: Vec<(NearMiss, Vec<f64>)>,
    /// Candidates that a stop left unexamined.
    pub abandoned: u64,
}

/// What a search returns.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Best first.
    pub designs: Vec<Found>,
    pub curves: Vec<Traced>,
    pub summary: Summary,
}
