//! A column of the resolvent as a ratio of polynomials, G(z) v = adj(z − N) v / det(z − N).
//!
//! All the cancellation of an exceptional point happens in these coefficients. Once they are known
//! in extended precision, doubles suffice to evaluate G near the pole and to find the eigenvalues
//! of N + ε v u†, which are the roots of det(z − N) − ε u† adj(z − N) v.

use nalgebra::DMatrix;
use num_traits::{One, Zero};

use crate::numeric::{CWide, Wide};

/// The first site reaches every mode of a chain whose links exceed 2^this, relative to the
/// largest entry.
const SOUND_LINK_EXPONENT: i64 = -20;
/// The probe is fixed, so that a measurement depends on the matrix alone.
const PROBE_SEED: u64 = 0x6a6f_7264_616e;

/// Coefficients, the constant first.
pub type Polynomial = Vec<CWide>;

pub struct Resolvent {
    /// det(z − N).
    pub determinant: Polynomial,
    /// The entries of adj(z − N) v for a generic v, in a basis where N is Hessenberg.
    pub column: Vec<Polynomial>,
}

impl Resolvent {
    pub fn new(n: &DMatrix<CWide>) -> Self {
        let (size, mut rng) = (n.nrows(), fastrand::Rng::with_seed(PROBE_SEED));
        let mut generic =
            || Wide::from((0.5 + 0.5 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 });
        let mut h = n.clone();
        if !is_sound_hessenberg(&h) {
            // Makes a generic vector the first basis vector, which the reduction then keeps.
            (1..size).for_each(|r| shear(&mut h, r, 0, generic().into()));
            reduce_to_hessenberg(&mut h);
        }
        let minors = trailing_minors(&h);
        let (mut column, mut links) = (Vec::with_capacity(size), CWide::one());
        for k in 0..size {
            column.push(minors[k + 1].iter().map(|c| c * links).collect());
            if k + 1 < size {
                links *= h[(k + 1, k)];
            }
        }
        Self { determinant: minors.into_iter().next().unwrap_or_default(), column }
    }

    /// The largest entry in the column's coefficient of this power of z.
    pub fn largest_in_column(&self, power: usize) -> Option<&CWide> {
        self.column.iter().filter_map(|entry| entry.get(power)).max_by_key(|z| exponent(z))
    }
}

/// det(z − A).
pub fn determinant(a: &DMatrix<CWide>) -> Polynomial {
    let mut h = a.clone();
    reduce_to_hessenberg(&mut h);
    trailing_minors(&h).swap_remove(0)
}

/// The e with max(|Re z|, |Im z|) just below 2^e, or nothing for zero.
pub fn exponent(z: &CWide) -> Option<i64> {
    [z.re, z.im].into_iter().filter(|part| !part.is_zero()).map(Wide::exponent).max()
}

fn is_sound_hessenberg(h: &DMatrix<CWide>) -> bool {
    let weakest = h.iter().filter_map(exponent).max().map(|e| e + SOUND_LINK_EXPONENT);
    (1..h.nrows())
        .all(|r| exponent(&h[(r, r - 1)]) > weakest && (0..r - 1).all(|c| h[(r, c)].is_zero()))
}

/// The similarity that takes `factor` times row `from` off row `to`.
fn shear(h: &mut DMatrix<CWide>, to: usize, from: usize, factor: CWide) {
    for c in 0..h.ncols() {
        if !h[(from, c)].is_zero() {
            h[(to, c)] = h[(to, c)] - factor * h[(from, c)];
        }
    }
    for r in 0..h.nrows() {
        if !h[(r, to)].is_zero() {
            h[(r, from)] = h[(r, from)] + factor * h[(r, to)];
        }
    }
}

/// Gaussian similarities with partial pivoting.
fn reduce_to_hessenberg(h: &mut DMatrix<CWide>) {
    let size = h.nrows();
    for c in 0..size.saturating_sub(2) {
        let pivot = (c + 1..size).max_by_key(|&r| exponent(&h[(r, c)])).unwrap_or(c + 1);
        if (c + 2..size).all(|r| h[(r, c)].is_zero()) {
            continue;
        }
        h.swap_rows(pivot, c + 1);
        h.swap_columns(pivot, c + 1);
        let inverse = h[(c + 1, c)].conj().scale(h[(c + 1, c)].norm_sqr().recip());
        for r in c + 2..size {
            if !h[(r, c)].is_zero() {
                shear(h, r, c + 1, h[(r, c)] * inverse);
                h[(r, c)] = CWide::zero();
            }
        }
    }
}

/// Entry k is det(z − H[k.., k..]), by expansion along the first row of a Hessenberg matrix.
fn trailing_minors(h: &DMatrix<CWide>) -> Vec<Polynomial> {
    let size = h.nrows();
    let mut minors = vec![vec![CWide::one()]; size + 1];
    for k in (0..size).rev() {
        let mut minor = [&[CWide::zero()], minors[k + 1].as_slice()].concat();
        let last = (k..size).rfind(|&c| !h[(k, c)].is_zero()).unwrap_or(k);
        let mut links = -CWide::one();
        for c in k..=last {
            add_multiple(&mut minor, links * h[(k, c)], &minors[c + 1]);
            if c < last {
                links *= h[(c + 1, c)];
            }
        }
        minors[k] = minor;
    }
    minors
}

fn add_multiple(sum: &mut [CWide], factor: CWide, terms: &[CWide]) {
    if !factor.is_zero() {
        sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    }
}
