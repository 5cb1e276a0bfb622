//! The operations on exact numbers that depend on the radicands.

use std::cmp::Ordering;

use dashu_base::{Sign, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::basis::{self, exact_root, take_shared, whole_radicand};
use super::surd::I;
use super::{ExactError, Monomial, Span, Surd};
use crate::numeric::{Ball, C64, CBall, Rational, Wide};

/// The most independent roots, i among them, in a number that is inverted or denested. With d of
/// them the result has up to 2ᵈ terms.
const MAX_MIXED_ROOTS: usize = 8;
/// The most bits of cancellation through which a sign is followed.
const MAX_SIGN_BITS: usize = 1 << 18;
/// The most bits after the point in an enclosure; a radius cannot be smaller.
const MAX_ENCLOSURE_BITS: usize = 1 << 10;

/// ℚ(i, √r₁, √r₂, …). The default is ℚ(i).
#[derive(Clone, Debug, Default)]
pub struct Field {
    radicands: Vec<UBig>,
    roots: Vec<Ball>,
}

/// The positions in the basis of a monomial's real roots.
fn members(monomial: Monomial) -> impl Iterator<Item = usize> {
    let rest = |bits: Monomial| (bits != 0).then_some(bits);
    std::iter::successors(rest(monomial >> 1), move |bits| rest(bits & (bits - 1)))
        .map(|bits| bits.trailing_zeros() as usize)
}

impl Field {
    /// A field that holds i and the root of every radicand.
    pub fn new(radicands: &[Rational]) -> Result<Self, ExactError> {
        let radicands = basis::coprime(radicands)?;
        let roots = radicands.iter().map(|r| Ball::from(&Rational::from(r.clone())).sqrt());
        Ok(Self { roots: roots.collect(), radicands })
    }

    /// The square of a monomial.
    pub fn square(&self, monomial: Monomial) -> IBig {
        let size = members(monomial).map(|k| &self.radicands[k]).product();
        IBig::from_parts(if monomial & I == 0 { Sign::Positive } else { Sign::Negative }, size)
    }

    /// The principal root of a rational, if the field holds it.
    pub fn sqrt(&self, value: &Rational) -> Option<Surd> {
        if value.is_zero() {
            return Some(Surd::ZERO);
        }
        let mut rest = whole_radicand(value);
        let mut monomial = if value.sign() == Sign::Negative { I } else { 0 };
        let mut factor = Rational::from_parts(IBig::ONE, value.denominator().clone());
        for (k, radicand) in self.radicands.iter().enumerate() {
            let shared = take_shared(&mut rest, radicand);
            factor *= exact_root(&shared).map(Rational::from).or_else(|| {
                monomial |= 2 << k;
                let root = exact_root(&(&shared * radicand))?;
                Some(Rational::from_parts(root.into(), radicand.clone()))
            })?;
        }
        Some(Surd::term(monomial, factor * exact_root(&rest)?))
    }

    pub fn mul(&self, a: &Surd, b: &Surd) -> Surd {
        let mut terms = Vec::with_capacity(a.terms().len() * b.terms().len());
        for (m, x) in a.terms() {
            terms.extend(b.terms().iter().map(|(n, y)| match m & n {
                0 => (m ^ n, x * y),
                I => (m ^ n, -(x * y)),
                shared => (m ^ n, x * y * self.square(shared)),
            }));
        }
        Surd::from_terms(terms)
    }

    /// 1/a. `None` at zero, and for a sum that mixes more than eight independent roots.
    pub fn inv(&self, a: &Surd) -> Option<Surd> {
        if let Some(value) = a.as_rational() {
            return (!value.is_zero()).then(|| (Rational::ONE / value).into());
        }
        // A number times its conjugate is free of the generator that was flipped.
        let conjugate = a.flipped(removable(a)?);
        Some(self.mul(&conjugate, &self.inv(&self.mul(a, &conjugate))?))
    }

    /// The sign of a real number; `None` if it is not real.
    pub fn sign(&self, a: &Surd) -> Option<Ordering> {
        if a.is_zero() {
            return Some(Ordering::Equal);
        } else if !a.is_real() {
            return None;
        }
        let [ball, _] = self.ball(a);
        if ball.excludes_zero() {
            return Some(if ball.is_negative() { Ordering::Less } else { Ordering::Greater });
        }
        (9..=MAX_SIGN_BITS.ilog2()).find_map(|k| {
            let [sum, _] = self.fixed_point(a, 1 << k);
            ((&sum).unsigned_abs() > UBig::from(a.terms().len())).then(|| sum.cmp(&IBig::ZERO))
        })
    }

    /// The real and the imaginary part times 2^bits, off by less than one for each term.
    pub fn fixed_point(&self, a: &Surd, bits: i64) -> [IBig; 2] {
        let (up, down) = (2 * bits.max(0) as usize, 2 * (-bits).max(0) as usize);
        let mut parts = [IBig::ZERO; 2];
        for (monomial, c) in a.terms() {
            let top = (self.square(*monomial).unsigned_abs() * c.numerator().sqr()) << up;
            let size = ((top >> down) / c.denominator().sqr()).sqrt();
            parts[(monomial & I) as usize] += IBig::from_parts(c.sign(), size);
        }
        parts
    }

    /// Enclosures of the real and the imaginary part.
    pub fn ball(&self, a: &Surd) -> [Ball; 2] {
        let mut parts = [Ball::ZERO; 2];
        for (monomial, coefficient) in a.terms() {
            let term = members(*monomial).fold(Ball::from(coefficient), |t, k| t * self.roots[k]);
            let part = &mut parts[(monomial & I) as usize];
            *part = *part + term;
        }
        parts
    }

    /// As `ball`, but each part is tight however much its terms cancel.
    pub fn enclosure(&self, a: &Surd) -> CBall {
        let is_tight = |ball: &Ball| ball.radius <= 1e-100 * ball.mid.to_f64().abs();
        let mut parts = self.ball(a);
        for bits in (9..=MAX_ENCLOSURE_BITS.ilog2()).map(|k| 1 << k) {
            if parts.iter().all(is_tight) {
                break;
            }
            let error = Wide::from(a.terms().len() as f64).scaled(-bits).to_f64();
            for (part, whole) in parts.iter_mut().zip(self.fixed_point(a, bits)) {
                if !is_tight(part) {
                    let value = Rational::from_parts(whole, UBig::ONE << bits as usize);
                    *part = Ball::from(&value).widened(error);
                }
            }
        }
        CBall::new(parts[0], parts[1])
    }

    /// The number in double precision.
    pub fn value(&self, a: &Surd) -> C64 {
        let [re, im] = self.ball(a);
        C64::new(re.mid.to_f64(), im.mid.to_f64())
    }

    /// The number as an expression, such as `1/2 - 3*sqrt(2)/4 + i*sqrt(3)`.
    pub fn format(&self, a: &Surd) -> String {
        let mut terms: Vec<_> =
            a.terms().iter().map(|(m, c)| (m & I != 0, self.square(m & !I), c)).collect();
        terms.sort();
        let mut text = String::new();
        for (imaginary, radicand, coefficient) in terms {
            text += match (coefficient.sign(), text.is_empty()) {
                (Sign::Positive, true) => "",
                (Sign::Negative, true) => "-",
                (Sign::Positive, false) => " + ",
                (Sign::Negative, false) => " - ",
            };
            let top = coefficient.numerator().unsigned_abs();
            let factors = [
                (!top.is_one() || (!imaginary && radicand.is_one())).then(|| top.to_string()),
                imaginary.then(|| "i".to_owned()),
                (!radicand.is_one()).then(|| format!("sqrt({radicand})")),
            ];
            text += &factors.into_iter().flatten().collect::<Vec<_>>().join("*");
            if !coefficient.denominator().is_one() {
                text += &format!("/{}", coefficient.denominator());
            }
        }
        if text.is_empty() { "0".into() } else { text }
    }

    /// The principal root of any element, if the field holds it.
    pub fn sqrt_of(&self, a: &Surd) -> Option<Surd> {
        let (factor, radicand) = self.denest(a)?;
        let root = self.mul(&factor, &self.sqrt(&radicand)?);
        let leading = if root.re().is_zero() { root.im() } else { root.re() };
        let root = if self.sign(&leading)?.is_lt() { -&root } else { root };
        (self.mul(&root, &root) == *a).then_some(root)
    }

    /// Writes a = y²c with y in the field and c rational, so that adjoining √c is all that √a
    /// needs. `None` if √a is a truly nested root.
    pub fn denest(&self, a: &Surd) -> Option<(Surd, Rational)> {
        if let Some(value) = a.as_rational() {
            return Some((Surd::one(), value));
        }
        // With a = u + v and t = (u + √(u² − v²))/2, a = (t + v/2)² / t.
        let generator = removable(a)?;
        let (u, v) = a.split(generator);
        let (factor, radicand) = self.denest(&(&self.mul(&u, &u) - &self.mul(&v, &v)))?;
        let root = self.mul(&factor, &self.sqrt(&radicand)?);
        if root.generators() & !(a.generators() ^ generator) != 0 {
            return None;
        }
        let half = Rational::from_parts(IBig::ONE, 2u8.into());
        let t = (&u + &root).scaled(&half);
        let (y, c) = self.denest(&t)?;
        Some((self.mul(&(&t + &v.scaled(&half)), &self.inv(&y)?), Rational::ONE / c))
    }
}

/// A generator of an irrational number that is simple enough to be worked on root by root.
fn removable(a: &Surd) -> Option<Monomial> {
    (Span::of([a]).generators().len() <= MAX_MIXED_ROOTS).then(|| 1 << a.generators().ilog2())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(radicands: &[i64]) -> Field {
        Field::new(&radicands.iter().map(|&r| r.into()).collect::<Vec<_>>()).unwrap()
    }

    fn root(field: &Field, n: i64) -> Surd {
        field.sqrt(&n.into()).unwrap()
    }

    #[test]
    fn dependent_roots_cancel_even_behind_a_large_square() {
        let hidden = 3 * 1_000_003 * 1_000_003;
        let f = field(&[6, 8, hidden]);
        assert_eq!(f.mul(&root(&f, 2), &root(&f, 3)), root(&f, 6));
        assert_eq!(root(&f, hidden), root(&f, 3).scaled(&1_000_003.into()));
        assert_eq!(f.mul(&root(&f, -2), &root(&f, -8)), Surd::from(-4));
        assert_eq!(f.sqrt(&5.into()), None);
    }

    #[test]
    fn random_numbers_invert_and_their_squares_denest() {
        let f = field(&[6, 10, 7]);
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let a = (0..rng.u8(1..5)).fold(Surd::ZERO, |sum, _| {
                let radicand = [1, -1, 2, -3, 6, 10, -15, 7, 42][rng.usize(..9)];
                &sum + &root(&f, radicand).scaled(&rng.i64(1..9).into())
            });
            assert_eq!(f.mul(&a, &f.inv(&a).unwrap()), Surd::one());
            let square = f.mul(&a, &a);
            assert_eq!(f.sqrt_of(&square), Some(a.clone()));
            assert!((f.value(&square) - f.value(&a).powi(2)).norm() < 1e-10);
        }
        assert_eq!(f.sqrt_of(&(&Surd::from(2) + &root(&f, 2))), None);
    }

    #[test]
    fn a_sign_is_found_through_a_thousand_digits_of_cancellation() {
        let f = field(&[2]);
        let small = &Surd::one() - &root(&f, 2);
        let even = (0..11).fold(small.clone(), |power, _| f.mul(&power, &power));
        assert_eq!(f.sign(&even), Some(Ordering::Greater));
        assert_eq!(f.sign(&f.mul(&even, &small)), Some(Ordering::Less));
        assert_eq!(f.sign(&Surd::i()), None);
    }

    #[test]
    fn numbers_are_written_as_expressions() {
        let f = field(&[18, 3]);
        let quarter = Rational::from_parts(1.into(), 4u8.into());
        let a = &(&Surd::from(2) - &root(&f, 18)).scaled(&quarter) + &root(&f, -3);
        assert_eq!(f.format(&a), "1/2 - 3*sqrt(2)/4 + i*sqrt(3)");
        assert_eq!(f.format(&-&Surd::i()), "-i");
    }
}
