//! The modes of a family near a value, to choose `near` from.

use serde::Serialize;

use crate::family::large::{Follower, LargeError, LargeFamily, Reduction};
use crate::family::maxwell::Structure;
use crate::numeric::C64;
use crate::search::reduced::{first_point, widths};
use crate::spec::maxwell::Sketch;

/// An imaginary part below this share of the eigenvalue is rounding.
const LOSSLESS: f64 = 1e-11;
/// The modes are doubtful when their error is above this share of their distances from `near`,
/// from each other and from the rest.
const DOUBTFUL: f64 = 1e-3;

#[derive(Serialize)]
pub struct Mode {
    /// For a grid, the frequency.
    pub eigenvalue: C64,
    /// Re λ / (−2 Im λ), negative for a growing mode; None for a lossless one.
    pub q: Option<f64>,
    /// The share of the squared field that lies in a grid's absorbing layers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub absorbed: Option<f64>,
    /// On a grid, a unit vector whose largest entry is real and positive.
    #[serde(skip)]
    pub field: Vec<C64>,
}

/// The modes at the start of a search, by rising real part.
#[derive(Serialize)]
pub struct Spectrum {
    pub near: C64,
    pub unit: Option<String>,
    pub modes: Vec<Mode>,
    /// Whether rounding may have moved the eigenvalues by a good part of their distances.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub doubtful: bool,
    #[serde(skip)]
    pub structure: Option<Structure>,
}

pub fn spectrum(sketch: &Sketch, near: C64, count: usize) -> Result<Spectrum, LargeError> {
    let family =
        LargeFamily::new(&sketch.family, &sketch.graph, &widths(&sketch.coordinates), near)?;
    let point = first_point(&sketch.coordinates);
    let structure = family.grid().map(|grid| grid.structure(&point)).transpose()?;
    let mut follower = Follower::new(&family);
    let mut reduction = follower.survey(&point, near, count.min(sketch.family.size()))?;
    // A grid's absorbing layers have ill-conditioned modes by design, and the table marks those.
    let doubtful = structure.is_none() && is_doubtful(&mut follower, &mut reduction, near)?;
    let mode = |(value, mut field): (C64, Vec<C64>)| {
        let mut eigenvalue = family.eigenvalue(value);
        let lossy = eigenvalue.im.abs() > LOSSLESS * eigenvalue.norm().max(near.norm());
        eigenvalue.im = if lossy { eigenvalue.im } else { 0.0 };
        crate::jordan::chain::reduced::fix_phase(std::slice::from_mut(&mut field));
        let absorbed = structure.as_ref().map(|structure| structure.absorbed_share(&field));
        let q = lossy.then(|| -eigenvalue.re.abs() / (2.0 * eigenvalue.im));
        Mode { eigenvalue, q, absorbed, field }
    };
    let mut modes: Vec<Mode> = reduction.subspace.modes().map(mode).collect();
    modes.sort_by(|a, b| a.eigenvalue.re.total_cmp(&b.eigenvalue.re));
    Ok(Spectrum { near, unit: sketch.unit.clone(), modes, doubtful, structure })
}

/// A small residual does not make an eigenvalue right: the left vectors correct it, and show
/// how far it can be trusted.
fn is_doubtful(
    follower: &mut Follower,
    modes: &mut Reduction,
    near: C64,
) -> Result<bool, LargeError> {
    let distances =
        [(modes.eigenvalue - near).norm(), modes.splitting(), modes.gap().unwrap_or(near.norm())];
    match follower.with_left(modes.clone()) {
        Ok((corrected, left)) => {
            *modes = corrected;
            Ok(modes.noise(&left) > DOUBTFUL * distances.into_iter().fold(0.0, f64::max))
        }
        Err(error) if error.concerns_the_modes() => Ok(true),
        Err(error) => Err(error),
    }
}
