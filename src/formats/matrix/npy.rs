//! NumPy's .npy format.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::error::Fault;
use super::literal::Literal;
use super::{Scanned, Sink, check_shape};
use crate::numeric::C64;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header, as in NumPy itself.
const MAX_HEADER: usize = 10_000;

/// An array of numbers or strings whose data is all there.
pub struct Array<'a> {
    pub shape: Vec<u64>,
    fortran: bool,
    kind: TypeChar,
    big_endian: bool,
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

/// Vets the header's length and nesting, which npyz takes on trust.
fn check_header(bytes: &[u8]) -> Result<(), Fault> {
    let (length, rest) = match bytes.get(MAGIC.len()..) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([_, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err(Fault::truncated("it ends inside the header")),
    };
    if length as usize > MAX_HEADER {
        let cause = format!("the header passes the limit of {MAX_HEADER} bytes");
        return Err(Fault::new(cause, "save a plain array with numpy.save"));
    }
    let header =
        rest.get(..length as usize).ok_or_else(|| Fault::truncated("it ends inside the header"))?;
    if header.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(unsupported("records or dates"));
    }
    Ok(())
}

impl<'a> Array<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Fault> {
        check_header(bytes)?;
        let mut data = bytes;
        let header = NpyHeader::from_reader(&mut data)
            .map_err(|_| Fault::new("the NumPy header is damaged", "copy or save it again"))?;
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
        if needed > super::MAX_BYTES {
            let cause =
                format!("the header claims more than the limit of {} MiB", super::MAX_BYTES >> 20);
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
        let (fortran, big_endian) =
            (header.order() == Order::Fortran, scalar.endianness() == Endianness::Big);
        Ok(Self { shape, fortran, kind, big_endian, width, data })
    }

    pub fn len(&self) -> usize {
        self.data.len() / self.width
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        let push = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        match bytes.try_into() {
            _ if self.big_endian => bytes.iter().fold(0, push),
            Ok(eight) => u64::from_le_bytes(eight),
            Err(_) => bytes.iter().rev().fold(0, push),
        }
    }

    fn float(&self, bytes: &[u8]) -> f64 {
        let word = self.word(bytes);
        match bytes.len() {
            8 => f64::from_bits(word),
            4 => f32::from_bits(word as u32).into(),
            _ => {
                let size = match ((word >> 10 & 31) as i32, (word & 1023) as f64) {
                    (0, fraction) => fraction / 2f64.powi(24),
                    (31, fraction) => {
                        if fraction == 0.0 {
                            f64::INFINITY
                        } else {
                            f64::NAN
                        }
                    }
                    (exponent, fraction) => (1024.0 + fraction) * 2f64.powi(exponent - 25),
                };
                if word >> 15 == 0 { size } else { -size }
            }
        }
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
        let bytes = &self.data[position * self.width..][..self.width];
        let spare = 64usize.saturating_sub(8 * self.width);
        Ok(match self.kind {
            TypeChar::Bool | TypeChar::Uint => Literal::Integer(self.word(bytes).into()),
            TypeChar::Int => Literal::Integer(((self.word(bytes) << spare) as i64 >> spare).into()),
            TypeChar::Float => Literal::Binary(self.float(bytes).into()),
            TypeChar::Complex => {
                let (re, im) = bytes.split_at(self.width / 2);
                Literal::Binary(C64::new(self.float(re), self.float(im)))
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

    pub fn is_square(&self) -> bool {
        matches!(self.shape[..], [rows, columns] if rows == columns)
    }

    pub fn scan(&self, sink: Sink) -> Result<Scanned, Fault> {
        let [rows, columns] = self.shape[..] else {
            let cause = format!("the array has {} dimensions, not 2", self.shape.len());
            return Err(Fault::new(cause, "save one square matrix"));
        };
        let size = check_shape(rows, columns)?;
        for position in 0..self.len() {
            let (row, column) = (position / size, position % size);
            sink(row, column, self.get(position)?).map_err(|fault| fault.at_entry(row, column))?;
        }
        Ok(Scanned { size, notes: Vec::new() })
    }
}
