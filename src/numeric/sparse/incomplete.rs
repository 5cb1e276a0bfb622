//! A threshold incomplete LU (Saad's ILUT), to precondition GMRES.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lu::minimum_degree;
use super::matrix::Rows;
use super::{LuError, Side, SparseMatrix};
use crate::numeric::C64;

/// Fill below this share of its row's largest entry is dropped.
const DROP: f64 = 1e-5;
/// Entries that a row of each factor may have beyond those of the matrix's row.
const FILL: usize = 200;
/// Pivots are raised to this share of their row's largest entry.
const SMALLEST_PIVOT: f64 = 1e-4;

/// A ≈ (1 + L) D (1 + U) in minimum-degree order, with a bounded number of entries a row.
pub struct IncompleteLu {
    order: Vec<u32>,
    lower: SparseMatrix,
    reciprocals: Vec<C64>,
    upper: SparseMatrix,
}

impl IncompleteLu {
    pub fn new(matrix: &SparseMatrix) -> Result<Self, LuError> {
        let (size, (order, rank)) = (matrix.size(), minimum_degree(matrix)?);
        let (mut lower, mut upper) = (Rows::with_capacity(size, 0), Rows::with_capacity(size, 0));
        let mut reciprocals: Vec<C64> = Vec::with_capacity(size);
        let (mut work, mut met_in) = (vec![C64::ZERO; size], vec![usize::MAX; size]);
        let mut pending = BinaryHeap::new();
        for row in 0..size {
            let mut largest = 0.0f64;
            for (column, value) in matrix.row(order[row] as usize) {
                let column = rank[column as usize];
                (work[column as usize], met_in[column as usize]) = (value, row);
                pending.push(Reverse(column));
                largest = largest.max(value.l1_norm());
            }
            let (mut left, mut pivot, mut right) = (Vec::new(), C64::ZERO, Vec::new());
            let keep = pending.len() + FILL;
            // Elimination only adds columns to the right of the current one, each at most once.
            while let Some(Reverse(column)) = pending.pop() {
                let (at, value) = (column as usize, std::mem::take(&mut work[column as usize]));
                if at == row {
                    pivot = value;
                } else if value.l1_norm() <= DROP * largest {
                } else if at > row {
                    right.push((column, value));
                } else {
                    left.push((column, value));
                    for k in upper.pattern.row(at) {
                        let other = upper.pattern.columns[k];
                        work[other as usize] -= value * upper.values[k];
                        if std::mem::replace(&mut met_in[other as usize], row) != row {
                            pending.push(Reverse(other));
                        }
                    }
                }
            }
            if pivot.l1_norm() <= SMALLEST_PIVOT * largest {
                pivot = C64::from(if largest > 0.0 { SMALLEST_PIVOT * largest } else { 1.0 });
            }
            reciprocals.push(pivot.finv());
            lower.push(largest_of(left, keep).map(|(c, z)| (c, z * reciprocals[c as usize])));
            upper.push(largest_of(right, keep).map(|(c, z)| (c, z * reciprocals[row])));
        }
        Ok(Self { order, lower: lower.finish(), reciprocals, upper: upper.finish() })
    }

    pub fn size(&self) -> usize {
        self.reciprocals.len()
    }

    /// Applies the approximate inverse, or its adjoint, in place.
    pub fn solve(&self, side: Side, vector: &mut [C64]) {
        let x = &mut self.order.iter().map(|&row| vector[row as usize]).collect::<Vec<_>>()[..];
        let eliminate = |factor: &SparseMatrix, row: usize, x: &mut [C64]| match side {
            Side::Right => {
                let known: C64 = factor.row(row).map(|(c, value)| value * x[c as usize]).sum();
                x[row] -= known;
            }
            Side::Left => {
                let known = x[row];
                factor.row(row).for_each(|(c, value)| x[c as usize] -= value.conj() * known);
            }
        };
        let (first, second) = match side {
            Side::Right => (&self.lower, &self.upper),
            Side::Left => (&self.upper, &self.lower),
        };
        (0..x.len()).for_each(|row| eliminate(first, row, x));
        for (x, reciprocal) in x.iter_mut().zip(&self.reciprocals) {
            *x *= if side == Side::Right { *reciprocal } else { reciprocal.conj() };
        }
        (0..x.len()).rev().for_each(|row| eliminate(second, row, x));
        self.order.iter().zip(x).for_each(|(&row, x)| vector[row as usize] = *x);
    }
}

fn largest_of(mut entries: Vec<(u32, C64)>, keep: usize) -> impl Iterator<Item = (u32, C64)> {
    if entries.len() > keep {
        entries.select_nth_unstable_by(keep, |a, b| b.1.l1_norm().total_cmp(&a.1.l1_norm()));
        entries.truncate(keep);
        entries.sort_unstable_by_key(|entry| entry.0);
    }
    entries.into_iter()
}
