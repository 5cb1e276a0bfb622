//! NumPy's .npz archives, and the sparse matrices that SciPy stores in them.

use std::io::{Cursor, Read};

use rustc_hash::FxHashSet;
use zip::ZipArchive;

use super::bytes::read_bounded;
use super::error::{Fault, choose_among};
use super::literal::Literal;
use super::npy::{self, Array};
use super::{Scanned, Sink, check_entries, check_shape};
use crate::expr::quote;

/// The most arrays that are searched for the one square matrix.
const MAX_SEARCHED: usize = 32;

struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The arrays, without `.npy`.
    names: Vec<String>,
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the archive is truncated or damaged ({error})"), "copy or save it again")
}

fn inconsistent(part: &str) -> Fault {
    Fault::new(
        format!("the sparse matrix's `{part}` does not fit the rest"),
        "save it again with scipy.sparse.save_npz",
    )
}

impl Archive<'_> {
    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }

    fn bytes(&mut self, name: &str) -> Result<Vec<u8>, Fault> {
        if !self.has(name) {
            return Err(damaged(format!("`{name}` is missing")));
        }
        let member = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        let claimed = member.size();
        read_bounded(member, claimed, damaged)
    }

    /// Unpacks only the array's header.
    fn is_square(&mut self, name: &str) -> Result<bool, Fault> {
        let member = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        npy::is_square(&read_bounded(member.take(npy::HEAD), 0, damaged)?)
    }

    fn integers(&mut self, name: &str) -> Result<Vec<i64>, Fault> {
        let bytes = self.bytes(name)?;
        let array = Array::parse(&bytes)?;
        check_entries(array.len() as u64 / 2)?;
        array.integers().ok_or_else(|| inconsistent(name))
    }

    /// The name of the only array, or of the only square one.
    fn only_matrix(&mut self) -> Result<String, Fault> {
        let mut names = self.names.clone();
        if (2..=MAX_SEARCHED).contains(&names.len()) {
            for name in std::mem::take(&mut names) {
                if self.is_square(&name)? {
                    names.push(name);
                }
            }
        }
        match <[String; 1]>::try_from(names) {
            Ok([name]) => Ok(name),
            Err(_) => Err(choose_among(None, self.names.iter().map(String::as_str))),
        }
    }
}

pub fn scan(bytes: &[u8], member: Option<&str>, sink: Sink) -> Result<Scanned, Fault> {
    let zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = zip.file_names().flatten().filter_map(|n| Some(n.strip_suffix(".npy")?.to_owned()));
    let mut archive = Archive { names: names.collect(), zip };
    let name = match member {
        _ if archive.names.is_empty() => {
            let cause = "this zip archive holds no NumPy array";
            return Err(Fault::new(cause, "if it is a workbook, save the sheet as CSV"));
        }
        Some(name) if archive.has(name) => name.to_owned(),
        Some(_) => return Err(choose_among(member, archive.names.iter().map(String::as_str))),
        None if archive.has("format") && archive.has("shape") => return sparse(&mut archive, sink),
        None if archive.has("indptr") => return Err(inconsistent("format")),
        None => archive.only_matrix()?,
    };
    let mut scanned = Array::parse(&archive.bytes(&name)?)?.scan(sink)?;
    if member.is_none() && archive.names.len() > 1 {
        scanned.notes.push(format!("read {}, the only square array", quote(&name)));
    }
    Ok(scanned)
}

/// Takes a row, a column and a position in the data.
type Place<'a> = &'a mut dyn FnMut(i64, i64, usize) -> Result<(), Fault>;

fn sparse(archive: &mut Archive, sink: Sink) -> Result<Scanned, Fault> {
    let format = Array::parse(&archive.bytes("format")?)?.text();
    let [rows @ (0..), columns @ (0..)] = archive.integers("shape")?[..] else {
        return Err(inconsistent("shape"));
    };
    let size = check_shape(rows as u64, columns as u64)?;
    let bytes = archive.bytes("data")?;
    let data = Array::parse(&bytes)?;
    check_entries(data.len() as u64)?;
    // Booleans add as "or", so only the first true at a place counts.
    let mut set = FxHashSet::default();
    let mut place = |row: i64, column: i64, position: usize| {
        if !(0..rows).contains(&row) || !(0..columns).contains(&column) {
            return Err(inconsistent("indices"));
        }
        let (row, column) = (row as usize, column as usize);
        let value = data.get(position)?;
        if data.is_boolean() && matches!(value, Literal::Integer(1)) && !set.insert((row, column)) {
            return Ok(());
        }
        sink(row, column, value).map_err(|fault| fault.at_entry(row, column))
    };
    match (&format[..], &data.shape[..]) {
        ("csr", [_]) => compressed(archive, size, &data, [1, 1], &mut place),
        ("csc", [_]) => compressed(archive, size, &data, [1, 1], &mut |c, r, k| place(r, c, k)),
        ("bsr", &[_, height @ (1..), width @ (1..)]) => {
            compressed(archive, size, &data, [height as usize, width as usize], &mut place)
        }
        ("coo", [_]) => coordinates(archive, data.len(), &mut place),
        ("dia", &[count, length]) => diagonals(archive, rows, [count, length], &mut place),
        _ => Err(inconsistent("format")),
    }?;
    Ok(Scanned { size, notes: Vec::new() })
}

/// Compressed rows of blocks.
fn compressed(
    archive: &mut Archive,
    size: usize,
    data: &Array,
    [height, width]: [usize; 2],
    place: Place,
) -> Result<(), Fault> {
    let (starts, indices) = (archive.integers("indptr")?, archive.integers("indices")?);
    if starts.len() != size / height + 1
        || starts[0] != 0
        || !starts.is_sorted()
        || starts[size / height] as u64 > indices.len() as u64
        || indices.len() as u64 != data.shape[0]
    {
        return Err(inconsistent("indptr"));
    }
    for (block_row, range) in starts.windows(2).enumerate() {
        let (first, end) = (range[0] as usize, range[1] as usize);
        for (block, index) in (first..).zip(&indices[first..end]) {
            let left = index.saturating_mul(width as i64);
            for k in 0..height * width {
                let row = (block_row * height + k / width) as i64;
                place(row, left.saturating_add((k % width) as i64), block * height * width + k)?;
            }
        }
    }
    Ok(())
}

fn coordinates(archive: &mut Archive, count: usize, place: Place) -> Result<(), Fault> {
    let (rows, columns) = if archive.has("coords") {
        let mut rows = archive.integers("coords")?;
        let columns = rows.split_off(rows.len() / 2);
        (rows, columns)
    } else {
        (archive.integers("row")?, archive.integers("col")?)
    };
    if rows.len() != count || columns.len() != count {
        return Err(inconsistent("data"));
    }
    (0..count).try_for_each(|k| place(rows[k], columns[k], k))
}

/// Diagonal d holds the entry of column c at data\[d, c\]; what falls outside is padding.
fn diagonals(
    archive: &mut Archive,
    size: i64,
    [count, length]: [u64; 2],
    place: Place,
) -> Result<(), Fault> {
    let offsets = archive.integers("offsets")?;
    if offsets.len() as u64 != count {
        return Err(inconsistent("offsets"));
    }
    for (d, &offset) in offsets.iter().enumerate() {
        for column in offset.max(0)..size.min(length as i64).min(size.saturating_add(offset)) {
            place(column - offset, column, d * length as usize + column as usize)?;
        }
    }
    Ok(())
}
