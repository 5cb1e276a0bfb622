//! Real and complex numbers as NumPy, MATLAB, Mathematica, Julia, Octave and Fortran print them.

use std::borrow::Cow;

use super::error::Fault;
use super::literal::{Literal, not_finite};
use crate::expr::quote;

/// A real and an imaginary part, each like `-12.5e3`.
pub struct Number<'a>([Cow<'a, str>; 2]);

impl Number<'_> {
    pub fn literal(&self) -> Literal<'_> {
        Literal::Decimal([&self.0[0], &self.0[1]], [false; 2])
    }
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn signed_digits(text: &str) -> usize {
    let sign = usize::from(text.starts_with(['+', '-']));
    match digits(&text[sign..]) {
        0 => 0,
        count => sign + count,
    }
}

/// The real number that starts the text, in plain spelling, and the rest of the text.
pub fn leading_real(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let sign = usize::from(text.starts_with(['+', '-']));
    let whole = sign + digits(&text[sign..]);
    let end = text[whole..].strip_prefix('.').map_or(whole, |rest| whole + 1 + digits(rest));
    let (mantissa, mut rest) = text.split_at(end);
    if matches!(&mantissa[sign..], "" | ".") {
        return None;
    }
    // Mathematica's precision mark, as in 1.5`20.*^3.
    let marked = rest.starts_with('`');
    if marked {
        rest = rest.trim_start_matches('`').trim_start_matches(|c| matches!(c, '0'..='9' | '.'));
    }
    let after = rest.strip_prefix(['e', 'E', 'd', 'D', 'q', 'Q', 'f']).or(rest.strip_prefix("*^"));
    match after.map(|after| after.split_at(signed_digits(after))) {
        None | Some(("", _)) => Some((mantissa.into(), rest)),
        Some((_, tail)) if !marked && rest.starts_with(['e', 'E']) => {
            Some((text[..text.len() - tail.len()].into(), tail))
        }
        Some((exponent, tail)) => Some((format!("{mantissa}e{exponent}").into(), tail)),
    }
}

/// The text in plain spelling, if it is one real number.
pub fn real(text: &str) -> Option<Cow<'_, str>> {
    match leading_real(text)? {
        (number, "") => Some(number),
        _ => None,
    }
}

/// Whether the text is an imaginary unit, with or without a sign of multiplication. Python's `2J`
/// is imaginary, but the J of `2*J` is a coupling.
fn is_unit(text: &str) -> bool {
    let unit = text.trim_start_matches([' ', '*']);
    text == "J" || (matches!(unit, "i" | "j" | "im" | "I") && !text.contains("**"))
}

/// Whether the text is a multiple of i, with its sign written out.
pub fn is_signed_imaginary(text: &str) -> bool {
    text.starts_with(['+', '-']) && leading_real(text).is_some_and(|(_, rest)| is_unit(rest))
}

fn unwrapped(text: &str) -> &str {
    let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inner.filter(|inner| !inner.contains(['(', ')'])).map_or(text, str::trim)
}

/// Whether the text is like `(2)`, which spreadsheets write for −2.
fn is_accounting(text: &str) -> bool {
    let inner = unwrapped(text);
    inner.len() < text.len() && !inner.starts_with(['+', '-']) && real(inner).is_some()
}

/// The text as a number: `1.5`, `2j`, `1+-2i`, `1 + 2im`, `1.5*^3*I`, `(1+2j)` or `(1D0, 2D0)`.
pub fn complex(text: &str) -> Option<Number<'_>> {
    let inner = unwrapped(text);
    let (first, rest) = leading_real(inner)?;
    if rest.is_empty() {
        return if is_accounting(text) { None } else { Some(Number([first, "0".into()])) };
    } else if is_unit(rest) {
        return Some(Number(["0".into(), first]));
    }
    let rest = rest.trim_start();
    if let Some(second) = rest.strip_prefix(',').filter(|_| inner.len() < text.len()) {
        return Some(Number([first, real(second.trim_start())?]));
    }
    let (second, unit) = leading_real(rest.strip_prefix(['+', '-'])?.trim_start())?;
    let second = match (rest.starts_with('-'), second.strip_prefix('-')) {
        (false, _) => second,
        (true, Some(positive)) => positive.to_owned().into(),
        (true, None) => format!("-{}", second.trim_start_matches('+')).into(),
    };
    if is_unit(unit) { Some(Number([first, second])) } else { None }
}

/// Refuses what is not finite, and what only looks like arithmetic.
pub fn check_unambiguous(text: &str) -> Result<(), Fault> {
    let mut words = text.split(|c: char| !c.is_alphabetic());
    if words.any(is_non_finite_word) {
        return Err(not_finite(text));
    } else if is_accounting(text) {
        let cause =
            format!("{} is ambiguous: spreadsheets put negative numbers in brackets", quote(text));
        return Err(Fault::new(cause, "write it with its sign and without brackets"));
    }
    for part in unwrapped(text).split(',').map(str::trim) {
        let Some((_, rest)) = leading_real(part) else { continue };
        let plain = |c: char| c.is_ascii_digit() || "+-.eEdD".contains(c);
        let (cause, remedy) = if part.contains('.') && rest.len() == 4 && signed_digits(rest) == 4 {
            (
                "could be a sum, or Fortran's three-digit exponent without its E",
                "write the E, as the format ES24.15E3 does",
            )
        } else if rest.starts_with(['+', '-']) && rest.len() > 1 && rest.chars().all(plain) {
            ("could be a sum, a date or numbers that ran together", "write one number in each cell")
        } else if rest.matches('/').count() == 2 && rest.chars().all(|c| plain(c) || c == '/') {
            ("could be a quotient or a date", "write one number in each cell")
        } else if rest.starts_with([' ', '\t']) && digits(rest.trim_start()) > 0 {
            ("has two numbers in one cell", "use one separator, and no spaces inside a number")
        } else {
            continue;
        };
        return Err(Fault::new(format!("{} is ambiguous: it {cause}", quote(text)), remedy));
    }
    Ok(())
}

pub fn is_non_finite_word(word: &str) -> bool {
    let word = word.to_lowercase();
    let stem = word.strip_suffix("im").or(word.strip_suffix(['i', 'j'])).unwrap_or(&word);
    matches!(stem, "nan" | "na" | "inf" | "infinity" | "complexinfinity" | "indeterminate")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::C64;

    #[test]
    fn every_spelling_of_a_number_has_the_same_value() {
        for text in [
            "1500-2j",
            "(1.5e+03-2.0e+00j)",
            "1500+-2i",
            "1500.0 - 2.0im",
            "1.5f3 - 2.0f0im",
            "1.5*^3 - 2*I",
            "1.5`20.*^3 - 2.` I",
            "(1500,-2)",
            "( 1.5D+03 , -.2d1 )",
            "+1500-+2J",
        ] {
            let value = complex(text).unwrap().literal().value().unwrap();
            assert_eq!(value, C64::new(1500.0, -2.0), "{text}");
        }
    }

    #[test]
    fn look_alikes_are_not_numbers() {
        for text in ["3.14-114", "(0.1+100, 0)", "1.0E+00-2.0E+00", "1/2/2024", "1 500", "1+nanj"] {
            assert!(complex(text).is_none() && check_unambiguous(text).is_err(), "{text}");
        }
        for text in ["1,5", "2**i", "2*J", "1e", ".", "(1)+(2i)"] {
            assert!(complex(text).is_none(), "{text}");
        }
    }
}
