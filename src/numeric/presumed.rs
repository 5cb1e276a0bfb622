//! Interval arithmetic for evidence, where plain intervals would say nothing.
//!
//! A tiny interval that straddles a kink, a jump or a branch cut almost always belongs to a point
//! exactly on it. Here such a comparison is presumed to be an equality, so the value is that of the
//! branch which holds on the edge. No proof uses this.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use super::lu::{Solve, Vector, Verified};
use super::{
    Ball, Cartesian, Enclosure, Estimate, Function, Relation, Scalar, Wide, dot, exponential,
};

#[derive(Clone, Copy, Debug, Default)]
pub struct Presumed(pub Ball);

impl Presumed {
    /// Nothing if the interval is unbounded.
    pub fn sign(self) -> Option<Ordering> {
        self.0.is_bounded().then(|| self.0.sign().unwrap_or(Ordering::Equal))
    }
}

impl Scalar for Presumed {
    fn constant(value: Ball) -> Self {
        Self(value)
    }

    fn apply(self, function: Function) -> Self {
        let value = self.0.apply(function);
        Self(match function {
            _ if value.is_bounded() => value,
            Function::Sqrt if self.sign() == Some(Ordering::Equal) => {
                Ball::ZERO.widened(self.0.upper().sqrt())
            }
            Function::Floor if self.0.radius < 0.25 => {
                (self.0.mid + Wide::from(0.5)).floor().into()
            }
            _ => value,
        })
    }

    fn angle(self, x: Self) -> Self {
        let on_cut = self.sign() == Some(Ordering::Equal) && x.0.is_negative();
        Self(if on_cut { Ball::pi().widened((self.0 / x.0).upper()) } else { self.0.atan2(x.0) })
    }

    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        match self.sign() {
            Some(sign) if relation.holds(sign) => yes,
            Some(_) => no,
            None => Self(self.0.select(relation, yes.0, no.0)),
        }
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::enclose(matrix);
    }
}

impl Estimate for Presumed {
    fn rough(self) -> f64 {
        self.0.rough()
    }

    fn vanishes(self) -> bool {
        self.0.vanishes()
    }

    fn minus_dot(
        start: Cartesian<Self>,
        a: &[Cartesian<Self>],
        b: &[Cartesian<Self>],
    ) -> Cartesian<Self> {
        let Cartesian { re, im } = dot::of_balls(&start, a, b, |part| &part.0);
        Cartesian { re: Self(re), im: Self(im) }
    }

    fn factored(rows: Vec<Vector<Self>>) -> Box<dyn Solve<Self>> {
        Verified::new(rows).or_eliminated()
    }
}

impl Enclosure for Presumed {
    type Middle = Wide;
    const EPSILON: f64 = Wide::EPSILON;

    fn middle(self) -> Wide {
        self.0.mid
    }

    fn spread(self) -> f64 {
        self.0.radius
    }

    fn around(mid: Wide, radius: f64) -> Self {
        Self(Ball { mid, radius })
    }
}

impl Add for Presumed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Presumed {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul for Presumed {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl Neg for Presumed {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}
