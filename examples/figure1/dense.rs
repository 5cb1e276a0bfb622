//! The dense methods that the paper compares with. They cost O(n³).

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Scale, c64};

use super::{NEAR, Pair, SIZE};

fn shifted(matrix: &Mat<c64>, shift: c64) -> Mat<c64> {
    matrix - Mat::<c64>::identity(SIZE, SIZE) * Scale(shift)
}

fn nearest_two(matrix: &Mat<c64>) -> [c64; 2] {
    let mut values = matrix.eigenvalues().expect("the entries are finite");
    values.sort_by(|a, b| (a - NEAR).norm().total_cmp(&(b - NEAR).norm()));
    [values[0], values[1]]
}

/// x as the null vector of A − λ, and j from its pseudoinverse.
fn chain_by_svd(matrix: &Mat<c64>, value: c64) -> Pair {
    let svd = shifted(matrix, value).svd().expect("the entries are finite");
    let x = svd.V().col(SIZE - 1).to_owned();
    let parts = svd.U().adjoint() * &x;
    let weights = Col::from_fn(SIZE - 1, |k| parts[k] / svd.S()[k]);
    Pair { value, j: svd.V().subcols(0, SIZE - 1) * weights, x }
}

/// An eigenvector of the matrix as it is.
pub fn naive(matrix: &Mat<c64>) -> Pair {
    chain_by_svd(matrix, nearest_two(matrix)[0])
}

/// Mailybaev's method: one Newton step on the pair's discriminant g, along the derivative or else
/// along the shortest way, and then the chain of the matrix that it reaches.
pub fn mailybaev(matrix: &Mat<c64>, derivative: Option<&Mat<c64>>) -> Pair {
    let [a, b] = nearest_two(matrix);
    // Both invariant subspaces are null spaces of (A − a)(A − b).
    let svd = (shifted(matrix, a) * shifted(matrix, b)).svd().expect("the entries are finite");
    let (right, left) = (svd.V().subcols(SIZE - 2, 2), svd.U().subcols(SIZE - 2, 2).adjoint());
    let projector = right * (left * right).partial_piv_lu().inverse() * left;
    // dg = tr(G dA) for g = (a − b)² / 4.
    let gradient = shifted(matrix, (a + b) / 2.0) * projector;
    let direction = derivative.cloned().unwrap_or_else(|| gradient.adjoint().to_owned());
    let slope: c64 = (gradient * &direction).diagonal().column_vector().sum();
    let moved = matrix + direction * Scale(-(a - b) * (a - b) / 4.0 / slope);
    let [a, b] = nearest_two(&moved);
    chain_by_svd(&moved, (a + b) / 2.0)
}
