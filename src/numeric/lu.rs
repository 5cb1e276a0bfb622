//! P M = L U for a dense complex matrix of any kind of number, with partial pivoting. Each entry is
//! one dot product (Crout's order), which extended precision does fastest.

use super::{Cartesian, Estimate};

pub struct Factors<S> {
    /// L below the diagonal, and U: by rows, and by columns.
    rows: Vec<Vec<Cartesian<S>>>,
    columns: Vec<Vec<Cartesian<S>>>,
    inverse_pivots: Vec<Cartesian<S>>,
    /// The row of M at each place.
    order: Vec<usize>,
}

impl<S: Estimate> Factors<S> {
    pub fn new(mut rows: Vec<Vec<Cartesian<S>>>) -> Self {
        let size = rows.len();
        let (mut order, mut inverse_pivots) = ((0..size).collect::<Vec<_>>(), Vec::new());
        let mut above = Vec::with_capacity(size);
        for k in 0..size {
            above.clear();
            for (r, row) in rows.iter_mut().enumerate() {
                row[k] = row[k] - S::dot(&row[..above.len()], &above);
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
        let columns = (0..size).map(|c| rows.iter().map(|row| row[c]).collect()).collect();
        Self { rows, columns, inverse_pivots, order }
    }

    /// Their product is ± det M.
    pub fn pivots(&self) -> Vec<Cartesian<S>> {
        self.rows.iter().enumerate().map(|(k, row)| row[k]).collect()
    }

    pub fn solve(&self, side: Vec<Cartesian<S>>) -> Vec<Cartesian<S>> {
        let mut x: Vec<_> = self.order.iter().map(|&row| side[row]).collect();
        for (k, row) in self.rows.iter().enumerate() {
            x[k] = x[k] - S::dot(&row[..k], &x);
        }
        for (k, row) in self.rows.iter().enumerate().rev() {
            x[k] = (x[k] - S::dot(&row[k + 1..], &x[k + 1..])) * self.inverse_pivots[k];
        }
        x
    }

    pub fn solve_transposed(&self, mut y: Vec<Cartesian<S>>) -> Vec<Cartesian<S>> {
        for (k, column) in self.columns.iter().enumerate() {
            y[k] = (y[k] - S::dot(&column[..k], &y)) * self.inverse_pivots[k];
        }
        for (k, column) in self.columns.iter().enumerate().rev() {
            y[k] = y[k] - S::dot(&column[k + 1..], &y[k + 1..]);
        }
        let mut x = y.clone();
        self.order.iter().zip(y).for_each(|(&row, value)| x[row] = value);
        x
    }
}
