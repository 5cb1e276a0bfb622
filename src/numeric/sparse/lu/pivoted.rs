//! faer's sparse LU with partial pivoting, which takes any regular matrix.

use faer::MatMut;
use faer::linalg::solvers::SolveCore;
use faer::sparse::linalg::LuError as FaerError;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::super::SparseMatrix;
use super::{Analysis, LuError};
use crate::numeric::C64;

/// The factors of Aᵀ, since faer reads our rows as its columns.
pub(super) struct Factors(Lu<u32, C64>);

impl Factors {
    pub fn new(analysis: &Analysis, matrix: &SparseMatrix) -> Result<Self, LuError> {
        let (size, rows) = (matrix.size(), &matrix.pattern);
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &rows.starts, None, &rows.columns);
        let symbolic = analysis.pivoted.get_or_init(|| SymbolicLu::try_new(pattern).ok());
        let symbolic = symbolic.clone().ok_or(LuError::TooLarge)?;
        match Lu::try_new_with_symbolic(symbolic, SparseColMatRef::new(pattern, &matrix.values)) {
            Ok(lu) => Ok(Self(lu)),
            Err(FaerError::SymbolicSingular { .. }) => Err(LuError::Singular),
            Err(FaerError::Generic(_)) => Err(LuError::TooLarge),
        }
    }

    pub fn solve(&self, transposed: bool, columns: &mut [Vec<C64>]) {
        for column in columns {
            let size = column.len();
            let column = MatMut::from_column_major_slice_mut(column, size, 1);
            if transposed {
                self.0.solve_in_place_with_conj(faer::Conj::No, column);
            } else {
                self.0.solve_transpose_in_place_with_conj(faer::Conj::No, column);
            }
        }
    }
}
