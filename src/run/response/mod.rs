//! The response of a stored design: the spec's ports and settings, applied to its Hamiltonian.

mod device;
mod large;
mod perturbed;
mod steady;
mod transient;

use serde::Serialize;

pub use self::device::Device;
pub use self::perturbed::{Paths, Splitting, Tolerance};
pub use self::steady::Spectra;
pub use self::transient::Time;
use super::Design;
use crate::family::Kind;
use crate::family::large::LargeError;
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix};
use crate::problem::Problem;
use crate::problem::response::MAX_SITES;
use crate::response::{Chain, ResponseError};
use crate::search::reduced::Examined;

const FREQUENCIES: usize = 401;
/// From this many sites on, the factorisation at each frequency is worth saving.
const FEW_SOLVES_FROM: usize = 5000;
const FEW_FREQUENCIES: usize = 81;
const SIZES_PER_DECADE: usize = 4;
const SAMPLES: usize = 1000;
/// Enough samples to rank designs, with the rms splitting good to a few per cent.
const RANKING_SAMPLES: usize = 200;
/// The most values in the spectra: frequencies times entries of S and sites.
pub const MAX_VALUES: usize = 1_000_000;

/// A design's response cannot be computed.
#[derive(Debug, thiserror::Error)]
pub enum DeviceError {
    #[error("the design does not fit the spec stored with it; run the search again")]
    Misfit,
    #[error("the stored digits do not give the stored partition; `hep-search verify` says more")]
    NotExceptional,
    #[error("{0} has no finite value at this design; check its expression")]
    Undefined(&'static str),
    #[error("{0} is negative at this design; check its expression")]
    Negative(&'static str),
    #[error(
        "the frequency window would run down from {from} to {to}; give both `from` and `to`, in rising order"
    )]
    Window { from: String, to: String },
    #[error(
        "{0} values pass the limit of {MAX_VALUES} in the spectra; use fewer `points`, ports or `sites`"
    )]
    Limit(usize),
    #[error(transparent)]
    Large(#[from] LargeError),
    #[error(transparent)]
    Response(#[from] ResponseError),
}

/// Everything that `hep-search response` computes. Sites count from 1. What has no meaning for the
/// kind of matrix is absent.
#[derive(Debug, Serialize)]
pub struct Response {
    #[serde(skip_serializing_if = "super::result::is_default")]
    pub kind: Kind,
    pub eigenvalue: C64,
    pub partition: Partition,
    pub strength: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gain: Option<f64>,
    pub growth: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub passive: Option<bool>,
    pub stable: bool,
    /// For a large family, which modes that is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub examined: Option<Examined>,
    /// The uniform loss that was added to the design, and is part of every figure here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<f64>,
    /// Whether everything but the spectra comes from the coalescing modes of a large family.
    pub reduced: bool,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub spectra: Option<Spectra>,
    pub time: Time,
    pub splitting: Splitting,
    #[serde(skip)]
    pub paths: Paths,
    pub tolerance: Tolerance,
    pub chains: Vec<JordanChain>,
}

#[derive(Debug, Serialize)]
pub struct JordanChain {
    /// `vectors[k][site]`, from the eigenvector on. A large family's are only in the saved files.
    #[serde(serialize_with = "small_columns")]
    pub vectors: CMatrix,
    pub residual: f64,
}

fn small_columns<S: serde::Serializer>(vectors: &CMatrix, to: S) -> Result<S::Ok, S::Error> {
    let columns = || vectors.as_slice().chunks(vectors.nrows().max(1)).collect::<Vec<_>>();
    (vectors.nrows() <= MAX_SITES).then(columns).serialize(to)
}

impl Device<'_> {
    pub fn response(&self) -> Result<Response, DeviceError> {
        let (model, asked) = (&self.model, &self.problem.response);
        let (figures, meaning, has_gain) = (model.figures, model.meaning, self.problem.has_gain());
        let slow = model.sites() > FEW_SOLVES_FROM && !self.is_grid();
        let frequencies = if slow { FEW_FREQUENCIES } else { FREQUENCIES };
        let chain = |Chain { vectors, residual }| JordanChain { vectors, residual };
        let spectra = || self.whole_spectra(asked.points.unwrap_or(frequencies));
        Ok(Response {
            kind: meaning.kind,
            eigenvalue: model.eigenvalue,
            partition: model.partition.clone(),
            strength: figures.strength,
            gain: has_gain.then_some(figures.gain),
            growth: figures.growth,
            passive: has_gain.then_some(figures.passive()),
            stable: figures.stable(),
            examined: self.examined,
            loss: meaning.has_loss().then_some(self.loss),
            reduced: model.is_reduced(),
            warnings: self.warnings().iter().map(ToString::to_string).collect(),
            spectra: meaning.has_spectra().then(spectra).transpose()?,
            time: self.time()?,
            splitting: self.with_petermann(self.splitting(SIZES_PER_DECADE)),
            paths: self.paths(),
            tolerance: self.tolerance(asked.samples.unwrap_or(SAMPLES))?,
            chains: model.chains()?.into_iter().map(chain).collect(),
        })
    }
}

/// The root-mean-square splitting, in the unit of H, under the spec's errors of fabrication: by
/// default, 0.1 % in every parameter.
pub fn fragility(problem: &Problem, design: &Design) -> Option<f64> {
    let tolerance = Device::new(problem, design).ok()?.tolerance(RANKING_SAMPLES).ok()?;
    tolerance.spread.map(|spread| spread.rms)
}
