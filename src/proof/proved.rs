//! A design point together with what has been shown about it.

use std::fmt;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::numeric::{CWide, Wide};

/// How firmly a design is established, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Proof {
    /// Evidence, not proof: a tiny residual, and a wide gap at every rank decision.
    Numerical,
    /// Interval arithmetic proved that a small box holds a point with the target block.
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
    /// How many significant digits of the design are good.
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
}

/// A point with the target partition. Only this folder can give it a label above `numerical`.
#[derive(Clone, Debug)]
pub struct Proved {
    pub(super) proof: Proof,
    /// The problem's coordinates, in the spec's units.
    pub coordinates: Vec<Wide>,
    pub eigenvalue: CWide,
    /// H − λ, or for a large family its reduction to the coalescing modes.
    pub shifted: DMatrix<CWide>,
    /// For an exact design, one for each parameter.
    pub closed_forms: Vec<String>,
    pub eigenvalue_closed_form: Option<String>,
    pub free_directions: usize,
    pub evidence: Evidence,
}

impl Proved {
    pub fn numerical(
        coordinates: Vec<Wide>,
        eigenvalue: CWide,
        shifted: DMatrix<CWide>,
        evidence: Evidence,
    ) -> Self {
        Self {
            proof: Proof::Numerical,
            coordinates,
            eigenvalue,
            shifted,
            closed_forms: Vec::new(),
            eigenvalue_closed_form: None,
            free_directions: 0,
            evidence,
        }
    }

    pub fn proof(&self) -> Proof {
        self.proof
    }
}
