//! The exponential of a real matrix as nodes of a graph.
//!
//! An entry of it is a function like any other: each kind of number evaluates it to its own
//! precision, and its derivative is exact, because exp [[X, dX], [0, X]] holds d exp X in its corner.

use super::graph::Node;
use super::{Graph, Id};
use crate::numeric::{Ball, Scalar};

impl Graph {
    /// The node that stands for the whole exponential of the square matrix with these rows.
    pub(super) fn exponential(&mut self, entries: &[Id]) -> Id {
        let list =
            entries.iter().rfold(Id::ZERO, |rest, &first| self.push(Node::List(first, rest)));
        self.exponential_of_list(list, entries.len().isqrt() as u32, None)
    }

    /// The same for a list that is in the graph. `known` spares evaluating a constant one again.
    pub(super) fn exponential_of_list(
        &mut self,
        list: Id,
        size: u32,
        known: Option<&[Ball]>,
    ) -> Id {
        let before = self.size();
        let id = self.push(Node::Exponential { list, size });
        if self.size() > before && self.is_constant(id) {
            let entries = known.map(<[Ball]>::to_vec).unwrap_or_else(|| {
                let mut matrix: Vec<Ball> =
                    self.exponent(id).into_iter().filter_map(|x| self.enclosure(x)).collect();
                Ball::exponentiate(&mut matrix);
                matrix
            });
            self.attach_entries(entries);
        }
        id
    }

    /// The number of rows of an exponential.
    pub(super) fn rows_of(&self, exponential: Id) -> usize {
        match self.node(exponential) {
            Node::Exponential { size, .. } => size as usize,
            _ => 0,
        }
    }

    /// X, row by row, for the node exp X.
    pub(super) fn exponent(&self, exponential: Id) -> Vec<Id> {
        let mut entries = Vec::new();
        if let Node::Exponential { mut list, .. } = self.node(exponential) {
            while let Node::List(first, rest) = self.node(list) {
                entries.push(first);
                list = rest;
            }
        }
        entries
    }

    /// An entry of an exponential, counted from 0.
    pub(super) fn entry(&mut self, of: Id, row: usize, column: usize) -> Id {
        self.push(Node::Entry { of, row: row as u32, column: column as u32 })
    }

    /// Given X₀, X₁, …, the exponential whose first rows hold, side by side, the Taylor coefficients
    /// of exp(X₀ + tX₁ + …): that of the block Toeplitz matrix [[X₀, X₁, …], [0, X₀, …], …].
    pub(super) fn exponential_series(&mut self, coefficients: &[Vec<Id>]) -> Id {
        let n = coefficients.first().map_or(0, |first| first.len().isqrt());
        let size = n * coefficients.len();
        let mut entries = vec![Id::ZERO; size * size];
        for row in 0..size {
            for column in row / n * n..size {
                let block = &coefficients[column / n - row / n];
                entries[row * size + column] = block[row % n * n + column % n];
            }
        }
        self.exponential(&entries)
    }

    /// The q for which the node is exp [[0, 1], [q, 0]]. Its first row is cosh √q and sinh √q / √q.
    pub(super) fn hyperbolic_argument(&self, exponential: Id) -> Option<Id> {
        if self.rows_of(exponential) != 2 {
            return None;
        }
        match self.exponent(exponential)[..] {
            [Id::ZERO, Id::ONE, q, Id::ZERO] => Some(q),
            _ => None,
        }
    }
}
