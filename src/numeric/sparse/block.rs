//! Long vectors, a few at a time, in the widest SIMD that the processor has.

use pulp::{Arch, Simd, WithSimd};

use crate::numeric::{C64, CMatrix};

/// The columns of a tall matrix.
pub type Block = Vec<Vec<C64>>;

/// Rows handled together, so that a product of blocks reads each of them from memory once.
const STRIP: usize = 512;
/// Two passes of Gram–Schmidt are enough (Kahan, Parlett), unless the rows differ so much in size
/// that rounding in the large ones hides the small ones. Each pass then gains 16 digits.
const MAX_PASSES: usize = 24;

/// y ← y + a x, inside a SIMD kernel.
#[inline(always)]
pub(super) fn add_scaled_in<S: Simd>(simd: S, y: &mut [C64], a: C64, x: &[C64]) {
    let a = simd.splat_c64s(a);
    let (y, y_tail) = S::as_mut_simd_c64s(y);
    let (x, x_tail) = S::as_simd_c64s(x);
    for (y, x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_c64s(a, *x, *y);
    }
    if !y_tail.is_empty() {
        let (x, y) = (simd.partial_load_c64s(x_tail), simd.partial_load_c64s(y_tail));
        simd.partial_store_c64s(y_tail, simd.mul_add_e_c64s(a, x, y));
    }
}

#[inline(always)]
fn dot_in<S: Simd>(simd: S, x: &[C64], y: &[C64]) -> C64 {
    let (x, x_tail) = S::as_simd_c64s(x);
    let (y, y_tail) = S::as_simd_c64s(y);
    let mut sum =
        simd.conj_mul_e_c64s(simd.partial_load_c64s(x_tail), simd.partial_load_c64s(y_tail));
    for (x, y) in x.iter().zip(y) {
        sum = simd.add_c64s(sum, simd.conj_mul_e_c64s(*x, *y));
    }
    simd.reduce_sum_c64s(sum)
}

/// y ← y + a x.
pub fn add_scaled(y: &mut [C64], a: C64, x: &[C64]) {
    struct Kernel<'a>(&'a mut [C64], C64, &'a [C64]);
    impl WithSimd for Kernel<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            add_scaled_in(simd, self.0, self.1, self.2);
        }
    }
    Arch::new().dispatch(Kernel(y, a, x));
}

/// x†y.
pub fn dot(x: &[C64], y: &[C64]) -> C64 {
    struct Kernel<'a>(&'a [C64], &'a [C64]);
    impl WithSimd for Kernel<'_> {
        type Output = C64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> C64 {
            dot_in(simd, self.0, self.1)
        }
    }
    Arch::new().dispatch(Kernel(x, y))
}

/// ‖x‖₂, also where its square would overflow or vanish.
pub fn norm(x: &[C64]) -> f64 {
    let square = dot(x, x).re;
    if (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    x.iter().fold(0.0, |length: f64, z| length.hypot(z.norm()))
}

/// The Frobenius norm of the columns together.
pub fn frobenius(x: &[Vec<C64>]) -> f64 {
    x.iter().fold(0.0, |sum: f64, column| sum.hypot(norm(column)))
}

/// |Re z| + |Im z| for each entry.
pub fn absolute(x: &[C64]) -> Vec<C64> {
    x.iter().map(|z| z.l1_norm().into()).collect()
}

/// x ← a x.
pub fn scale(x: &mut [C64], a: f64) {
    x.iter_mut().for_each(|z| *z *= a);
}

/// x ← x̄.
pub fn conjugate(x: &mut [C64]) {
    x.iter_mut().for_each(|z| z.im = -z.im);
}

/// A vector whose parts are uniform in (−1, 1).
pub fn random(size: usize, rng: &mut fastrand::Rng) -> Vec<C64> {
    (0..size).map(|_| C64::new(2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0)).collect()
}

fn strips(block: &[Vec<C64>]) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
    let size = block.first().map_or(0, Vec::len);
    (0..size).step_by(STRIP).map(move |start| start..size.min(start + STRIP))
}

