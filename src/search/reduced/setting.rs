//! A problem with a large family, made ready to evaluate.

use std::sync::Arc;

use crate::family::Family;
use crate::family::large::{Aim, Formulas, LargeError, LargeFamily};
use crate::numeric::C64;
use crate::numeric::sparse::SparseMatrix;
use crate::problem::{Coordinate, Problem};

/// The optimisers work in a box that spans −1 to 1 along each coordinate.
pub struct Setting<'a> {
    pub problem: &'a Problem,
    pub family: Arc<LargeFamily>,
    /// The eigenvalue that the target demands.
    pub(super) pinned: Option<Formulas>,
    /// Where the modes are at the start.
    pub near: C64,
    modes: usize,
}

/// Each coordinate's `start`, or else the middle of its range.
pub fn first_point(coordinates: &[Coordinate]) -> Vec<f64> {
    coordinates.iter().map(|c| c.start.unwrap_or(c.min.midpoint(c.max))).collect()
}

pub fn widths(coordinates: &[Coordinate]) -> Vec<f64> {
    coordinates.iter().map(|coordinate| coordinate.max - coordinate.min).collect()
}

impl<'a> Setting<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self, LargeError> {
        Self::with_family(problem, &problem.family)
    }

    /// The same problem on another family, such as a finer grid.
    pub fn with_family(problem: &'a Problem, family: &Family) -> Result<Self, LargeError> {
        let (start, modes) =
            (first_point(&problem.coordinates), problem.target.partition.multiplicity());
        Self::around(problem, family, &start, problem.target.near, modes)
    }

    /// For so many modes near a value, at a point.
    pub fn around(
        problem: &'a Problem,
        family: &Family,
        start: &[f64],
        near: Option<C64>,
        modes: usize,
    ) -> Result<Self, LargeError> {
        let (graph, coordinates) = (problem.graph(), &problem.coordinates);
        let pinned =
            problem.target.eigenvalue.map(|v| Formulas::new(graph, coordinates.len(), &[v]));
        let pinned = pinned.transpose()?;
        let near = near.or_else(|| Some(pinned.as_ref()?.values(start).ok()?[0]));
        let aim = Aim {
            point: start,
            widths: &widths(coordinates),
            near: near.unwrap_or_default(),
            modes,
        };
        let family = LargeFamily::new(family, graph, &aim)?;
        // Only a small family, too long to compile, comes without either.
        let mean = || {
            let matrix = family.pencil(&family.inputs(start, aim.near)).ok()?.matrix;
            let trace: C64 = matrix.entries().filter(|e| e.0 == e.1).map(|e| e.2).sum();
            Some(trace / matrix.size() as f64)
        };
        Ok(Self { problem, near: near.or_else(mean).unwrap_or_default(), family, pinned, modes })
    }

    /// The size of the eigenvalues that matter: that of `near`, or if it is zero a small part of H's.
    pub(super) fn typical_eigenvalue(&self) -> f64 {
        let largest =
            |matrix: &SparseMatrix| matrix.entries().map(|e| e.2.norm()).fold(0.0, f64::max);
        let of_matrix = || {
            let start = first_point(&self.problem.coordinates);
            let pencil = self.family.pencil(&self.family.inputs(&start, self.near)).ok()?;
            Some(1e-3 * largest(&pencil.matrix) / pencil.mass.as_deref().map_or(1.0, largest))
        };
        let size = if self.near == C64::ZERO { of_matrix() } else { Some(self.near.norm()) };
        size.filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    pub fn modes(&self) -> usize {
        self.modes
    }

    pub(super) fn point(&self, unit: &[f64]) -> Vec<f64> {
        let at = |(c, t): (&Coordinate, &f64)| {
            (c.min.midpoint(c.max) + t * (c.max - c.min) / 2.0).clamp(c.min, c.max)
        };
        self.problem.coordinates.iter().zip(unit).map(at).collect()
    }

    pub(super) fn unit(&self, point: &[f64]) -> Vec<f64> {
        let at = |(c, x): (&Coordinate, &f64)| match c.max - c.min {
            0.0 => 0.0,
            width => 2.0 * (x - c.min.midpoint(c.max)) / width,
        };
        self.problem.coordinates.iter().zip(point).map(at).collect()
    }
}
