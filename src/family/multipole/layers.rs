//! The waves of one rod at one frequency.
//!
//! The field u and its flux r u′/w are continuous from layer to layer, where w is 1 for TM and ε for
//! TE. The Wronskian x (J H′ − J′ H) = 2i/π turns them back into the amplitudes of J and H.

use std::f64::consts::FRAC_2_PI;

use super::bessel;
use crate::family::large::LargeError;
use crate::family::maxwell::Polarization;
use crate::numeric::C64;

/// For each order from 0, the amplitudes of J and of H.
pub type Amplitudes = Vec<[C64; 2]>;

/// The regions count from the core, and the last is the background.
#[derive(Clone, PartialEq)]
pub struct Layers {
    pub polarization: Polarization,
    /// ω/c.
    pub wavenumber: C64,
    /// Where each region ends, but for the last.
    pub radii: Vec<f64>,
    pub epsilons: Vec<C64>,
}

/// √ε, cut along the negative imaginary axis, so that waves in a metal decay whatever the sign of Im ε.
pub fn refractive_index(epsilon: C64) -> C64 {
    let root = epsilon.sqrt();
    if root.re + root.im < 0.0 { -root } else { root }
}

impl Layers {
    pub fn outside(&self) -> usize {
        self.radii.len()
    }

    /// q.
    pub fn wavenumber_in(&self, region: usize) -> C64 {
        self.wavenumber * refractive_index(self.epsilons[region])
    }

    /// w.
    pub fn weight(&self, region: usize) -> C64 {
        if self.polarization == Polarization::Te { self.epsilons[region] } else { C64::ONE }
    }

    /// In each region, the waves that are Jₘ(qr)/√εᵐ in the core. That is analytic in ε.
    pub fn regular(&self, top: usize) -> Result<Vec<Amplitudes>, LargeError> {
        let (step, mut power) = (refractive_index(self.epsilons[0]).inv(), C64::ONE);
        let mut regions = vec![Amplitudes::new()];
        for _ in 0..=top {
            regions[0].push([power, C64::ZERO]);
            power *= step;
        }
        for inner in 0..self.outside() {
            regions.push(self.cross(inner, inner + 1, &regions[inner])?);
        }
        Ok(regions)
    }

    /// In one region, the waves that are Hₘ outside the rod.
    pub fn outgoing(&self, region: usize, top: usize) -> Result<Amplitudes, LargeError> {
        let mut waves = vec![[C64::ZERO, C64::ONE]; top + 1];
        for inner in (region..self.outside()).rev() {
            waves = self.cross(inner + 1, inner, &waves)?;
        }
        Ok(waves)
    }

    /// D and N for each order.
    pub fn response(&self, top: usize) -> Result<Amplitudes, LargeError> {
        let outside = self.regular(top)?.swap_remove(self.outside());
        Ok(outside.into_iter().map(|[incoming, outgoing]| [incoming, -outgoing]).collect())
    }

    /// The same waves in a neighbouring region.
    fn cross(&self, from: usize, to: usize, waves: &Amplitudes) -> Result<Amplitudes, LargeError> {
        let [x, y] = [from, to].map(|region| self.wavenumber_in(region) * self.radii[from.min(to)]);
        let top = waves.len();
        // The core has no H, which may overflow there.
        let here = [
            bessel::regular(x, top)?,
            if from == 0 { vec![C64::ZERO; top + 1] } else { bessel::outgoing(x, top)? },
        ];
        let [j, h] = [bessel::regular(y, top)?, bessel::outgoing(y, top)?];
        // x Z′ₘ(x).
        let slope = |z: &[C64], x: C64, m: usize| z[m] * m as f64 - x * z[m + 1];
        let (contrast, wronskian) = (self.weight(to) / self.weight(from), C64::I * FRAC_2_PI);
        let mut crossed = Amplitudes::new();
        for (m, [alpha, beta]) in waves.iter().enumerate() {
            let field = alpha * here[0][m] + beta * here[1][m];
            let flux = (alpha * slope(&here[0], x, m) + beta * slope(&here[1], x, m)) * contrast;
            crossed.push([
                (field * slope(&h, y, m) - flux * h[m]) / wronskian,
                (flux * j[m] - field * slope(&j, y, m)) / wronskian,
            ]);
        }
        Ok(crossed)
    }
}
