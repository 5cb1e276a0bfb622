//! Square matrices from Matrix Market, NumPy and text files, told apart by their content.
//!
//! Each format has a scanner that hands literals to a [`Sink`]. A file is scanned once for its
//! doubles, and again only if its exact values are asked for.

mod error;
mod literal;
mod market;
mod npy;
mod npz;
mod number;
mod text;
mod write;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use error::Fault;
pub use error::MatrixError;
pub use literal::Cell;
use literal::Literal;
use sha2::{Digest, Sha256};
pub use write::{write_market, write_npy};

use super::encoding;
use crate::expr::quote;
use crate::numeric::C64;

/// The most rows.
const MAX_SIZE: u64 = 5_000_000;
/// The most stored entries.
const MAX_ENTRIES: u64 = 40_000_000;
/// The most bytes in a file, and in an unpacked member of an archive.
const MAX_BYTES: u64 = 1 << 30;

/// Takes an entry's row and column, from 0, and its value.
type Sink<'s> = &'s mut dyn FnMut(usize, usize, Literal<'_>) -> Result<(), Fault>;

/// A row and a column, from 0, and a value.
type Entry = (usize, usize, C64);

/// What a scanner learns besides the entries.
struct Scanned {
    size: usize,
    notes: Vec<String>,
}

/// A square matrix with finite entries, as read from a file.
#[derive(Clone, Debug)]
pub struct MatrixFile {
    source: Source,
    size: usize,
    entries: Vec<Entry>,
    notes: Vec<String>,
}

#[derive(Clone, Debug)]
struct Source {
    path: PathBuf,
    /// The `NAME` of `file:NAME`.
    member: Option<String>,
    bytes: Vec<u8>,
}

/// Reads a matrix. `FILE:NAME` picks one from a NumPy archive or an Octave file that has several.
pub fn read(path: &Path) -> Result<MatrixFile, MatrixError> {
    let source = Source::open(path).map_err(|fault| fault.in_file(path))?;
    let (Scanned { size, notes }, entries) =
        source.doubles().map_err(|fault| fault.in_file(path))?;
    Ok(MatrixFile { source, size, entries, notes })
}

impl MatrixFile {
    pub fn size(&self) -> usize {
        self.size
    }

    /// Row and column, from 0, and value: sorted, with duplicates summed and without zeros.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The entries with no rounding, in the file's order. Those at one place are to be summed.
    pub fn cells(&self) -> Result<Vec<(usize, usize, Cell)>, MatrixError> {
        let mut cells = Vec::new();
        let scanned = self.source.scan(&mut |row, column, literal| {
            cells.extend(literal.exact()?.map(|cell| (row, column, cell)));
            Ok(())
        });
        scanned.map(|_| cells).map_err(|fault| fault.in_file(&self.source.path))
    }

    /// The hash of the whole file, in hexadecimal.
    pub fn sha256(&self) -> String {
        Sha256::digest(&self.source.bytes).iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// What the reader skipped or assumed, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl Source {
    fn open(path: &Path) -> Result<Self, Fault> {
        let named = path.to_str().and_then(|text| text.rsplit_once(':'));
        let (path, member) = match named {
            Some((file, name)) if !path.exists() && Path::new(file).is_file() => {
                (Path::new(file), Some(name.to_owned()))
            }
            _ => (path, None),
        };
        let unreadable = |error| Fault::new(format!("cannot read it: {error}"), "check the path");
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        Ok(Self { path: path.to_owned(), member, bytes: read_bounded(file, length, unreadable)? })
    }

    fn doubles(&self) -> Result<(Scanned, Vec<Entry>), Fault> {
        let mut entries = Vec::new();
        let scanned = self.scan(&mut |row, column, literal| {
            let value = literal.value()?;
            if value != C64::ZERO {
                entries.push((row, column, value));
            }
            check_entries(entries.len() as u64)
        })?;
        entries.sort_by_key(|&(row, column, _)| (row as u64) << 32 | column as u64);
        entries.dedup_by(|later, kept| {
            let same = (later.0, later.1) == (kept.0, kept.1);
            if same {
                kept.2 += later.2;
            }
            same
        });
        entries.retain(|entry| entry.2 != C64::ZERO);
        match entries.iter().find(|entry| !entry.2.is_finite()) {
            Some(&(row, column, _)) => {
                Err(Fault::new("the sum of its entries is not finite", "rescale the matrix")
                    .at_entry(row, column))
            }
            None => Ok((scanned, entries)),
        }
    }

    fn scan(&self, sink: Sink) -> Result<Scanned, Fault> {
        let (bytes, member) = (&self.bytes[..], self.member.as_deref());
        if bytes.starts_with(b"PK") && matches!(bytes.get(2), Some(3 | 5)) {
            return npz::scan(bytes, member, sink);
        } else if bytes.starts_with(npy::MAGIC) {
            refuse_member(member)?;
            return npy::Array::parse(bytes)?.scan(sink);
        } else if let Some(fault) = foreign(bytes) {
            return Err(fault);
        }
        let text = encoding::decode(bytes);
        let extension = self.path.extension().and_then(|e| e.to_str()).map(str::to_lowercase);
        if text.contains('\0') {
            Err(Fault::new(
                "this is binary data of an unknown kind",
                "save the matrix as .npy, .npz, Matrix Market or text",
            ))
        } else if market::has_banner(&text) || matches!(extension.as_deref(), Some("mtx" | "mm")) {
            refuse_member(member)?;
            market::scan(&text, sink)
        } else {
            text::scan(&text, member, sink)
        }
    }
}

/// Reads to the end, but no more than the limit, whatever length was claimed.
fn read_bounded(
    reader: impl Read,
    claimed: u64,
    unreadable: impl Fn(std::io::Error) -> Fault,
) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    if claimed <= MAX_BYTES {
        bytes.reserve(claimed.min(1 << 26) as usize + 1);
        reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|error| match error.kind() {
            std::io::ErrorKind::OutOfMemory => Fault::new(
                "its size passes the limit of the free memory",
                "use a sparse format, or allow more memory",
            ),
            _ => unreadable(error),
        })?;
    }
    if claimed.max(bytes.len() as u64) > MAX_BYTES {
        return Err(Fault::new(
            format!("it passes the limit of {} MiB", MAX_BYTES >> 20),
            "save a sparse matrix with scipy.sparse.save_npz",
        ));
    }
    Ok(bytes)
}

