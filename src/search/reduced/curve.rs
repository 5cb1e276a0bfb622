//! One point of a curve of designs of a large family: Newton on the reduced equations, within a plane
//! of the coordinates.

use nalgebra::{DMatrix, DVector};

use super::located::ZERO;
use super::{Linear, Setting, conditions, widths};
use crate::family::large::{Follower, LargeError, Reduction};
use crate::numeric::C64;
use crate::search::solver::Tracing;

/// The most landings, by the rows that they hold up to.
const ALLOWANCES: [(usize, usize); 3] = [(500, 3000), (10_000, 600), (usize::MAX, 60)];
const MAX_STEPS: usize = 8;
/// A step this long, in scaled units, has left the curve that was meant.
const STRAYED: f64 = 0.25;
/// The coupling must be this many times the noise, as that of a design must.
const RESOLVED: f64 = 100.0;

pub(super) fn tracing(rows: usize) -> Tracing {
    let allowance = ALLOWANCES.into_iter().find(|&(most, _)| rows <= most);
    let landings = allowance.map_or(0, |(_, landings)| landings);
    let (longest, turn) = if landings > 1000 { (0.08, 0.16) } else { (0.3, 0.5) };
    Tracing {
        landings,
        longest,
        shortest: 1e-4,
        turn,
        accuracy: 1e-7,
        narrowings: 10,
        shortfall: 3e-2,
    }
}

pub(super) struct Landed {
    pub at: Linear,
    /// In scaled coordinates, and the move of the eigenvalue that goes with it.
    pub tangent: Vec<f64>,
    pub drift: C64,
    pub coupling: f64,
}

/// `start` is the follower's latest. Only the coordinates of `across` count.
pub(super) fn land(
    setting: &Setting,
    follower: &mut Follower,
    start: Reduction,
    across: &[f64],
) -> Result<Option<Landed>, LargeError> {
    let halves = DVector::from_vec(widths(&setting.problem.coordinates)) / 2.0;
    let (count, in_units) = (halves.len(), DMatrix::from_diagonal(&halves));
    let normal = DVector::from_column_slice(&across[..count]).normalize();
    let in_plane = &in_units * (DMatrix::identity(count, count) - &normal * normal.transpose());
    let (mut at, mut longest) = (Linear::new(setting, follower, start)?, STRAYED);
    for _ in 0..MAX_STEPS {
        let step = at.axes(&in_plane)?.step(count - 1);
        if at.level() <= 1.0 || !(0.0..longest).contains(&step.norm()) {
            break;
        }
        longest = step.norm() / 2.0;
        at = at.moved(setting, follower, &(&in_plane * step))?;
    }

    let fit = conditions::fit(&at.reduction.n, &at.partition)?;
    let defect = fit.distance.max(setting.detuning(&at.reduction)?.norm());
    let (coupling, axes) = (fit.gap.unwrap_or(f64::INFINITY), at.axes(&in_units)?);
    if defect > ZERO * at.noise || coupling < RESOLVED * at.noise || at.rank(&axes) + 1 < count {
        return Ok(None);
    }
    let along = axes.directions.column(count - 1);
    let tangent = along * along.dot(&normal).signum();
    let drift = at.drift(&(in_units * &tangent));
    Ok(Some(Landed { at, tangent: tangent.as_slice().to_vec(), drift, coupling }))
}
