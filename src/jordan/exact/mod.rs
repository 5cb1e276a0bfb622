//! The exact classifier: every eigenvalue's partition, for entries in ℚ(i, √r₁, …).
//!
//! [`factors`] splits the characteristic polynomial into one square-free polynomial for each
//! partition, with a proof, so no eigenvalue need be expressible. The roots are then computed, and
//! named where they have a closed form; neither step can change a partition.

mod closed_form;
mod cyclic;
mod factors;
mod integral;
mod modular;
pub mod parametric;
mod roots;
mod shuffle;

use closed_form::Namer;
use integral::Integral;
pub use shuffle::partition_at_zero;

use super::Partition;
use crate::numeric::exact::{ExactError, Field, Surd};
use crate::numeric::{C64, CMatrix, Halt, Rational, linalg};

/// How an eigenvalue is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Identity {
    /// As an expression.
    Closed(String),
    /// As a root of the polynomial at this position in [`Spectrum::polynomials`].
    RootOf(usize),
    /// Only to be simple; its value comes from double precision.
    Estimated,
}

#[derive(Clone, Debug)]
pub struct ExactEigenvalue {
    pub value: C64,
    pub partition: Partition,
    pub identity: Identity,
}

/// The distinct eigenvalues, with their proved partitions.
#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    pub roots: Vec<ExactEigenvalue>,
    /// Square-free polynomials in `x`.
    pub polynomials: Vec<String>,
}

/// Classifies a square matrix, or says which limit stopped it.
pub fn classify(field: &Field, matrix: &[Vec<Surd>]) -> Result<Spectrum, ExactError> {
    let size = matrix.len();
    let doubles = CMatrix::from_fn(size, size, |r, c| field.value(&matrix[r][c]));
    let estimates = linalg::eigenvalues(&doubles).map_err(|_| ExactError::Work)?;
    let Ok(integral) = Integral::new(field, matrix) else {
        return at_guessed_eigenvalues(field, matrix);
    };
    let in_full = || {
        let namer = Namer { field, denominator: &integral.denominator, matrix };
        let mut spectrum = Spectrum::default();
        for (partition, polynomial) in factors::by_partition(&integral)? {
            let roots = roots::of(field, &polynomial, partition.multiplicity(), &estimates)?;
            namer.add(&mut spectrum, &partition, polynomial, roots)?;
        }
        Ok(spectrum)
    };
    in_full().or_else(|_: ExactError| {
        if !factors::all_simple(&integral) {
            return at_guessed_eigenvalues(field, matrix);
        }
        let partition = Partition::new(vec![1]);
        let root = |&value| ExactEigenvalue {
            value,
            partition: partition.clone(),
            identity: Identity::Estimated,
        };
        Ok(Spectrum { roots: estimates.iter().map(root).collect(), polynomials: Vec::new() })
    })
}

/// For matrices with too many roots or digits for the modular method: succeeds when the mean
/// eigenvalue and the diagonal entries make up the whole spectrum.
fn at_guessed_eigenvalues(field: &Field, matrix: &[Vec<Surd>]) -> Result<Spectrum, ExactError> {
    let size = matrix.len();
    let diagonal = || matrix.iter().enumerate().map(|(k, row)| row[k].clone());
    let trace = diagonal().fold(Surd::ZERO, |sum, entry| &sum + &entry);
    let mut guesses = vec![trace.scaled(&(Rational::ONE / Rational::from(size.max(1))))];
    for entry in diagonal() {
        if !guesses.contains(&entry) {
            guesses.push(entry);
        }
    }
    let (mut spectrum, mut found, mut work) = (Spectrum::default(), 0, 0);
    for guess in guesses {
        let mut shifted = matrix.to_vec();
        shifted.iter_mut().enumerate().for_each(|(k, row)| row[k] = &row[k] - &guess);
        let partition = shuffle::within_budget(field, &shifted, &mut work, Halt::NEVER)?;
        found += partition.multiplicity();
        if partition.multiplicity() > 0 {
            let identity = Identity::Closed(field.format(&guess));
            spectrum.roots.push(ExactEigenvalue {
                value: field.value(&guess),
                partition,
                identity,
            });
        }
        if found == size {
            return Ok(spectrum);
        }
    }
    Err(ExactError::Work)
}
