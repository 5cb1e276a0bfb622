//! The operations that build a graph. They fold constants exactly, and drop zeros and ones.

use std::cmp::Ordering;

use dashu_base::{SquareRoot, UnsignedAbs};

use super::graph::{MAX_CONSTANT_BITS, Node, bits};
use super::{Graph, Id};
use crate::numeric::{Function, Rational, Relation};

impl Graph {
    /// The sign of an expression without variables, when it can be proved.
    pub fn constant_sign(&self, id: Id) -> Option<Ordering> {
        match self.enclosure(id)? {
            _ if id == Id::ZERO => Some(Ordering::Equal),
            ball if ball.is_positive() => Some(Ordering::Greater),
            ball if ball.is_negative() => Some(Ordering::Less),
            _ => super::exact::sign(self, id),
        }
    }

    fn foldable(&self, a: Id, b: Id) -> Option<(Rational, Rational)> {
        let both = [a, b].iter().all(|&id| matches!(self.node(id), Node::Fraction(_)));
        let (a, b) = both.then(|| self.as_fraction(a).zip(self.as_fraction(b)))??;
        (bits(&a).max(bits(&b)) <= MAX_CONSTANT_BITS).then_some((a, b))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        if a == Id::ZERO {
            b
        } else if a == -b {
            Id::ZERO
        } else if let Some((x, y)) = self.foldable(a, b) {
            self.fraction(x + y)
        } else {
            a.sign(self.push(Node::Add(a.unsigned(), a.sign(b))))
        }
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.add(a, -b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        let (x, y) = (a.min(b).unsigned(), a.max(b).unsigned());
        let product = if x == Id::ZERO {
            Id::ZERO
        } else if x == Id::ONE {
            y
        } else if let Some((x, y)) = self.foldable(x, y) {
            self.fraction(x * y)
        } else if let Some(radicand) = self.fraction_under_root(x).filter(|_| x == y) {
            radicand
        } else {
            self.push(Node::Multiply(x, y))
        };
        a.sign(b.sign(product))
    }

    fn fraction_under_root(&self, id: Id) -> Option<Id> {
        let Node::Apply(Function::Sqrt, a) = self.node(id) else { return None };
        (matches!(self.node(a), Node::Fraction(_)) && !a.is_negated()).then_some(a)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        let inverse = self.apply(Function::Recip, b);
        self.mul(a, inverse)
    }

    /// a · top / bottom.
    pub fn times(&mut self, a: Id, top: i64, bottom: usize) -> Id {
        let factor = self.fraction(Rational::from(top) / Rational::from(bottom.max(1)));
        self.mul(a, factor)
    }

    /// Σ aₖ bₖ.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Id {
        pairs.into_iter().fold(Id::ZERO, |sum, (a, b)| {
            let product = self.mul(a, b);
            self.add(sum, product)
        })
    }

    pub fn apply(&mut self, function: Function, a: Id) -> Id {
        if let Some(value) = self.special_value(function, a) {
            return value;
        }
        match function {
            Function::Recip | Function::Sin => {
                a.sign(self.push(Node::Apply(function, a.unsigned())))
            }
            Function::Cos => self.push(Node::Apply(function, a.unsigned())),
            _ => self.push(Node::Apply(function, a)),
        }
    }

    /// The function's value where that is rational, or for sines and cosines a sum of square roots,
    /// or where it undoes its inverse.
    fn special_value(&mut self, function: Function, a: Id) -> Option<Id> {
        let enclosure = self.enclosure(a)?;
        let value = match (function, self.as_fraction(a)) {
            (Function::Ln | Function::Exp, None) => return self.undone(function, a),
            (Function::Cos, _) => return self.twelfths_of_pi(a).map(|k| self.cosine(k)),
            (Function::Sin, _) => return self.twelfths_of_pi(a).map(|k| self.cosine(k + 18)),
            (Function::Recip, Some(x)) if !x.is_zero() => Rational::ONE / x,
            (Function::Exp, Some(x)) if x.is_zero() => Rational::ONE,
            (Function::Ln, Some(x)) if x.is_one() => Rational::ZERO,
            (Function::Floor, Some(x)) => x.floor().into(),
            (Function::Floor, None) => match enclosure.floor() {
                whole if whole.is_bounded() => whole.mid.to_rational(),
                _ => super::exact::fraction(self, a)?.floor().into(),
            },
            (Function::Sqrt, None) if self.constant_sign(a) == Some(Ordering::Equal) => {
                Rational::ZERO
            }
            (Function::Sqrt, Some(x)) if x >= Rational::ZERO => {
                let root = Rational::from_parts(
                    x.numerator().unsigned_abs().sqrt().into(),
                    x.denominator().sqrt(),
                );
                (root.sqr() == x).then_some(root)?
            }
            _ => return None,
        };
        Some(self.fraction(value))
    }

    /// ln(exp(x)) or exp(±ln(x)), for a constant x at which the inner function is defined.
    fn undone(&mut self, outer: Function, inner: Id) -> Option<Id> {
        let Node::Apply(function, x) = self.node(inner) else { return None };
        let enclosure = self.enclosure(x).filter(|ball| ball.is_bounded())?;
        match (outer, function) {
            (Function::Ln, Function::Exp) if !inner.is_negated() => Some(x),
            (Function::Exp, Function::Ln) if enclosure.is_positive() => {
                Some(if inner.is_negated() { self.apply(Function::Recip, x) } else { x })
            }
            _ => None,
        }
    }

    /// The k in 0..24 when `a` is kπ/12 up to whole turns.
    fn twelfths_of_pi(&mut self, a: Id) -> Option<i64> {
        let twelfths = self.multiple_of_pi(a)? * Rational::from(12);
        twelfths.is_int().then(|| i64::try_from(twelfths.floor()).ok())?.map(|k| k.rem_euclid(24))
    }

    /// cos(kπ/12).
    fn cosine(&mut self, k: i64) -> Id {
        let mut quarters = |terms: &[(i64, i64)]| {
            terms.iter().fold(Id::ZERO, |sum, &(factor, radicand)| {
                let radicand = self.integer(radicand);
                let root = self.apply(Function::Sqrt, radicand);
                let term = self.times(root, factor, 4);
                self.add(sum, term)
            })
        };
        match k % 24 {
            0 => Id::ONE,
            1 => quarters(&[(1, 6), (1, 2)]),
            2 => quarters(&[(2, 3)]),
            3 => quarters(&[(2, 2)]),
            4 => quarters(&[(2, 1)]),
            5 => quarters(&[(1, 6), (-1, 2)]),
            6 => Id::ZERO,
            k @ 7..=12 => -self.cosine(12 - k),
            k => self.cosine(24 - k),
        }
    }

    /// The angle of x + iy, in (−π, π].
    pub fn angle(&mut self, y: Id, x: Id) -> Id {
        if y == Id::ZERO {
            let pi = self.pi();
            return self.select(Relation::NonNegative, x, Id::ZERO, pi);
        }
        self.push(Node::Angle(y, x))
    }

    /// `yes` where `test` has the relation to zero, else `no`.
    pub fn select(&mut self, relation: Relation, test: Id, yes: Id, no: Id) -> Id {
        match self.constant_sign(test) {
            Some(sign) if relation.holds(sign) => yes,
            Some(_) => no,
            None if yes == no => yes,
            None => self.push(Node::Select { relation, test, yes, no }),
        }
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.select(Relation::NonNegative, a, a, -a)
    }
}
