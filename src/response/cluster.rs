//! The invariant subspace of the coalescing modes, found without their eigenvalues.
//!
//! The staircase reduction gives a first basis, and Newton's iteration on the Riccati equation
//! refines it. Both Sylvester equations that arise have a nearly nilpotent side, so their Neumann
//! series end after about as many terms as the order.

use super::ResponseError;
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix, linalg};

const NEWTON_STEPS: usize = 8;
/// The coupling out of the subspace, relative to ‖N‖, that counts as rounding.
const INVARIANT: f64 = 2e-15;
/// The coupling out of the subspace, relative to ‖N‖, beyond which it is not invariant.
const NOT_INVARIANT: f64 = 1e-9;
/// Terms of a Neumann series beyond the order; they matter only away from the exceptional point.
const EXTRA_TERMS: usize = 200;

/// N/scale split into the coalescing modes and the rest. The spectral projector is `right·left`.
#[derive(Clone, Debug)]
pub struct Cluster {
    /// A power of two near the largest entry of N, which keeps high powers within range.
    pub scale: f64,
    /// An orthonormal basis of the right invariant subspace, as columns.
    pub right: CMatrix,
    /// The left invariant subspace, as rows, with `left·right` = 1.
    pub left: CMatrix,
    /// `left·N·right`/scale.
    pub nilpotent: CMatrix,
    /// A matrix whose eigenvalues are the other eigenvalues of N/scale.
    pub rest: CMatrix,
    /// The projector's norm over the distance to the other modes: how much it magnifies rounding.
    pub condition: f64,
}

impl Cluster {
    pub fn new(n: &CMatrix, partition: &Partition) -> Result<Self, ResponseError> {
        let (size, m) = (n.nrows(), partition.multiplicity());
        if m == 0 || m > size {
            return Err(ResponseError::Partition { multiplicity: m, size });
        }
        let largest = n.iter().fold(0.0, |most: f64, z| most.max(z.l1_norm()));
        let scale = if largest.is_normal() { largest.log2().round().exp2() } else { 1.0 };
        let n = n.unscale(scale);
        if m == size {
            let (right, left) = (CMatrix::identity(m, m), CMatrix::identity(m, m));
            return Ok(Self {
                scale,
                right,
                left,
                nilpotent: n,
                rest: CMatrix::zeros(0, 0),
                condition: 1.0,
            });
        }

        let mut basis = staircase(&n, partition)?;
        let mut blocks = Blocks::new(&n, &basis, m)?;
        for _ in 0..NEWTON_STEPS {
            if blocks.leak.norm() <= INVARIANT * n.norm() {
                break;
            }
            let step = neumann(-&blocks.rest_inverse * &blocks.leak, m, |term| {
                &blocks.rest_inverse * term * &blocks.nilpotent
            })?;
            let mut tilt = CMatrix::identity(size, size);
            tilt.view_mut((m, 0), step.shape()).copy_from(&step);
            basis *= tilt.qr().q();
            blocks = Blocks::new(&n, &basis, m)?;
        }
        if blocks.leak.norm() > NOT_INVARIANT * n.norm() {
            return Err(ResponseError::NotSeparated);
        }
        let oblique = neumann(-&blocks.feed * &blocks.rest_inverse, m, |term| {
            &blocks.nilpotent * term * &blocks.rest_inverse
        })?;
        let right = basis.columns(0, m).into_owned();
        let left = right.adjoint() + oblique * basis.columns(m, size - m).adjoint();
        let condition = left.norm() * blocks.rest_inverse.norm();
        Ok(Self { scale, right, left, nilpotent: blocks.nilpotent, rest: blocks.rest, condition })
    }

    /// `nilpotent`ᵏ·`left`; with `right` before it, this is (N/scale)ᵏ P.
    pub fn power(&self, k: usize) -> CMatrix {
        // A chain is mostly zeros, and the optimiser calls this at every step.
        let m = self.nilpotent.nrows();
        let entries = self.nilpotent.iter().enumerate().filter(|(_, z)| **z != C64::ZERO);
        let entries: Vec<_> = entries.map(|(at, &z)| (at % m, at / m, z)).collect();
        let (mut power, mut next) = (self.left.clone(), self.left.clone());
        for _ in 0..k {
            next.as_mut_slice().fill(C64::ZERO);
            for (to, from) in next.as_mut_slice().chunks_mut(m).zip(power.as_slice().chunks(m)) {
                entries.iter().for_each(|&(row, column, z)| to[row] += z * from[column]);
            }
            std::mem::swap(&mut power, &mut next);
        }
        power
    }
}

/// N in a unitary basis, as [[nilpotent, feed], [leak, rest]].
struct Blocks {
    nilpotent: CMatrix,
    feed: CMatrix,
    leak: CMatrix,
    rest: CMatrix,
    rest_inverse: CMatrix,
}

impl Blocks {
    fn new(n: &CMatrix, basis: &CMatrix, m: usize) -> Result<Self, ResponseError> {
        let (t, others) = (basis.adjoint() * n * basis, n.nrows() - m);
        let part = |start, shape| t.view(start, shape).into_owned();
        let rest = part((m, m), (others, others));
        Ok(Self {
            nilpotent: part((0, 0), (m, m)),
            feed: part((0, m), (m, others)),
            leak: part((m, 0), (others, m)),
            rest_inverse: rest.clone().lu().try_inverse().ok_or(ResponseError::NotSeparated)?,
            rest,
        })
    }
}

/// A unitary matrix whose first columns span ker N, ker N², … in turn.
pub(super) fn staircase(n: &CMatrix, partition: &Partition) -> Result<CMatrix, ResponseError> {
    let size = n.nrows();
    let (mut basis, mut found) = (CMatrix::identity(size, size), 0);
    for nullity in partition.weyr() {
        let open = basis.columns(found, size - found).into_owned();
        let v = linalg::svd(&(open.adjoint() * n * &open))?.v;
        let smallest_first =
            CMatrix::from_fn(v.nrows(), v.ncols(), |r, c| v[(r, v.ncols() - 1 - c)]);
        basis.columns_mut(found, size - found).copy_from(&(open * smallest_first));
        found += nullity;
    }
    Ok(basis)
}

/// first + next(first) + next(next(first)) + …, for a map that is nilpotent to rounding.
fn neumann(
    first: CMatrix,
    order: usize,
    next: impl Fn(&CMatrix) -> CMatrix,
) -> Result<CMatrix, ResponseError> {
    let (mut sum, mut term) = (first.clone(), first);
    for _ in 0..order + EXTRA_TERMS {
        term = next(&term);
        sum += &term;
        if term.norm() <= f64::EPSILON * sum.norm() && sum.iter().all(|z: &C64| z.is_finite()) {
            return Ok(sum);
        }
    }
    Err(ResponseError::NotSeparated)
}
