//! Cuts the inside of a list into rows and cells. Nothing in brackets is a title or a label.

use super::span::{Group, Span, outside};
use super::spelling::plain;
use crate::expr::quote;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::text::Row;
use crate::formats::matrix::text::cell::{is_value, julia_fractions, not_a_value};
use crate::formats::matrix::text::found::Found;
use crate::formats::matrix::text::split::{Separator, pieces, unquoted};

/// How the rows are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// Each in its own brackets, as in Python. If it has commas, a space does not end a cell.
    Nested,
    /// Between semicolons or on lines of their own, as in MATLAB and Julia.
    Flat,
}

fn cells(row: &str, layout: Layout, spaces: Separator) -> Vec<String> {
    let mut parts = pieces(row, |c| c == ',');
    let by_commas_alone = layout == Layout::Nested && parts.len() > 1;
    parts.pop_if(|last| last.trim().is_empty());
    let mut cells = Vec::new();
    for part in parts.into_iter().map(str::trim) {
        if by_commas_alone || part.is_empty() {
            cells.push(plain(&unquoted(part)));
        } else if layout == Layout::Nested {
            cells.extend(spaces.split(part).iter().map(|cell| plain(cell)));
        } else {
            // MATLAB has j for i, and Julia has fractions.
            let respelled = |cell: &String| plain(&julia_fractions(&with_i_for_j(cell)));
            cells.extend(spaces.split(part).iter().map(respelled));
        }
    }
    cells
}

fn with_i_for_j(cell: &str) -> String {
    let mut text = cell.to_owned();
    for (at, _) in cell.match_indices('j') {
        let (before, after) = (&cell[..at], &cell[at + 1..]);
        if !before.ends_with(char::is_alphabetic) && !after.starts_with(char::is_alphanumeric) {
            text.replace_range(at..=at, "i");
        }
    }
    text
}

fn cut(lines: &[(usize, String)], layout: Layout, spaces: Separator) -> Vec<Row> {
    let row =
        |(line, text): &(usize, String)| Row { line: *line, cells: cells(text, layout, spaces) };
    let mut rows: Vec<Row> = lines.iter().map(row).collect();
    rows.retain(|row| row.cells.len() > 1 || row.cells.iter().any(|cell| !cell.is_empty()));
    rows
}

fn check_square(rows: &[Row], line: usize) -> Result<(), Fault> {
    for row in rows {
        if let Some(cell) = row.cells.iter().find(|cell| !is_value(cell)) {
            let fault =
                if cell.starts_with(['[', '{']) { nested_too_deep() } else { not_a_value(cell) };
            return Err(fault.at_line(row.line));
        }
    }
    let Some(width) = rows.first().map(|row| row.cells.len()) else {
        return Err(
            Fault::new("the brackets hold no numbers", "copy the matrix again").at_line(line)
        );
    };
    if let Some(fault) = rows.iter().find_map(|row| row.fault(width, 0)) {
        return Err(fault);
    } else if rows.len() != width {
        let cause = format!("the matrix is {} × {width}, which is not square", rows.len());
        return Err(Fault::new(cause, "check for missing rows, or a stray space").at_line(line));
    }
    Ok(())
}

fn nested_too_deep() -> Fault {
    Fault::new("the brackets nest more than two deep", "write each entry as a number, like 1+2i")
}

fn square(rows: &[Span], layout: Layout) -> Result<Found, Fault> {
    let lines: Vec<(usize, String)> = rows.iter().map(|row| (row.line, row.words())).collect();
    let first_line = rows.first().map_or(1, |row| row.line);
    let rows = cut(&lines, layout, Separator::Spaces);
    let Err(fault) = check_square(&rows, first_line) else { return Ok(Found::dense(rows)) };
    // In MATLAB and Julia, `[0 -1i]` has two cells.
    if layout == Layout::Flat {
        return Err(fault);
    }
    let padded = cut(&lines, layout, Separator::PaddedSpaces);
    check_square(&padded, first_line).map_err(|_| fault)?;
    Ok(Found::dense(padded))
}

/// What the brackets hold, if the text is nothing but brackets.
fn inside(span: Span<'_>) -> Option<Span<'_>> {
    match span.last_group()? {
        Group { head: "", inner, .. } => Some(inner),
        _ => None,
    }
}

fn not_a_row(span: Span) -> Fault {
    let text = span.words();
    if text.starts_with("...") {
        return not_a_value("...").at_line(span.line);
    }
    span.fault(
        format!("{} is not a row in brackets", quote(&text)),
        "write each row as a plain list",
    )
}

/// From rows that each have their own brackets.
pub fn nested(rows: &[Span]) -> Result<Found, Fault> {
    let mut inners = Vec::new();
    for &row in rows {
        let inner = inside(row).filter(|inner| !inner.text.contains(';'));
        inners.push(inner.ok_or_else(|| not_a_row(row))?);
    }
    square(&inners, Layout::Nested)
}

/// The rows of a constructor's argument that has n tuples of n cells. Elsewhere, round brackets
/// hold complex numbers or the entries of a sparse matrix.
pub fn tuples(argument: Span<'_>) -> Option<Vec<Span<'_>>> {
    let mut items = inside(argument)?.parts(&[',']);
    items.pop_if(|last| last.text.is_empty());
    let is_row = |item: &Span| {
        item.text.starts_with('(')
            && inside(*item).is_some_and(|inner| inner.parts(&[',']).len() == items.len())
    };
    if items.len() > 1 && items.iter().all(is_row) { Some(items) } else { None }
}

/// Julia's `[[1, 2] [3, 4]]` sets columns side by side.
fn has_columns(inner: Span, items: &[Span]) -> bool {
    let has_comma = |text| outside(text).any(|(_, c)| c == ',' || c == ';');
    let on_one_line = items.windows(2).any(|pair| pair[0].last_line() == pair[1].line);
    on_one_line
        && !has_comma(inner.text)
        && items.iter().filter_map(|&item| inside(item)).any(|row| has_comma(row.text))
}

/// From what stands inside the outer brackets.
pub fn list(inner: Span) -> Result<Found, Fault> {
    if !inner.text.starts_with(['[', '{']) {
        return square(&inner.parts(&[';', '\n']), Layout::Flat);
    }
    let mut items = inner.parts(&[',', ';', ' ', '\t', '\n']);
    items.retain(|item| !item.text.is_empty());
    if has_columns(inner, &items) {
        let cause = "these lists could be rows or columns";
        return Err(inner.fault(cause, "put commas or semicolons between rows"));
    } else if let [only] = items[..]
        && let Some(rows) = inside(only).filter(|rows| rows.text.contains(';'))
    {
        return square(&rows.parts(&[';', '\n']), Layout::Flat);
    }
    nested(&items)
}

/// From a list whose size is stated: its rows, or all its entries, row by row.
pub fn sized(span: Span, size: usize) -> Result<Found, Fault> {
    let inner = inside(span).ok_or_else(|| not_a_row(span))?;
    let cells = cells(&inner.words(), Layout::Nested, Separator::Spaces);
    let found = if size.checked_mul(size) == Some(cells.len()) && size > 1 {
        let row = |cells: &[String]| Row { line: inner.line, cells: cells.to_vec() };
        let rows: Vec<Row> = cells.chunks(size).map(row).collect();
        check_square(&rows, inner.line)?;
        Found::dense(rows)
    } else {
        list(inner)?
    };
    if found.size != size {
        let cause = format!("the matrix has {} rows, and {size} are stated", found.size);
        return Err(span.fault(cause, "write out every entry"));
    }
    Ok(found)
}
