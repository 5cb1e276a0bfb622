//! Splits an expression into tokens, accepting what people paste from papers and other programs.

use super::{Fault, Span, quote};
use crate::numeric::{Rational, decimal};

/// What follows the digits of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    None,
    /// `2i`, `2I` or `2im`.
    I,
    /// `2j`, which could also mean twice the site number.
    J,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    Number(Rational, Suffix),
    Name(&'a str),
    /// An operator or bracket, in its plain spelling.
    Symbol(&'static str),
    End,
}

/// Spellings and their plain forms; a longer spelling comes before its prefix.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("+", "+"), ("-", "-"),
    ("*", "*"), ("/", "/"), ("^", "^"), ("(", "("), (")", ")"), ("[", "["), ("]", "]"), (",", ","),
    ("<", "<"), (">", ">"), ("−", "-"), ("–", "-"), ("‐", "-"), ("‑", "-"), ("·", "*"), ("⋅", "*"),
    ("∙", "*"), ("×", "*"), ("∗", "*"), ("÷", "/"), ("∕", "/"), ("≤", "<="), ("≥", ">="), ("≠", "!="),
    ("√", "√"), ("²", "²"), ("³", "³"),
];

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub fn continues_name(c: char) -> bool {
    let subscript = ('₀'..='₉').contains(&c);
    let accent = ('\u{300}'..='\u{36f}').contains(&c);
    starts_name(c) || c.is_ascii_digit() || subscript || accent || c == '′'
}

pub struct Lexer<'a> {
    rest: &'a str,
    /// The offset of `rest` in the enclosing document.
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, offset: usize) -> Self {
        Self { rest: text, offset }
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        (self.rest, self.offset) = (rest, self.offset + bytes);
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.advance(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    pub fn token(&mut self) -> Result<(Token<'a>, Span), Fault> {
        self.take_while(|c| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
        let (start, text) = (self.offset, self.rest);
        let digit = |s: &str| s.starts_with(|c: char| c.is_ascii_digit());
        let token = match text.chars().next() {
            None => Token::End,
            Some(_) if digit(text.strip_prefix('.').unwrap_or(text)) => self.number()?,
            Some(first) if starts_name(first) => {
                if self.take_while(continues_name) == "ep" && self.rest.starts_with('.') {
                    self.advance(1);
                    self.take_while(continues_name);
                }
                Token::Name(&text[..self.offset - start])
            }
            Some(first) => {
                let Some((spelling, plain)) = SYMBOLS.iter().find(|(s, _)| text.starts_with(s))
                else {
                    let remedy = match first {
                        '=' => "compare with `==`",
                        '%' => "write `mod(a, b)`",
                        '{' | '}' | '\\' => "write a plain formula, such as `sqrt(2)*kappa`",
                        '|' => "write `abs(x)`",
                        '@' => "`*` is the matrix product",
                        '⊗' => "write `kron(A, B)`",
                        '†' => "write `dag(A)`",
                        _ => "remove it",
                    };
                    let message = format!("unexpected character `{}`", first.escape_debug());
                    return Err(Fault::new(&(start..start + first.len_utf8()), message, remedy));
                };
                self.advance(spelling.len());
                Token::Symbol(plain)
            }
        };
        Ok((token, start..self.offset))
    }

    fn number(&mut self) -> Result<Token<'a>, Fault> {
        let start = self.offset;
        let mut text = self.take_while(|c| c.is_ascii_digit() || c == '.').to_owned();
        // `*^` is Mathematica's exponent mark.
        if let Some(after) = ["e", "E", "*^"].iter().find_map(|mark| self.rest.strip_prefix(mark)) {
            let unsigned = after.strip_prefix(['+', '-', '−']).unwrap_or(after);
            if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
                text += if after.starts_with(['-', '−']) { "e-" } else { "e" };
                self.advance(self.rest.len() - unsigned.len());
                text += self.take_while(|c| c.is_ascii_digit());
            }
        }
        let value = decimal::parse(&text).map_err(|error| {
            Fault::new(&(start..self.offset), error.to_string(), "write it like `1.5e-3`")
        })?;
        let suffix = match self.take_while(continues_name) {
            "" => Suffix::None,
            "i" | "I" | "im" => Suffix::I,
            "j" => Suffix::J,
            other => {
                let remedy = format!(
                    "to multiply, write {}; a unit goes in `unit`",
                    quote(&format!("{text}*{other}"))
                );
                return Err(Fault::new(
                    &(start..self.offset),
                    format!("{} follows a number", quote(other)),
                    remedy,
                ));
            }
        };
        Ok(Token::Number(value, suffix))
    }
}
