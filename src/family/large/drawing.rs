//! Shapes whose dimensions and materials are expressions of the coordinates and of the frequency.

use super::formulas::finite;
use super::{FrequencyUnit, LargeError};
use crate::expr::{Graph, Id, Program, Value};
use crate::family::maxwell::{Mirrors, Outline, Pair, Shape, Structure, check_symmetry};
use crate::numeric::C64;

#[derive(Clone, Copy, Debug)]
pub struct ShapeFormula {
    pub outline: Outline,
    pub center: [Id; 2],
    /// Along its own axes, from edge to edge.
    pub size: [Id; 2],
    pub angle: Id,
    pub epsilon: Value,
}

/// A background and shapes, compiled. The two variables after the coordinates are the frequency's parts.
pub struct Drawing {
    outlines: Vec<Outline>,
    program: Program,
}

impl Drawing {
    pub fn new(
        graph: &Graph,
        coordinates: usize,
        background: Value,
        shapes: &[ShapeFormula],
    ) -> Self {
        let of_shape =
            |s: &ShapeFormula| [s.center, s.size, [s.angle, Id::ZERO], s.epsilon.parts()];
        let all = [background.parts()].into_iter().chain(shapes.iter().flat_map(of_shape));
        Self {
            outlines: shapes.iter().map(|shape| shape.outline).collect(),
            program: Program::compile(graph, coordinates + 2, &Vec::from_iter(all.flatten())),
        }
    }

    /// The background's permittivity, and the shapes.
    pub fn at(&self, point: &[f64], frequency: C64) -> Result<(C64, Vec<Shape>), LargeError> {
        let values =
            finite(self.program.evaluate(&[point, &[frequency.re, frequency.im]].concat()))?;
        let [background, shapes @ ..] = values.as_chunks::<2>().0 else {
            return Err(LargeError::Undefined);
        };
        let complex = |[re, im]: [f64; 2]| C64::new(re, im);
        let shape = |(&outline, values): (&Outline, &[[f64; 2]; 4])| {
            let [center, size, [angle, _], epsilon] = *values;
            let (half, turn) = (size.map(|size| size / 2.0), [angle.cos(), angle.sin()]);
            Shape {
                outline,
                center,
                half,
                turn,
                epsilon: complex(epsilon),
                tuned: complex(epsilon),
            }
        };
        Ok((
            complex(*background),
            self.outlines.iter().zip(shapes.as_chunks().0).map(shape).collect(),
        ))
    }
}

/// A Maxwell structure at one point, as it is shown.
pub struct Scene {
    pub structure: Structure,
    /// Where the middle of the structure's cell is.
    pub centre: Pair,
    /// Whether it is solved on these pixels too.
    pub is_grid: bool,
    pub mirrors: Mirrors,
    pub length_unit: Option<&'static str>,
    pub unit: FrequencyUnit,
}

impl Scene {
    /// The centre of each pixel, as x + iy.
    pub fn positions(&self) -> Vec<C64> {
        let ([columns, rows], [x, y]) = (self.structure.pixels, self.centre);
        let along = |axis: usize, k: usize| self.structure.coordinate(axis, k as f64 + 0.5);
        let at =
            |pixel: usize| C64::new(x + along(0, pixel % columns), y + along(1, pixel / columns));
        (0..columns * rows).map(at).collect()
    }
}

impl LargeError {
    pub(crate) fn check_frequency(near: C64) -> Result<(), Self> {
        let (cause, remedy) = ("`near` is a frequency here", "make its real part positive");
        if near.re > 0.0 { Ok(()) } else { Err(Self::Geometry { cause, remedy }) }
    }

    pub(crate) fn check_materials(mut epsilons: impl Iterator<Item = C64>) -> Result<(), Self> {
        if epsilons.all(|epsilon| epsilon.norm_sqr().is_normal()) {
            return Ok(());
        }
        let cause = "a permittivity is zero or too large at this point";
        Err(Self::Geometry { cause, remedy: "give it a small imaginary part" })
    }

    pub(crate) fn check_mirrors(
        shapes: impl Iterator<Item = Shape>,
        mirrors: Mirrors,
    ) -> Result<(), Self> {
        if mirrors == [None; 2] {
            return Ok(());
        }
        let shapes: Vec<Shape> = shapes.collect();
        if (0..2).all(|axis| mirrors[axis].is_none() || check_symmetry(&shapes, axis).is_ok()) {
            return Ok(());
        }
        let cause = "at some point within the bounds the structure is not its own mirror image";
        Err(Self::Geometry { cause, remedy: "remove `mirror`, or narrow the bounds" })
    }
}
