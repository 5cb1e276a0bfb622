//! The exponential of a real matrix, by scaling and squaring (Moler and Van Loan, SIAM Review 45, 3).
//!
//! It uses no eigenvalues, so a defective matrix is no special case. The series is summed to the
//! precision of the scalar, and an enclosure is widened by a bound on the rest of it.

use std::sync::LazyLock;

use super::ball::up;
use super::wide::power_of_two;
use super::{Ball, Enclosure, Estimate, Rational, Scalar, Wide};

/// The matrix is halved until its rows sum to at most this in size.
const REDUCED_NORM: f64 = 1.0 / 16.0;
/// A matrix that needs more halvings than this has no bound.
const MAX_HALVINGS: i64 = 200;
/// The rest of the series after this many terms is below 1e-160.
const MAX_TERMS: usize = 64;
/// exp − 1 is carried in place of exp until an entry of its diagonal is this large.
const FAR_FROM_IDENTITY: f64 = 0.5;

/// 1/k from k = 1.
static RECIPROCALS: LazyLock<Vec<Ball>> = LazyLock::new(|| {
    (1..=MAX_TERMS).map(|k| Ball::from(&(Rational::ONE / Rational::from(k)))).collect()
});

/// Replaces a square matrix, given row by row, by its exponential to a relative error `epsilon`.
pub(super) fn estimate<S: Estimate>(matrix: &mut [S], epsilon: f64) {
    let sizes = matrix.iter().map(|x| x.rough().abs()).collect();
    scale_and_square(matrix, sizes, epsilon, |value, _| value);
}

/// Replaces it by an enclosure of the exponentials of all the matrices that it holds.
pub(super) fn enclose<S: Enclosure>(matrix: &mut [S]) {
    let sizes = matrix.iter().map(|x| up(x.middle().rough().abs() + x.spread())).collect();
    let widen = |value: S, error: f64| value + S::around(0.0.into(), error);
    scale_and_square(matrix, sizes, S::EPSILON, widen);
}

/// NaN, or an interval without bounds.
pub(super) fn undefined<S: Scalar>() -> S {
    S::constant(Ball::unbounded(Wide::NAN))
}

/// `sizes` are upper bounds on the entries.
#[inline(never)]
fn scale_and_square<S: Estimate>(
    matrix: &mut [S],
    mut sizes: Vec<f64>,
    epsilon: f64,
    widen: impl Fn(S, f64) -> S,
) {
    let n = matrix.len().isqrt();
    let Some(halvings) = halvings(&sizes, n) else {
        return matrix.fill(undefined());
    };
    let shrink = power_of_two(-halvings);
    let factor = S::constant(shrink.into());
    for (entry, size) in matrix.iter_mut().zip(&mut sizes) {
        (*entry, *size) = (*entry * factor, *size * shrink);
    }
    // Squaring doubles the error, and may do so twice where the matrix is far from normal.
    let (terms, rest) = terms_needed(&sizes, n, epsilon * shrink * shrink);
    let mut sum = series_less_one(matrix, n, terms);
    for entry in &mut sum {
        *entry = widen(*entry, rest);
    }
    matrix.copy_from_slice(&square_repeatedly(sum, n, halvings));
}

fn halvings(sizes: &[f64], n: usize) -> Option<i64> {
    if !sizes.iter().all(|size| size.is_finite()) {
        return None;
    }
    let norm = sizes.chunks(n).map(|row| row.iter().sum()).fold(0.0, f64::max);
    (0..=MAX_HALVINGS).find(|&k| norm * power_of_two(-k) <= REDUCED_NORM)
}

/// The number m of terms, and a bound on each entry of the rest: 2 ‖|X|ᵐ⁺¹‖ / (m + 1)! in the norm
/// of row sums. The later terms add a fifteenth at most, so the factor 2 also covers the rounding.
fn terms_needed(sizes: &[f64], n: usize, tolerance: f64) -> (usize, f64) {
    let (mut row_sums, mut rest) = (vec![1.0; n], f64::INFINITY);
    for k in 1..=MAX_TERMS + 1 {
        let next = |row: &[f64]| {
            up(row.iter().zip(&row_sums).map(|(size, sum)| size * sum).sum::<f64>() / k as f64)
        };
        row_sums = sizes.chunks(n).map(next).collect();
        rest = 2.0 * row_sums.iter().copied().fold(0.0, f64::max);
        if k > 2 && rest <= tolerance {
            return (k - 1, rest);
        }
    }
    (MAX_TERMS, rest)
}

