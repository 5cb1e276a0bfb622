//! A column of the resolvent as a ratio of polynomials, G(z) v = adj(z − N) v / det(z − N).
//!
//! All the cancellation of an exceptional point happens in these coefficients. Once they are known
//! in extended precision, doubles suffice to evaluate G near the pole and to find the eigenvalues
//! of N + ε v u†, which are the roots of det(z − N) − ε u† adj(z − N) v.

use nalgebra::DMatrix;
use num_traits::{One, Zero};

use crate::numeric::{CWide, Cartesian, Estimate, Wide};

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

fn parts(z: &CWide) -> Cartesian<Wide> {
    Cartesian { re: z.re, im: z.im }
}

/// Gaussian similarities with partial pivoting, as A L = L H with one dot product for each entry
/// (Wilkinson, The Algebraic Eigenvalue Problem, 1965, chapter 6).
fn reduce_to_hessenberg(h: &mut DMatrix<CWide>) {
    let (size, zero) = (h.nrows(), parts(&CWide::zero()));
    if (2..size).all(|r| (0..r - 1).all(|c| h[(r, c)].is_zero())) {
        return;
    }
    let mut a: Vec<Vec<_>> = h.row_iter().map(|row| row.iter().map(parts).collect()).collect();
    // The rows of L, left of its unit diagonal, and the column that is known last.
    let (mut lower, mut latest) = (vec![Vec::new(); size], vec![zero; size]);
    h.fill(CWide::zero());
    for c in 0..size {
        (c + 1..size).for_each(|r| lower[r].push(latest[r]));
        let mut column = Vec::with_capacity(size);
        for (row, lower) in a.iter().zip(&lower) {
            let image = -Wide::minus_dot(-row[c], &row[c + 1..], &latest[c + 1..]);
            column.push(Wide::minus_dot(image, lower, &column));
        }
        let size_of = |r: &usize| exponent(&CWide::new(column[*r].re, column[*r].im));
        if let Some(pivot) = (c + 1..size).max_by_key(size_of) {
            column.swap(pivot, c + 1);
            lower.swap(pivot, c + 1);
            a.swap(pivot, c + 1);
            a.iter_mut().for_each(|row| row.swap(pivot, c + 1));
            let inverse = [if column[c + 1].vanishes() { zero } else { column[c + 1].recip() }];
            (c + 2..size).for_each(|r| latest[r] = Wide::dot(&column[r..], &inverse));
        }
        for (r, entry) in column.iter().enumerate().take(c + 2) {
            h[(r, c)] = CWide::new(entry.re, entry.im);
        }
    }
}

/// Entry k is det(z − H[k.., k..]), by expansion along the first row of a Hessenberg matrix.
fn trailing_minors(h: &DMatrix<CWide>) -> Vec<Polynomial> {
    let size = h.nrows();
    let mut minors = vec![vec![CWide::one()]; size + 1];
    let mut terms = Vec::with_capacity(size);
    for k in (0..size).rev() {
        let last = (k..size).rfind(|&c| !h[(k, c)].is_zero()).unwrap_or(k);
        let (mut links, mut factors) = (CWide::one(), Vec::new());
        for c in k..=last {
            factors.push(parts(&(links * h[(k, c)])));
            if c < last {
                links *= h[(c + 1, c)];
            }
        }
        let mut minor = [&[CWide::zero()], minors[k + 1].as_slice()].concat();
        for (power, coefficient) in minor.iter_mut().enumerate() {
            let later = minors[k + 1..=last + 1].iter().map_while(|minor| minor.get(power));
            terms.splice(.., later.map(parts));
            let Cartesian { re, im } = Wide::minus_dot(parts(coefficient), &factors, &terms);
            *coefficient = CWide::new(re, im);
        }
        minors[k] = minor;
    }
    minors
}
