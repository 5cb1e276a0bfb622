//! What N looks like at random points: its size, its balance, its symmetry, and where its modes come
//! close. This scales the equations and aims the starts; no proof rests on it.

use super::{Pencil, uniform_point};
use crate::family::eigenproblem::Expansion;
use crate::numeric::least_squares::median;
use crate::numeric::linalg::balance::{is_mild, times_power};
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CBall, CMatrix, Halt, Wide, rounded};
use crate::problem::{Axis, Problem};
use crate::response::Balanced;

const MIRROR_PROBES: u64 = 6;
const WINDOW_POINTS: usize = 509;

pub fn nearest_power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().clamp(-900.0, 900.0).exp2() } else { 1.0 }
}

/// The mean of the `count` eigenvalues nearest `centre`, and their largest distance from it.
pub fn cluster(mut eigenvalues: Vec<C64>, centre: C64, count: usize) -> (C64, f64) {
    eigenvalues.sort_by(|a, b| (a - centre).norm().total_cmp(&(b - centre).norm()));
    eigenvalues.truncate(count);
    let mean = eigenvalues.iter().sum::<C64>() / eigenvalues.len() as f64;
    (mean, eigenvalues.iter().map(|z| (z - mean).norm()).fold(0.0, f64::max))
}

/// N and λ at a random point, with an unknown eigenvalue at tr H / n.
pub struct Sample {
    /// Balanced by `levels`.
    pub n: CMatrix,
    levels: Option<Vec<i32>>,
    eigenvalue: C64,
}

/// Up to `wanted` samples at which N is finite.
pub fn sample(pencil: &Pencil, axes: &[Axis], wanted: u64, halt: Halt) -> Vec<Sample> {
    let (program, mut point, mut samples) =
        (pencil.compile(axes.len()), vec![0.0; axes.len()], Vec::new());
    for index in 0..8 * wanted {
        uniform_point(u64::MAX - 1, index, &mut point);
        let values: Vec<Wide> =
            point.iter().zip(axes).map(|(&x, axis)| axis.value(x.into())).collect();
        let (n, eigenvalue) = program.at(&values);
        if n.iter().all(|&z| rounded(z).is_finite()) {
            let Balanced { matrix, exponent, levels, .. } = Balanced::new(&n.map(CBall::from));
            let n = matrix.map(|z| times_power(rounded(z), exponent as i32));
            samples.push(Sample { n, levels, eigenvalue: rounded(eigenvalue) });
        }
        if samples.len() as u64 == wanted || halt.is_due() {
            break;
        }
    }
    samples
}

pub fn typical_levels(samples: &[Sample], size: usize) -> Option<Vec<i32>> {
    let typical = |site: usize| {
        let level = |sample: &Sample| sample.levels.as_ref().map_or(0.0, |x| f64::from(x[site]));
        median(samples.iter().map(level).collect()).unwrap_or(0.0) as i32
    };
    Some((0..size).map(typical).collect::<Vec<_>>()).filter(|x| !is_mild(x.iter().copied()))
}

/// Whether the spectrum is its own mirror image in the real axis.
pub fn has_real_traces(n: &CMatrix) -> bool {
    let n = n.unscale(n.norm().max(f64::MIN_POSITIVE));
    let powers = std::iter::successors(Some(n.clone()), |power| Some(power * &n));
    powers.take(n.nrows().min(6)).all(|power| power.trace().im.abs() < 1e-14)
}

/// Whether det N keeps one phase while λ, the last two unknowns, over `turn` is real.
pub fn has_real_determinant(pencil: &Pencil, axes: &[Axis], turn: C64) -> bool {
    let (program, mut point, mut phases) =
        (pencil.compile(axes.len()), vec![0.0; axes.len()], Vec::new());
    for index in 0..MIRROR_PROBES {
        uniform_point(u64::MAX - 2, index, &mut point);
        let mut values: Vec<f64> =
            point.iter().zip(axes).map(|(x, a)| a.centre + a.half * x).collect();
        values[axes.len() - 1 - usize::from(turn == C64::I)] = 0.0;
        let factors = program.at(&values).0.lu();
        phases.push(factors.u().diagonal().iter().map(|z| z / z.norm()).product::<C64>());
    }
    phases.iter().all(|phase| (phase * phases[0].conj()).im.abs() < 1e-9)
}

/// Adds the axes of an eigenvalue that N depends on, and returns likely values of it on them.
pub fn add_window_axes(
    Expansion { window, focus, seen, .. }: &Expansion,
    axes: &mut Vec<Axis>,
) -> Vec<C64> {
    let half = nearest_power_of_two(focus.size());
    let centre = round_centre(focus.centre, half);
    axes.extend([centre.re, centre.im].map(|centre| Axis { centre, half }));
    let points =
        (0..WINDOW_POINTS).map(|index| if index % 3 == 0 { window } else { focus }.point(index));
    points
        .chain(seen.iter().copied().cycle().take(WINDOW_POINTS))
        .map(|z| (z - centre) / half)
        .collect()
}

/// A round centre keeps the constants of the equations short.
fn round_centre(centre: C64, half: f64) -> C64 {
    C64::new((centre.re / half).round(), (centre.im / half).round()) * half
}

/// The groups of modes that might coalesce, each with its mean and radius.
pub fn groups(
    n: &CMatrix,
    near: Option<C64>,
    multiplicity: usize,
) -> Result<Vec<(C64, f64)>, LinalgError> {
    let eigenvalues = linalg::eigenvalues(n)?;
    let centres = near.map_or(eigenvalues.clone(), |near| vec![near]);
    Ok(centres
        .into_iter()
        .map(|centre| cluster(eigenvalues.clone(), centre, multiplicity))
        .collect())
}

/// Keeps the groups whose means are at no `distance` from `within`, or failing that the nearest.
pub fn keep_within(groups: &mut Vec<(C64, f64)>, distance: impl Fn(C64) -> f64) {
    let least = groups.iter().map(|&(mean, _)| distance(mean)).fold(f64::INFINITY, f64::min);
    groups.retain(|&(mean, _)| distance(mean) <= least);
}

/// Adds the axes of an unknown eigenvalue, and returns likely values of it on them.
pub fn add_eigenvalue_axes(
    problem: &Problem,
    samples: &[Sample],
    scale: f64,
    axes: &mut Vec<Axis>,
) -> Vec<C64> {
    let target = &problem.target;
    let (mut means, mut radii) = (Vec::new(), Vec::new());
    for Sample { n, eigenvalue, .. } in samples {
        // These only aim the starts, so a sample whose spectrum fails can be done without.
        let near = target.near.map(|near| near - eigenvalue);
        let Ok(mut groups) = groups(n, near, target.partition.multiplicity()) else { continue };
        keep_within(&mut groups, |mean| target.distance(eigenvalue + mean));
        for (mean, radius) in groups {
            means.push(mean);
            radii.push(radius);
        }
    }
    means.extend(means.is_empty().then_some(C64::ZERO));
    let centre = means.iter().sum::<C64>() / means.len() as f64;
    let spread =
        means.iter().map(|z| (z - centre).norm()).fold(median(radii).unwrap_or(0.0), f64::max);
    let half = if spread > 0.0 { nearest_power_of_two(spread) } else { scale };
    let centre = round_centre(centre, half);
    axes.extend([centre.re, centre.im].map(|centre| Axis { centre, half }));
    means.into_iter().map(|z| (z - centre) / half).collect()
}
