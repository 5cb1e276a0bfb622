//! The spectrum along paths in the parameters, with each mode a continuous branch.
//!
//! A [`Source`] gives the modes at one point: all those of a small matrix, the zeros of a small det T,
//! or a few of a large family. `link` decides whether two neighbouring points can be matched beyond
//! doubt, and a [`Walker`] halves its step until they can.

mod braid;
mod dense;
mod followed;
mod link;
mod walk;
mod zeros;

use std::sync::Arc;

pub use braid::Braid;
pub use link::{assignment, pairs};
pub use walk::{Pace, Walker};

use self::dense::Dense;
use self::followed::Followed;
use self::zeros::Determinant;
use crate::expr::{Graph, Id};
use crate::family::eigenproblem::{self, Companion};
use crate::family::large::{Aim, LargeError, LargeFamily};
use crate::family::{Family, MAX_DENSE_SIZE};
use crate::numeric::{Ball, C64};

/// The most modes that are followed.
pub const MAX_MODES: usize = 64;
/// The modes of a T are listed this share of the ranges beside the point, where none coincide.
const BESIDE: f64 = 1e-7;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PathError {
    #[error("an expression of the family is undefined there")]
    Undefined,
    #[error("the modes could not be followed there")]
    Lost,
    /// Only a walk that must stay clear of such points ends so.
    #[error("two modes meet")]
    Meeting { at: f64, eigenvalue: C64, rigidity: f64 },
    /// Likewise.
    #[error("the modes jump")]
    Jump,
    #[error("no mode lies inside `within`")]
    Empty,
    #[error("`within` holds more than the limit of {MAX_MODES} modes")]
    Crowded,
    #[error("the spec does not say which modes to follow")]
    Unplaced,
    #[error(transparent)]
    Large(LargeError),
}

impl From<LargeError> for PathError {
    fn from(error: LargeError) -> Self {
        if error == LargeError::Undefined { Self::Undefined } else { Self::Large(error) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// The eigenvalue less the `base` of its point.
    pub offset: C64,
    /// The estimated error of that.
    pub error: f64,
    /// |y†x| / ‖x‖‖y‖; NaN if it is not known.
    pub rigidity: f64,
    /// The rough distance to the nearest mode that was not computed with it.
    pub clearance: f64,
}

/// The modes at one point. Those that are followed come first.
#[derive(Clone, Debug)]
pub struct Modes {
    /// What the eigenvalues have in common, which may dwarf their differences.
    pub base: C64,
    pub all: Vec<Mode>,
}

/// The modes at one place along a path.
#[derive(Clone, Debug)]
pub struct Waypoint {
    pub at: f64,
    pub modes: Modes,
}

impl Modes {
    pub fn eigenvalue(&self, k: usize) -> C64 {
        self.base + self.all[k].offset
    }

    /// The same, with a part that is only its error at zero.
    pub fn settled(&self, k: usize) -> C64 {
        let (C64 { re, im }, error) = (self.eigenvalue(k), self.all[k].error);
        let [re, im] = [(re, self.base.re), (im, self.base.im)].map(|(part, base)| {
            if part.abs() <= error + f64::EPSILON * base.abs() { 0.0 } else { part }
        });
        C64::new(re, im)
    }

    pub fn difference(&self, i: usize, j: usize) -> C64 {
        self.all[i].offset - self.all[j].offset
    }

    /// The least distance at which two modes are told apart.
    pub fn resolution(&self, i: usize, j: usize) -> f64 {
        const ERRORS: f64 = 4.0;
        ERRORS * (self.all[i].error + self.all[j].error)
    }

    pub fn coincide(&self, i: usize, j: usize) -> bool {
        self.difference(i, j).norm_sqr() <= self.resolution(i, j).powi(2)
    }

    /// Guesses, from which a source finds the modes.
    fn expected(eigenvalues: impl IntoIterator<Item = C64>) -> Self {
        let mode =
            |offset| Mode { offset, error: 0.0, rigidity: f64::NAN, clearance: f64::INFINITY };
        Self { base: C64::ZERO, all: eigenvalues.into_iter().map(mode).collect() }
    }
}

/// Which modes to follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    All,
    Nearest {
        near: C64,
        count: usize,
    },
    /// The bounds of the real and the imaginary part.
    Within([[f64; 2]; 2]),
}

impl Choice {
    /// A disc that holds all of `within`, if it is bounded.
    fn disc(within: [[f64; 2]; 2]) -> Option<(C64, f64)> {
        let [[left, right], [bottom, top]] = within;
        let radius = (right - left).hypot(top - bottom) / 2.0;
        radius.is_finite().then(|| (C64::new(left.midpoint(right), bottom.midpoint(top)), radius))
    }

