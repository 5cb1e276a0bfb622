//! Solves a design again on a finer grid: an exceptional point of one grid is not one of the next.

use indexmap::IndexMap;
use serde::Serialize;

use crate::family::Family;
use crate::family::large::{Follower, LargeError, MaxwellFamily};
use crate::numeric::C64;
use crate::problem::Problem;
use crate::run::Design;
use crate::search::Clock;
use crate::search::reduced::{Ruling, Setting};

#[derive(Debug, thiserror::Error)]
pub enum RefineError {
    #[error("only a [maxwell] family has a grid to refine")]
    NoGrid,
    #[error(
        "the factor must add pixels, and keep them within the limit of {}; choose another --factor",
        MaxwellFamily::MAX_PIXELS
    )]
    Factor,
    #[error(
        "on the finer grid Newton found no design near this one, inside the bounds; use a smaller \
         --factor, widen the bounds, or search at a higher `resolution`"
    )]
    Lost,
    #[error("on the finer grid {0}")]
    Unresolved(String),
    #[error(transparent)]
    Large(#[from] LargeError),
}

/// A value on the search's grid and on the finer one.
#[derive(Serialize)]
pub struct Change<T> {
    pub coarse: T,
    pub fine: T,
}

#[derive(Serialize)]
pub struct Refinement {
    pub pixels: Change<[usize; 2]>,
    /// By real unknown.
    pub parameters: IndexMap<String, Change<f64>>,
    pub eigenvalue: Change<C64>,
    /// How far the modes are from their mean on the finer grid, before the parameters move.
    pub splitting: f64,
}

pub fn refine(problem: &Problem, design: &Design, factor: f64) -> Result<Refinement, RefineError> {
    let Family::Maxwell(coarse) = &problem.family else { return Err(RefineError::NoGrid) };
    let counts = coarse.pixels.map(|count| (count as f64 * factor).round());
    let allowed = (coarse.size() + 1) as f64..=MaxwellFamily::MAX_PIXELS as f64;
    if factor < 1.0 || !allowed.contains(&(counts[0] * counts[1])) {
        return Err(RefineError::Factor);
    }
    let pixels = counts.map(|count| count as usize);
    let fine = Family::Maxwell(MaxwellFamily { pixels, ..(**coarse).clone() }.into());
    let (point, eigenvalue) = super::reduced::point(problem, design)?;
    let setting = Setting::with_family(problem, &fine)?;
    let mut follower = Follower::new(&setting.family);
    let start = follower.find(&point, eigenvalue, setting.modes())?;
    let splitting = start.splitting();
    let watch = &Clock::new(&(), None);
    let root = match setting.ruling(&setting.newton(&mut follower, start, watch)?, watch)? {
        Ruling::Design(root) => root,
        Ruling::Unresolved(doubt) => return Err(RefineError::Unresolved(doubt.to_string())),
        Ruling::Other(..) | Ruling::Missed(_) => return Err(RefineError::Lost),
    };
    let fine_point = root.found.proved.coordinates().iter().map(|x| x.mid.to_f64());
    let changes = point.iter().zip(fine_point).map(|(&coarse, fine)| Change { coarse, fine });
    Ok(Refinement {
        pixels: Change { coarse: coarse.pixels, fine: pixels },
        parameters: problem.coordinates.iter().map(|c| c.name.clone()).zip(changes).collect(),
        eigenvalue: Change { coarse: eigenvalue, fine: root.eigenvalue },
        splitting,
    })
}
