//! The modes of a family near a value, to choose `near` from.

use std::sync::Arc;

use serde::Serialize;

use crate::family::Kind;
use crate::family::large::{Aim, Follower, LargeError, LargeFamily, Lift, Reduction};
use crate::family::maxwell::Structure;
use crate::numeric::C64;
use crate::search::reduced::{first_point, widths};
use crate::spec::Sketch;

/// A part below this share of the eigenvalue is rounding.
const LOSSLESS: f64 = 1e-11;
/// The modes are doubtful when their error is above this share of their distances from `near`,
/// from each other and from the rest.
const DOUBTFUL: f64 = 1e-3;

#[derive(Serialize)]
pub struct Mode {
    /// For a grid, the frequency.
    pub eigenvalue: C64,
    /// The frequency over twice the rate of decay, negative for a growing mode; None for a lossless one.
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

/// The powers of λ that a T keeps for a survey are those of so many modes.
const SURVEYED_ORDER: usize = 13;
/// Its modes are then right within this share of its radius. A further one is kept if a new expansion
/// moves it by less than this share of its distance.
const EXACT_WITHIN: f64 = 0.125;
const BORNE_OUT: f64 = 0.02;

/// An eigenvalue and its vector.
type Pair = (C64, Vec<C64>);

/// The family as a sparse pencil, and its first point.
pub fn at_start(
    sketch: &Sketch,
    near: C64,
    modes: usize,
) -> Result<(Arc<LargeFamily>, Vec<f64>), LargeError> {
    let point = first_point(&sketch.coordinates);
    let aim = Aim { point: &point, widths: &widths(&sketch.coordinates), near, modes };
    Ok((LargeFamily::new(&sketch.family, &sketch.graph, &aim)?, point))
}

/// The mean eigenvalue of a small H at its first point.
pub fn mean(sketch: &Sketch) -> Option<C64> {
    let size = sketch.family.dense()?.size;
    let (family, point) = at_start(sketch, C64::ZERO, 1).ok()?;
    let matrix = family.pencil(&point).ok()?.matrix;
    Some((0..size).map(|site| matrix.entry(site, site)).sum::<C64>() / size as f64)
}

pub fn spectrum(sketch: &Sketch, near: C64, count: usize) -> Result<Spectrum, LargeError> {
    let (family, point) = at_start(sketch, near, SURVEYED_ORDER)?;
    let structure = family.grid().map(|grid| grid.structure(&point)).transpose()?;
    let mut follower = Follower::new(&family);
    let size = family.pencil(&family.inputs(&point, near))?.matrix.size();
    let mut reduction = follower.survey(&point, near, count.min(size))?;
    // A grid's absorbing layers have ill-conditioned modes by design, and the table marks those.
    let doubtful = structure.is_none()
        && family.lift().is_none()
        && is_doubtful(&mut follower, &mut reduction, near)?;
    let mut pairs: Vec<Pair> = reduction.subspace.modes().collect();
    if let Some(Lift { radius, fixed_centre: None, .. }) = family.lift() {
        pairs = refined(&mut follower, &point, pairs, near, radius);
    }
    let mode = |(value, mut field): (C64, Vec<C64>)| {
        let mut eigenvalue = family.eigenvalue(value);
        let floor = LOSSLESS * eigenvalue.norm().max(near.norm());
        for part in [&mut eigenvalue.re, &mut eigenvalue.im] {
            *part = if part.abs() > floor { *part } else { 0.0 };
        }
        crate::jordan::chain::reduced::fix_phase(std::slice::from_mut(&mut field));
        let absorbed = structure.as_ref().map(|structure| structure.absorbed_share(&field));
        let frequency = match sketch.kind {
            Kind::Hamiltonian => eigenvalue.re,
            Kind::Generator | Kind::Liouvillian => eigenvalue.im,
            Kind::Map => eigenvalue.arg(),
        };
        let growth = sketch.kind.growth(eigenvalue);
        let is_lossy = growth.abs() > if sketch.kind == Kind::Map { LOSSLESS } else { 0.0 };
        let q = is_lossy.then(|| -frequency.abs() / (2.0 * growth));
        Mode { eigenvalue, q, absorbed, field }
    };
    let mut modes: Vec<Mode> = pairs.into_iter().map(mode).collect();
    modes.sort_by(|a, b| a.eigenvalue.re.total_cmp(&b.eigenvalue.re));
    Ok(Spectrum { near, unit: sketch.unit.clone(), modes, doubtful, structure })
}

/// Expands T about each guess in turn, nearest first, for as long as that bears the guesses out.
fn refined(
    follower: &mut Follower,
    point: &[f64],
    mut guesses: Vec<Pair>,
    near: C64,
    radius: f64,
) -> Vec<Pair> {
    guesses.sort_by(|a, b| (a.0 - near).norm().total_cmp(&(b.0 - near).norm()));
    let mut modes = Vec::new();
    for guess in guesses {
        let distance = (guess.0 - near).norm();
        if distance < EXACT_WITHIN * radius {
            modes.push(guess);
            continue;
        }
        let again = follower.survey(point, guess.0, 2).ok().into_iter();
        let pairs = again.flat_map(|found| found.subspace.modes().collect::<Vec<_>>());
        match pairs.min_by(|a, b| (a.0 - guess.0).norm().total_cmp(&(b.0 - guess.0).norm())) {
            Some(mode) if (mode.0 - guess.0).norm() < BORNE_OUT * distance => modes.push(mode),
            _ => break,
        }
    }
    modes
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
