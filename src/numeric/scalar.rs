//! What a compiled program needs from its numbers.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use super::lu::{Factors, Solve, Vector, Verified};
use super::{Ball, Cartesian, Wide, dot, exponential};

/// The real functions from which the expression language is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Recip,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Floor,
}

/// A comparison with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Positive,
    NonNegative,
    Zero,
}

impl Relation {
    #[inline(always)]
    pub fn holds(self, sign: Ordering) -> bool {
        match self {
            Self::Positive => sign.is_gt(),
            Self::NonNegative => sign.is_ge(),
            Self::Zero => sign.is_eq(),
        }
    }
}

/// A real number type. Where a result is undefined it is NaN, or for an interval unbounded.
pub trait Scalar:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    fn constant(value: Ball) -> Self;

    fn apply(self, function: Function) -> Self;

    /// The angle of x + i·self.
    fn angle(self, x: Self) -> Self;

    /// `yes` if self has the relation to zero, else `no`.
    fn select(self, relation: Relation, yes: Self, no: Self) -> Self;

    /// self · factor + term.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    /// Replaces a square matrix, given row by row, by its exponential. It is undefined for a type
    /// that serves polynomials only.
    fn exponentiate(matrix: &mut [Self]) {
        matrix.fill(exponential::undefined::<Self>().apply(Function::Exp));
    }
}

#[inline(always)]
fn choose<T>(sign: Option<Ordering>, relation: Relation, yes: T, no: T, undefined: T) -> T {
    match sign {
        Some(sign) if relation.holds(sign) => yes,
        Some(_) => no,
        None => undefined,
    }
}

impl Scalar for f64 {
    #[inline(always)]
    fn constant(value: Ball) -> Self {
        value.mid.to_f64()
    }

    #[inline(always)]
    fn apply(self, function: Function) -> Self {
        match function {
            Function::Recip => self.recip(),
            Function::Sqrt => self.sqrt(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Floor => self.floor(),
        }
    }

    fn angle(self, x: Self) -> Self {
        // Adding zero turns −0 into +0, which keeps the cut on the principal side.
        (self + 0.0).atan2(x)
    }

    #[inline(always)]
    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        choose(self.partial_cmp(&0.0), relation, yes, no, Self::NAN)
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::estimate(matrix, Self::EPSILON);
    }
}

impl Scalar for Wide {
    fn constant(value: Ball) -> Self {
        value.mid
    }

    fn apply(self, function: Function) -> Self {
        match function {
            Function::Recip => self.recip(),
            Function::Sqrt => self.sqrt(),
            Function::Floor => self.floor(),
            _ => Ball::from(self).apply(function).mid,
        }
    }

    fn angle(self, x: Self) -> Self {
        Ball::from(self).atan2(x.into()).mid
    }

    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        choose(self.partial_cmp(&Self::ZERO), relation, yes, no, Self::NAN)
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::estimate(matrix, Self::EPSILON);
    }
}

impl Scalar for Ball {
    fn constant(value: Ball) -> Self {
        value
    }

    fn apply(self, function: Function) -> Self {
        match function {
            Function::Recip => self.recip(),
            Function::Sqrt => self.sqrt(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sin => self.sin_cos().0,
            Function::Cos => self.sin_cos().1,
            Function::Floor => self.floor(),
        }
    }

    fn angle(self, x: Self) -> Self {
        self.atan2(x)
    }

    /// Unbounded unless the same branch is taken on the whole ball.
    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        let taken = choose(
            self.mid.partial_cmp(&Wide::ZERO),
            relation,
            yes,
            no,
            Self::unbounded(Wide::NAN),
        );
        if self.sign().is_some() { taken } else { Self::unbounded(taken.mid) }
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::enclose(matrix);
    }
}

/// A scalar that stands for one number or one enclosure, so that pivots can be chosen.
pub trait Estimate: Scalar + 'static {
    /// A double near it.
    fn rough(self) -> f64;

    /// Whether it is zero and nothing else.
    fn vanishes(self) -> bool;

    /// start − Σ aₖbₖ, up to the end of the shorter.
    fn minus_dot(
        start: Cartesian<Self>,
        a: &[Cartesian<Self>],
        b: &[Cartesian<Self>],
    ) -> Cartesian<Self> {
        a.iter().zip(b).fold(start, |sum, (&x, &y)| (-x).mul_add(y, sum))
    }

    fn dot(a: &[Cartesian<Self>], b: &[Cartesian<Self>]) -> Cartesian<Self> {
        -Self::minus_dot(Cartesian::constant(Ball::ZERO), a, b)
    }

    /// The matrix with these rows, ready for solving.
    fn factored(rows: Vec<Vector<Self>>) -> Box<dyn Solve<Self>> {
        Box::new(Factors::new(rows))
    }
}

/// All the numbers within some distance of a middle.
pub trait Enclosure: Estimate {
    type Middle: Estimate + From<f64>;
    /// A bound on the relative error of one operation on middles.
    const EPSILON: f64;
    /// Whether it knows how it depends on the sides of a box.
    const HAS_SLOPES: bool = false;

    fn middle(self) -> Self::Middle;

    /// An upper bound on the distance from the middle.
    fn spread(self) -> f64;

    fn around(middle: Self::Middle, spread: f64) -> Self;
}

impl Enclosure for Ball {
    type Middle = Wide;
    const EPSILON: f64 = Wide::EPSILON;

    fn middle(self) -> Wide {
        self.mid
    }

    fn spread(self) -> f64 {
        self.radius
    }

    fn around(mid: Wide, radius: f64) -> Self {
        Self { mid, radius }
    }
}

impl Estimate for f64 {
    fn rough(self) -> f64 {
        self
    }

    fn vanishes(self) -> bool {
        self == 0.0
    }
}

impl Estimate for Wide {
    fn rough(self) -> f64 {
        self.to_f64()
    }

    fn vanishes(self) -> bool {
        self.is_zero()
    }

    fn minus_dot(
        start: Cartesian<Self>,
        a: &[Cartesian<Self>],
        b: &[Cartesian<Self>],
    ) -> Cartesian<Self> {
        dot::of_middles(&start, a, b, |part| part)
    }
}

impl Estimate for Ball {
    fn rough(self) -> f64 {
        self.mid.to_f64()
    }

    fn vanishes(self) -> bool {
        self.is_exactly_zero()
    }

    fn minus_dot(
        start: Cartesian<Self>,
        a: &[Cartesian<Self>],
        b: &[Cartesian<Self>],
    ) -> Cartesian<Self> {
        dot::of_balls(&start, a, b, |part| part)
    }

    fn factored(rows: Vec<Vector<Self>>) -> Box<dyn Solve<Self>> {
        Verified::new(rows).or_eliminated()
    }
}
