//! Respells a number from code as a constant expression: `2 %i`, `np.sqrt(2)`, `Rational(1, 2)`.
//!
//! What is unknown or ambiguous is left as it is, to be refused when it is evaluated.

use crate::formats::matrix::number;
use crate::formats::matrix::text::remark::is_word_letter;

#[rustfmt::skip]
const MODULES: &[&str] = &[
    "np", "numpy", "math", "cmath", "sp", "sym", "sy", "smp", "sympy", "scipy", "jnp", "torch", "mp", "mpmath",
];
/// The types that a number may be wrapped in: for any number, and for whole ones.
#[rustfmt::skip]
const TYPES: &[&str] = &[
    "float", "float32", "float64", "complex", "complex64", "complex128", "Float", "Float64", "ComplexF64",
    "mpf", "S", "sym", "Rational",
];
const WHOLE_TYPES: &[&str] = &["int", "int32", "int64", "Integer"];
/// The longest arguments of such a type, in bytes.
const MAX_ARGUMENTS: usize = 200;

/// What the last piece of text was.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Number,
    /// A constant, or a closing bracket.
    Value,
    Other,
}

/// The operators that could still reach over a factor that has no `*` before it.
#[derive(Clone, Copy, Default)]
struct Reach {
    division: bool,
    power: bool,
}

struct Writer {
    text: String,
    last: Last,
    /// Whether a space follows the last piece.
    spaced: bool,
    reach: Reach,
    /// The reach outside each open bracket.
    outer: Vec<Reach>,
}

impl Writer {
    fn push(&mut self, text: &str, last: Last) {
        if self.spaced {
            self.text.push(' ');
        }
        self.text += text;
        (self.last, self.spaced) = (last, false);
    }

    /// Writes the `*` that is implied before a factor. `1/2 I` and `1/2 (1 + I)` are Mathematica's
    /// and mean (1/2) × …; in `1/2π` and `2^3π` the factor could be on either side.
    fn imply_product(&mut self, factor: &str) {
        let like_mathematica = factor.starts_with(|c: char| c.is_uppercase() || c == '(');
        let is_doubtful = (self.reach.division && !(self.spaced && like_mathematica))
            || (self.reach.power && !self.spaced);
        if self.last != Last::Other && !is_doubtful {
            self.spaced = false;
            self.push("*", Last::Other);
            self.reach = Reach::default();
        }
    }

    /// Writes the word that starts the text, and returns the rest.
    fn word<'a>(&mut self, text: &'a str) -> &'a str {
        let (word, rest) = split_word(text);
        let (word, rest, qualified) = match rest.strip_prefix('.') {
            Some(rest) if MODULES.contains(&word) => (split_word(rest).0, split_word(rest).1, true),
            _ => (word, rest, false),
        };
        if self.last == Last::Number && !self.spaced && ["i", "j", "im", "I", "J"].contains(&word) {
            self.push(if word == "J" { "j" } else { word }, Last::Value);
            return rest;
        }
        let follows_value = self.last != Last::Other;
        self.imply_product(word);
        if let Some((value, rest)) = typed_number(word, rest) {
            self.push(&value, Last::Value);
            return rest;
        }
        let power = rest.strip_prefix('^').or(rest.strip_prefix("**"));
        let exponent = power.filter(|exponent| exponent.starts_with('('));
        let is_euler = ["%e", "ℯ", "ⅇ"].contains(&word)
            || (["e", "E"].contains(&word) && (qualified || exponent.is_some()));
        match word {
            // exp(a) is e^(a), unless that is raised in its turn.
            _ if is_euler => match exponent
                .filter(|rest| !rest.contains(['^', '²', '³']) && !rest.contains("**"))
            {
                Some(exponent) => {
                    self.push("exp", Last::Other);
                    self.reach.power = true;
                    return exponent;
                }
                None => self.push("exp(1)", Last::Value),
            },
            "%i" => self.push("i", Last::Value),
            "j" if follows_value => self.push("i", Last::Value),
            "%pi" => self.push("pi", Last::Value),
            "i" | "I" | "pi" | "Pi" | "π" => self.push(word, Last::Value),
            "im" if !rest.starts_with('(') => self.push(word, Last::Value),
            _ => self.push(word, Last::Other),
        }
        rest
    }

    /// Writes the sign or bracket that starts the text, and returns the rest.
    fn symbol<'a>(&mut self, symbol: char, text: &'a str) -> &'a str {
        let (symbol, rest) = match text.strip_prefix("**") {
            Some(rest) => ('^', rest),
            None => (symbol, &text[symbol.len_utf8()..]),
        };
        let mut last = Last::Other;
        match symbol {
            '(' | '[' => {
                // 1.23(4) states an uncertainty.
                let digits = rest.trim_start_matches(|c: char| c.is_ascii_digit());
                if symbol == '(' && !(self.last == Last::Number && digits.starts_with(')')) {
                    self.imply_product("(");
                }
                self.outer.push(std::mem::take(&mut self.reach));
            }
            ')' | ']' => (self.reach, last) = (self.outer.pop().unwrap_or(self.reach), Last::Value),
            '√' => {
                self.imply_product("√");
                self.reach.power = true;
            }
            '^' => self.reach.power = true,
            '/' => self.reach = Reach { division: true, power: false },
            _ if self.last != Last::Other => self.reach = Reach::default(),
            _ => {}
        }
        let symbol = if symbol == '×' { '*' } else { symbol };
        self.push(symbol.encode_utf8(&mut [0; 4]), last);
        rest
    }
}

