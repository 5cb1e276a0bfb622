//! Sparse matrices of expressions, and the values that an expression can have.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Fault, Graph, Span, Value};

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// By row and column, from 0; zeros are left out.
    pub entries: BTreeMap<(usize, usize), Value>,
}

/// A 1 × 1 matrix is always held as a number, so that bra · A · ket is one.
#[derive(Clone, Debug)]
pub enum Operand {
    Number(Value),
    Matrix(Arc<Matrix>),
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Number(value)
    }
}

impl From<Matrix> for Operand {
    fn from(matrix: Matrix) -> Self {
        match matrix.shape() {
            (1, 1) => Self::Number(matrix.at(0, 0)),
            _ => Self::Matrix(matrix.into()),
        }
    }
}

impl Operand {
    /// The value, where a matrix has no place.
    pub fn number(self, span: &Span) -> Result<Value, Fault> {
        match self {
            Self::Number(value) => Ok(value),
            Self::Matrix(matrix) => Err(Fault::new(
                span,
                format!("a number belongs here, but this is {}", matrix.described()),
                "take an entry, as in `A[1, 2]`, or `tr(…)` or `det(…)`",
            )),
        }
    }

    /// A number counts as a 1 × 1 matrix.
    pub fn matrix(self) -> Arc<Matrix> {
        match self {
            Self::Number(value) => Matrix::with_entries(1, 1, [((0, 0), value)]).into(),
            Self::Matrix(matrix) => matrix,
        }
    }

    /// The number, or the entries that are not zero.
    pub fn values(&self) -> Vec<Value> {
        match self {
            Self::Number(value) => vec![*value],
            Self::Matrix(matrix) => matrix.entries.values().copied().collect(),
        }
    }

    /// Zero means the same in every shape, so it may stand for a matrix.
    pub fn is_plain_zero(&self) -> bool {
        matches!(self, Self::Number(Value::ZERO))
    }

    pub(super) fn described(&self) -> String {
        match self {
            Self::Number(_) => "a number".into(),
            Self::Matrix(matrix) => matrix.described(),
        }
    }
}

impl Matrix {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: BTreeMap::new() }
    }

    /// From entries at distinct places.
    pub fn with_entries(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = ((usize, usize), Value)>,
    ) -> Self {
        let entries = entries.into_iter().filter(|(_, value)| *value != Value::ZERO).collect();
        Self { rows, columns, entries }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// For messages: "a 2 × 3 matrix".
    pub fn described(&self) -> String {
        format!("a {} × {} matrix", self.rows, self.columns)
    }

    /// `user` is what needs it square.
    pub fn require_square(&self, user: &str, span: &Span) -> Result<(), Fault> {
        if self.rows == self.columns {
            return Ok(());
        }
        let message = format!("{user} needs a square matrix, but this is {}", self.described());
        Err(Fault::new(span, message, "give it as many rows as columns"))
    }

    pub fn at(&self, row: usize, column: usize) -> Value {
        self.entries.get(&(row, column)).copied().unwrap_or_default()
    }

    /// The columns and values of a row's entries.
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, Value)> {
        self.entries.range((row, 0)..(row + 1, 0)).map(|(&(_, column), &value)| (column, value))
    }

    /// Adds to an entry, and returns the sum.
    pub fn add(&mut self, place: (usize, usize), value: Value, g: &mut Graph) -> Value {
        let entry = self.entries.entry(place).or_default();
        let sum = entry.add(value, g);
        *entry = sum;
        if sum == Value::ZERO {
            self.entries.remove(&place);
        }
        sum
    }

    pub fn transposed(&self) -> Self {
        let entries = self.entries.iter().map(|(&(row, column), &value)| ((column, row), value));
        Self::with_entries(self.columns, self.rows, entries)
    }

    pub fn conjugated(&self) -> Self {
        let entries = self.entries.iter().map(|(&place, value)| (place, value.conj()));
        Self::with_entries(self.rows, self.columns, entries)
    }

    pub(super) fn trace(&self, g: &mut Graph) -> Value {
        let diagonal = self.entries.iter().filter(|((row, column), _)| row == column);
        diagonal.fold(Value::ZERO, |sum, (_, &value)| sum.add(value, g))
    }

    /// A square matrix as a direct sum: the sites of each part in rising order, and its entries.
    pub(super) fn parts(&self) -> Vec<(Vec<usize>, Self)> {
        let mut neighbours = vec![Vec::new(); self.rows];
        for &(row, column) in self.entries.keys() {
            neighbours[row].push(column);
            neighbours[column].push(row);
        }
        let (mut seen, mut parts) = (vec![false; self.rows], Vec::new());
        for first in 0..self.rows {
            let (mut sites, mut pending) = (Vec::new(), vec![first]);
            while let Some(site) = pending.pop() {
                if !std::mem::replace(&mut seen[site], true) {
                    sites.push(site);
                    pending.append(&mut neighbours[site]);
                }
            }
            if !sites.is_empty() {
                sites.sort_unstable();
                let part = self.restricted(&sites);
                parts.push((sites, part));
            }
        }
        parts
    }

    fn restricted(&self, sites: &[usize]) -> Self {
        let mut part = Self::zero(sites.len(), sites.len());
        for (row, &site) in sites.iter().enumerate() {
            for (column, value) in self.row(site) {
                part.entries.insert((row, sites.partition_point(|&other| other < column)), value);
            }
        }
        part
    }

    /// Puts a part back at its sites.
    pub(super) fn place(&mut self, sites: &[usize], part: &Self) {
        for (&(row, column), &value) in &part.entries {
            self.entries.insert((sites[row], sites[column]), value);
        }
    }
}
