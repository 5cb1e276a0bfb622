//! The data elements of a MAT-file: a type, a length, and bytes that are padded to a multiple of 8.

use crate::formats::matrix::bytes::ByteOrder;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::literal::Literal;

/// The types that hold further elements.
pub const ARRAY: u64 = 14;
pub const COMPRESSED: u64 = 15;
/// The bytes of a type and a length.
pub const TAG: usize = 8;

pub fn damaged(what: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the MAT-file is truncated or damaged ({what})"), "copy or save it again")
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub kind: u64,
    pub data: &'a [u8],
}

/// A run of elements.
#[derive(Clone, Copy)]
pub struct Elements<'a> {
    pub rest: &'a [u8],
    pub order: ByteOrder,
}

impl<'a> Elements<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], Fault> {
        self.rest.split_off(..length).ok_or_else(|| damaged("an element is cut short"))
    }

    /// The type and the length of an element that is too long to share a word with them.
    pub fn tag(&mut self) -> Result<(u64, u64), Fault> {
        Ok((self.order.unsigned(self.take(4)?), self.order.unsigned(self.take(4)?)))
    }

    pub fn element(&mut self) -> Result<Element<'a>, Fault> {
        let kind = self.order.unsigned(self.take(4)?);
        let second_word = self.take(4)?;
        // Up to four bytes may stand in place of the length, which then joins the type.
        let short_length = (kind >> 16) as usize;
        if short_length > 0 {
            let data = second_word.get(..short_length).ok_or_else(|| damaged("a wrong length"))?;
            return Ok(Element { kind: kind & 0xffff, data });
        }
        let data = self.take(self.order.unsigned(second_word) as usize)?;
        if kind != COMPRESSED {
            let padding = data.len().next_multiple_of(8) - data.len();
            self.take(padding.min(self.rest.len()))?;
        }
        Ok(Element { kind, data })
    }

    /// MATLAB stores numbers in the smallest type that holds them, whatever their class.
    pub fn numbers(&mut self) -> Result<Numbers<'a>, Fault> {
        let Element { kind, data } = self.element()?;
        let (encoding, width) = match kind {
            1 => (Encoding::Signed, 1),
            2 => (Encoding::Unsigned, 1),
            3 => (Encoding::Signed, 2),
            4 => (Encoding::Unsigned, 2),
            5 => (Encoding::Signed, 4),
            6 => (Encoding::Unsigned, 4),
            7 => (Encoding::Float, 4),
            9 => (Encoding::Float, 8),
            12 => (Encoding::Signed, 8),
            13 => (Encoding::Unsigned, 8),
            _ => return Err(damaged(format!("type {kind} stands where numbers belong"))),
        };
        Ok(Numbers { encoding, width, data, order: self.order })
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    encoding: Encoding,
    width: usize,
    data: &'a [u8],
    order: ByteOrder,
}

impl Numbers<'_> {
    pub fn len(&self) -> usize {
        self.data.len() / self.width
    }

    /// The same data as one number for each byte.
    pub fn as_bytes(self) -> Self {
        Self { encoding: Encoding::Unsigned, width: 1, ..self }
    }

    pub fn get(&self, position: usize) -> Result<Literal<'static>, Fault> {
        let bytes = self.data.chunks_exact(self.width).nth(position);
        let bytes = bytes.ok_or_else(|| damaged("an array has too few numbers"))?;
        Ok(match self.encoding {
            Encoding::Signed => Literal::Integer(self.order.signed(bytes).into()),
            Encoding::Unsigned => Literal::Integer(self.order.unsigned(bytes).into()),
            Encoding::Float => Literal::Binary(self.order.float(bytes).into()),
        })
    }

    /// A size, an index or a set of flags.
    pub fn whole(&self, position: usize) -> Result<usize, Fault> {
        match self.get(position)? {
            Literal::Integer(value @ 0..=0xffff_ffff) => Ok(value as usize),
            _ => Err(damaged("a size or an index is out of range")),
        }
    }
}
