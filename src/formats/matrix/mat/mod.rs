//! MATLAB's MAT-files of versions 5 to 7: a header, then one element for each variable, which may
//! be compressed with zlib.
//!
//! A variable is unpacked only if it is the matrix or a struct that may hold it, so the rest of a
//! saved workspace costs nothing.

mod array;
mod element;

use std::borrow::Cow;
use std::io::Read;

use array::{Array, Class};
use element::{ARRAY, COMPRESSED, Element, Elements, TAG, damaged};
use flate2::read::ZlibDecoder;

use super::bytes::{ByteOrder, check_length, read_bounded};
use super::error::{Fault, choose_among};
use super::{Scanned, Sink};
use crate::expr::quote;

/// The header: a description, then the version and the letters that show the byte order.
const HEADER: usize = 128;
const LITTLE_ENDIAN: &[u8] = b"\x00\x01IM";
const BIG_ENDIAN: &[u8] = b"\x01\x00MI";
/// Enough of an array's first bytes to hold its flags, dimensions and name.
const HEAD: u64 = 4096;
/// The most variables and fields.
const MAX_NAMES: usize = 100_000;
/// The longest name, with those of the structs that it lies in. This also bounds their nesting.
const MAX_NAME_LENGTH: usize = 1000;

fn byte_order(bytes: &[u8]) -> Option<ByteOrder> {
    match bytes.get(..HEADER)? {
        header if header.ends_with(LITTLE_ENDIAN) => Some(ByteOrder::Little),
        header if header.ends_with(BIG_ENDIAN) => Some(ByteOrder::Big),
        _ => None,
    }
}

pub fn is_mat_file(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5.0 MAT-file") || byte_order(bytes).is_some()
}

/// A variable as the file stores it.
#[derive(Clone, Copy)]
struct Variable<'a> {
    element: Element<'a>,
    order: ByteOrder,
}

impl<'a> Variable<'a> {
    /// The length of the array, and a reader of its elements.
    fn inflate(self) -> Result<(u64, impl Read), Fault> {
        let (mut reader, mut tag) = (ZlibDecoder::new(self.element.data), [0; TAG]);
        reader.read_exact(&mut tag).map_err(damaged)?;
        match (Elements { rest: &tag, order: self.order }).tag()? {
            (ARRAY, length) => Ok((length, reader)),
            _ => Err(damaged("a variable is not an array")),
        }
    }

    /// The start of the array's elements.
    fn head(self) -> Result<Cow<'a, [u8]>, Fault> {
        match self.element.kind {
            ARRAY => Ok(self.element.data.into()),
            COMPRESSED => Ok(read_bounded(self.inflate()?.1.take(HEAD), 0, damaged)?.into()),
            _ => Err(damaged("a variable is not an array")),
        }
    }

    /// All of the array's elements. `unpacked` counts the bytes towards the limit.
    fn whole(self, unpacked: &mut u64) -> Result<Cow<'a, [u8]>, Fault> {
        if self.element.kind != COMPRESSED {
            return self.head();
        }
        let (length, reader) = self.inflate()?;
        *unpacked += length;
        check_length(*unpacked)?;
        // Asking for more than there should be reaches the checksum.
        let bytes = read_bounded(reader.take(length + 1), length, damaged)?;
        if bytes.len() as u64 != length {
            return Err(damaged("a variable has the wrong length"));
        }
        Ok(bytes.into())
    }

    fn array(self, bytes: &[u8]) -> Result<Array<'_>, Fault> {
        Array::parse(Elements { rest: bytes, order: self.order })
    }
}

/// A variable, or a field of one.
struct Listed<'a> {
    name: String,
    class: Class,
    shape: Vec<u64>,
    variable: Variable<'a>,
}

impl Listed<'_> {
    fn is_numeric(&self) -> bool {
        matches!(self.class, Class::Dense | Class::Sparse)
    }

    /// Numbers are 1 × 1 matrices to MATLAB, and are not counted.
    fn is_square(&self) -> bool {
        self.is_numeric() && matches!(self.shape[..], [rows @ (2..), columns] if rows == columns)
    }
}

fn too_many() -> Fault {
    let cause = format!(
        "it passes the limit of {MAX_NAMES} variables and fields, or of {MAX_NAME_LENGTH} letters in a name"
    );
    Fault::new(cause, "save the matrix alone")
}

