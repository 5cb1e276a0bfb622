//! Families too large for dense algebra: from a point to sparse matrices, and from those to the
//! m × m matrix of the modes that are followed.

mod dispersion;
mod drawing;
pub mod eigenvalues;
mod fading;
mod follower;
mod formulas;
mod lift;
mod maxwell;
mod reduction;
mod strength;
mod terms;
mod units;

use std::sync::Arc;

pub use drawing::{Drawing, Scene, ShapeFormula};
pub use follower::Follower;
pub use formulas::Formulas;
pub use lift::Lift;
pub use maxwell::{Cell, Emission, Grid, MaxwellFamily};
pub use reduction::{Reduction, first_order};
pub use units::FrequencyUnit;

use self::terms::{Parts, Terms};
use super::multipole::Multipoles;
use super::{Family, Kind};
use crate::expr::Graph;
use crate::jordan::chain::pencil::SparsePencil;
use crate::jordan::chain::subspace::Request;
use crate::jordan::chain::{ChainError, SparseError};
use crate::numeric::C64;
use crate::numeric::linalg::LinalgError;
use crate::numeric::sparse::{Scaling, SparseMatrix};

/// A large family cannot be set up, or evaluated at a point.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}; {}", self.cause(), self.remedy())]
pub enum LargeError {
    Undefined,
    Geometry {
        cause: &'static str,
        remedy: &'static str,
    },
    TooManyDerivatives,
    Foreign,
    /// The modes nearest a stored design's eigenvalue are elsewhere.
    Moved,
    Decomposition(#[from] LinalgError),
    Matrix(#[from] SparseError),
    Modes(#[from] ChainError),
}

impl LargeError {
    pub fn cause(&self) -> String {
        match self {
            Self::Undefined => "an expression of the family is undefined at this point".into(),
            Self::Geometry { cause, .. } => (*cause).into(),
            Self::TooManyDerivatives => format!(
                "the family's derivatives pass the limit of {} terms",
                formulas::MAX_DERIVATIVES
            ),
            Self::Foreign => "the design does not have the parameters of its spec".into(),
            Self::Moved => "the family has no such modes at the design's eigenvalue".into(),
            Self::Decomposition(_) => "the reduced matrix is beyond double precision".into(),
            Self::Matrix(error) => error.to_string(),
            Self::Modes(error) => error.cause(),
        }
    }

    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Undefined => "check `start` and the bounds",
            Self::Geometry { remedy, .. } => remedy,
            Self::TooManyDerivatives => {
                "let fewer entries depend on parameters, or give them as `terms`"
            }
            Self::Foreign | Self::Moved => "run the search again",
            Self::Decomposition(_) => "rescale the problem",
            Self::Matrix(_) => "check the spec",
            Self::Modes(error) => error.remedy(),
        }
    }

    /// Whether the spec is sound, and only the modes at one point could not be found.
    pub fn concerns_the_modes(&self) -> bool {
        matches!(self, Self::Modes(error) if error.concerns_the_modes())
    }
}

/// The scale on which a coordinate varies around x: half the distance between its bounds, unless
/// they are so wide that they say nothing.
pub fn local_scale(x: f64, width: f64) -> f64 {
    (width / 2.0).min(x.abs().max(1.0))
}

/// Where a family will be evaluated.
pub struct Aim<'a> {
    /// The first point, and the distance between each coordinate's bounds.
    pub point: &'a [f64],
    pub widths: &'a [f64],
    /// Where the modes are, and how many may coalesce.
    pub near: C64,
    pub modes: usize,
}

/// A family compiled for evaluation in doubles.
pub enum LargeFamily {
    Terms(Terms),
    Grid(Grid),
    Multipoles(Multipoles),
}

impl LargeFamily {
    pub fn new(family: &Family, graph: &Graph, aim: &Aim) -> Result<Arc<Self>, LargeError> {
        Request::new(aim.near, 1).check(family.size())?;
        Ok(Arc::new(match family {
            Family::Matrix(h) => {
                Self::Terms(Terms::new(Parts::of(h, graph)?, None, graph, aim.widths)?)
            }
            Family::Eigenproblem(t) => {
                let mut graph = graph.clone();
                let (lift, parts) = lift::lift(t, &mut graph, aim)?;
                Self::Terms(Terms::new(parts, Some(lift), &graph, aim.widths)?)
            }
            Family::Maxwell(family) => Self::Grid(Grid::new(family, graph, aim)?),
            Family::Multipole(family) => Self::Multipoles(Multipoles::new(family, graph, aim)?),
        }))
    }

    /// How the pencil stands for a T(λ), if it does.
    pub fn lift(&self) -> Option<Lift> {
        match self {
            Self::Terms(terms) => terms.lift,
            Self::Grid(grid) => grid.lift,
            Self::Multipoles(multipoles) => Some(multipoles.lift),
        }
    }

