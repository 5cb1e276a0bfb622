//! A Maxwell structure whose dimensions and materials are expressions of the coordinates.

use super::formulas::finite;
use super::{FrequencyUnit, LargeError};
use crate::expr::{Graph, Id, Program, Value};
use crate::family::maxwell::{Boundary, Dipole, Outline, Polarization, Shape, Structure};
use crate::numeric::C64;

/// The most times that the shapes may cover the cell.
const MAX_COVERAGE: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub struct ShapeFormula {
    pub outline: Outline,
    pub center: [Id; 2],
    /// Along its own axes, from edge to edge.
    pub size: [Id; 2],
    pub angle: Id,
    pub epsilon: Value,
}

/// A dipole, and the frequencies at which its emission is wanted.
#[derive(Clone, Copy, Debug)]
pub struct Emission {
    pub dipole: Dipole,
    pub range: Option<[f64; 2]>,
    pub points: usize,
}

#[derive(Clone, Debug)]
pub struct MaxwellFamily {
    pub polarization: Polarization,
    pub cell: [Id; 2],
    pub pixels: [usize; 2],
    pub boundaries: [Boundary<Id>; 2],
    pub background: Value,
    pub shapes: Vec<ShapeFormula>,
    pub smoothing: bool,
    pub length_unit: Option<&'static str>,
    pub unit: FrequencyUnit,
    pub emission: Option<Emission>,
}

impl MaxwellFamily {
    /// The most pixels in a grid.
    pub const MAX_PIXELS: usize = 4_000_000;

    pub fn size(&self) -> usize {
        self.pixels[0] * self.pixels[1]
    }

    /// Every expression, in the order in which [`Grid::structure`] reads them.
    fn expressions(&self) -> Vec<Id> {
        let boundaries = self.boundaries.map(|boundary| match boundary {
            Boundary::Absorbing(id) | Boundary::Bloch(id) => id,
            Boundary::Metal => Id::ZERO,
        });
        let of_shape =
            |s: &ShapeFormula| [s.center, s.size, [s.angle, Id::ZERO], s.epsilon.parts()];
        let own = [self.cell, boundaries, self.background.parts()];
        own.into_iter().chain(self.shapes.iter().flat_map(of_shape)).flatten().collect()
    }
}

/// A compiled Maxwell family.
pub struct Grid {
    pub family: MaxwellFamily,
    program: Program,
    /// The distance between each coordinate's bounds.
    pub(super) widths: Vec<f64>,
    wavenumber: f64,
}

impl Grid {
    /// The absorbing layers are made for the frequency `near`.
    pub fn new(
        family: &MaxwellFamily,
        graph: &Graph,
        widths: &[f64],
        near: C64,
    ) -> Result<Self, LargeError> {
        if near.re <= 0.0 {
            let (cause, remedy) = ("`near` is a frequency here", "make its real part positive");
            return Err(LargeError::Geometry { cause, remedy });
        }
        Ok(Self {
            family: family.clone(),
            program: Program::compile(graph, widths.len(), &family.expressions()),
            widths: widths.to_vec(),
            wavenumber: near.re / family.unit.per_wavenumber,
        })
    }

    pub fn structure(&self, point: &[f64]) -> Result<Structure, LargeError> {
        let (family, values) = (&self.family, finite(self.program.evaluate(point))?);
        let [cell, boundaries, background, shapes @ ..] = values.as_chunks::<2>().0 else {
            return Err(LargeError::Undefined);
        };
        let complex = |[re, im]: [f64; 2]| C64::new(re, im);
        let shape = |(formula, values): (&ShapeFormula, &[[f64; 2]; 4])| {
            let [center, size, [angle, _], epsilon] = *values;
            Shape {
                outline: formula.outline,
                center,
                half: size.map(|size| size / 2.0),
                turn: [angle.cos(), angle.sin()],
                epsilon: complex(epsilon),
            }
        };
        let structure = Structure {
            polarization: family.polarization,
            size: *cell,
            pixels: family.pixels,
            boundaries: [0, 1].map(|axis| match family.boundaries[axis] {
                Boundary::Absorbing(_) => Boundary::Absorbing(boundaries[axis]),
                Boundary::Bloch(_) => Boundary::Bloch(boundaries[axis]),
                Boundary::Metal => Boundary::Metal,
            }),
            background: complex(*background),
            shapes: family.shapes.iter().zip(shapes.as_chunks().0).map(shape).collect(),
            smoothing: family.smoothing,
            wavenumber: self.wavenumber,
        };
        check(&structure)?;
        Ok(structure)
    }
}

/// Refuses a structure that cannot be put on a grid.
fn check(structure: &Structure) -> Result<(), LargeError> {
    let (cause, remedy) = if structure.interior().iter().any(|&half| half <= 0.0) {
        ("the cell has no room inside its absorbing layers", "make `cell` larger or `pml` thinner")
    } else if structure.materials().any(|epsilon| !epsilon.norm_sqr().is_normal()) {
        ("a permittivity is zero or too large at this point", "give it a small imaginary part")
    } else if structure.coverage() > MAX_COVERAGE {
        ("the shapes pass the limit of covering the cell 200 times", "check their sizes")
    } else {
        return Ok(());
    };
    Err(LargeError::Geometry { cause, remedy })
}
