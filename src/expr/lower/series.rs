//! `sum` and `prod` over an index.

use super::{Lowering, is_reserved};
use crate::expr::parser::Operator;
use crate::expr::{Expr, Fault, Matrix, Operand, Span, Value, quote};

impl Lowering {
    /// The terms joined by `operator`, from left to right. Inside them the index hides any other
    /// meaning of its name.
    pub(super) fn series(
        &mut self,
        operator: Operator,
        [index, from, to, term]: [&Expr; 4],
        span: &Span,
    ) -> Result<Operand, Fault> {
        let Some(name) = index.as_name() else {
            let remedy = "write it like `sum(j, 1, n, g[j])`";
            return Err(Fault::new(&index.span, "the name of the index belongs here", remedy));
        };
        if is_reserved(name) {
            let message = format!("{} is a reserved name", quote(name));
            return Err(Fault::new(&index.span, message, "choose another index, such as `j`"));
        }
        let first = self.integer(from, "the start of a range")?;
        let last = self.integer(to, "the end of a range")?;
        if last < first {
            return self.empty_series(operator, (name, first), term);
        }
        self.spend(usize::try_from(last.abs_diff(first)).unwrap_or(usize::MAX), span)?;
        let mut total = self.with_indices(&[(name, first)], term)?;
        for value in (first..=last).skip(1) {
            let next = self.with_indices(&[(name, value)], term)?;
            total = self.combine(total, operator, next, &term.span)?;
            self.charge(&total, span)?;
        }
        Ok(total)
    }

    /// Zero or one, in the shape of a term if one can be read. It often cannot, since its index is
    /// out of range.
    fn empty_series(
        &mut self,
        operator: Operator,
        index: (&str, i64),
        term: &Expr,
    ) -> Result<Operand, Fault> {
        let guard = std::mem::take(&mut self.guard);
        let sample = self.with_indices(&[index], term);
        self.guard = guard;
        Ok(match (operator, sample) {
            (Operator::Add, Ok(Operand::Matrix(term))) => {
                Matrix::zero(term.rows, term.columns).into()
            }
            (Operator::Add, _) => Value::ZERO.into(),
            (_, Ok(Operand::Matrix(factor))) => self.identity(factor.rows, &term.span)?.into(),
            _ => Value::ONE.into(),
        })
    }
}
