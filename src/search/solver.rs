//! What the driver asks of a solver.
//!
//! Points are scaled: each coordinate spans −1 to 1 between its bounds. A solver may put unknowns
//! of its own after the coordinates, as both do with the eigenvalue.

use std::ops::Range;

use super::findings::{Finding, Found, Harvest};
use super::tally::{Batch, Tally};
use super::{SearchError, Summary, Watch};
use crate::equations::Equations;
use crate::numeric::{Ball, C64, CBall, Rational, Wide, Work};
use crate::problem::Method;
use crate::proof::NearMiss;
use crate::response::Figures;

/// The default allowance of the starts: 10 to 25 seconds of one core, as processors differ.
pub const ALLOWANCE: Work = 15e9;

/// The findings at one root, each proved only when it is asked for.
pub type Attempts<'a> = Box<dyn Iterator<Item = Finding> + 'a>;

pub trait Solver: Sync {
    fn plan(&self, method: Method) -> Plan;

    /// Runs these starts. Where one ends depends only on the problem and its number.
    fn descend(&self, method: Method, starts: Range<u64>, watch: Watch) -> Result<Batch, Failure>;

    /// Whether a point that looked like a simple root holds up to a closer look.
    fn confirms(&self, _point: &[f64]) -> bool {
        true
    }

    /// Settles the root at a point, and proves it. On a curve or surface a solver may move the free
    /// coordinates to decimals of each length in `digits`, skipping the points that are not `wanted`
    /// unless they are the last.
    fn examine<'a>(
        &'a self,
        point: &[Wide],
        digits: &'a [i64],
        wanted: &'a dyn Fn(&[f64]) -> bool,
    ) -> Result<Attempts<'a>, NearMiss>;

    /// The finding at a root on the edge of a period, left at the end of the range where it is given.
    fn unwrapped(&self, _point: &[Wide]) -> Option<Finding> {
        None
    }

    /// Whether examining a point takes no more work, so that a stop need not leave it.
    fn has_settled(&self, _point: &[f64]) -> bool {
        false
    }

    /// Proves a stored design where it stands. The error says why there is no root there.
    fn recheck(&self, claim: &Claim) -> Result<Finding, String>;

    /// Adds what is too costly to find for any but the designs that are listed.
    fn inspect(&self, _found: &mut Found, _wanted: Inspection) {}

    fn effort(&self) -> Effort;

    /// The point for coordinates and an eigenvalue in the spec's units.
    fn place(&self, coordinates: &[Ball], eigenvalue: CBall) -> Option<Vec<f64>>;

    /// The curve or surface of designs through a point.
    fn surface(&self, point: &[f64]) -> Box<dyn Surface + '_>;

    /// Adds the closest approach to the summary of a search with no design, and the likely causes
    /// unless it has some already.
    fn diagnose(&self, tally: &Tally, harvest: &Harvest, summary: &mut Summary);

    /// The equations on which a list can be proved complete, if it has any.
    fn equations(&self) -> Option<&Equations<'_>> {
        None
    }

    /// What limits the figures of every design.
    fn caveat(&self) -> Option<String> {
        None
    }
}

#[derive(Clone, Copy)]
pub struct Inspection {
    /// Whether modes that are not followed grow.
    pub stability: bool,
    /// The design without its grid.
    pub continuum: bool,
}

/// Where a stored design says it is, in the spec's units.
pub struct Claim {
    pub coordinates: Vec<Ball>,
    pub eigenvalue: CBall,
    /// The coordinates that were chosen on a curve or surface.
    pub fixed: Vec<(usize, Rational)>,
}

/// How many starts a method gets when the spec does not say.
pub struct Plan {
    /// When roots have been found, and when none has been.
    pub least: u64,
    pub least_for_none: u64,
    /// The fewest and most when the roots seem to form a curve.
    pub for_curves: (u64, u64),
    pub most: u64,
    /// The most when another method has already found nothing.
    pub brief: u64,
    /// The fewest and most starts in one task.
    pub chunk: (u64, u64),
    /// Up to this many singular endings may still all be isolated roots.
    pub few_singular: usize,
}

/// A start could not be evaluated.
#[derive(Clone, Debug)]
pub struct Failure {
    pub error: SearchError,
    /// Whether the problem is at fault if every start fails so.
    pub fatal: bool,
}

/// How much work goes into choosing on a curve or surface.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most points that are screened; none if there is nothing to screen them for.
    pub surveyed: usize,
    /// The most points that are improved, and the rounds that each gets.
    pub climbs: usize,
    pub rounds: usize,
    /// Whether visits are cheap and smooth enough for difference quotients.
    pub gradients: bool,
    /// Nelder–Mead's reach in scaled units, its first step as a share of that, and its visits per
    /// free direction.
    pub reach: f64,
    pub step: f64,
    pub visits: usize,
    pub tracing: Tracing,
}

/// How finely curves are traced. Lengths are in scaled units.
#[derive(Clone, Copy)]
pub struct Tracing {
    /// The most calls of [`Surface::land`].
    pub landings: usize,
    /// The longest and the shortest step, and the most that the tangent may turn in one.
    pub longest: f64,
    pub shortest: f64,
    pub turn: f64,
    /// Two landings this close are one point.
    pub accuracy: f64,
    /// How often a bracket is narrowed to locate a point along a curve.
    pub narrowings: usize,
    /// How far short of a singular point a curve may be lost, as a share of its length.
    pub shortfall: f64,
}

pub trait Surface {
    /// Moves a point onto the designs; nothing if that fails, or the design there is not eligible.
    fn visit(&mut self, point: Vec<f64>) -> Option<Visit>;

    /// Moves a point onto a curve of roots, at right angles to `across`. Bounds and requirements are
    /// not looked at.
    fn land(&mut self, point: &[f64], across: &[f64]) -> Option<Station>;
}

/// A point of a curve of roots, in double precision.
#[derive(Clone)]
pub struct Station {
    pub point: Vec<f64>,
    /// Along the curve, on the side of `across`; of any length.
    pub tangent: Vec<f64>,
    pub eigenvalue: C64,
    /// It falls to zero where another mode joins these,
    pub isolation: f64,
    /// and this where a block breaks up.
    pub coupling: f64,
    pub is_at_near: bool,
    /// ±1, which changes where the curve crosses another, or seems to; 0 if it is not known.
    pub orientation: f64,
}

/// A design in double precision.
#[derive(Clone)]
pub struct Visit {
    pub point: Vec<f64>,
    pub eigenvalue: C64,
    pub figures: Figures,
    /// An orthonormal basis of the directions along the designs.
    pub tangents: Vec<Vec<f64>>,
}
