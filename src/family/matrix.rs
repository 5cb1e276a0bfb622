//! A family given by its entries, and by constant matrices with coefficients.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::expr::{Graph, Value};
use crate::formats::matrix::MatrixFile;

/// The largest matrix whose equations are compiled and whose designs can be proved.
pub const MAX_DENSE_SIZE: usize = 64;

/// A matrix from a file, times an expression.
#[derive(Clone, Debug)]
pub struct Term {
    pub matrix: Arc<MatrixFile>,
    pub coefficient: Value,
}

/// H = entries + Σ terms, with H x = λ M x when there is a mass matrix M.
#[derive(Clone, Debug, Default)]
pub struct MatrixFamily {
    pub size: usize,
    /// By row and column, from 0; zeros are left out.
    pub entries: BTreeMap<(usize, usize), Value>,
    /// Empty up to [`MAX_DENSE_SIZE`], where the files are part of `entries`.
    pub terms: Vec<Term>,
    pub mass: Option<Box<Self>>,
}

impl MatrixFamily {
    pub fn add(&mut self, row: usize, column: usize, value: Value, graph: &mut Graph) {
        let sum = self.entries.remove(&(row, column)).unwrap_or_default().add(value, graph);
        if sum != Value::ZERO {
            self.entries.insert((row, column), sum);
        }
    }

    /// The coefficients of the terms, and then the entries.
    pub fn formulas(&self) -> impl Iterator<Item = Value> {
        self.terms.iter().map(|term| term.coefficient).chain(self.entries.values().copied())
    }

    /// Adds `factor` times another matrix of the same size.
    pub fn add_scaled(&mut self, factor: Value, other: &Self, graph: &mut Graph) {
        for (&(row, column), value) in &other.entries {
            self.add(row, column, value.mul(factor, graph), graph);
        }
        for Term { matrix, coefficient } in &other.terms {
            let coefficient = coefficient.mul(factor, graph);
            self.terms.push(Term { matrix: matrix.clone(), coefficient });
        }
    }

    /// All n² entries of a dense family, row by row.
    pub fn rows(&self) -> Vec<Value> {
        let entry =
            |at| self.entries.get(&(at / self.size, at % self.size)).copied().unwrap_or_default();
        (0..self.size * self.size).map(entry).collect()
    }
}
