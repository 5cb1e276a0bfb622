//! Matrices in text: tables, lists of entries, code, what programs print, and Octave's files.
//!
//! Comments and prompts are taken off first. The rest is read as one of those forms, and every
//! line that is no part of the matrix must be a [`remark`] that cannot change it.

mod cell;
mod code;
mod comments;
mod factor;
mod found;
mod frame;
mod heading;
mod octave;
mod operations;
mod remark;
mod session;
mod sparse;
mod split;
mod stated;
mod table;
mod triplets;

use found::Found;

use super::error::Fault;
use super::{Scanned, Sink, refuse_member};

/// The most separators and line ends, which bounds the cells before any is stored.
const MAX_SEPARATORS: usize = 8_000_000;
/// The most bytes: 64 for each cell.
const MAX_BYTES: usize = 512 << 20;

/// A piece of text and the line, from 1, on which it starts.
type Line<'a> = (usize, &'a str);

/// The cells of one line.
#[derive(Clone, Debug)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

pub fn scan(text: &str, member: Option<&str>, sink: Sink) -> Result<Scanned, Fault> {
    if text.len() > MAX_BYTES {
        return Err(too_long());
    }
    let text = plain_characters(text);
    check_separators(&text)?;
    let found = if octave::is_octave(&text) {
        octave::read(&text, member)?
    } else {
        refuse_member(member)?;
        let found = session::read(&text, read)?;
        stated::check(&text, &found)?;
        found
    };
    found.emit(sink)?;
    Ok(Scanned { size: found.size, notes: found.notes })
}

/// Reads lines that have neither comments nor prompts.
fn read(lines: &[Line]) -> Result<Found, Fault> {
    let (heading, lines) = heading::take(lines);
    let found = if let Some(found) = sparse::read(&lines, &heading)? {
        found
    } else if let Some(found) = triplets::read(&lines)? {
        found
    } else if let Some(found) = code::read(&lines)? {
        found
    } else {
        match table::read(&lines, &heading) {
            // A call such as `Matrix(2, 2, [1, 2, 3, 4])` looks like one cell.
            Ok(found) if found.size > 1 || found.is_readable() => found,
            table => code::read_short(&lines).map_or(table, Ok)?,
        }
    };
    heading.check(found.size)?;
    factor::check_above(&lines, &found)?;
    Ok(found)
}

fn too_long() -> Fault {
    let cause = format!("text has a limit of {MAX_SEPARATORS} cells and {} MiB", MAX_BYTES >> 20);
    Fault::new(cause, "save it as .npy, or as a sparse .npz or .mtx")
}

fn check_separators(text: &str) -> Result<(), Fault> {
    let separates =
        |pair: &&[u8]| b",;|&\t\n]}".contains(&pair[0]) || (pair[1] == b' ' && pair[0] != b' ');
    if text.as_bytes().windows(2).filter(separates).count() > MAX_SEPARATORS {
        return Err(too_long());
    }
    Ok(())
}

/// Replaces the spaces, dashes and quotes that word processors and web pages put in, and the
/// letters that SymPy and Mathematica keep for the imaginary unit. Drops a terminal's colours.
fn plain_characters(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(c) = characters.next() {
        match c {
            '\u{1b}' => match after_colour_code(characters.as_str()) {
                Some(rest) => characters = rest.chars(),
                None => plain.push(c),
            },
            '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => {}
            '−' | '–' => plain.push('-'),
            '“' | '”' => plain.push('"'),
            '’' | '‘' => plain.push('\''),
            'ⅈ' | 'ⅉ' | '\u{f74e}' => plain.push('i'),
            '\n' | '\t' => plain.push(c),
            _ if c.is_whitespace() => plain.push(' '),
            _ => plain.push(c),
        }
    }
    plain
}

/// The text after the `[1;32m` that starts it.
fn after_colour_code(text: &str) -> Option<&str> {
    text.strip_prefix('[')?.trim_start_matches(|c| matches!(c, '0'..='9' | ';')).strip_prefix('m')
}
