//! The complex Schur form by the shifted QR iteration (Golub and Van Loan, section 7.5), with its
//! eigenvalues in a chosen order. faer keeps its own form private. Eigenvectors will not do in its
//! place: those of a nearly defective matrix are parallel.

use std::ops::Range;

use nalgebra::DVector;

use super::check::{is_rounding, is_unitary, probe, with_retries};
use super::{LinalgError, normalised, unit};
use crate::numeric::{C64, CMatrix};

/// QR sweeps allowed for each eigenvalue, on average. Simple ones take about three.
const SWEEPS_EACH: usize = 30;
/// Sweeps allowed on top of those: defective eigenvalues converge only linearly.
const SPARE_SWEEPS: usize = 300;
/// Every so many sweeps without progress, an odd shift breaks any cycle.
const ODD_SHIFT_PERIOD: usize = 10;
/// An entry below this, relative to the largest, is zero whatever its neighbours are.
const FLOOR: f64 = f64::EPSILON * f64::EPSILON;

/// A = Z T Z†, with Z unitary and T upper triangular.
pub struct Schur {
    /// It has no rows while only eigenvalues are computed.
    pub z: CMatrix,
    pub t: CMatrix,
}

/// The eigenvalues alone, in a third of the time. They are checked against tr A and tr A².
pub(super) fn eigenvalues(a: &CMatrix) -> Result<Vec<C64>, LinalgError> {
    let (a, unit) = normalised(a)?;
    let values = with_retries(a.nrows(), |turn| {
        let start = Schur { z: CMatrix::zeros(0, a.nrows()), t: turn.around(&a).into_owned() };
        let values = start.triangularised()?.t.diagonal();
        let first = (values.sum() - a.trace()).norm();
        let second = (values.dot(&values) - a.tr_dot(&a)).norm();
        let holds = is_rounding(first, a.norm(), &a) && is_rounding(second, a.norm_squared(), &a);
        holds.then_some(values)
    })?;
    Ok(values.iter().map(|value| value * unit).collect())
}

/// The unitary matrix [[cos, sin], [−sin̄, cos]].
#[derive(Clone, Copy)]
struct Rotation {
    cos: f64,
    sin: C64,
}

impl Rotation {
    /// The one that turns (a, b) onto the first axis.
    fn onto_first(a: C64, b: C64) -> Self {
        let scale = unit(&[a, b]).recip();
        let (a, b) = (a * scale, b * scale);
        if a.l1_norm() < FLOOR {
            return Self { cos: 0.0, sin: C64::ONE };
        }
        let (first, length) = (a.norm_sqr().sqrt(), (a.norm_sqr() + b.norm_sqr()).sqrt());
        Self { cos: first / length, sin: a * b.conj() / (first * length) }
    }

    fn apply(self, x: &mut C64, y: &mut C64) {
        (*x, *y) = (*x * self.cos + self.sin * *y, *y * self.cos - self.sin.conj() * *x);
    }

    /// Multiplies rows k and k + 1 from the left.
    fn turn_rows(self, matrix: &mut CMatrix, k: usize, columns: Range<usize>) {
        let height = matrix.nrows();
        let entries = &mut matrix.as_mut_slice()[columns.start * height..columns.end * height];
        for column in entries.chunks_exact_mut(height) {
            if let [x, y, ..] = &mut column[k..] {
                self.apply(x, y);
            }
        }
    }

    /// Multiplies columns k and k + 1 by the adjoint from the right.
    fn turn_columns(self, matrix: &mut CMatrix, k: usize, rows: Range<usize>) {
        let (height, conjugate) = (matrix.nrows(), Self { sin: self.sin.conj(), ..self });
        let (first, second) = matrix.as_mut_slice()[k * height..].split_at_mut(height);
        for (x, y) in first[rows.clone()].iter_mut().zip(&mut second[rows]) {
            conjugate.apply(x, y);
        }
    }
}

impl Schur {
    pub fn new(a: &CMatrix) -> Result<Self, LinalgError> {
        let (size, (a, unit)) = (a.nrows(), normalised(a)?);
        let Self { z, t } = with_retries(size, |turn| {
            let z = turn.times(&CMatrix::identity(size, size)).into_owned();
            let schur = Self { z, t: turn.around(&a).into_owned() }.triangularised()?;
            let x = probe(size);
            let residual = (&a * (&schur.z * &x) - &schur.z * (&schur.t * x)).norm();
            (is_rounding(residual, a.norm(), &a) && is_unitary(&schur.z)).then_some(schur)
        })?;
        Ok(Self { z, t: t.scale(unit) })
    }

    /// None if the sweeps run out. The largest entry of T is about 1.
    fn triangularised(mut self) -> Option<Self> {
        let size = self.t.nrows();
        for column in 0..size {
            for row in (column + 2..size).rev() {
                self.clear(row, column, 0..size, size);
            }
        }
        let (mut last, mut stalled) = (size.saturating_sub(1), 0);
        for _ in 0..SWEEPS_EACH * size + SPARE_SWEEPS {
            if last == 0 {
                return Some(self);
            }
            let first = (1..=last).rev().find(|&row| self.deflate(row)).unwrap_or(0);
            if first == last {
                (last, stalled) = (last - 1, 0);
            } else {
                stalled += 1;
                self.sweep(first, last, stalled % ODD_SHIFT_PERIOD == 0);
            }
        }
        None
    }

