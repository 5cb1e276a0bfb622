//! Families of matrices H(p).

pub mod large;
mod matrix;
pub mod maxwell;

pub use matrix::{MAX_DENSE_SIZE, MatrixFamily, Term};

/// H as a function of the coordinates, which are the variables of the problem's graph.
#[derive(Clone, Debug)]
pub enum Family {
    Matrix(MatrixFamily),
    Maxwell(Box<large::MaxwellFamily>),
}

impl Family {
    pub fn size(&self) -> usize {
        match self {
            Self::Matrix(family) => family.size,
            Self::Maxwell(family) => family.size(),
        }
    }

    /// The family, if it is small and every entry is an expression, so that designs can be proved.
    pub fn dense(&self) -> Option<&MatrixFamily> {
        match self {
            Self::Matrix(family) if family.size <= MAX_DENSE_SIZE && family.mass.is_none() => {
                Some(family)
            }
            _ => None,
        }
    }
}
