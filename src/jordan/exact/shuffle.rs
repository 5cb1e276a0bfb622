//! The blocks at a known eigenvalue, by sparse elimination with no rounding.
//!
//! The block sizes at 0 are the powers of x in the Smith form of N + x. Rows of that pencil are
//! brought to echelon form by their constant parts. A row whose constant part vanishes is divided
//! by x and reduced again (Luenberger's shuffle). A row is only ever reduced by rows that were
//! divided no more often, so every step is unimodular, and the number of rows divided in round k
//! is nullity(Nᵏ) − nullity(Nᵏ⁻¹). No power of N is formed, and a chain takes O(n²) products.

use std::collections::BTreeSet;

use crate::jordan::Partition;
use crate::numeric::Halt;
use crate::numeric::exact::{ExactError, Field, Surd};

/// The most work in one elimination, in products of machine words: a few seconds.
const MAX_WORK: usize = 300_000_000;
/// What a product of two terms costs beyond its words, in the same unit.
const TERM_WORK: usize = 16;

/// constant + x·linear.
struct Row {
    constant: Vec<Surd>,
    linear: Vec<Surd>,
}

/// A row of the echelon form, and the inverse of its last entry once that has been needed.
struct Pivot {
    row: Row,
    inverse: Option<Surd>,
}

struct Echelon<'a> {
    field: &'a Field,
    pivots: Vec<Option<Pivot>>,
    work: &'a mut usize,
}

/// The Jordan blocks of the square matrix `n` at the eigenvalue 0; none if it is not singular.
pub fn partition_at_zero(
    field: &Field,
    n: &[Vec<Surd>],
    halt: Halt,
) -> Result<Partition, ExactError> {
    within_budget(field, n, &mut 0, halt)
}

/// The same, adding to a count of work that several calls share.
pub(super) fn within_budget(
    field: &Field,
    n: &[Vec<Surd>],
    work: &mut usize,
    halt: Halt,
) -> Result<Partition, ExactError> {
    let size = n.len();
    let mut echelon = Echelon { field, pivots: (0..size).map(|_| None).collect(), work };
    let unit = |r| (0..size).map(|c| Surd::from(i64::from(r == c))).collect();
    // The transpose has the same blocks, and may be nearer to echelon form.
    let transpose: Vec<Vec<Surd>> =
        (0..size).map(|c| n.iter().map(|row| row[c].clone()).collect()).collect();
    let n = if ready_pivots(&transpose) > ready_pivots(n) { transpose } else { n.to_vec() };
    let mut rows: Vec<Row> =
        n.into_iter().enumerate().map(|(r, constant)| Row { constant, linear: unit(r) }).collect();
    let mut weyr = Vec::new();
    for _ in 0..size {
        let mut divided = Vec::new();
        for row in rows {
            if halt.is_due() {
                return Err(ExactError::Work);
            }
            divided.extend(echelon.insert(row)?);
        }
        if divided.is_empty() {
            break;
        }
        weyr.push(divided.len());
        rows = divided;
    }
    Ok(Partition::from_weyr(&weyr))
}

/// How many rows become pivots with no elimination.
fn ready_pivots(rows: &[Vec<Surd>]) -> usize {
    let last = |row: &Vec<Surd>| row.iter().rposition(|entry| !entry.is_zero());
    rows.iter().filter_map(last).collect::<BTreeSet<_>>().len()
}

impl Echelon<'_> {
    /// Adds the row, or returns it divided by x if its constant part reduces to zero.
    fn insert(&mut self, mut row: Row) -> Result<Option<Row>, ExactError> {
        let Self { field, pivots, work } = self;
        let mut product = |a: &Surd, b: &Surd| {
            **work += a.words() * b.words() + TERM_WORK * a.terms().len() * b.terms().len();
            if **work > MAX_WORK { Err(ExactError::Work) } else { Ok(field.mul(a, b)) }
        };
        for (column, slot) in pivots.iter_mut().enumerate().rev() {
            if row.constant[column].is_zero() {
                continue;
            }
            let Some(Pivot { row: pivot, inverse }) = slot else {
                *slot = Some(Pivot { row, inverse: None });
                return Ok(None);
            };
            if inverse.is_none() {
                *inverse = field.inv(&pivot.constant[column]);
            }
            let lead = std::mem::take(&mut row.constant[column]);
            let factor = product(&lead, inverse.as_ref().ok_or(ExactError::Work)?)?;
            let constants = row.constant.iter_mut().zip(&pivot.constant[..column]);
            for (entry, term) in constants.chain(row.linear.iter_mut().zip(&pivot.linear)) {
                if !term.is_zero() {
                    *entry = &*entry - &product(&factor, term)?;
                }
            }
        }
        Ok(Some(Row { constant: row.linear, linear: row.constant }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Rational;

    #[test]
    fn a_spin_chain_is_one_block_until_it_is_detuned() {
        for n in [14, 64] {
            let radicands: Vec<Rational> = (1..n).map(|j| (j * (n - j)).into()).collect();
            let field = Field::new(&radicands).unwrap();
            let mut h = vec![vec![Surd::ZERO; n]; n];
            for (j, row) in h.iter_mut().enumerate() {
                row[j] = Surd::i().scaled(&(n as i64 - 1 - 2 * j as i64).into());
            }
            for (j, radicand) in radicands.iter().enumerate() {
                h[j][j + 1] = field.sqrt(radicand).unwrap();
                h[j + 1][j] = h[j][j + 1].clone();
            }
            assert_eq!(partition_at_zero(&field, &h, Halt::NEVER).unwrap().blocks(), [n]);
            h[0][0] = &h[0][0] + &Surd::one();
            assert_eq!(partition_at_zero(&field, &h, Halt::NEVER).unwrap().blocks(), [0; 0]);
        }
    }

    #[test]
    fn planted_blocks_survive_integer_similarities() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..100 {
            let blocks: Vec<usize> = (0..rng.u8(1..5)).map(|_| rng.usize(1..5)).collect();
            let m: usize = blocks.iter().sum();
            let n = m + 2;
            let mut a = vec![vec![0i64; n]; n];
            let mut start = 0;
            for size in &blocks {
                (start + 1..start + size).for_each(|k| a[k - 1][k] = 1);
                start += size;
            }
            (a[m][m], a[m + 1][m + 1]) = (1, -2);
            for _ in 0..3 * n {
                let r = rng.usize(..n);
                let c = (r + rng.usize(1..n)) % n;
                (0..n).for_each(|k| a[r][k] += a[c][k]);
                (0..n).for_each(|k| a[k][c] -= a[k][r]);
            }
            let a: Vec<Vec<Surd>> =
                a.iter().map(|row| row.iter().map(|&x| x.into()).collect()).collect();
            assert_eq!(
                partition_at_zero(&Field::default(), &a, Halt::NEVER),
                Ok(Partition::new(blocks))
            );
        }
    }
}
