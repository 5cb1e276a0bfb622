//! What a classification returns.

use serde::Serialize;

use super::{ClassifyError, RankGap};
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix};

/// Real parts that differ by less than this, relative to the largest eigenvalue, sort as equal.
const SORTING_GRAIN: f64 = 1e-12;

/// How far a verdict can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Proof {
    /// The partitions were proved with no rounding.
    Exact,
    /// A matrix within the backward error has these partitions.
    Numerical,
}

/// One distinct eigenvalue.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// Its value, in double precision.
    pub value: C64,
    /// The sizes of its Jordan blocks.
    pub partition: Partition,
    /// The ranks of (A − λ)ᵏ, from k = 0 until they stop falling.
    pub ranks: Vec<usize>,
    /// Its exact value, where one was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed_form: Option<String>,
    /// Otherwise, the position in [`Classification::polynomials`] of one that it is a root of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub root_of: Option<usize>,
    /// For a numerical verdict on a multiple eigenvalue, the rank decision at each power.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gaps: Vec<RankGap>,
}

/// The Jordan structure of a matrix.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Classification {
    /// The number of rows.
    pub size: usize,
    /// How far the partitions can be trusted.
    pub proof: Proof,
    /// Why the verdict is not exact, when an exact one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// For a numerical verdict, the distance that was searched, relative to the Frobenius norm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    /// For a numerical verdict, the distance to a matrix with this structure, in the same unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backward_error: Option<f64>,
    /// The largest blocks first; then by real part and by imaginary part.
    pub eigenvalues: Vec<Eigenvalue>,
    /// Exact, square-free polynomials in `x`, for the eigenvalues with no closed form.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub polynomials: Vec<String>,
    /// Reservations about the verdict.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// A more degenerate structure within the rounding that the entries seem to have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearby: Option<Box<Classification>>,
}

/// X and J with AX = XJ. The columns follow [`Classification::eigenvalues`], longest block first.
/// Each chain starts from an eigenvector of length 1, to which its other vectors are orthogonal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JordanBasis {
    pub(crate) x: CMatrix,
    pub(crate) j: CMatrix,
    /// ‖AX − XJ‖ / (‖A‖‖X‖), with the columns of X scaled to one size.
    pub residual: f64,
    /// The condition number of X, with its columns scaled to one size.
    pub condition: f64,
}

impl JordanBasis {
    /// The columns of X.
    pub fn vectors(&self) -> impl Iterator<Item = &[C64]> {
        self.x.as_slice().chunks(self.x.nrows())
    }
}

impl Eigenvalue {
    pub(super) fn new(value: C64, partition: Partition, size: usize) -> Self {
        let rank = |k: usize| size - partition.blocks().iter().map(|&b| b.min(k)).sum::<usize>();
        let ranks = (0..=partition.order()).map(rank).collect();
        // Adding zero turns −0 into 0.
        let value = value + C64::ZERO;
        Self { value, partition, ranks, closed_form: None, root_of: None, gaps: Vec::new() }
    }
}

impl Classification {
    pub(super) fn new(
        proof: Proof,
        mut eigenvalues: Vec<Eigenvalue>,
    ) -> Result<Self, ClassifyError> {
        if !eigenvalues.iter().all(|e| e.value.is_finite()) {
            return Err(ClassifyError::Range);
        }
        let largest = eigenvalues.iter().map(|e| e.value.norm()).fold(f64::MIN_POSITIVE, f64::max);
        let column = |e: &Eigenvalue| (e.value.re / largest / SORTING_GRAIN).round() as i64;
        eigenvalues.sort_by(|a, b| {
            let by_place = column(a).cmp(&column(b)).then(a.value.im.total_cmp(&b.value.im));
            b.partition.cmp(&a.partition).then(by_place).then(a.value.re.total_cmp(&b.value.re))
        });
        Ok(Self {
            size: eigenvalues.iter().map(|e| e.partition.multiplicity()).sum(),
            proof,
            reason: None,
            tolerance: None,
            backward_error: None,
            eigenvalues,
            polynomials: Vec::new(),
            notes: Vec::new(),
            nearby: None,
        })
    }

    /// The complex conditions that a general matrix must meet to have this structure.
    pub(super) fn codimension(&self) -> usize {
        self.eigenvalues.iter().map(|e| e.partition.codimension()).sum()
    }
}
