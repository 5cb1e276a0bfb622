//! Reduces radicands to pairwise coprime integers that are not squares, without factoring them.

use dashu_base::{BitTest, Gcd, SquareRootRem, UnsignedAbs};
use dashu_int::UBig;

use super::{ExactError, MAX_RADICAND_BITS, MAX_ROOTS};
use crate::numeric::Rational;

/// Squares of numbers below this are taken out of a radicand, so that √8 is written 2√2.
const TRIAL_DIVISORS: u32 = 1000;

pub fn exact_root(n: &UBig) -> Option<UBig> {
    let (root, rest) = n.sqrt_rem();
    rest.is_zero().then_some(root)
}

/// |p|q, for √|p/q| = √(|p|q) / q.
pub fn whole_radicand(value: &Rational) -> UBig {
    value.numerator().unsigned_abs() * value.denominator()
}

/// Divides the positive `n` by every prime that it shares with `other`, and returns that part.
pub fn take_shared(n: &mut UBig, other: &UBig) -> UBig {
    let mut shared = UBig::ONE;
    let mut common = (&*n).gcd(other);
    // Each round at least halves n.
    while !common.is_one() {
        *n /= &common;
        shared *= &common;
        common = (&*n).gcd(&shared);
    }
    shared
}

fn without_small_squares(mut n: UBig) -> UBig {
    for square in (2..TRIAL_DIVISORS).map(|d| d * d) {
        if n < UBig::from(square) {
            break;
        }
        while &n % square == 0 {
            n /= square;
        }
    }
    n
}

/// A basis, in rising order, such that every radicand is a square times a product of its members.
pub fn coprime(radicands: &[Rational]) -> Result<Vec<UBig>, ExactError> {
    let mut wholes: Vec<UBig> = radicands.iter().map(whole_radicand).collect();
    wholes.sort_unstable();
    wholes.dedup();
    let mut basis: Vec<UBig> = Vec::new();
    for whole in wholes.into_iter().filter(|whole| !whole.is_zero()) {
        if whole.bit_len() > MAX_RADICAND_BITS {
            return Err(ExactError::Radicand);
        }
        let mut pending = vec![without_small_squares(whole)];
        // Each split divides the product of all the numbers in play by at least two.
        while let Some(n) = pending.pop() {
            if exact_root(&n).is_some() {
                continue;
            }
            match basis.iter().map(|b| b.gcd(&n)).enumerate().find(|(_, g)| !g.is_one()) {
                Some((k, common)) => {
                    pending.extend([basis.swap_remove(k) / &common, n / &common, common]);
                }
                None => basis.push(n),
            }
        }
        if basis.len() > MAX_ROOTS {
            return Err(ExactError::Roots);
        }
    }
    basis.sort_unstable();
    Ok(basis)
}
