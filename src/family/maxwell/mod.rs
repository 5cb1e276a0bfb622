//! The two-dimensional finite-difference Maxwell operator of a set of shapes.
//!
//! The unknown is the field out of the plane, Ez for TM and Hz for TE, at the centres of the
//! pixels, with the bottom row first. The eigenvalue is (ω/c)².

mod assembly;
mod dipole;
mod mirror;
mod shape;
mod smoothing;
#[cfg(test)]
mod tests;

pub use dipole::Dipole;
pub use mirror::{Asymmetry, EQUAL, Mirrors, Parity, Sector, check_symmetry};
pub use shape::{Outline, Shape};

use crate::numeric::C64;

/// A position or a size, as (x, y).
pub type Pair = [f64; 2];

/// Which field points out of the plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarization {
    /// Ez.
    Tm,
    /// Hz.
    Te,
}

/// What ends the cell on both sides along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary<T = f64> {
    /// A perfectly matched layer of this thickness inside the cell, backed by metal.
    Absorbing(T),
    /// A perfect electric conductor.
    Metal,
    /// The field repeats with this wave vector, in units of 2π over the unit of length.
    Bloch(T),
}

/// A cell centred on the origin, and the shapes in it. Later shapes cover earlier ones.
#[derive(Clone, Debug)]
pub struct Structure {
    pub polarization: Polarization,
    pub size: Pair,
    pub pixels: [usize; 2],
    pub boundaries: [Boundary; 2],
    pub background: C64,
    /// Like [`Shape::tuned`].
    pub tuned_background: C64,
    pub shapes: Vec<Shape>,
    /// Whether interfaces are averaged, rather than left as a staircase.
    pub smoothing: bool,
    /// The ω/c that the absorbing layers are made for.
    pub wavenumber: f64,
}

impl Structure {
    pub fn unknowns(&self) -> usize {
        self.pixels[0] * self.pixels[1]
    }

    /// Whether a shape has an edge inside an absorbing layer, unlike a guide that runs straight through it.
    pub fn is_cut_by_a_layer(&self) -> bool {
        let is_cut = |shape: &Shape, axis: usize| {
            let Boundary::Absorbing(thickness) = self.boundaries[axis] else { return false };
            let (wall, slack) = (self.size[axis] / 2.0, self.step()[axis] / 2.0);
            let is_straight = shape.outline == Outline::Rectangle
                && shape.turn.iter().any(|part| part.abs() < EQUAL);
            [-1.0, 1.0].into_iter().any(|side| {
                let end = side * shape.center[axis] + shape.extent()[axis];
                end > wall - thickness + slack && !(is_straight && end >= wall - slack)
            })
        };
        self.shapes.iter().any(|shape| !shape.is_empty() && (is_cut(shape, 0) || is_cut(shape, 1)))
    }

    /// The size of a pixel.
    pub fn step(&self) -> Pair {
        [0, 1].map(|axis| self.size[axis] / self.pixels[axis] as f64)
    }

    /// The coordinate that lies so many pixels from the lower edge.
    pub fn coordinate(&self, axis: usize, pixels: f64) -> f64 {
        (pixels - self.pixels[axis] as f64 / 2.0) * self.step()[axis]
    }

    /// How deep a coordinate lies in the absorbing layer, from 0 to 1.
    fn depth(&self, axis: usize, coordinate: f64) -> f64 {
        match self.boundaries[axis] {
            Boundary::Absorbing(thickness) => {
                ((coordinate.abs() - self.size[axis] / 2.0) / thickness + 1.0).max(0.0)
            }
            _ => 0.0,
        }
    }

    /// The half widths of the cell without its absorbing layers.
    pub fn interior(&self) -> Pair {
        [0, 1].map(|axis| match self.boundaries[axis] {
            Boundary::Absorbing(thickness) => self.size[axis] / 2.0 - thickness,
            _ => self.size[axis] / 2.0,
        })
    }

    /// Whether an unknown lies in an absorbing layer.
    pub fn absorbs(&self, node: usize) -> bool {
        let index = [node % self.pixels[0], node / self.pixels[0]];
        (0..2).any(|axis| self.depth(axis, self.coordinate(axis, index[axis] as f64 + 0.5)) > 0.0)
    }

    /// The share of a field's squared norm that lies in the absorbing layers.
    pub fn absorbed_share(&self, field: &[C64]) -> f64 {
        let absorbed = field.iter().enumerate().filter(|(node, _)| self.absorbs(*node));
        let inside = absorbed.fold(0.0, |sum, (_, value)| sum + value.norm_sqr());
        inside / field.iter().map(C64::norm_sqr).sum::<f64>()
    }

    /// The permittivity of the background and of each shape in the cell.
    pub fn materials(&self) -> impl Iterator<Item = C64> {
        self.images().map(|shape| shape.epsilon).chain([self.background])
    }

    /// The mean permittivity of each pixel.
    pub fn permittivity(&self) -> Vec<C64> {
        smoothing::sample(self, [false, false], smoothing::Pixel::mean)
    }

    /// How many times the shapes' boxes cover the cell, which is what drawing them costs.
    pub fn coverage(&self) -> f64 {
        let share =
            |shape: Shape, axis: usize| (2.0 * shape.extent()[axis] / self.size[axis]).min(1.0);
        self.images().map(|shape| share(shape, 0) * share(shape, 1)).sum()
    }

    /// The shapes that reach into the cell, with their periodic images.
    pub fn images(&self) -> impl Iterator<Item = Shape> {
        self.shapes.iter().filter(|shape| !shape.is_empty()).flat_map(|shape| {
            let [along_x, along_y] = [0, 1].map(|axis| self.image_centres(shape, axis));
            let at = move |x| along_y.clone().map(move |y| Shape { center: [x, y], ..*shape });
            along_x.flat_map(at)
        })
    }

    fn image_centres(
        &self,
        shape: &Shape,
        axis: usize,
    ) -> impl Iterator<Item = f64> + Clone + use<> {
        /// A shape many periods long is repeated this often to either side.
        const MAX_IMAGES: f64 = 4.0;
        let (period, mut centre) = (self.size[axis], shape.center[axis]);
        let reach = period / 2.0 + shape.extent()[axis] + 2.0 * self.step()[axis];
        let mut count = 0;
        if let Boundary::Bloch(_) = self.boundaries[axis] {
            centre -= (centre / period).round() * period;
            count = (reach / period).ceil().min(MAX_IMAGES) as i32;
        }
        let centres = (-count..=count).map(move |k| centre + f64::from(k) * period);
        centres.filter(move |centre| centre.abs() < reach)
    }
}
