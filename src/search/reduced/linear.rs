//! The equations at one point, linearised by the adjoint method.

use nalgebra::{DMatrix, DVector};

use super::{Setting, conditions, widths};
use crate::family::large::{Follower, LargeError, Reduction, first_order};
use crate::jordan::Partition;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// Singular values of the Jacobian below this share of the largest are errors in the derivatives.
const RANK_TOLERANCE: f64 = 1e-7;
/// A step also ignores those below this many times what the noise of N does to them.
const BLUR: f64 = 5.0;
/// A coordinate's length is at most what changes N by this many times its size, or the gap.
const LONGEST_CHANGE: f64 = 100.0;
/// Modes are sensitive when their noise is above this share of the size of N.
const SENSITIVE: f64 = 1e-10;

pub struct Linear {
    pub reduction: Reduction,
    pub left: Block,
    /// The blocks that the equations ask for.
    pub partition: Partition,
    /// The derivative of the reduced H by each coordinate.
    pub slopes: Vec<CMatrix>,
    /// The size of N, which the equations are relative to.
    pub scale: f64,
    /// How well N is known, in the units of H.
    pub noise: f64,
    /// The unit of a move along each coordinate: half the distance between its bounds, or less if
    /// they are so wide that it would drown the others.
    pub(super) lengths: Vec<f64>,
    /// Real and imaginary parts in turn.
    pub(super) residual: DVector<f64>,
    jacobian: DMatrix<f64>,
}

/// The singular value decomposition of the Jacobian on some moves.
pub(super) struct Axes {
    /// In falling order.
    pub values: Vec<f64>,
    /// As columns, orthonormal combinations of those moves; those beyond `values` change nothing.
    pub directions: DMatrix<f64>,
    /// The part of the residual that each of them acts on.
    parts: Vec<f64>,
}

impl Axes {
    /// The least-squares step of least length along the first `rank` axes.
    pub fn step(&self, rank: usize) -> DVector<f64> {
        let mut step = DVector::zeros(self.directions.nrows());
        for (k, &value) in self.values.iter().enumerate().take(rank) {
            if value > 0.0 {
                step -= self.directions.column(k) * (self.parts[k] / value);
            }
        }
        step
    }

    /// The norm of what that step removes from the residual.
    pub fn removable(&self, rank: usize) -> f64 {
        self.parts.iter().take(rank).fold(0.0, |sum, part| sum.hypot(*part))
    }
}

impl Setting<'_> {
    /// How far the eigenvalue is from the one that the target demands; zero if it demands none.
    pub(super) fn detuning(&self, reduction: &Reduction) -> Result<C64, LargeError> {
        match &self.pinned {
            Some(pinned) => Ok(reduction.eigenvalue - pinned.values(&reduction.point)?[0]),
            None => Ok(C64::ZERO),
        }
    }

    /// The norm of the equations of `here` at another reduction, on the scale of `here`.
    pub(super) fn misfit(&self, here: &Linear, there: &Reduction) -> Result<f64, LargeError> {
        let (values, _) =
            conditions::equations(&there.n.unscale(here.scale), &[], &here.partition)?;
        Ok(block::norm(&values).hypot(self.detuning(there)?.norm() / here.scale))
    }
}

impl Linear {
    /// The equations for the problem's target. `reduction` must be the follower's latest.
    pub fn new(
        setting: &Setting,
        follower: &mut Follower,
        reduction: Reduction,
    ) -> Result<Self, LargeError> {
        Self::towards(&setting.problem.target.partition, setting, follower, reduction)
    }

    /// The equations for any blocks of the same modes.
    pub fn towards(
        partition: &Partition,
        setting: &Setting,
        follower: &mut Follower,
        reduction: Reduction,
    ) -> Result<Self, LargeError> {
        let (reduction, left) = follower.with_left(reduction)?;
        let slopes = reduction.slopes(&left)?;
        let size = block::norm(reduction.n.as_slice());
        let longest_change = LONGEST_CHANGE * reduction.gap().unwrap_or(f64::INFINITY).max(size);
        let (mut noise, mut lengths) = (reduction.noise(&left), Vec::new());
        for (k, width) in widths(&setting.problem.coordinates).into_iter().enumerate() {
            let (speed, half) = (block::norm(slopes[k].as_slice()), width / 2.0);
            // The coordinates are doubles too, and formulas add them to numbers of about 1.
            noise += f64::EPSILON * speed * (reduction.point[k].abs() + half.min(1.0));
            let drowns = speed * half > longest_change && longest_change > 0.0;
            lengths.push(if drowns { longest_change / speed } else { half });
        }
        let scale = size.max(noise).max(f64::MIN_POSITIVE);
        let (values, jacobian) = equations(setting, partition, &reduction, &slopes, scale)?;
        let part = |z: C64, row: usize| [z.re, z.im][row % 2];
        let residual = DVector::from_fn(2 * values.len(), |r, _| part(values[r / 2], r));
        let jacobian =
            DMatrix::from_fn(residual.len(), slopes.len(), |r, c| part(jacobian[(r / 2, c)], r));
        let partition = partition.clone();
        Ok(Self { reduction, left, partition, slopes, scale, noise, lengths, residual, jacobian })
    }

    /// The same equations on the same modes, at a point `by` further on.
    pub(super) fn moved(
        &self,
        setting: &Setting,
        follower: &mut Follower,
        by: &DVector<f64>,
    ) -> Result<Self, LargeError> {
        let there = self.follow(follower, by)?;
        Self::towards(&self.partition, setting, follower, there)
    }

