//! Families too large for dense algebra: from a point to sparse matrices, and from those to the
//! m × m matrix of the modes that are followed.

mod formulas;
mod maxwell;
mod reduction;
mod terms;
mod units;

use std::borrow::Cow;
use std::sync::Arc;

pub use formulas::Formulas;
pub use maxwell::{Emission, Grid, MaxwellFamily, ShapeFormula};
pub use reduction::{Follower, Reduction};
pub use units::FrequencyUnit;

use self::terms::Terms;
use super::Family;
use crate::expr::Graph;
use crate::jordan::chain::direct::SparsePencil;
use crate::jordan::chain::subspace::Request;
use crate::jordan::chain::{ChainError, SparseError};
use crate::numeric::C64;

/// A large family cannot be set up, or evaluated at a point.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LargeError {
    #[error("an expression of the family is undefined at this point; check `start` and the bounds")]
    Undefined,
    #[error("{0}")]
    Geometry(&'static str),
    #[error(
        "the family's derivatives pass the limit of {} terms; let fewer entries depend on \
         parameters, or give them as `terms`",
        formulas::MAX_DERIVATIVES
    )]
    TooManyDerivatives,
    #[error("the design does not have the parameters of its spec; run the search again")]
    Foreign,
    #[error(transparent)]
    Matrix(#[from] SparseError),
    #[error(transparent)]
    Modes(#[from] ChainError),
}

/// A family compiled for evaluation in doubles.
pub enum LargeFamily {
    Terms(Terms),
    Grid(Grid),
}

impl LargeFamily {
    /// `widths` holds the scale of each coordinate, and `near` is where the modes are.
    pub fn new(
        family: &Family,
        graph: &Graph,
        widths: &[f64],
        near: C64,
    ) -> Result<Arc<Self>, LargeError> {
        Request::new(near, 1).check(family.size())?;
        Ok(Arc::new(match family {
            Family::Matrix(family) => Self::Terms(Terms::new(family, graph, widths.len())?),
            Family::Maxwell(family) => Self::Grid(Grid::new(family, graph, widths, near)?),
        }))
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Self::Grid(grid) = self { Some(grid) } else { None }
    }

    pub fn pencil(&self, point: &[f64]) -> Result<SparsePencil<'static>, LargeError> {
        match self {
            Self::Terms(terms) => terms.pencil(point),
            Self::Grid(grid) => {
                let (matrix, mass) =
                    grid.structure(point)?.matrices().or(Err(LargeError::Undefined))?;
                Ok(SparsePencil { matrix: Cow::Owned(matrix), mass: Some(Cow::Owned(mass)) })
            }
        }
    }

    /// The pencil's eigenvalue for one of H. A grid's H is the frequency, not (ω/c)².
    pub fn pencil_eigenvalue(&self, eigenvalue: C64) -> C64 {
        match self {
            Self::Terms(_) => eigenvalue,
            Self::Grid(grid) => (eigenvalue / grid.family.unit.per_wavenumber).powi(2),
        }
    }

    /// The inverse of [`Self::pencil_eigenvalue`].
    pub fn eigenvalue(&self, of_pencil: C64) -> C64 {
        match self {
            Self::Terms(_) => of_pencil,
            Self::Grid(grid) => of_pencil.sqrt() * grid.family.unit.per_wavenumber,
        }
    }

    /// The largest rate at which any state gains amplitude, where the whole family tells it.
    pub fn gain(&self, point: &[f64], eigenvalue: C64) -> Option<f64> {
        match self {
            Self::Terms(terms) => terms.gain(point),
            Self::Grid(grid) => {
                let structure = grid.structure(point).ok()?;
                let rate = |epsilon: C64| -eigenvalue.re * epsilon.im / (2.0 * epsilon.norm());
                structure.materials().map(rate).reduce(f64::max).map(|g| g + 0.0)
            }
        }
    }
}
