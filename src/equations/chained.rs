//! det(x − N) for a companion matrix, as the determinant of the matrix polynomial that it stands for.
//!
//! A row of N whose only entry c is just right of the diagonal links two unknowns: x yᵣ = c yᵣ₊₁.
//! Eliminating those leaves one column for each chain of links, and one row for its end. Nothing is
//! divided by.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::determinant::{Series, Square, TooLarge, product};
use crate::expr::{Graph, Value};

/// A smaller matrix is expanded as it is.
const LEAST_SIZE: usize = 9;
/// The most products of two series, which a dense polynomial of nine rows stays below.
const MAX_PRODUCTS: usize = 2500;

pub struct Chained<'a> {
    matrix: Square<'a>,
    chains: Vec<Range<usize>>,
    /// One where the polynomial has an entry, row by row.
    pattern: Vec<Value>,
}

impl<'a> Chained<'a> {
    /// Nothing unless most rows are links, and the polynomial has few enough minors.
    pub fn of(matrix: Square<'a>) -> Option<Self> {
        let is_link = |row: usize| {
            (0..matrix.size).all(|c| (matrix.at(row, c) != Value::ZERO) == (c == row + 1))
        };
        let (mut chains, mut first) = (Vec::new(), 0);
        for end in (0..matrix.size).filter(|&row| row + 1 == matrix.size || !is_link(row)) {
            chains.push(first..end + 1);
            first = end + 1;
        }
        if matrix.size < LEAST_SIZE || 2 * chains.len() > matrix.size {
            return None;
        }
        let mut pattern = Vec::new();
        for row in chains.iter().map(|chain| chain.end - 1) {
            let is_empty =
                |chain: &Range<usize>| chain.clone().all(|c| matrix.at(row, c) == Value::ZERO);
            pattern.extend(
                chains.iter().map(|chain| if is_empty(chain) { Value::ZERO } else { Value::ONE }),
            );
        }
        let (chained, mut minors, mut products) =
            (Self { matrix, chains, pattern }, BTreeSet::from([0]), 0);
        for row in 0..chained.chains.len() {
            let next: Vec<_> =
                minors.into_iter().flat_map(chained.shape().extensions(row)).collect();
            products += next.len();
            if products > MAX_PRODUCTS {
                return None;
            }
            minors = next.into_iter().map(|(_, used)| used).collect();
        }
        Some(chained)
    }

    fn shape(&self) -> Square<'_> {
        Square { size: self.chains.len(), entries: &self.pattern, halt: self.matrix.halt }
    }

    /// An entry of the polynomial, by the numbers of two chains.
    fn entry(&self, row: usize, column: usize, g: &mut Graph) -> Series {
        let (end, chain) = (self.chains[row].end - 1, self.chains[column].clone());
        let (mut falling, mut links) =
            (vec![if row == column { Value::ONE } else { Value::ZERO }], Value::ONE);
        for site in chain.clone().rev() {
            if site + 1 < chain.end {
                links = links.mul(self.matrix.at(site, site + 1), g);
            }
            falling.push(-self.matrix.at(end, site).mul(links, g));
        }
        falling.reverse();
        falling
    }

    /// The lowest `count` coefficients, by Laplace's expansion with each minor computed once.
    pub fn characteristic(&self, count: usize, g: &mut Graph) -> Result<Series, TooLarge> {
        let mut minors = BTreeMap::from([(0u64, vec![Value::ONE])]);
        for row in 0..self.chains.len() {
            let entries: Vec<Series> =
                (0..self.chains.len()).map(|c| self.entry(row, c, g)).collect();
            let (extensions, mut next) =
                (self.shape().extensions(row), BTreeMap::<u64, Series>::new());
            for (used, minor) in minors {
                for (column, extended) in extensions(used) {
                    let is_odd = (used >> column).count_ones() % 2 == 1;
                    let sum = next.entry(extended).or_insert_with(|| vec![Value::ZERO; count]);
                    for (sum, term) in
                        sum.iter_mut().zip(product(&minor, &entries[column], count, g))
                    {
                        *sum = sum.add(if is_odd { -term } else { term }, g);
                    }
                }
                self.matrix.within_limits(g)?;
            }
            minors = next;
        }
        minors.into_values().next().ok_or(TooLarge)
    }
}
