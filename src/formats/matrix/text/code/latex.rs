//! Rewrites LaTeX as code: a matrix environment as nested lists, and `\frac{a}{b}` as `((a)/(b))`.
//!
//! Commands that are not known are copied, so that a cell which has one is refused. The marks around
//! mathematics become the ends of statements.

use super::span::Span;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::number;

/// The most nested groups.
const MAX_DEPTH: usize = 50;
/// The longest name of an environment, or option of a command.
const MAX_NAME: usize = 100;

const MATRICES: &[&str] = &[
    "matrix",
    "pmatrix",
    "bmatrix",
    "Bmatrix",
    "smallmatrix",
    "psmallmatrix",
    "bsmallmatrix",
    "array",
];
/// Commands that change only the look of their argument.
const FONTS: &[&str] = &["mathrm", "text", "textrm", "mathit", "mathsf", "operatorname", "boxed"];
/// Commands whose argument shows nothing in the formula.
const INVISIBLE: &[&str] = &["phantom", "hphantom", "vphantom", "hspace", "label", "tag", "cline"];
#[rustfmt::skip]
const SPACES: &[&str] = &[
    ",", ";", ":", "!", " ", "quad", "qquad", "displaystyle", "textstyle", "rm", "hline", "nonumber", "notag",
    "left", "right", "big", "Big", "bigg", "Bigg", "bigl", "bigr", "Bigl", "Bigr", "biggl", "biggr",
];
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("cdot", "*"), ("times", "*"), ("ast", "*"), ("pi", " pi"), ("imath", " i"), ("jmath", " i"), ("dagger", "†"),
    ("dag", "†"), ("top", "T"), ("intercal", "T"), ("equiv", "="), ("coloneqq", "="), ("{", "("), ("}", ")"),
    ("[", ";"), ("]", ";"), ("(", ";"), (")", ";"),
];
const FUNCTIONS: &[&str] = &["exp", "ln", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"];
/// How Maxima chooses between plain TeX and LaTeX.
const CHOICES: [(&str, &str); 2] = [
    (r"\ifx\endpmatrix\undefined\pmatrix{\else\begin{pmatrix}\fi", r"\begin{pmatrix}"),
    (r"\ifx\endpmatrix\undefined}\else\end{pmatrix}\fi", r"\end{pmatrix}"),
];

pub fn has_matrix(text: &str) -> bool {
    text.contains(r"\begin")
        && ["matrix}", "matrix*}", "{array}"].iter().any(|end| text.contains(end))
}

/// The name or length between the brackets that start the text, and the text after them.
fn enclosed(text: &str, opener: char, closer: char) -> Option<(&str, &str)> {
    let rest = text.strip_prefix(opener)?;
    rest.chars().take(MAX_NAME).find(|&c| c == closer)?;
    rest.split_once(closer)
}

struct Translator<'a> {
    rest: &'a str,
    line: usize,
    /// The line ends that were passed over, and that the code still lacks.
    owed_lines: usize,
    in_matrix: bool,
    depth: usize,
}

