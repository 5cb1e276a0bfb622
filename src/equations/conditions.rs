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

use super::MAX_NODES;
use super::determinant::{Series, Square, product};
use crate::expr::{Graph, Value};
use crate::jordan::Partition;

pub struct Conditions {
    /// What must vanish, lowest degree first among the coefficients of det(x − N).
    pub vanishing: Vec<Value>,
    /// The coefficient of xᵐ, which is not zero when the multiplicity is exactly m.
    pub next: Value,
}

/// The conditions on the n × n matrix `entries`, or nothing if the graph grows too large.
pub fn conditions(g: &mut Graph, entries: &[Value], partition: &Partition) -> Option<Conditions> {
    let matrix = Square { size: entries.len().isqrt(), entries };
    let (blocks, multiplicity) = (partition.blocks(), partition.multiplicity());
    let characteristic =
        matrix.characteristic(1 + if blocks.len() == 1 { multiplicity } else { matrix.size }, g)?;
    let mut vanishing: Vec<Value> = characteristic[..multiplicity].iter().rev().copied().collect();
    if blocks.len() > 1 {
        let mut borders = Borders::new(matrix, 2 * blocks.len() - 1, g)?;
        for j in 1..blocks.len() {
            for draw in 0..2 * j + 1 {
                // The bordered determinant is ± det(x − N) · det(Cᵀ (x − N)⁻¹ B).
                let series = borders.determinant(j, draw, g)?;
                for power in 0..blocks[j..].iter().sum() {
                    let pairs =
                        characteristic[power + j..].iter().copied().zip(series.iter().copied());
                    vanishing.push(Value::dot(pairs, g));
                }
            }
        }
    }
    Some(Conditions { vanishing, next: characteristic[multiplicity] })
}

struct Borders {
    /// `krylov[b][k]` is Nᵏ times column b of B.
    krylov: Vec<Vec<Vec<Value>>>,
    rng: fastrand::Rng,
}

impl Borders {
    fn new(matrix: Square<'_>, count: usize, g: &mut Graph) -> Option<Self> {
        let mut borders = Self { krylov: Vec::new(), rng: fastrand::Rng::with_seed(0x5eed) };
        for _ in 0..count {
            let mut powers = vec![borders.generic_vector(matrix.size, g)];
            for k in 1..matrix.size {
                powers.push(matrix.apply(&powers[k - 1], g));
                (g.size() < MAX_NODES).then_some(())?;
            }
            borders.krylov.push(powers);
        }
        Some(borders)
    }

    /// Real entries keep the equations of a real family real.
    fn generic_vector(&mut self, size: usize, g: &mut Graph) -> Vec<Value> {
        (0..size)
            .map(|_| g.double(f64::from(2 * self.rng.i32(-512..512) + 1) / 1024.0).into())
            .collect()
    }

    /// xʲ det(Cᵀ (x − N)⁻¹ B) for borders of width j, as a series in 1/x.
    fn determinant(&mut self, j: usize, draw: usize, g: &mut Graph) -> Option<Series> {
        let size = self.krylov[0].len();
        let count = size - j + 1;
        let mut minors: BTreeMap<u64, Series> = [(0, vec![Value::ONE])].into();
        for _ in 0..j {
            let left = self.generic_vector(size, g);
            let mut next: BTreeMap<u64, Series> = BTreeMap::new();
            for column in 0..j {
                let powers = &self.krylov[(draw + column) % self.krylov.len()][..count];
                let moments: Series = powers
                    .iter()
                    .map(|v| Value::dot(left.iter().copied().zip(v.iter().copied()), g))
                    .collect();
                for (used, minor) in minors.iter().filter(|&(used, _)| used >> column & 1 == 0) {
                    let sum =
                        next.entry(used | 1 << column).or_insert_with(|| vec![Value::ZERO; count]);
                    for (sum, term) in sum.iter_mut().zip(product(minor, &moments, count, g)) {
                        *sum = sum.add(
                            if (used >> column).count_ones() % 2 == 0 { term } else { -term },
                            g,
                        );
                    }
                    (g.size() < MAX_NODES).then_some(())?;
                }
            }
            minors = next;
        }
        minors.into_values().next()
    }
}
