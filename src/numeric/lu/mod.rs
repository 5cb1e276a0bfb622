//! P M = L U for a dense complex matrix of any kind of number, with partial pivoting. Each entry is
//! one dot product (Crout's order), which extended precision does fastest.

mod verified;

pub use verified::Verified;

use super::{Cartesian, Estimate};

pub type Vector<S> = Vec<Cartesian<S>>;

/// A square matrix M that is ready for solving.
pub trait Solve<S> {
    fn solve(&self, side: Vector<S>) -> Vector<S>;

    fn solve_transposed(&self, side: Vector<S>) -> Vector<S>;

    /// Numbers whose product is ± det M.
    fn pivots(&self) -> Vector<S>;
}

pub struct Factors<S> {
    /// L below the diagonal, and U: by rows, and by columns.
    rows: Vec<Vector<S>>,
    columns: Vec<Vector<S>>,
    inverse_pivots: Vector<S>,
    /// The row of M at each place.
    order: Vec<usize>,
}

fn transposed<S: Copy>(rows: &[Vector<S>]) -> Vec<Vector<S>> {
    (0..rows.len()).map(|c| rows.iter().map(|row| row[c]).collect()).collect()
}

impl<S: Estimate> Factors<S> {
    pub fn new(mut rows: Vec<Vector<S>>) -> Self {
        let size = rows.len();
        let (mut order, mut inverse_pivots) = ((0..size).collect::<Vec<_>>(), Vec::new());
        let mut above = Vec::with_capacity(size);
        for k in 0..size {
            above.clear();
            for (r, row) in rows.iter_mut().enumerate() {
                row[k] = S::minus_dot(row[k], &row[..above.len()], &above);
                above.extend((r < k).then_some(row[k]));
            }
            let best = (k..size).max_by(|&a, &b| rows[a][k].size().total_cmp(&rows[b][k].size()));
            rows.swap(k, best.unwrap_or(k));
            order.swap(k, best.unwrap_or(k));
            inverse_pivots.push(rows[k][k].recip());
            for row in rows[k + 1..].iter_mut().filter(|row| !row[k].vanishes()) {
                row[k] = S::dot(&row[k..], &inverse_pivots[k..]);
            }
        }
        let columns = transposed(&rows);
        Self { rows, columns, inverse_pivots, order }
    }
}

impl<S: Estimate> Solve<S> for Factors<S> {
    fn pivots(&self) -> Vector<S> {
        self.rows.iter().enumerate().map(|(k, row)| row[k]).collect()
    }

    fn solve(&self, side: Vector<S>) -> Vector<S> {
        let mut x: Vec<_> = self.order.iter().map(|&row| side[row]).collect();
        for (k, row) in self.rows.iter().enumerate() {
            x[k] = S::minus_dot(x[k], &row[..k], &x);
        }
        for (k, row) in self.rows.iter().enumerate().rev() {
            x[k] = S::minus_dot(x[k], &row[k + 1..], &x[k + 1..]) * self.inverse_pivots[k];
        }
        x
    }

    fn solve_transposed(&self, mut y: Vector<S>) -> Vector<S> {
        for (k, column) in self.columns.iter().enumerate() {
            y[k] = S::minus_dot(y[k], &column[..k], &y) * self.inverse_pivots[k];
        }
        for (k, column) in self.columns.iter().enumerate().rev() {
            y[k] = S::minus_dot(y[k], &column[k + 1..], &y[k + 1..]);
        }
        let mut x = y.clone();
        self.order.iter().zip(y).for_each(|(&row, value)| x[row] = value);
        x
    }
}
