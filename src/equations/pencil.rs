//! H, the eigenvalue λ and N = H − λ as expressions of the unknowns.

use nalgebra::DMatrix;
use num_complex::Complex;

use super::Square;
use crate::expr::{Branches, Graph, Id, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::{Ball, CBall, Halt, Scalar, Wide};
use crate::problem::Problem;
use crate::response::Local;

/// The unknowns are the problem's coordinates. When the target covers part of the spectrum and does
/// not pin the eigenvalue, two more follow: the real and imaginary parts of λ − tr H / n, or of λ itself
/// if H depends on it.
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
    /// Whether λ is tr H / n.
    pub is_traceless: bool,
}

impl Pencil {
    /// The numbers of the two unknowns that λ may have.
    pub fn eigenvalue_unknowns(problem: &Problem) -> [usize; 2] {
        [0, 1].map(|part| problem.coordinates.len() + part)
    }

    /// The pencil, and whether the eigenvalue is an unknown.
    pub fn new(problem: &Problem, family: &MatrixFamily) -> (Self, bool) {
        let (size, count) = (family.size, problem.coordinates.len());
        let mut graph = Graph::default();
        let g = &mut graph;
        let mut variables: Vec<Id> = (0..count).map(|k| g.variable(k)).collect();
        let [re, im] = Self::eigenvalue_unknowns(problem).map(|k| g.variable(k));
        let demanded = Value::flatten(problem.target.eigenvalue);
        let mut pinned = Value::pairs(&g.import(problem.graph(), &demanded, &variables)).pop();
        let mut free = pinned.is_none() && problem.target.partition.multiplicity() < size;
        if problem.expansion().is_some() {
            free = pinned.is_none();
            variables.extend(pinned.get_or_insert(Value { re, im }).parts());
        }
        let mut parts = g.import(problem.graph(), &Value::flatten(family.rows()), &variables);
        let hamiltonian = Value::pairs(&parts);
        parts.extend(Value::flatten(pinned));
        let counts =
            [g.undefined(&parts), g.import(problem.graph(), &[problem.undefined], &variables)[0]];
        let undefined = g.any_of(counts.into_iter());
        let eigenvalue = pinned.unwrap_or_else(|| {
            let trace = hamiltonian
                .iter()
                .step_by(size + 1)
                .fold(Value::ZERO, |sum, entry| sum.add(*entry, g));
            let offset = if free { Value { re, im } } else { Value::ZERO };
            trace.map(|part| g.times(part, 1, size)).add(offset, g)
        });
        let eigenvalue = eigenvalue.map(|part| g.collect(part));
        let mut shifted = hamiltonian.clone();
        for entry in shifted.iter_mut().step_by(size + 1) {
            *entry = entry.sub(eigenvalue, g).map(|part| g.collect(part));
        }
        let is_traceless = pinned.is_none() && !free;
        (Self { graph, size, hamiltonian, shifted, eigenvalue, undefined, is_traceless }, free)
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

    /// N.
    pub fn square<'a>(&'a self, halt: Halt<'a>) -> Square<'a> {
        Square { size: self.size, entries: &self.shifted, halt }
    }

    /// Im Hⱼⱼ.
    pub fn rates(&mut self) -> Vec<Id> {
        let diagonal = self.hamiltonian.iter().step_by(self.size + 1);
        diagonal.map(|entry| self.graph.collect(entry.im)).collect()
    }

    /// A copy in `graph`, with the unknowns replaced by `variables`, on the given branches.
    pub fn substitute(&self, mut graph: Graph, variables: &[Id], branches: &Branches) -> Self {
        let g = &mut graph;
        let copies =
            Value::pairs(&g.import_branch(&self.graph, &self.roots(), variables, branches));
        let (hamiltonian, rest) = copies.split_at(self.hamiltonian.len());
        let (shifted, rest) = rest.split_at(self.shifted.len());
        let mut collect = |value: &Value| value.map(|part| g.collect(part));
        Self {
            hamiltonian: hamiltonian.to_vec(),
            eigenvalue: collect(&rest[0]),
            undefined: rest[1].re,
            shifted: shifted.iter().map(collect).collect(),
            graph,
            ..*self
        }
    }

    /// Takes a multiple of the identity off N, and leaves λ as it is.
    pub fn shift(&mut self, by: Value) {
        for entry in self.shifted.iter_mut().step_by(self.size + 1) {
            *entry = entry.sub(by, &mut self.graph);
        }
    }

    /// Divides N by `scale`, a power of two, and balances it by the diagonal similarity 2^`levels`.
    pub fn rescale(&mut self, scale: f64, levels: Option<&[i32]>) {
        let g = &mut self.graph;
        for (at, entry) in self.shifted.iter_mut().enumerate().filter(|(_, z)| **z != Value::ZERO) {
            let tilt = levels.map_or(0, |levels| levels[at % self.size] - levels[at / self.size]);
            let factor = g.fraction(Wide::from(scale.recip()).scaled(tilt.into()).to_rational());
            *entry = entry.scale(factor, g).map(|part| g.collect(part));
        }
    }

    /// A program for all that a design's figures depend on.
    pub fn enclosing(&mut self, unknowns: usize) -> LocalProgram {
        let mut outputs = self.rates();
        outputs.push(self.undefined);
        let rest = Program::compile(&self.graph, unknowns, &outputs);
        LocalProgram { matrix: self.compile(unknowns), rest }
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
        self.assemble(&self.program.evaluate(point), Complex::new)
    }

    fn assemble<S: Copy, Z>(&self, parts: &[S], complex: fn(S, S) -> Z) -> (DMatrix<Z>, Z)
    where
        Z: Copy + Default + nalgebra::Scalar,
    {
        let (mut matrix, mut last) =
            (DMatrix::from_element(self.size, self.size, Z::default()), Z::default());
        for (k, &[re, im]) in parts.as_chunks().0.iter().enumerate() {
            match self.places.get(k) {
                Some(at) => matrix[(at / self.size, at % self.size)] = complex(re, im),
                None => last = complex(re, im),
            }
        }
        (matrix, last)
    }
}

pub struct LocalProgram {
    matrix: MatrixProgram,
    /// The rates, and last the count of undefined operations.
    rest: Program,
}

impl LocalProgram {
    /// H on a box; nothing unless it is defined and takes one branch on all of it.
    pub fn enclose(&self, region: &[Ball]) -> Option<Local> {
        self.run(|program| program.evaluate(region))
    }

    /// The same, but a box on the edge between branches is presumed to stand for a point on it.
    pub fn presume(&self, region: &[Ball]) -> Option<Local> {
        self.run(|program| program.presume(region))
    }

    fn run(&self, evaluate: impl Fn(&Program) -> Vec<Ball>) -> Option<Local> {
        let (shifted, eigenvalue) =
            self.matrix.assemble(&evaluate(&self.matrix.program), CBall::new);
        let mut rates = evaluate(&self.rest);
        let defined = rates.pop()?.is_exactly_zero();
        Some(Local { eigenvalue, shifted, rates }).filter(|local| defined && local.is_bounded())
    }
}
