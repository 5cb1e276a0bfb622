//! What the text around a matrix does to it: a factor, a transpose, a complex conjugate.

use crate::expr::{self, quote};
use crate::formats::matrix::Sink;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::literal::{Cell, Literal};
use crate::numeric::Rational;

/// Conjugate, then transpose, then multiply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operations {
    conjugated: bool,
    transposed: bool,
    /// A constant expression.
    factor: Option<String>,
}

/// The operations, with their factor evaluated.
pub struct Prepared<'a> {
    operations: &'a Operations,
    /// The real and the imaginary part of the factor, if they are fractions.
    fraction: Option<[Rational; 2]>,
}

impl Operations {
    /// Takes a constant expression.
    pub fn multiply(&mut self, factor: &str) {
        self.factor = Some(match &self.factor {
            Some(earlier) => format!("({factor})*{earlier}"),
            None => format!("({factor})"),
        });
    }

    pub fn transpose(&mut self) {
        self.transposed = !self.transposed;
    }

    pub fn conjugate(&mut self) {
        self.conjugated = !self.conjugated;
        self.factor = self.factor.as_ref().map(|factor| format!("conj({factor})"));
    }

    /// What was done, for the user to see.
    pub fn note(&self) -> Option<String> {
        let mut done = Vec::new();
        if self.conjugated {
            done.push("conjugated".to_owned());
        }
        if self.transposed {
            done.push("transposed".to_owned());
        }
        if let Some(factor) = &self.factor {
            done.push(format!("multiplied by {}", quote(factor)));
        }
        if done.is_empty() {
            return None;
        }
        Some(format!("as the text says, the matrix is {}", done.join(" and ")))
    }

    pub fn prepare(&self) -> Result<Prepared<'_>, Fault> {
        let factor = self.factor.as_deref().unwrap_or("1");
        let constants = expr::constants(&[factor]).map_err(|(_, fault)| {
            Fault::new(format!("in the factor {}, {}", quote(factor), fault.message), "correct it")
        })?;
        let mut fraction = None;
        if let Ok((_, values)) = constants.exact
            && let (Some(re), Some(im)) =
                (values[0].re().as_rational(), values[0].im().as_rational())
        {
            fraction = Some([re, im]);
        }
        Ok(Prepared { operations: self, fraction })
    }
}

impl Prepared<'_> {
    /// Passes an entry on, with nothing rounded. Numbers stay numbers where they can, so that their
    /// digits still show how they were rounded.
    pub fn emit(&self, row: usize, column: usize, entry: Literal, sink: Sink) -> Result<(), Fault> {
        let Operations { conjugated, transposed, factor } = self.operations;
        let (row, column) = if *transposed { (column, row) } else { (row, column) };
        if !conjugated && factor.is_none() {
            return sink(row, column, entry);
        }
        // The entry must be well formed before it is put inside a longer expression.
        entry.value()?;
        let text = match entry.exact()? {
            None => return Ok(()),
            Some(Cell::Expression(text)) if *conjugated => format!("conj({text})"),
            Some(Cell::Expression(text)) => text,
            Some(Cell::Number(re, im)) => {
                let im = if *conjugated { -im } else { im };
                if let Some([a, b]) = &self.fraction {
                    let product = [&(a * &re - b * &im), &(a * &im + b * &re)];
                    return sink(row, column, Literal::Fraction(product));
                }
                format!("{re} + ({im})*i")
            }
        };
        let product = format!("{}*({text})", factor.as_deref().unwrap_or("1"));
        sink(row, column, Literal::Expression(&product))
    }
}
