//! A design point together with what has been shown about it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::site::{Reading, Site};
use crate::expr::{Graph, Id};
use crate::jordan::Partition;
use crate::numeric::{Ball, CBall, rounded};
use crate::problem::Problem;
use crate::response::{Balanced, Local};

/// The most significant digits of a design.
pub const DIGITS: usize = 30;

/// In [`Evidence::undecided`]: T may have eigenvalues that were looked for and not found.
pub const OTHER_MODES: &str = "other modes";

/// How firmly a design is established, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Proof {
    /// Evidence, not proof: a root located to a stated error, with a wide gap at every rank decision.
    Numerical,
    /// Interval arithmetic proved that a small box holds a point with the target blocks.
    Certified,
    /// The parameters have closed forms, at which exact arithmetic gives the target partition.
    Exact,
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Numerical => "numerical",
            Self::Certified => "certified",
            Self::Exact => "exact",
        })
    }
}

/// The figures behind a proof label. Each label fills in those that apply to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Evidence {
    /// How many significant digits of every parameter and of the eigenvalue are good.
    pub digits: usize,
    /// The coordinates that were chosen, not solved for, on a curve or surface of designs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fixed: Vec<String>,
    /// The certified box's radius, relative to half the distance between each parameter's bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub box_radius: Option<f64>,
    /// The largest quantity that was taken for zero, relative to the size of H − λ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    /// The smallest quantity that was taken for non-zero, on the same scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rank_gap: Option<f64>,
    /// The estimated error of the parameters, relative to half the distance between their bounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<f64>,
    /// Why the design has no stronger label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Where a comparison was too close to decide, and was taken for an equality: an expression of
    /// `[design]`, `near`, or `H`. It has `other modes` if a T(λ) may have some that `growth` leaves out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub undecided: Vec<String>,
}

/// A point with the target partition, and the enclosure that all its numbers come from. Only this
/// folder can give it a label above `numerical`.
#[derive(Clone, Debug)]
pub struct Proved {
    pub(super) proof: Proof,
    pub(super) site: Site,
    pub partition: Partition,
    /// How many of the site's unknowns are the problem's coordinates.
    pub(super) count: usize,
    /// H there, or for a large family its reduction to the coalescing modes.
    pub local: Local,
    /// For an exact design, one for each parameter.
    pub closed_forms: Vec<String>,
    pub eigenvalue_closed_form: Option<String>,
    pub free_directions: usize,
    pub evidence: Evidence,
}

/// How many digits of a value are good; nothing if it cannot be told from zero.
pub fn significant_digits(value: Ball, most: usize) -> Option<usize> {
    let ratio = value.mid.to_f64().abs() / value.radius;
    // The last digit may be off by one at most, once the value is rounded to it.
    value.excludes_zero().then(|| ((ratio / 2.0).log10() as usize).clamp(1, most))
}

impl Proved {
    /// `scale` is a typical size of H − λ, for a design at which that vanishes.
    pub(super) fn new(
        proof: Proof,
        problem: &Problem,
        site: Site,
        local: Local,
        scale: f64,
        mut evidence: Evidence,
    ) -> Self {
        // A zero has the digits to which it is one, on the scale of its kind.
        let digits = |value: Ball, scale: f64| {
            let of_zero = ((scale / value.upper()).log10() as usize).min(DIGITS);
            significant_digits(value, DIGITS).unwrap_or(if value.is_exactly_zero() {
                DIGITS
            } else {
                of_zero
            })
        };
        evidence.digits = DIGITS;
        for (&value, coordinate) in site.unknowns.iter().zip(&problem.coordinates) {
            evidence.digits = evidence.digits.min(digits(value, coordinate.axis().half));
        }
        for part in local.eigenvalue.parts() {
            let modulus = rounded(local.eigenvalue.settled()).norm();
            let plain = digits(part, modulus.max(scale));
            let here = || digits(part, modulus.max(Balanced::new(&local.shifted).size()));
            evidence.digits =
                evidence.digits.min(if plain == DIGITS { plain } else { plain.max(here()) });
        }
        let (count, closed_forms) = (problem.coordinates.len(), Vec::new());
        Self {
            proof,
            site,
            partition: problem.target.partition.clone(),
            count,
            local,
            closed_forms,
            eigenvalue_closed_form: None,
            free_directions: 0,
            evidence,
        }
    }

    /// A `numerical` design in doubles, within the errors that its enclosures estimate.
    pub fn estimated(
        problem: &Problem,
        coordinates: Vec<Ball>,
        local: Local,
        scale: f64,
        evidence: Evidence,
    ) -> Self {
        let site =
            Site { forms: vec![None; coordinates.len()], unknowns: coordinates, eigenvalue: None };
        let mut proved = Self::new(Proof::Numerical, problem, site, local, scale, evidence);
        proved.evidence.digits = proved.evidence.digits.clamp(1, f64::DIGITS as usize);
        proved
    }

    pub fn proof(&self) -> Proof {
        self.proof
    }

    /// In the spec's units.
    pub fn coordinates(&self) -> &[Ball] {
        &self.site.unknowns[..self.count]
    }

    pub fn eigenvalue(&self) -> CBall {
        self.local.eigenvalue
    }

    /// Expressions of the coordinates, the eigenvalue's parts and `extra`, at this design.
    pub fn read(&self, graph: &Graph, roots: &[Id], extra: &[Ball]) -> Vec<Reading> {
        self.site.read((graph, roots), self.count, self.eigenvalue(), extra)
    }
}
