//! A matrix that was found in text, with its cells still as text.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::operations::Operations;
use super::{Row, cell};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::{Entry, Sink, collect_entries};

/// The most that printing rounds an entry by, relative to the largest entry.
const PRINTED_ROUNDING: f64 = 1e-3;

pub struct Found {
    pub size: usize,
    /// The lines that spell it.
    pub lines: RangeInclusive<usize>,
    rows: Vec<Row>,
    /// For a list of entries, the row and column of the one cell in each of `rows`.
    places: Option<Vec<(usize, usize)>>,
    /// For a list that announces no size, the number that its first row was taken to have.
    pub inferred_first: Option<u64>,
    pub operations: Operations,
    pub notes: Vec<String>,
}

impl Found {
    /// From as many rows as each has cells.
    pub fn dense(rows: Vec<Row>) -> Self {
        let line = |row: Option<&Row>| row.map_or(1, |row| row.line);
        let lines = line(rows.first())..=line(rows.last());
        let (size, operations) = (rows.len(), Operations::default());
        Self {
            size,
            lines,
            rows,
            places: None,
            inferred_first: None,
            operations,
            notes: Vec::new(),
        }
    }

    /// From rows of one cell each, and their places, which count from 0.
    pub fn listed(size: usize, rows: Vec<Row>, places: Vec<(usize, usize)>) -> Self {
        Self { size, places: Some(places), ..Self::dense(rows) }
    }

    /// The rows as they are written, unless this is a list of entries.
    pub fn table(&self) -> Option<&[Row]> {
        if self.places.is_none() { Some(&self.rows) } else { None }
    }

    pub fn emit(&self, sink: Sink) -> Result<(), Fault> {
        let applied = self.operations.prepare().map_err(|f| f.at_line(*self.lines.start()))?;
        let sink: Sink = &mut |row, column, literal| applied.emit(row, column, literal, sink);
        for (k, row) in self.rows.iter().enumerate() {
            for (position, text) in row.cells.iter().enumerate() {
                let (r, c) = self.places.as_ref().map_or((k, position), |places| places[k]);
                cell::emit(text, r, c, sink).map_err(|f| f.at_line(row.line).at_entry(r, c))?;
            }
        }
        Ok(())
    }

    /// The entries in double precision: sorted, and without zeros.
    pub fn entries(&self) -> Result<Vec<Entry>, Fault> {
        Ok(collect_entries(|sink| self.emit(sink))?.1)
    }

    pub fn is_readable(&self) -> bool {
        self.entries().is_ok()
    }

    /// Whether a printout of this matrix could look like `echo`.
    pub fn prints_as(&self, echo: &Self) -> Result<bool, Fault> {
        let (entries, mut differences) = (self.entries()?, BTreeMap::new());
        let largest = entries.iter().map(|(_, _, z)| z.norm()).fold(0.0, f64::max);
        differences.extend(entries.into_iter().map(|(row, column, z)| ((row, column), z)));
        for (row, column, z) in echo.entries()? {
            *differences.entry((row, column)).or_default() -= z;
        }
        let is_close = differences.values().all(|z| z.norm() <= PRINTED_ROUNDING * largest);
        Ok(self.size == echo.size && is_close)
    }

    /// This matrix, if a later one in the same text only repeats it.
    pub fn agreeing(self, later: &Self) -> Result<Self, Fault> {
        if self.size == later.size && self.entries()? == later.entries()? {
            return Ok(self);
        }
        let cause = format!("this matrix differs from the one on line {}", self.lines.start());
        Err(Fault::new(cause, "keep one of them in the file").at_line(*later.lines.start()))
    }
}
