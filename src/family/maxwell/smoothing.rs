//! Subpixel smoothing: the permittivity that each pixel on an interface should have.
//!
//! A field along the interface sees the mean of ε, and one across it the mean of 1/ε (Kottke,
//! Farjadpour and Johnson). Where a metal meets a dielectric, both means pass through zero as the
//! interface moves. For TE that would divide by zero, and sweep grid-scale plasmons through the
//! spectrum; no real average avoids it, since the operator gains a negative eigenvalue with every
//! pixel of metal. So those means go round zero on the lossy side, which keeps such modes far
//! from the real axis, at the price of a first-order error.

use super::{Pair, Shape, Structure};
use crate::numeric::C64;

/// Subpixels along each side of a pixel.
const SIDE: usize = 4;
/// How far a mean passes from zero, relative to the positive and negative parts that cancel in it.
const DETOUR: f64 = 0.5;
/// Without smoothing, a point this close to an edge, in pixels, is inside whatever the rounding.
const ON_EDGE: f64 = 1e-9;

/// Averages over some materials: of ε and 1/ε, and as they are tuned, of the real parts of those and of
/// their negative parts.
#[derive(Clone, Copy)]
struct Mixture {
    direct: C64,
    inverse: C64,
    real: Pair,
    negative: Pair,
}

impl Mixture {
    fn pure([epsilon, tuned]: [C64; 2]) -> Self {
        let real = [tuned.re, tuned.inv().re];
        Self {
            direct: epsilon,
            inverse: epsilon.inv(),
            real,
            negative: real.map(|x| (-x).max(0.0)),
        }
    }

    /// This with a share of another.
    fn blend(self, other: Self, share: f64) -> Self {
        Self {
            direct: self.direct + (other.direct - self.direct) * share,
            inverse: self.inverse + (other.inverse - self.inverse) * share,
            real: [0, 1].map(|k| self.real[k] + (other.real[k] - self.real[k]) * share),
            negative: [0, 1].map(|k| self.negative[k] * (1.0 - share) + other.negative[k] * share),
        }
    }
}

/// The last shape to cut a subpixel, and what is left of the ones before.
#[derive(Clone, Copy)]
struct Subpixel {
    top: Mixture,
    share: f64,
    normal: Pair,
    rest: Mixture,
    /// Σ w n nᵀ over the edges still in view, as xx, xy, yy.
    edges: [f64; 3],
}

impl Subpixel {
    fn filled(material: Mixture) -> Self {
        Self { top: material, share: 0.0, normal: [0.0; 2], rest: material, edges: [0.0; 3] }
    }

    fn paint(&mut self, material: Mixture, share: f64, normal @ [x, y]: Pair) {
        if share >= 1.0 {
            *self = Self::filled(material);
        } else if share > 0.0 {
            // Edges that face the same way nest and opposed ones abut, so that no background shows
            // between touching shapes; edges that cross cover each other in proportion.
            let facing = self.normal[0] * x + self.normal[1] * y;
            let aligned = if facing > 0.0 {
                self.share.min(share)
            } else {
                (self.share + share - 1.0).max(0.0)
            };
            let crossing = self.share * share;
            let hidden = crossing + (aligned - crossing) * facing * facing;
            let rest = self.rest.blend(self.top, (self.share - hidden) / (1.0 - share));
            let own = [x * x, x * y, y * y];
            let edges = [0, 1, 2].map(|k| (1.0 - share) * (self.edges[k] + share * own[k]));
            *self = Self { top: material, share, normal, rest, edges };
        }
    }
}

/// The materials in a pixel, and the direction across their interface.
pub(super) struct Pixel {
    mixture: Mixture,
    /// n nᵀ as xx, xy, yy.
    normal: [f64; 3],
}

impl Pixel {
    fn of(subpixels: &[Subpixel]) -> Self {
        let (mut mixture, mut edges) = (subpixels[0].rest, [0.0; 3]);
        for (count, subpixel) in (1..).zip(subpixels) {
            let material = subpixel.rest.blend(subpixel.top, subpixel.share);
            mixture = mixture.blend(material, 1.0 / f64::from(count));
            edges = [0, 1, 2].map(|k| edges[k] + subpixel.edges[k]);
        }
        let total = edges[0] + edges[2];
        Self { mixture, normal: if total > 0.0 { edges.map(|e| e / total) } else { [0.0; 3] } }
    }

