//! Writes matrices for NumPy, SciPy, MATLAB and Julia to read.

use std::path::Path;

use super::npy::MAGIC;
use crate::formats::atomic::{self, WriteError};
use crate::numeric::{C64, CMatrix};

/// NumPy starts the data at a multiple of this.
const ALIGNMENT: usize = 64;

/// Saves a matrix of any shape as a complex128 .npy file.
pub fn write_npy(path: &Path, matrix: &CMatrix) -> Result<(), WriteError> {
    let header =
        format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {:?}, }}", matrix.shape());
    let before = MAGIC.len() + 4;
    let length = (before + header.len() + 1).next_multiple_of(ALIGNMENT) - before;
    atomic::write_with(path, |file| {
        file.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
        writeln!(file, "{header:<0$}", length - 1)?;
        for row in matrix.row_iter() {
            for part in row.iter().flat_map(|z| [z.re, z.im]) {
                file.write_all(&part.to_le_bytes())?;
            }
        }
        Ok(())
    })
}

/// Saves entries, whose rows and columns count from 0, as Matrix Market coordinates. Every double
/// reads back unchanged.
pub fn write_market(
    path: &Path,
    size: usize,
    entries: &[(usize, usize, C64)],
    comment: &str,
) -> Result<(), WriteError> {
    atomic::write_with(path, |file| {
        writeln!(file, "%%MatrixMarket matrix coordinate complex general")?;
        comment.split_terminator(['\n', '\r']).try_for_each(|line| writeln!(file, "% {line}"))?;
        writeln!(file, "{size} {size} {}", entries.len())?;
        entries.iter().try_for_each(|(row, column, value)| {
            writeln!(file, "{} {} {:e} {:e}", row + 1, column + 1, value.re, value.im)
        })
    })
}