    /// The positions of the chosen among these eigenvalues.
    fn among(self, eigenvalues: &[C64]) -> Result<Vec<usize>, PathError> {
        let mut chosen: Vec<usize> = (0..eigenvalues.len()).collect();
        match self {
            Self::All => {}
            Self::Nearest { near, count } => {
                chosen.sort_by(|&a, &b| {
                    (eigenvalues[a] - near).norm().total_cmp(&(eigenvalues[b] - near).norm())
                });
                chosen.truncate(count);
            }
            Self::Within([re, im]) => {
                // A mode on the edge is inside, whatever the rounding.
                let holds = |[min, max]: [f64; 2], x: f64, z: C64| {
                    let slack = 1e-12 * z.norm();
                    (min - slack..=max + slack).contains(&x)
                };
                chosen.retain(|&k| {
                    holds(re, eigenvalues[k].re, eigenvalues[k])
                        && holds(im, eigenvalues[k].im, eigenvalues[k])
                });
            }
        }
        match chosen.len() {
            0 => Err(PathError::Empty),
            1..=MAX_MODES => Ok(chosen),
            _ => Err(PathError::Crowded),
        }
    }
}

pub struct Listing {
    pub eigenvalues: Vec<C64>,
    /// Whether nothing suggests that `within` holds more.
    pub is_settled: bool,
}

/// The modes at a point, with the chosen ones first.
pub struct Chosen {
    pub modes: Modes,
    pub count: usize,
    pub is_settled: bool,
}

pub trait Source {
    /// The modes that are nearest to the `expected` ones, in any order.
    fn modes(&mut self, point: &[Ball], expected: &Modes) -> Result<Modes, PathError>;

    /// Eigenvalues among which are those of a choice.
    fn list(&mut self, point: &[Ball], choice: Choice) -> Result<Listing, PathError>;

    /// Whether `modes` gives every mode, whatever is expected.
    fn is_whole(&self) -> bool {
        false
    }
}

/// A family, and the part of its coordinates that paths will visit.
pub struct Region<'a> {
    pub family: &'a Family,
    pub graph: &'a Graph,
    /// Zero where every operation in the family is defined.
    pub undefined: Id,
    pub centre: &'a [Ball],
    /// The least and the most that each coordinate will be,
    pub reach: &'a [[f64; 2]],
    /// and the distance between its bounds.
    pub widths: &'a [f64],
}

enum Compiled {
    Dense(Box<Dense>),
    Zeros(Box<Determinant>),
    Large(Arc<LargeFamily>),
}

/// A family made ready for walks.
pub struct Spectra {
    compiled: Compiled,
    widths: Vec<f64>,
    rows: usize,
}

