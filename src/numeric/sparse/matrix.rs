//! A square complex matrix in compressed sparse rows.

use std::ops::Range;
use std::sync::Arc;

use super::Side;
use crate::numeric::C64;

/// The most rows that a sparse matrix may have.
const MAX_SIZE: usize = 20_000_000;
/// The most entries; twice this must fit the signed 32-bit indices of the ordering.
const MAX_ENTRIES: usize = 400_000_000;

/// Entries do not make a matrix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SparseError {
    /// The matrix is empty, or larger than the limits.
    #[error(
        "a matrix of size {size} with {entries} entries is outside the limit of 1 to {MAX_SIZE} \
         rows and {MAX_ENTRIES} entries"
    )]
    Size {
        /// The rows asked for.
        size: usize,
        /// The entries given.
        entries: usize,
    },
    /// An entry lies outside the matrix, or is infinite or NaN.
    #[error("the entry at row {row}, column {column} (from 0) is outside the matrix or not finite")]
    Entry {
        /// Counted from 0.
        row: usize,
        /// Counted from 0.
        column: usize,
    },
}

/// Where the entries are: the columns of each row, rising.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Pattern {
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Pattern {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}

/// A square sparse matrix with finite complex entries.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) values: Vec<C64>,
}

impl SparseMatrix {
    /// Builds a matrix from (row, column, value), counted from 0 and in any order. Entries at the
    /// same place are summed.
    pub fn from_entries(size: usize, entries: &[(usize, usize, C64)]) -> Result<Self, SparseError> {
        if !(1..=MAX_SIZE).contains(&size) || entries.len() > MAX_ENTRIES {
            return Err(SparseError::Size { size, entries: entries.len() });
        }
        if let Some(&(row, column, _)) = entries.iter().find(|e| e.0 >= size || e.1 >= size) {
            return Err(SparseError::Entry { row, column });
        }
        let (starts, mut order) = group_by(size, entries.iter().map(|entry| entry.0));
        let mut rows = Rows::with_capacity(size, entries.len());
        for row in starts.windows(2) {
            let row = &mut order[row[0] as usize..row[1] as usize];
            row.sort_unstable_by_key(|&k| (entries[k as usize].1, k));
            rows.push(row.iter().map(|&k| (entries[k as usize].1 as u32, entries[k as usize].2)));
        }
        let matrix = rows.finish();
        let infinite = matrix.entries().find(|entry| !entry.2.is_finite());
        infinite.map_or(Ok(matrix), |(row, column, _)| Err(SparseError::Entry { row, column }))
    }

