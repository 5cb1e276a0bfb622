//! Reads and unpacks bytes within the limit, and decodes binary numbers.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::error::Fault;

/// The most bytes in a file, and in anything that is unpacked from one.
pub const MAX_BYTES: u64 = 1 << 30;
/// The most bytes that are set aside on the word of a header.
const MAX_RESERVED: u64 = 1 << 26;

pub const GZIP: &[u8] = b"\x1f\x8b";

pub fn check_length(length: u64) -> Result<(), Fault> {
    if length > MAX_BYTES {
        return Err(Fault::new(
            format!("its content passes the limit of {} MiB", MAX_BYTES >> 20),
            "save the matrix alone, and as a sparse one",
        ));
    }
    Ok(())
}

/// Reads to the end, but no more than the limit, whatever length was claimed.
pub fn read_bounded(
    reader: impl Read,
    claimed: u64,
    unreadable: impl Fn(io::Error) -> Fault,
) -> Result<Vec<u8>, Fault> {
    check_length(claimed)?;
    let mut bytes = Vec::with_capacity(claimed.min(MAX_RESERVED) as usize + 1);
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => Fault::new(
            "its size passes the limit of the free memory",
            "use a sparse format, or allow more memory",
        ),
        _ => unreadable(error),
    })?;
    check_length(bytes.len() as u64)?;
    Ok(bytes)
}

/// gzip states its length only modulo 4 GiB, so a first pass measures it without keeping anything.
pub fn gunzip(packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let damaged = |error| {
        let cause = format!("the gzip file is truncated or damaged ({error})");
        Fault::new(cause, "copy or compress it again")
    };
    let content = || MultiGzDecoder::new(packed).take(MAX_BYTES + 1);
    let length = io::copy(&mut content(), &mut io::sink()).map_err(damaged)?;
    read_bounded(content(), length, damaged)
}

/// Decodes numbers of one to eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        match (self, bytes.try_into()) {
            (Self::Big, _) => bytes.iter().fold(0, push),
            (Self::Little, Ok(eight)) => u64::from_le_bytes(eight),
            (Self::Little, Err(_)) => bytes.iter().rev().fold(0, push),
        }
    }

    pub fn signed(self, bytes: &[u8]) -> i64 {
        let spare_bits = 64 - 8 * bytes.len();
        (self.unsigned(bytes) << spare_bits) as i64 >> spare_bits
    }

    /// A float of two, four or eight bytes.
    pub fn float(self, bytes: &[u8]) -> f64 {
        let word = self.unsigned(bytes);
        match bytes.len() {
            8 => f64::from_bits(word),
            4 => f32::from_bits(word as u32).into(),
            _ => half_float(word),
        }
    }
}

/// IEEE binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half_float(word: u64) -> f64 {
    let (exponent, fraction) = ((word >> 10 & 31) as i32, (word & 1023) as f64);
    let size = match exponent {
        0 => fraction / 2f64.powi(24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if word >> 15 == 0 { size } else { -size }
}
