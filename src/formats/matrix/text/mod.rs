//! Matrices in text: delimited tables, pasted literals and Octave's files.
//!
//! The text is cut into rows, the rows into cells, and titles and labels are set aside. What
//! remains must be a square of numbers or constant expressions.

mod brackets;
mod cell;
mod frame;
mod octave;
mod split;

use split::Separator;

use super::error::Fault;
use super::{Scanned, Sink, refuse_member};

/// The most separators and line ends, which bounds the cells before any is stored.
const MAX_SEPARATORS: usize = 8_000_000;

/// A piece of text and the line, from 1, on which it starts.
type Line<'a> = (usize, &'a str);

/// The cells of one line.
#[derive(Clone, Debug)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

pub fn scan(text: &str, member: Option<&str>, sink: Sink) -> Result<Scanned, Fault> {
    let text = plain_characters(text);
    check_length(&text)?;
    if octave::is_octave(&text) {
        return octave::scan(&text, member, sink);
    }
    refuse_member(member)?;
    let lines = uncommented((1..).zip(text.lines()));
    match brackets::rows(&lines)? {
        Some(rows) => table(&rows.iter().map(|(n, row)| (*n, &row[..])).collect::<Vec<_>>(), sink),
        None => table(&lines, sink),
    }
}

fn check_length(text: &str) -> Result<(), Fault> {
    let separates =
        |pair: &&[u8]| b",;|\t\n]}".contains(&pair[0]) || (pair[1] == b' ' && pair[0] != b' ');
    if text.as_bytes().windows(2).filter(separates).count() > MAX_SEPARATORS {
        let cause = format!("a table in text has a limit of {MAX_SEPARATORS} cells");
        return Err(Fault::new(cause, "save it as .npy, or as a sparse .npz or .mtx"));
    }
    Ok(())
}

/// Replaces the spaces, dashes and quotes that word processors and web pages put in.
fn plain_characters(text: &str) -> String {
    let plain = |c: char| match c {
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => None,
        '−' | '–' => Some('-'),
        '“' | '”' => Some('"'),
        '\n' | '\t' => Some(c),
        _ => Some(if c.is_whitespace() { ' ' } else { c }),
    };
    text.chars().filter_map(plain).collect()
}

/// The lines that hold more than a comment. A mark inside a line starts one only when it stands
/// between spaces, which keeps `#DIV/0!` and `5%` in view.
fn uncommented<'a>(lines: impl Iterator<Item = Line<'a>>) -> Vec<Line<'a>> {
    let content = |line: &'a str| {
        let start = line.trim_start();
        let excel_error = ["#DIV/0!", "#N/A", "#NUM!", "#REF!", "#VALUE!", "#NAME?"];
        if (["#", "%", "!", "//", "(*"].iter().any(|mark| start.starts_with(mark))
            && !excel_error.iter().any(|error| start.starts_with(error)))
            || start.trim_matches('"').starts_with("sep=")
        {
            return "";
        }
        let end = [" # ", " % ", " ! ", "\t# "].iter().filter_map(|mark| line.find(mark)).min();
        &line[..end.unwrap_or(line.len())]
    };
    lines.map(|(n, line)| (n, content(line))).filter(|(_, line)| !line.trim().is_empty()).collect()
}

/// Reads the lines with the first separator that makes them a square.
fn table(lines: &[Line], sink: Sink) -> Result<Scanned, Fault> {
    let attempt = |separator: Separator| {
        let mut rows = Vec::with_capacity(lines.len());
        for &(line, text) in lines {
            let mut cells = separator.split(text);
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |k| k + 1));
            rows.extend((!cells.is_empty()).then_some(Row { line, cells }));
        }
        frame::square(rows).map(|(rows, notes)| (separator, rows, notes))
    };
    let likely = Separator::of(lines);
    let (separator, mut rows, notes) = attempt(likely).or_else(|fault| {
        likely.alternatives().iter().find_map(|&other| attempt(other).ok()).ok_or(fault)
    })?;
    cell::settle_decimal_mark(&mut rows, separator)?;
    for (r, row) in rows.iter().enumerate() {
        for (c, text) in row.cells.iter().enumerate() {
            cell::emit(text, r, c, sink).map_err(|fault| fault.at_line(row.line).at_entry(r, c))?;
        }
    }
    Ok(Scanned { size: rows.len(), notes })
}
