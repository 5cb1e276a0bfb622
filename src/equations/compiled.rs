//! The scaled equations of a problem, as programs.

use std::sync::Arc;

use super::bordered::Bordered;
use super::conditions::conditions;
use super::determinant::{Square, TooLarge};
use super::evaluator::Evaluator;
use super::pencil::MatrixProgram;
use super::probes::independent_among;
use super::reuse::{self, System};
use super::samples::{
    add_eigenvalue_axes, add_window_axes, cluster, groups, has_real_determinant, has_real_traces,
    keep_within, nearest_power_of_two, sample, typical_levels,
};
use super::{MAX_NODES, Pencil, independent_at_probes, traces, uniform_point};
use crate::expr::{Branches, Graph, Id, Value};
use crate::family::MatrixFamily;
use crate::jordan::Partition;
use crate::numeric::least_squares::{Real, median};
use crate::numeric::linalg::{self, balance::times_power};
use crate::numeric::{Ball, C64, CMatrix, Cartesian, Halt, Wide};
use crate::problem::{Axis, Coordinate, Problem};

/// How many times its sampled range an unknown eigenvalue may span, where it needs bounds.
const EIGENVALUE_ROOM: f64 = 4.0;
/// Points at which the size of N is measured, and at which its spectrum is sampled.
const SCALE_PROBES: u64 = 9;
const SPECTRUM_PROBES: u64 = 48;

/// How far an eigenvalue that N depends on may be from `within`, and from the centre of its window,
/// relative to the size of that.
const BEYOND_WITHIN: f64 = 0.01;
const FURTHEST: f64 = 8.0;

/// A periodic coordinate this close below its `max`, in scaled units, is counted at its `min`.
const EDGE: f64 = 1e-7;
/// From this size on, bordering a dense N costs less than expanding its determinant.
const BORDERED_FROM: usize = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EquationsError {
    #[error("the equations and their derivatives pass the limit of {MAX_NODES} operations")]
    TooLarge,
    #[error("H is undefined, or passes the limit of 1e308, nearly everywhere inside the bounds")]
    Undefined,
}

/// Real equations in scaled unknowns, each of typical size one.
pub struct Equations<'a> {
    pub problem: &'a Problem,
    /// In the spec's own units, for proofs.
    pub pencil: Pencil,
    /// The problem's coordinates, then the eigenvalue's two parts if it is an unknown.
    pub axes: Vec<Axis>,
    /// A power of two near the size of N's entries, once they are balanced.
    pub scale: f64,
    /// log₂ of the diagonal similarity that balances a typical N, if it needs one.
    pub levels: Option<Vec<i32>>,
    /// Whether H has branches.
    pub is_piecewise: bool,
    /// When work on these equations must end.
    pub halt: Halt<'a>,
    /// The number of equations.
    pub count: usize,
    /// The residuals, then their Jacobian row by row.
    pub newton: Evaluator,
    pub residuals: Evaluator,
    /// N, balanced and over `scale`, and λ.
    pub matrix: MatrixProgram,
    /// Each equation's position among the real and imaginary parts of the conditions.
    kept: Vec<usize>,
    /// The factors, 1 or i, for which symmetry makes the characteristic polynomial of that times N real.
    pub(super) mirrors: Vec<C64>,
    /// Scaled values of an unknown eigenvalue where modes were seen close together.
    likely_eigenvalues: Vec<C64>,
}

impl<'a> Equations<'a> {
    pub fn new(
        problem: &'a Problem,
        family: &MatrixFamily,
        halt: Halt<'a>,
    ) -> Result<Self, EquationsError> {
        Self::on_axes(
            problem,
            family,
            problem.coordinates.iter().map(Coordinate::axis).collect(),
            halt,
        )
    }

