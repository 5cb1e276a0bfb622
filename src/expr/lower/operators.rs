//! Spin and boson operators, in QuTiP's bases.

use super::Lowering;
use crate::expr::{Expr, Fault, Id, Matrix, Span, Value, exact};
use crate::numeric::{Function, Rational};

/// A component of a spin.
#[derive(Clone, Copy)]
pub(super) enum Component {
    X,
    Y,
    Z,
    Raising,
    Lowering,
}

impl Lowering {
    /// A whole number of at least one; `what` names it in messages.
    pub(super) fn count(&mut self, expr: &Expr, what: &str) -> Result<usize, Fault> {
        match self.integer(expr, what)? {
            count @ 1.. => Ok(usize::try_from(count).unwrap_or(usize::MAX)),
            count => {
                let message = format!("{what} is {count}{}", self.position());
                Err(Fault::new(&expr.span, message, "it must be at least 1"))
            }
        }
    }

    pub(super) fn pauli(component: Component) -> Matrix {
        let (one, i) = (Value::ONE, Value::I);
        let entries = match component {
            Component::X => vec![((0, 1), one), ((1, 0), one)],
            Component::Y => vec![((0, 1), -i), ((1, 0), i)],
            Component::Z => vec![((0, 0), one), ((1, 1), -one)],
            Component::Raising => vec![((0, 1), one)],
            Component::Lowering => vec![((1, 0), one)],
        };
        Matrix::with_entries(2, 2, entries)
    }

    /// a|k⟩ = √k |k − 1⟩.
    pub(super) fn destroy(&mut self, levels: usize, span: &Span) -> Result<Matrix, Fault> {
        self.ladder(levels, |k| k, span)
    }

    /// The matrix with √square(k) in row k − 1 and column k.
    fn ladder(
        &mut self,
        size: usize,
        square: impl Fn(i64) -> i64,
        span: &Span,
    ) -> Result<Matrix, Fault> {
        self.reserve((size, size), size, span)?;
        let mut ladder = Matrix::zero(size, size);
        for k in 1..size {
            let radicand = self.graph.integer(square(k as i64));
            ladder.entries.insert((k - 1, k), self.graph.apply(Function::Sqrt, radicand).into());
            self.spend(10, span)?;
        }
        Ok(ladder)
    }

    /// In the states m = s, s − 1, …, −s, with J₊|m⟩ = √((s − m)(s + m + 1)) |m + 1⟩.
    pub(super) fn spin(
        &mut self,
        component: Component,
        spin: &Expr,
        span: &Span,
    ) -> Result<Matrix, Fault> {
        let size = self.multiplicity(spin)?;
        let raising = self.ladder(size, |k| k * (size as i64 - k), span)?;
        let half = Value::from(self.graph.times(Id::ONE, 1, 2));
        let (up, down) = match component {
            Component::X => (half, half),
            Component::Y => (-half.times_i(), half.times_i()),
            Component::Raising => (Value::ONE, Value::ZERO),
            Component::Lowering => (Value::ZERO, Value::ONE),
            Component::Z => {
                let twice = |k: usize| size as i64 - 1 - 2 * k as i64;
                let m = |k: usize| ((k, k), self.graph.times(Id::ONE, twice(k), 2).into());
                return Ok(Matrix::with_entries(size, size, (0..size).map(m)));
            }
        };
        let mut operator = Matrix::zero(size, size);
        self.add_scaled(&mut operator, up, &raising, span)?;
        self.add_scaled(&mut operator, down, &raising.transposed(), span)?;
        Ok(operator)
    }

    /// 2s + 1.
    fn multiplicity(&mut self, spin: &Expr) -> Result<usize, Fault> {
        let id = self.real(spin)?;
        let twice = exact::fraction(&self.graph, id).map(|s| s * Rational::from(2));
        match twice.filter(|twice| twice.is_int() && *twice >= Rational::ZERO) {
            Some(twice) => {
                Ok(usize::try_from(twice.floor()).unwrap_or(usize::MAX).saturating_add(1))
            }
            None => Err(Fault::new(
                &spin.span,
                "a spin must be one of 0, 1/2, 1, 3/2, …",
                "for n states write `(n - 1)/2`, with only numbers and [constants]",
            )),
        }
    }

    /// `on(A, j, n)`: 1 ⊗ … ⊗ A ⊗ … ⊗ 1, with A the j-th of n factors.
    pub(super) fn on_subsystem(
        &mut self,
        [operator, place, count]: [&Expr; 3],
        span: &Span,
    ) -> Result<Matrix, Fault> {
        let matrix = self.operand(operator)?.matrix();
        matrix.require_square("`on`", &operator.span)?;
        let j = self.count(place, "the number of a subsystem")?;
        let n = self.count(count, "the count of subsystems")?;
        if j > n {
            let message = format!("there is no subsystem {j} among {n}{}", self.position());
            let remedy = "they count from 1; on a ring, the one after j is `mod(j, n) + 1`";
            return Err(Fault::new(&place.span, message, remedy));
        }
        let states =
            |factors: usize| matrix.rows.saturating_pow(factors.try_into().unwrap_or(u32::MAX));
        let count = states(n - 1).saturating_mul(matrix.entries.len());
        self.reserve((states(n), states(n)), count, span)?;
        let (before, after) = (states(j - 1), states(n - j));
        let mut entries = Vec::with_capacity(count);
        for outer in 0..if count == 0 { 0 } else { before } {
            for (&(row, column), &value) in &matrix.entries {
                let state =
                    |level: usize, inner: usize| (outer * matrix.rows + level) * after + inner;
                entries.extend(
                    (0..after).map(|inner| ((state(row, inner), state(column, inner)), value)),
                );
            }
        }
        Ok(Matrix::with_entries(states(n), states(n), entries))
    }
}
