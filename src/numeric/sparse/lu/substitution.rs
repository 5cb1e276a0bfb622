//! Forward and back substitution with multifrontal factors. Each SIMD lane carries one right-hand
//! side, so that a few cost what one does: a pass over the factors.

use pulp::{Arch, Simd, WithSimd, bytemuck};

use super::frontal::Factors;
use crate::numeric::C64;

pub(super) fn solve(factors: &Factors, transposed: bool, columns: &mut [Vec<C64>]) {
    Arch::new().dispatch(Substitution { factors, transposed, columns });
}

struct Substitution<'a> {
    factors: &'a Factors,
    transposed: bool,
    columns: &'a mut [Vec<C64>],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let order = &self.factors.analysis.order;
        let mut x = vec![simd.splat_c64s(C64::ZERO); order.len()];
        for group in self.columns.chunks_mut(S::C64_LANES) {
            let lanes: &mut [C64] = bytemuck::cast_slice_mut(&mut x);
            for (lanes, &row) in lanes.chunks_exact_mut(S::C64_LANES).zip(order) {
                for (lane, column) in lanes.iter_mut().zip(&*group) {
                    *lane = column[row as usize];
                }
            }
            forward(simd, self.factors, self.transposed, &mut x);
            backward(simd, self.factors, self.transposed, &mut x);
            let lanes: &[C64] = bytemuck::cast_slice(&x);
            for (lanes, &row) in lanes.chunks_exact(S::C64_LANES).zip(order) {
                for (lane, column) in lanes.iter().zip(&mut *group) {
                    column[row as usize] = *lane;
                }
            }
        }
    }
}

/// x ← D⁻¹ L⁻¹ P x, or D⁻¹ U⁻ᵀ x.
#[inline(always)]
fn forward<S: Simd>(simd: S, factors: &Factors, transposed: bool, x: &mut [S::c64s]) {
    let Factors { analysis, storage } = factors;
    let mut packed = if transposed { &storage.upper[..] } else { &storage.lower[..] };
    let mut work = Vec::new();
    for front in &analysis.fronts {
        let border = &analysis.border[front.border.clone()];
        work.clear();
        for pivot in front.pivots.clone() {
            work.push(x[if transposed { pivot } else { storage.rows[pivot] as usize }]);
        }
        work.extend(border.iter().map(|&unknown| x[unknown as usize]));
        for (k, pivot) in front.pivots.clone().enumerate() {
            let (known, below) = (simd.neg_c64s(work[k]), &mut work[k + 1..]);
            let column;
            (column, packed) = packed.split_at(below.len());
            for (value, &entry) in below.iter_mut().zip(column) {
                *value = simd.mul_add_e_c64s(known, simd.splat_c64s(entry), *value);
            }
            x[pivot] = simd.mul_e_c64s(work[k], simd.splat_c64s(storage.reciprocals[pivot]));
        }
        for (&unknown, &value) in border.iter().zip(&work[front.pivots.len()..]) {
            x[unknown as usize] = value;
        }
    }
}

/// x ← U⁻¹ x, or Pᵀ L⁻ᵀ x.
#[inline(always)]
fn backward<S: Simd>(simd: S, factors: &Factors, transposed: bool, x: &mut [S::c64s]) {
    let Factors { analysis, storage } = factors;
    let all = if transposed { &storage.lower } else { &storage.upper };
    let mut work = Vec::new();
    for front in analysis.fronts.iter().rev() {
        let mut packed = &all[front.offset..][..front.packed()];
        work.clear();
        work.extend_from_slice(&x[front.pivots.clone()]);
        work.extend(analysis.border[front.border.clone()].iter().map(|&other| x[other as usize]));
        for (k, pivot) in front.pivots.clone().enumerate().rev() {
            let (mut sum, known) = (work[k], &work[k + 1..]);
            let row;
            (packed, row) = packed.split_at(packed.len() - known.len());
            // From the end, so that memory is read in one direction throughout, and in two sums,
            // so that each need not wait for the other.
            let ((odd_value, values), (odd_entry, entries)) =
                (known.as_rchunks(), row.as_rchunks());
            let mut other = simd.splat_c64s(C64::ZERO);
            for (&[x, y], &[a, b]) in values.iter().zip(entries).rev() {
                other = simd.sub_c64s(other, simd.mul_e_c64s(y, simd.splat_c64s(b)));
                sum = simd.sub_c64s(sum, simd.mul_e_c64s(x, simd.splat_c64s(a)));
            }
            if let ([x], [a]) = (odd_value, odd_entry) {
                sum = simd.sub_c64s(sum, simd.mul_e_c64s(*x, simd.splat_c64s(*a)));
            }
            sum = simd.add_c64s(sum, other);
            work[k] = sum;
            x[if transposed { storage.rows[pivot] as usize } else { pivot }] = sum;
        }
    }
}
