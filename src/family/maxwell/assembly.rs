//! The matrices of A u = (ω/c)² M u.
//!
//! TM is −∇²Ez = (ω/c)² ε Ez, and TE is −∇·T∇Hz = (ω/c)² Hz. Absorbing layers stretch x and y by
//! complex factors; the equation is multiplied by both, which keeps A symmetric unless there is a
//! Bloch phase. M is diagonal, and nothing is divided by it.

use std::f64::consts::TAU;

use super::smoothing::{Pixel, sample};
use super::{Boundary, Polarization, Structure};
use crate::numeric::C64;
use crate::numeric::sparse::{SparseError, SparseMatrix};

/// −ln of what an absorbing layer reflects at normal incidence, but for the grid's own error.
const ATTENUATION: f64 = 16.0;

/// A pixel's indices, which may lie one step outside the cell.
type Node = [isize; 2];

struct Links<'a> {
    structure: &'a Structure,
    diagonal: Vec<C64>,
    entries: Vec<(usize, usize, C64)>,
}

impl Links<'_> {
    /// The unknown that a node repeats and its Bloch phase; None beyond a wall.
    fn unknown(&self, mut node: Node) -> Option<(usize, C64)> {
        let Structure { pixels, size, boundaries, .. } = self.structure;
        let mut phase = C64::ONE;
        for axis in 0..2 {
            let cells = node[axis].div_euclid(pixels[axis] as isize);
            if cells != 0 {
                let Boundary::Bloch(k) = boundaries[axis] else { return None };
                phase *= C64::cis(TAU * k * size[axis] * cells as f64);
                node[axis] -= cells * pixels[axis] as isize;
            }
        }
        Some((node[1] as usize * pixels[0] + node[0] as usize, phase))
    }

    /// Adds weight · |u(a) − u(b)|² to the energy.
    fn join(&mut self, a: Node, b: Node, weight: C64) {
        match (self.unknown(a), self.unknown(b)) {
            (Some((a, phase_a)), Some((b, phase_b))) => {
                let phase = phase_a.conj() * phase_b;
                self.diagonal[a] += weight;
                self.diagonal[b] += weight;
                self.entries.extend([(a, b, -weight * phase), (b, a, -weight * phase.conj())]);
            }
            // On a metal wall, half a pixel away, Ez vanishes; Hz has no slope across it.
            (Some((inside, _)), None) | (None, Some((inside, _)))
                if self.structure.polarization == Polarization::Tm =>
            {
                self.diagonal[inside] += 2.0 * weight;
            }
            _ => {}
        }
    }
}

impl Structure {
    /// The stretch of an axis at every half pixel from its lower edge.
    fn stretch(&self, axis: usize) -> Vec<C64> {
        let strength = match self.boundaries[axis] {
            Boundary::Absorbing(thickness) => {
                let index = self.tuned_background.norm().sqrt();
                1.5 * ATTENUATION / (self.wavenumber * index * thickness)
            }
            _ => 0.0,
        };
        let depth = |half: usize| self.depth(axis, self.coordinate(axis, half as f64 / 2.0));
        (0..=2 * self.pixels[axis])
            .map(|half| C64::new(1.0, strength * depth(half).powi(2)))
            .collect()
    }

    /// Each edge or corner between pixels once, as the pixel above or to the right of it, with its
    /// place in a sample.
    fn between(&self, on_edges: [bool; 2]) -> impl Iterator<Item = ([usize; 2], usize)> {
        let [columns, rows] = [0, 1].map(|axis| {
            let wraps = matches!(self.boundaries[axis], Boundary::Bloch(_));
            self.pixels[axis] + usize::from(on_edges[axis] && !wraps)
        });
        let stride = self.pixels[0] + usize::from(on_edges[0]);
        (0..rows).flat_map(move |y| (0..columns).map(move |x| ([x, y], y * stride + x)))
    }

    /// The largest |Im Txy| at a corner that the loss on its four edges outweighs for every field.
    /// T changes so fast at a metal's surface that more would give a passive structure gain.
    fn passive_limit(&self, edges: &[Vec<C64>; 2], corner: [usize; 2]) -> f64 {
        let loss = |axis: usize, other: usize| {
            let count = self.pixels[other];
            let [a, b] = [count - 1, 0].map(|offset| {
                let mut index = corner;
                index[other] = (corner[other] + offset) % count;
                let stride = self.pixels[0] + usize::from(axis == 0);
                (-edges[axis][index[1] * stride + index[0]].im).max(f64::MIN_POSITIVE)
            });
            2.0 * a * (b / (a + b))
        };
        (loss(0, 1) * loss(1, 0)).sqrt()
    }

