//! A constant matrix that commutes with A(z): the symmetries of a family.
//!
//! Each generalised eigenspace of A + C holds an eigenvector of A. So A + C has at most as many
//! distinct eigenvalues as A has Jordan blocks, which tells a crossing of two symmetry sectors from
//! an exceptional point. C is guessed modulo a prime, and then checked exactly.

use std::collections::BTreeMap;

use super::PolynomialMatrix;
use crate::jordan::exact::modular::Modulus;
use crate::numeric::exact::{Monomial, Surd};
use crate::numeric::{Halt, Rational};

/// The most products in the elimination: a few seconds.
const MAX_WORK: usize = 3_000_000_000;
/// So many random combinations of the rational parts of A stand for them all.
const COMBINATIONS: usize = 3;

/// A rational matrix, by row and column.
type Part = BTreeMap<(usize, usize), Rational>;

impl PolynomialMatrix {
    /// A + C, for a generic rational C that commutes with A; nothing if only numbers do.
    pub fn with_symmetry(&self, halt: Halt) -> Option<Self> {
        let (n, parts) = (self.size(), self.rational_parts());
        let p = Modulus::candidates(1000).find(|p| p.is_prime())?;
        let mut rng = fastrand::Rng::with_seed(1);
        let mut echelon = Echelon { p, rows: vec![None; n * n], work: 0 };
        for _ in 0..COMBINATIONS.min(parts.len()) {
            let mut a = vec![0; n * n];
            for part in &parts {
                let weight = rng.u64(1..p.0);
                for (&(r, c), x) in part {
                    let x = p.mul(p.residue(x.numerator()), p.inv(x.denominator() % p.0));
                    a[r * n + c] = p.add(a[r * n + c], p.mul(weight, x));
                }
            }
            for (r, c) in (0..n * n).map(|at| (at / n, at % n)) {
                // Entry (r, c) of AC − CA.
                let mut row = vec![0; n * n];
                for k in 0..n {
                    row[k * n + c] = p.add(row[k * n + c], a[r * n + k]);
                    row[r * n + k] = p.sub(row[r * n + k], a[k * n + c]);
                }
                echelon.add(row);
                if echelon.work > MAX_WORK || halt.is_due() {
                    return None;
                }
            }
        }
        if echelon.rows.iter().filter(|row| row.is_none()).count() < 2 {
            return None;
        }
        let solution = echelon.solution(|| rng.u64(1..100));
        let c: Vec<Rational> = solution.into_iter().map(|x| fraction(p, x)).collect();
        let mut sum = self.clone();
        for (entry, x) in sum.entries.iter_mut().zip(&c) {
            entry.resize(entry.len().max(1), Surd::ZERO);
            entry[0] = &entry[0] + &x.clone().into();
        }
        parts.iter().all(|part| commutes(part, &c, n)).then_some(sum)
    }

    /// The matrices that multiply each power of z and each root.
    fn rational_parts(&self) -> Vec<Part> {
        let (n, mut parts) = (self.size(), BTreeMap::<(usize, Monomial), Part>::new());
        for (at, entry) in self.entries.iter().enumerate() {
            for (power, coefficient) in entry.iter().enumerate() {
                for (root, x) in coefficient.terms() {
                    parts.entry((power, *root)).or_default().insert((at / n, at % n), x.clone());
                }
            }
        }
        parts.into_values().collect()
    }
}

fn commutes(a: &Part, c: &[Rational], n: usize) -> bool {
    let mut commutator = vec![Rational::ZERO; n * n];
    for (&(row, column), x) in a {
        for k in 0..n {
            commutator[row * n + k] += x * &c[column * n + k];
            commutator[k * n + column] -= x * &c[k * n + row];
        }
    }
    commutator.iter().all(Rational::is_zero)
}

/// The fraction with this residue whose numerator is below √p (Wang).
fn fraction(p: Modulus, residue: u64) -> Rational {
    let (mut older, mut newer) = ((i128::from(p.0), 0i128), (i128::from(residue), 1));
    // The remainders fall, as in Euclid's algorithm.
    while newer.0 * newer.0 > i128::from(p.0) {
        let quotient = older.0 / newer.0;
        (older, newer) = (newer, (older.0 - quotient * newer.0, older.1 - quotient * newer.1));
    }
    Rational::from(newer.0) / Rational::from(newer.1)
}

/// Homogeneous linear equations modulo a prime.
struct Echelon {
    p: Modulus,
    /// For each unknown, the equation that begins with one there, without its zeros at either end.
    rows: Vec<Option<Vec<u64>>>,
    work: usize,
}

impl Echelon {
    fn add(&mut self, mut row: Vec<u64>) {
        for k in 0..row.len() {
            match (&self.rows[k], row[k]) {
                (_, 0) => {}
                (Some(known), factor) => {
                    self.p.subtract_multiple(&mut row[k..], factor, known);
                    self.work += known.len();
                }
                (None, leading) => {
                    let (inverse, last) = (self.p.inv(leading), row.iter().rposition(|&x| x != 0));
                    let scaled = row[k..=last.unwrap_or(k)].iter().map(|&x| self.p.mul(x, inverse));
                    self.rows[k] = Some(scaled.collect());
                    return;
                }
            }
        }
    }

    /// The solution whose free unknowns have the values that `choose` gives.
    fn solution(&self, mut choose: impl FnMut() -> u64) -> Vec<u64> {
        let (p, mut x) = (self.p, vec![0; self.rows.len()]);
        for (k, row) in self.rows.iter().enumerate().rev() {
            x[k] = match row {
                Some(row) => {
                    row.iter().zip(&x[k..]).fold(0, |sum, (&a, &b)| p.sub(sum, p.mul(a, b)))
                }
                None => choose(),
            };
        }
        x
    }
}
