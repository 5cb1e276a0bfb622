//! The equations at one point, linearised by the adjoint method.

use nalgebra::{DMatrix, DVector};

use super::{Setting, conditions, widths};
use crate::family::large::{Follower, LargeError, Reduction};
use crate::numeric::sparse::Block;
use crate::numeric::{C64, CMatrix, linalg};

/// Singular values of the Jacobian below this share of the largest are errors in the derivatives.
const RANK_TOLERANCE: f64 = 1e-7;
/// A step also ignores those below this many times what the noise of N does to them.
const BLUR: f64 = 5.0;

pub struct Linear {
    pub reduction: Reduction,
    pub left: Block,
    /// The derivatives of the reduced H along the coordinates of the box.
    pub slopes: Vec<CMatrix>,
    /// The size of N, which the equations are relative to.
    pub scale: f64,
    /// How well N is known, in the units of H.
    pub noise: f64,
    /// The relative error that the noise of N leaves in the Jacobian.
    pub(super) blur: f64,
    /// Real and imaginary parts in turn.
    pub(super) residual: DVector<f64>,
    pub(super) jacobian: DMatrix<f64>,
}

/// The least-squares solution of least length, and what it tells of the Jacobian.
pub(super) struct Solution {
    pub step: DVector<f64>,
    /// The smallest singular value that counted; infinite if none did.
    pub weakest: f64,
    /// An orthonormal basis of the directions that change nothing, as columns.
    pub free: DMatrix<f64>,
}

impl Setting<'_> {
    /// How far the eigenvalue is from the one that the target demands.
    pub(super) fn detuning(&self, reduction: &Reduction) -> Option<Result<C64, LargeError>> {
        let demanded = self.pinned.as_ref()?.values(&reduction.point);
        Some(demanded.map(|demanded| reduction.eigenvalue - demanded[0]))
    }

    /// The norm of the equations, relative to a given size of N.
    pub(super) fn misfit(&self, reduction: &Reduction, scale: f64) -> Option<f64> {
        let target = &self.problem.target.partition;
        let values = conditions::equations(&reduction.n.unscale(scale), &[], target)?.0;
        let detuning = self.detuning(reduction).transpose().ok()?.unwrap_or_default();
        Some(values.iter().fold(detuning.norm() / scale, |norm, z| norm.hypot(z.norm())))
    }
}

impl Linear {
    /// `reduction` must be the follower's latest.
    pub fn new(
        setting: &Setting,
        follower: &mut Follower,
        reduction: Reduction,
    ) -> Result<Self, LargeError> {
        let halves: Vec<f64> =
            widths(&setting.problem.coordinates).iter().map(|w| w / 2.0).collect();
        let left = follower.left(&reduction)?;
        let slopes = reduction.slopes(&left)?;
        // The coordinates are doubles too.
        let sizes = reduction.point.iter().zip(&halves).map(|(x, half)| x.abs() + half);
        let rounding = slopes.iter().zip(sizes).map(|(slope, size)| slope.norm() * size);
        let noise = reduction.noise(&left) + f64::EPSILON * rounding.sum::<f64>();
        let slopes: Vec<_> = slopes.iter().zip(&halves).map(|(s, &half)| s.scale(half)).collect();
        let scale = reduction.n.norm().max(noise).max(f64::MIN_POSITIVE);
        let scaled: Vec<_> = slopes.iter().map(|slope| slope.unscale(scale)).collect();
        let target = &setting.problem.target.partition;
        let (mut values, mut jacobian) =
            conditions::equations(&reduction.n.unscale(scale), &scaled, target)
                .ok_or(LargeError::Undefined)?;
        if let (Some(pinned), Some(detuning)) = (&setting.pinned, setting.detuning(&reduction)) {
            jacobian = jacobian.insert_row(values.len(), C64::ZERO);
            for (k, demanded) in pinned.slopes(&reduction.point)?.iter().enumerate() {
                let drift = scaled[k].trace() / setting.modes() as f64;
                jacobian[(values.len(), k)] = drift - demanded[0] * halves[k] / scale;
            }
            values.push(detuning? / scale);
        }
        let part = |z: C64, row: usize| [z.re, z.im][row % 2];
        let residual = DVector::from_fn(2 * values.len(), |r, _| part(values[r / 2], r));
        let jacobian =
            DMatrix::from_fn(residual.len(), slopes.len(), |r, c| part(jacobian[(r / 2, c)], r));
        // The equations of a plain crossing are N itself, whose Jacobian does not involve N.
        let blur = if target.order() > 1 { BLUR * noise / scale } else { 0.0 };
        Ok(Self { reduction, left, slopes, scale, noise, blur, residual, jacobian })
    }

    /// The Gauss–Newton step that leaves the `held` coordinates alone. It ignores singular values
    /// up to `blur`, relative to the fastest change of N.
    pub(super) fn solve(&self, held: &[bool], blur: f64) -> Result<Solution, LargeError> {
        let count = held.len();
        let (step, free) = (DVector::zeros(count), DMatrix::identity(count, count));
        let mut solution = Solution { step, weakest: f64::INFINITY, free };
        if count == 0 {
            return Ok(solution);
        }
        let entry = |r, c: usize| C64::from(if held[c] { 0.0 } else { self.jacobian[(r, c)] });
        let jacobian = CMatrix::from_fn(self.residual.len(), count, entry);
        let svd = linalg::svd(&jacobian).or(Err(LargeError::Undefined))?;
        // A parameter that only shifts all modes alike leaves nothing but rounding here.
        let reach = self.slopes.iter().fold(0.0, |most: f64, s| most.max(s.norm())) / self.scale;
        let floor = RANK_TOLERANCE * svd.values[0].max(RANK_TOLERANCE.sqrt() * reach);
        let floor = floor.max(blur * reach);
        let rank = svd.values.partition_point(|&value| value > floor);
        let (residual, mut projector) =
            (self.residual.map(C64::from), solution.free.map(C64::from));
        for (k, &value) in svd.values[..rank].iter().enumerate() {
            let v = svd.v.column(k);
            solution.step -= (v * (svd.u.column(k).dotc(&residual) / value)).map(|z| z.re);
            projector -= v * v.adjoint();
            solution.weakest = value;
        }
        // The singular vectors are complex, but the projector onto the null space is real.
        let basis = projector.map(|z| z.re).col_piv_qr().q();
        solution.free = basis.columns(0, count - rank).into_owned();
        Ok(solution)
    }
}