    /// For TE, Txx on the edges across x, and Tyy on those across y.
    fn edges(&self) -> [Vec<C64>; 2] {
        [0, 1].map(|axis| sample(self, [axis == 0, axis == 1], |pixel| pixel.tensor()[2 * axis]))
    }

    /// Txy on the corners, and for each what keeps it within its passive limit.
    fn corners(&self, edges: &[Vec<C64>; 2]) -> Vec<(C64, f64)> {
        let tensor = sample(self, [true, true], |pixel| (pixel.tensor()[1], pixel.has_metal()));
        let mut corners: Vec<(C64, f64)> = tensor.iter().map(|&(mixed, _)| (mixed, 0.0)).collect();
        for (index, place) in self.between([true, true]).filter(|(_, place)| tensor[*place].1) {
            let (limit, loss) = (self.passive_limit(edges, index), tensor[place].0.im);
            corners[place].1 = loss.max(-limit).min(limit) - loss;
        }
        corners
    }

    /// Txy on the corners. The limit is not analytic in ε, so it acts as it does where ε is tuned.
    fn mixed(&self, edges: &[Vec<C64>; 2]) -> Vec<C64> {
        let is_tuned = self.background == self.tuned_background
            && self.shapes.iter().all(|shape| shape.epsilon == shape.tuned);
        let has_metal =
            self.tuned_background.re < 0.0 || self.shapes.iter().any(|shape| shape.tuned.re < 0.0);
        let mut corners = self.corners(edges);
        if has_metal && !is_tuned {
            let mut tuned = Self { background: self.tuned_background, ..self.clone() };
            tuned.shapes.iter_mut().for_each(|shape| shape.epsilon = shape.tuned);
            let limited = tuned.corners(&tuned.edges());
            corners.iter_mut().zip(limited).for_each(|(own, tuned)| own.1 = tuned.1);
        }
        corners.into_iter().map(|(mixed, correction)| mixed + C64::I * correction).collect()
    }

    /// A and M. The pattern of A changes only for TE, as curved edges move.
    pub fn matrices(&self) -> Result<(SparseMatrix, SparseMatrix), SparseError> {
        let (size, step, stretch) = (self.unknowns(), self.step(), [0, 1].map(|a| self.stretch(a)));
        let te = self.polarization == Polarization::Te;
        let (diagonal, entries) = (vec![C64::ZERO; size], Vec::with_capacity(5 * size));
        let mut links = Links { structure: self, diagonal, entries };
        let edges = te.then(|| self.edges());
        for (axis, other) in [(0, 1), (1, 0)] {
            for (index, place) in self.between([axis == 0, axis == 1]) {
                let material = edges.as_ref().map_or(C64::ONE, |edges| edges[axis][place]);
                let ratio = stretch[other][2 * index[other] + 1] / stretch[axis][2 * index[axis]];
                let after = index.map(|k| k as isize);
                let mut before = after;
                before[axis] -= 1;
                links.join(before, after, material * ratio / (step[axis] * step[axis]));
            }
        }
        if let Some(edges) = &edges {
            // With slopes averaged to a corner, ∂x u ∂y u is a difference along the two diagonals.
            let mixed = self.mixed(edges);
            for (index, place) in self.between([true, true]) {
                let weight = mixed[place] / (2.0 * step[0] * step[1]);
                if weight != C64::ZERO {
                    let [x, y] = index.map(|k| k as isize);
                    links.join([x - 1, y - 1], [x, y], weight);
                    links.join([x - 1, y], [x, y - 1], -weight);
                }
            }
        }
        let Links { diagonal, mut entries, .. } = links;
        entries.extend(diagonal.into_iter().enumerate().map(|(node, value)| (node, node, value)));
        Ok((SparseMatrix::from_entries(size, &entries)?, self.mass()))
    }

    /// M alone. For TM it holds all that depends on the materials.
    pub fn mass(&self) -> SparseMatrix {
        let (stretch, te) =
            ([0, 1].map(|a| self.stretch(a)), self.polarization == Polarization::Te);
        let mut mass = if te {
            vec![C64::ONE; self.unknowns()]
        } else {
            sample(self, [false; 2], Pixel::mean)
        };
        for ([x, y], node) in self.between([false, false]) {
            mass[node] *= stretch[0][2 * x + 1] * stretch[1][2 * y + 1];
        }
        SparseMatrix::diagonal(mass)
    }
}
