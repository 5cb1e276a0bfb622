//! Complex expressions, as pairs of real ones.

use std::ops::Neg;

use super::{Graph, Id};
use crate::numeric::{C64, CBall, Function, Relation};

/// re + i·im.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Value {
    pub re: Id,
    pub im: Id,
}

impl From<Id> for Value {
    fn from(re: Id) -> Self {
        Self { re, im: Id::ZERO }
    }
}

impl Neg for Value {
    type Output = Self;

    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl Value {
    pub const ZERO: Self = Self { re: Id::ZERO, im: Id::ZERO };
    pub const ONE: Self = Self { re: Id::ONE, im: Id::ZERO };
    pub const I: Self = Self { re: Id::ZERO, im: Id::ONE };

    pub fn parts(self) -> [Id; 2] {
        [self.re, self.im]
    }

    /// The parts of each value in turn: the order in which programs return them.
    pub fn flatten(values: impl IntoIterator<Item = Self>) -> Vec<Id> {
        values.into_iter().flat_map(Self::parts).collect()
    }

    /// The inverse of [`Self::flatten`].
    pub fn pairs(parts: &[Id]) -> Vec<Self> {
        parts.chunks_exact(2).map(|pair| Self { re: pair[0], im: pair[1] }).collect()
    }

    pub fn map(self, mut change: impl FnMut(Id) -> Id) -> Self {
        Self { re: change(self.re), im: change(self.im) }
    }

    /// The nearest complex double, for a value without variables.
    pub fn number(self, g: &Graph) -> Option<C64> {
        Some(C64::new(g.number(self.re)?, g.number(self.im)?))
    }

    /// For a value without variables.
    pub fn enclosure(self, g: &Graph) -> Option<CBall> {
        Some(CBall::new(g.enclosure(self.re)?, g.enclosure(self.im)?))
    }

    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    pub fn add(self, other: Self, g: &mut Graph) -> Self {
        Self { re: g.add(self.re, other.re), im: g.add(self.im, other.im) }
    }

    pub fn sub(self, other: Self, g: &mut Graph) -> Self {
        self.add(-other, g)
    }

    /// Multiplies by a real expression.
    pub fn scale(self, factor: Id, g: &mut Graph) -> Self {
        self.map(|part| g.mul(part, factor))
    }

    pub fn mul(self, other: Self, g: &mut Graph) -> Self {
        Self::ZERO.add_product(self, other, g)
    }

    /// self + a·b, arranged so that each real product fuses with an addition.
    pub fn add_product(self, a: Self, b: Self, g: &mut Graph) -> Self {
        Self {
            re: g.dot([(self.re, Id::ONE), (a.re, b.re), (-a.im, b.im)]),
            im: g.dot([(self.im, Id::ONE), (a.re, b.im), (a.im, b.re)]),
        }
    }

    /// Σ aₖ bₖ.
    pub fn dot(pairs: impl IntoIterator<Item = (Self, Self)>, g: &mut Graph) -> Self {
        pairs.into_iter().fold(Self::ZERO, |sum, (a, b)| sum.add_product(a, b, g))
    }

    pub fn norm_sqr(self, g: &mut Graph) -> Id {
        g.dot([(self.re, self.re), (self.im, self.im)])
    }

    /// A real expression with the same zeros, which is not zero on any small box that avoids them.
    pub fn vanishing_with(self, g: &mut Graph) -> Id {
        match self.parts() {
            [part, Id::ZERO] | [Id::ZERO, part] => part,
            _ => self.norm_sqr(g),
        }
    }

    pub fn recip(self, g: &mut Graph) -> Self {
        match self.parts() {
            [re, Id::ZERO] => g.apply(Function::Recip, re).into(),
            [Id::ZERO, im] => Self { re: Id::ZERO, im: -g.apply(Function::Recip, im) },
            _ => {
                let norm = self.norm_sqr(g);
                self.conj().map(|part| g.div(part, norm))
            }
        }
    }

    pub fn div(self, other: Self, g: &mut Graph) -> Self {
        self.mul(other.recip(g), g)
    }

    pub fn powi(self, exponent: i64, g: &mut Graph) -> Self {
        let size = exponent.unsigned_abs();
        let power = (0..u64::BITS - size.leading_zeros()).rev().fold(Self::ONE, |power, bit| {
            let square = power.mul(power, g);
            if size >> bit & 1 == 1 { square.mul(self, g) } else { square }
        });
        if exponent < 0 { power.recip(g) } else { power }
    }

    pub fn select(relation: Relation, test: Id, yes: Self, no: Self, g: &mut Graph) -> Self {
        Self {
            re: g.select(relation, test, yes.re, no.re),
            im: g.select(relation, test, yes.im, no.im),
        }
    }

    pub fn abs(self, g: &mut Graph) -> Id {
        match self.parts() {
            [part, Id::ZERO] | [Id::ZERO, part] => g.abs(part),
            _ => {
                let norm = self.norm_sqr(g);
                g.apply(Function::Sqrt, norm)
            }
        }
    }

    /// The principal root, by the formula that avoids cancellation in each half plane.
    pub fn sqrt(self, g: &mut Graph) -> Self {
        let Self { re, im } = self;
        if im == Id::ZERO {
            let [positive, negative] = [re, -re].map(|x| Self::from(g.apply(Function::Sqrt, x)));
            return Self::select(Relation::NonNegative, re, positive, negative.times_i(), g);
        }
        let (modulus, across) = (self.abs(g), g.abs(re));
        let sum = g.add(modulus, across);
        let mean = g.times(sum, 1, 2);
        let large = g.apply(Function::Sqrt, mean);
        let ratio = g.div(im, large);
        let small = g.times(ratio, 1, 2);
        let upper = Self { re: small, im: large };
        let left = Self::select(Relation::NonNegative, im, upper, -upper, g);
        let root = Self::select(Relation::NonNegative, re, Self { re: large, im: small }, left, g);
        Self::select(Relation::Zero, modulus, Self::ZERO, root, g)
    }

    pub fn exp(self, g: &mut Graph) -> Self {
        let phase =
            Self { re: g.apply(Function::Cos, self.im), im: g.apply(Function::Sin, self.im) };
        phase.scale(g.apply(Function::Exp, self.re), g)
    }

    /// The principal logarithm.
    pub fn ln(self, g: &mut Graph) -> Self {
        let modulus = self.abs(g);
        Self { re: g.apply(Function::Ln, modulus), im: g.angle(self.im, self.re) }
    }

    /// (sin z, cos z).
    pub fn sin_cos(self, g: &mut Graph) -> (Self, Self) {
        let [sin, cos] = [Function::Sin, Function::Cos].map(|f| g.apply(f, self.re));
        let [up, down] = [self.im, -self.im].map(|y| g.apply(Function::Exp, y));
        let [sinh, cosh] = [g.sub(up, down), g.add(up, down)].map(|twice| g.times(twice, 1, 2));
        (
            Self { re: g.mul(sin, cosh), im: g.mul(cos, sinh) },
            Self { re: g.mul(cos, cosh), im: -g.mul(sin, sinh) },
        )
    }
}
