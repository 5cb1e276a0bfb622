//! The complex Schur form of a small matrix, with its eigenvalues in a chosen order. faer keeps
//! its own private. Eigenvectors will not do: those of a nearly defective matrix are parallel.

use nalgebra::DVector;

use crate::numeric::linalg::LinalgError;
use crate::numeric::{C64, CMatrix};

/// QR sweeps allowed for one eigenvalue; defective ones converge only linearly.
const MAX_SWEEPS: usize = 300;

/// A = Z T Z†, with Z unitary and T upper triangular.
pub(super) struct Schur {
    pub z: CMatrix,
    pub t: CMatrix,
}

impl Schur {
    pub fn new(a: &CMatrix) -> Result<Self, LinalgError> {
        let size = a.nrows();
        if !a.iter().all(|z| z.is_finite()) {
            return Err(LinalgError);
        }
        let mut schur = Self { z: CMatrix::identity(size, size), t: a.clone() };
        for column in 0..size {
            for row in (column + 2..size).rev() {
                schur.clear(row, column);
            }
        }
        let floor = f64::EPSILON.powi(2) * a.iter().fold(0.0, |m: f64, z| m.max(z.l1_norm()));
        for last in (1..size).rev() {
            let converged = (1..=MAX_SWEEPS).any(|sweep| {
                let first = (1..=last).rev().find(|&row| schur.deflate(row, floor)).unwrap_or(0);
                if first < last {
                    schur.sweep(first, last, sweep.is_multiple_of(10));
                }
                first == last
            });
            if !converged {
                return Err(LinalgError);
            }
        }
        Ok(schur)
    }

    /// The similarity on coordinates k and k + 1 that turns (a, b) onto the first of them.
    fn rotate(&mut self, k: usize, a: C64, b: C64) {
        if b == C64::ZERO {
            return;
        }
        let length = a.norm().hypot(b.norm());
        let (cos, sin) = (a / length, b / length);
        for j in 0..self.t.nrows() {
            let (x, y) = (self.t[(k, j)], self.t[(k + 1, j)]);
            (self.t[(k, j)], self.t[(k + 1, j)]) =
                (cos.conj() * x + sin.conj() * y, cos * y - sin * x);
        }
        for matrix in [&mut self.t, &mut self.z] {
            for j in 0..matrix.nrows() {
                let (x, y) = (matrix[(j, k)], matrix[(j, k + 1)]);
                (matrix[(j, k)], matrix[(j, k + 1)]) =
                    (cos * x + sin * y, cos.conj() * y - sin.conj() * x);
            }
        }
    }

    /// Zeroes an entry below the subdiagonal against the one above it.
    fn clear(&mut self, row: usize, column: usize) {
        self.rotate(row - 1, self.t[(row - 1, column)], self.t[(row, column)]);
        self.t[(row, column)] = C64::ZERO;
    }

    /// Zeroes the subdiagonal entry of a row if it is rounding error, and says so.
    fn deflate(&mut self, row: usize, floor: f64) -> bool {
        let t = &mut self.t;
        let around = [t[(row, row)], t[(row - 1, row - 1)], t[(row - 1, row)]];
        let scale: f64 = around.iter().map(C64::l1_norm).sum();
        let negligible = t[(row, row - 1)].l1_norm() <= (f64::EPSILON * scale).max(floor);
        if negligible {
            t[(row, row - 1)] = C64::ZERO;
        }
        negligible
    }

    /// One implicit QR step with Wilkinson's shift, or with an odd one that breaks cycles.
    fn sweep(&mut self, first: usize, last: usize, exceptional: bool) {
        let t = &self.t;
        let half = (t[(last - 1, last - 1)] - t[(last, last)]) / 2.0;
        let root = (half * half + t[(last - 1, last)] * t[(last, last - 1)]).sqrt();
        let nearer = if (half.conj() * root).re > 0.0 { half - root } else { half + root };
        let odd = C64::new(0.75, 0.4) * t[(last, last - 1)].norm();
        let shift = t[(last, last)] + if exceptional { odd } else { nearer };
        self.rotate(first, t[(first, first)] - shift, t[(first + 1, first)]);
        for row in first + 2..=last {
            self.clear(row, row - 2);
        }
    }

    /// The unit eigenvector of A for the eigenvalue at place k.
    pub fn eigenvector(&self, k: usize) -> DVector<C64> {
        let smallest = (f64::EPSILON * self.t.norm()).max(1e-100);
        let mut x = DVector::zeros(self.t.nrows());
        x[k] = C64::ONE;
        for row in (0..k).rev() {
            let sum: C64 = (row + 1..=k).map(|j| self.t[(row, j)] * x[j]).sum();
            let difference = self.t[(k, k)] - self.t[(row, row)];
            x[row] = sum / if difference.norm() < smallest { smallest.into() } else { difference };
            x.normalize_mut();
        }
        &self.z * x
    }

    /// Reorders the eigenvalues, and their keys with them, so that the keys rise.
    pub fn sort(&mut self, keys: &mut [f64]) {
        for next in 1..keys.len() {
            for k in (0..next).rev() {
                if keys[k] <= keys[k + 1] {
                    break;
                }
                keys.swap(k, k + 1);
                self.rotate(k, self.t[(k, k + 1)], self.t[(k + 1, k + 1)] - self.t[(k, k)]);
                self.t[(k + 1, k)] = C64::ZERO;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::sparse::block;

    #[test]
    fn random_cyclic_and_defective_matrices_are_triangularised_in_order() {
        let rng = &mut fastrand::Rng::with_seed(5);
        for size in 1..14 {
            let random = CMatrix::from_vec(size, size, block::random(size * size, rng));
            let pattern = |one: &dyn Fn(usize, usize) -> bool| {
                CMatrix::from_fn(size, size, |r, c| f64::from(one(r, c)).into())
            };
            let q = random.clone().qr().q();
            let block = pattern(&|r, c| r == c + 1);
            let hidden = &q * &block * q.adjoint();
            for a in [random, pattern(&|r, c| r == (c + 1) % size), block, hidden] {
                let mut schur = Schur::new(&a).unwrap();
                let mut keys: Vec<_> = schur.t.diagonal().iter().map(|z| z.re).collect();
                schur.sort(&mut keys);
                assert!(
                    (&schur.z * schur.t.upper_triangle() * schur.z.adjoint() - &a).norm() < 1e-12
                );
                for (k, key) in keys.iter().enumerate() {
                    let (x, value) = (schur.eigenvector(k), schur.t[(k, k)]);
                    assert!((value.re - key).abs() < 1e-12 && (&a * &x - x * value).norm() < 1e-12);
                }
                assert!(keys.is_sorted());
            }
        }
    }
}
