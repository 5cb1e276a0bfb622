//! The Jordan structure of a whole matrix: exactly, or within a tolerance for rounded data.
//!
//! ```
//! use hep_search::classification::{Matrix, Proof};
//!
//! let trimer = Matrix::from_expressions(&[
//!     ["i*sqrt(2)", "1", "0"],
//!     ["1", "0", "1"],
//!     ["0", "1", "-i*sqrt(2)"],
//! ])?;
//! let structure = trimer.classify()?;
//! assert_eq!(structure.proof, Proof::Exact);
//! assert_eq!(structure.eigenvalues[0].partition.blocks(), [3]);
//! # Ok::<(), hep_search::classification::ClassifyError>(())
//! ```

mod matrix;
mod rounding;
mod verdict;

pub use matrix::Matrix;
pub use verdict::{Classification, Eigenvalue, JordanBasis, Proof};

use super::exact::{self, Identity};
use super::rounded;
pub use super::rounded::RankGap;
pub use crate::formats::matrix::MatrixError;
use crate::numeric::decimal::short;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// The most rows in a matrix that is classified.
pub const MAX_SIZE: usize = 400;
/// Below this relative rounding, a nearby structure is shown even if it is not defective.
const FINE_ROUNDING: f64 = 1e-6;

/// Why a matrix could not be classified.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClassifyError {
    /// The file could not be read.
    #[error(transparent)]
    File(#[from] MatrixError),
    /// The rows do not form a square.
    #[error("the matrix is empty or not square; give n rows of n entries")]
    Shape,
    /// The matrix has more than [`MAX_SIZE`] rows.
    #[error(
        "a matrix of {0} rows passes the limit of {MAX_SIZE} for a whole Jordan structure; \
         `hep-search chain` examines one eigenvalue of a large matrix"
    )]
    Size(usize),
    /// An entry is not a finite constant.
    #[error("row {}, column {}: {cause}", row + 1, column + 1)]
    Entry {
        /// Its row, from 0.
        row: usize,
        /// Its column, from 0.
        column: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The tolerance is not between 0 and 1.
    #[error(
        "the tolerance is relative to the matrix's norm, and must lie between 0 and 1, like 1e-12; \
         leave it out for an exact verdict"
    )]
    Tolerance,
    /// A result overflowed, or a decomposition failed.
    #[error("the calculation passes the limits of double precision; rescale the matrix")]
    Range,
}

impl From<LinalgError> for ClassifyError {
    fn from(_: LinalgError) -> Self {
        Self::Range
    }
}

impl Matrix {
    /// The structure of the matrix exactly as it is given. Where exact arithmetic cannot hold it,
    /// the verdict is numerical and says why. If the entries look rounded, a more degenerate
    /// structure within their rounding is returned as well, in [`Classification::nearby`].
    pub fn classify(&self) -> Result<Classification, ClassifyError> {
        let spectrum = self.exact.as_ref().map_err(String::clone).and_then(|(field, entries)| {
            exact::classify(field, entries).map_err(|error| error.to_string())
        });
        let mut verdict = match spectrum {
            Ok(spectrum) => self.proved(spectrum)?,
            Err(reason) => {
                let verdict = self.classify_within(rounding::of_computation(self.size()))?;
                Classification { reason: Some(reason), ..verdict }
            }
        };
        if let Some(tolerance) = self.rounding {
            let nearby = self.numerical(tolerance, rounded::SIDE_SEARCH)?;
            let defective = nearby.eigenvalues.iter().any(|e| e.partition.order() > 1);
            if nearby.codimension() > verdict.codimension()
                && (defective || tolerance < FINE_ROUNDING)
            {
                verdict.nearby = Some(Box::new(nearby));
            } else if !nearby.notes.is_empty() {
                verdict.notes.push(format!("the entries look rounded; for a full search within their rounding, add --tolerance {}", short(tolerance, 2)));
            }
        }
        Ok(verdict)
    }

