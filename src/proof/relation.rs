//! Finds small integers a with Σ aₖvₖ = 0, by lattice reduction (Lenstra, Lenstra and Lovász, 1982).
//!
//! The reduction runs in doubles, on a lattice that reveals a few more bits of the sums at each
//! stage; only the sums themselves need extended precision. A relation is a guess, and no proof
//! depends on it.

use crate::numeric::Wide;

/// Bits of the sums revealed per stage.
const STAGE_BITS: i64 = 30;
/// The most terms in a relation.
pub const MAX_TERMS: usize = 9;
/// Lovász's constant; a loose one is enough, because a true relation stands far out.
const LOVASZ: f64 = 0.6;
const MAX_SWAPS: usize = 2000;

/// The coefficients, padded with zeros, and last the magnified sum.
type Row = [f64; MAX_TERMS + 1];

fn dot(a: &Row, b: &Row) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

fn subtract(row: &mut Row, factor: f64, other: &Row) {
    row.iter_mut().zip(other).for_each(|(x, y)| *x -= factor * y);
}

fn reduce(rows: &mut [Row]) {
    let mut orthogonal = [([0.0; MAX_TERMS + 1], 0.0); MAX_TERMS];
    let mut k = 0;
    for _ in 0..MAX_SWAPS {
        let Some(&(mut row)) = rows.get(k) else { return };
        let mut overlap = 0.0;
        for j in (0..k).rev() {
            let ratio = dot(&row, &orthogonal[j].0) / orthogonal[j].1;
            subtract(&mut row, ratio.round(), &rows[j]);
            overlap = if j + 1 == k { ratio - ratio.round() } else { overlap };
        }
        rows[k] = row;
        for (direction, norm) in &orthogonal[..k] {
            let ratio = dot(&row, direction) / norm;
            subtract(&mut row, ratio, direction);
        }
        orthogonal[k] = (row, dot(&row, &row));
        if k > 0 && orthogonal[k].1 < (LOVASZ - overlap * overlap) * orthogonal[k - 1].1 {
            rows.swap(k - 1, k);
            k -= 1;
        } else {
            k += 1;
        }
    }
}

/// A relation among values of moderate size that are good to `error`, with coefficients up to
/// about `height`. The height is lowered to what that accuracy can vouch for.
pub fn relation(values: &[Wide], error: f64, height: f64) -> Option<Vec<i64>> {
    let count = values.len().min(MAX_TERMS);
    let height = height.min((error * 1e8).powf(-1.0 / count as f64));
    let mut rows: Vec<Row> =
        (0..count).map(|k| std::array::from_fn(|at| f64::from(at == k))).collect();
    let sum = |row: &Row| {
        values.iter().zip(row).fold(Wide::ZERO, |sum, (&value, &a)| sum + value * Wide::from(a))
    };
    let size = |row: &Row| row[..count].iter().fold(0.0, |most: f64, a| most.max(a.abs()));
    let stages = (count as f64 * height.log2() / STAGE_BITS as f64).ceil() as i64;
    for stage in 1..=stages + 1 {
        for row in &mut rows {
            let sum = sum(row);
            if sum.to_f64().abs() <= error * size(row) * count as f64
                && (1.0..=height).contains(&size(row))
            {
                return Some(row[..count].iter().map(|&a| a as i64).collect());
            }
            row[MAX_TERMS] = sum.scaled(stage * STAGE_BITS).to_f64();
        }
        if stage <= stages {
            reduce(&mut rows);
        }
    }
    None
}
