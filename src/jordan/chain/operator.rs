//! Matrices that are known only by their products.

use super::ChainError;
use crate::numeric::C64;
use crate::numeric::sparse::{IncompleteLu, Side, SparseMatrix};

/// A square matrix that can multiply a vector.
pub trait Operator {
    /// The number of rows, which is that of columns.
    fn size(&self) -> usize;

    /// Sets y = A x. Both have length [`size`](Self::size), and y arrives zeroed.
    fn apply(&self, x: &[C64], y: &mut [C64]);

    /// Sets y = A† x and returns true. Only the Newton step needs it; the default returns false.
    fn apply_adjoint(&self, _x: &[C64], _y: &mut [C64]) -> bool {
        false
    }
}

impl Operator for SparseMatrix {
    fn size(&self) -> usize {
        self.size()
    }

    fn apply(&self, x: &[C64], y: &mut [C64]) {
        self.multiply(Side::Right, x, y);
    }

    fn apply_adjoint(&self, x: &[C64], y: &mut [C64]) -> bool {
        self.multiply(Side::Left, x, y);
        true
    }
}

impl Operator for IncompleteLu {
    fn size(&self) -> usize {
        self.size()
    }

    fn apply(&self, x: &[C64], y: &mut [C64]) {
        y.copy_from_slice(x);
        self.solve(Side::Right, y);
    }

    fn apply_adjoint(&self, x: &[C64], y: &mut [C64]) -> bool {
        y.copy_from_slice(x);
        self.solve(Side::Left, y);
        true
    }
}

/// A x.
pub(super) fn product<T: Operator + ?Sized>(operator: &T, x: &[C64]) -> Vec<C64> {
    let mut y = vec![C64::ZERO; x.len()];
    operator.apply(x, &mut y);
    y
}

/// A x or A† x; None if the operator has no adjoint.
pub(super) fn times<T: Operator + ?Sized>(operator: &T, side: Side, x: &[C64]) -> Option<Vec<C64>> {
    let mut y = vec![C64::ZERO; x.len()];
    match side {
        Side::Right => operator.apply(x, &mut y),
        Side::Left if operator.apply_adjoint(x, &mut y) => {}
        Side::Left => return None,
    }
    Some(y)
}

pub(super) fn check_sizes<'a, T: Operator + ?Sized + 'a>(
    expected: usize,
    what: &'static str,
    operators: impl IntoIterator<Item = &'a T>,
) -> Result<(), ChainError> {
    match operators.into_iter().map(T::size).find(|&size| size != expected) {
        Some(found) => Err(ChainError::Size { what, found, expected }),
        None => Ok(()),
    }
}
