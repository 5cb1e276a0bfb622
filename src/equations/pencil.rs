//! H, the eigenvalue λ and N = H − λ as expressions of the unknowns.

use nalgebra::DMatrix;
use num_complex::Complex;

use crate::expr::{Branches, Graph, Id, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::Scalar;
use crate::problem::Problem;

/// The unknowns are the problem's coordinates. When the target covers part of the spectrum and does
/// not pin the eigenvalue, two more follow: the real and imaginary parts of λ − tr H / n.
#[derive(Clone, Debug)]
pub struct Pencil {
    pub graph: Graph,
    pub size: usize,
    /// H, row by row.
    pub hamiltonian: Vec<Value>,
    /// N, row by row, with like terms gathered so that a common frequency cancels exactly.
    pub shifted: Vec<Value>,
    pub eigenvalue: Value,
    /// Folds to zero once a point or its branches are substituted, if H and λ are defined there.
    pub undefined: Id,
}

impl Pencil {
    /// The pencil, and whether the eigenvalue is an unknown.
    pub fn new(problem: &Problem, family: &MatrixFamily) -> (Self, bool) {
        let (size, count) = (family.size, problem.coordinates.len());
        let mut graph = Graph::default();
        let g = &mut graph;
        let variables: Vec<Id> = (0..count + 2).map(|k| g.variable(k)).collect();
        let roots = Value::flatten(family.rows().into_iter().chain(problem.target.eigenvalue));
        let mut hamiltonian = Value::pairs(&g.import(problem.graph(), &roots, &variables[..count]));
        let undefined = g.undefined(&Value::flatten(hamiltonian.iter().copied()));
        let pinned = hamiltonian.drain(size * size..).next();
        let free = pinned.is_none() && problem.target.partition.multiplicity() < size;
        let eigenvalue = pinned.unwrap_or_else(|| {
            let trace = hamiltonian
                .iter()
                .step_by(size + 1)
                .fold(Value::ZERO, |sum, entry| sum.add(*entry, g));
            let offset = if free {
                Value { re: variables[count], im: variables[count + 1] }
            } else {
                Value::ZERO
            };
            trace.map(|part| g.times(part, 1, size)).add(offset, g)
        });
        let eigenvalue = eigenvalue.map(|part| g.collect(part));
        let mut shifted = hamiltonian.clone();
        for entry in shifted.iter_mut().step_by(size + 1) {
            *entry = entry.sub(eigenvalue, g).map(|part| g.collect(part));
        }
        (Self { graph, size, hamiltonian, shifted, eigenvalue, undefined }, free)
    }

    /// The parts of H, of N, of λ and of `undefined`.
    pub fn roots(&self) -> Vec<Id> {
        Value::flatten(
            self.hamiltonian
                .iter()
                .chain(&self.shifted)
                .copied()
                .chain([self.eigenvalue, self.undefined.into()]),
        )
    }

    /// A copy in `graph`, with the unknowns replaced by `variables`, on the given branches, and with
    /// N divided by `scale`, a power of two.
    pub fn substitute(
        &self,
        mut graph: Graph,
        variables: &[Id],
        branches: &Branches,
        scale: f64,
    ) -> Self {
        let g = &mut graph;
        let mut hamiltonian =
            Value::pairs(&g.import_branch(&self.graph, &self.roots(), variables, branches));
        let undefined = hamiltonian.pop().unwrap_or_default().re;
        let eigenvalue = hamiltonian.pop().unwrap_or_default().map(|part| g.collect(part));
        let factor = g.double(scale.recip());
        let rescale = |entry: Value| entry.scale(factor, g).map(|part| g.collect(part));
        let shifted = hamiltonian.drain(self.size * self.size..).map(rescale).collect();
        Self { graph, size: self.size, hamiltonian, shifted, eigenvalue, undefined }
    }

    /// A program for N and λ.
    pub fn compile(&self, unknowns: usize) -> MatrixProgram {
        let places: Vec<usize> =
            (0..self.shifted.len()).filter(|&at| self.shifted[at] != Value::ZERO).collect();
        let outputs =
            Value::flatten(places.iter().map(|&at| self.shifted[at]).chain([self.eigenvalue]));
        MatrixProgram {
            program: Program::compile(&self.graph, unknowns, &outputs),
            places,
            size: self.size,
        }
    }
}

pub struct MatrixProgram {
    program: Program,
    places: Vec<usize>,
    size: usize,
}

impl MatrixProgram {
    /// N and λ.
    pub fn at<S>(&self, point: &[S]) -> (DMatrix<Complex<S>>, Complex<S>)
    where
        S: Scalar + Default + nalgebra::Scalar,
    {
        let values = self.program.evaluate(point);
        let value = |k: usize| Complex::new(values[2 * k], values[2 * k + 1]);
        let mut matrix = DMatrix::from_element(self.size, self.size, Complex::default());
        for (k, &at) in self.places.iter().enumerate() {
            matrix[(at / self.size, at % self.size)] = value(k);
        }
        (matrix, value(self.places.len()))
    }
}