    pub(super) fn follow(
        &self,
        follower: &mut Follower,
        by: &DVector<f64>,
    ) -> Result<Reduction, LargeError> {
        let point = DVector::from_column_slice(&self.reduction.point) + by;
        follower.follow(&self.reduction, point.as_slice(), self.drift(by))
    }

    /// The change of the reduced H for a move of the coordinates, to first order.
    fn change(&self, by: &DVector<f64>) -> CMatrix {
        first_order(self.reduction.n.nrows(), &self.slopes, by.as_slice())
    }

    /// The same for the mean eigenvalue,
    pub(super) fn drift(&self, by: &DVector<f64>) -> C64 {
        self.change(by).trace() / self.partition.multiplicity() as f64
    }

    /// and the norm of the change of N.
    pub(super) fn distortion(&self, by: &DVector<f64>) -> f64 {
        let mut change = self.change(by);
        change.set_diagonal(&change.diagonal().add_scalar(-self.drift(by)));
        block::norm(change.as_slice())
    }

    /// The change of the reduced H along the coordinate that changes it most, over its length.
    fn speed(&self) -> f64 {
        let along = self.slopes.iter().zip(&self.lengths);
        along.map(|(slope, length)| block::norm(slope.as_slice()) * length).fold(0.0, f64::max)
    }

    /// What N is large or small beside. At a plain crossing N itself vanishes.
    pub(super) fn size(&self) -> f64 {
        if self.partition.order() > 1 {
            return self.scale;
        }
        let gap = self.reduction.gap().unwrap_or(0.0);
        self.speed().max(self.reduction.eigenvalue.norm()).max(gap).max(f64::MIN_POSITIVE)
    }

    /// The norm of the equations, in the units of H.
    pub(super) fn imbalance(&self) -> f64 {
        self.residual.norm() * self.scale
    }

    /// Whether a neighbouring N is too rough to compare before it is corrected from the left.
    pub(super) fn is_sensitive(&self) -> bool {
        self.noise > SENSITIVE * self.size()
    }

    /// The imbalance over the noise.
    pub(super) fn level(&self) -> f64 {
        self.imbalance() / self.noise.max(f64::MIN_POSITIVE)
    }

    /// As columns, a move of one length along each coordinate that has a range and is not `held`.
    pub(super) fn moves(&self, held: &[usize]) -> DMatrix<f64> {
        let all = 0..self.lengths.len();
        let movable: Vec<_> = all.filter(|k| self.lengths[*k] > 0.0 && !held.contains(k)).collect();
        DMatrix::from_diagonal(&self.lengths.clone().into()).select_columns(&movable)
    }

    pub(super) fn axes(&self, moves: &DMatrix<f64>) -> Result<Axes, LinalgError> {
        if moves.ncols() == 0 {
            let directions = DMatrix::zeros(0, 0);
            return Ok(Axes { values: Vec::new(), directions, parts: Vec::new() });
        }
        let (u, values, directions) = linalg::real_svd(&(&self.jacobian * moves))?;
        let parts = (0..values.len()).map(|k| u.column(k).dot(&self.residual)).collect();
        Ok(Axes { values, directions, parts })
    }

    /// How many of the axes stand above the errors of the derivatives.
    pub(super) fn rank(&self, axes: &Axes) -> usize {
        // A parameter that only shifts all modes alike leaves nothing but rounding here.
        let least = RANK_TOLERANCE.sqrt() * self.speed() / self.scale;
        let floor = RANK_TOLERANCE * axes.values.iter().copied().fold(least, f64::max);
        axes.values.partition_point(|&value| value > floor)
    }

    /// How many of them a step uses. They must stand above what the noise of N does to them.
    pub(super) fn step_rank(&self, axes: &Axes) -> usize {
        // The equations of a plain crossing are N itself, whose Jacobian does not involve N.
        let blur = if self.partition.order() > 1 { BLUR * self.noise / self.scale } else { 0.0 };
        let floor = blur * (self.speed() / self.scale);
        let above_noise = axes.values.partition_point(|&value| value > floor);
        let (rank, residual) = (self.rank(axes).min(above_noise), self.residual.norm());
        // Close to a multiple root, what is left lies along an axis that is fading out.
        let is_fading = residual < RANK_TOLERANCE && axes.removable(rank) < residual / 2.0;
        if is_fading && self.level() > 1.0 { above_noise } else { rank }
    }

    /// N, or zero where it has been found to be nothing but noise.
    pub fn settled(&self) -> CMatrix {
        self.reduction.n.scale(f64::from(self.partition.order() > 1))
    }
}

/// The conditions on N over `scale`, then any on the eigenvalue; and their derivatives.
fn equations(
    setting: &Setting,
    partition: &Partition,
    reduction: &Reduction,
    slopes: &[CMatrix],
    scale: f64,
) -> Result<(Vec<C64>, CMatrix), LargeError> {
    let slopes: Vec<CMatrix> = slopes.iter().map(|slope| slope.unscale(scale)).collect();
    let (mut values, mut jacobian) =
        conditions::equations(&reduction.n.unscale(scale), &slopes, partition)?;
    if let Some(pinned) = &setting.pinned {
        let row = values.len();
        jacobian = jacobian.insert_row(row, C64::ZERO);
        for (k, demanded) in pinned.slopes(&reduction.point)?.iter().enumerate() {
            jacobian[(row, k)] = slopes[k].trace() / setting.modes() as f64 - demanded[0] / scale;
        }
        values.push(setting.detuning(reduction)? / scale);
    }
    Ok((values, jacobian))
}
