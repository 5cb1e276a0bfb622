//! Splits a polynomial with whole coefficients by the multiplicities of its roots.
//!
//! Yun's algorithm runs modulo primes, and the factors are lifted from more and more of them until
//! their product is shown to be the polynomial. An unlucky prime can delay the answer, but not
//! change it.

use std::collections::BTreeMap;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rayon::prelude::*;

use crate::jordan::exact::modular::{Lift, Modulus, PRIME_BITS, Polynomial};
use crate::numeric::Halt;

/// Polynomials, the constant first, each with the power to which it divides.
pub type Factors<T> = Vec<(Vec<T>, usize)>;

/// The most odd numbers that are tried for primes.
const MAX_CANDIDATES: u64 = 1 << 22;

/// Factors whose product is the polynomial, up to a constant; nothing for zero, or at a halt.
pub fn square_free(polynomial: &[IBig], halt: Halt) -> Option<Factors<IBig>> {
    let zeros = polynomial.iter().position(|c| !c.is_zero())?;
    // A symmetry z → −z, or the like, leaves a polynomial in a power of z.
    let powers = polynomial[zeros..].iter().enumerate().skip(1).filter(|(_, c)| !c.is_zero());
    let stride = powers.map(|(k, _)| k).reduce(|a, b| a.gcd(b));
    let mut factors = Factors::new();
    if let Some(stride) = stride {
        let short = primitive(polynomial[zeros..].iter().step_by(stride).cloned().collect());
        for (factor, power) in split(short, halt)? {
            let mut long = vec![IBig::ZERO; (factor.len() - 1) * stride + 1];
            long.iter_mut().step_by(stride).zip(factor).for_each(|(slot, c)| *slot = c);
            factors.push((long, power));
        }
    }
    factors.extend((zeros > 0).then(|| (vec![IBig::ZERO, IBig::ONE], zeros)));
    Some(factors)
}

/// Without a common factor, and with a positive last coefficient.
fn primitive(mut polynomial: Vec<IBig>) -> Vec<IBig> {
    let mut common = polynomial.last().map_or(UBig::ONE, |last| last.unsigned_abs());
    for c in polynomial.iter().filter(|c| !c.is_zero()) {
        common = common.gcd(c.unsigned_abs());
    }
    let common = IBig::from_parts(polynomial[polynomial.len() - 1].sign(), common);
    polynomial.iter_mut().for_each(|c| *c /= &common);
    polynomial
}

fn norm_bits(polynomial: &[IBig]) -> usize {
    polynomial.iter().map(|c| c.unsigned_abs()).sum::<UBig>().bit_len()
}

fn split(polynomial: Vec<IBig>, halt: Halt) -> Option<Factors<IBig>> {
    let leading = &polynomial[polynomial.len() - 1];
    let is_fit = |p: &Modulus| p.is_prime() && p.residue(leading) != 0;
    let mut primes = Modulus::candidates(MAX_CANDIDATES).filter(is_fit);
    // Mignotte's bound on a factor that is scaled to the same leading coefficient.
    let enough = (norm_bits(&polynomial) + polynomial.len()) / PRIME_BITS + 2;
    let (mut images, mut drawn) = (BTreeMap::<_, Vec<_>>::new(), 0);
    while drawn < 4 * enough {
        let least = if drawn == 0 { 1 } else { leading.unsigned_abs().bit_len() / PRIME_BITS + 1 };
        let batch: Vec<Modulus> = primes.by_ref().take(least.max(drawn / 2)).collect();
        drawn += batch.len().max(1);
        let image = |&p: &Modulus| {
            let residues: Polynomial = polynomial.iter().map(|c| p.residue(c)).collect();
            (!halt.is_due()).then(|| (p, yun(p, &residues)))
        };
        for (p, factors) in batch.par_iter().map(image).collect::<Option<Vec<_>>>()? {
            let pattern: Vec<_> = factors.iter().map(|(f, power)| (f.len() - 1, *power)).collect();
            let distinct: usize = pattern.iter().map(|(degree, _)| degree).sum();
            if distinct == polynomial.len() - 1 {
                return Some(vec![(polynomial, 1)]);
            }
            images.entry((distinct, pattern)).or_default().push((p, factors));
        }
        // An unlucky prime makes roots coincide.
        let factors = lifted(leading, images.last_key_value()?.1);
        if is_product(&polynomial, &factors) {
            return Some(factors);
        }
    }
    None
}

/// The monic factors, with their powers.
fn yun(p: Modulus, polynomial: &[u64]) -> Factors<u64> {
    let derivative = p.derivative(polynomial);
    let repeated = p.gcd(polynomial, &derivative);
    let (mut b, mut c) = (p.divide(polynomial, &repeated).0, p.divide(&derivative, &repeated).0);
    let mut factors = Factors::new();
    for power in 1..polynomial.len() {
        if b.len() == 1 {
            break;
        }
        c.resize(c.len().max(b.len()), 0);
        p.subtract_multiple(&mut c, 1, &p.derivative(&b));
        c.truncate(c.iter().rposition(|&x| x != 0).map_or(0, |last| last + 1));
        let factor = p.gcd(&b, &c);
        (b, c) = (p.divide(&b, &factor).0, p.divide(&c, &factor).0);
        factors.extend((factor.len() > 1).then_some((factor, power)));
    }
    factors
}

fn lifted(leading: &IBig, images: &[(Modulus, Factors<u64>)]) -> Factors<IBig> {
    let lift = Lift::new(&images.iter().map(|(p, _)| *p).collect::<Vec<_>>());
    let scales: Vec<u64> = images.iter().map(|(p, _)| p.residue(leading)).collect();
    let mut factors = Factors::new();
    for (j, (shape, power)) in images[0].1.iter().enumerate() {
        let whole = |k: usize| {
            lift.whole(images.iter().zip(&scales).map(|((p, f), &scale)| p.mul(f[j].0[k], scale)))
        };
        factors.push((primitive((0..shape.len()).map(whole).collect()), *power));
    }
    factors
}

/// Two polynomials are equal if they are so at a power of two above all their coefficients.
fn is_product(polynomial: &[IBig], factors: &Factors<IBig>) -> bool {
    let largest: usize = factors.iter().map(|(f, power)| norm_bits(f) * power).sum();
    // True factors pass Mignotte's bound, and agree at z = 1; others are not worth the big numbers.
    let equal_at = |bits: usize| {
        let powers = factors.iter().map(|(f, power)| packed(f, bits).pow(*power));
        powers.product::<IBig>() == packed(polynomial, bits)
    };
    largest <= norm_bits(polynomial) + 3 * polynomial.len()
        && equal_at(0)
        && equal_at(largest.max(norm_bits(polynomial)) + 2)
}

/// The value at 2^`bits`, by halves.
fn packed(polynomial: &[IBig], bits: usize) -> IBig {
    match polynomial.split_at(polynomial.len() / 2) {
        ([], rest) => rest.first().cloned().unwrap_or_default(),
        (low, high) => packed(low, bits) + (packed(high, bits) << (bits * low.len())),
    }
}