/// The word that starts the text, which may be one of Maxima's constants, and the rest.
fn split_word(text: &str) -> (&str, &str) {
    let letters = text.strip_prefix('%').unwrap_or(text);
    let rest = letters.trim_start_matches(|c: char| is_word_letter(c) && !"²³".contains(c));
    text.split_at(text.len() - rest.len())
}

/// The value of `np.float64(1.5)`, `Rational(1, 2)` or `Complex[1, 2]`, and the text after it.
fn typed_number<'a>(name: &str, rest: &'a str) -> Option<(String, &'a str)> {
    let inner = rest.strip_prefix(['(', '['])?;
    let end = inner.bytes().take(MAX_ARGUMENTS).position(|byte| byte == b')' || byte == b']')?;
    let arguments: Vec<&str> = inner[..end].split(',').map(str::trim).collect();
    let value = match arguments[..] {
        [only] if WHOLE_TYPES.contains(&name) && only.parse::<i128>().is_ok() => {
            format!("({only})")
        }
        [only] if TYPES.contains(&name) && number::complex(only).is_some() => format!("({only})"),
        [first, second] => match (name, number::real(first)?, number::real(second)?) {
            ("Rational" | "Fraction", top, bottom) => format!("(({top})/({bottom}))"),
            ("complex" | "Complex" | "ComplexF64", re, im) => format!("({re} + {im}i)"),
            _ => return None,
        },
        _ => return None,
    };
    Some((value, &inner[end + 1..]))
}

/// In code, brackets around a number are only brackets.
fn unbracketed(text: &str) -> &str {
    let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::trim);
    inner.filter(|inner| number::real(inner).is_some()).unwrap_or(text)
}

/// A cell as a number, or else as an expression.
pub fn plain(cell: &str) -> String {
    match cell {
        "True" | "true" | "np.True_" => "1".into(),
        "False" | "false" | "np.False_" => "0".into(),
        _ if number::complex(cell).is_some() => cell.into(),
        _ => expression(cell),
    }
}

pub fn expression(cell: &str) -> String {
    let (text, reach) = (String::new(), Reach::default());
    let mut writer = Writer { text, last: Last::Other, spaced: false, reach, outer: Vec::new() };
    let mut rest = cell.trim();
    // Each round takes at least one character.
    while let Some(c) = rest.chars().next() {
        let digits = if c == '+' || c == '-' { None } else { number::leading_real(rest) };
        if let Some((digits, after)) = digits {
            writer.push(&digits, Last::Number);
            rest = after;
        } else if c.is_whitespace() {
            (writer.spaced, rest) = (true, rest.trim_start());
        } else if c.is_alphabetic() || c == '%' {
            rest = writer.word(rest);
        } else {
            rest = writer.symbol(c, rest);
        }
    }
    unbracketed(&writer.text).to_owned()
}
