//! What a run on a large family does differently.

mod export;
pub mod fields;
pub mod modes;
mod reduced;
pub mod refine;

pub use export::save;
pub use reduced::Reduced;

use super::Design;
use crate::numeric::decimal::{short, short_complex};
use crate::problem::Problem;
use crate::proof::Proof;
use crate::search::reduced::Verdict;

/// The stored eigenvalue may be this many of its estimated errors from the one found again.
const EIGENVALUE_ERRORS: f64 = 100.0;

/// Checks a design of a large family again; the error says what does not hold.
pub fn verify(problem: &Problem, design: &Design) -> Result<(), String> {
    if design.proof != Proof::Numerical {
        return Err(format!("a large family's designs are numerical, not {}", design.proof));
    }
    let reduced = Reduced::of(problem, design).map_err(|error| error.to_string())?;
    let inside = |(c, x): (&crate::problem::Coordinate, &f64)| (c.min..=c.max).contains(x);
    if !problem.coordinates.iter().zip(&reduced.at.reduction.point).all(inside) {
        return Err("it lies outside the bounds".into());
    }
    match reduced.setting.verdict(&reduced.at).map_err(|error| error.to_string())? {
        Verdict::Design(root)
            if (root.eigenvalue - reduced.stored).norm() > EIGENVALUE_ERRORS * root.uncertainty =>
        {
            Err(format!("its eigenvalue is {}", short_complex(root.eigenvalue, 12)))
        }
        Verdict::Design(_) => Ok(()),
        Verdict::Other(partition, _) => Err(format!("its blocks are {partition}")),
        Verdict::Unresolved => Err("its blocks cannot be told in double precision".into()),
        Verdict::Missed(miss) => {
            Err(format!("its modes are {} from their mean", short(miss.approach.splitting, 3)))
        }
    }
}
