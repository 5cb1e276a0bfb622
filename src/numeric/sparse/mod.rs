//! Large sparse matrices: storage, LU factors, GMRES, and blocks of long vectors.

pub mod block;
mod gmres;
mod incomplete;
mod lu;
mod matrix;
mod scaling;

pub use block::Block;
pub use gmres::Gmres;
pub use incomplete::IncompleteLu;
pub use lu::{Analysis, Lu, LuError, Pivoting};
pub use matrix::{SparseError, SparseMatrix};
pub use scaling::Scaling;

use super::C64;

/// Whether a matrix acts as it is, or as its conjugate transpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Right,
    Left,
}

impl Side {
    /// A shift or an eigenvalue, as the problem on this side sees it.
    pub fn of(self, value: C64) -> C64 {
        if self == Self::Right { value } else { value.conj() }
    }
}

#[cfg(test)]
pub mod fixtures {
    use super::SparseMatrix;
    use crate::numeric::C64;

    /// Convection and diffusion on a square grid, less a shift that makes it indefinite.
    pub fn convection(side: usize, shift: C64) -> SparseMatrix {
        let mut entries = Vec::new();
        for node in 0..side * side {
            entries.push((node, node, 4.0 - shift));
            if node % side > 0 {
                entries.push((node, node - 1, C64::new(-1.1, 0.0)));
                entries.push((node - 1, node, C64::new(-0.9, 0.05)));
            }
            if node >= side {
                entries.push((node, node - side, C64::from(-1.0)));
                entries.push((node - side, node, C64::from(-1.0)));
            }
        }
        SparseMatrix::from_entries(side * side, &entries).unwrap()
    }
}
