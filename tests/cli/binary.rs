//! Writes gzip files and MAT-files for the tests.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The types of elements, the classes of arrays and their flags.
pub const INT8: u32 = 1;
pub const UINT8: u32 = 2;
pub const INT16: u32 = 3;
pub const INT32: u32 = 5;
pub const DOUBLE: u32 = 9;
pub const INT64: u32 = 12;
pub const ARRAY: u32 = 14;
pub const DENSE: u32 = 6;
pub const SPARSE: u32 = 5;
pub const COMPLEX: u32 = 0x800;
pub const LOGICAL: u32 = 0x200;

#[derive(Clone, Copy)]
pub struct Mat {
    pub big_endian: bool,
}

impl Mat {
    /// Takes little-endian numbers.
    pub fn ordered<const N: usize>(self, numbers: impl IntoIterator<Item = [u8; N]>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for mut number in numbers {
            if self.big_endian {
                number.reverse();
            }
            bytes.extend(number);
        }
        bytes
    }

    pub fn words(self, words: &[u32]) -> Vec<u8> {
        self.ordered(words.iter().map(|word| word.to_le_bytes()))
    }

    pub fn element(self, kind: u32, data: &[u8]) -> Vec<u8> {
        let mut bytes = match data.len() as u32 {
            length @ 1..=4 => self.words(&[length << 16 | kind]),
            length => self.words(&[kind, length]),
        };
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    pub fn integers(self, values: &[u32]) -> Vec<u8> {
        self.element(INT32, &self.words(values))
    }

    pub fn array(self, name: &str, flags: u32, shape: &[u32], content: &[Vec<u8>]) -> Vec<u8> {
        let flags = self.element(6, &self.words(&[flags, 0]));
        let head = [flags, self.integers(shape), self.element(INT8, name.as_bytes())];
        self.element(ARRAY, &[head.concat(), content.concat()].concat())
    }

    fn parts(self, values: &[[f64; 2]]) -> [Vec<u8>; 2] {
        [0, 1]
            .map(|k| self.element(DOUBLE, &self.ordered(values.iter().map(|z| z[k].to_le_bytes()))))
    }

    /// Takes a square matrix, row by row.
    pub fn dense(self, name: &str, values: &[[f64; 2]]) -> Vec<u8> {
        let n = values.len().isqrt();
        let by_column: Vec<_> = (0..n * n).map(|k| values[k % n * n + k / n]).collect();
        self.array(name, DENSE | COMPLEX, &[n as u32; 2], &self.parts(&by_column))
    }

    /// Leaves room for one more entry, as MATLAB may.
    pub fn sparse(self, name: &str, values: &[[f64; 2]]) -> Vec<u8> {
        let n = values.len().isqrt();
        let (mut rows, mut starts, mut stored) = (Vec::new(), vec![0], Vec::new());
        for column in 0..n {
            for row in (0..n).filter(|row| values[row * n + column] != [0.0; 2]) {
                rows.push(row as u32);
                stored.push(values[row * n + column]);
            }
            starts.push(rows.len() as u32);
        }
        rows.push(0);
        stored.push([7.0; 2]);
        let [re, im] = self.parts(&stored);
        let content = [self.integers(&rows), self.integers(&starts), re, im];
        self.array(name, SPARSE | COMPLEX, &[n as u32; 2], &content)
    }

    pub fn text(self, name: &str) -> Vec<u8> {
        self.array(name, 4, &[2, 2], &[self.element(16, b"abcd")])
    }

    pub fn structure(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        let names: String = fields.iter().map(|(name, _)| format!("{name:\0<32}")).collect();
        let mut content = vec![self.integers(&[32]), self.element(INT8, names.as_bytes())];
        content.extend(fields.iter().map(|(_, array)| array.clone()));
        self.array(name, 2, &[1, 1], &content)
    }

    pub fn compressed(self, variable: &[u8]) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(variable).unwrap();
        let packed = encoder.finish().unwrap();
        [self.words(&[15, packed.len() as u32]), packed].concat()
    }

    pub fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mark = if self.big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" };
        [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), mark, &variables.concat()].concat()
    }
}
