//! Splits the characteristic polynomial χ by partition, from images modulo primes, with a proof.
//!
//! Let A have size n, integral entries, d independent roots, and row sums below ρ in every
//! conjugate. Suppose that primes with product P all give the same partitions π with polynomials
//! of the same degrees, in all 2ᵈ conjugates, and lift these to polynomials q_π.
//!
//! 1. The lifted coefficients are checked to be small. Then Π q_π^|π| − χ, with its denominators
//!    cleared, is divisible by P and below P in every conjugate, so it is zero. The q_π are
//!    square-free and coprime, because they are so modulo a prime.
//! 2. The partitions claim a divisor Dₖ of all minors of order k of x − A. The remainder of such a
//!    minor by Dₖ is below 2(8ρ)ⁿ and divisible by P, so it is zero too.
//! 3. The true greatest common divisor of those minors divides its image, which is Dₖ.
//!
//! So the Dₖ are the determinantal divisors, which fix the Jordan form. An unlucky prime can
//! delay the answer, but not change it.

use std::collections::BTreeMap;

use dashu_base::{BitTest, UnsignedAbs};
use rayon::prelude::*;

use super::cyclic;
use super::integral::{Integral, Prime};
use super::modular::{Lift, Modulus, PRIME_BITS};
use crate::jordan::Partition;
use crate::numeric::Rational;
use crate::numeric::exact::{ExactError, Surd};

/// The most work, in nanoseconds of one core as [`cost`] estimates them.
const MAX_WORK: f64 = 1e10;
/// How many times over the primes that a proof needs are drawn before giving up.
const MAX_ROUNDS: usize = 4;

/// Each partition, with the degree of its polynomial.
type Pattern = Vec<(Partition, usize)>;

/// For each monomial m, Tr(m·c) of every coefficient c but the leading ones: whole numbers.
struct Traces {
    modulus: Modulus,
    residues: Vec<Vec<u64>>,
}

fn cost(integral: &Integral, primes: usize) -> f64 {
    let (n, primes) = (integral.size() as f64, primes as f64);
    let (terms, conjugates) = (integral.terms() as f64, integral.monomials.len() as f64);
    let image = n * (n * n + terms) + 150.0 * n * n + 5e3 * n + 1e4;
    primes * (conjugates * (image + 3.0 * n * primes) + terms * integral.norm_bits as f64 / 30.0)
}

fn traces(integral: &Integral, prime: &Prime) -> Option<(Pattern, Traces)> {
    let p = prime.modulus;
    let (mut common, mut residues) = (None, Vec::<Vec<u64>>::new());
    for image in integral.images(prime) {
        let classes = cyclic::by_partition(p, &image)?;
        residues.push(classes.iter().flat_map(|(_, q)| &q[..q.len() - 1]).copied().collect());
        let pattern: Pattern =
            classes.into_iter().map(|(blocks, q)| (blocks, q.len() - 1)).collect();
        if *common.get_or_insert_with(|| pattern.clone()) != pattern {
            return None;
        }
    }
    // A Walsh–Hadamard transform sums the conjugates with the signs of each monomial.
    for half in (0..integral.generators()).map(|k| 1 << k) {
        for block in residues.chunks_mut(2 * half) {
            let (even, odd) = block.split_at_mut(half);
            for (a, b) in even.iter_mut().flatten().zip(odd.iter_mut().flatten()) {
                (*a, *b) = (p.add(*a, *b), p.sub(*a, *b));
            }
        }
    }
    for (sums, &monomial) in residues.iter_mut().zip(&prime.monomials) {
        sums.iter_mut().for_each(|sum| *sum = p.mul(*sum, monomial));
    }
    Some((common?, Traces { modulus: p, residues }))
}

