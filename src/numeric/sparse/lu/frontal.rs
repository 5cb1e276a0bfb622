//! The numerical part of the multifrontal method (Duff and Reid), as P A = L D U.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

use super::super::block::add_scaled_in;
use super::LuError;
use super::analysis::{Analysis, Front};
use crate::numeric::C64;

/// Columns eliminated before the rest of a front is updated by one matrix product.
const PANEL: usize = 24;
/// Below this many multiplications, calling faer's product costs more than it saves.
const SMALL_PRODUCT: usize = 600;
/// A pivot may be this much smaller than the largest entry of its column.
const MAX_MULTIPLIER: f64 = 1e6;

pub(super) struct Factors {
    pub analysis: Arc<Analysis>,
    pub storage: Storage,
}

#[derive(Default)]
pub(super) struct Storage {
    /// The columns of the unit triangular L below the diagonal, front by front.
    pub lower: Vec<C64>,
    /// The rows of the unit triangular U, packed in the same way.
    pub upper: Vec<C64>,
    /// D⁻¹.
    pub reciprocals: Vec<C64>,
    /// The unknown whose row each pivot was taken from; it is in the same front.
    pub rows: Vec<u32>,
}

impl Factors {
    /// None if some front offers no good pivot.
    pub fn new(
        analysis: &Arc<Analysis>,
        values: &[C64],
        mut storage: Storage,
    ) -> Result<Option<Self>, LuError> {
        let packed = analysis.fronts.iter().map(Front::packed).sum();
        let widest = analysis.fronts.iter().map(Front::size).max().unwrap_or(0);
        let mut dense = Vec::new();
        reserve(&mut storage.lower, packed)?;
        reserve(&mut storage.upper, packed)?;
        reserve(&mut dense, widest * widest)?;
        storage.reciprocals.clear();
        storage.rows.clear();
        storage.rows.extend(0..analysis.order.len() as u32);
        let work = Elimination { analysis, values, storage: &mut storage, dense };
        let stable = Arch::new().dispatch(work)?;
        Ok(stable.then(|| Self { analysis: Arc::clone(analysis), storage }))
    }

    pub fn into_storage(self) -> Storage {
        self.storage
    }
}

fn reserve(vector: &mut Vec<C64>, capacity: usize) -> Result<(), LuError> {
    vector.clear();
    vector.try_reserve_exact(capacity).map_err(|_| LuError::TooLarge)
}

struct Elimination<'a> {
    analysis: &'a Analysis,
    values: &'a [C64],
    storage: &'a mut Storage,
    /// The current front, by columns.
    dense: Vec<C64>,
}

impl WithSimd for Elimination<'_> {
    type Output = Result<bool, LuError>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        // The Schur complements that wait for their parents.
        let mut updates = vec![Vec::new(); self.analysis.fronts.len()];
        let mut panel_rows = Vec::new();
        for (index, front) in self.analysis.fronts.iter().enumerate() {
            let (size, width) = (front.size(), front.pivots.len());
            self.assemble(index, &mut updates);
            for start in (0..width).step_by(PANEL) {
                let end = width.min(start + PANEL);
                if !self.factor_panel(simd, front, start, end) {
                    return Ok(false);
                }
                self.update_rest(simd, size, start, end, &mut panel_rows);
            }
            reserve(&mut updates[index], front.border.len().pow(2))?;
            for (k, column) in self.dense.chunks_exact(size).enumerate() {
                if k < width {
                    self.storage.lower.extend_from_slice(&column[k + 1..]);
                } else {
                    updates[index].extend_from_slice(&column[width..]);
                }
            }
        }
        Ok(true)
    }
}

