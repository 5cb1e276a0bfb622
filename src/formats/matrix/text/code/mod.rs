//! Matrices as code: a script with one statement that spells the matrix.
//!
//! ```text
//! script    = { statement ( ";" | "$" | line end ) }
//! statement = { name ( "=" | ":=" | ":" | "<-" ) } product | remark
//! ```
//!
//! [`grammar`] reads the product. [`latex`] and [`drawn`] first rewrite the two notations that have
//! no nested brackets, and keep every line where it was.

mod drawn;
mod grammar;
mod latex;
mod rows;
mod span;
mod spelling;

pub use span::opened;
use span::{CLOSERS, OPENERS, Span, outside};
pub use spelling::{expression, plain};

use super::cell::is_value;
use super::found::Found;
use super::remark::{self, OPERATORS, is_word_letter};
use super::split::Separator;
use super::{Line, triplets};
use crate::formats::matrix::error::Fault;

/// The most statements that repeat the matrix.
const MAX_MATRICES: usize = 16;

/// Whether a statement must go on after this line.
pub fn is_unfinished(line: &str) -> bool {
    let line = line.trim_end();
    let asks = line.ends_with(OPERATORS) || line.ends_with('=') || line.ends_with("...");
    asks && !line.ends_with("import *")
}

/// Whether the text can be what a matrix is assigned to: `H`, `const H`, `H_{eff}(k)`, `H(:,:,1)`.
pub fn is_name(text: &str) -> bool {
    let text = text.trim();
    let is_range = |pair: &[u8]| matches!(pair, [b'0'..=b'9', b':'] | [b':', b'0'..=b'9']);
    text.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '\\')
        && outside(text)
            .all(|(_, c)| is_word_letter(c) || OPENERS.contains(&c) || " \n.\\".contains(c))
        && !text.ends_with('.')
        && !text.ends_with(".T")
        && !text.as_bytes().windows(2).any(is_range)
        && remark::check_before((0, text)).is_ok()
}

/// The names on the left of a statement, and its value.
fn assignment(statement: Span<'_>) -> (Vec<&str>, Span<'_>) {
    let (text, mut names, mut start) = (statement.text, Vec::new(), 0);
    for (at, _) in outside(text).filter(|(_, c)| "=:<".contains(*c)) {
        let sign = [":=", "=", ":", "<-"].into_iter().find(|sign| text[at..].starts_with(sign));
        if let Some(sign) = sign.filter(|_| at >= start) {
            if !is_name(&text[start..at]) {
                break;
            }
            names.push(text[start..at].trim());
            start = at + sign.len();
        }
    }
    (names, statement.from(start).trim())
}

/// Whether the text has brackets that hold several rows, or that are never closed.
fn has_rows(text: &str) -> bool {
    // For each open bracket that could be a list, whether it holds anything yet.
    let (mut open, mut previous) = (Vec::<Option<bool>>::new(), ' ');
    for c in text.chars() {
        let innermost = open.last().copied().flatten();
        match c {
            '[' | '{' if innermost == Some(false) => return true,
            '[' if previous == ']' && !open.is_empty() => return true,
            '[' | '{' => open.push(Some(false)),
            '(' => open.push(None),
            ';' | '\n' if innermost.is_some() => return true,
            _ if CLOSERS.contains(&c) => drop(open.pop()),
            _ => {}
        }
        if c.is_whitespace() || c == ',' {
            continue;
        } else if !OPENERS.contains(&c)
            && let Some(Some(filled)) = open.last_mut()
        {
            *filled = true;
        }
        previous = c;
    }
    open.iter().any(Option::is_some)
}

/// Joins the lines that end in `...` or `\` to the next. Their line ends follow the joined line.
fn continued(text: &str) -> String {
    let (mut joined, mut owed) = (String::with_capacity(text.len()), 0);
    for line in text.lines() {
        let end = line.trim_end();
        let start = end.strip_suffix("...").or(end.strip_suffix('\\'));
        owed += 1;
        match start.filter(|start| !start.trim().is_empty()) {
            Some(start) => joined.extend([start, " "]),
            None if end.is_empty() && owed > 1 => {}
            None => joined.extend([line, &"\n".repeat(std::mem::take(&mut owed))]),
        }
    }
    joined
}

/// Code in the spelling of [`grammar`].
struct Script {
    first_line: usize,
    text: String,
    /// In LaTeX a line end is only a space.
    lines_end_statements: bool,
}

impl Script {
    fn new(lines: &[Line]) -> Result<Self, Fault> {
        let first_line = lines.first().map_or(1, |(number, _)| *number);
        let (mut text, mut current) = (String::new(), first_line);
        for &(number, line) in lines {
            text.extend(std::iter::repeat_n('\n', number - current));
            // A rule such as `-----` would join the statements around it.
            text += if remark::is_rule(line) { "" } else { line };
            current = number;
        }
        let whole = Span { line: first_line, text: &text };
        if latex::has_matrix(&text) {
            return Ok(Self {
                first_line,
                text: latex::to_code(whole)?,
                lines_end_statements: false,
            });
        }
        drawn::check_marks(lines)?;
        Ok(Self {
            first_line,
            text: continued(&drawn::to_code(whole)?),
            lines_end_statements: true,
        })
    }