    /// The same equations, scaled for other ranges of the coordinates than their bounds.
    pub fn on_axes(
        problem: &'a Problem,
        family: &MatrixFamily,
        mut axes: Vec<Axis>,
        halt: Halt<'a>,
    ) -> Result<Self, EquationsError> {
        let (pencil, free_eigenvalue) = Pencil::new(problem, family);
        let expansion = problem.expansion();
        let mut likely_eigenvalues = Vec::new();
        if let Some(expansion) = expansion.filter(|_| free_eigenvalue) {
            likely_eigenvalues = add_window_axes(expansion, &mut axes);
        }
        let is_offset = free_eigenvalue && expansion.is_none();
        let samples =
            sample(&pencil, &axes, if is_offset { SPECTRUM_PROBES } else { SCALE_PROBES }, halt);
        let size = median(samples.iter().map(|sample| sample.n.camax()).collect())
            .ok_or(EquationsError::Undefined)?;
        let levels = typical_levels(&samples, pencil.size);
        let scale = nearest_power_of_two(size / 2.0);
        if is_offset {
            likely_eigenvalues = add_eigenvalue_axes(problem, &samples, scale, &mut axes);
        }
        let is_mirror = |turn: &C64| match expansion {
            Some(_) => free_eigenvalue && has_real_determinant(&pencil, &axes, *turn),
            None => samples.iter().all(|sample| has_real_traces(&(&sample.n * *turn))),
        };
        let mirrors = [C64::ONE, C64::I].into_iter().filter(is_mirror).collect();

        let mut graph = Graph::default();
        let variable = |(k, axis): (usize, &Axis)| {
            let terms = [
                (graph.double(axis.centre), Id::ONE),
                (graph.double(axis.half), graph.variable(k)),
            ];
            graph.dot(terms)
        };
        let variables: Vec<Id> = axes.iter().enumerate().map(variable).collect();
        let mut scaled = pencil.substitute(graph, &variables, &Branches::default());
        scaled.rescale(scale, levels.as_deref());
        let partition = &problem.target.partition;
        let is_dense = scaled.size >= BORDERED_FROM
            && 2 * partition.multiplicity() <= scaled.size
            && !scaled.square(halt).is_sparse(partition.multiplicity());
        let expansion =
            if is_dense { None } else { expanded(&scaled, partition, axes.len(), halt) };
        let (kept, newton, residuals) = expansion
            .or_else(|| bordered(&mut scaled, partition, axes.len(), halt))
            .ok_or(EquationsError::TooLarge)?;
        let count = kept.len();
        Ok(Self {
            kept,
            mirrors,
            is_piecewise: pencil
                .graph
                .is_piecewise(&Value::flatten(pencil.hamiltonian.iter().copied())),
            levels,
            halt,
            newton,
            residuals,
            matrix: scaled.compile(axes.len()),
            problem,
            pencil,
            axes,
            scale,
            count,
            likely_eigenvalues,
        })
    }

    pub fn unknowns(&self) -> usize {
        self.axes.len()
    }

    /// Whether they come from a bordered matrix, and not from the expanded determinant.
    pub fn is_bordered(&self) -> bool {
        self.newton.program().is_none()
    }

    /// The unknowns that have bounds; they come first.
    pub fn coordinates(&self) -> usize {
        self.problem.coordinates.len()
    }

    /// The residuals, and the columns of the Jacobian.
    pub fn linearise<S: Real>(&self, point: &[S]) -> (Vec<S>, Vec<Vec<S>>) {
        self.unpack(self.newton.evaluate(point))
    }

    /// The same from the outputs of `newton`.
    pub fn unpack<S: Copy>(&self, mut outputs: Vec<S>) -> (Vec<S>, Vec<Vec<S>>) {
        let jacobian = outputs.split_off(self.count);
        let column = |k: usize| jacobian.iter().skip(k).step_by(self.unknowns()).copied().collect();
        (outputs, (0..self.unknowns()).map(column).collect())
    }

