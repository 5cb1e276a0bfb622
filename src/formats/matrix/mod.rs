//! Square matrices from Matrix Market, NumPy, MATLAB and text files, told apart by their content.
//!
//! Each format has a scanner that hands literals to a [`Sink`]. A file is scanned once for its
//! doubles, and again only if its exact values are asked for.

mod bytes;
mod error;
mod foreign;
mod literal;
mod market;
mod mat;
mod npy;
mod npz;
mod number;
mod text;
mod write;

use std::fs::File;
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
    /// The content, if the file is compressed with gzip.
    unpacked: Option<Vec<u8>>,
}

/// Reads a matrix. `FILE:NAME` picks one from a NumPy, MATLAB or Octave file that has several.
pub fn read(path: &Path) -> Result<MatrixFile, MatrixError> {
    let source = Source::open(path).map_err(|fault| fault.in_file(path))?;
    let (Scanned { size, notes }, entries) =
        collect_entries(|sink| source.scan(sink)).map_err(|fault| fault.in_file(path))?;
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
        let bytes = bytes::read_bounded(file, length, unreadable)?;
        let unpacked =
            if bytes.starts_with(bytes::GZIP) { Some(bytes::gunzip(&bytes)?) } else { None };
        Ok(Self { path: path.to_owned(), member, bytes, unpacked })
    }

    fn scan(&self, sink: Sink) -> Result<Scanned, Fault> {
        let bytes = self.unpacked.as_ref().unwrap_or(&self.bytes);
        let member = self.member.as_deref();
        if bytes.starts_with(b"PK") && matches!(bytes.get(2), Some(3 | 5)) {
            return npz::scan(bytes, member, sink);
        } else if bytes.starts_with(npy::MAGIC) {
            refuse_member(member)?;
            return npy::Array::parse(bytes)?.scan(sink);
        }
        foreign::refuse_binary(bytes)?;
        if mat::is_mat_file(bytes) {
            return mat::scan(bytes, member, sink);
        }
        let text = encoding::decode(bytes);
        if text.contains('\0') {
            return Err(Fault::new(
                "this is binary data of an unknown kind",
                "save the matrix as .npy, .npz, .mat, Matrix Market or text",
            ));
        }
        let has_banner = market::has_banner(&text);
        if !has_banner {
            foreign::refuse_text(&text)?;
        }
        if has_banner || self.is_named_as_market() {
            refuse_member(member)?;
            market::scan(&text, sink)
        } else {
            text::scan(&text, member, sink)
        }
    }

    fn is_named_as_market(&self) -> bool {
        let name = self.path.to_string_lossy().to_lowercase();
        [".mtx", ".mm"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
    }
}

/// Runs a scanner, and returns its entries in double precision: sorted, with duplicates summed and
/// without zeros.
fn collect_entries<T>(
    scan: impl FnOnce(Sink) -> Result<T, Fault>,
) -> Result<(T, Vec<Entry>), Fault> {
    let mut entries = Vec::new();
    let scanned = scan(&mut |row, column, literal| {
        let value = literal.value()?;
        if value != C64::ZERO {
            entries.push((row, column, value));
        }
        check_entries(entries.len() as u64)
    })?;
    entries.sort_by_key(|&(row, column, _)| (row as u64) << 32 | column as u64);
    entries.dedup_by(|(row, column, value), (kept_row, kept_column, sum)| {
        let same = (row, column) == (kept_row, kept_column);
        if same {
            *sum += *value;
        }
        same
    });
    entries.retain(|&(_, _, value)| value != C64::ZERO);
    if let Some(&(row, column, _)) = entries.iter().find(|(_, _, value)| !value.is_finite()) {
        let fault = Fault::new("the sum of its entries is not finite", "rescale the matrix");
        return Err(fault.at_entry(row, column));
    }
    Ok((scanned, entries))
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

/// The same for an array of any number of dimensions.
fn check_dimensions(shape: &[u64]) -> Result<usize, Fault> {
    let [rows, columns] = *shape else {
        let cause = format!("the array has {} dimensions, not 2", shape.len());
        return Err(Fault::new(cause, "save one square matrix"));
    };
    check_shape(rows, columns)
}

fn check_entries(count: u64) -> Result<(), Fault> {
    if count > MAX_ENTRIES {
        let cause = format!("{count} entries pass the limit of {MAX_ENTRIES}");
        return Err(Fault::new(cause, "check the header, or use a sparse format"));
    }
    Ok(())
}
