//! Plain text that fits a terminal.

use console::{Alignment, measure_text_width, pad_str};

/// Rows of cells in left-aligned columns, or nothing if they are wider than `width`.
pub fn columns(rows: &[Vec<String>], width: usize) -> Option<String> {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widest = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| measure_text_width(cell))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..count).map(widest).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| pad_str(cell, width, Alignment::Left, None))
            .collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    (widths.iter().sum::<usize>() + 2 * count.saturating_sub(1) <= width)
        .then(|| rows.iter().map(line).collect())
}

/// Joins pieces, starting a new line with `indent` spaces wherever the next would pass `width`.
pub fn flow<S: AsRef<str>>(
    pieces: impl IntoIterator<Item = S>,
    separator: &str,
    indent: usize,
    width: usize,
) -> String {
    let (mut text, mut used) = (String::new(), 0);
    for piece in pieces {
        let size = measure_text_width(piece.as_ref());
        if !text.is_empty() && used + separator.len() + size > width {
            text += &format!("\n{:indent$}", "");
            used = indent;
        } else if !text.is_empty() {
            text += separator;
            used += separator.len();
        }
        text += piece.as_ref();
        used += size;
    }
    text + "\n"
}

/// A paragraph.
pub fn wrap(text: &str, width: usize) -> String {
    flow(text.split_whitespace(), " ", 0, width)
}

/// "1 design", "12 designs".
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    match count.to_string().as_str() {
        "1" => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}