    /// N in the spec's own units and basis, and λ.
    pub fn unscaled(&self, point: &[f64]) -> (CMatrix, C64) {
        let (n, eigenvalue) = self.matrix.at(point);
        let tilt = |r: usize, c: usize| self.levels.as_ref().map_or(0, |x| x[r] - x[c]);
        match self.levels {
            Some(_) => {
                (n.map_with_location(|r, c, z| times_power(z * self.scale, tilt(r, c))), eigenvalue)
            }
            None => (n.scale(self.scale), eigenvalue),
        }
    }

    /// What each equation says, with N = H − λ.
    pub fn names(&self) -> Vec<String> {
        let multiplicity = self.problem.target.partition.multiplicity();
        let name = |&k: &usize| match (["Re", "Im"][k % 2], k / 2) {
            (part, k) if self.is_bordered() && k < multiplicity => {
                format!("{part} condition {} on the Schur complement of N - x", k + 1)
            }
            (part, k) if k >= multiplicity => {
                format!("{part} bordered minor {}", k + 1 - multiplicity)
            }
            (part, k) if self.problem.expansion().is_some() => {
                format!("{part} coefficient of x^{} in det T(lambda + x)", multiplicity - 1 - k)
            }
            (part, k) if multiplicity == self.pencil.size => format!("{part} tr N^{}", k + 1),
            (part, k) => format!("{part} coefficient of x^{} in det(x - N)", multiplicity - 1 - k),
        };
        self.kept.iter().map(name).collect()
    }

    /// The norm of the residuals.
    pub fn residual(&self, point: &[f64]) -> f64 {
        self.residuals.evaluate(point).iter().map(|r| r * r).sum::<f64>().sqrt()
    }

    /// Whether half the equations vanish on the line of eigenvalues that a symmetry prefers.
    pub fn has_surplus_by_symmetry(&self) -> bool {
        !self.mirrors.is_empty() && self.unknowns() > self.coordinates()
    }

    /// A point in a box that spans −1 to 1 in every unknown, with room to spare for the eigenvalue.
    pub fn boxed(&self, point: &[f64]) -> Vec<f64> {
        point
            .iter()
            .enumerate()
            .map(|(k, x)| if k < self.coordinates() { *x } else { x / EIGENVALUE_ROOM })
            .collect()
    }

    /// The inverse of [`Self::boxed`].
    pub fn unboxed(&self, point: &[f64]) -> Vec<f64> {
        point
            .iter()
            .enumerate()
            .map(|(k, x)| if k < self.coordinates() { *x } else { x * EIGENVALUE_ROOM })
            .collect()
    }

    /// Whether, as far as doubles can tell at a root, no other mode is closer to `near` than the
    /// coalesced ones. This guides the search; designs are tested on their enclosures.
    pub fn is_at_near(&self, point: &[f64]) -> bool {
        let Some(near) = self.problem.target.near.filter(|_| self.problem.expansion().is_none())
        else {
            return true;
        };
        let (n, eigenvalue) = self.matrix.at(point);
        let near = (near - eigenvalue) / self.scale;
        let Ok(mut eigenvalues) = linalg::eigenvalues(&n) else { return false };
        eigenvalues.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        let tied = near.norm() * (1.0 - 1e-6);
        eigenvalues
            .iter()
            .skip(self.problem.target.partition.multiplicity())
            .all(|other| (other - near).norm() >= tied)
    }

