//! The matrix to be classified, held both exactly and in double precision.

use std::path::Path;

use super::{ClassifyError, MAX_SIZE, rounding};
use crate::expr::{self, quote};
use crate::formats::matrix::{self, Cell};
use crate::numeric::exact::{Field, Surd};
use crate::numeric::{C64, CMatrix, Rational, decimal};

/// A square matrix with finite entries and at most [`MAX_SIZE`] rows.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub(super) doubles: CMatrix,
    /// The entries, or why exact arithmetic cannot hold them.
    pub(super) exact: Result<(Field, Vec<Vec<Surd>>), String>,
    /// The rounding that the entries seem to have, relative to the norm.
    pub(super) rounding: Option<f64>,
    notes: Vec<String>,
}

fn checked(size: usize) -> Result<usize, ClassifyError> {
    match size {
        0 => Err(ClassifyError::Shape),
        1..=MAX_SIZE => Ok(size),
        _ => Err(ClassifyError::Size(size)),
    }
}

impl Matrix {
    /// Reads a Matrix Market, NumPy, MATLAB or text file, which may be compressed with gzip. A
    /// decimal is the exact fraction that it spells.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ClassifyError> {
        let file = matrix::read(path.as_ref())?;
        let matrix = Self::from_cells(checked(file.size())?, file.cells()?)?;
        Ok(Self { notes: file.notes().to_vec(), ..matrix })
    }

    /// From rows of doubles, each standing for its exact binary value.
    pub fn from_rows(rows: &[impl AsRef<[C64]>]) -> Result<Self, ClassifyError> {
        Self::from_table(rows, |z| {
            let [re, im] = [z.re, z.im].map(|part| Rational::try_from(part).ok());
            Some(Cell::Number(re?, im?))
        })
    }

    /// From rows of constant expressions, such as `"0.1"` or `"1 + i*sqrt(2)/2"`.
    pub fn from_expressions<'a>(rows: &[impl AsRef<[&'a str]>]) -> Result<Self, ClassifyError> {
        Self::from_table(rows, |&text| {
            let number = |value| Cell::Number(value, Rational::ZERO);
            Some(decimal::parse(text).map_or_else(|_| Cell::Expression(text.into()), number))
        })
    }

    fn from_table<T>(
        rows: &[impl AsRef<[T]>],
        cell: impl Fn(&T) -> Option<Cell>,
    ) -> Result<Self, ClassifyError> {
        let size = checked(rows.len())?;
        let mut cells = Vec::new();
        for (row, entries) in rows.iter().map(AsRef::as_ref).enumerate() {
            if entries.len() != size {
                return Err(ClassifyError::Shape);
            }
            for (column, entry) in entries.iter().enumerate() {
                let not_finite =
                    || ClassifyError::Entry { row, column, cause: "it is not finite".into() };
                cells.push((row, column, cell(entry).ok_or_else(not_finite)?));
            }
        }
        Self::from_cells(size, cells)
    }

    fn from_cells(size: usize, cells: Vec<(usize, usize, Cell)>) -> Result<Self, ClassifyError> {
        let mut entries = vec![vec![Surd::ZERO; size]; size];
        let (mut places, mut texts) = (Vec::new(), Vec::new());
        for (row, column, cell) in cells {
            match cell {
                Cell::Number(re, im) => {
                    entries[row][column] = &entries[row][column] + &Surd::complex(re, im)
                }
                Cell::Expression(text) => {
                    places.push((row, column));
                    texts.push(text);
                }
            }
        }
        let numbers = CMatrix::from_fn(size, size, |r, c| Field::default().value(&entries[r][c]));
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        let constants = expr::constants(&texts).map_err(|(k, fault)| ClassifyError::Entry {
            row: places[k].0,
            column: places[k].1,
            cause: fault.to_string(),
        })?;
        let mut doubles = numbers.clone();
        places.iter().zip(constants.doubles).for_each(|(&place, value)| doubles[place] += value);
        if !doubles.iter().all(|z| z.is_finite()) {
            return Err(ClassifyError::Range);
        }
        let exact = match constants.exact {
            Ok((field, values)) => {
                for (&(row, column), value) in places.iter().zip(values) {
                    entries[row][column] = &entries[row][column] + &value;
                }
                Ok((field, entries))
            }
            Err((k, why)) => {
                let (row, column) = (places[k].0 + 1, places[k].1 + 1);
                Err(format!(
                    "{} in row {row}, column {column} is not exact: {why}",
                    quote(texts[k])
                ))
            }
        };
        Ok(Self {
            rounding: rounding::apparent(&numbers, &doubles),
            doubles,
            exact,
            notes: Vec::new(),
        })
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.doubles.nrows()
    }

    /// What was skipped or assumed in reading the file, such as a title row.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
