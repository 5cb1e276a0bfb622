//! Finds the square of values among titles, column headings, row labels and footers.

use std::collections::BTreeMap;

use super::Row;
use super::cell::{is_value, not_a_value};
use crate::expr::quote;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::number;

/// The most notes about skipped lines.
const MAX_NOTES: usize = 4;

/// Whether the cells are 0, 1, 2, … or 1, 2, 3, …
fn counts<'a>(cells: impl IntoIterator<Item = &'a String> + Clone) -> bool {
    let from = |start: usize| (start..).zip(cells.clone()).all(|(k, cell)| *cell == k.to_string());
    from(0) || from(1)
}

impl Row {
    fn first_label(&self, skip: usize) -> Option<&String> {
        self.cells.iter().skip(skip).find(|cell| !is_value(cell))
    }

    /// Why this is not a row of `width` cells, the first `skip` of them labels.
    fn fault(&self, width: usize, skip: usize) -> Option<Fault> {
        let fault = match self.first_label(skip) {
            Some(label) => not_a_value(label),
            None if self.cells.len() == width => return None,
            None => {
                let doubtful = |cell: &String| number::check_unambiguous(cell).err();
                self.cells.iter().find_map(doubtful).unwrap_or_else(|| {
                    Fault::new(
                        format!("this row has {} cells, and others have {width}", self.cells.len()),
                        "check for an empty cell, a stray separator or a truncated file",
                    )
                })
            }
        };
        Some(fault.at_line(self.line))
    }

    /// Whether these are headings above `size` columns that have row labels beside them.
    fn heads_labelled_columns(&self, size: usize) -> bool {
        let (corner, headings) = self.cells.split_at(self.cells.len().saturating_sub(size));
        headings.len() == size
            && corner.len() <= 1
            && !corner.iter().any(|cell| is_value(cell))
            && (counts(headings)
                || headings.iter().filter(|cell| is_value(cell)).count() * 4 < size)
    }
}

/// The commonest number of cells among rows with a value; the larger, in a tie.
fn usual_width(rows: &[Row]) -> Option<usize> {
    let mut tally = BTreeMap::new();
    for row in rows.iter().filter(|row| row.cells.iter().any(|cell| is_value(cell))) {
        *tally.entry(row.cells.len()).or_insert(0) += 1;
    }
    tally.into_iter().max_by_key(|&(width, count)| (count, width)).map(|(width, _)| width)
}

/// Drops the columns on the left that are empty in every row with a value.
fn drop_margin(rows: &mut [Row]) {
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let filled = rows.iter().filter(|row| row.cells.iter().any(|cell| is_value(cell)));
    let margin = filled.map(indent).min().unwrap_or(0);
    for row in rows {
        row.cells.drain(..margin.min(indent(row)));
    }
}

/// The rows of the matrix, and notes on what was left out.
pub fn square(mut rows: Vec<Row>) -> Result<(Vec<Row>, Vec<String>), Fault> {
    drop_margin(&mut rows);
    let Some(width) = usual_width(&rows) else {
        let empty = || Fault::new("it holds no numbers", "save the matrix again");
        return Err(rows.last().and_then(|row| row.fault(0, 0)).unwrap_or_else(empty));
    };
    let full = || rows.iter().filter(|row| row.cells.len() == width);
    let named = full().filter(|row| !is_value(&row.cells[0]) && !row.cells[0].is_empty()).count();
    let named = width > 1 && named > 1 && named + 1 >= full().count();
    let skip = usize::from(named);
    let is_body = |row: &Row| row.fault(width, skip).is_none() && !row.cells[0].is_empty();
    let (Some(mut start), Some(last)) =
        (rows.iter().position(is_body), rows.iter().rposition(is_body))
    else {
        let fault = full().filter_map(|row| row.fault(width, skip)).next_back();
        return Err(fault.unwrap_or_else(|| not_a_value("")));
    };
    if let Some(fault) = rows[start..last].iter().find_map(|row| row.fault(width, skip)) {
        return Err(fault);
    }
    // Numbered columns, as pandas writes them.
    if last - start == width - skip && last > start && counts(&rows[start].cells[skip..]) {
        start += 1;
    }
    let size = last + 1 - start;
    let heading = start.checked_sub(1).map(|k| &rows[k]);
    let numbered = counts(rows[start..=last].iter().map(|row| &row.cells[0]));
    let labelled = named
        || (width == size + 1
            && heading.is_some_and(|row| {
                // Under a full row of names, a short count could be the data of a truncated file.
                let sure = size > 2 || row.cells.len() == size || counts(&row.cells[1..]);
                row.heads_labelled_columns(size) && (row.cells[0].is_empty() || (numbered && sure))
            }));
    let pandas = |row: &Row| row.cells[0].is_empty() && counts(&row.cells[1..]);
    let labelled = labelled || (numbered && heading.is_some_and(pandas));
    let fits = size + usize::from(labelled) == width;

    let mut notes = Vec::new();
    for (k, row) in rows.iter().enumerate().filter(|(k, _)| !(start..=last).contains(k)) {
        let values = row.cells.iter().filter(|cell| is_value(cell)).count();
        let announces_size =
            row.cells.len() <= 2 && row.cells.iter().all(|c| *c == size.to_string());
        let heads = k + 1 == start
            && ((row.cells.len() == width && counts(&row.cells))
                || (labelled && row.heads_labelled_columns(size))
                || pandas(row));
        let beside = k + 1 == start || k == last + 1;
        let prose = values < row.cells.len() && (fits || !beside || values == 0);
        if !(prose || heads || (k < start && announces_size && fits))
            && let Some(fault) = row.fault(width, skip)
        {
            return Err(fault);
        } else if notes.len() < MAX_NOTES {
            let text = row.cells.join(" ");
            notes.push(format!("skipped line {}: {}", row.line, quote(text.trim())));
        }
    }
    if !fits {
        let remedy = match width - usize::from(labelled) {
            columns if columns == 2 * size => "write each complex entry as one cell, like 1+2i",
            columns if columns == size + 1 && numbered => {
                "if the first column numbers the rows, save without it (index=False in pandas)"
            }
            3 | 4 if size > width + 1 => "for a list of entries, use the Matrix Market format",
            _ => "check for missing rows, or a truncated file",
        };
        let columns = width - usize::from(labelled);
        let cause = format!("the matrix is {size} × {columns}, which is not square");
        return Err(Fault::new(cause, remedy).at_line(rows[last].line));
    }
    rows.truncate(last + 1);
    rows.drain(..start);
    if labelled {
        rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
        notes.push("skipped the first column, which labels the rows".into());
    } else if start == 0 && size > 2 && rows[0].cells[0] == "0" && counts(&rows[0].cells) {
        notes.push(
            "the first row, 0, 1, 2, …, is read as data; if it is a heading, a row is missing"
                .into(),
        );
    }
    Ok((rows, notes))
}