    /// The radius of the expansion about an eigenvalue, if the pencil is one.
    pub fn expansion_radius(&self, point: &[f64], centre: C64) -> Result<Option<f64>, LargeError> {
        let radius = self.lift().filter(|lift| lift.fixed_centre.is_none()).map(|lift| lift.radius);
        match (self, radius) {
            (Self::Grid(grid), Some(widest)) => {
                dispersion::clear_radius(&grid.cell.drawing, point, centre, widest).map(Some)
            }
            _ => Ok(radius),
        }
    }

    /// What [`Self::pencil`] takes at a point, for the modes around an eigenvalue.
    pub fn inputs(&self, point: &[f64], eigenvalue: C64) -> Vec<f64> {
        let centre = self.lift().map(|lift| lift.fixed_centre.unwrap_or(eigenvalue));
        point.iter().copied().chain(centre.into_iter().flat_map(|c| [c.re, c.im])).collect()
    }

    /// ∂A/∂xₖ, unless the family is one of shapes.
    pub fn derivative(&self, inputs: &[f64], k: usize) -> Result<Option<SparseMatrix>, LargeError> {
        if let Self::Terms(terms) = self { terms.derivative(inputs, k).map(Some) } else { Ok(None) }
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Self::Grid(grid) = self { Some(grid) } else { None }
    }

    pub fn multipoles(&self) -> Option<&Multipoles> {
        if let Self::Multipoles(multipoles) = self { Some(multipoles) } else { None }
    }

    /// The shapes at a point, with the materials of a frequency; None for a family without any.
    pub fn scene(&self, point: &[f64], frequency: f64) -> Result<Option<Scene>, LargeError> {
        match self {
            Self::Terms(_) => Ok(None),
            Self::Grid(grid) => {
                let MaxwellFamily { mirrors, length_unit, unit, .. } = grid.family;
                let structure = grid.structure_at(point, frequency.into())?;
                Ok(Some(Scene {
                    structure,
                    centre: [0.0; 2],
                    is_grid: true,
                    mirrors,
                    length_unit,
                    unit,
                }))
            }
            Self::Multipoles(multipoles) => multipoles.scene(point, frequency).map(Some),
        }
    }

    /// The part of one of the pencil's vectors that is the family's own: on a grid, the whole field.
    pub fn own_part(&self, mut vector: Vec<C64>) -> Vec<C64> {
        if let Some(lift) = self.lift() {
            vector.truncate(lift.sites);
        }
        if let Self::Grid(grid) = self { grid.unfold(vector) } else { vector }
    }

    /// The coefficients and entries that depend on the coordinates. Shapes have none of their own.
    pub fn formulas(&self) -> Option<&Formulas> {
        if let Self::Terms(terms) = self { Some(&terms.formulas) } else { None }
    }

    pub fn pencil(&self, point: &[f64]) -> Result<SparsePencil<'static>, LargeError> {
        match self {
            Self::Terms(terms) => terms.pencil(point),
            Self::Grid(grid) => grid.pencil(point),
            Self::Multipoles(_) => Err(LargeError::Geometry {
                cause: "multipoles have no sparse matrices",
                remedy: "run a search, which saves the chain of its design, or use `solver = \"grid\"`",
            }),
        }
    }

    /// How to balance the pencil at a point, for eigenvalues near the shift.
    fn scaling(&self, point: &[f64], pencil: &SparsePencil, shift: C64) -> Scaling {
        match self {
            Self::Terms(terms) => terms.scaling(point, pencil, shift),
            // Its entries are assembled in pairs of one size.
            Self::Grid(_) | Self::Multipoles(_) => Scaling::default(),
        }
    }

    /// The pencil's eigenvalue for one of H. A grid's H is the frequency, not (ω/c)².
    pub fn pencil_eigenvalue(&self, eigenvalue: C64) -> C64 {
        match self {
            Self::Terms(_) | Self::Multipoles(_) => eigenvalue,
            Self::Grid(grid) => (eigenvalue / grid.family.unit.per_wavenumber).powi(2),
        }
    }

    /// The inverse of [`Self::pencil_eigenvalue`].
    pub fn eigenvalue(&self, of_pencil: C64) -> C64 {
        match self {
            Self::Terms(_) | Self::Multipoles(_) => of_pencil,
            Self::Grid(grid) => of_pencil.sqrt() * grid.family.unit.per_wavenumber,
        }
    }

    /// The largest rate at which any state gains amplitude, where the whole family tells it.
    pub fn gain(
        &self,
        point: &[f64],
        eigenvalue: C64,
        kind: Kind,
    ) -> Result<Option<f64>, LargeError> {
        if let Self::Terms(terms) = self {
            return terms.gain(point, kind);
        }
        // Off the real axis even a passive material may have Im ε < 0.
        let Some(Scene { structure, .. }) = self.scene(point, eigenvalue.re)? else {
            return Ok(None);
        };
        let rate = |epsilon: C64| -eigenvalue.re * epsilon.im / (2.0 * epsilon.norm());
        // Adding zero turns −0 into 0.
        Ok(structure.materials().map(rate).reduce(f64::max).map(|gain| gain + 0.0))
    }
}