/// Recognises the formats that people try and that are not read.
fn foreign(bytes: &[u8]) -> Option<Fault> {
    let (kind, remedy) = match bytes {
        [0x80, 2..=5, ..] => return Some(npy::pickled()),
        [0x1f, 0x8b, ..] => ("compressed with gzip", "unpack it with gunzip"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel workbook", "save the sheet as CSV"),
        [0x89, b'H', b'D', b'F', ..] => ("an HDF5 file", "save the matrix with numpy.save"),
        _ if bytes.starts_with(b"MATLAB ") && bytes.get(10..19) == Some(b" MAT-file") => {
            ("a MAT-file", "in MATLAB, use writematrix(H, 'H.csv')")
        }
        _ => return None,
    };
    Some(Fault::new(format!("this is {kind}"), remedy))
}

fn refuse_member(member: Option<&str>) -> Result<(), Fault> {
    member.map_or(Ok(()), |name| {
        Err(Fault::new("this file has no named matrices", format!("leave out {}", quote(name))))
    })
}

/// The size of a matrix of this shape, if it is square and within the limit.
fn check_shape(rows: u64, columns: u64) -> Result<usize, Fault> {
    if rows.max(columns) > MAX_SIZE {
        let cause = format!("a size of {rows} × {columns} passes the limit of {MAX_SIZE} rows");
        Err(Fault::new(cause, "check the header"))
    } else if rows != columns {
        let cause = format!("the matrix is {rows} × {columns}, which is not square");
        Err(Fault::new(cause, "a Hamiltonian has as many rows as columns"))
    } else if rows == 0 {
        Err(Fault::new("the matrix is empty", "save it again"))
    } else {
        Ok(rows as usize)
    }
}

fn check_entries(count: u64) -> Result<(), Fault> {
    if count > MAX_ENTRIES {
        let cause = format!("{count} entries pass the limit of {MAX_ENTRIES}");
        return Err(Fault::new(cause, "check the header, or use a sparse format"));
    }
    Ok(())
}