    /// Start number `index`. The first takes each parameter's `start`, where it has one.
    pub fn start(&self, seed: u64, index: u64, point: &mut [f64]) {
        uniform_point(seed, index, point);
        if let [re, im] = &mut point[self.coordinates()..] {
            let pick = ((*re + 1.0) * 1e9) as usize % self.likely_eigenvalues.len();
            // Most starts stay close to a sampled value; a few range over the whole spectrum.
            let reach = if index % 4 == 3 { 1.0 } else { 0.05 };
            (*re, *im) = (
                self.likely_eigenvalues[pick].re + reach * *re,
                self.likely_eigenvalues[pick].im + reach * *im,
            );
        }
        if index == 0 {
            for ((x, axis), coordinate) in
                point.iter_mut().zip(&self.axes).zip(&self.problem.coordinates)
            {
                *x = coordinate.start.map_or(*x, |start| (start - axis.centre) / axis.half);
            }
            if let (Some(_), Some(near)) = (self.problem.expansion(), self.problem.target.near) {
                let unknowns = point.iter_mut().zip(&self.axes).skip(self.coordinates());
                for ((x, axis), part) in unknowns.zip([near.re, near.im]) {
                    *x = (part - axis.centre) / axis.half;
                }
            }
            self.aim_eigenvalue(point, None);
        } else if self.is_bordered() {
            // Poles lie between the modes, so Newton must begin among those that are to meet.
            self.aim_eigenvalue(point, (!index.is_multiple_of(4)).then_some(index as usize / 4));
        }
    }

    /// Brings the periodic coordinates of a point into their ranges.
    pub fn wrap(&self, point: &mut [f64]) {
        for (x, coordinate) in point.iter_mut().zip(&self.problem.coordinates) {
            if coordinate.periodic {
                *x = (*x + 1.0 + EDGE).rem_euclid(2.0) - 1.0 - EDGE;
            }
        }
    }

    /// Whether an eigenvalue that N depends on has left the region that is searched. Beyond it there
    /// may be roots without end.
    pub fn has_strayed(&self, point: &[f64]) -> bool {
        let (Some(expansion), &[re, im]) = (self.problem.expansion(), &point[self.coordinates()..])
        else {
            return false;
        };
        let axes = &self.axes[self.coordinates()..];
        let eigenvalue =
            C64::new(axes[0].centre + axes[0].half * re, axes[1].centre + axes[1].half * im);
        let centre = expansion.window.centre;
        self.problem.target.distance(eigenvalue) > BEYOND_WITHIN * expansion.window.size()
            || (!expansion.is_rational
                && (eigenvalue - centre).norm() > FURTHEST * expansion.window.size())
    }

    /// Moves an unknown eigenvalue to the middle of the modes at `near`, else of those around
    /// eigenvalue number `pick`, else of the tightest group.
    pub fn aim_eigenvalue(&self, point: &mut [f64], pick: Option<usize>) {
        let [axis, _] = self.axes[self.coordinates()..] else { return };
        let (n, eigenvalue) = self.matrix.at(point);
        let near = match self.problem.expansion() {
            // Only the modes next to λ are T's own.
            Some(_) => Some(C64::ZERO),
            None => self.problem.target.near.map(|near| (near - eigenvalue) / self.scale),
        };
        let Ok(mut groups) = groups(&n, near, self.problem.target.partition.multiplicity()) else {
            return;
        };
        keep_within(&mut groups, |mean| {
            self.problem.target.distance(eigenvalue + mean * self.scale)
        });
        let chosen = pick.map_or_else(
            || groups.iter().min_by(|a, b| a.1.total_cmp(&b.1)),
            |pick| groups.get(pick % groups.len().max(1)),
        );
        if let (Some((mean, _)), [.., re, im]) = (chosen, point) {
            *re += mean.re * self.scale / axis.half;
            *im += mean.im * self.scale / axis.half;
        }
    }

    /// How far the eigenvalues that should coalesce are from their mean, in the units of H.
    pub fn splitting(&self, point: &[f64]) -> Option<f64> {
        let eigenvalues = linalg::eigenvalues(&self.matrix.at(point).0).ok()?;
        let (mean, radius) =
            cluster(eigenvalues, C64::ZERO, self.problem.target.partition.multiplicity());
        Some(
            self.scale
                * (radius
                    + if self.problem.target.eigenvalue.is_some() { mean.norm() } else { 0.0 }),
        )
    }
}

