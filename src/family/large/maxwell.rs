//! A Maxwell structure on a grid.

use std::borrow::Cow;

use super::formulas::finite;
use super::{Aim, Drawing, FrequencyUnit, LargeError, Lift, ShapeFormula, dispersion};
use crate::expr::{Graph, Id, Program, Value};
use crate::family::maxwell::{Boundary, Dipole, Mirrors, Polarization, Sector, Structure};
use crate::jordan::chain::pencil::SparsePencil;
use crate::numeric::C64;
use crate::numeric::sparse::SparseMatrix;

/// The most times that the shapes may cover the cell.
const MAX_COVERAGE: f64 = 200.0;
/// A Bloch phase is its own mirror image within this many half turns of a whole number of them.
const WHOLE: f64 = 1e-12;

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
    pub mirrors: Mirrors,
    /// Whether a permittivity depends on the frequency.
    pub is_dispersive: bool,
    pub length_unit: Option<&'static str>,
    pub unit: FrequencyUnit,
    pub emission: Option<Emission>,
}

impl MaxwellFamily {
    /// The most pixels in a grid.
    pub const MAX_PIXELS: usize = 4_000_000;

    /// The pixels of the whole cell, of which mirrors leave a half or a quarter to solve for.
    pub fn size(&self) -> usize {
        self.pixels[0] * self.pixels[1]
    }
}

/// The cell and its shapes, compiled.
pub struct Cell {
    polarization: Polarization,
    pixels: [usize; 2],
    boundaries: [Boundary<Id>; 2],
    smoothing: bool,
    /// The cell's size, then the boundaries' values.
    program: Program,
    pub drawing: Drawing,
}

impl Cell {
    pub fn new(family: &MaxwellFamily, graph: &Graph, coordinates: usize) -> Self {
        let MaxwellFamily { polarization, cell, pixels, boundaries, smoothing, .. } = *family;
        let values = boundaries.map(|boundary| match boundary {
            Boundary::Absorbing(id) | Boundary::Bloch(id) => id,
            Boundary::Metal => Id::ZERO,
        });
        let program = Program::compile(graph, coordinates, [cell, values].as_flattened());
        let drawing = Drawing::new(graph, coordinates, family.background, &family.shapes);
        Self { polarization, pixels, boundaries, smoothing, program, drawing }
    }

    /// With the materials of a frequency, and absorbing layers for the ω/c of `wavenumber`.
    pub fn at(
        &self,
        point: &[f64],
        frequency: C64,
        wavenumber: f64,
    ) -> Result<Structure, LargeError> {
        let values = finite(self.program.evaluate(point))?;
        let &[size, boundaries] = values.as_chunks::<2>().0 else {
            return Err(LargeError::Undefined);
        };
        let (background, shapes) = self.drawing.at(point, frequency)?;
        Ok(Structure {
            polarization: self.polarization,
            size,
            pixels: self.pixels,
            boundaries: [0, 1].map(|axis| match self.boundaries[axis] {
                Boundary::Absorbing(_) => Boundary::Absorbing(boundaries[axis]),
                Boundary::Bloch(_) => Boundary::Bloch(boundaries[axis]),
                Boundary::Metal => Boundary::Metal,
            }),
            background,
            tuned_background: background,
            shapes,
            smoothing: self.smoothing,
            wavenumber,
        })
    }
}

/// A compiled Maxwell family.
pub struct Grid {
    pub family: MaxwellFamily,
    pub(super) cell: Cell,
    /// The distance between each coordinate's bounds.
    pub(super) widths: Vec<f64>,
    /// The frequency that the absorbing layers and the smoothing of metals are made for.
    tuning: f64,
    /// From the unknowns to the pixels, if there are mirrors.
    sector: Option<Sector>,
    /// If the permittivities depend on the frequency, and the powers of it that are then kept.
    pub(super) lift: Option<Lift>,
    pub(super) degree: usize,
}

