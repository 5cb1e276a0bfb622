//! Powers of numbers and of matrices.

use std::cmp::Ordering;

use super::{Lowered, Lowering};
use crate::expr::graph::MAX_CONSTANT_BITS;
use crate::expr::{Expr, Fault, Id, Matrix, Operand, Span, Value};
use crate::numeric::{Rational, Relation};

/// The largest whole exponent.
pub const MAX_EXPONENT: i64 = 10_000;

impl Lowering {
    pub(super) fn power(
        &mut self,
        base: &Expr,
        exponent: &Expr,
        span: &Span,
    ) -> Result<Operand, Fault> {
        match self.operand(base)? {
            Operand::Number(z) => {
                let w = self.lower(exponent)?;
                Ok(self.number_power(z, w, &base.span, span)?.into())
            }
            Operand::Matrix(matrix) => {
                matrix.require_square("a power", &base.span)?;
                let count = self.integer(exponent, "the exponent of a matrix")?;
                if !(-MAX_EXPONENT..=MAX_EXPONENT).contains(&count) {
                    let message =
                        format!("this power passes the limit of ±{MAX_EXPONENT} on exponents");
                    return Err(Fault::new(span, message, "use a smaller exponent"));
                }
                let factor =
                    if count < 0 { self.inverse(&matrix, &base.span)?.into() } else { matrix };
                Ok(self.matrix_power(&factor, count.unsigned_abs(), span)?.into())
            }
        }
    }

    /// By squaring, from the highest bit of the exponent down.
    fn matrix_power(&mut self, matrix: &Matrix, count: u64, span: &Span) -> Result<Matrix, Fault> {
        let mut power = self.identity(matrix.rows, span)?;
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            power = self.product(&power, &power, span)?;
            if count >> bit & 1 == 1 {
                power = self.product(&power, matrix, span)?;
            }
        }
        Ok(power)
    }

    fn number_power(&mut self, z: Value, w: Value, base: &Span, span: &Span) -> Lowered {
        let halves = self.graph.as_fraction(w.re).map(|w| w * Rational::from(2));
        let Some(halves) = halves.filter(|halves| halves.is_int() && w.im == Id::ZERO) else {
            let is_positive = self.graph.constant_sign(w.re) == Some(Ordering::Greater);
            if self.is_zero(z) && is_positive {
                return Ok(Value::ZERO);
            }
            self.spend(80, span)?;
            self.exclude_cut(z);
            let g = &mut self.graph;
            let mut result = z.ln(g).mul(w, g).exp(g);
            if is_positive {
                result = Value::select(Relation::Zero, z.vanishing_with(g), Value::ZERO, result, g);
            } else {
                self.exclude_zero(z);
            }
            return self.defined(result, span);
        };
        let limit = |what: String| {
            Fault::new(
                span,
                format!("this power passes the limit of {what}"),
                "use a smaller exponent",
            )
        };
        let halves =
            i64::try_from(halves.floor()).ok().filter(|halves| (halves / 2).abs() <= MAX_EXPONENT);
        let halves = halves.ok_or_else(|| limit(format!("±{MAX_EXPONENT} on exponents")))?;
        if self.longest_fraction(z).saturating_sub(2) * (halves / 2).unsigned_abs() as usize
            > MAX_CONSTANT_BITS
        {
            return Err(limit(format!("{MAX_CONSTANT_BITS} bits in a number")));
        }
        if halves < 0 {
            self.divisor(z, base)?;
        }
        if halves % 2 != 0 {
            self.exclude_cut(z);
        }
        let g = &mut self.graph;
        Ok(if halves % 2 == 0 { z.powi(halves / 2, g) } else { z.sqrt(g).powi(halves, g) })
    }
}
