//! Cuts a line into cells. Brackets protect what they enclose, as in Fortran's `(1.0, 2.0)`, and
//! cells may be joined across spaces, as in Julia's `1 + 2im`; neither fits a CSV reader.

use super::Line;
use crate::formats::matrix::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Mark(char),
    Spaces,
    /// Spaces, where `1. +2.j` is one number, as NumPy pads it. Both parts have a point.
    PaddedSpaces,
}

/// The pieces between separators that lie outside quotes and brackets.
pub fn pieces(text: &str, separates: impl Fn(char) -> bool) -> Vec<&str> {
    let (mut depth, mut quoted) = (0usize, false);
    let cut = |c: char| {
        match c {
            '"' => quoted = !quoted,
            '(' | '[' if !quoted => depth += 1,
            ')' | ']' if !quoted => depth = depth.saturating_sub(1),
            _ => return depth == 0 && !quoted && separates(c),
        }
        false
    };
    text.split(cut).collect()
}

/// Without its quotes, or the apostrophe or `="…"` with which a spreadsheet marks text.
pub fn unquoted(cell: &str) -> String {
    let cell = cell.trim();
    let inner = cell.trim_start_matches('=').strip_prefix('"').and_then(|c| c.strip_suffix('"'));
    let cell = inner.unwrap_or(cell);
    // An apostrophe that only follows a value conjugates it.
    match cell.strip_prefix('\'') {
        Some(rest) if !rest.is_empty() => rest.trim_end_matches('\'').trim().to_owned(),
        _ => cell.trim().to_owned(),
    }
}

impl Separator {
    /// The separator that most lines have inside them.
    pub fn of(lines: &[Line]) -> Self {
        let filled = |piece: &&str| !piece.trim().is_empty();
        let count = |mark: char| {
            let separated = |(_, text): &&Line| {
                let mut pieces = pieces(text, |c| c == mark);
                pieces.retain(filled);
                // In `1,<tab>2` the tab is only padding.
                pieces.len() > 1 && !pieces[0].trim_end().ends_with(',')
            };
            lines.iter().filter(separated).count()
        };
        let numeric = |(_, text): &&Line| !text.trim_start().starts_with(char::is_alphabetic);
        let needed =
            lines.iter().filter(numeric).filter(|(_, t)| t.contains(char::is_alphanumeric));
        let needed = needed.count().div_ceil(2).max(2.min(lines.len()));
        let mark = [';', '\t', '|', ','].into_iter().find(|&mark| count(mark) >= needed);
        mark.map_or(Self::Spaces, Self::Mark)
    }

    /// What to try when this separator gives no square.
    pub fn alternatives(self) -> &'static [Self] {
        match self {
            Self::Mark('\t') => &[Self::Spaces, Self::PaddedSpaces],
            Self::Spaces => &[Self::PaddedSpaces],
            _ => &[],
        }
    }

    pub fn split(self, line: &str) -> Vec<String> {
        let line =
            if self == Self::Mark(';') { line } else { line.trim_end().trim_end_matches(';') };
        if let Self::Mark(mark) = self {
            return pieces(line, |c| c == mark).into_iter().map(unquoted).collect();
        }
        let mut cells: Vec<String> = Vec::new();
        for word in pieces(line.trim_end_matches(','), char::is_whitespace) {
            match cells.last_mut() {
                _ if word.is_empty() => {}
                Some(cell) if self.joins(cell, word) => *cell += &format!(" {word}"),
                _ => cells.push(word.to_owned()),
            }
        }
        cells.iter().map(|cell| unquoted(cell)).collect()
    }

    /// Whether a word continues the cell before it.
    fn joins(self, cell: &str, word: &str) -> bool {
        cell.ends_with(['+', '-', '*', '/', '^'])
            || matches!(word, "+" | "-" | "+-")
            || word.starts_with(['*', '/', '^'])
            || (self == Self::PaddedSpaces
                && cell.contains('.')
                && word.contains('.')
                && number::real(cell).is_some()
                && number::is_signed_imaginary(word))
    }
}
