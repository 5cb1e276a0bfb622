//! Tells values from labels, and decimal commas from grouped thousands.

use super::Row;
use super::split::Separator;
use crate::expr::quote;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::literal::Literal;
use crate::formats::matrix::{Sink, number};

/// The words that may stand in a value without brackets after them.
const CONSTANTS: [&str; 6] = ["pi", "Pi", "π", "i", "I", "im"];
/// The letters that may also follow digits: imaginary units and the marks of exponents.
const SUFFIXES: [&str; 6] = ["j", "J", "e", "E", "d", "D"];

/// Whether the text is meant as a number or an expression, rather than as a label.
pub fn is_value(text: &str) -> bool {
    if number::complex(text).is_some() {
        return true;
    }
    let mut end = 0;
    let known = |word: &str| {
        let before = text[..end].chars().next_back();
        end += word.len();
        let after = &text[end..];
        end += after.chars().next().map_or(0, char::len_utf8);
        let suffix = matches!(before, Some('0'..='9' | '.'));
        word.is_empty()
            || after.starts_with(['(', '['])
            || number::is_non_finite_word(word)
            || (CONSTANTS.contains(&word) && (suffix || !after.starts_with(char::is_numeric)))
            || (suffix && SUFFIXES.contains(&word))
    };
    text.contains(char::is_alphanumeric)
        && !text.starts_with(['[', '{'])
        && !text.contains([':', '=', '×', '#', '%', '_', '"'])
        && text.split(|c: char| !c.is_alphabetic()).all(known)
}

pub fn not_a_value(text: &str) -> Fault {
    match text {
        "" => Fault::new("a cell is empty", "write 0 for a zero"),
        "..." | "…" | "⋮" | "⋱" | "⋯" | "\\cdots" | "\\ldots" | "\\dots" | "\\vdots" => {
            Fault::new(
                "this printout leaves entries out",
                "save the matrix, with numpy.save for example, instead of printing it",
            )
        }
        _ => Fault::new(
            format!("{} is not a number", quote(text)),
            "write a number or a constant expression, such as 1.5-2i or sqrt(2)/2",
        ),
    }
}

/// Julia's `1//2` as `1/2`. It binds more tightly than `/`, so `1/2//3` is left to be refused.
pub fn julia_fractions(text: &str) -> String {
    let mut parts: Vec<&str> = text.split("//").collect();
    parts.pop();
    let is_divisor = |part: &str| part.rsplit(['+', '-']).next().is_some_and(|t| t.contains('/'));
    if parts.into_iter().any(is_divisor) { text.to_owned() } else { text.replace("//", "/") }
}

/// Whether the text is like `2^3^2`, which is 64 in MATLAB and Excel, and 512 in Julia.
pub fn has_chained_power(text: &str) -> bool {
    // Whether an exponent is being read, here and outside each open bracket.
    let (mut in_exponent, mut outer) = (false, Vec::new());
    let mut previous = ' ';
    for c in text.chars().filter(|c| !c.is_whitespace()) {
        match c {
            '^' if in_exponent => return true,
            '^' => in_exponent = previous != '*',
            '(' | '[' => outer.push(std::mem::take(&mut in_exponent)),
            ')' | ']' => in_exponent = outer.pop().unwrap_or(false),
            '+' | '-' if "^+-eE".contains(previous) => {}
            '+' | '-' | '*' | '/' | ',' | '·' | '⋅' => in_exponent = false,
            _ => {}
        }
        previous = c;
    }
    false
}

pub fn emit(text: &str, row: usize, column: usize, sink: Sink) -> Result<(), Fault> {
    match number::complex(text) {
        Some(number) => sink(row, column, number.literal()),
        None if has_chained_power(text) => Err(Fault::new(
            format!("{} is ambiguous: programs differ on which power comes first", quote(text)),
            "add brackets, as in (2^3)^2 or 2^(3^2)",
        )),
        None => number::check_unambiguous(text)
            .and_then(|()| sink(row, column, Literal::Expression(text))),
    }
}

/// Whether `mark` may be grouping thousands: every number that has it looks like 12,345.
fn may_group(text: &str, mark: char) -> bool {
    let numbers = text.split(|c: char| !c.is_ascii_digit() && c != mark);
    numbers.filter_map(|number| number.split_once(mark)).all(|(head, tail)| {
        (1..=3).contains(&head.len())
            && !head.starts_with('0')
            && tail.split(mark).all(|group| group.len() == 3)
    })
}

/// Turns decimal commas into points, and refuses a table in which the marks could mean two things.
pub fn settle_decimal_mark(rows: &mut [Row], separator: Separator) -> Result<(), Fault> {
    // Inside brackets a comma parts a pair or arguments, except in a file with semicolons.
    let semicolons = separator == Separator::Mark(';');
    let has_comma = |cell: &str| {
        cell.contains(',')
            && (!cell.contains(['(', '[']) || (semicolons && number::complex(cell).is_none()))
    };
    let cells = || rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, &cell[..])));
    let commas = || cells().filter(|(_, cell)| has_comma(cell));
    let points = || cells().filter(|(_, cell)| cell.contains('.'));
    let refuse = |(line, cell): (usize, &str), cause: &str| {
        let cause = format!("{} is ambiguous: {cause}", quote(cell));
        let remedy =
            "save it with commas between cells, decimal points and no thousands separators";
        Err(Fault::new(cause, remedy).at_line(line))
    };
    match (commas().next(), points().next()) {
        (Some(comma), Some(_)) => {
            refuse(comma, "the file has both commas and points in its numbers")
        }
        (Some(comma), None) if !matches!(separator, Separator::Mark(_)) => {
            refuse(comma, "its comma could be a decimal mark or a separator")
        }
        (Some(comma), None) if !semicolons && commas().all(|(_, cell)| may_group(cell, ',')) => {
            refuse(comma, "its comma could be a decimal mark or group thousands")
        }
        (None, Some(point)) if semicolons && points().all(|(_, cell)| may_group(cell, '.')) => {
            refuse(
                point,
                "between semicolons, its point could be a decimal mark or group thousands",
            )
        }
        _ => {
            let cells = rows.iter_mut().flat_map(|row| &mut row.cells);
            cells.filter(|cell| has_comma(cell)).for_each(|cell| *cell = cell.replace(',', "."));
            Ok(())
        }
    }
}