    fn statements(&self) -> Vec<Span<'_>> {
        let text = &self.text[..];
        // Where the blank lines end that the last line end was followed by.
        let mut blank_until = 0;
        let ends_statement = |at: usize, c: char| match c {
            ';' | '$' => true,
            '\n' if self.lines_end_statements && at >= blank_until => {
                let next = text[at..].trim_start();
                blank_until = text.len() - next.len();
                !is_unfinished(&text[..at])
                    && !next.starts_with(OPERATORS)
                    && !next.starts_with(['\'', '.', '='])
            }
            _ => false,
        };
        let pieces = Span { line: self.first_line, text }.split(ends_statement);
        pieces.into_iter().map(|(_, piece)| piece).filter(|piece| !piece.text.is_empty()).collect()
    }
}

/// The matrix that a statement spells, and its name.
fn matrix_of(statement: Span<'_>) -> Result<(Found, Option<&str>), Fault> {
    if opened(statement.text) > 0 {
        return Err(Fault::truncated("a bracket is not closed").at_line(statement.last_line()));
    }
    let (names, value) = assignment(statement);
    // The end of a sentence, or of a statement in Maple.
    let ended = [".", ",", ":"].into_iter().find_map(|mark| value.strip_suffix(mark));
    let mut found = grammar::matrix(ended.unwrap_or(value))?;
    found.lines = statement.line..=statement.last_line();
    found.notes.extend(found.operations.note());
    let name = names.last().and_then(|name| name.split(OPENERS).next()?.rsplit(' ').next());
    Ok((found, name.filter(|name| !name.is_empty())))
}

/// The same for `H(1:2,1:2) = …`, if the ranges are those of the whole matrix.
fn whole_block(statement: Span<'_>) -> Option<(Found, Option<&str>)> {
    let (target, _) = statement.text.split_once('=')?;
    let (name, ranges) = target.split_once('(')?;
    if !is_name(name) || !ranges.contains(':') {
        return None;
    }
    let (mut found, None) = matrix_of(statement.from(target.len() + 1).trim()).ok()? else {
        return None;
    };
    found.lines = statement.line..=statement.last_line();
    let is_whole = ranges.replace(' ', "") == format!("1:{0},1:{0})", found.size);
    is_whole.then_some((found, Some(name.trim())))
}

/// Refuses a statement that is not the matrix, and could change it.
fn check_remark(statement: Span, after: bool, name: Option<&str>) -> Result<(), Fault> {
    let words = statement.words();
    let line = (statement.line, &words[..]);
    let is_number = |cell: &String| is_value(cell) && !cell.starts_with(char::is_alphabetic);
    // A lone T or number may be an exponent that was printed above the bracket, or a stray row.
    let is_stray = words == "T"
        || Separator::Spaces.split(&words.replace([',', '[', ']'], " ")).iter().all(is_number);
    let is_assignment = !assignment(statement).0.is_empty() && !is_unfinished(&words);
    if is_stray {
        Err(remark::could_change(line))
    } else if triplets::is_heading(&words) {
        let cause = "under this heading, the rows in brackets could be a list of entries";
        Err(statement.fault(cause, "leave out the brackets for a list, or else the heading"))
    } else if after {
        remark::check_after(line, name)
    } else if is_assignment || words.ends_with("import *") {
        Ok(())
    } else {
        remark::check_before(line)
    }
}

/// Reads a script in which `is_matrix` picks the statements that spell the matrix.
fn read_script(script: &Script, is_matrix: fn(&str) -> bool) -> Result<Option<Found>, Fault> {
    let statements = script.statements();
    let matrices: Vec<usize> =
        (0..statements.len()).filter(|&k| is_matrix(statements[k].text)).collect();
    let [first, repeats @ ..] = &matrices[..] else { return Ok(None) };
    // An earlier statement could have made a larger matrix, of which this is one block.
    let block = if *first == 0 { whole_block(statements[0]) } else { None };
    let (mut found, name) = match block {
        Some(block) => block,
        None => matrix_of(statements[*first])?,
    };
    if repeats.len() > MAX_MATRICES {
        return Err(statements[repeats[0]].fault("there are many matrices", "keep one of them"));
    }
    let mut notes = Vec::new();
    for (k, &statement) in statements.iter().enumerate() {
        if repeats.contains(&k) {
            found = found.agreeing(&matrix_of(statement)?.0)?;
        } else if k != *first {
            check_remark(statement, k > *first, name)?;
            remark::note_skipped(&mut notes, (statement.line, &statement.words()));
        }
    }
    found.notes.splice(..0, notes);
    Ok(Some(found))
}

/// The matrix, or `None` if the text has no rows in brackets.
pub fn read(lines: &[Line]) -> Result<Option<Found>, Fault> {
    let has_brackets = |line: &str| line.contains(['[', '{']) || line.contains(drawn::LEFT);
    if !lines.iter().any(|(_, line)| has_brackets(line)) {
        return Ok(None);
    }
    read_script(&Script::new(lines)?, has_rows)
}

/// For text that is no table: code whose brackets show no rows, such as `[5]`, `matrix(2, [1, 2, 3,
/// 4])` or `matrix('1 2; 3 4')`.
pub fn read_short(lines: &[Line]) -> Option<Found> {
    let is_matrix = |text: &str| {
        let statement = Span { line: 1, text };
        text.ends_with(|c| CLOSERS.contains(&c) || c == '\'') && matrix_of(statement).is_ok()
    };
    read_script(&Script::new(lines).ok()?, is_matrix).ok()?
}
