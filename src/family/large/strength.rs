//! The modes' share of H in the family's own units, from balanced vectors with settled tails.

use std::f64::consts::LOG10_2;

use super::{LargeError, Reduction};
use crate::jordan::chain::ChainError;
use crate::jordan::chain::restore::{Restored, similar};
use crate::numeric::linalg::{self, balance};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix};

/// A sum of entries of the modes is zero below this share of its terms. Undoing the balance could
/// magnify what rounding leaves of it above every true entry.
const CANCELLED: f64 = 1e-9;

impl Reduction {
    /// Keeps the entries of vectors that belong to T itself, if the pencil stands for one. A grid's are
    /// those of the whole cell, whatever its mirrors.
    pub fn own_part(&self, mut vectors: Block) -> Block {
        if let Some(solved) = &self.solved {
            vectors.iter_mut().for_each(|vector| vector.truncate(solved.unknowns()));
            return vectors;
        }
        vectors.into_iter().map(|vector| self.family.own_part(vector)).collect()
    }

    /// (L M)† C in the family's units, or for a T(λ) L† C; but for a factor, whose exponent is given.
    /// A dispersive grid keeps its M, which is then −dT/dz, so that its strength is that of any grid.
    fn restored_rows(&self, left: &Block, weights: &CMatrix) -> (Block, i32) {
        let is_lifted = self.family.lift().is_some() && self.family.grid().is_none();
        let scaling = &self.problem.scaling;
        let vectors = self.own_part(if is_lifted { left.clone() } else { self.weighted(left) });
        let mut rows = self.combine(&vectors, weights);
        let exponent = if is_lifted {
            scaling.undo_equations(&mut rows)
        } else {
            scaling.undo(Side::Left, &mut rows)
        };
        (rows, exponent)
    }

    /// log₁₀ ‖U K L M‖₂, for a K that has this rank but for its error. A T(λ) has no M there.
    pub fn log10_norm(&self, left: &Block, k: &CMatrix, rank: usize) -> Result<f64, LargeError> {
        let mut svd = linalg::svd(k)?;
        for (mut column, &value) in svd.v.column_iter_mut().zip(&svd.values) {
            column.scale_mut(value);
        }
        let scaling = &self.problem.scaling;
        let mut columns =
            self.own_part(self.combine(&self.subspace.basis, &svd.u.columns(0, rank).into_owned()));
        let exponent = scaling.undo(Side::Right, &mut columns);
        let triangle = block::orthonormalise(&mut columns);
        let weights = svd.v.columns(0, rank) * triangle.adjoint();
        let (mut rows, further) = self.restored_rows(left, &weights);
        let exponent = exponent + further;
        let unit = rows.iter().map(|row| block::norm(row)).fold(f64::MIN_POSITIVE, f64::max);
        rows.iter_mut().for_each(|row| block::scale(row, unit.recip()));
        let square = linalg::norm2(&block::inner(&rows, &rows))?;
        Ok(square.log10() / 2.0 + unit.log10() + f64::from(exponent) * LOG10_2)
    }

    /// The modes on an orthonormal basis in the family's own units.
    pub fn restored(&self) -> Result<Restored, LargeError> {
        Ok(Restored::new(&self.problem, &self.subspace)?)
    }

    /// A matrix on the balanced modes, on the restored ones.
    pub fn convert(&self, restored: &Restored, matrix: &CMatrix) -> Result<CMatrix, LargeError> {
        let unresolved = ChainError::Unresolved { near: self.eigenvalue };
        Ok(similar(&restored.triangle, matrix).ok_or(unresolved)?)
    }

    /// The rows that make the spectral projector with the restored basis.
    pub fn restored_left(&self, restored: &Restored, left: &Block) -> CMatrix {
        let (rows, exponent) = self.restored_rows(left, &restored.triangle.adjoint());
        let exponent = restored.exponent + exponent;
        block::to_matrix(&rows).adjoint().map(|z| balance::times_power(z, exponent))
    }

    /// X C, without the entries that only rounding keeps from zero.
    fn combine(&self, vectors: &Block, weights: &CMatrix) -> Block {
        let mut sums = block::product(vectors, weights);
        if self.problem.scaling.is_identity() {
            return sums;
        }
        for (sum, weights) in sums.iter_mut().zip(weights.column_iter()) {
            let floor = CANCELLED * weights.camax();
            for (site, entry) in sum.iter_mut().enumerate() {
                let terms: f64 = vectors.iter().map(|vector| vector[site].l1_norm()).sum();
                if entry.l1_norm() < floor * terms {
                    *entry = C64::ZERO;
                }
            }
        }
        sums
    }
}
