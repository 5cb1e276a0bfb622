//! The modes of a pencil so small that a Krylov space would be all of it: from the Schur form of
//! (A − μM)⁻¹M. The shift μ only has to stay clear of the eigenvalues, so it need not be near any.

use super::ChainError;
use super::pencil::SparsePencil;
use super::subspace::{Neighbour, Request, Subspace};
use crate::numeric::linalg::{self, Schur};
use crate::numeric::sparse::{Block, Side, SparseMatrix, block};
use crate::numeric::{C64, CMatrix};

/// An eigenvalue of that matrix below this share of the first is one at infinity, of a singular M.
const INFINITE: f64 = 1e-7;

pub fn dense(matrix: &SparseMatrix, side: Side) -> CMatrix {
    let mut all = CMatrix::zeros(matrix.size(), matrix.size());
    matrix.entries().for_each(|(row, column, value)| all[(row, column)] = value);
    if side == Side::Left { all.adjoint() } else { all }
}

/// The subspace of the modes nearest the request's value, with μ this far from it.
pub fn subspace(
    pencil: &SparsePencil,
    request: &Request,
    offset: f64,
) -> Result<Subspace, ChainError> {
    let (size, count, side) = (pencil.matrix.size(), request.count, request.side);
    request.check(size)?;
    let shift = request.near + C64::from_polar(offset, 1.0);
    let mass = pencil
        .mass
        .as_deref()
        .map_or_else(|| CMatrix::identity(size, size), |mass| dense(mass, side));
    let inverse =
        linalg::inverse(&dense(&pencil.shifted(shift), side)).or(Err(ChainError::Singular))?;
    let (mut schur, shift) = (Schur::new(&(inverse * mass))?, side.of(shift));
    let distance =
        |t: &C64| Some((shift + t.finv() - side.of(request.near)).norm()).filter(|x| !x.is_nan());
    let mut distances: Vec<f64> =
        schur.t.diagonal().iter().map(|t| distance(t).unwrap_or(f64::INFINITY)).collect();
    schur.sort(&mut distances);

    let identity = CMatrix::identity(count, count);
    let leading = schur.t.view((0, 0), (count, count)).solve_upper_triangular(&identity);
    let offsets = leading.ok_or(ChainError::Unresolved { near: request.near })?;
    let column = |k: usize| Vec::from_iter(schur.z.column(k).iter().copied());
    let (basis, reduced): (Block, _) =
        ((0..count).map(column).collect(), &offsets + identity * shift);
    let is_finite = |k: usize| schur.t[(k, k)].norm() > INFINITE * schur.t[(0, 0)].norm();
    let next = (count < size && is_finite(count)).then(|| {
        let offset = schur.t[(count, count)].finv();
        let coupling = (&offsets * schur.t.view((0, count), (count, 1))).norm() * offset.norm();
        Neighbour {
            vector: column(count),
            distance: (offset - offsets.trace() / count as f64).norm(),
            coupling,
        }
    });
    let noise = block::frobenius(&pencil.subspace_residual(side, &basis, &reduced))
        + f64::EPSILON * block::frobenius(&pencil.subspace_magnitude(&basis, &reduced));

    Ok(Subspace { basis, reduced, noise, next, near: request.near })
}

/// The columns of L† for the same modes, with L M U = 1.
pub fn left(pencil: &SparsePencil, right: &Subspace, offset: f64) -> Result<Block, ChainError> {
    let request = Request { side: Side::Left, ..Request::new(right.near, right.basis.len()) };
    right.dual(subspace(pencil, &request, offset)?.basis, pencil)
}