/// The positions of the independent equations, and their evaluators with and without the Jacobian.
type Evaluators = (Vec<usize>, Evaluator, Evaluator);

fn expanded(
    scaled: &Pencil,
    partition: &Partition,
    unknowns: usize,
    halt: Halt,
) -> Option<Evaluators> {
    let build = |g: &mut Graph, entries: &[Value]| {
        weighted_system(g, Square { size: scaled.size, entries, halt }, partition, unknowns).ok()
    };
    let System { kept, newton, residuals } = reuse::system(scaled, unknowns, partition, build)?;
    Some((kept, Evaluator::Expanded(newton), Evaluator::Expanded(residuals)))
}

fn bordered(
    scaled: &mut Pencil,
    partition: &Partition,
    unknowns: usize,
    halt: Halt,
) -> Option<Evaluators> {
    let is_piecewise = scaled.graph.is_piecewise(&Value::flatten(scaled.shifted.iter().copied()));
    let matrix = Square { size: scaled.size, entries: &scaled.shifted, halt };
    let system = Arc::new(Bordered::new(matrix, partition, unknowns, &mut scaled.graph).ok()?);
    let evaluate = |point: &[f64]| {
        let point: Vec<Ball> = point.iter().map(|&x| x.into()).collect();
        system.reduce(&point, false).vanishing.into_iter().flat_map(Cartesian::parts).collect()
    };
    let present = vec![true; 2 * system.mirrored.len()];
    let (kept, sizes) = independent_among(&present, is_piecewise, unknowns, evaluate, halt);
    let rows: Vec<(usize, f64)> = kept.iter().map(|&k| (k, weight(&sizes, k))).collect();
    let evaluator = |with_jacobian| Evaluator::Bordered {
        system: system.clone(),
        rows: rows.clone(),
        with_jacobian,
    };
    (!halt.is_due()).then(|| (kept, evaluator(true), evaluator(false)))
}

/// Both parts of a complex equation share a weight, so a tiny imaginary part stays tiny.
fn weight(sizes: &[f64], part: usize) -> f64 {
    nearest_power_of_two(sizes[part].max(sizes[part ^ 1])).recip()
}

/// The positions of the independent equations, and their weighted residuals followed by the Jacobian.
fn weighted_system(
    g: &mut Graph,
    matrix: Square<'_>,
    partition: &Partition,
    unknowns: usize,
) -> Result<(Vec<usize>, Vec<Id>), TooLarge> {
    let (order, one_block) = (partition.order(), partition.blocks().len() == 1);
    let (values, jacobian) = if one_block && !matrix.is_sparse(order) {
        let system = match order == matrix.size {
            true => traces::traces(matrix, unknowns, g),
            false => traces::low_coefficients(matrix, order, unknowns, g),
        };
        system.map(|(values, jacobian)| (values, Some(jacobian)))?
    } else {
        (conditions(matrix, partition, g)?, None)
    };
    let parts = Value::flatten(values);
    let (kept, sizes) =
        independent_at_probes(g, unknowns, &parts, |_, x| Wide::from(x), matrix.halt);
    if matrix.halt.is_due() {
        return Err(TooLarge);
    }
    let residuals: Vec<Id> = kept.iter().map(|&k| parts[k]).collect();
    let jacobian = match jacobian {
        Some(all) => kept.iter().flat_map(|&k| &all[k * unknowns..][..unknowns]).copied().collect(),
        None => g.jacobian(&residuals, unknowns, MAX_NODES, matrix.halt).ok_or(TooLarge)?,
    };
    let weights: Vec<Id> = kept.iter().map(|&k| g.double(weight(&sizes, k))).collect();
    let by_row = weights.iter().flat_map(|weight| std::iter::repeat_n(weight, unknowns));
    let outputs = residuals.iter().zip(&weights).chain(jacobian.iter().zip(by_row));
    Ok((kept, outputs.map(|(&value, &weight)| g.mul(value, weight)).collect()))
}
