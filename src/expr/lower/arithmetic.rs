//! Sums and products of numbers and matrices. The work is in proportion to the entries that are not
//! zero, and it is counted before it is done.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::expr::parser::Operator;
use crate::expr::{Fault, Graph, Matrix, Operand, Span, Value};

/// The most rows or columns of a matrix in an expression.
pub const MAX_ROWS: usize = 1 << 20;
/// The most entries of one that are not zero.
pub const MAX_ENTRIES: usize = 2_000_000;
/// The most operations on entries in one spec.
pub const MAX_ENTRY_WORK: usize = 20_000_000;
/// After this many operations on terms, the rest of a matrix's entries stay as they were written.
const MAX_COLLECTING_WORK: usize = 2_000_000;

const SMALLER: &str = "use fewer or smaller subsystems, or give the matrix as a file, in `terms`";

impl Lowering {
    pub(super) fn spend_on_entries(&mut self, count: usize, span: &Span) -> Result<(), Fault> {
        self.entry_work = self.entry_work.saturating_add(count);
        if self.entry_work > MAX_ENTRY_WORK {
            let message =
                format!("the matrices pass the limit of {MAX_ENTRY_WORK} operations on entries");
            return Err(Fault::new(span, message, SMALLER));
        }
        Ok(())
    }

    /// Counts the making of a matrix, unless it would be too large.
    pub(super) fn reserve(
        &mut self,
        (rows, columns): (usize, usize),
        entries: usize,
        span: &Span,
    ) -> Result<(), Fault> {
        if rows.max(columns) > MAX_ROWS {
            let message = format!("this matrix passes the limit of {MAX_ROWS} rows and columns");
            return Err(Fault::new(span, message, SMALLER));
        }
        within_entries(entries, span)?;
        self.spend_on_entries(entries, span)
    }

    /// left ∘ right, where `span` is the place of the right operand.
    pub(super) fn combine(
        &mut self,
        left: Operand,
        operator: Operator,
        right: Operand,
        span: &Span,
    ) -> Result<Operand, Fault> {
        match (operator, left, right) {
            (Operator::Add, left, right) => self.sum(left, right, span),
            (Operator::Subtract, left, right) => {
                let negative = self.entrywise(right, span, |value, _| -value)?;
                self.sum(left, negative, span)
            }
            (Operator::Multiply, Operand::Matrix(left), Operand::Matrix(right)) => {
                Ok(self.product(&left, &right, span)?.into())
            }
            (Operator::Multiply, other, Operand::Number(factor))
            | (Operator::Multiply, Operand::Number(factor), other) => {
                self.entrywise(other, span, |value, g| value.mul(factor, g))
            }
            (Operator::Divide, left, Operand::Number(divisor)) => {
                let divisor = self.divisor(divisor, span)?;
                let factor = divisor.recip(&mut self.graph);
                self.entrywise(left, span, |value, g| value.mul(factor, g))
            }
            (Operator::Divide, _, right) => Err(Fault::new(
                span,
                format!("a divisor must be a number, but this is {}", right.described()),
                "multiply by `inv(…)`",
            )),
        }
    }

    fn sum(&mut self, left: Operand, right: Operand, span: &Span) -> Result<Operand, Fault> {
        let remedy = match (&left, &right) {
            (Operand::Number(a), Operand::Number(b)) => {
                return Ok(a.add(*b, &mut self.graph).into());
            }
            _ if left.is_plain_zero() => return Ok(right),
            _ if right.is_plain_zero() => return Ok(left),
            (Operand::Matrix(a), Operand::Matrix(b)) if a.shape() == b.shape() => {
                let (left, right) = (left.matrix(), right.matrix());
                if Arc::strong_count(&left) > 1 {
                    self.spend_on_entries(left.entries.len(), span)?;
                }
                let mut total = Arc::unwrap_or_clone(left);
                self.add_scaled(&mut total, Value::ONE, &right, span)?;
                return Ok(total.into());
            }
            (Operand::Matrix(_), Operand::Matrix(_)) => {
                "give both the same shape; `kron` or `on` puts an operator into a larger space"
                    .into()
            }
            (Operand::Matrix(matrix), _) | (_, Operand::Matrix(matrix)) => {
                format!(
                    "for a multiple of the identity, multiply the number by `eye({})`",
                    matrix.rows
                )
            }
        };
        let message = format!("cannot add {} to {}", right.described(), left.described());
        Err(Fault::new(span, message, remedy))
    }