/// The polynomials of the matrix as it was given, or `None` if a coefficient is too large.
fn lift(
    integral: &Integral,
    pattern: &Pattern,
    images: &[Traces],
) -> Option<Vec<(Partition, Vec<Surd>)>> {
    let lift = Lift::new(&images.iter().map(|image| image.modulus).collect::<Vec<_>>());
    let whole = |monomial: usize, position: usize| {
        lift.whole(images.iter().map(|image| image.residues[monomial][position]))
    };
    let d = integral.generators();
    let (mut classes, mut position) = (Vec::new(), 0);
    for (partition, degree) in pattern {
        let mut polynomial = Vec::new();
        for order in (1..=*degree).rev() {
            let mut terms = Vec::new();
            for (k, (monomial, _)) in integral.monomials.iter().enumerate() {
                let (trace, square) = (whole(k, position), integral.field.square(*monomial));
                // |Tr(m·c)| ≤ 2ᵈ |m| 2^degree ρ^order.
                let bound =
                    (&square).unsigned_abs() << (2 * (d + degree + order * integral.norm_bits));
                if trace.sqr() > bound {
                    return None;
                } else if !trace.is_zero() {
                    let scale = (square << d) * integral.denominator.pow(order);
                    terms.push((*monomial, Rational::from_parts_signed(trace, scale)));
                }
            }
            polynomial.push(Surd::from_terms(terms));
            position += 1;
        }
        polynomial.push(Surd::one());
        classes.push((partition.clone(), polynomial));
    }
    Some(classes)
}

/// Each partition that occurs, with the monic polynomial, constant term first, whose simple roots
/// are the eigenvalues that have it.
pub fn by_partition(integral: &Integral) -> Result<Vec<(Partition, Vec<Surd>)>, ExactError> {
    // A lifted factor has denominators that divide 2ᵈR, with R the product of the radicands, and
    // after x = ρy its coefficients sum to at most 2^((d + 2)·degree).
    let roots = integral.monomials.iter().fold(0, |all, (monomial, _)| all | monomial);
    let radicand_bits = (integral.field.square(roots).unsigned_abs() - 1u8).bit_len();
    let bits =
        integral.size() * (integral.norm_bits + 3 + 2 * integral.generators() + radicand_bits) + 2;
    let needed = bits.div_ceil(PRIME_BITS);
    if cost(integral, needed) > MAX_WORK {
        return Err(ExactError::Work);
    }
    let mut primes = integral.primes();
    let mut groups: BTreeMap<Pattern, Vec<Traces>> = BTreeMap::new();
    for _ in 0..MAX_ROUNDS {
        let batch: Vec<Prime> = primes.by_ref().take(needed).collect();
        let images: Vec<_> = batch.par_iter().filter_map(|prime| traces(integral, prime)).collect();
        for (pattern, image) in images {
            groups.entry(pattern).or_default().push(image);
        }
        let mut complete = groups.iter().filter(|(_, images)| images.len() >= needed);
        if let Some(classes) =
            complete.find_map(|(pattern, images)| lift(integral, pattern, images))
        {
            return Ok(classes);
        }
    }
    Err(ExactError::Work)
}

/// Whether one image shows χ to be square-free, which proves every eigenvalue simple.
pub fn all_simple(integral: &Integral) -> bool {
    integral.primes().take(2).any(|prime| {
        let classes =
            integral.images(&prime).next().and_then(|a| cyclic::by_partition(prime.modulus, &a));
        classes.is_some_and(|classes| classes.iter().all(|(blocks, _)| blocks.multiplicity() == 1))
    })
}

#[cfg(test)]
mod tests {
    use dashu_int::UBig;

    use super::*;
    use crate::numeric::exact::Field;

    #[test]
    fn a_coupling_that_the_first_primes_divide_is_still_seen() {
        let primes = Modulus::candidates(4000).filter(|p| p.is_prime());
        let coupling: UBig = primes.take(12).map(|p| UBig::from(p.0)).product();
        let matrix = [vec![1.into(), Rational::from(coupling).into()], vec![0.into(), 1.into()]];
        let classes = by_partition(&Integral::new(&Field::default(), &matrix).unwrap()).unwrap();
        assert_eq!(classes, [(Partition::new(vec![2]), vec![(-1).into(), 1.into()])]);
    }
}