    /// The mean of ε.
    pub fn mean(&self) -> C64 {
        self.mixture.direct
    }

    pub fn has_metal(&self) -> bool {
        self.mixture.negative[0] > 0.0
    }

    /// The tensor T of ∇·T∇Hz, as xx, xy, yy. It is ε⁻¹ turned by a right angle, as E is from ∇Hz.
    pub fn tensor(&self) -> [C64; 3] {
        let Mixture { direct, inverse, real, negative } = self.mixture;
        let [xx, xy, yy] = self.normal;
        if xx + yy == 0.0 {
            return [inverse, C64::ZERO, inverse];
        }
        let positive = [0, 1].map(|k| (real[k] + negative[k]).max(0.0));
        let metal = |k: usize| negative[k] / (positive[k] + negative[k]).max(f64::MIN_POSITIVE);
        let detour = |k: usize| C64::new(0.0, 2.0 * DETOUR * positive[k] * metal(k));
        let (across, along) = ((direct + detour(0)).inv(), inverse - detour(1));
        let difference = across - along;
        [along + difference * xx, difference * xy, along + difference * yy]
    }
}

enum Paint {
    /// ε, and as it is tuned.
    Uniform([C64; 2]),
    Cut(Box<[Subpixel; SIDE * SIDE]>),
}

/// A value for each pixel of the grid, by rows. Along an axis where `on_edges` is set, the pixels
/// are centred on the edges of the usual ones, and there is one more of them.
pub(super) fn sample<T>(
    structure: &Structure,
    on_edges: [bool; 2],
    value: impl Fn(&Pixel) -> T,
) -> Vec<T> {
    let step = structure.step();
    let counts = [0, 1].map(|axis| structure.pixels[axis] + usize::from(on_edges[axis]));
    let first =
        [0, 1].map(|axis| structure.coordinate(axis, if on_edges[axis] { 0.0 } else { 0.5 }));
    let mut grid = Vec::new();
    grid.resize_with(counts[0] * counts[1], || {
        Paint::Uniform([structure.background, structure.tuned_background])
    });
    // From a pixel's centre to its furthest subpixel, and through the soft edge.
    let reach = step[0].max(step[1]) * 0.8;
    for shape in structure.images() {
        let [columns, rows] = [0, 1].map(|axis| {
            let half = shape.extent()[axis] + 1.5 * reach;
            let index =
                |offset: f64| ((shape.center[axis] + offset - first[axis]) / step[axis]).ceil();
            index(-half) as usize..(index(half) as usize).min(counts[axis])
        });
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let centre = [first[0] + column as f64 * step[0], first[1] + row as f64 * step[1]];
            let (clearance, pixel) = (shape.clearance(centre), &mut grid[row * counts[0] + column]);
            if clearance > if structure.smoothing { reach } else { -ON_EDGE * reach } {
                *pixel = Paint::Uniform([shape.epsilon, shape.tuned]);
            } else if structure.smoothing && clearance > -reach {
                cut(pixel, &shape, centre, step);
            }
        }
    }
    let finish = |paint| match paint {
        Paint::Uniform(epsilon) => {
            value(&Pixel { mixture: Mixture::pure(epsilon), normal: [0.0; 3] })
        }
        Paint::Cut(subpixels) => value(&Pixel::of(&*subpixels)),
    };
    grid.into_iter().map(finish).collect()
}

fn cut(pixel: &mut Paint, shape: &Shape, centre: Pair, step: Pair) {
    if let Paint::Uniform(epsilon) = *pixel {
        *pixel = Paint::Cut(Box::new([Subpixel::filled(Mixture::pure(epsilon)); SIDE * SIDE]));
    }
    let Paint::Cut(subpixels) = pixel else { return };
    let (material, size) =
        (Mixture::pure([shape.epsilon, shape.tuned]), step.map(|h| h / SIDE as f64));
    for (k, subpixel) in subpixels.iter_mut().enumerate() {
        let index = [k % SIDE, k / SIDE].map(|index| index as f64 - (SIDE - 1) as f64 / 2.0);
        let (share, normal) = shape.cover([0, 1].map(|a| centre[a] + index[a] * size[a]), size);
        subpixel.paint(material, share, normal);
    }
}