/// X†Y.
pub fn inner(x: &[Vec<C64>], y: &[Vec<C64>]) -> CMatrix {
    let mut product = CMatrix::zeros(x.len(), y.len());
    for rows in strips(x) {
        for (c, y) in y.iter().enumerate() {
            for (r, x) in x.iter().enumerate() {
                product[(r, c)] += dot(&x[rows.clone()], &y[rows.clone()]);
            }
        }
    }
    product
}

/// Y ← Y + X C.
pub fn add_product(y: &mut [Vec<C64>], x: &[Vec<C64>], coefficients: &CMatrix) {
    for rows in strips(x) {
        for (c, y) in y.iter_mut().enumerate() {
            for (r, x) in x.iter().enumerate() {
                add_scaled(&mut y[rows.clone()], coefficients[(r, c)], &x[rows.clone()]);
            }
        }
    }
}

/// X C.
pub fn product(x: &[Vec<C64>], coefficients: &CMatrix) -> Block {
    let size = x.first().map_or(0, Vec::len);
    let mut y = vec![vec![C64::ZERO; size]; coefficients.ncols()];
    add_product(&mut y, x, coefficients);
    y
}

/// X ← X C in place, for a C with no more columns than rows.
pub fn transform(x: &mut Block, coefficients: &CMatrix) {
    let mut scratch = vec![C64::ZERO; STRIP * coefficients.ncols()];
    for rows in strips(x) {
        scratch.fill(C64::ZERO);
        for (c, y) in scratch.chunks_mut(STRIP).enumerate() {
            for (r, x) in x.iter().enumerate() {
                add_scaled(&mut y[..rows.len()], coefficients[(r, c)], &x[rows.clone()]);
            }
        }
        for (x, y) in x.iter_mut().zip(scratch.chunks(STRIP)) {
            x[rows.clone()].copy_from_slice(&y[..rows.len()]);
        }
    }
    x.truncate(coefficients.ncols());
}

/// Takes the span of an orthonormal basis out of x, and returns what was taken of each vector.
pub fn project_out(x: &mut [C64], basis: &[Vec<C64>]) -> Vec<C64> {
    let remove = |u: &Vec<C64>| {
        let part = dot(u, x);
        add_scaled(x, -part, u);
        part
    };
    basis.iter().map(remove).collect()
}

/// [`project_out`], repeated until rounding has left nothing of the basis. It also returns the
/// length that remains.
pub fn orthogonalise(x: &mut [C64], basis: &[Vec<C64>]) -> (Vec<C64>, f64) {
    let (mut parts, mut length) = (project_out(x, basis), norm(x));
    for _ in 1..MAX_PASSES {
        add_scaled(&mut parts, C64::ONE, &project_out(x, basis));
        let before = std::mem::replace(&mut length, norm(x));
        if length >= before / 2.0 {
            break;
        }
    }
    (parts, length)
}

/// Makes independent columns orthonormal, and returns the triangular R with X (before) = X R.
pub fn orthonormalise(x: &mut [Vec<C64>]) -> CMatrix {
    let mut r = CMatrix::zeros(x.len(), x.len());
    for c in 0..x.len() {
        let (done, rest) = x.split_at_mut(c);
        let (parts, length) = orthogonalise(&mut rest[0], done);
        r.view_mut((0, c), (c, 1)).copy_from_slice(&parts);
        scale(&mut rest[0], length.recip());
        r[(c, c)] = length.into();
    }
    r
}

/// The block as one dense matrix.
pub fn to_matrix(x: &[Vec<C64>]) -> CMatrix {
    CMatrix::from_vec(x.first().map_or(0, Vec::len), x.len(), x.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_blocks_match_dense_products() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut x: Block = (0..3).map(|_| random(2 * STRIP + 7, rng)).collect();
        let (dense, small) = (to_matrix(&x), CMatrix::from_vec(3, 2, random(6, rng)));
        assert!((inner(&x, &x) - dense.adjoint() * &dense).norm() < 1e-10);
        assert!((to_matrix(&product(&x, &small)) - &dense * &small).norm() < 1e-12);
        transform(&mut x, &small);
        let r = orthonormalise(&mut x);
        assert!((to_matrix(&x) * r - dense * small).norm() < 1e-12);
        assert!((inner(&x, &x) - CMatrix::identity(2, 2)).norm() < 1e-14);
    }
}
