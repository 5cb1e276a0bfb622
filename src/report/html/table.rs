//! Tables that sort by the column whose heading is pressed.

use maud::{Markup, Render, html};

use crate::numeric::decimal;

/// Significant digits of a number in a table.
const DIGITS: usize = 6;

/// A cell sorts by its key, else by the number that its text starts with, else by its text.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    text: String,
    key: Option<f64>,
    flagged: bool,
    tooltip: Option<String>,
    link: Option<String>,
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// A dash if the value is not finite.
    pub fn number(value: f64) -> Self {
        Self::text(if value.is_finite() { decimal::short(value, DIGITS) } else { "–".into() })
    }

    pub fn sorted_by(self, key: f64) -> Self {
        Self { key: Some(key), ..self }
    }

    /// Draws attention to the cell, with a sign as well as a colour.
    pub fn flagged(self, flagged: bool) -> Self {
        Self { flagged, ..self }
    }

    pub fn tooltip(self, tooltip: impl Into<String>) -> Self {
        Self { tooltip: Some(tooltip.into()), ..self }
    }

    /// Links to a relative address, such as `#design-2`.
    pub fn link(self, address: impl Into<String>) -> Self {
        Self { link: Some(address.into()), ..self }
    }
}

/// The first rows of a table that may be much longer.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<Cell>>,
    total: usize,
}

impl Table {
    /// The most rows on a page.
    pub const MAX_ROWS: usize = 500;
    /// The most cells on a page, which shortens wide tables.
    const MAX_CELLS: usize = 12_000;

    /// Only the rows that fit are drawn from `rows`, so a lazy iterator bounds the cost too.
    pub fn new(headings: Vec<String>, rows: impl ExactSizeIterator<Item = Vec<Cell>>) -> Self {
        let (total, fitting) = (rows.len(), Self::MAX_CELLS / headings.len().max(1));
        Self { headings, rows: rows.take(fitting.clamp(1, Self::MAX_ROWS)).collect(), total }
    }
}

impl Render for Table {
    fn render(&self) -> Markup {
        html! {
            .scroll tabindex="0" {
                table {
                    thead { tr { @for heading in &self.headings { th { button { (heading) } } } } }
                    tbody {
                        @for row in &self.rows {
                            tr {
                                @for cell in row {
                                    td.flag[cell.flagged] data-key=[cell.key] title=[&cell.tooltip] {
                                        @match &cell.link {
                                            Some(address) => a href=(address) { (cell.text) },
                                            None => (cell.text),
                                        }
                                    }
                                }
                            }
                        }
                    }
                }
            }
            @if self.rows.len() < self.total {
                p.note {
                    "These are the first " (self.rows.len()) " of " (self.total)
                    " rows; the CSV file holds them all."
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_table_is_cut_and_says_so() {
        let rows = (0..1_000_000).map(|k| vec![Cell::number(f64::from(k)), Cell::text("<b>")]);
        let text = Table::new(vec!["k".into(), "<i>".into()], rows).render().into_string();
        assert_eq!(text.matches("<tr>").count(), 1 + Table::MAX_ROWS);
        assert!(
            text.contains("first 500 of 1000000") && !text.contains("<b>") && !text.contains("<i>")
        );
    }
}
