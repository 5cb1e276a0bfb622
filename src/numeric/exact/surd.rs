//! An exact number, and the operations on it that need no field.

use std::cmp::Ordering;
use std::ops::{Add, Neg, Sub};

use dashu_base::{BitTest, UnsignedAbs};

use crate::numeric::Rational;

/// A product of distinct generators: bit 0 stands for i, and bit k for the field's k-th root.
pub type Monomial = u128;

pub(super) const I: Monomial = 1;

/// An element of ℚ(i, √r₁, √r₂, …). It has a meaning only with the [`Field`](super::Field) that
/// made it, unless it is built from rationals and i alone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Surd {
    /// In rising order of monomial, with no zero coefficient.
    terms: Vec<(Monomial, Rational)>,
}

impl Surd {
    pub const ZERO: Self = Self { terms: Vec::new() };

    pub fn one() -> Self {
        Rational::ONE.into()
    }

    pub fn i() -> Self {
        Self::term(I, Rational::ONE)
    }

    /// re + i·im.
    pub fn complex(re: Rational, im: Rational) -> Self {
        Self::from_terms(vec![(0, re), (I, im)])
    }

    pub fn term(monomial: Monomial, coefficient: Rational) -> Self {
        if coefficient.is_zero() {
            Self::ZERO
        } else {
            Self { terms: vec![(monomial, coefficient)] }
        }
    }

    /// The sum of the terms, which may repeat and come in any order.
    pub fn from_terms(mut terms: Vec<(Monomial, Rational)>) -> Self {
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += &later.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms }
    }

    pub fn terms(&self) -> &[(Monomial, Rational)] {
        &self.terms
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn is_real(&self) -> bool {
        self.terms.iter().all(|term| term.0 & I == 0)
    }

    pub fn as_rational(&self) -> Option<Rational> {
        match &self.terms[..] {
            [] => Some(Rational::ZERO),
            [(0, value)] => Some(value.clone()),
            _ => None,
        }
    }

    pub fn re(&self) -> Self {
        self.split(I).0
    }

    /// The imaginary part, a real number.
    pub fn im(&self) -> Self {
        let mut part = self.split(I).1;
        part.terms.iter_mut().for_each(|term| term.0 ^= I);
        part
    }

    pub fn conj(&self) -> Self {
        self.flipped(I)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_zero() {
            return Self::ZERO;
        }
        Self { terms: self.terms.iter().map(|(m, c)| (*m, c * factor)).collect() }
    }

    /// The machine words that the coefficients fill, at least one a term: a measure of cost.
    pub fn words(&self) -> usize {
        let bits =
            |c: &Rational| c.numerator().unsigned_abs().bit_len() + c.denominator().bit_len();
        self.terms.iter().map(|term| 1 + bits(&term.1) / 64).sum()
    }

    /// Every generator that occurs.
    pub(super) fn generators(&self) -> Monomial {
        self.terms.iter().fold(0, |all, term| all | term.0)
    }

    /// The terms without the generator, and those with it.
    pub(super) fn split(&self, generator: Monomial) -> (Self, Self) {
        let (without, with) = self.terms.iter().cloned().partition(|term| term.0 & generator == 0);
        (Self { terms: without }, Self { terms: with })
    }

    /// The conjugate in which the generator changes sign.
    pub(super) fn flipped(&self, generator: Monomial) -> Self {
        let flip =
            |(m, c): &(Monomial, Rational)| (*m, if m & generator == 0 { c.clone() } else { -c });
        Self { terms: self.terms.iter().map(flip).collect() }
    }

    fn merged(&self, other: &Self, subtract: bool) -> Self {
        let (mut left, mut right) = (self.terms.iter().peekable(), other.terms.iter().peekable());
        let mut terms = Vec::with_capacity(self.terms.len().max(other.terms.len()));
        loop {
            let order = match (left.peek(), right.peek()) {
                (Some(a), Some(b)) => a.0.cmp(&b.0),
                (Some(_), None) => Ordering::Less,
                (None, _) => Ordering::Greater,
            };
            let term = match (left.next_if(|_| order.is_le()), right.next_if(|_| order.is_ge())) {
                (Some((m, a)), Some((_, b))) => (*m, if subtract { a - b } else { a + b }),
                (Some(term), None) => term.clone(),
                (None, Some((m, b))) => (*m, if subtract { -b } else { b.clone() }),
                (None, None) => return Self { terms },
            };
            if !term.1.is_zero() {
                terms.push(term);
            }
        }
    }
}

impl From<Rational> for Surd {
    fn from(value: Rational) -> Self {
        Self::term(0, value)
    }
}

impl From<i64> for Surd {
    fn from(value: i64) -> Self {
        Rational::from(value).into()
    }
}

impl Add for &Surd {
    type Output = Surd;

    fn add(self, other: Self) -> Surd {
        self.merged(other, false)
    }
}

impl Sub for &Surd {
    type Output = Surd;

    fn sub(self, other: Self) -> Surd {
        self.merged(other, true)
    }
}

impl Neg for &Surd {
    type Output = Surd;

    fn neg(self) -> Surd {
        Surd::ZERO.merged(self, true)
    }
}

/// The group that some monomials generate, up to rational factors. With d generators, the numbers
/// built on it form a field of degree 2ᵈ.
#[derive(Clone, Debug, Default)]
pub struct Span(Vec<Monomial>);

impl Span {
    pub fn of<'a>(values: impl IntoIterator<Item = &'a Surd>) -> Self {
        let mut span = Self::default();
        for term in values.into_iter().flat_map(Surd::terms) {
            let (rest, _) = span.reduce(term.0);
            if rest != 0 {
                span.0.push(rest);
            }
        }
        span
    }

    pub fn generators(&self) -> &[Monomial] {
        &self.0
    }

    /// What is left of a monomial after dividing by generators, and those generators as bits.
    pub fn reduce(&self, mut monomial: Monomial) -> (Monomial, u128) {
        let mut used = 0;
        for (k, generator) in self.0.iter().enumerate() {
            if monomial ^ generator < monomial {
                monomial ^= generator;
                used |= 1 << k;
            }
        }
        (monomial, used)
    }
}
