//! A comparison with a column for each design, in as many panels as the terminal's width needs.

use console::{Alignment, measure_text_width, pad_str, truncate_str};

use super::Sheet;
use crate::report::layout::wrap;

/// The widest that a cell is shown.
const MAX_CELL: usize = 48;
const GUTTER: &str = "  ";

/// The cells, cut and padded to one width.
fn padded(cells: Vec<String>) -> (usize, Vec<String>) {
    let width = cells.iter().map(|cell| measure_text_width(cell)).max().unwrap_or(0).min(MAX_CELL);
    let pad = |cell: &String| {
        pad_str(&truncate_str(cell, width, "…"), width, Alignment::Left, None).into_owned()
    };
    (width, cells.iter().map(pad).collect())
}

/// A path that is too long keeps its end, which tells sources apart.
fn tail(text: String) -> String {
    match text.char_indices().nth_back(MAX_CELL / 2) {
        Some((start, _)) if start > 0 => format!("…{}", &text[start..]),
        _ => text,
    }
}

pub fn text(sheet: &Sheet, width: usize) -> String {
    let (margin, headings) = padded(sheet.columns.iter().map(|column| column.heading()).collect());
    let mut panels: Vec<(usize, Vec<String>)> = Vec::new();
    for row in &sheet.comparison.rows {
        let mut cells: Vec<String> =
            sheet.columns.iter().map(|column| (column.cell)(row).text()).collect();
        cells[0] = tail(std::mem::take(&mut cells[0]));
        let (needed, cells) = padded(cells);
        if panels.last().is_none_or(|(used, _)| used + GUTTER.len() + needed > width) {
            panels.push((margin, headings.clone()));
        }
        if let Some((used, lines)) = panels.last_mut() {
            *used += GUTTER.len() + needed;
            lines.iter_mut().zip(cells).for_each(|(line, cell)| line.extend([GUTTER, &cell]));
        }
    }
    let joined = |(_, lines): &(usize, Vec<String>)| {
        lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n")
    };
    panels
        .iter()
        .map(joined)
        .chain([wrap(&sheet.caption(), width)])
        .collect::<Vec<_>>()
        .join("\n\n")
}