    /// The most degenerate structure found within `tolerance` of the matrix, relative to its
    /// Frobenius norm.
    pub fn classify_within(&self, tolerance: f64) -> Result<Classification, ClassifyError> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(ClassifyError::Tolerance);
        }
        self.numerical(tolerance, rounded::FULL_SEARCH)
    }

    fn numerical(&self, tolerance: f64, work: f64) -> Result<Classification, ClassifyError> {
        let floor = rounding::floor(self.size());
        let structure = rounded::classify(&self.doubles, tolerance.max(floor), work)?;
        let eigenvalue = |found: rounded::Found| Eigenvalue {
            gaps: found.gaps,
            ..Eigenvalue::new(found.value, found.partition, self.size())
        };
        let eigenvalues = structure.eigenvalues.into_iter().map(eigenvalue).collect();
        let mut verdict = Classification::new(Proof::Numerical, eigenvalues)?;
        verdict.tolerance = Some(tolerance.max(floor));
        verdict.backward_error = Some(structure.backward_error);
        if tolerance < floor {
            let floor = short(floor, 2);
            verdict.notes.push(format!(
                "the tolerance was raised to {floor}, the least that double precision resolves"
            ));
        }
        if structure.cut_short {
            verdict.notes.push("the search met a limit of work; a more degenerate structure may lie within the tolerance".into());
        }
        Ok(verdict)
    }

    fn proved(&self, spectrum: exact::Spectrum) -> Result<Classification, ClassifyError> {
        let estimated = spectrum.roots.iter().any(|root| root.identity == Identity::Estimated);
        let eigenvalue = |root: exact::ExactEigenvalue| {
            let plain = Eigenvalue::new(root.value, root.partition, self.size());
            match root.identity {
                Identity::Closed(text) => Eigenvalue { closed_form: Some(text), ..plain },
                Identity::RootOf(position) => Eigenvalue { root_of: Some(position), ..plain },
                Identity::Estimated => plain,
            }
        };
        let mut verdict = Classification::new(
            Proof::Exact,
            spectrum.roots.into_iter().map(eigenvalue).collect(),
        )?;
        verdict.polynomials = spectrum.polynomials;
        if estimated {
            verdict.notes.push(
                "every eigenvalue is proved simple, but their polynomial passes the limit of work: \
                 the values come from double precision, and may be far off near an exceptional point"
                    .into(),
            );
        }
        Ok(verdict)
    }

    /// A Jordan basis, in double precision, for a structure that was found for this matrix.
    pub fn jordan_basis(&self, structure: &Classification) -> Result<JordanBasis, ClassifyError> {
        if structure.size != self.size() {
            return Err(ClassifyError::Shape);
        }
        let eigenvalues = structure.eigenvalues.iter().map(|e| (e.value, &e.partition));
        let x = rounded::jordan_basis(
            &self.doubles,
            eigenvalues,
            structure.backward_error.unwrap_or(0.0),
        )?;
        let mut j = CMatrix::zeros(x.nrows(), x.ncols());
        let blocks = structure
            .eigenvalues
            .iter()
            .flat_map(|e| e.partition.blocks().iter().map(|&b| (e.value, b)));
        for (k, (value, place)) in
            blocks.flat_map(|(value, b)| (0..b).map(move |p| (value, p))).enumerate()
        {
            j[(k, k)] = value;
            if place > 0 {
                j[(k - 1, k)] = C64::ONE;
            }
        }
        // Columns differ in size by powers of the matrix's unit, so each is judged by its own.
        let lengths: Vec<f64> = x.column_iter().map(|column| column.camax()).collect();
        let per_column = |m: &CMatrix| m.map_with_location(|_, c, z| z.unscale(lengths[c]));
        let norm = linalg::norm2(&self.doubles)?.max(f64::MIN_POSITIVE);
        let spread = linalg::singular_values(&per_column(&x))?;
        let residual =
            linalg::norm2(&per_column(&(&self.doubles * &x - &x * &j)))? / norm / spread[0];
        Ok(JordanBasis { x, j, residual, condition: spread[0] / spread[spread.len() - 1] })
    }
}
