//! A point electric dipole, and the power that it emits.

use super::{Pair, Polarization, Structure};
use crate::numeric::C64;

/// An electric dipole: along z for TM, and along `direction` for TE.
#[derive(Clone, Copy, Debug)]
pub struct Dipole {
    pub position: Pair,
    pub direction: Pair,
}

impl Structure {
    /// The four unknowns around a point, with their bilinear weights.
    fn interpolation(&self, point: Pair) -> [(usize, f64); 4] {
        let [(x0, x1, s), (y0, y1, t)] = [0, 1].map(|axis| {
            let last = self.pixels[axis] - 1;
            let at = (point[axis] - self.coordinate(axis, 0.5)) / self.step()[axis];
            let at = at.clamp(0.0, last as f64);
            (at as usize, (at as usize + 1).min(last), at.fract())
        });
        [
            (x0, y0, (1.0 - s) * (1.0 - t)),
            (x1, y0, s * (1.0 - t)),
            (x0, y1, (1.0 - s) * t),
            (x1, y1, s * t),
        ]
        .map(|(x, y, weight)| (y * self.pixels[0] + x, weight))
    }

    /// The vector b for which bᵀu is the electric field that the dipole sees, up to a constant.
    /// It is also the dipole's source term.
    pub fn source(&self, dipole: &Dipole) -> Vec<C64> {
        let (mut source, step) = (vec![C64::ZERO; self.unknowns()], self.step());
        let mut add = |point: Pair, scale: C64| {
            for (node, weight) in self.interpolation(point) {
                source[node] += scale * weight / (step[0] * step[1]).sqrt();
            }
        };
        if self.polarization == Polarization::Tm {
            add(dipole.position, C64::ONE);
            return source;
        }
        // E ∝ (∂y Hz, −∂x Hz) / ε.
        let permittivity = self.permittivity();
        let local = self.interpolation(dipole.position).map(|(node, w)| permittivity[node] * w);
        let [x, y] = dipole.direction;
        let scale = (local.iter().sum::<C64>() * x.hypot(y)).inv();
        for (axis, part) in [(0, -y), (1, x)] {
            for sign in [-1.0, 1.0] {
                let mut point = dipole.position;
                point[axis] += sign * step[axis] / 2.0;
                add(point, scale * (sign * part / step[axis]));
            }
        }
        source
    }
}

impl Polarization {
    /// The local density of states over that of vacuum, from the field that a dipole returns to itself:
    /// on a grid, bᵀ(A − (ω/c)²M)⁻¹b.
    pub fn enhancement(self, response: C64, wavenumber: f64) -> f64 {
        match self {
            Self::Tm => 4.0 * response.im,
            Self::Te => 8.0 * response.im / (wavenumber * wavenumber),
        }
    }
}