impl<'a> Translator<'a> {
    fn fault(&self, cause: impl Into<String>, remedy: &str) -> Fault {
        Fault::new(cause, remedy).at_line(self.line)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        let ends = taken.matches('\n').count();
        self.line += ends;
        self.owed_lines += ends;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.len() - self.rest.trim_start_matches(wanted).len())
    }

    /// The text between these brackets as it stands, if they come next.
    fn verbatim(&mut self, opener: char, closer: char) -> Option<&'a str> {
        let (inner, after) = enclosed(self.rest.trim_start(), opener, closer)?;
        self.take(self.rest.len() - after.len());
        Some(inner)
    }

    /// Everything up to the brace that closes this group, or to the end of the text.
    fn group(&mut self) -> Result<String, Fault> {
        let (mut code, mut numerator) = (String::new(), None);
        while !self.rest.is_empty() && !self.rest.starts_with('}') {
            let piece = self.piece(&code)?;
            if piece == r"\over" && numerator.is_none() {
                numerator = Some(std::mem::take(&mut code));
            } else {
                code += &piece;
            }
            code.extend(std::iter::repeat_n('\n', std::mem::take(&mut self.owed_lines)));
        }
        Ok(match numerator {
            Some(numerator) => format!("({numerator})/({code})"),
            None => code,
        })
    }

    /// A group in braces, or else one character or command.
    fn argument(&mut self) -> Result<String, Fault> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.fault(
                format!("the braces pass the nesting limit of {MAX_DEPTH}"),
                "simplify them",
            ));
        }
        self.take_while(char::is_whitespace);
        let code = match self.rest.chars().next() {
            Some('{') => {
                self.take(1);
                let code = self.group()?;
                if self.rest.is_empty() {
                    return Err(Fault::truncated("a brace is not closed").at_line(self.line));
                }
                self.take(1);
                code
            }
            Some('\\') => self.command("")?,
            Some(c) => self.take(c.len_utf8()).to_owned(),
            None => return Err(Fault::truncated("an argument is missing").at_line(self.line)),
        };
        self.depth -= 1;
        Ok(code.trim_matches(' ').to_owned())
    }

    /// The code for what comes next, which follows the code in `before`.
    fn piece(&mut self, before: &str) -> Result<String, Fault> {
        let Some(c) = self.rest.chars().next() else { return Ok(String::new()) };
        if c == '\\' {
            return self.command(before);
        } else if c == '{' {
            let inner = self.argument()?;
            // Braces keep a sign apart from a cell's edge, as in `{-}1`.
            return Ok(if ["", "-", "+"].contains(&&inner[..]) {
                inner
            } else {
                format!("({inner})")
            });
        } else if c.is_ascii_digit()
            && let Some((_, after)) = number::leading_real(self.rest)
        {
            return Ok(self.take(self.rest.len() - after.len()).to_owned());
        } else if c.is_alphabetic() {
            let word = self.take_while(char::is_alphabetic);
            if self.in_matrix && word == "I" {
                let cause = "`I` could be the imaginary unit or a block of the identity";
                return Err(self.fault(cause, "write i, or write the block out"));
            }
            // The space makes 2J a product, and no imaginary number.
            return Ok(if before.ends_with('_') { word.to_owned() } else { format!(" {word}") });
        }
        self.take(c.len_utf8());
        Ok(match c {
            '%' => {
                self.take_while(|c| c != '\n');
                String::new()
            }
            '^' => format!("^({}) ", self.argument()?),
            '&' if self.in_matrix => ",".into(),
            ',' | ';' if self.in_matrix => {
                let cause = format!("a cell has a `{c}`");
                return Err(self.fault(cause, "write decimals with a point, and `&` between cells"));
            }
            '&' | '~' | '\n' => " ".into(),
            '$' => ";".into(),
            '[' => "(".into(),
            ']' => ")".into(),
            _ => c.into(),
        })
    }

    fn command(&mut self, before: &str) -> Result<String, Fault> {
        self.take(1);
        let name = match self.take_while(|c| c.is_ascii_alphabetic()) {
            "" => self.take(self.rest.chars().next().map_or(0, char::len_utf8)),
            name => name,
        };
        if let Some((_, symbol)) = SYMBOLS.iter().find(|(known, _)| *known == name) {
            return Ok((*symbol).into());
        }
        Ok(match name {
            "begin" | "end" => self.environment(name == "begin")?,
            // The last comma says that spaces do not part the cells of this row.
            "\\" | "cr" if self.in_matrix => {
                self.row_spacing();
                ",],[".into()
            }
            "\\" => " ".into(),
            "frac" | "dfrac" | "tfrac" | "cfrac" => {
                let (top, bottom) = (self.argument()?, self.argument()?);
                let is_whole = |text: &str| text.parse::<u64>().is_ok();
                if before.trim_end().ends_with(|c: char| c.is_ascii_digit())
                    && is_whole(&top)
                    && is_whole(&bottom)
                {
                    let cause = "a number before a fraction could be added to it or multiply it";
                    return Err(self.fault(cause, r"write + or \cdot between them"));
                }
                format!(" (({top})/({bottom}))")
            }
            "sqrt" if !self.rest.starts_with('[') => format!(" sqrt({})", self.argument()?),
            _ if FONTS.contains(&name) => format!(" {}", self.argument()?),
            _ if INVISIBLE.contains(&name) => {
                self.owed_lines += self.argument()?.matches('\n').count();
                " ".into()
            }
            _ if SPACES.contains(&name) => " ".into(),
            _ if FUNCTIONS.contains(&name) => {
                self.take_while(char::is_whitespace);
                self.rest = self.rest.strip_prefix(r"\left").unwrap_or(self.rest);
                let has_brackets = self.rest.starts_with(['(', '{', '[']);
                if has_brackets { format!(" {name}") } else { format!("\\{name} ") }
            }
            _ => format!("\\{name}"),
        })
    }

    /// Passes over the `[2pt]` of `\\[2pt]`.
    fn row_spacing(&mut self) {
        let is_length = |inner: &str| {
            ["pt", "mm", "cm", "em", "ex", "in"].iter().any(|unit| inner.ends_with(unit))
        };
        if enclosed(self.rest, '[', ']').is_some_and(|(inner, _)| is_length(inner)) {
            self.verbatim('[', ']');
        }
    }

    fn environment(&mut self, begins: bool) -> Result<String, Fault> {
        let name = self.verbatim('{', '}').unwrap_or("");
        if name.eq_ignore_ascii_case("vmatrix") {
            return Err(
                self.fault("a matrix between bars is a determinant or a norm", "use pmatrix")
            );
        } else if !MATRICES.contains(&name.trim_end_matches('*')) {
            return Ok(if ["aligned", "split"].contains(&name) { " " } else { ";" }.into());
        } else if begins == self.in_matrix {
            return Err(self
                .fault("a matrix lies inside another, or has no start", "write it as one matrix"));
        }
        self.in_matrix = begins;
        // The alignment of the columns.
        if begins && name == "array" {
            self.verbatim('[', ']');
            self.owed_lines += self.argument()?.matches('\n').count();
        } else if begins && name.ends_with('*') {
            self.verbatim('[', ']');
        }
        Ok(if begins { " [[" } else { ",]]" }.into())
    }
}

pub fn to_code(latex: Span) -> Result<String, Fault> {
    let mut text = latex.text.to_owned();
    for (choice, chosen) in CHOICES {
        text = text.replace(choice, chosen);
    }
    let mut translator =
        Translator { rest: &text, line: latex.line, owed_lines: 0, in_matrix: false, depth: 0 };
    let code = translator.group()?;
    if !translator.rest.is_empty() {
        return Err(translator.fault("a brace closes nothing", "remove it"));
    }
    Ok(code)
}
