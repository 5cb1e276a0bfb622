//! Matrices pasted as code: `[1 2; 3 4]`, `np.array([[1, 2], [3, 4]])` or `{{1, 2}, {3, 4}}`.

use super::Line;
use crate::expr::quote;
use crate::formats::matrix::error::Fault;

/// What may stand before the opening bracket, after any `name =`.
const CONSTRUCTORS: [&str; 5] = ["array(", "matrix(", "Matrix(", "tensor(", "sparse("];

/// The position of the bracket that opens a matrix on this line.
fn opening(line: &str) -> Option<usize> {
    let at = line.find(['[', '{'])?;
    let before = line[..at].rsplit('=').next()?.trim();
    let julia_type = ["Complex", "Float", "Int"].iter().any(|name| {
        before.strip_prefix(name).is_some_and(|bits| bits.ends_with(|c: char| c.is_ascii_digit()))
    });
    let called = CONSTRUCTORS.iter().any(|name| before.ends_with(name));
    (before.is_empty()
        || julia_type
        || (called && !before.starts_with(['-', '+']) && !before.contains('*')))
    .then_some(at)
}

/// Whatever follows the matrix must leave it unchanged: a transpose or a factor would be lost.
fn check_tail(line: usize, tail: &str) -> Result<(), Fault> {
    let rest = match tail.trim().strip_prefix(',').map(str::trim_start) {
        Some(typed) if typed.starts_with("dtype") => typed.split_once(')').map_or("", |(_, r)| r),
        _ => tail,
    };
    if rest.trim_matches([' ', '\t', ')', ';']).is_empty() {
        return Ok(());
    }
    let cause = format!("{} follows the matrix", quote(tail.trim()));
    Err(Fault::new(cause, "keep one matrix in the file, with nothing done to it").at_line(line))
}

/// The rows, each with its line, or `None` if the text is not in brackets.
pub fn rows(lines: &[Line]) -> Result<Option<Vec<(usize, String)>>, Fault> {
    // `H =` may stand on a line of its own.
    let named = lines.first().is_some_and(|(_, text)| text.trim_end().ends_with('='));
    let [(first, text), later @ ..] = &lines[usize::from(named)..] else { return Ok(None) };
    let Some(at) = opening(text) else { return Ok(None) };
    let mut lines = std::iter::once((*first, &text[at..])).chain(later.iter().copied());
    let mut rows: Vec<(usize, String)> = Vec::new();
    // Brackets after a name, as in Sqrt[2], belong to a cell.
    let (mut depth, mut calls, mut fresh, mut last) = (0usize, 0usize, true, *first);
    while let Some((number, text)) = lines.next() {
        let continued = text.trim_end().strip_suffix("...").filter(|rest| !rest.trim().is_empty());
        let mut previous = ' ';
        for (at, c) in continued.unwrap_or(text).char_indices() {
            let in_cell = match c {
                '[' if previous.is_alphabetic() && depth > 0 => {
                    calls += 1;
                    true
                }
                ']' if calls > 0 => {
                    calls -= 1;
                    true
                }
                '[' | '{' => {
                    depth += 1;
                    false
                }
                ']' | '}' => {
                    depth -= 1;
                    false
                }
                ';' => false,
                _ => !fresh || !(c.is_whitespace() || (c == ',' && depth == 1)),
            };
            previous = c;
            if depth == 0 {
                check_tail(number, &text[at + 1..])?;
                lines.try_for_each(|(number, text)| check_tail(number, text))?;
                return Ok(Some(rows));
            } else if depth > 2 {
                let cause = "the brackets nest more than two deep";
                return Err(Fault::new(cause, "write a complex entry like 1+2i").at_line(number));
            }
            match rows.last_mut() {
                _ if !in_cell => {}
                Some((_, row)) if !fresh => row.push(c),
                _ => rows.push((number, c.into())),
            }
            fresh = !in_cell;
        }
        fresh |= depth == 1 && continued.is_none();
        if let Some((_, row)) = rows.last_mut().filter(|_| !fresh) {
            row.push(' ');
        }
        last = number;
    }
    Err(Fault::truncated("a bracket is not closed").at_line(last))
}
