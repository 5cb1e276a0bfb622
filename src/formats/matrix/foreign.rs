//! Names the formats that people try and that are not read, with the way to convert each.

use super::bytes::{ByteOrder, GZIP};
use super::error::Fault;
use super::{mat, npy};

/// The first number in a PETSc file that holds a matrix: big-endian, in 32 or 64 bits.
const PETSC_MATRIX: u32 = 1_211_216;
/// The lines at the top of a text in which a format's header is sought.
const HEAD_LINES: usize = 8;
const HEAD_BYTES: usize = 4096;

const SAVE_AS_V7: &str = "load it, and save it again with save('H.mat', 'H', '-v7')";
const FROM_PETSC: &str = "write it with the viewer format ascii_matrixmarket, or load it with \
    PetscBinaryIO and use scipy.sparse.save_npz";

fn refuse(kind: &str, remedy: &str) -> Result<(), Fault> {
    Err(Fault::new(format!("this is {kind}, which is not read"), remedy))
}

/// Version 4 has no signature. It starts with a type, a shape, a flag and the length of a name.
fn is_mat_version_4(bytes: &[u8]) -> bool {
    let ([kind, _rows, _columns, complex, name_length, ..], _) = bytes.as_chunks::<4>() else {
        return false;
    };
    [ByteOrder::Little, ByteOrder::Big].iter().any(|order| {
        order.unsigned(kind) < 2000
            && order.unsigned(complex) <= 1
            && (2..=64).contains(&order.unsigned(name_length))
    })
}

pub fn refuse_binary(bytes: &[u8]) -> Result<(), Fault> {
    let starts = |signature: &[u8]| bytes.starts_with(signature);
    if matches!(bytes, [0x80, 2..=5, ..]) {
        Err(npy::pickled())
    } else if starts(b"MATLAB 7.")
        && bytes.get(10..19) == Some(b" MAT-file")
        && !mat::is_mat_file(bytes)
    {
        refuse("a MAT-file of version 7.3 (HDF5)", SAVE_AS_V7)
    } else if starts(&PETSC_MATRIX.to_be_bytes()) || starts(&u64::from(PETSC_MATRIX).to_be_bytes())
    {
        refuse("a PETSc binary file", FROM_PETSC)
    } else if starts(b"\x89HDF") || starts(b"HDF5-based Julia") {
        refuse("an HDF5 file", "load the matrix with h5py, and save it with numpy.save")
    } else if starts(b"Octave-1-") {
        refuse("Octave's binary format", SAVE_AS_V7)
    } else if is_mat_version_4(bytes) {
        refuse("a MAT-file of version 4", SAVE_AS_V7)
    } else if starts(b"\xd0\xcf\x11\xe0") {
        refuse("an Excel workbook", "save the sheet as CSV")
    } else if bytes.get(257..262) == Some(b"ustar") {
        refuse("a tar archive", "take the matrix out with tar -xf")
    } else if starts(GZIP) {
        refuse("a gzip file inside another", "unpack it with gunzip")
    } else if matches!(bytes, [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]) {
        refuse("a bzip2 file", "unpack it with bunzip2")
    } else if starts(b"\xfd7zXZ") {
        refuse("an xz file", "unpack it with unxz")
    } else if starts(b"\x28\xb5\x2f\xfd") {
        refuse("a Zstandard file", "unpack it with unzstd")
    } else {
        Ok(())
    }
}

/// A line like `RUA  3  3  7  0`, above one of Fortran formats like `(16I5) (16I5) (4E20.12)`.
fn is_harwell_boeing(head: &[&str]) -> bool {
    head.windows(2).any(|pair| {
        let kind = pair[0].split_whitespace().next().unwrap_or("");
        let formats = pair[1].trim_start();
        kind.len() == 3
            && matches!(
                kind.to_ascii_uppercase().as_bytes(),
                [b'R' | b'C' | b'P' | b'I' | b'Q', b'S' | b'U' | b'H' | b'Z' | b'R', b'A' | b'E']
            )
            && formats.starts_with('(')
            && formats.contains(['I', 'i'])
    })
}

fn is_petsc(line: &str) -> bool {
    let line = line.trim_start_matches(['%', ' ']);
    ["Mat Object:", "Matrix Object:", "row 0: (0, "].iter().any(|start| line.starts_with(start))
}

pub fn refuse_text(text: &str) -> Result<(), Fault> {
    let start = &text[..text.floor_char_boundary(HEAD_BYTES)];
    let head: Vec<&str> = start.lines().take(HEAD_LINES).collect();
    if is_harwell_boeing(&head) {
        refuse(
            "a Harwell–Boeing (or Rutherford–Boeing) file",
            "convert it with scipy.io.mmwrite('H.mtx', scipy.io.hb_read(path))",
        )
    } else if head.iter().any(|line| is_petsc(line)) {
        refuse("a PETSc printout", FROM_PETSC)
    } else {
        Ok(())
    }
}
