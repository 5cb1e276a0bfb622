//! NumPy's .npy format.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::bytes::{ByteOrder, MAX_BYTES};
use super::error::Fault;
use super::literal::Literal;
use super::{Scanned, Sink, check_dimensions};
use crate::numeric::C64;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header, as in NumPy itself.
const MAX_HEADER: usize = 10_000;
/// Enough of a file's first bytes to hold its header.
pub const HEAD: u64 = MAX_HEADER as u64 + 16;

/// An array of numbers or strings whose data is all there.
pub struct Array<'a> {
    pub shape: Vec<u64>,
    fortran: bool,
    kind: TypeChar,
    order: ByteOrder,
    width: usize,
    data: &'a [u8],
}

pub fn pickled() -> Fault {
    Fault::new(
        "this is a Python pickle, which could run code when loaded",
        "save it with numpy.save(path, numpy.asarray(H, dtype=complex)) or scipy.sparse.save_npz",
    )
}

fn unsupported(kind: &str) -> Fault {
    Fault::new(format!("the array's type, {kind}, is not read"), "save H.astype(complex)")
}

/// The header, and the data after it. Its length and nesting are vetted first, because npyz takes
/// them on trust; the nested headers of records and dates are `None`.
fn split_header(bytes: &[u8]) -> Result<(Option<NpyHeader>, &[u8]), Fault> {
    let cut = || Fault::truncated("it ends inside the header");
    let (length, rest) = match bytes.get(MAGIC.len()..) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([_, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err(cut()),
    };
    if length as usize > MAX_HEADER {
        let cause = format!("the header passes the limit of {MAX_HEADER} bytes");
        return Err(Fault::new(cause, "save a plain array with numpy.save"));
    }
    let (dictionary, data) = rest.split_at_checked(length as usize).ok_or_else(cut)?;
    if dictionary.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Ok((None, data));
    }
    let preamble = &bytes[..bytes.len() - rest.len()];
    match NpyHeader::from_reader(&[preamble, &as_python_3(dictionary)].concat()[..]) {
        Ok(header) => Ok((Some(header), data)),
        Err(_) => Err(Fault::new("the NumPy header is damaged", "copy or save it again")),
    }
}

/// Blanks the marks that Python 2 puts on long integers and on strings: `3L` and `u'<f8'`.
fn as_python_3(dictionary: &[u8]) -> Vec<u8> {
    let mut plain = dictionary.to_vec();
    for (k, around) in dictionary.windows(3).enumerate() {
        if matches!(around, [b'0'..=b'9', b'L', _] | [b' ' | b'{', b'u', b'\'']) {
            plain[k + 1] = b' ';
        }
    }
    plain
}

/// Whether the array is a square matrix, from its first [`HEAD`] bytes.
pub fn is_square(head: &[u8]) -> Result<bool, Fault> {
    let (header, _) = split_header(head)?;
    Ok(header.is_some_and(|header| matches!(header.shape(), [rows, columns] if rows == columns)))
}

impl<'a> Array<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Fault> {
        let (header, data) = split_header(bytes)?;
        let header = header.ok_or_else(|| unsupported("records or dates"))?;
        let DType::Plain(scalar) = header.dtype() else { return Err(unsupported("records")) };
        let (kind, width) = (scalar.type_char(), scalar.num_bytes().unwrap_or(0));
        match (kind, width) {
            (TypeChar::Object, _) => return Err(pickled()),
            (TypeChar::Bool | TypeChar::Int | TypeChar::Uint, 1..=8)
            | (TypeChar::Float, 2 | 4 | 8)
            | (TypeChar::Complex, 8 | 16)
            | (TypeChar::ByteStr | TypeChar::UnicodeStr, 1..) => {}
            _ => return Err(unsupported(&scalar.to_string())),
        }
        let shape = header.shape().to_vec();
        let needed = shape.iter().fold(width as u64, |bytes, &n| bytes.saturating_mul(n));
        if needed > MAX_BYTES {
            let cause = format!("the header claims more than the limit of {} MiB", MAX_BYTES >> 20);
            return Err(Fault::new(cause, "check the file, or use a sparse format"));
        }
        let (data, rest) = data.split_at_checked(needed as usize).ok_or_else(|| {
            Fault::truncated(format!("it has {} of {needed} bytes of data", data.len()))
        })?;
        if rest.starts_with(MAGIC) {
            return Err(Fault::new(
                "it holds several arrays in a row",
                "save them with numpy.savez",
            ));
        }
        let order = match scalar.endianness() {
            Endianness::Big => ByteOrder::Big,
            _ => ByteOrder::Little,
        };
        Ok(Self { shape, fortran: header.order() == Order::Fortran, kind, order, width, data })
    }

    pub fn len(&self) -> usize {
        self.data.len() / self.width
    }

    /// The element at a position below `len()`, counted with the last index running fastest.
    pub fn get(&self, mut position: usize) -> Result<Literal<'static>, Fault> {
        if self.fortran {
            let mut rest = position;
            position = self.shape.iter().rev().fold(0, |stored, &n| {
                let index = rest % n as usize;
                rest /= n as usize;
                stored * n as usize + index
            });
        }
        let start = position * self.width;
        let (bytes, order) = (&self.data[start..start + self.width], self.order);
        Ok(match self.kind {
            TypeChar::Bool => Literal::Integer((order.unsigned(bytes) != 0).into()),
            TypeChar::Uint => Literal::Integer(order.unsigned(bytes).into()),
            TypeChar::Int => Literal::Integer(order.signed(bytes).into()),
            TypeChar::Float => Literal::Binary(order.float(bytes).into()),
            TypeChar::Complex => {
                let (re, im) = bytes.split_at(self.width / 2);
                Literal::Binary(C64::new(order.float(re), order.float(im)))
            }
            _ => return Err(unsupported("strings")),
        })
    }

    /// The elements, if they are all integers.
    pub fn integers(&self) -> Option<Vec<i64>> {
        let integer = |position| match self.get(position) {
            Ok(Literal::Integer(value)) => value.try_into().ok(),
            _ => None,
        };
        (0..self.len()).map(integer).collect()
    }

    /// The first letters of an array of ASCII strings.
    pub fn text(&self) -> String {
        self.data.iter().filter(|&&byte| byte != 0).take(16).map(|&byte| char::from(byte)).collect()
    }

    pub fn is_boolean(&self) -> bool {
        self.kind == TypeChar::Bool
    }

    pub fn scan(&self, sink: Sink) -> Result<Scanned, Fault> {
        let size = check_dimensions(&self.shape)?;
        for position in 0..self.len() {
            let (row, column) = (position / size, position % size);
            sink(row, column, self.get(position)?).map_err(|fault| fault.at_entry(row, column))?;
        }
        Ok(Scanned { size, notes: Vec::new() })
    }
}