    /// Adds `factor` times a matrix of the same shape to `total`.
    pub fn add_scaled(
        &mut self,
        total: &mut Matrix,
        factor: Value,
        other: &Matrix,
        span: &Span,
    ) -> Result<(), Fault> {
        self.spend_on_entries(other.entries.len(), span)?;
        for (&place, value) in &other.entries {
            let term = value.mul(factor, &mut self.graph);
            let sum = total.add(place, term, &mut self.graph);
            self.charge_digits(sum, 0, span)?;
        }
        within_entries(total.entries.len(), span)
    }

    /// Applies a function that keeps zero to a number, or to each entry.
    pub(super) fn entrywise(
        &mut self,
        operand: Operand,
        span: &Span,
        change: impl Fn(Value, &mut Graph) -> Value,
    ) -> Result<Operand, Fault> {
        match operand {
            Operand::Number(value) => Ok(change(value, &mut self.graph).into()),
            Operand::Matrix(matrix) => Ok(self.mapped(&matrix, span, change)?.into()),
        }
    }

    pub(super) fn mapped(
        &mut self,
        matrix: &Matrix,
        span: &Span,
        mut change: impl FnMut(Value, &mut Graph) -> Value,
    ) -> Result<Matrix, Fault> {
        self.spend_on_entries(matrix.entries.len(), span)?;
        // A large operator has few distinct entries.
        let mut images: FxHashMap<Value, Value> = FxHashMap::default();
        let mut entries = Vec::with_capacity(matrix.entries.len());
        for (&place, &value) in &matrix.entries {
            let image = *images.entry(value).or_insert_with(|| change(value, &mut self.graph));
            self.charge_digits(image, 0, span)?;
            entries.push((place, image));
        }
        Ok(Matrix::with_entries(matrix.rows, matrix.columns, entries))
    }

    /// The same matrix with like terms gathered in each entry, so that those which cancel are zero.
    pub fn collected(&mut self, matrix: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        let mut work = 0;
        self.mapped(matrix, span, |value, g| {
            if work > MAX_COLLECTING_WORK {
                return value;
            }
            work += g.collecting_cost(value.re) + g.collecting_cost(value.im);
            value.map(|part| g.collect(part))
        })
    }

    /// `span` is the place of the right factor.
    pub fn product(&mut self, left: &Matrix, right: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        if left.columns != right.rows {
            return Err(Fault::new(
                span,
                format!("cannot multiply {} by {}", left.described(), right.described()),
                "the right factor needs as many rows as the left has columns; `kron` is the tensor product",
            ));
        }
        for &(_, middle) in left.entries.keys() {
            self.spend_on_entries(right.row(middle).count().max(1), span)?;
        }
        let mut entries: BTreeMap<(usize, usize), Value> = BTreeMap::new();
        for (&(row, middle), &a) in &left.entries {
            for (column, b) in right.row(middle) {
                let sum = entries.entry((row, column)).or_default();
                *sum = sum.add_product(a, b, &mut self.graph);
                self.charge_digits(*sum, 0, span)?;
            }
            within_entries(entries.len(), span)?;
        }
        Ok(Matrix::with_entries(left.rows, right.columns, entries))
    }

    /// The Kronecker product, whose first factor changes slowest.
    pub fn kron(&mut self, factors: &[&Matrix], span: &Span) -> Result<Matrix, Fault> {
        let total = |of: fn(&Matrix) -> usize| {
            factors.iter().fold(1, |product: usize, factor| product.saturating_mul(of(factor)))
        };
        let (shape, count) =
            ((total(|m| m.rows), total(|m| m.columns)), total(|m| m.entries.len()));
        self.reserve(shape, count, span)?;
        let mut entries = if count == 0 { Vec::new() } else { vec![((0, 0), Value::ONE)] };
        for factor in factors {
            self.spend_on_entries(entries.len(), span)?;
            let mut next = Vec::with_capacity(entries.len() * factor.entries.len());
            for &((outer_row, outer_column), a) in &entries {
                for (&(row, column), &b) in &factor.entries {
                    let value = a.mul(b, &mut self.graph);
                    self.charge_digits(value, 0, span)?;
                    let place =
                        (outer_row * factor.rows + row, outer_column * factor.columns + column);
                    next.push((place, value));
                }
            }
            entries = next;
        }
        Ok(Matrix::with_entries(shape.0, shape.1, entries))
    }

    pub fn identity(&mut self, size: usize, span: &Span) -> Result<Matrix, Fault> {
        self.reserve((size, size), size, span)?;
        Ok(Matrix::with_entries(size, size, (0..size).map(|k| ((k, k), Value::ONE))))
    }
}

fn within_entries(count: usize, span: &Span) -> Result<(), Fault> {
    if count > MAX_ENTRIES {
        let message =
            format!("this matrix passes the limit of {MAX_ENTRIES} entries that are not zero");
        return Err(Fault::new(span, message, SMALLER));
    }
    Ok(())
}
