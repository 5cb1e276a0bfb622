//! A matrix with its denominators cleared, and its images modulo primes.

use dashu_base::{BitTest, Gcd, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::cyclic::Sparse;
use super::modular::Modulus;
use crate::numeric::Rational;
use crate::numeric::exact::{ExactError, Field, Monomial, Span, Surd};

/// The most independent roots, i among them. With d of them a matrix has 2ᵈ conjugates, and one
/// prime in 2ᵈ has a square root for each.
const MAX_GENERATORS: usize = 14;
/// The most bits in the common denominator.
const MAX_DENOMINATOR_BITS: usize = 1 << 16;
/// The most odd numbers that are tried for primes.
const MAX_CANDIDATES: u64 = 1 << 25;

/// An entry's terms: a position in the table of monomials, and a whole coefficient.
type Terms = Vec<(usize, IBig)>;

/// A matrix that is similar to `denominator` times the one given.
pub struct Integral<'a> {
    pub field: &'a Field,
    pub denominator: UBig,
    /// The monomial, and its factor, in the product of each subset of the generators.
    pub monomials: Vec<(Monomial, IBig)>,
    /// The largest row sum of every conjugate, and so every eigenvalue, is below 2 to this power.
    pub norm_bits: usize,
    /// The same for each row.
    pub row_bits: Vec<usize>,
    rows: Vec<Vec<(usize, Terms)>>,
}

/// A prime that splits completely, and the residue of each monomial.
pub struct Prime {
    pub modulus: Modulus,
    pub monomials: Vec<u64>,
}

/// A diagonal similarity that takes the roots out of a spanning tree of the couplings. The n − 1
/// roots of a spin chain all go.
fn gauged(field: &Field, matrix: &[Vec<Surd>]) -> Vec<Vec<Surd>> {
    let size = matrix.len();
    let mut gauge: Vec<Option<Monomial>> = vec![None; size];
    for root in 0..size {
        let mut pending = if gauge[root].is_none() { vec![(root, 0)] } else { Vec::new() };
        gauge[root].get_or_insert(0);
        while let Some((r, own)) = pending.pop() {
            for (c, slot) in gauge.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
                if let Some(term) = matrix[r][c].terms().first().or(matrix[c][r].terms().first()) {
                    pending.push((c, *slot.insert(own ^ term.0)));
                }
            }
        }
    }
    let scales: Vec<[Surd; 2]> = gauge
        .into_iter()
        .flatten()
        .map(|m| [Rational::ONE, Rational::ONE / field.square(m)].map(|c| Surd::term(m, c)))
        .collect();
    let entry =
        |r: usize, c: usize| field.mul(&field.mul(&scales[r][0], &matrix[r][c]), &scales[c][1]);
    (0..size).map(|r| (0..size).map(|c| entry(r, c)).collect()).collect()
}

impl<'a> Integral<'a> {
    pub fn new(field: &'a Field, matrix: &[Vec<Surd>]) -> Result<Self, ExactError> {
        let span = Span::of(matrix.iter().flatten());
        if span.generators().len() > 1 {
            let gauged = gauged(field, matrix);
            let smaller = Span::of(gauged.iter().flatten());
            if smaller.generators().len() < span.generators().len() {
                return Self::over(field, &gauged, &smaller);
            }
        }
        Self::over(field, matrix, &span)
    }

    /// Any table of numbers, such as the coefficients of a polynomial, times `denominator`.
    pub fn table(field: &'a Field, rows: &[Vec<Surd>]) -> Result<Self, ExactError> {
        Self::over(field, rows, &Span::of(rows.iter().flatten()))
    }