/// The array itself or, for a struct, the arrays in its fields.
fn leaves(array: Array<'_>) -> Result<Vec<Array<'_>>, Fault> {
    let (mut pending, mut leaves, mut seen) = (vec![array], Vec::new(), 0);
    while let Some(array) = pending.pop() {
        seen += 1;
        if seen + pending.len() > MAX_NAMES || array.name.len() > MAX_NAME_LENGTH {
            return Err(too_many());
        } else if array.has_fields() {
            pending.extend(array.fields(MAX_NAMES)?.into_iter().rev());
        } else {
            leaves.push(array);
        }
    }
    Ok(leaves)
}

/// Whether a name is that of this struct, or of something inside it.
fn lies_in(name: &str, outer: &str) -> bool {
    name.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The variables, with the fields of every struct that `member` may lie in.
fn list<'a>(mut file: Elements<'a>, member: Option<&str>) -> Result<Vec<Listed<'a>>, Fault> {
    let (mut listed, mut unpacked, mut variables) = (Vec::new(), 0, 0);
    while !file.rest.is_empty() {
        let variable = Variable { element: file.element()?, order: file.order };
        let mut add = |array: Array| {
            listed.push(Listed {
                name: array.name,
                class: array.class,
                shape: array.shape,
                variable,
            })
        };
        let head = variable.head()?;
        let array = variable.array(&head)?;
        if array.has_fields() && member.is_none_or(|name| lies_in(name, &array.name)) {
            let bytes = variable.whole(&mut unpacked)?;
            leaves(variable.array(&bytes)?)?.into_iter().for_each(add);
        } else if !array.name.is_empty() {
            // The one without a name is MATLAB's own record of objects.
            add(array);
        }
        variables += 1;
        if listed.len().max(variables) > MAX_NAMES {
            return Err(too_many());
        }
    }
    Ok(listed)
}

/// The only array with that name or inside it; or else the only square one.
fn choose<'l, 'a>(listed: &'l [Listed<'a>], member: Option<&str>) -> Result<&'l Listed<'a>, Fault> {
    let named = |item: &&Listed| member.is_none_or(|name| lies_in(&item.name, name));
    let all: Vec<&Listed> = listed.iter().filter(named).collect();
    let numeric: Vec<&Listed> = all.iter().copied().filter(|item| item.is_numeric()).collect();
    let square: Vec<&Listed> = all.iter().copied().filter(|item| item.is_square()).collect();
    match (&all[..], &numeric[..], &square[..]) {
        ([only], ..) | (.., [only]) => Ok(only),
        (_, [only], _) if only.shape != [1, 1] => Ok(only),
        ([], ..) if listed.is_empty() => Err(Fault::new("it holds no matrix", "save it again")),
        ([], ..) => Err(choose_among(member, listed.iter().map(|item| &item.name[..]))),
        (.., []) => Err(choose_among(None, all.iter().map(|item| &item.name[..]))),
        _ => Err(choose_among(None, square.iter().map(|item| &item.name[..]))),
    }
}

pub fn scan(bytes: &[u8], member: Option<&str>, sink: Sink) -> Result<Scanned, Fault> {
    let order = byte_order(bytes).ok_or_else(|| damaged("its header is incomplete"))?;
    let listed = list(Elements { rest: &bytes[HEADER..], order }, member)?;
    let Listed { name, class, variable, .. } = choose(&listed, member)?;
    let not_a_matrix = |kind: &str| {
        let cause = format!("{} is {kind}", quote(name));
        Fault::new(cause, "save the matrix as a numeric variable of its own")
    };
    match class {
        Class::Dense | Class::Sparse => {}
        Class::Struct => return Err(not_a_matrix("an array of structs")),
        Class::Other(kind) => return Err(not_a_matrix(kind)),
    }
    let bytes = variable.whole(&mut 0)?;
    let array = leaves(variable.array(&bytes)?)?.into_iter().find(|array| array.name == *name);
    let size = array.ok_or_else(|| damaged("a name is cut short"))?.scan(sink)?;
    let mut notes = Vec::new();
    if listed.len() > 1 && member != Some(name) {
        notes.push(format!("read {}, the only square matrix", quote(name)));
    }
    Ok(Scanned { size, notes })
}
