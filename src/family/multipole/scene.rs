//! The window in which rods are shown.

use super::Multipoles;
use super::cluster::rods;
use crate::family::large::{LargeError, Scene};
use crate::family::maxwell::{Boundary, Structure};
use crate::numeric::C64;

/// The pixels along its longer side.
const PIXELS: f64 = 208.0;
/// The margin around the rods and the dipole, relative to their longer side.
const MARGIN: f64 = 0.15;

impl Multipoles {
    /// With the materials of a frequency.
    pub fn scene(&self, point: &[f64], frequency: f64) -> Result<Scene, LargeError> {
        let (family, (background, mut shapes)) =
            (&self.family, self.drawing.at(point, frequency.into())?);
        let mut discs: Vec<([f64; 2], f64)> = rods(&shapes)?
            .iter()
            .map(|rod| ([rod.centre.re, rod.centre.im], rod.radius()))
            .collect();
        discs.extend(family.emission.map(|emission| (emission.dipole.position, 0.0)));
        let edge = |axis: usize, side: f64| {
            let reaches = discs.iter().map(|(centre, radius)| side * centre[axis] + radius);
            side * reaches.fold(f64::NEG_INFINITY, f64::max)
        };
        let centre = [0, 1].map(|axis| edge(axis, -1.0).midpoint(edge(axis, 1.0)));
        let spans = [0, 1].map(|axis| edge(axis, 1.0) - edge(axis, -1.0));
        let longer = spans[0].max(spans[1]);
        if !longer.is_normal() {
            return Err(LargeError::Undefined);
        }
        let size = spans.map(|span| span + 2.0 * MARGIN * longer);
        for shape in &mut shapes {
            shape.center = [0, 1].map(|axis| shape.center[axis] - centre[axis]);
        }
        let structure = Structure {
            polarization: family.polarization,
            size,
            pixels: size.map(|side| (PIXELS * side / size[0].max(size[1])).round() as usize),
            boundaries: [Boundary::Metal; 2],
            background,
            tuned_background: background,
            shapes,
            smoothing: true,
            wavenumber: self.wavenumber(C64::from(frequency)).re,
        };
        let (mirrors, length_unit, unit) = (family.mirrors, family.length_unit, family.unit);
        Ok(Scene { structure, centre, is_grid: false, mirrors, length_unit, unit })
    }
}
