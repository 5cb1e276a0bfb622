//! The value of a key that holds a matrix: rows, an expression, a formula in `row` and `col`, or a file.

use std::path::Path;
use std::sync::Arc;

use super::Spec;
use super::document::Item;
use super::scope::{Scope, expression};
use crate::expr::{self, Expr, Fault, Matrix, Operand, Value};
use crate::formats::matrix::{Cell, MatrixFile};
use crate::problem::FileHash;

/// The most rows of a formula in `row` and `col`, which is read once for every entry.
pub const MAX_FORMULA_ROWS: usize = 1_000;

/// A matrix as far as it can be read before the size of H is known.
pub enum Given {
    File(Arc<MatrixFile>),
    Matrix(Arc<Matrix>),
    /// A 1 × 1 matrix, unless it is zero.
    Number(Value),
    Formula(Expr),
}

pub struct Reader<'a> {
    pub spec: &'a Spec,
    pub hashes: &'a mut Vec<FileHash>,
}

impl Reader<'_> {
    pub fn file(&mut self, item: &Item) -> Result<Given, Fault> {
        let file = self.spec.matrix(item)?;
        self.hashes.push(FileHash { path: item.text()?.to_owned(), sha256: file.sha256() });
        Ok(Given::File(file))
    }

    /// A text that ends like the name of a file is one. So is any other that names a file, for `mass`.
    pub fn read(&mut self, item: &Item, key: &str, scope: &mut Scope) -> Result<Given, Fault> {
        if let Ok(text) = item.text() {
            let exists = || !text.is_empty() && self.spec.path().with_file_name(text).is_file();
            if has_file_ending(text) || (key == "mass" && exists()) {
                return self.file(item);
            }
            let formula = expression(item)?;
            if scope.is_free_in("row", &formula) || scope.is_free_in("col", &formula) {
                return Ok(Given::Formula(formula));
            }
        }
        match scope.operand(item)? {
            Operand::Number(value) if item.as_list().is_none() => Ok(Given::Number(value)),
            operand => {
                let matrix = operand.matrix();
                matrix.require_square(&format!("`{key}`"), &item.span)?;
                if item.as_list().is_some() {
                    return Ok(Given::Matrix(matrix));
                }
                Ok(Given::Matrix(scope.lowering.collected(&matrix, &item.span)?.into()))
            }
        }
    }
}

/// No expression ends in a point and a word, but for `ep.eigenvalue` and a number such as `1.e3`.
fn has_file_ending(text: &str) -> bool {
    let Some(ending) = Path::new(text).extension().and_then(|ending| ending.to_str()) else {
        return false;
    };
    let is_word =
        ending.starts_with(char::is_alphabetic) && ending.chars().all(char::is_alphanumeric);
    is_word && !text.contains(['*', '[']) && expr::parse(text, 0).is_err()
}

impl Given {
    pub fn size(&self) -> Option<usize> {
        match self {
            Self::File(file) => Some(file.size()),
            Self::Matrix(matrix) => Some(matrix.rows),
            Self::Number(_) | Self::Formula(_) => None,
        }
    }

    /// Every entry as an expression; those of a file are the exact numbers that it holds.
    pub fn entries(
        self,
        size: usize,
        item: &Item,
        scope: &mut Scope,
    ) -> Result<Arc<Matrix>, Fault> {
        match self {
            Self::Matrix(matrix) => Ok(matrix),
            Self::Number(value) if size == 1 || value == Value::ZERO => {
                Ok(Matrix::with_entries(size, size, [((0, 0), value)]).into())
            }
            Self::Number(_) => Err(item.fault(
                format!("this is a number, but a {size} × {size} matrix belongs here"),
                format!("multiply it by `eye({size})`, or write a formula in `row` and `col`"),
            )),
            Self::Formula(formula) => Ok(tabulate(&formula, size, item, scope)?.into()),
            Self::File(file) => Ok(exact_entries(&file, item, scope)?.into()),
        }
    }
}

fn tabulate(formula: &Expr, size: usize, item: &Item, scope: &mut Scope) -> Result<Matrix, Fault> {
    if size > MAX_FORMULA_ROWS {
        return Err(item.fault(
            format!(
                "a formula in `row` and `col` on {size} rows passes the limit of {MAX_FORMULA_ROWS}"
            ),
            "write a sparse matrix with `entries` that use `j`",
        ));
    }
    let is_free = ["row", "col"].map(|name| !scope.lowering.names.contains_key(name));
    let mut entries = Vec::new();
    for row in 0..size {
        for column in 0..size {
            let both = [("row", row as i64 + 1), ("col", column as i64 + 1)];
            let indices: Vec<_> = (0..2).filter(|&k| is_free[k]).map(|k| both[k]).collect();
            let value = scope.lowering.with_indices(&indices, formula)?.number(&formula.span)?;
            entries.push(((row, column), scope.finite(value, item)?));
        }
    }
    Ok(Matrix::with_entries(size, size, entries))
}

fn exact_entries(file: &MatrixFile, item: &Item, scope: &mut Scope) -> Result<Matrix, Fault> {
    let (lowering, mut matrix) = (&mut scope.lowering, Matrix::zero(file.size(), file.size()));
    for (r, c, cell) in file.cells().map_err(|error| item.fault(error.to_string(), ""))? {
        let value = match cell {
            Cell::Number(re, im) => {
                Value { re: lowering.graph.fraction(re), im: lowering.graph.fraction(im) }
            }
            Cell::Expression(text) => {
                expr::parse(&text, 0).and_then(|expr| lowering.lower(&expr)).map_err(|fault| {
                    item.fault(format!("row {}, column {} of this file: {fault}", r + 1, c + 1), "")
                })?
            }
        };
        lowering.spend(4, &item.span)?;
        matrix.add((r, c), value, &mut lowering.graph);
    }
    Ok(matrix)
}