impl Spectra {
    /// Up to `order` modes may coalesce, at about `near`.
    pub fn new(region: &Region, near: Option<C64>, order: usize) -> Result<Self, PathError> {
        let compiled = match (Self::whole(region), region.family) {
            (Some(dense), _) => Compiled::Dense(dense.into()),
            (None, Family::Eigenproblem(t)) if t.size <= MAX_DENSE_SIZE => {
                let lift = Self::large(region, near.unwrap_or_default(), order)?.lift();
                Compiled::Zeros(
                    Determinant::new(t, region, lift.map_or(1.0, |lift| lift.radius))?.into(),
                )
            }
            _ => Compiled::Large(Self::large(region, near.ok_or(PathError::Unplaced)?, order)?),
        };
        Ok(Self { compiled, widths: region.widths.to_vec(), rows: region.family.size() })
    }

    /// H, or a companion matrix that has all the modes.
    fn whole(region: &Region) -> Option<Dense> {
        if let Some(matrix) = region.family.dense() {
            return Some(Dense::new(matrix, region.graph, region.centre.len(), None));
        }
        let (mut graph, anywhere) = (region.graph.clone(), [[f64::NEG_INFINITY, f64::INFINITY]; 2]);
        let aim = eigenproblem::Aim {
            bounds: region.reach,
            undefined: region.undefined,
            // No order, so that it is never expanded about an eigenvalue.
            orders: [1, 0],
            near: None,
            within: anywhere,
        };
        let companion = Companion::new(region.family, &aim, &mut graph)?;
        let t = match region.family {
            Family::Eigenproblem(t) => Some(Determinant::new(t, region, 1.0).ok()?),
            _ => None,
        };
        Some(Dense::new(&companion.matrix, &graph, region.centre.len(), t))
    }

    fn large(region: &Region, near: C64, modes: usize) -> Result<Arc<LargeFamily>, LargeError> {
        let aim = Aim { point: &doubles(region.centre), widths: region.widths, near, modes };
        LargeFamily::new(region.family, region.graph, &aim)
    }

    /// One for each thread.
    pub fn source(&self) -> Box<dyn Source + '_> {
        match &self.compiled {
            Compiled::Dense(dense) => Box::new(&**dense),
            Compiled::Zeros(zeros) => Box::new(&**zeros),
            Compiled::Large(family) => Box::new(Followed::new(family, self.rows)),
        }
    }

    /// Whether there are only so many modes, and all can be listed.
    pub fn has_all(&self) -> bool {
        match &self.compiled {
            Compiled::Dense(_) => true,
            Compiled::Zeros(t) => t.is_rational,
            Compiled::Large(_) => false,
        }
    }

    /// Whether a point takes sparse factorisations.
    pub fn is_costly(&self) -> bool {
        matches!(self.compiled, Compiled::Large(_))
    }

    pub fn choose(&self, point: &[Ball], choice: Choice) -> Result<Chosen, PathError> {
        let mut source = self.source();
        if source.is_whole() {
            let mut modes = source.modes(point, &Modes::expected([]))?;
            let eigenvalues: Vec<C64> = (0..modes.all.len()).map(|k| modes.eigenvalue(k)).collect();
            let chosen = choice.among(&eigenvalues)?;
            let rest = (0..eigenvalues.len()).filter(|k| !chosen.contains(k));
            modes.all = chosen.iter().copied().chain(rest).map(|k| modes.all[k]).collect();
            return Ok(Chosen { modes, count: chosen.len(), is_settled: true });
        }
        let mut rng = fastrand::Rng::with_seed(0);
        let moved = |(&x, width): (&Ball, &f64)| x + Ball::from(BESIDE * (0.5 + rng.f64()) * width);
        let beside: Vec<Ball> = point.iter().zip(&self.widths).map(moved).collect();
        let Listing { eigenvalues, is_settled } = source.list(&beside, choice)?;
        let chosen = choice.among(&eigenvalues)?;
        let modes =
            source.modes(point, &Modes::expected(chosen.iter().map(|&k| eigenvalues[k])))?;
        Ok(Chosen { modes, count: chosen.len(), is_settled })
    }
}

fn doubles(point: &[Ball]) -> Vec<f64> {
    point.iter().map(|x| x.mid.to_f64()).collect()
}
