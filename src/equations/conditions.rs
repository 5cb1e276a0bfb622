//! The polynomial conditions for N to have a given partition at the eigenvalue zero.
//!
//! With blocks p₁ ≥ p₂ ≥ … that sum to m:
//!
//! - The lowest m coefficients of det(x − N) vanish. For one block that is all; by Newton's
//!   identities these are the trace constraints.
//! - For each j below the number of blocks, every minor of x − N of order n − j is divisible by x to
//!   the power pⱼ₊₁ + pⱼ₊₂ + … (the determinantal divisors). These are the rank conditions. Bordering
//!   x − N with j fixed, generic rows and columns gives one combination of all those minors, and
//!   2j + 1 borders give the Jacobian the rank Σ (2j + 1) pⱼ₊₁, which is the partition's codimension.
//!   So Newton converges quadratically where the trace constraints alone are singular.
//!
//! More degenerate partitions meet the same conditions, and are told apart afterwards.

use std::collections::BTreeMap;

use super::determinant::{Series, Square, TooLarge, product};
use crate::expr::{Graph, Value};
use crate::jordan::Partition;

/// What must vanish, from the highest of the coefficients of det(x − N) to the rank conditions.
pub fn conditions(
    matrix: Square<'_>,
    partition: &Partition,
    g: &mut Graph,
) -> Result<Vec<Value>, TooLarge> {
    let (blocks, multiplicity) = (partition.blocks(), partition.multiplicity());
    let count = if blocks.len() == 1 { multiplicity } else { matrix.size + 1 };
    let characteristic = matrix.characteristic(count, g)?;
    let mut vanishing: Vec<Value> = characteristic[..multiplicity].iter().rev().copied().collect();
    let mut borders =
        Borders::new(matrix, if blocks.len() > 1 { 2 * blocks.len() - 1 } else { 0 }, g)?;
    for j in 1..blocks.len() {
        for draw in 0..2 * j + 1 {
            let mut moments = Vec::new();
            for _ in 0..j {
                let left = borders.generic_vector(matrix.size, g);
                let columns = (draw..draw + j).map(|column| column % borders.krylov.len());
                moments.push(columns.map(|column| borders.moments(&left, column, g)).collect());
            }
            let minor = determinant(&moments, matrix.size + 1 - j, matrix, g)?;
            for power in 0..blocks[j..].iter().sum() {
                vanishing.push(Borders::coefficient(&characteristic, &minor, j, power, g));
            }
        }
    }
    Ok(vanishing)
}

/// Fixed, generic columns B. Bordering x − N with them and with rows Cᵀ gives the determinant
/// ± det(x − N) · det(Cᵀ (x − N)⁻¹ B).
pub struct Borders {
    /// `krylov[b][k]` is Nᵏ times column b of B.
    pub krylov: Vec<Vec<Vec<Value>>>,
    rng: fastrand::Rng,
}

impl Borders {
    pub fn new(matrix: Square<'_>, count: usize, g: &mut Graph) -> Result<Self, TooLarge> {
        let mut borders = Self { krylov: Vec::new(), rng: fastrand::Rng::with_seed(0x5eed) };
        for _ in 0..count {
            let mut powers = vec![borders.generic_vector(matrix.size, g)];
            for k in 1..matrix.size {
                powers.push(matrix.apply(&powers[k - 1], g));
                matrix.within_limits(g)?;
            }
            borders.krylov.push(powers);
        }
        Ok(borders)
    }

    /// Real entries keep the equations of a real family real.
    fn generic_vector(&mut self, size: usize, g: &mut Graph) -> Vec<Value> {
        (0..size)
            .map(|_| g.double(f64::from(2 * self.rng.i32(-512..512) + 1) / 1024.0).into())
            .collect()
    }

    /// x · leftᵀ (x − N)⁻¹ times a column of B, as a series in 1/x.
    pub fn moments(&self, left: &[Value], column: usize, g: &mut Graph) -> Series {
        let moment = |v: &Vec<Value>| Value::dot(left.iter().copied().zip(v.iter().copied()), g);
        self.krylov[column].iter().map(moment).collect()
    }

    /// A coefficient of the bordered determinant, given that of its `width` × `width` moments.
    pub fn coefficient(
        characteristic: &Series,
        minor: &Series,
        width: usize,
        power: usize,
        g: &mut Graph,
    ) -> Value {
        Value::dot(characteristic.iter().skip(power + width).copied().zip(minor.iter().copied()), g)
    }
}

/// The first `count` terms of the determinant of a matrix of series, within the limits of `matrix`.
pub fn determinant(
    moments: &[Vec<Series>],
    count: usize,
    matrix: Square<'_>,
    g: &mut Graph,
) -> Result<Series, TooLarge> {
    // By the columns that the rows so far have used, as bits.
    let mut minors: BTreeMap<u64, Series> = [(0, vec![Value::ONE])].into();
    for row in moments {
        let mut next: BTreeMap<u64, Series> = BTreeMap::new();
        for (column, entry) in row.iter().enumerate() {
            for (used, minor) in minors.iter().filter(|&(used, _)| used >> column & 1 == 0) {
                let sum =
                    next.entry(used | 1 << column).or_insert_with(|| vec![Value::ZERO; count]);
                let odd = (used >> column).count_ones() % 2 == 1;
                for (sum, term) in sum.iter_mut().zip(product(minor, entry, count, g)) {
                    *sum = sum.add(if odd { -term } else { term }, g);
                }
                matrix.within_limits(g)?;
            }
        }
        minors = next;
    }
    minors.into_values().next().ok_or(TooLarge)
}
