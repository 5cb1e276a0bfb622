//! The grammar.
//!
//! ```text
//! comparison = sum { ("<" | "<=" | ">" | ">=" | "==" | "!=") sum }
//! sum        = product { ("+" | "-") product }
//! product    = signed { ("*" | "/") signed }
//! signed     = ("+" | "-" | "√") signed | power
//! power      = entry [ ("^" | "**") signed | "²" | "³" ]
//! entry      = atom [ "[" list "]" ]
//! atom       = number | name | name "(" [ list ] ")" | name "[" list "]" | "(" comparison ")" | rows
//! rows       = "[" "[" list "]" { "," "[" list "]" } "]"
//! list       = comparison { "," comparison }
//! ```

use super::lexer::{Lexer, Suffix, Token, continues_name, starts_name};
use super::{Fault, Span};
use crate::numeric::Rational;

/// The deepest nesting of brackets, signs and powers.
pub const MAX_NESTING: usize = 100;
/// The longest expression, in bytes.
pub const MAX_LENGTH: usize = 1 << 20;

/// A parsed expression and its place.
#[derive(Clone, Debug)]
pub struct Expr {
    pub(super) kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// Runs of operators are lists, so that the depth of the tree is bounded by the nesting.
#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(Rational, Suffix),
    Name(String),
    /// A call, or with square brackets also an element of a vector.
    Apply {
        name: String,
        square: bool,
        arguments: Vec<Expr>,
    },
    /// A matrix: the place and the entries of each row.
    Rows(Vec<(Span, Vec<Expr>)>),
    /// An entry of a matrix that is not given by its name.
    Entry(Box<Expr>, Vec<Expr>),
    Negate(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
}

impl Expr {
    /// The expressions directly inside this one.
    fn operands(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(..) | Kind::Name(_) => Vec::new(),
            Kind::Apply { arguments, .. } => arguments.iter().collect(),
            Kind::Rows(rows) => rows.iter().flat_map(|(_, entries)| entries).collect(),
            Kind::Entry(matrix, indices) => indices.iter().chain([&**matrix]).collect(),
            Kind::Negate(inner) => vec![inner],
            Kind::Power(base, exponent) => vec![base, exponent],
            Kind::Arithmetic(first, rest) => {
                rest.iter().map(|(_, e)| e).chain([&**first]).collect()
            }
            Kind::Compare(first, rest) => rest.iter().map(|(_, e)| e).chain([&**first]).collect(),
        }
    }

    /// The name, if the expression is nothing else.
    pub(super) fn as_name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    fn is_number(&self) -> bool {
        match &self.kind {
            Kind::Negate(inner) => inner.is_number(),
            kind => matches!(kind, Kind::Number(..)),
        }
    }

    /// Every name that the expression mentions, with its place, but for the index of a `sum` or `prod`.
    pub fn names(&self) -> Vec<(&str, &Span)> {
        let mut names = Vec::new();
        self.gather_names(&mut Vec::new(), &mut names);
        names
    }

    fn gather_names<'a>(&'a self, bound: &mut Vec<&'a str>, names: &mut Vec<(&'a str, &'a Span)>) {
        match &self.kind {
            Kind::Name(name) | Kind::Apply { name, square: true, .. }
                if !bound.contains(&name.as_str()) =>
            {
                names.push((name, &self.span));
            }
            Kind::Apply { name, arguments, .. } if name == "sum" || name == "prod" => {
                if let [index, from, to, term] = &arguments[..] {
                    from.gather_names(bound, names);
                    to.gather_names(bound, names);
                    bound.push(index.as_name().unwrap_or_default());
                    term.gather_names(bound, names);
                    bound.pop();
                    return;
                }
            }
            _ => {}
        }
        for operand in self.operands() {
            operand.gather_names(bound, names);
        }
    }

    /// The links of a chain such as `0 <= g < 1`; none when this is not a comparison.
    pub fn comparisons(&self) -> Vec<(&Self, Comparison, &Self)> {
        let Kind::Compare(first, rest) = &self.kind else { return Vec::new() };
        let lefts = std::iter::once(&**first).chain(rest.iter().map(|(_, side)| side));
        lefts.zip(rest).map(|(left, (comparison, right))| (left, *comparison, right)).collect()
    }
}

