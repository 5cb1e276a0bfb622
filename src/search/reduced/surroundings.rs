//! What surrounds a point at which the equations vanish to their noise.
//!
//! A small residual is not a root: (t² − 4/9)²⁰ is below any noise across a whole interval. Nor does
//! the Jacobian tell a curve of roots from a multiple one. So each direction is tried out.
//!
//! - If the equations grow as the Jacobian says, far above the noise, the root is simple that way.
//! - If that holds for as many directions as there are equations, the others are free, by the
//!   implicit function theorem.
//! - Otherwise the roots are followed along the remaining directions. They may go on: a set of roots.
//!   Or the equations rise out of the noise as a low power: a multiple root, known to that distance.
//!   Or they rise steeply, which an analytic function that vanished along the way could not do.

use nalgebra::{DMatrix, DVector};

use super::walk::{End, Walk};
use super::{Linear, Setting};
use crate::family::large::{Follower, LargeError};
use crate::search::Watch;

/// The equations are probed this many estimated errors away; or failing that, this many.
const PROBE_DISTANCES: [f64; 2] = [1000.0, 10.0];
/// They are linear if they differ from their prediction by less than this share of it.
const LINEAR: f64 = 0.25;
/// At a multiple root they grow by at most this factor at `FURTHER` times the distance at which they
/// left the noise. That admits multiplicities up to 4 or 5.
const STEEPEST: f64 = 2048.0;
const FURTHER: f64 = 4.0;
/// Any probe of the equations means something only while they are below this share of N.
const STILL_SMALL: f64 = 0.05;

pub struct Surroundings {
    /// For each direction that is not free, the move of the coordinates within which the root lies.
    pub errors: Vec<DVector<f64>>,
    /// The error of the eigenvalue that goes with them.
    pub eigenvalue_error: f64,
    /// As columns, moves of the coordinates along the set of roots.
    pub free: DMatrix<f64>,
    /// Whether the equations stay in the noise across a range that holds no such set.
    pub is_flat: bool,
}

impl Surroundings {
    pub fn of(
        setting: &Setting,
        follower: &mut Follower,
        at: &Linear,
        watch: Watch,
    ) -> Result<Self, LargeError> {
        let moves = at.moves(&[]);
        let mut found =
            Self { errors: Vec::new(), eigenvalue_error: 0.0, free: moves.clone(), is_flat: false };
        let mut untried = found.try_simple(setting, follower, at, &moves)?;
        if found.errors.len() < at.residual.len() {
            // Each round settles them all, or takes one away.
            while untried.ncols() > 0 && !found.is_flat {
                let rank = found.errors.len();
                let mut walk = Walk { setting, follower, origin: at, moves: &moves, rank, watch };
                match found.try_multiple(&mut walk, &untried)? {
                    Some(rest) => untried = rest,
                    None => break,
                }
            }
        }
        found.free = moves * untried;
        Ok(found)
    }

    /// The error of one coordinate.
    pub fn error_of(&self, k: usize) -> f64 {
        self.errors.iter().map(|error| error[k].abs()).sum()
    }

    /// Records the directions in which the root is simple, and returns the others, as orthonormal
    /// combinations of `moves`.
    fn try_simple(
        &mut self,
        setting: &Setting,
        follower: &mut Follower,
        at: &Linear,
        moves: &DMatrix<f64>,
    ) -> Result<DMatrix<f64>, LargeError> {
        let axes = at.axes(moves)?;
        let doubt = at.residual.norm() + at.noise / at.scale;
        let mut others = Vec::from_iter(at.rank(&axes)..moves.ncols());
        for k in 0..at.rank(&axes) {
            let error = moves * axes.directions.column(k) * (doubt / axes.values[k]);
            let mut misfit = |errors: f64| {
                let mut there = at.follow(follower, &error.scale(errors))?;
                if at.is_sensitive() {
                    (there, _) = follower.with_left(there)?;
                }
                setting.misfit(at, &there)
            };
            // Beyond a bound the family may have no value.
            let mut is_linear = |errors: f64| {
                let predicted = errors.abs() * doubt;
                if predicted * at.scale > STILL_SMALL * at.size() {
                    return false;
                }
                let found = misfit(errors).or_else(|_| misfit(-errors));
                found.is_ok_and(|found| (found - predicted).abs() < LINEAR * predicted)
            };
            // No square can match at both of two distances.
            if PROBE_DISTANCES.iter().any(|&errors| is_linear(errors) && is_linear(-2.0 * errors)) {
                self.eigenvalue_error += at.drift(&error).norm();
                self.errors.push(error);
            } else {
                others.push(k);
            }
        }
        Ok(axes.directions.select_columns(&others))
    }

    /// Follows the roots along a random mixture of the `untried` directions. None if they go on, so
    /// that all are free. Otherwise it records the one that stopped them, and returns the rest.
    fn try_multiple(
        &mut self,
        walk: &mut Walk,
        untried: &DMatrix<f64>,
    ) -> Result<Option<DMatrix<f64>>, LargeError> {
        let rng = &mut fastrand::Rng::with_seed(untried.ncols() as u64);
        let mixture = DVector::from_fn(untried.ncols(), |_, _| 0.5 + rng.f64());
        let mut direction = untried * mixture.normalize();
        if untried.ncols() > 1 {
            // One mixture may happen to lie along the roots; then its mirror image does not.
            let mirrored = &direction - untried.column(0) * (2.0 * mixture.normalize()[0]);
            let uphill =
                walk.uphill(&direction, untried).or_else(|| walk.uphill(&mirrored, untried));
            direction = uphill.unwrap_or(direction);
        }
        let (ahead, behind) = (walk.along(&direction), walk.along(&-&direction));
        let goes_on = |end: &End| end.wall.is_none();
        if goes_on(&ahead) && goes_on(&behind) && ahead.distance + behind.distance > 0.0 {
            self.is_flat = walk.watch.stop().is_some();
            return Ok(None);
        }
        let (sign, end) =
            if ahead.distance >= behind.distance { (1.0, ahead) } else { (-1.0, behind) };
        let way = direction * (sign * end.distance);
        self.errors.push(walk.moves * &way);
        let further =
            end.wall.as_ref().and_then(|_| walk.corrected(walk.origin, &way.scale(FURTHER)));
        let (Some(wall), Some((further, _))) = (end.wall, further) else {
            self.is_flat = true;
            return Ok(None);
        };
        self.is_flat = further.imbalance() > STEEPEST * wall.imbalance()
            || further.imbalance() > STILL_SMALL * walk.origin.size();
        self.eigenvalue_error +=
            (wall.reduction.eigenvalue - walk.origin.reduction.eigenvalue).norm();
        // Beside a multiple root the Jacobian shows which direction it is multiple in.
        let beside = further.axes(&(walk.moves * untried))?;
        Ok(Some(untried * beside.directions.remove_column(0)))
    }
}