impl Elimination<'_> {
    #[inline(always)]
    fn assemble(&mut self, index: usize, updates: &mut [Vec<C64>]) {
        let size = self.analysis.fronts[index].size();
        self.dense.clear();
        self.dense.resize(size * size, C64::ZERO);
        for (&entry, &place) in self.analysis.entries(index) {
            self.dense[place as usize] = self.values[entry as usize];
        }
        for &child in self.analysis.children(index) {
            let border = self.analysis.fronts[child as usize].border.clone();
            let places = &self.analysis.in_parent[border];
            let update = std::mem::take(&mut updates[child as usize]);
            for (&column, update) in places.iter().zip(update.chunks_exact(places.len())) {
                let column = &mut self.dense[column as usize * size..][..size];
                for (&row, value) in places.iter().zip(update) {
                    column[row as usize] += value;
                }
            }
        }
    }

    /// Eliminates columns `start..end` among themselves, and says whether the pivots were good.
    #[inline(always)]
    fn factor_panel<S: Simd>(&mut self, simd: S, front: &Front, start: usize, end: usize) -> bool {
        let (size, width) = (front.size(), front.pivots.len());
        for k in start..end {
            let column = &self.dense[k * size..][..size];
            let (mut best, mut largest) = (k, 0.0);
            for (row, value) in column.iter().enumerate().take(width).skip(k) {
                if value.l1_norm() > largest {
                    (best, largest) = (row, value.l1_norm());
                }
            }
            let limit = largest * MAX_MULTIPLIER;
            if !largest.is_normal() || column[width..].iter().any(|z| z.l1_norm() > limit) {
                return false;
            }
            if best != k {
                self.dense.chunks_exact_mut(size).for_each(|column| column.swap(k, best));
                self.storage.rows.swap(front.pivots.start + k, front.pivots.start + best);
            }
            let (column, later) = self.dense[k * size..end * size].split_at_mut(size);
            // Scaled first, so that the squared modulus stays in range.
            let reciprocal = (column[k] / largest).inv() / largest;
            self.storage.reciprocals.push(reciprocal);
            let below = &mut column[k + 1..];
            for value in below.iter_mut() {
                *value *= reciprocal;
            }
            for other in later.chunks_exact_mut(size) {
                let factor = -other[k];
                add_scaled_in(simd, &mut other[k + 1..], factor, below);
            }
        }
        true
    }

    /// Finds and stores rows `start..end` of U, and takes their product with L from the rest.
    #[inline(always)]
    fn update_rest<S: Simd>(
        &mut self,
        simd: S,
        size: usize,
        start: usize,
        end: usize,
        rows: &mut Vec<C64>,
    ) {
        let (depth, rest) = (end - start, size - end);
        let (panel, trailing) = self.dense[start * size..].split_at_mut(depth * size);
        let reciprocals = &self.storage.reciprocals[self.storage.reciprocals.len() - depth..];
        rows.clear();
        for (k, &reciprocal) in reciprocals.iter().enumerate() {
            rows.extend(trailing.chunks_exact(size).map(|column| column[start + k]));
            let (above, row) = rows.split_at_mut(k * rest);
            for j in 0..k {
                add_scaled_in(simd, row, -panel[j * size + start + k], &above[j * rest..][..rest]);
            }
            let inside = (k + 1..depth).map(|j| panel[j * size + start + k] * reciprocal);
            self.storage.upper.extend(inside);
            self.storage.upper.extend(row.iter().map(|value| value * reciprocal));
        }
        if rest * rest * depth > SMALL_PRODUCT {
            return subtract_product(trailing, panel, rows, size, depth, rest);
        }
        for (c, column) in trailing.chunks_exact_mut(size).enumerate() {
            for (k, lower) in panel.chunks_exact(size).enumerate() {
                add_scaled_in(simd, &mut column[end..], -rows[k * rest + c], &lower[end..]);
            }
        }
    }
}

#[inline(never)]
fn subtract_product(
    trailing: &mut [C64],
    panel: &[C64],
    rows: &[C64],
    size: usize,
    depth: usize,
    rest: usize,
) {
    let target = MatMut::from_column_major_slice_mut(trailing, size, rest);
    let lower = MatRef::from_column_major_slice(panel, size, depth).subrows(size - rest, rest);
    let upper = MatRef::from_row_major_slice(rows, depth, rest);
    matmul(target.subrows_mut(size - rest, rest), Accum::Add, lower, upper, -C64::ONE, Par::Seq);
}
