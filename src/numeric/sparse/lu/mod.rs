//! Sparse LU: analyse a pattern once, factor often.
//!
//! Discretised operators have a nearly symmetric pattern and a usable diagonal. They get a
//! multifrontal LU on the pattern of A + Aᵀ, with faer's minimum-degree order, supernodes and
//! dense products, which pivots inside each supernode. Where that meets a poor pivot, faer's
//! general sparse LU, which pivots over whole columns and fills in more, takes over.

mod analysis;
mod frontal;
mod pivoted;
mod substitution;

use std::sync::Arc;

pub use analysis::{Analysis, minimum_degree};

use super::{Side, SparseMatrix, block};
use crate::numeric::C64;

/// The most numbers, of 16 bytes each, that the factors may hold.
const MAX_FACTOR_ENTRIES: usize = 500_000_000;

/// A matrix could not be factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LuError {
    #[error("the matrix is singular")]
    Singular,
    #[error(
        "the solver needs more than the free memory, or than its limit of {MAX_FACTOR_ENTRIES} entries"
    )]
    TooLarge,
}

/// Where an LU looks for its pivots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pivoting {
    /// Fast, but a weak diagonal can cost digits: check the residual.
    #[default]
    InsideFronts,
    WholeColumns,
}

/// The factors of a matrix. Those of a singular one may exist, and solve to infinities or NaN.
pub struct Lu(Factors);

enum Factors {
    Frontal(frontal::Factors),
    Pivoted(Box<pivoted::Factors>),
}

impl Lu {
    /// Factors a matrix that the analysis [fits](Analysis::fits), in the memory of `spent`.
    pub fn new(
        analysis: &Arc<Analysis>,
        matrix: &SparseMatrix,
        pivoting: Pivoting,
        spent: Option<Self>,
    ) -> Result<Self, LuError> {
        let storage = match spent {
            Some(Self(Factors::Frontal(factors))) => factors.into_storage(),
            _ => Default::default(),
        };
        if pivoting == Pivoting::InsideFronts
            && let Some(factors) = frontal::Factors::new(analysis, &matrix.values, storage)?
        {
            return Ok(Self(Factors::Frontal(factors)));
        }
        Ok(Self(Factors::Pivoted(Box::new(pivoted::Factors::new(analysis, matrix)?))))
    }

    /// The pivoting that it came to use.
    pub fn pivoting(&self) -> Pivoting {
        match self.0 {
            Factors::Frontal(_) => Pivoting::InsideFronts,
            Factors::Pivoted(_) => Pivoting::WholeColumns,
        }
    }

    /// Replaces each column b by A⁻¹ b, or by A⁻† b.
    pub fn solve(&self, side: Side, columns: &mut [Vec<C64>]) {
        // A† x = b is Aᵀ x̄ = b̄.
        let transposed = side == Side::Left;
        let conjugate = |columns: &mut [Vec<C64>]| {
            columns.iter_mut().filter(|_| transposed).for_each(|x| block::conjugate(x));
        };
        conjugate(columns);
        match &self.0 {
            Factors::Frontal(factors) => substitution::solve(factors, transposed, columns),
            Factors::Pivoted(factors) => factors.solve(transposed, columns),
        }
        conjugate(columns);
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::convection;
    use super::*;

    fn solves_both_sides(matrix: &SparseMatrix) -> Lu {
        let analysis = Arc::new(Analysis::new(matrix).unwrap());
        let lu = Lu::new(&analysis, matrix, Pivoting::InsideFronts, None).unwrap();
        let rng = &mut fastrand::Rng::with_seed(2);
        let truth: Vec<_> = (0..5).map(|_| block::random(matrix.size(), rng)).collect();
        for side in [Side::Right, Side::Left] {
            let mut found: Vec<_> = truth.iter().map(|x| matrix.times(side, x)).collect();
            lu.solve(side, &mut found);
            let error = (block::to_matrix(&found) - block::to_matrix(&truth)).norm();
            assert!(error < 1e-7, "{side:?}: {error}");
        }
        lu
    }

    #[test]
    fn an_indefinite_grid_and_a_dense_matrix_are_solved_by_fronts() {
        let values = block::random(90 * 90, &mut fastrand::Rng::with_seed(3));
        let dense: Vec<_> = values.iter().enumerate().map(|(k, &z)| (k / 90, k % 90, z)).collect();
        let dense = SparseMatrix::from_entries(90, &dense).unwrap();
        for matrix in [convection(45, C64::new(0.7, 0.01)), dense, SparseMatrix::identity(1)] {
            assert!(matches!(solves_both_sides(&matrix).0, Factors::Frontal(_)));
        }
    }

    #[test]
    fn a_matrix_without_a_diagonal_falls_back_to_pivoting_over_columns() {
        let cycle: Vec<_> = (0..200).map(|k| (k, (k + 1) % 200, C64::new(1.0, k as f64))).collect();
        let lu = solves_both_sides(&SparseMatrix::from_entries(200, &cycle).unwrap());
        assert!(matches!(lu.0, Factors::Pivoted(_)));
    }
}
