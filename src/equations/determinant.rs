//! The coefficients of det(x − N), without division, by a recurrence that suits the sparsity.

use std::collections::{BTreeMap, BTreeSet};

use super::MAX_NODES;
use super::chained::Chained;
use crate::expr::{Graph, Value};
use crate::numeric::Halt;

/// Coefficients, lowest power first.
pub type Series = Vec<Value>;

/// A square matrix of expressions.
#[derive(Clone, Copy)]
pub struct Square<'a> {
    pub size: usize,
    /// Row by row.
    pub entries: &'a [Value],
    pub halt: Halt<'a>,
}

/// The graph passed its limit, or the work was halted.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

impl Square<'_> {
    pub fn at(self, row: usize, column: usize) -> Value {
        self.entries[row * self.size + column]
    }

    /// Whether work on this matrix may go on.
    pub fn within_limits(self, g: &Graph) -> Result<(), TooLarge> {
        if g.size() < MAX_NODES && !self.halt.is_due() { Ok(()) } else { Err(TooLarge) }
    }

    pub fn is_symmetric(self) -> bool {
        (0..self.size).all(|r| (0..r).all(|c| self.at(r, c) == self.at(c, r)))
    }

    /// The sets of sites that are not coupled to each other in either direction.
    pub fn components(self) -> Vec<Vec<usize>> {
        let (mut open, mut components) = ((0..self.size).collect::<Vec<_>>(), Vec::new());
        while let Some(first) = open.pop() {
            let (mut sites, mut searched) = (vec![first], 0);
            while let Some(&site) = sites.get(searched) {
                let is_coupled = |other: &mut usize| {
                    [self.at(site, *other), self.at(*other, site)] != [Value::ZERO; 2]
                };
                sites.extend(open.extract_if(.., is_coupled));
                searched += 1;
            }
            sites.sort_unstable();
            components.push(sites);
        }
        components
    }

    /// The leading block of the vector's size, times the vector.
    pub fn apply(self, vector: &[Value], g: &mut Graph) -> Vec<Value> {
        (0..vector.len()).map(|row| self.row_times(row, vector, g)).collect()
    }

    fn row_times(self, row: usize, vector: &[Value], g: &mut Graph) -> Value {
        let terms = vector.iter().enumerate().map(|(column, &x)| (self.at(row, column), x));
        Value::dot(terms.filter(|&(entry, _)| entry != Value::ZERO), g)
    }

    /// The columns where a row of x − N is not zero, as bits.
    fn pattern(self, row: usize) -> u64 {
        (0..self.size)
            .filter(|&c| c == row || self.at(row, c) != Value::ZERO)
            .fold(0, |bits, c| bits | 1 << c)
    }

    /// The ways to extend a minor on the columns `used` by `row`, each with its new column.
    pub(super) fn extensions(self, row: usize) -> impl Fn(u64) -> Vec<(usize, u64)> {
        let (here, later) =
            (self.pattern(row), (row + 1..self.size).fold(0, |bits, r| bits | self.pattern(r)));
        let all = u64::MAX >> (64 - self.size);
        move |used| {
            let free = (0..64).filter(|column| (here & !used) >> column & 1 == 1);
            free.map(|column| (column, used | 1 << column))
                .filter(|&(_, used)| used | later == all)
                .collect()
        }
    }

    /// Whether expanding by minors takes fewer products than Berkowitz's method.
    pub fn is_sparse(self, coefficients: usize) -> bool {
        if Chained::of(self).is_some() {
            return true;
        }
        let nonzero = self.entries.iter().filter(|&&entry| entry != Value::ZERO).count();
        let allowance = nonzero * self.size.pow(2) / 4 + self.size.pow(3) / 6;
        let (mut minors, mut products) = (BTreeSet::from([0]), 0);
        for row in 0..self.size {
            let next: Vec<_> = minors.into_iter().flat_map(self.extensions(row)).collect();
            products += next.len() * coefficients.min(row + 1).div_ceil(2);
            if products > allowance.clamp(64, MAX_NODES) {
                return false;
            }
            minors = next.into_iter().map(|(_, used)| used).collect();
        }
        true
    }

    /// The lowest `count` coefficients of det(x − N).
    pub fn characteristic(self, count: usize, g: &mut Graph) -> Result<Series, TooLarge> {
        if let Some(chained) = Chained::of(self) {
            return chained.characteristic(count, g);
        }
        let mut series =
            if self.is_sparse(count) { self.by_minors(count, g)? } else { self.berkowitz(g)? };
        series.resize(count, Value::ZERO);
        Ok(series)
    }

    /// Laplace's expansion, row by row, with each minor computed once. A band, a ring or a tree has
    /// few minors; on a chain this is the three-term recurrence.
    fn by_minors(self, count: usize, g: &mut Graph) -> Result<Series, TooLarge> {
        // A minor is factor × series, so that two couplings multiply each other before the series.
        let mut minors = BTreeMap::from([(0u64, (Value::ONE, vec![Value::ONE]))]);
        for row in 0..self.size {
            let extensions = self.extensions(row);
            let mut terms: BTreeMap<u64, Vec<(Value, usize, &Series)>> = BTreeMap::new();
            for (&used, (factor, series)) in &minors {
                for (column, extended) in extensions(used) {
                    let signed =
                        if (used >> column).count_ones() % 2 == 0 { *factor } else { -*factor };
                    let list = terms.entry(extended).or_default();
                    list.extend((column == row).then_some((signed, 1, series)));
                    list.push((signed.mul(-self.at(row, column), g), 0, series));
                }
            }
            let mut sum = |terms: Vec<(Value, usize, &Series)>| match terms[..] {
                [(factor, 0, series)] => (factor, series.clone()),
                _ => {
                    let term = |k: usize| {
                        terms.iter().filter_map(move |&(factor, shift, series)| {
                            Some((factor, *series.get(k.checked_sub(shift)?)?))
                        })
                    };
                    (Value::ONE, (0..count.min(row + 2)).map(|k| Value::dot(term(k), g)).collect())
                }
            };
            minors = terms.into_iter().map(|(used, terms)| (used, sum(terms))).collect();
            self.within_limits(g)?;
        }
        let (factor, series) = minors.into_values().next().ok_or(TooLarge)?;
        Ok(series.into_iter().map(|coefficient| coefficient.mul(factor, g)).collect())
    }

    /// Berkowitz, Inf. Process. Lett. 18, 147 (1984): each leading block from the one before.
    fn berkowitz(self, g: &mut Graph) -> Result<Series, TooLarge> {
        let mut falling = vec![Value::ONE];
        for k in 0..self.size {
            let mut column: Vec<Value> = (0..k).map(|row| self.at(row, k)).collect();
            let mut factor = vec![Value::ONE, -self.at(k, k)];
            for power in 0..k {
                if power > 0 {
                    column = self.apply(&column, g);
                }
                factor.push(-self.row_times(k, &column, g));
                self.within_limits(g)?;
            }
            falling = product(&factor, &falling, k + 2, g);
        }
        falling.reverse();
        Ok(falling)
    }
}

