//! Bounds on the degree of a program's outputs, by running it on degrees instead of numbers.

use std::ops::{Add, Mul, Neg, Sub};

use crate::expr::Program;
use crate::numeric::{Ball, Function, Relation, Scalar};

/// What terms a polynomial may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Degree {
    /// The highest total degree, which is `u32::MAX` if it is no polynomial.
    pub highest: u32,
    has_even: bool,
    pub has_odd: bool,
}

impl Degree {
    const VARIABLE: Self = Self { highest: 1, has_even: false, has_odd: true };
    const UNBOUNDED: Self = Self { highest: u32::MAX, has_even: true, has_odd: true };

    /// Of each output, in all inputs together.
    pub fn of(program: &Program, inputs: usize) -> Vec<Self> {
        program.evaluate(&vec![Self::VARIABLE; inputs])
    }
}

impl Scalar for Degree {
    fn constant(value: Ball) -> Self {
        Self { highest: 0, has_even: !value.is_exactly_zero(), has_odd: false }
    }

    fn apply(self, _: Function) -> Self {
        Self::UNBOUNDED
    }

    fn angle(self, _: Self) -> Self {
        Self::UNBOUNDED
    }

    fn select(self, _: Relation, _: Self, _: Self) -> Self {
        Self::UNBOUNDED
    }
}

impl Add for Degree {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            highest: self.highest.max(other.highest),
            has_even: self.has_even || other.has_even,
            has_odd: self.has_odd || other.has_odd,
        }
    }
}

impl Mul for Degree {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            highest: self.highest.saturating_add(other.highest),
            has_even: (self.has_even && other.has_even) || (self.has_odd && other.has_odd),
            has_odd: (self.has_even && other.has_odd) || (self.has_odd && other.has_even),
        }
    }
}

impl Neg for Degree {
    type Output = Self;

    fn neg(self) -> Self {
        self
    }
}

impl Sub for Degree {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}
