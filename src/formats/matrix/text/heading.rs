//! The lines in which programs announce a matrix, such as `3×3 Matrix{Float64}:`. What they state
//! is checked, so that a printout which was copied in part is not taken for a smaller matrix.

use super::Line;
use crate::formats::matrix::check_shape;
use crate::formats::matrix::error::Fault;

/// The words that MATLAB puts after a size.
const MATLAB_KINDS: [&str; 7] = ["sparse", "single", "double", "complex", "logical", "int", "uint"];

/// What the headings of a text state.
#[derive(Default)]
pub struct Heading {
    /// Each shape, with its line.
    shapes: Vec<(usize, [u64; 2])>,
    /// For a list of entries: how many there are, and the number of the first row.
    pub count: Option<u64>,
    pub first_index: Option<u64>,
    /// Whether `⋅` stands for a zero, as in Julia.
    pub dots_are_zeros: bool,
}

/// The whole numbers in a text.
fn numbers(text: &str) -> impl Iterator<Item = u64> {
    text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok())
}

/// The first two numbers after a word.
fn shape_after(line: &str, word: &str) -> Option<[u64; 2]> {
    let mut numbers = numbers(line.split_once(word)?.1);
    Some([numbers.next()?, numbers.next()?])
}

/// The last number before a word.
fn count_before(line: &str, word: &str) -> Option<u64> {
    numbers(line.split_once(word)?.0).last()
}

/// A size like `3×3` at the start of a line, and the rest of the line.
fn leading_shape(line: &str) -> Option<([u64; 2], &str)> {
    let (size, rest) = line.split_once(' ')?;
    let (rows, columns) = size.split_once(['×', 'x'])?;
    Some(([rows.parse().ok()?, columns.parse().ok()?], rest))
}

impl Heading {
    /// Takes in what the line states, if it is a heading, and returns what else it holds.
    fn read<'a>(&mut self, (number, line): Line<'a>) -> Option<&'a str> {
        let line = line.trim();
        let (mut shape, mut rest) = (None, "");
        if line.starts_with("Quantum object:") || line.starts_with("Quantum Object:") {
            shape = shape_after(line, "shape").or_else(|| shape_after(line, "size"));
            rest = line.find(['$', '\\']).map_or("", |start| &line[start..]);
        } else if line.starts_with('<') && line.contains(" sparse ") && line.contains(" of dtype ")
        {
            self.first_index = Some(0);
        } else if self.first_index == Some(0) && line.contains(" stored elements ") {
            (shape, self.count) = (shape_after(line, "shape"), count_before(line, " stored"));
        } else if self.first_index == Some(0) && line.split_whitespace().eq(["Coords", "Values"]) {
        } else if line.starts_with("Compressed Column Sparse (") {
            (shape, self.first_index) = (shape_after(line, "rows"), Some(1));
            self.count = numbers(line.split_once("nnz")?.1).next();
        } else {
            let (stated, kind) = leading_shape(line)?;
            let julia = kind.ends_with(':') && (kind.contains('{') || kind.contains("(::"));
            let matlab = MATLAB_KINDS.iter().any(|word| kind.starts_with(word))
                && (kind.ends_with("matrix")
                    || kind.ends_with("array")
                    || kind.ends_with("nonzeros)"));
            if !julia && !matlab {
                return None;
            }
            (shape, self.first_index, self.dots_are_zeros) = (Some(stated), Some(1), julia);
            self.count = count_before(kind, " stored").or_else(|| count_before(kind, " nonzero"));
        }
        self.shapes.extend(shape.map(|shape| (number, shape)));
        Some(rest)
    }

    /// The stated size, if there is one.
    pub fn size(&self) -> Result<Option<usize>, Fault> {
        let Some(&(line, [rows, columns])) = self.shapes.first() else { return Ok(None) };
        Ok(Some(check_shape(rows, columns).map_err(|fault| fault.at_line(line))?))
    }

    pub fn check(&self, size: usize) -> Result<(), Fault> {
        for &(line, shape @ [rows, columns]) in &self.shapes {
            if shape != [size as u64; 2] {
                let cause =
                    format!("this line says {rows} × {columns}, but the matrix has {size} rows");
                return Err(Fault::new(cause, "copy the whole of one printout").at_line(line));
            }
        }
        Ok(())
    }
}

/// The headings, and the other lines.
pub fn take<'a>(lines: &[Line<'a>]) -> (Heading, Vec<Line<'a>>) {
    let (mut heading, mut others) = (Heading::default(), Vec::with_capacity(lines.len()));
    for &(number, line) in lines {
        match heading.read((number, line)) {
            Some("") => {}
            rest => others.push((number, rest.unwrap_or(line))),
        }
    }
    (heading, others)
}
