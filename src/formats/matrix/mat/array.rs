//! One array of a MAT-file: flags, dimensions and a name, then what its class calls for.

use super::element::{ARRAY, Elements, Numbers, damaged};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::literal::{Cell, Literal};
use crate::formats::matrix::{Sink, check_dimensions, check_entries};
use crate::numeric::{C64, Rational};

const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;
/// The most dimensions, as in NumPy.
const MAX_DIMENSIONS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Dense,
    Sparse,
    Struct,
    /// Something that holds no matrix that is read, and what to call it.
    Other(&'static str),
}

pub struct Array<'a> {
    pub name: String,
    pub class: Class,
    pub shape: Vec<u64>,
    flags: usize,
    content: Elements<'a>,
}

/// The real parts of the values, and the imaginary parts if there are any.
struct Values<'a> {
    re: Numbers<'a>,
    im: Option<Numbers<'a>>,
}

fn text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
    String::from_utf8_lossy(&bytes[..end]).into_owned()
}

impl<'a> Array<'a> {
    /// Reads up to the name, so the start of an array's elements is enough.
    pub fn parse(mut content: Elements<'a>) -> Result<Self, Fault> {
        if content.rest.is_empty() {
            let class = Class::Other("empty");
            return Ok(Self { name: String::new(), class, shape: Vec::new(), flags: 0, content });
        }
        let flags = content.numbers()?.whole(0)?;
        let (class, has_shape) = match flags & 0xff {
            1 => (Class::Other("a cell array"), true),
            2 => (Class::Struct, true),
            4 => (Class::Other("text"), true),
            5 => (Class::Sparse, true),
            6..=15 => (Class::Dense, true),
            3 | 16 => (Class::Other("an object or a function"), true),
            17 => (Class::Other("an object, such as a sym or a table"), false),
            class => return Err(damaged(format!("there is no class {class}"))),
        };
        let mut shape = Vec::new();
        if has_shape {
            let dimensions = content.numbers()?;
            if dimensions.len() > MAX_DIMENSIONS {
                return Err(damaged("an array has too many dimensions"));
            }
            for k in 0..dimensions.len() {
                shape.push(dimensions.whole(k)? as u64);
            }
        }
        let name = text(content.element()?.data);
        Ok(Self { name, class, shape, flags, content })
    }

    /// Whether this is one struct, rather than an array of them.
    pub fn has_fields(&self) -> bool {
        self.class == Class::Struct && self.shape == [1, 1]
    }

    /// The first fields of a struct, at most `limit` of them, named as `struct.field`.
    pub fn fields(mut self, limit: usize) -> Result<Vec<Self>, Fault> {
        let name_length = self.content.numbers()?.whole(0)?;
        let names = self.content.element()?.data;
        let mut fields = Vec::new();
        for name in names.chunks_exact(name_length.max(1)).take(limit) {
            let element = self.content.element()?;
            if element.kind != ARRAY {
                return Err(damaged("a field is not an array"));
            }
            let field = Self::parse(Elements { rest: element.data, ..self.content })?;
            fields.push(Self { name: format!("{}.{}", self.name, text(name)), ..field });
        }
        Ok(fields)
    }

    /// Hands over the entries, and returns the size.
    pub fn scan(mut self, sink: Sink) -> Result<usize, Fault> {
        let size = check_dimensions(&self.shape)?;
        if self.class == Class::Sparse {
            self.scan_sparse(size, sink)?;
            return Ok(size);
        }
        let values = self.values()?;
        if values.re.len() as u64 != (size as u64).pow(2) {
            return Err(damaged("the numbers do not fill the matrix"));
        }
        for position in 0..values.re.len() {
            values.emit(position, position % size, position / size, sink)?;
        }
        Ok(size)
    }

    fn values(&mut self) -> Result<Values<'a>, Fault> {
        let re = self.content.numbers()?;
        let im = if self.flags & COMPLEX_FLAG == 0 { None } else { Some(self.content.numbers()?) };
        if im.is_some_and(|im| im.len() != re.len()) || !self.content.rest.is_empty() {
            return Err(damaged("the real and the imaginary parts do not match"));
        }
        Ok(Values { re, im })
    }

    /// Compressed columns. There may be more rows and values than the columns use.
    fn scan_sparse(&mut self, size: usize, sink: Sink) -> Result<(), Fault> {
        let (rows, starts) = (self.content.numbers()?, self.content.numbers()?);
        let mut values = self.values()?;
        let count = starts.whole(size)?;
        check_entries(count as u64)?;
        // MATLAB writes the values of a logical matrix as bytes, and may tag them as doubles.
        if self.flags & LOGICAL_FLAG != 0 && values.re.len() < count {
            values.re = values.re.as_bytes();
        }
        for column in 0..size {
            let (start, end) = (starts.whole(column)?, starts.whole(column + 1)?);
            if start > end || end > count || (column == 0 && start > 0) {
                return Err(damaged("the columns of a sparse matrix are out of order"));
            }
            for position in start..end {
                let row = rows.whole(position)?;
                if row >= size {
                    return Err(damaged("an entry lies outside the sparse matrix"));
                }
                values.emit(position, row, column, sink)?;
            }
        }
        Ok(())
    }
}

impl Values<'_> {
    fn emit(&self, position: usize, row: usize, column: usize, sink: Sink) -> Result<(), Fault> {
        let re = self.re.get(position)?;
        let sent = match self.im {
            None => sink(row, column, re),
            Some(im) => match (re, im.get(position)?) {
                (Literal::Binary(re), Literal::Binary(im)) => {
                    sink(row, column, Literal::Binary(C64::new(re.re, im.re)))
                }
                // A 64-bit integer may not fit a double.
                (re, im) => sink(row, column, Literal::Fraction([&exactly(re)?, &exactly(im)?])),
            },
        };
        sent.map_err(|fault| fault.at_entry(row, column))
    }
}

fn exactly(real: Literal) -> Result<Rational, Fault> {
    Ok(match real.exact()? {
        Some(Cell::Number(value, _)) => value,
        _ => Rational::ZERO,
    })
}