    /// The number of rows, which is that of columns.
    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    /// The stored entries as (row, column, value), row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, C64)> {
        (0..self.size()).flat_map(|row| self.row(row).map(move |(c, z)| (row, c as usize, z)))
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (u32, C64)> {
        let range = self.pattern.row(row);
        self.pattern.columns[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    pub(crate) fn diagonal(values: Vec<C64>) -> Self {
        let size = values.len() as u32;
        let pattern = Pattern { starts: (0..=size).collect(), columns: (0..size).collect() };
        Self { pattern: Arc::new(pattern), values }
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::diagonal(vec![C64::ONE; size])
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.values.iter().all(|z| z.is_finite())
    }

    /// The entry at a place, which is zero unless it is stored.
    pub(crate) fn entry(&self, row: usize, column: usize) -> C64 {
        let range = self.pattern.row(row);
        let at = self.pattern.columns[range.clone()].binary_search(&(column as u32));
        at.map_or(C64::ZERO, |at| self.values[range.start + at])
    }

    /// Whether the matrix equals its transpose, entry for entry.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.entries().all(|(row, column, value)| value == self.entry(column, row))
    }

    /// Σ cₖ Aₖ for matrices of one size. The pattern is the union of theirs, whatever the values.
    pub(crate) fn combination(size: usize, terms: &[(C64, &Self)]) -> Self {
        let entries = terms.iter().map(|term| term.1.values.len()).max().unwrap_or(0);
        let mut rows = Rows::with_capacity(size, entries);
        let mut merged = Vec::new();
        for row in 0..size {
            for &(weight, matrix) in terms {
                merged.extend(matrix.row(row).map(|(column, value)| (column, weight * value)));
            }
            merged.sort_by_key(|entry| entry.0);
            rows.push(merged.drain(..));
        }
        rows.finish()
    }

    /// A − μM, where M is the identity unless given.
    pub(crate) fn shifted(&self, shift: C64, mass: Option<&Self>) -> Self {
        let less = |a: C64, m: C64| a - shift * m;
        match mass {
            Some(mass) => self.merged(mass, less),
            None => self.merged(&Self::identity(self.size()), less),
        }
    }

    /// A function of two matrices, entry by entry, on the union of their patterns.
    pub(crate) fn merged(&self, other: &Self, join: impl Fn(C64, C64) -> C64) -> Self {
        let mut rows = Rows::with_capacity(self.size(), self.values.len().max(other.values.len()));
        for row in 0..self.size() {
            let (mut ours, mut theirs) = (self.row(row).peekable(), other.row(row).peekable());
            rows.push(std::iter::from_fn(|| {
                let heads = [ours.peek(), theirs.peek()];
                let column = heads.into_iter().flatten().map(|entry| entry.0).min()?;
                let a = ours.next_if(|entry| entry.0 == column).map_or(C64::ZERO, |entry| entry.1);
                let b =
                    theirs.next_if(|entry| entry.0 == column).map_or(C64::ZERO, |entry| entry.1);
                Some((column, join(a, b)))
            }));
        }
        rows.finish()
    }

    /// y ← A x, or A† x.
    pub(crate) fn multiply(&self, side: Side, x: &[C64], y: &mut [C64]) {
        match side {
            Side::Right => {
                for (row, y) in y.iter_mut().enumerate() {
                    *y = C64::ZERO;
                    for (column, value) in self.row(row) {
                        *y += value * x[column as usize];
                    }
                }
            }
            Side::Left => {
                y.fill(C64::ZERO);
                for (row, x) in x.iter().enumerate() {
                    for (column, value) in self.row(row) {
                        y[column as usize] += value.conj() * x;
                    }
                }
            }
        }
    }

    /// A x, or A† x.
    pub(crate) fn times(&self, side: Side, x: &[C64]) -> Vec<C64> {
        let mut y = vec![C64::ZERO; self.size()];
        self.multiply(side, x, &mut y);
        y
    }

    /// |A| |x|, with |z| taken as |Re z| + |Im z|.
    pub(crate) fn absolute_times(&self, x: &[C64]) -> Vec<C64> {
        let term = |(column, value): (u32, C64)| value.l1_norm() * x[column as usize].l1_norm();
        (0..self.size()).map(|row| self.row(row).map(term).sum::<f64>().into()).collect()
    }

    /// Σ |aᵢⱼ| down each column of A or of A†, with |z| taken as |Re z| + |Im z|.
    pub(crate) fn column_sums(&self, side: Side) -> Vec<f64> {
        let mut sums = vec![0.0; self.size()];
        for (row, column, value) in self.entries() {
            sums[if side == Side::Right { column } else { row }] += value.l1_norm();
        }
        sums
    }
}

/// A counting sort: where each key's group starts, and the items' indices in that order.
pub(super) fn group_by(
    groups: usize,
    keys: impl Iterator<Item = usize> + Clone,
) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; groups + 2];
    keys.clone().for_each(|key| starts[key + 2] += 1);
    for k in 2..starts.len() {
        starts[k] += starts[k - 1];
    }
    let mut order = vec![0; starts[groups + 1] as usize];
    keys.enumerate().for_each(|(index, key)| {
        order[starts[key + 1] as usize] = index as u32;
        starts[key + 1] += 1;
    });
    starts.pop();
    (starts, order)
}

/// A matrix that grows a row at a time.
pub(super) struct Rows {
    pub pattern: Pattern,
    pub values: Vec<C64>,
}

impl Rows {
    pub fn with_capacity(size: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(size + 1);
        starts.push(0);
        let pattern = Pattern { starts, columns: Vec::with_capacity(entries) };
        Self { pattern, values: Vec::with_capacity(entries) }
    }

    /// Takes entries in rising columns, and sums neighbours in the same column.
    pub fn push(&mut self, row: impl Iterator<Item = (u32, C64)>) {
        let mut previous = None;
        for (column, value) in row {
            match self.values.last_mut() {
                Some(last) if previous == Some(column) => *last += value,
                _ => {
                    self.pattern.columns.push(column);
                    self.values.push(value);
                }
            }
            previous = Some(column);
        }
        self.pattern.starts.push(self.values.len() as u32);
    }

    pub fn finish(self) -> SparseMatrix {
        SparseMatrix { pattern: Arc::new(self.pattern), values: self.values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_sorted_summed_and_checked() {
        let (one, i) = (C64::ONE, C64::I);
        let a = SparseMatrix::from_entries(3, &[(2, 1, one), (0, 2, i), (2, 0, i), (2, 1, i)]);
        let a = a.unwrap();
        assert_eq!(a.entries().collect::<Vec<_>>(), [(0, 2, i), (2, 0, i), (2, 1, one + i)]);
        assert_eq!(a.times(Side::Left, &[one, one, one]), [-i, one - i, -i]);
        assert!(!a.is_symmetric());
        let outside = SparseMatrix::from_entries(2, &[(0, 2, one)]);
        assert_eq!(outside, Err(SparseError::Entry { row: 0, column: 2 }));
        let huge = (1, 1, C64::from(f64::MAX));
        assert!(SparseMatrix::from_entries(2, &[huge, huge]).is_err());
    }
}
