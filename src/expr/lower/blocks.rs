//! Matrices that are put together from numbers and smaller matrices.

use super::{Binding, Lowering};
use crate::expr::{Expr, Fault, Matrix, Operand, Span};

/// A row of a matrix as it was written: its place, and its cells with theirs.
pub struct Row {
    pub span: Span,
    pub cells: Vec<(Span, Operand)>,
}

impl Lowering {
    pub(super) fn written_matrix(
        &mut self,
        written: &[(Span, Vec<Expr>)],
        span: &Span,
    ) -> Result<Operand, Fault> {
        let mut rows = Vec::new();
        for (span, entries) in written {
            let mut cells = Vec::new();
            for entry in entries {
                cells.push((entry.span.clone(), self.operand(entry)?));
            }
            rows.push(Row { span: span.clone(), cells });
        }
        Ok(self.assemble(rows, span)?.into())
    }

    /// The matrix with these rows. A cell may be a block, and 0 is a block of any shape.
    pub fn assemble(&mut self, rows: Vec<Row>, span: &Span) -> Result<Matrix, Fault> {
        let (heights, widths) = block_sizes(&rows)?;
        let shape = (heights.iter().sum(), widths.iter().sum());
        let (mut blocks, mut top) = (Vec::new(), 0);
        for (row, height) in rows.into_iter().zip(heights) {
            let mut left = 0;
            for ((_, cell), width) in row.cells.into_iter().zip(&widths) {
                blocks.push(((top, left), cell));
                left += width;
            }
            top += height;
        }
        self.with_blocks(shape, blocks, span)
    }

    /// `diag(…)` of numbers, blocks and whole vectors.
    pub(super) fn block_diagonal(
        &mut self,
        arguments: &[Expr],
        span: &Span,
    ) -> Result<Matrix, Fault> {
        let (mut blocks, mut corner) = (Vec::new(), (0, 0));
        for argument in arguments {
            for block in self.elements(argument)? {
                let (rows, columns) = shape_of(&block);
                blocks.push((corner, block));
                corner = (corner.0 + rows, corner.1 + columns);
            }
        }
        if blocks.is_empty() {
            return Err(Fault::new(span, "this matrix is empty", "give it at least one entry"));
        }
        self.with_blocks(corner, blocks, span)
    }

    /// The elements of a vector that is given by its name, or else the one value.
    pub(super) fn elements(&mut self, expr: &Expr) -> Result<Vec<Operand>, Fault> {
        let name = expr.as_name().filter(|name| self.index(name).is_none()).unwrap_or_default();
        let elements: Vec<Operand> = match self.names.get(name) {
            Some(Binding::Vector(values)) => values.iter().map(|&value| value.into()).collect(),
            Some(Binding::Operators(elements)) => elements.clone(),
            _ => return Ok(vec![self.operand(expr)?]),
        };
        self.spend(elements.len(), &expr.span)?;
        for element in 0..elements.len() {
            self.mention(name, element, &expr.span)?;
        }
        Ok(elements)
    }

    /// From blocks that do not overlap, each with the place of its first entry.
    fn with_blocks(
        &mut self,
        shape: (usize, usize),
        blocks: Vec<((usize, usize), Operand)>,
        span: &Span,
    ) -> Result<Matrix, Fault> {
        let count = |block: &Operand| match block {
            Operand::Number(_) => usize::from(!block.is_plain_zero()),
            Operand::Matrix(matrix) => matrix.entries.len(),
        };
        self.reserve(shape, blocks.iter().map(|(_, block)| count(block)).sum(), span)?;
        let mut entries = Vec::new();
        for ((top, left), block) in blocks {
            for (&(row, column), &value) in &block.matrix().entries {
                entries.push(((top + row, left + column), value));
            }
        }
        Ok(Matrix::with_entries(shape.0, shape.1, entries))
    }
}

fn shape_of(block: &Operand) -> (usize, usize) {
    match block {
        Operand::Number(_) => (1, 1),
        Operand::Matrix(matrix) => matrix.shape(),
    }
}

/// The height of each row of cells, and the width of each column.
fn block_sizes(rows: &[Row]) -> Result<(Vec<usize>, Vec<usize>), Fault> {
    let count = rows.first().map_or(0, |row| row.cells.len());
    let (mut heights, mut widths) = (vec![None; rows.len()], vec![None; count]);
    for (r, row) in rows.iter().enumerate() {
        if row.cells.is_empty() {
            return Err(Fault::new(&row.span, "this row is empty", "give it at least one entry"));
        } else if row.cells.len() != count {
            let message =
                format!("row {} has {} entries, but row 1 has {count}", r + 1, row.cells.len());
            return Err(Fault::new(&row.span, message, "give every row the same length"));
        }
        for (c, (span, cell)) in row.cells.iter().enumerate() {
            if cell.is_plain_zero() {
                continue;
            }
            let (height, width) = shape_of(cell);
            let room = (*heights[r].get_or_insert(height), *widths[c].get_or_insert(width));
            if room != (height, width) {
                let (cell, (height, width)) = (cell.described(), room);
                let message = format!(
                    "this is {cell}, but its row and column leave room for {height} × {width}"
                );
                return Err(Fault::new(span, message, "blocks must fit; the identity is `eye(n)`"));
            }
        }
    }
    // A row of zeros is as high as the column that crosses it on the diagonal is wide.
    let settled = |own: &[Option<usize>], crossing: &[Option<usize>]| {
        let square = own.len() == crossing.len();
        (0..own.len())
            .map(|k| own[k].or(if square { crossing[k] } else { None }).unwrap_or(1))
            .collect()
    };
    Ok((settled(&heights, &widths), settled(&widths, &heights)))
}
