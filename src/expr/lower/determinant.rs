//! `det` and `inv`, part by part of a direct sum.
//!
//! A part that holds only fractions is eliminated exactly. Any other is expanded without division,
//! because a pivot could vanish where the determinant does not: its only pole is det = 0.

use rustc_hash::FxHashMap;

use super::{Lowered, Lowering};
use crate::expr::{Fault, Matrix, Span, Value};

/// A matrix is expanded by minors, which lose the fewest digits, up to this many rows,
const MAX_DENSE_MINORS: usize = 7;
/// or with entries this close to the diagonal, which leaves few minors.
const MAX_BAND: usize = 3;
/// The most rows in a part that is not all fractions.
pub const MAX_SYMBOLIC_ROWS: usize = u64::BITS as usize;

impl Lowering {
    pub(super) fn determinant(&mut self, matrix: &Matrix, span: &Span) -> Lowered {
        self.spend_on_entries(matrix.rows, span)?;
        let mut product = Value::ONE;
        for (_, part) in matrix.parts() {
            let factor = match self.eliminate(&part, false, span)? {
                Some((determinant, _)) => determinant,
                None => self.expand(&part, false, span)?.0,
            };
            product = product.mul(factor, &mut self.graph);
            self.charge_digits(product, 1, span)?;
        }
        Ok(product)
    }

    pub(super) fn inverse(&mut self, matrix: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        self.spend_on_entries(matrix.rows, span)?;
        let mut inverse = Matrix::zero(matrix.rows, matrix.rows);
        for (sites, part) in matrix.parts() {
            let (determinant, adjugate) = match self.eliminate(&part, true, span)? {
                Some(both) => both,
                None => self.expand(&part, true, span)?,
            };
            if self.is_zero(determinant) || self.vanishes_identically(determinant) {
                let remedy = "its determinant is zero; `if(…)` can skip such a case";
                return Err(Fault::new(span, "this matrix has no inverse", remedy));
            }
            self.exclude_zero(determinant);
            let factor = determinant.recip(&mut self.graph);
            inverse.place(&sites, &self.mapped(&adjugate, span, |value, g| value.mul(factor, g))?);
        }
        Ok(inverse)
    }

    /// The determinant, and the adjugate if it is wanted.
    fn expand(
        &mut self,
        part: &Matrix,
        with_adjugate: bool,
        span: &Span,
    ) -> Result<(Value, Matrix), Fault> {
        let n = part.rows;
        if n > MAX_SYMBOLIC_ROWS {
            let message = format!(
                "this passes the limit of {MAX_SYMBOLIC_ROWS} coupled rows in a determinant or \
                 inverse that has more than fractions in it"
            );
            return Err(Fault::new(span, message, "for inv(M)*H, give M as `mass`"));
        }
        if n > MAX_DENSE_MINORS && part.entries.keys().any(|&(r, c)| r.abs_diff(c) > MAX_BAND) {
            let (coefficients, last) = self.characteristic(part, span)?;
            let sign = if n.is_multiple_of(2) { Value::ONE } else { -Value::ONE };
            let adjugate = self.mapped(&last, span, |value, g| value.mul(-sign, g))?;
            return Ok((coefficients[0].mul(sign, &mut self.graph), adjugate));
        }
        let (mut minors, all) = (Minors::of(part), u64::MAX >> (MAX_SYMBOLIC_ROWS - n));
        let mut cofactors = Vec::new();
        for at in 0..if with_adjugate { n * n } else { 0 } {
            let (row, column) = (at / n, at % n);
            let minor = minors.minor(all ^ (1 << row), all ^ (1 << column), self, span)?;
            cofactors.push(((column, row), if (row + column) % 2 == 0 { minor } else { -minor }));
        }
        Ok((minors.minor(all, all, self, span)?, Matrix::with_entries(n, n, cofactors)))
    }

    /// The coefficients c₀ to cₙ₋₁ of det(x − A), and Mₙ = adj(−A), by Faddeev and LeVerrier:
    /// M₁ = 1, cₙ₋ₖ = −tr(A Mₖ)/k, Mₖ₊₁ = A Mₖ + cₙ₋ₖ.
    pub(super) fn characteristic(
        &mut self,
        a: &Matrix,
        span: &Span,
    ) -> Result<(Vec<Value>, Matrix), Fault> {
        let (n, identity) = (a.rows, self.identity(a.rows, span)?);
        let (mut coefficients, mut m) = (vec![Value::ZERO; n], identity.clone());
        for k in 1..=n {
            let product = self.product(a, &m, span)?;
            let trace = product.trace(&mut self.graph);
            coefficients[n - k] = trace.map(|part| self.graph.times(part, -1, k));
            if k < n {
                m = product;
                self.add_scaled(&mut m, coefficients[n - k], &identity, span)?;
            }
        }
        Ok((coefficients, m))
    }
}

/// Laplace's expansion, in which each minor is formed once. Sets of rows and columns are bits.
struct Minors<'a> {
    matrix: &'a Matrix,
    /// The rows in which each column has an entry.
    occupied: Vec<u64>,
    known: FxHashMap<(u64, u64), Value>,
}

impl<'a> Minors<'a> {
    fn of(matrix: &'a Matrix) -> Self {
        let mut occupied = vec![0; matrix.columns];
        for &(row, column) in matrix.entries.keys() {
            occupied[column] |= 1 << row;
        }
        Self { matrix, occupied, known: FxHashMap::default() }
    }

    fn minor(&mut self, rows: u64, columns: u64, lowering: &mut Lowering, span: &Span) -> Lowered {
        if rows == 0 {
            return Ok(Value::ONE);
        } else if self.occupied[columns.trailing_zeros() as usize] & rows == 0 {
            return Ok(Value::ZERO);
        } else if let Some(&known) = self.known.get(&(rows, columns)) {
            return Ok(known);
        }
        let (first, mut sum) = (rows.trailing_zeros() as usize, Value::ZERO);
        for (column, entry) in self.matrix.row(first) {
            let bit = 1 << column;
            if columns & bit != 0 {
                let rest = self.minor(rows ^ (1 << first), columns ^ bit, lowering, span)?;
                let is_even = (columns & (bit - 1)).count_ones().is_multiple_of(2);
                sum = sum.add_product(
                    if is_even { entry } else { -entry },
                    rest,
                    &mut lowering.graph,
                );
            }
        }
        lowering.charge_digits(sum, 1, span)?;
        self.known.insert((rows, columns), sum);
        Ok(sum)
    }
}
