//! The determinant and adjugate of a matrix of fractions, by fraction-free elimination over the
//! Gaussian integers (Bareiss, Math. Comp. 22, 565). Only the results become nodes.

use dashu_base::{BitTest, Gcd};
use dashu_int::{IBig, UBig};

use super::Lowering;
use crate::expr::{Fault, Matrix, Span, Value};
use crate::numeric::Rational;

/// This many steps on short integers count as one operation of the expansion limit,
const STEPS_PER_OPERATION: usize = 4;
/// and the cost of a step grows with the square of the length beyond this many bits.
const SHORT_BITS: usize = 1024;

#[derive(Clone, Default, PartialEq)]
struct Gaussian {
    re: IBig,
    im: IBig,
}

impl Gaussian {
    fn real(re: IBig) -> Self {
        Self { re, im: IBig::ZERO }
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            re: &self.re * &other.re - &self.im * &other.im,
            im: &self.re * &other.im + &self.im * &other.re,
        }
    }

    fn minus(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }

    /// For a divisor that leaves no remainder.
    fn over(self, divisor: &Self) -> Self {
        if divisor.im.is_zero() {
            return Self { re: self.re / &divisor.re, im: self.im / &divisor.re };
        }
        let conjugate = Self { re: divisor.re.clone(), im: -&divisor.im };
        self.times(&conjugate).over(&divisor.times(&conjugate))
    }
}

impl Lowering {
    /// The determinant, and the adjugate if it is wanted and the matrix is regular. Nothing unless
    /// every entry is a fraction.
    pub(super) fn eliminate(
        &mut self,
        matrix: &Matrix,
        with_adjugate: bool,
        span: &Span,
    ) -> Result<Option<(Value, Matrix)>, Fault> {
        let (n, mut fractions) = (matrix.rows, Vec::new());
        for (&place, value) in &matrix.entries {
            match value.parts().map(|part| self.graph.as_fraction(part)) {
                [Some(re), Some(im)] => fractions.push((place, [re, im])),
                _ => return Ok(None),
            }
        }
        let steps = n.saturating_pow(3) / STEPS_PER_OPERATION;
        self.spend(steps, span)?;
        // Each row is multiplied by its common denominator, and so is that of the identity beside it.
        let mut scales = vec![UBig::ONE; n];
        for ((row, _), parts) in &fractions {
            for part in parts {
                let common = (&scales[*row]).gcd(part.denominator());
                scales[*row] *= part.denominator() / common;
            }
            self.spend(scales[*row].bit_len() / SHORT_BITS, span)?;
        }
        let mut rows = vec![vec![Gaussian::default(); if with_adjugate { 2 * n } else { n }]; n];
        let mut longest = 0;
        for ((row, column), parts) in fractions {
            let [re, im] = parts.map(|part| (part * Rational::from(scales[row].clone())).floor());
            longest = longest.max(re.bit_len()).max(im.bit_len());
            rows[row][column] = Gaussian { re, im };
        }
        for (k, row) in rows.iter_mut().enumerate().filter(|_| with_adjugate) {
            row[n + k] = Gaussian::real(scales[k].clone().into());
        }
        self.spend(steps.saturating_mul((n * longest / SHORT_BITS).pow(2)) / 2, span)?;

        let Some((pivot, is_odd)) = reduce(&mut rows) else {
            return Ok(Some((Value::ZERO, Matrix::zero(n, n))));
        };
        let scale = Rational::from(scales.into_iter().product::<UBig>());
        let scale = if is_odd { -scale } else { scale };
        let mut unscaled = |z: &Gaussian| {
            let [re, im] =
                [&z.re, &z.im].map(|x| self.graph.fraction(Rational::from(x.clone()) / &scale));
            Value { re, im }
        };
        let mut adjugate = Vec::new();
        for (r, row) in rows.iter().enumerate() {
            adjugate
                .extend(row[n..].iter().enumerate().map(|(c, entry)| ((r, c), unscaled(entry))));
        }
        Ok(Some((unscaled(&pivot), Matrix::with_entries(n, n, adjugate))))
    }
}

/// Turns the B of [A | B] into d A⁻¹B. Returns d, which is ± det A, and whether the sign is minus;
/// nothing if A is singular.
fn reduce(rows: &mut [Vec<Gaussian>]) -> Option<(Gaussian, bool)> {
    let (mut previous, mut is_odd) = (Gaussian::real(IBig::ONE), false);
    for k in 0..rows.len() {
        let found = (k..rows.len()).find(|&r| rows[r][k] != Gaussian::default())?;
        rows.swap(k, found);
        is_odd ^= found != k;
        let pivot_row = std::mem::take(&mut rows[k]);
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            for column in k + 1..row.len() {
                let minor =
                    row[column].times(&pivot_row[k]).minus(row[k].times(&pivot_row[column]));
                row[column] = minor.over(&previous);
            }
        }
        previous = pivot_row[k].clone();
        rows[k] = pivot_row;
    }
    Some((previous, is_odd))
}