/// The first `count` coefficients of a product.
pub fn product(a: &[Value], b: &[Value], count: usize, g: &mut Graph) -> Series {
    let pairs = |k: usize| (0..=k).filter_map(move |j| Some((*a.get(j)?, *b.get(k - j)?)));
    (0..count).map(|k| Value::dot(pairs(k), g)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_companion_matrix_has_the_determinant_of_its_polynomial() {
        let (mut rng, g, size) = (fastrand::Rng::with_seed(5), &mut Graph::default(), 11);
        for ends in [[2, 3, 7, 10], [0, 1, 5, 10], [3, 5, 9, 10]] {
            let mut entry =
                |at: usize| match (ends.contains(&(at / size)), at % size == at / size + 1) {
                    (true, _) => g.integer(rng.i64(-2..3)).into(),
                    (false, true) => g.integer(rng.i64(1..5)).into(),
                    (false, false) => Value::ZERO,
                };
            let entries: Vec<Value> = (0..size * size).map(&mut entry).collect();
            let matrix = Square { size, entries: &entries, halt: Halt::NEVER };
            let found = Chained::of(matrix).unwrap().characteristic(size + 1, g).unwrap();
            assert_eq!(found, matrix.berkowitz(g).unwrap());
        }
    }

    #[test]
    fn both_recurrences_give_the_determinant() {
        let mut rng = fastrand::Rng::with_seed(4);
        for size in 1..=6 {
            let g = &mut Graph::default();
            let mut entry = |_| {
                if rng.bool() { Value::ZERO } else { Value::ONE.map(|_| g.integer(rng.i64(-4..5))) }
            };
            let entries: Vec<Value> = (0..size * size).map(&mut entry).collect();
            let matrix = Square { size, entries: &entries, halt: Halt::NEVER };
            let series = matrix.berkowitz(g).unwrap();
            assert_eq!(matrix.by_minors(size + 1, g).unwrap(), series);
            let at_two =
                series.iter().rev().fold(Default::default(), |sum: crate::numeric::C64, c| {
                    sum * 2.0 + c.number(g).unwrap()
                });
            let shifted = crate::numeric::CMatrix::from_fn(size, size, |r, c| {
                2.0 * f64::from(r == c) - matrix.at(r, c).number(g).unwrap()
            });
            assert!((shifted.determinant() - at_two).norm() < 1e-9);
        }
    }
}
