//! How many real conditions the parameters must meet. This advises; no proof rests on it.
//!
//! A symmetry that makes the characteristic polynomial real mirrors the spectrum in an axis. Modes
//! that meet on that axis need half as many conditions as those that meet off it, in mirror pairs.

use super::{Equations, uniform_point};
use crate::numeric::{C64, linalg};

const PROBES: u64 = 200;
/// An eigenvalue this close to an axis, relative to the spectrum's width, is on it.
const ON_AXIS: f64 = 1e-7;

#[derive(Clone, Copy, Debug)]
pub struct Census {
    pub conditions: usize,
    /// Where the modes may meet both on a mirror axis and off it, the larger count off it.
    pub off_axis: Option<usize>,
}

impl Census {
    pub fn of(equations: &Equations<'_>) -> Self {
        let (target, pencil) = (&equations.problem.target, &equations.pencil);
        let for_eigenvalue = equations.unknowns() - equations.coordinates();
        // A symmetric matrix has fewer ways to split several blocks: Σ j pⱼ in place of Σ (2j − 1)pⱼ.
        let weighted = target.partition.blocks().iter().zip(1..).map(|(size, j)| j * size);
        let codimension = match pencil.square(equations.halt).is_symmetric() {
            true => weighted.sum::<usize>() - 1,
            false => target.partition.codimension(),
        };
        let complex = codimension + usize::from(target.eigenvalue.is_some());
        // Surplus equations, as several blocks have, do not count beyond the codimension.
        let [on, off] = [complex, 2 * complex]
            .map(|most| most.min(equations.count.saturating_sub(for_eigenvalue)));
        // Where two axes cross, every other coefficient of det(x − N) vanishes by itself.
        let order = target.partition.order();
        let fits_centre =
            order == target.partition.multiplicity() && (pencil.size - order).is_multiple_of(2);
        if equations.mirrors.len() == 2
            && for_eigenvalue > 0
            && fits_centre
            && order > 2
            && target.near.is_none()
            && equations.problem.expansion().is_none()
        {
            return Self { conditions: order / 2, off_axis: None };
        }
        let places = match (equations.mirrors.is_empty(), for_eigenvalue) {
            (true, _) => (false, true),
            (false, 0) => (true, false),
            _ if equations.problem.expansion().is_some() => (true, true),
            _ => meeting_places(equations),
        };
        match places {
            (false, true) => Self { conditions: off, off_axis: None },
            (_, off_too) => Self { conditions: on, off_axis: (off_too && off > on).then_some(off) },
        }
    }
}

/// Whether, by the spectra at random points, the modes may meet on a mirror axis, and off the axes.
fn meeting_places(equations: &Equations<'_>) -> (bool, bool) {
    let (target, mut point) = (&equations.problem.target, vec![0.0; equations.unknowns()]);
    let multiplicity = target.partition.multiplicity();
    let (mut counts, mut reaches_axis, mut off_axis) = (Vec::new(), false, false);
    for index in 0..PROBES {
        uniform_point(1, index, &mut point);
        let (n, eigenvalue) = equations.matrix.at(&point);
        let Ok(mut modes) = linalg::eigenvalues(&n) else { continue };
        if let Some(near) = target.near.map(|near| (near - eigenvalue) / equations.scale) {
            modes.sort_by(|a, b| (a - near).norm().total_cmp(&(b - near).norm()));
        }
        let mean = n.trace() / modes.len() as f64;
        let width = modes.iter().map(|z| (z - mean).norm()).fold(0.0, f64::max);
        // The side of each axis that a mode is on, or nothing if it is on one.
        let sides = |z: &C64| -> Option<Vec<bool>> {
            let heights = equations.mirrors.iter().map(|turn| ((z - mean) * turn).im);
            heights.map(|height| (height.abs() > ON_AXIS * width).then_some(height > 0.0)).collect()
        };
        let sides: Vec<_> = modes.iter().map(sides).collect();
        counts.push(sides.iter().filter(|side| side.is_none()).count());
        let eligible = if target.near.is_some() { &sides[..multiplicity] } else { &sides[..] };
        reaches_axis |= eligible.contains(&None);
        let company = |side| eligible.iter().filter(|&other| other == side).count();
        off_axis |= eligible.iter().any(|side| side.is_some() && company(side) >= multiplicity);
    }
    // Modes come onto an axis, or leave it, at its exceptional points; a plain crossing moves none.
    let on_axis = match target.partition.order() {
        1 => counts.iter().any(|&count| count >= multiplicity),
        _ => counts.iter().min() != counts.iter().max(),
    };
    (on_axis && reaches_axis, off_axis)
}