    fn over(field: &'a Field, matrix: &[Vec<Surd>], span: &Span) -> Result<Self, ExactError> {
        if span.generators().len() > MAX_GENERATORS {
            return Err(ExactError::Work);
        }
        let mut monomials = vec![(0, IBig::ONE)];
        for generator in span.generators() {
            let times = |(m, factor): &(Monomial, IBig)| {
                (m ^ generator, factor * field.square(m & generator))
            };
            monomials.extend(monomials.iter().map(times).collect::<Vec<_>>());
        }
        let mut denominator = UBig::ONE;
        for (_, coefficient) in matrix.iter().flatten().flat_map(Surd::terms) {
            denominator *= coefficient.denominator() / coefficient.denominator().gcd(&denominator);
            if denominator.bit_len() > MAX_DENOMINATOR_BITS {
                return Err(ExactError::Work);
            }
        }
        let term = |(m, c): &(Monomial, Rational)| {
            (span.reduce(*m).1 as usize, c.numerator() * (&denominator / c.denominator()))
        };
        let row = |row: &Vec<Surd>| -> Vec<(usize, Terms)> {
            let filled = row.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
            filled
                .map(|(column, entry)| (column, entry.terms().iter().map(term).collect()))
                .collect()
        };
        let rows: Vec<_> = matrix.iter().map(row).collect();
        let ceiling = |m| (field.square(m).unsigned_abs() - 1u8).sqrt() + 1u8;
        let sizes: Vec<UBig> = monomials.iter().map(|(m, _)| ceiling(*m)).collect();
        let row_bits = |row: &Vec<(usize, Terms)>| {
            let terms = row.iter().flat_map(|(_, terms)| terms);
            terms.map(|(k, c)| c.unsigned_abs() * &sizes[*k]).sum::<UBig>().bit_len()
        };
        let row_bits: Vec<usize> = rows.iter().map(row_bits).collect();
        let norm_bits = row_bits.iter().copied().max().unwrap_or(0);
        Ok(Self { field, denominator, monomials, norm_bits, row_bits, rows })
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    /// How many terms the entries have together.
    pub fn terms(&self) -> usize {
        self.rows.iter().flatten().map(|(_, terms)| terms.len()).sum()
    }

    pub fn generators(&self) -> usize {
        self.monomials.len().ilog2() as usize
    }

    /// The primes modulo which every generator has a root that is not zero.
    pub fn primes(&self) -> impl Iterator<Item = Prime> {
        let squares: Vec<IBig> =
            (0..self.generators()).map(|k| self.field.square(self.monomials[1 << k].0)).collect();
        Modulus::candidates(MAX_CANDIDATES).filter_map(move |p| {
            if !squares.iter().all(|square| p.is_square(p.residue(square))) || !p.is_prime() {
                return None;
            }
            let mut products = vec![1];
            for square in &squares {
                let root = p.sqrt(p.residue(square))?;
                products.extend(products.iter().map(|&x| p.mul(x, root)).collect::<Vec<_>>());
            }
            let monomial = |(x, (_, factor)): (u64, &(_, IBig))| p.mul(x, p.inv(p.residue(factor)));
            let monomials = products.into_iter().zip(&self.monomials).map(monomial).collect();
            Some(Prime { modulus: p, monomials })
        })
    }

    /// The conjugates modulo a prime. In conjugate e, generator k changes sign if e has bit k.
    pub fn images(&self, prime: &Prime) -> impl Iterator<Item = Sparse> {
        let p = prime.modulus;
        let all_terms = self.rows.iter().flatten().flat_map(|(_, terms)| terms);
        let residues: Vec<u64> =
            all_terms.map(|(k, c)| p.mul(p.residue(c), prime.monomials[*k])).collect();
        (0..self.monomials.len()).map(move |conjugate| {
            let mut residues = residues.iter();
            let mut entry = |terms: &Terms| {
                terms.iter().zip(&mut residues).fold(0, |sum, ((k, _), &x)| {
                    if (k & conjugate).count_ones() % 2 == 0 {
                        p.add(sum, x)
                    } else {
                        p.sub(sum, x)
                    }
                })
            };
            let mut row =
                |row: &[(usize, Terms)]| row.iter().map(|(c, terms)| (*c, entry(terms))).collect();
            self.rows.iter().map(|entries| row(entries)).collect()
        })
    }
}
