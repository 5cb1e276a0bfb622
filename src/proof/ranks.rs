//! The Jordan blocks at zero of a matrix in extended precision, by the staircase reduction
//! (Kublanovskaya, 1966): split off the null space, and repeat on what is left.

use nalgebra::DMatrix;

use crate::jordan::Partition;
use crate::numeric::{CBall, CWide, Wide};
use crate::response::Balanced;

/// A norm taken for zero is at most this many times the error of the entries, and one taken for
/// non-zero at least this many times the threshold between them.
const ZERO: f64 = 1e3;
const NON_ZERO: f64 = 1e2;

/// The partition, and how clear its rank decisions were, relative to the balanced matrix.
pub struct Gap {
    pub partition: Partition,
    /// The largest norm taken for zero.
    pub dropped: f64,
    /// The smallest norm taken for non-zero, if there was one.
    pub kept: Option<f64>,
}

/// The blocks of the matrices in an enclosure, if every rank decision is clear. Each step of the
/// reduction magnifies the error, so the threshold is halfway to the matrix's size in logarithm.
pub fn blocks(matrix: &DMatrix<CBall>) -> Option<Gap> {
    let balanced = Balanced::new(matrix);
    let (error, threshold) = (balanced.accuracy(), balanced.accuracy().sqrt());
    let gap = staircase(&balanced.matrix, threshold);
    let growth = 10f64.powi(gap.partition.order() as i32 / 2);
    let clear = gap.dropped <= ZERO * growth * error
        && gap.kept.is_none_or(|kept| kept >= NON_ZERO * threshold);
    clear.then_some(gap)
}

fn squared_norm(row: &[CWide]) -> Wide {
    row.iter().fold(Wide::ZERO, |sum, z| sum + z.norm_sqr())
}

/// Σ aₖ conj(bₖ).
fn inner(a: &[CWide], b: &[CWide]) -> CWide {
    a.iter().zip(b).fold(CWide::default(), |sum, (x, y)| sum + x * y.conj())
}

/// Norms up to `tolerance` count as zero.
fn staircase(matrix: &DMatrix<CWide>, tolerance: f64) -> Gap {
    let mut rows: Vec<Vec<CWide>> =
        matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    let (mut weyr, mut dropped, mut kept) = (Vec::new(), 0.0f64, f64::INFINITY);
    // The matrix shrinks at each step.
    while !rows.is_empty() {
        // An orthonormal basis Q of the row space, by Gram–Schmidt with pivoting.
        let (mut rest, mut basis) = (rows.clone(), Vec::<Vec<CWide>>::new());
        while let Some((at, norm)) = rest
            .iter()
            .map(|row| squared_norm(row).sqrt())
            .enumerate()
            .max_by(|a, b| a.1.to_f64().total_cmp(&b.1.to_f64()))
        {
            if norm.to_f64() <= tolerance {
                dropped = dropped.max(norm.to_f64());
                break;
            }
            kept = kept.min(norm.to_f64());
            let inverse = norm.recip();
            let unit: Vec<CWide> = rest.swap_remove(at).into_iter().map(|z| z * inverse).collect();
            for row in &mut rest {
                let overlap = inner(row, &unit);
                row.iter_mut().zip(&unit).for_each(|(z, u)| *z -= overlap * u);
            }
            basis.push(unit);
        }
        if rest.is_empty() {
            break;
        }
        weyr.push(rest.len());
        // Q N Q† acts on the complement of the null space.
        let right: Vec<Vec<CWide>> =
            basis.iter().map(|q| rows.iter().map(|row| inner(row, q).conj()).collect()).collect();
        rows =
            basis.iter().map(|q| right.iter().map(|column| inner(q, column)).collect()).collect();
    }
    Gap { partition: Partition::from_weyr(&weyr), dropped, kept: kept.is_finite().then_some(kept) }
}