impl Grid {
    pub fn new(family: &MaxwellFamily, graph: &Graph, aim: &Aim) -> Result<Self, LargeError> {
        LargeError::check_frequency(aim.near)?;
        let [columns, rows] = family.pixels;
        let image = |pixel: usize, axis: usize| {
            let (x, y) = (pixel % columns, pixel / columns);
            (
                if axis == 0 {
                    y * columns + columns - 1 - x
                } else {
                    (rows - 1 - y) * columns + x
                },
                1.0,
            )
        };
        let sector = (family.mirrors != [None; 2])
            .then(|| Sector::new(family.size(), 0..family.size(), family.mirrors, image));
        let sites = sector.as_ref().map_or(family.size(), Sector::size);
        if sites == 0 {
            let cause = "a single row of pixels has no odd field";
            return Err(LargeError::Geometry { cause, remedy: "raise `resolution`" });
        }
        let cell = Cell::new(family, graph, aim.widths.len());
        let radius = family.is_dispersive.then(|| dispersion::radius(&cell.drawing, aim));
        Ok(Self {
            family: family.clone(),
            cell,
            widths: aim.widths.to_vec(),
            tuning: aim.near.re,
            sector,
            lift: radius.transpose()?.map(|radius| Lift { sites, radius, fixed_centre: None }),
            degree: super::lift::degree(aim.modes),
        })
    }

    /// With the materials of the frequency that the grid is made for.
    pub fn structure(&self, point: &[f64]) -> Result<Structure, LargeError> {
        let wavenumber = self.tuning / self.family.unit.per_wavenumber;
        let structure = self.cell.at(point, self.tuning.into(), wavenumber)?;
        check(&structure, self.family.mirrors)?;
        Ok(structure)
    }

    /// The same with those of another frequency.
    pub fn structure_at(&self, point: &[f64], frequency: C64) -> Result<Structure, LargeError> {
        let mut structure = self.structure(point)?;
        if self.family.is_dispersive {
            let (background, shapes) = self.cell.drawing.at(point, frequency)?;
            structure.background = background;
            structure.shapes.iter_mut().zip(shapes).for_each(|(own, at)| own.epsilon = at.epsilon);
            check(&structure, self.family.mirrors)?;
        }
        Ok(structure)
    }

    /// A and M on the unknowns.
    pub(super) fn matrices(&self, structure: &Structure) -> Result<[SparseMatrix; 2], LargeError> {
        let (matrix, mass) = structure.matrices().or(Err(LargeError::Undefined))?;
        Ok([self.fold(matrix)?, self.fold(mass)?])
    }

    /// A matrix on the pixels, on the unknowns.
    pub(super) fn fold(&self, whole: SparseMatrix) -> Result<SparseMatrix, LargeError> {
        let Some(sector) = &self.sector else { return Ok(whole) };
        sector.fold_matrix(&whole).or(Err(LargeError::Undefined))
    }

    /// A point ends with the two parts of a frequency, if the permittivities depend on it.
    pub(super) fn pencil(&self, inputs: &[f64]) -> Result<SparsePencil<'static>, LargeError> {
        let [matrix, mass] = match (self.lift, inputs) {
            (Some(_), [point @ .., re, im]) => {
                dispersion::Series::new(self, point, C64::new(*re, *im))?.lifted()?
            }
            _ => self.matrices(&self.structure(inputs)?)?,
        };
        Ok(SparsePencil { matrix: Cow::Owned(matrix), mass: Some(Cow::Owned(mass)) })
    }

    /// The field on every pixel, from the unknowns.
    pub fn unfold(&self, unknowns: Vec<C64>) -> Vec<C64> {
        self.sector.as_ref().map(|sector| sector.unfold(&unknowns)).unwrap_or(unknowns)
    }
}

/// Refuses a structure that cannot be put on a grid.
fn check(structure: &Structure, mirrors: Mirrors) -> Result<(), LargeError> {
    let breaks_mirror = |axis: usize| match structure.boundaries[axis] {
        Boundary::Bloch(k) if mirrors[axis].is_some() => {
            let half_turns = 2.0 * k * structure.size[axis];
            (half_turns - half_turns.round()).abs() > WHOLE
        }
        _ => false,
    };
    LargeError::check_materials(structure.materials())?;
    let (cause, remedy) = if structure.interior().iter().any(|&half| half <= 0.0) {
        ("the cell has no room inside its absorbing layers", "make `cell` larger or `pml` thinner")
    } else if structure.coverage() > MAX_COVERAGE {
        ("the shapes pass the limit of covering the cell 200 times", "check their sizes")
    } else if (0..2).any(breaks_mirror) {
        (
            "`mirror` reverses `k_point`, so the modes have no parity",
            "remove it, or put that part of k at the centre or the edge of the zone",
        )
    } else {
        return LargeError::check_mirrors(structure.images(), mirrors);
    };
    Err(LargeError::Geometry { cause, remedy })
}
