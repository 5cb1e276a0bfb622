//! Finds the square of values among titles, column headings, row labels and footers.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cell::{is_value, not_a_value};
use super::{Row, remark};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::number;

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
    pub fn fault(&self, width: usize, skip: usize) -> Option<Fault> {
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

    fn is_pandas_heading(&self) -> bool {
        self.cells[0].is_empty() && counts(&self.cells[1..])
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

/// Where the values lie among the rows.
struct Frame<'a> {
    rows: &'a [Row],
    /// The cells in a row of the matrix, with its label.
    width: usize,
    /// 1 if the rows start with a word, else 0.
    skip: usize,
    body: Range<usize>,
}

impl<'a> Frame<'a> {
    fn find(rows: &'a [Row]) -> Result<Self, Fault> {
        let Some(width) = usual_width(rows) else {
            let empty = || Fault::new("it holds no numbers", "save the matrix again");
            return Err(rows.last().and_then(|row| row.fault(0, 0)).unwrap_or_else(empty));
        };
        let full = || rows.iter().filter(|row| row.cells.len() == width);
        let named =
            full().filter(|row| !is_value(&row.cells[0]) && !row.cells[0].is_empty()).count();
        let skip = usize::from(width > 1 && named > 1 && named + 1 >= full().count());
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
        // A row too many may number the columns, as pandas does, or be the size of a 2 × 2 matrix.
        let top = &rows[start].cells[skip..];
        if last - start == top.len() && last > start && (counts(top) || top == ["2", "2"]) {
            start += 1;
        }
        Ok(Self { rows, width, skip, body: start..last + 1 })
    }

    /// Whether the first column is 0, 1, 2, … or 1, 2, 3, …
    fn is_numbered(&self) -> bool {
        counts(self.rows[self.body.clone()].iter().map(|row| &row.cells[0]))
    }

    /// Whether the first column labels the rows.
    fn is_labelled(&self) -> bool {
        let size = self.body.len();
        let Some(heading) = self.rows[..self.body.start].last() else { return self.skip > 0 };
        // Under a full row of names, a short count could be the data of a truncated file.
        let sure = size > 2 || heading.cells.len() == size || counts(&heading.cells[1..]);
        let announced = self.width == size + 1
            && heading.heads_labelled_columns(size)
            && (heading.cells[0].is_empty() || (self.is_numbered() && sure));
        self.skip > 0 || announced || (self.is_numbered() && heading.is_pandas_heading())
    }

    /// Notes on the rows above and below the matrix, none of which may be data or change it.
    fn skipped(&self, labelled: bool) -> Result<Vec<String>, Fault> {
        let (size, Range { start, end }) = (self.body.len(), self.body.clone());
        let fits = size + usize::from(labelled) == self.width;
        let (mut notes, mut name) = (Vec::new(), None);
        for (k, row) in self.rows.iter().enumerate().filter(|(k, _)| !self.body.contains(k)) {
            let values = row.cells.iter().filter(|cell| is_value(cell)).count();
            let announces_size = k < start
                && row.cells.len() <= 2
                && row.cells.iter().all(|c| *c == size.to_string());
            let heads = k + 1 == start
                && ((row.cells.len() == self.width && counts(&row.cells))
                    || (labelled && row.heads_labelled_columns(size))
                    || row.is_pandas_heading());
            let beside = k + 1 == start || k == end;
            let prose = values < row.cells.len() && (fits || !beside || values == 0);
            if !(prose || heads || (announces_size && fits))
                && let Some(fault) = row.fault(self.width, self.skip)
            {
                return Err(fault);
            }
            let text = row.cells.join(" ");
            if k >= end {
                remark::check_after((row.line, &text), name.as_deref())?;
            } else if heads || (values == 0 && row.cells.len() == self.width && size > 1) {
                remark::check_headings((row.line, &text))?;
            } else {
                remark::check_before((row.line, &text))?;
            }
            if k < start {
                name = remark::assigned_name(&text).map(str::to_owned);
            }
            remark::note_skipped(&mut notes, (row.line, &text));
        }
        Ok(notes)
    }

    fn not_square(&self, columns: usize) -> Fault {
        let size = self.body.len();
        let remedy = match columns {
            _ if columns == 2 * size => "write each complex entry as one cell, like 1+2i",
            _ if columns == size + 1 && self.is_numbered() => {
                "if the first column numbers the rows, save without it (index=False in pandas)"
            }
            3 | 4 if size > columns => "head a list of entries `row, column, value`",
            _ => "check for missing rows, or a truncated file",
        };
        let cause = format!("the matrix is {size} × {columns}, which is not square");
        Fault::new(cause, remedy).at_line(self.rows[self.body.end - 1].line)
    }
}

/// The rows of the matrix, and notes on what was left out.
pub fn square(mut rows: Vec<Row>) -> Result<(Vec<Row>, Vec<String>), Fault> {
    drop_margin(&mut rows);
    let frame = Frame::find(&rows)?;
    let labelled = frame.is_labelled();
    let mut notes = frame.skipped(labelled)?;
    let (columns, body) = (frame.width - usize::from(labelled), frame.body.clone());
    if columns != body.len() {
        return Err(frame.not_square(columns));
    }
    rows.truncate(body.end);
    rows.drain(..body.start);
    if labelled {
        for row in &mut rows {
            row.cells.remove(0);
        }
        notes.push("skipped the first column, which labels the rows".into());
    } else if body.start == 0 && columns > 2 && rows[0].cells[0] == "0" && counts(&rows[0].cells) {
        notes.push(
            "the first row, 0, 1, 2, …, is read as data; if it is a heading, a row is missing"
                .into(),
        );
    }
    Ok((rows, notes))
}
