//! An entry as a file spells it, and its value as a double or with no rounding.

use super::error::Fault;
use crate::expr::{self, quote};
use crate::numeric::{C64, Rational, decimal};

/// An entry with no rounding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    /// The real and the imaginary part.
    Number(Rational, Rational),
    /// A constant expression, such as `sqrt(2)/2 + 1`.
    Expression(String),
}

#[derive(Clone, Copy, Debug)]
pub enum Literal<'a> {
    Binary(C64),
    Integer(i128),
    /// The real and the imaginary part, each like `-12.5e3`, and whether each is to be negated.
    Decimal([&'a str; 2], [bool; 2]),
    /// The real and the imaginary part.
    Fraction([&'a Rational; 2]),
    Expression(&'a str),
}

pub fn not_finite(text: &str) -> Fault {
    Fault::new(
        format!("{} is not finite in double precision", quote(text)),
        "correct the entry, or the program that computed it",
    )
}

impl Literal<'_> {
    pub fn value(self) -> Result<C64, Fault> {
        match self {
            Self::Binary(value) if value.is_finite() => Ok(value),
            Self::Binary(value) if value.im == 0.0 => Err(not_finite(&value.re.to_string())),
            Self::Binary(value) => Err(not_finite(&value.to_string())),
            Self::Integer(value) => Ok(C64::from(value as f64)),
            Self::Decimal(parts, negated) => {
                let part = |k: usize| match parts[k].parse::<f64>() {
                    Ok(value) if value.is_finite() => Ok(if negated[k] { -value } else { value }),
                    _ => Err(not_finite(parts[k])),
                };
                Ok(C64::new(part(0)?, part(1)?))
            }
            Self::Fraction(parts) => {
                let [re, im] = parts.map(|part| part.to_f64().value());
                Self::Binary(C64::new(re, im)).value()
            }
            Self::Expression(text) => match expr::constants(&[text]) {
                Ok(constants) => Ok(constants.doubles[0]),
                Err((_, fault)) => {
                    let remedy = if fault.remedy.is_empty() { "correct it" } else { &fault.remedy };
                    Err(Fault::new(format!("in {}, {}", quote(text), fault.message), remedy))
                }
            },
        }
    }

    /// `None` for a zero.
    pub fn exact(self) -> Result<Option<Cell>, Fault> {
        let [re, im] = match self {
            Self::Binary(value) => [value.re, value.im]
                .map(|part| Rational::try_from(part).map_err(|_| not_finite(&part.to_string()))),
            Self::Integer(value) => [Ok(value.into()), Ok(Rational::ZERO)],
            Self::Decimal(parts, negated) => [0, 1].map(|k| match decimal::parse(parts[k]) {
                Ok(value) => Ok(if negated[k] { -value } else { value }),
                Err(error) => Err(Fault::new(format!("{}: {error}", quote(parts[k])), "round it")),
            }),
            Self::Fraction(parts) => parts.map(|part| Ok(part.clone())),
            Self::Expression(text) => return Ok(Some(Cell::Expression(text.to_owned()))),
        };
        let (re, im) = (re?, im?);
        Ok(if re.is_zero() && im.is_zero() { None } else { Some(Cell::Number(re, im)) })
    }
}
