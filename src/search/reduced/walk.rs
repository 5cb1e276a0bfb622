//! Follows the roots of the equations away from a point, by pseudo-arclength continuation.
//!
//! The walk ignores the bounds: what kind of root a point is does not depend on them.

use nalgebra::{DMatrix, DVector};

use super::{Linear, Setting};
use crate::family::large::Follower;
use crate::search::Watch;

/// A point is still a root up to this many times the noise.
const ROOT: f64 = 100.0;
/// A residual that no correction lowers is a wall up to this many times the noise. A larger one may
/// come from a stride that was too long, a corner of the family, or other modes.
const WALL: f64 = 1e4;
/// The first stride changes N by this share of its size, and is at most this share of a length.
const FIRST_STRIDE: f64 = 1e-2;
/// A stride grows by this after two that succeeded, and shrinks by this after one that failed.
const GROWTH: f64 = 4.0;
/// The walk ends this many times as far away as the coordinates and their lengths are large,
const REACH: f64 = 10.0;
/// or when the cosine between its direction and the first one falls to this.
const TURNED: f64 = 0.5;
/// A correction above this share of a first stride is more than the curvature of a set of roots.
const SIDEWAYS: f64 = 0.05;
const MAX_STRIDES: usize = 60;
const MAX_FAILURES: usize = 16;
/// Corrections converge only linearly onto a set of multiple roots.
const MAX_CORRECTIONS: usize = 60;

/// Directions and distances are in units of `moves`.
pub struct Walk<'a> {
    pub setting: &'a Setting<'a>,
    pub follower: &'a mut Follower,
    pub origin: &'a Linear,
    pub moves: &'a DMatrix<f64>,
    /// How many directions a correction may use.
    pub rank: usize,
    pub watch: Watch<'a>,
}

pub struct End {
    pub distance: f64,
    /// Where the equations rose out of the noise, if that ended the walk.
    pub wall: Option<Linear>,
}

impl Walk<'_> {
    /// Goes as far as there are roots, starting along a unit vector.
    pub fn along(&mut self, first_direction: &DVector<f64>) -> End {
        let origin = self.origin;
        let (mut stride, reach) = (self.first_stride(first_direction), self.reach());
        let (mut here, mut direction) = (None, first_direction.clone());
        let (mut distance, mut failures, mut just_failed) = (0.0, 0, false);
        for _ in 0..MAX_STRIDES {
            let is_far = distance > reach || direction.dot(first_direction) < TURNED;
            if is_far || failures == MAX_FAILURES || self.watch.stop().is_some() {
                break;
            }
            match self.corrected(here.as_ref().unwrap_or(origin), &direction.scale(stride)) {
                Some((there, way)) if there.level() <= ROOT => {
                    distance += way.norm();
                    (here, direction) = (Some(there), way.normalize());
                    stride *= if just_failed { 1.0 } else { GROWTH };
                    just_failed = false;
                }
                Some((there, way)) if there.level() <= WALL => {
                    return End { distance: distance + way.norm(), wall: Some(there) };
                }
                _ => (stride, failures, just_failed) = (stride / GROWTH, failures + 1, true),
            }
        }
        End { distance, wall: None }
    }

    /// If a stride only reaches a root by a correction among the `untried` directions, not all of
    /// these are free. This is then the one along which the equations grow.
    pub fn uphill(
        &mut self,
        direction: &DVector<f64>,
        untried: &DMatrix<f64>,
    ) -> Option<DVector<f64>> {
        let stride = direction.scale(self.first_stride(direction));
        let (_, way) = self.corrected(self.origin, &stride)?;
        if untried.tr_mul(&(way - &stride)).norm() < SIDEWAYS * stride.norm() {
            return None;
        }
        let beside = self.origin.moved(self.setting, self.follower, &(self.moves * stride)).ok()?;
        Some(untried * beside.axes(&(self.moves * untried)).ok()?.directions.column(0))
    }

    fn first_stride(&self, direction: &DVector<f64>) -> f64 {
        let speed = self.origin.distortion(&(self.moves * direction)) / self.origin.size();
        FIRST_STRIDE / speed.max(1.0)
    }

    fn reach(&self) -> f64 {
        let coordinates = self.origin.reduction.point.iter().zip(&self.origin.lengths);
        let movable = coordinates.filter(|(_, length)| **length > 0.0);
        REACH * movable.map(|(x, length)| x.abs() / length).fold(1.0, f64::max)
    }

    /// Takes a stride, then corrects across it for as long as that helps. It returns where that ends
    /// and the way there; None if the modes are lost.
    pub fn corrected(
        &mut self,
        from: &Linear,
        stride: &DVector<f64>,
    ) -> Option<(Linear, DVector<f64>)> {
        let along = stride.normalize();
        let across = self.moves - self.moves * &along * along.transpose();
        let mut here = from.moved(self.setting, self.follower, &(self.moves * stride)).ok()?;
        let mut way = stride.clone();
        for _ in 0..MAX_CORRECTIONS {
            if here.level() <= ROOT || self.watch.stop().is_some() {
                break;
            }
            let axes = here.axes(&across).ok()?;
            // One equation can hold several directions, as g² + h² does.
            let rank = self.rank.min(here.step_rank(&axes).max(1));
            let step = axes.step(rank);
            let is_futile = axes.removable(rank) < here.residual.norm() / 2.0;
            if is_futile || step.norm() > stride.norm() {
                break;
            }
            let there = here.moved(self.setting, self.follower, &(&across * &step)).ok()?;
            if there.imbalance() > here.imbalance() && there.level() > ROOT {
                break;
            }
            (here, way) = (there, way + step);
        }
        Some((here, way))
    }
}
