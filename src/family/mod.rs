//! Families of matrices H(p), and of eigenproblems T(λ, p).

mod circle;
pub mod eigenproblem;
mod kind;
pub mod large;
mod matrix;
pub mod maxwell;
pub mod multipole;

pub use kind::Kind;
pub use matrix::{MAX_DENSE_SIZE, MatrixFamily, Term};

/// H as a function of the coordinates, which are the variables of the problem's graph.
#[derive(Clone, Debug)]
pub enum Family {
    Matrix(MatrixFamily),
    /// T(λ) x = 0. The two variables after the coordinates are the parts of λ.
    Eigenproblem(MatrixFamily),
    /// On a grid.
    Maxwell(Box<large::MaxwellFamily>),
    Multipole(Box<multipole::MultipoleFamily>),
}

impl Family {
    pub fn size(&self) -> usize {
        match self {
            Self::Matrix(family) | Self::Eigenproblem(family) => family.size,
            Self::Maxwell(family) => family.size(),
            Self::Multipole(family) => family.size(),
        }
    }

    /// Whether it is a structure of shapes: its eigenvalues are frequencies, and its modes fields.
    pub fn has_shapes(&self) -> bool {
        matches!(self, Self::Maxwell(_) | Self::Multipole(_))
    }

    /// H, if it is small, every entry is an expression, and there is no mass matrix.
    pub fn dense(&self) -> Option<&MatrixFamily> {
        match self {
            Self::Matrix(family) if family.size <= MAX_DENSE_SIZE && family.mass.is_none() => {
                Some(family)
            }
            _ => None,
        }
    }
}