    /// The similarity on coordinates k and k + 1, on the parts of T that can differ from zero.
    fn rotate(&mut self, k: usize, turn: Rotation, rows: Range<usize>, columns: Range<usize>) {
        let height = self.z.nrows();
        turn.turn_rows(&mut self.t, k, columns);
        turn.turn_columns(&mut self.t, k, rows);
        turn.turn_columns(&mut self.z, k, 0..height);
    }

    /// Zeroes an entry below the subdiagonal against the one above it. T is kept up to date inside
    /// `window`, and its rows from `depth` on are zero in the columns that turn.
    fn clear(&mut self, row: usize, column: usize, window: Range<usize>, depth: usize) {
        let (above, entry) = (self.t[(row - 1, column)], self.t[(row, column)]);
        if entry != C64::ZERO {
            let turn = Rotation::onto_first(above, entry);
            self.rotate(row - 1, turn, window.start..depth, column..window.end);
            self.t[(row, column)] = C64::ZERO;
        }
    }

    /// Zeroes the subdiagonal entry of a row if it is rounding error, and says so.
    fn deflate(&mut self, row: usize) -> bool {
        let t = &mut self.t;
        let around = [t[(row, row)], t[(row - 1, row - 1)], t[(row - 1, row)]];
        let scale: f64 = around.iter().map(C64::l1_norm).sum();
        let negligible = t[(row, row - 1)].l1_norm() <= (f64::EPSILON * scale).max(FLOOR);
        if negligible {
            t[(row, row - 1)] = C64::ZERO;
        }
        negligible
    }

    /// One implicit QR step with Wilkinson's shift, or with an odd one.
    fn sweep(&mut self, first: usize, last: usize, odd_shift: bool) {
        let t = &self.t;
        let half = (t[(last - 1, last - 1)] - t[(last, last)]) / 2.0;
        let root = (half * half + t[(last - 1, last)] * t[(last, last - 1)]).sqrt();
        let nearer = if (half.conj() * root).re > 0.0 { half - root } else { half + root };
        let odd = C64::new(0.75, 0.4) * t[(last, last - 1)].l1_norm();
        let shift = t[(last, last)] + if odd_shift { odd } else { nearer };
        let window = if self.z.is_empty() { first..last + 1 } else { 0..t.nrows() };
        let depth = |row: usize| (row + 1).min(last) + 1;
        let turn = Rotation::onto_first(t[(first, first)] - shift, t[(first + 1, first)]);
        self.rotate(first, turn, window.start..depth(first + 1), first..window.end);
        for row in first + 2..=last {
            self.clear(row, row - 2, window.clone(), depth(row));
        }
    }

    /// The unit eigenvector of A for the eigenvalue at place k.
    pub fn eigenvector(&self, k: usize) -> DVector<C64> {
        let scale = unit(&self.t.as_slice()[..(k + 1) * self.t.nrows()]).recip();
        // Above the current row, x holds the right-hand side.
        let mut x = DVector::zeros(k + 1);
        x[k] = C64::ONE;
        for row in (0..=k).rev() {
            if row < k {
                let difference = self.t[(k, k)] * scale - self.t[(row, row)] * scale;
                let separate = difference.l1_norm() > f64::EPSILON;
                x[row] /= if separate { difference } else { f64::EPSILON.into() };
            }
            if x[row].l1_norm() > 1.0 {
                x.unscale_mut(x[row].l1_norm());
            }
            let known = x[row];
            for above in 0..row {
                x[above] += self.t[(above, row)] * scale * known;
            }
        }
        (self.z.columns(0, k + 1) * x).normalize()
    }

    /// The eigenvalues, and the unit eigenvectors as columns.
    pub fn eigen(&self) -> (Vec<C64>, CMatrix) {
        let mut vectors = self.z.clone();
        for k in 0..vectors.ncols() {
            vectors.set_column(k, &self.eigenvector(k));
        }
        (self.t.diagonal().as_slice().to_vec(), vectors)
    }

    /// The form of A†, with the eigenvalues in the opposite order.
    pub fn adjoint(&self) -> Self {
        let size = self.t.nrows();
        let mirrored = |k: usize| size - 1 - k;
        Self {
            z: CMatrix::from_fn(size, size, |r, c| self.z[(r, mirrored(c))]),
            t: CMatrix::from_fn(size, size, |r, c| self.t[(mirrored(c), mirrored(r))].conj()),
        }
    }

    /// Reorders the eigenvalues, and their keys with them, so that the keys rise.
    pub fn sort(&mut self, keys: &mut [f64]) {
        for next in 1..keys.len() {
            for k in (0..next).rev() {
                if keys[k] <= keys[k + 1] {
                    break;
                }
                keys.swap(k, k + 1);
                let difference = self.t[(k + 1, k + 1)] - self.t[(k, k)];
                if difference != C64::ZERO {
                    let turn = Rotation::onto_first(self.t[(k, k + 1)], difference);
                    self.rotate(k, turn, 0..k + 2, k..self.t.ncols());
                    self.t[(k + 1, k)] = C64::ZERO;
                }
            }
        }
    }
}
