//! The eigenproblem A x = λ M x of two sparse matrices.

use std::borrow::Cow;

use super::subspace::{Pencil, Subspace};
use crate::numeric::linalg::balance::{self, Faint};
use crate::numeric::sparse::{Block, Scaling, Side, SparseMatrix, block};
use crate::numeric::{C64, CMatrix};

/// A column below this share of a typical one is empty,
const EMPTY: f64 = 1e-9;
/// and weighs this share. A mode on it would have nothing else for its residual to be small beside.
const EMPTY_WEIGHT: f64 = 1e-3;

/// A x = λ M x, with matrices of one size.
#[derive(Clone, Debug)]
pub struct SparsePencil<'a> {
    pub matrix: Cow<'a, SparseMatrix>,
    pub mass: Option<Cow<'a, SparseMatrix>>,
}

impl<'a> SparsePencil<'a> {
    pub fn borrowed(matrix: &'a SparseMatrix, mass: Option<&'a SparseMatrix>) -> Self {
        Self { matrix: Cow::Borrowed(matrix), mass: mass.map(Cow::Borrowed) }
    }

    /// A − μM.
    pub fn shifted(&self, shift: C64) -> SparseMatrix {
        self.matrix.shifted(shift, self.mass.as_deref())
    }

    /// The size of a typical column of A over that of M.
    pub(super) fn typical_size(&self) -> f64 {
        let typical = |matrix: &SparseMatrix| {
            let sizes = matrix.column_sums(Side::Right).into_iter().map(f64::log2);
            balance::median(sizes).unwrap_or(0.0)
        };
        (typical(&self.matrix) - self.mass.as_deref().map_or(0.0, typical)).exp2()
    }

    /// A U − M U S, or the same with A† and M†.
    pub fn subspace_residual(&self, side: Side, basis: &Block, reduced: &CMatrix) -> Block {
        let mut residual: Block = basis.iter().map(|u| self.multiply(side, u)).collect();
        block::add_product(&mut residual, &self.weigh_all(side, basis), &-reduced);
        residual
    }

    /// L R for that residual R: to first order, what S lacks. `left` holds the columns of L†.
    pub fn reduction_error(&self, modes: &Subspace, left: &Block) -> CMatrix {
        block::inner(left, &self.subspace_residual(Side::Right, &modes.basis, &modes.reduced))
    }

    /// The most that rounding each entry of A and M changes S by.
    pub fn rounding(&self, modes: &Subspace, left: &Block) -> f64 {
        let sizes: Block = left.iter().map(|column| block::absolute(column)).collect();
        let terms = block::inner(&sizes, &self.subspace_magnitude(&modes.basis, &modes.reduced));
        f64::EPSILON * block::norm(terms.as_slice())
    }

    /// |A| |U| + |M| |U| |S|: entry by entry, what rounding in that residual is relative to.
    pub fn subspace_magnitude(&self, basis: &Block, reduced: &CMatrix) -> Block {
        let weighted: Block = match &self.mass {
            Some(mass) => basis.iter().map(|u| mass.absolute_times(u)).collect(),
            None => basis.iter().map(|u| block::absolute(u)).collect(),
        };
        let mut sum: Block = basis.iter().map(|u| self.matrix.absolute_times(u)).collect();
        block::add_product(&mut sum, &weighted, &reduced.map(|z| z.l1_norm().into()));
        sum
    }
}

impl Pencil for SparsePencil<'_> {
    fn multiply(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.matrix.times(side, x)
    }

    fn has_mass(&self) -> bool {
        self.mass.is_some()
    }

    fn weigh(&self, side: Side, x: &[C64]) -> Vec<C64> {
        self.mass.as_ref().map_or_else(|| x.to_vec(), |mass| mass.times(side, x))
    }
}

/// A pencil as it was given, and as it is solved.
#[derive(Clone)]
pub struct BalancedPencil<'a> {
    pub given: SparsePencil<'a>,
    pub scaling: Scaling,
    /// None where the given one serves.
    scaled: Option<SparsePencil<'a>>,
}

impl<'a> BalancedPencil<'a> {
    pub fn new(given: SparsePencil<'a>, scaling: Scaling) -> Self {
        let apply = |matrix: &SparseMatrix| Cow::Owned(scaling.apply(matrix).into_owned());
        let scaled = (!scaling.is_identity()).then(|| SparsePencil {
            matrix: apply(&given.matrix),
            mass: given.mass.as_deref().map(apply),
        });
        Self { given, scaling, scaled }
    }

    /// For matrices that may be rounded data, and for eigenvalues near the shift.
    pub(super) fn near(given: SparsePencil<'a>, shift: C64) -> Self {
        let mass = given.mass.as_deref();
        let scaling = Scaling::new(&given.shifted(shift), mass, shift, Faint::Doubtful);
        Self::new(given, scaling)
    }

    /// The balanced pencil.
    pub fn pencil(&self) -> &SparsePencil<'a> {
        self.scaled.as_ref().unwrap_or(&self.given)
    }
}

/// The size of each column of A, by which that entry of a vector brings rounding errors.
pub(super) struct Weights(Vec<f64>);

impl Weights {
    pub fn of(pencil: &SparsePencil, side: Side) -> Self {
        let mut sums = pencil.matrix.column_sums(side);
        let largest = sums.iter().copied().fold(0.0, f64::max);
        if sums.iter().any(|&sum| sum < EMPTY * largest) {
            let typical = balance::median(sums.iter().map(|sum| sum.log2())).map_or(0.0, f64::exp2);
            for sum in sums.iter_mut().filter(|sum| **sum < EMPTY * typical) {
                *sum = EMPTY_WEIGHT * typical;
            }
        }
        Self(sums)
    }

    /// About ‖ |A| |x| ‖.
    pub fn magnitude(&self, x: &[C64]) -> f64 {
        block::norm(&x.iter().zip(&self.0).map(|(x, sum)| x * sum).collect::<Vec<_>>())
    }
}
