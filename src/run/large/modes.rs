//! The modes of a family near a value, to choose `near` from.

use std::sync::Arc;

use serde::Serialize;

use crate::family::large::{
    Aim, Follower, LargeError, LargeFamily, Lift, Reduction, Scene, eigenvalues,
};
use crate::family::{Family, Kind, MAX_DENSE_SIZE};
use crate::jordan::chain::MAX_ORDER;
use crate::jordan::chain::reduced::fix_phase;
use crate::numeric::C64;
use crate::search::reduced::{first_point, widths};
use crate::spec::Sketch;

/// A part below this share of the eigenvalue is rounding.
const LOSSLESS: f64 = 1e-11;
/// The modes of a small T(λ) are found in extended precision, with this share of the rounding.
const EXTENDED: f64 = 1e-11;
/// The modes are doubtful when their error is above this share of their distances from `near`,
/// from each other and from the rest.
const DOUBTFUL: f64 = 1e-3;

#[derive(Serialize)]
pub struct Mode {
    /// For shapes, the frequency.
    pub eigenvalue: C64,
    /// The frequency over twice the rate of decay, negative for a growing mode; None for a lossless one.
    pub q: Option<f64>,
    /// The share of the squared field that lies in a grid's absorbing layers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub absorbed: Option<f64>,
    /// For shapes, its value on each pixel. The largest entry is real and positive.
    #[serde(skip)]
    pub field: Vec<C64>,
}

/// The modes at the start of a search, by rising real part.
#[derive(Serialize)]
pub struct Spectrum {
    pub near: C64,
    pub unit: Option<String>,
    pub modes: Vec<Mode>,
    /// Whether rounding may have moved the eigenvalues by a good part of their distances, or multipoles
    /// lack the orders for their digits.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub doubtful: bool,
    #[serde(skip)]
    pub scene: Option<Scene>,
}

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
    let (family, point) = at_start(sketch, near, 2)?;
    let scene = family.scene(&point, near.re)?;
    let mut follower = Follower::new(&family);
    let size = if family.lift().is_some() { MAX_ORDER } else { sketch.family.size() };
    let (mut doubtful, count) = (false, count.min(size));
    let mut scale = near.norm().max(family.lift().map_or(0.0, |lift| lift.radius));
    let pairs = match (&sketch.family, family.lift(), family.multipoles().zip(scene.as_ref())) {
        (_, _, Some((multipoles, scene))) => {
            let (positions, mut pairs) = (scene.positions(), Vec::new());
            doubtful = multipoles.lists_are_doubtful(&point, near)?;
            for mode in multipoles.nearest(&point, near, count)? {
                pairs.push((mode.frequency, multipoles.picture_of(&mode, &positions)?));
            }
            pairs
        }
        (Family::Eigenproblem(t), Some(Lift { radius, .. }), _) if t.size <= MAX_DENSE_SIZE => {
            scale *= EXTENDED;
            without_fields(eigenvalues::of_small(t, &sketch.graph, &point, (near, count), radius)?)
        }
        (_, Some(Lift { radius, fixed_centre: None, .. }), _) => {
            let pairs = eigenvalues::with_vectors(&mut follower, &point, (near, count), radius)?;
            pairs.into_iter().map(|(value, vector)| (value, family.own_part(vector))).collect()
        }
        _ => {
            let mut reduction = follower.survey(&point, near, count)?;
            // A grid's absorbing layers have ill-conditioned modes by design, and the table marks those.
            doubtful = scene.is_none() && is_doubtful(&mut follower, &mut reduction, near)?;
            let own = |(value, vector)| (family.eigenvalue(value), family.own_part(vector));
            reduction.subspace.modes().map(own).collect()
        }
    };
    let mode = |(mut eigenvalue, mut field): Pair| {
        let floor = LOSSLESS * eigenvalue.norm().max(scale);
        for part in [&mut eigenvalue.re, &mut eigenvalue.im] {
            *part = if part.abs() > floor { *part } else { 0.0 };
        }
        fix_phase(std::slice::from_mut(&mut field));
        let absorbed = scene
            .as_ref()
            .filter(|scene| scene.is_grid)
            .map(|scene| scene.structure.absorbed_share(&field));
        let frequency = sketch.kind.frequency(eigenvalue);
        let growth = sketch.kind.growth(eigenvalue);
        let is_lossy = growth.abs() > if sketch.kind == Kind::Map { LOSSLESS } else { 0.0 };
        let q = is_lossy.then(|| -frequency.abs() / (2.0 * growth));
        Mode { eigenvalue, q, absorbed, field }
    };
    let mut modes: Vec<Mode> = pairs.into_iter().map(mode).collect();
    modes.sort_by(|a, b| a.eigenvalue.re.total_cmp(&b.eigenvalue.re));
    Ok(Spectrum { near, unit: sketch.unit.clone(), modes, doubtful, scene })
}

fn without_fields(eigenvalues: Vec<C64>) -> Vec<Pair> {
    eigenvalues.into_iter().map(|eigenvalue| (eigenvalue, Vec::new())).collect()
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