/// Whether the lexer reads `text` as one name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Parses `text`, which begins at byte `offset` of the document that spans refer to.
pub fn parse(text: &str, offset: usize) -> Result<Expr, Fault> {
    if text.len() > MAX_LENGTH {
        let message = format!("this expression passes the limit of {MAX_LENGTH} bytes");
        return Err(Fault::new(
            &(offset..offset + text.len()),
            message,
            "split it into [definitions]",
        ));
    }
    let mut lexer = Lexer::new(text, offset);
    let (token, span) = lexer.token()?;
    let mut parser = Parser { text, offset, lexer, token, span, consumed: offset, depth: 0 };
    let expr = parser.comparison()?;
    match parser.token {
        Token::End => Ok(expr),
        Token::Symbol(")" | "]") => Err(parser.fault("this bracket closes nothing", "remove it")),
        Token::Symbol(",") => {
            Err(parser.fault("unexpected comma", "write decimals with a point, as in `0.5`"))
        }
        _ => Err(parser.missing_operator()),
    }
}

struct Parser<'a> {
    text: &'a str,
    /// Where `text` begins in the document.
    offset: usize,
    lexer: Lexer<'a>,
    token: Token<'a>,
    span: Span,
    /// Where the last token taken ended.
    consumed: usize,
    depth: usize,
}

type Parsed = Result<Expr, Fault>;

impl<'a> Parser<'a> {
    fn fault(&self, message: impl Into<String>, remedy: &str) -> Fault {
        Fault::new(&self.span, message, remedy)
    }

    /// Whether the expression is a number such as `2i`, without brackets.
    fn is_bare_imaginary(&self, expr: &Expr) -> bool {
        let imaginary = matches!(expr.kind, Kind::Number(_, Suffix::I | Suffix::J));
        imaginary && !self.text[expr.span.start - self.offset..].starts_with('(')
    }

    fn missing_operator(&self) -> Fault {
        self.fault("an operator is missing before this", "write `*` to multiply")
    }