/// Σ Xᵏ/k! for k = 1 to `terms`.
fn series_less_one<S: Estimate>(x: &[S], n: usize, terms: usize) -> Vec<S> {
    let (mut sum, mut term) = (x.to_vec(), x.to_vec());
    for &reciprocal in &RECIPROCALS[1..terms] {
        let factor = S::constant(reciprocal);
        term = product(x, &term, n);
        for (total, entry) in sum.iter_mut().zip(&mut term) {
            *entry = *entry * factor;
            *total = *total + *entry;
        }
    }
    sum
}

/// (1 + E)^(2^count). While E is small, E ← 2E + E² keeps the digits that adding 1 would lose.
fn square_repeatedly<S: Estimate>(mut e: Vec<S>, n: usize, mut count: i64) -> Vec<S> {
    while count > 0 && e.iter().step_by(n + 1).all(|x| x.rough().abs() < FAR_FROM_IDENTITY) {
        let square = product(&e, &e, n);
        for (entry, squared) in e.iter_mut().zip(square) {
            *entry = *entry + *entry + squared;
        }
        count -= 1;
    }
    for entry in e.iter_mut().step_by(n + 1) {
        *entry = *entry + S::constant(Ball::ONE);
    }
    for _ in 0..count {
        e = product(&e, &e, n);
    }
    e
}

fn product<S: Estimate>(a: &[S], b: &[S], n: usize) -> Vec<S> {
    let mut result = vec![S::constant(Ball::ZERO); n * n];
    for (sums, row) in result.chunks_mut(n).zip(a.chunks(n)) {
        for (&factor, other) in row.iter().zip(b.chunks(n)) {
            if factor.vanishes() {
                continue;
            }
            for (sum, &entry) in sums.iter_mut().zip(other) {
                *sum = *sum + factor * entry;
            }
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::super::{Affine, Interval};
    use super::*;

    #[test]
    fn a_jordan_block_is_enclosed_to_the_working_precision() {
        let mut block = [3.0, 1.0, 0.0, 0.0, 3.0, 1.0, 0.0, 0.0, 3.0].map(Ball::from);
        Ball::exponentiate(&mut block);
        for (found, share) in block.into_iter().zip([1.0, 1.0, 0.5, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]) {
            let error = found - Ball::from(3.0).exp() * share.into();
            assert!(!error.excludes_zero() && error.upper() < 1e-103, "{error:?}");
        }
    }

    #[test]
    fn a_badly_scaled_rotation_keeps_its_digits_in_doubles() {
        let mut turn = [0.0, 2e-15, -2e15, 0.0];
        f64::exponentiate(&mut turn);
        let (sin, cos) = 2f64.sin_cos();
        for (found, wanted) in turn.into_iter().zip([cos, sin * 1e-15, -sin * 1e15, cos]) {
            assert!((found / wanted - 1.0).abs() < 1e-13, "{found} is not {wanted}");
        }
    }

    #[test]
    fn a_box_holds_the_rotations_of_all_its_angles() {
        let angle = Affine::side(0, Interval { lo: 1.0, hi: 1.01 });
        let mut turn = [Affine::default(), angle, -angle, Affine::default()];
        Affine::exponentiate(&mut turn);
        let Interval { lo, hi } = turn[1].range;
        assert!(lo <= 1f64.sin() && 1.01f64.sin() <= hi && hi - lo < 0.01);
    }

    #[test]
    fn a_huge_or_unbounded_argument_gives_no_bound() {
        for entry in [Ball::from(1e80), Ball::unbounded(Wide::ONE)] {
            let mut matrix = [Ball::ZERO, entry, -entry, Ball::ZERO];
            Ball::exponentiate(&mut matrix);
            assert!(matrix.iter().all(|ball| !ball.is_bounded()));
        }
    }
}