    fn advance(&mut self) -> Result<Token<'a>, Fault> {
        let (token, span) = self.lexer.token()?;
        self.consumed = std::mem::replace(&mut self.span, span).end;
        Ok(std::mem::replace(&mut self.token, token))
    }

    /// Takes the next token if it is one of `choices`.
    fn accept<T: Copy>(&mut self, choices: &[(&'static str, T)]) -> Result<Option<T>, Fault> {
        match choices.iter().find(|(symbol, _)| self.token == Token::Symbol(symbol)) {
            Some(&(_, meaning)) => self.advance().map(|_| Some(meaning)),
            None => Ok(None),
        }
    }

    fn since(&self, start: usize, kind: Kind) -> Expr {
        Expr { kind, span: start..self.consumed }
    }

    fn run<T: Copy>(
        &mut self,
        operators: &[(&'static str, T)],
        operand: fn(&mut Self) -> Parsed,
        join: fn(Box<Expr>, Vec<(T, Expr)>) -> Kind,
    ) -> Parsed {
        let (start, first, mut rest) = (self.span.start, operand(self)?, Vec::new());
        while let Some(operator) = self.accept(operators)? {
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { self.since(start, join(first.into(), rest)) })
    }

    fn comparison(&mut self) -> Parsed {
        use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        let all = [
            ("<", Less),
            ("<=", AtMost),
            (">", Greater),
            (">=", AtLeast),
            ("==", Equal),
            ("!=", Unequal),
        ];
        self.run(&all, Self::sum, Kind::Compare)
    }

    fn sum(&mut self) -> Parsed {
        self.run(
            &[("+", Operator::Add), ("-", Operator::Subtract)],
            Self::product,
            Kind::Arithmetic,
        )
    }

    fn product(&mut self) -> Parsed {
        let expr = self.run(
            &[("*", Operator::Multiply), ("/", Operator::Divide)],
            Self::signed,
            Kind::Arithmetic,
        )?;
        if let Kind::Arithmetic(first, rest) = &expr.kind {
            let lefts = std::iter::once(&**first).chain(rest.iter().map(|(_, factor)| factor));
            for (left, (operator, right)) in lefts.zip(rest) {
                if *operator == Operator::Divide
                    && left.is_number()
                    && self.is_bare_imaginary(right)
                {
                    let remedy = "write it like `i/2`, or like `1/(2i)`";
                    return Err(Fault::new(
                        &right.span,
                        "this i could be above or below the line",
                        remedy,
                    ));
                }
            }
        }
        Ok(expr)
    }

    fn signed(&mut self) -> Parsed {
        if self.depth >= MAX_NESTING {
            let message =
                format!("this expression passes the nesting limit of {MAX_NESTING} levels");
            return Err(self.fault(message, "split it into [definitions]"));
        }
        self.depth += 1;
        let start = self.span.start;
        let expr = match self.accept(&[("+", '+'), ("-", '-'), ("√", '√')])? {
            None => self.power()?,
            Some(sign) => match (sign, self.signed()?) {
                ('+', inner) => inner,
                ('-', inner) => self.since(start, Kind::Negate(inner.into())),
                (_, inner) if self.is_bare_imaginary(&inner) => {
                    let remedy = "write it like `√2*i`, or like `√(2i)`";
                    return Err(Fault::new(
                        &inner.span,
                        "this i could be inside or outside the root",
                        remedy,
                    ));
                }
                (_, inner) => self.since(
                    start,
                    Kind::Apply { name: "sqrt".into(), square: false, arguments: vec![inner] },
                ),
            },
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn power(&mut self) -> Parsed {
        let (start, base) = (self.span.start, self.entry()?);
        let exponent = match self.accept(&[("^", None), ("²", Some(2)), ("³", Some(3))])? {
            None => return Ok(base),
            Some(None) => self.signed()?,
            Some(Some(power)) => {
                self.since(start, Kind::Number(Rational::from(power), Suffix::None))
            }
        };
        Ok(self.since(start, Kind::Power(base.into(), exponent.into())))
    }

    fn entry(&mut self) -> Parsed {
        let (start, atom) = (self.span.start, self.atom()?);
        let opening = self.span.clone();
        if matches!(atom.kind, Kind::Number(..)) || self.accept(&[("[", ())])?.is_none() {
            return Ok(atom);
        }
        let indices = self.list("]", &opening)?;
        Ok(self.since(start, Kind::Entry(atom.into(), indices)))
    }

    /// The expressions after an opening bracket, and the closing one.
    fn list(&mut self, bracket: &'static str, opening: &Span) -> Result<Vec<Expr>, Fault> {
        let mut items = vec![self.comparison()?];
        while self.accept(&[(",", ())])?.is_some() {
            items.push(self.comparison()?);
        }
        self.close(bracket, opening)?;
        Ok(items)
    }

    /// A matrix, after its first bracket.
    fn rows(&mut self, opening: &Span) -> Result<Kind, Fault> {
        let mut rows = Vec::new();
        while rows.is_empty() || self.accept(&[(",", ())])?.is_some() {
            let row = self.span.clone();
            if self.accept(&[("[", ())])?.is_none() {
                let remedy =
                    "write a matrix like `[[a, b], [c, d]]`, and a column like `[[a], [b]]`";
                return Err(self.fault("each row needs brackets of its own", remedy));
            }
            let entries = self.list("]", &row)?;
            rows.push((row.start..self.consumed, entries));
        }
        if self.token == Token::Symbol("[") {
            return Err(self.fault("a comma is missing before this row", "add `,`"));
        }
        self.close("]", opening)?;
        Ok(Kind::Rows(rows))
    }

    fn atom(&mut self) -> Parsed {
        let span = self.span.clone();
        let kind = match self.advance()? {
            Token::Number(value, suffix) => Kind::Number(value, suffix),
            Token::Name(name) => {
                let opening = self.span.clone();
                match self.accept(&[("(", false), ("[", true)])? {
                    None => Kind::Name(name.into()),
                    Some(false) if self.accept(&[(")", ())])?.is_some() => {
                        Kind::Apply { name: name.into(), square: false, arguments: Vec::new() }
                    }
                    Some(square) => {
                        let arguments = self.list(if square { "]" } else { ")" }, &opening)?;
                        Kind::Apply { name: name.into(), square, arguments }
                    }
                }
            }
            Token::Symbol("[") => self.rows(&span)?,
            Token::Symbol("(") => {
                let inner = self.comparison()?;
                self.close(")", &span)?;
                return Ok(Expr { span: span.start..self.consumed, ..inner });
            }
            Token::Symbol(symbol) => {
                return Err(Fault::new(
                    &span,
                    format!("unexpected `{symbol}`"),
                    "a number, a name or `(` belongs here",
                ));
            }
            Token::End => {
                return Err(Fault::new(
                    &span,
                    "the expression ends too soon",
                    "a number or a name belongs here",
                ));
            }
        };
        Ok(self.since(span.start, kind))
    }

    fn close(&mut self, bracket: &'static str, opening: &Span) -> Result<(), Fault> {
        match self.token {
            Token::Symbol(symbol) if symbol == bracket => self.advance().map(drop),
            Token::End | Token::Symbol(")" | "]" | ",") => {
                Err(Fault::new(opening, "this bracket is never closed", format!("add `{bracket}`")))
            }
            _ => Err(self.missing_operator()),
        }
    }
}
