//! The scaled equations of a problem, as programs.

use std::sync::Arc;

use super::determinant::Square;
use super::pencil::MatrixProgram;
use super::reuse::{self, System};
use super::{MAX_NODES, Pencil, conditions, independent_at_probes, traces, uniform_point};
use crate::expr::{Branches, Graph, Id, Program, Value};
use crate::family::MatrixFamily;
use crate::jordan::Partition;
use crate::numeric::least_squares::{Real, median};
use crate::numeric::{C64, CMatrix, CWide, Wide, linalg};
use crate::problem::{Axis, Coordinate, Problem};

/// How many times its sampled range an unknown eigenvalue may span, where it needs bounds.
const EIGENVALUE_ROOM: f64 = 4.0;
/// Points at which the size of N is measured, and at which its spectrum is sampled.
const SCALE_PROBES: u64 = 9;
const SPECTRUM_PROBES: u64 = 48;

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
    /// A power of two near the size of N's entries.
    pub scale: f64,
    /// The number of equations.
    pub count: usize,
    /// The residuals, then their Jacobian row by row.
    pub newton: Arc<Program>,
    pub residuals: Arc<Program>,
    /// N over `scale`, and λ.
    pub matrix: MatrixProgram,
    /// Each equation's position among the real and imaginary parts of the conditions.
    kept: Vec<usize>,
    /// Whether symmetry makes the characteristic polynomial real, or real in iλ.
    real: bool,
    /// Scaled values of an unknown eigenvalue where modes were seen close together.
    likely_eigenvalues: Vec<C64>,
}

fn nearest_power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().clamp(-900.0, 900.0).exp2() } else { 1.0 }
}

/// The mean of the `count` eigenvalues nearest `centre`, and their largest distance from it.
pub fn cluster(mut eigenvalues: Vec<C64>, centre: C64, count: usize) -> (C64, f64) {
    eigenvalues.sort_by(|a, b| (a - centre).norm().total_cmp(&(b - centre).norm()));
    eigenvalues.truncate(count);
    let mean = eigenvalues.iter().sum::<C64>() / eigenvalues.len() as f64;
    (mean, eigenvalues.iter().map(|z| (z - mean).norm()).fold(0.0, f64::max))
}

impl<'a> Equations<'a> {
    pub fn new(problem: &'a Problem, family: &MatrixFamily) -> Result<Self, EquationsError> {
        let (pencil, free_eigenvalue) = Pencil::new(problem, family);
        let mut axes: Vec<Axis> = problem.coordinates.iter().map(Coordinate::axis).collect();
        let samples =
            sample(&pencil, &axes, if free_eigenvalue { SPECTRUM_PROBES } else { SCALE_PROBES });
        let size = median(samples.iter().map(|(n, _)| n.camax()).collect())
            .ok_or(EquationsError::Undefined)?;
        let scale = nearest_power_of_two(size / 2.0);
        let likely_eigenvalues = if free_eigenvalue {
            add_eigenvalue_axes(problem, &samples, scale, &mut axes)
        } else {
            Vec::new()
        };

        let mut graph = Graph::default();
        let variable = |(k, axis): (usize, &Axis)| {
            let terms = [
                (graph.double(axis.centre), Id::ONE),
                (graph.double(axis.half), graph.variable(k)),
            ];
            graph.dot(terms)
        };
        let variables: Vec<Id> = axes.iter().enumerate().map(variable).collect();
        let scaled = pencil.substitute(graph, &variables, &Branches::default(), scale);
        let partition = &problem.target.partition;
        let build = |g: &mut Graph, entries: &[Value]| {
            weighted_system(g, Square { size: scaled.size, entries }, partition, axes.len())
        };
        let System { kept, newton, residuals } =
            reuse::system(&scaled, axes.len(), partition, build).ok_or(EquationsError::TooLarge)?;
        let count = kept.len();
        Ok(Self {
            kept,
            real: samples.iter().all(|(n, _)| has_mirror_spectrum(n)),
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

    /// The unknowns that have bounds; they come first.
    pub fn coordinates(&self) -> usize {
        self.problem.coordinates.len()
    }

    /// The residuals, and the columns of the Jacobian.
    pub fn linearise<S: Real>(&self, point: &[S]) -> (Vec<S>, Vec<Vec<S>>) {
        let mut values = self.newton.evaluate(point);
        let column = |k: usize| {
            (0..self.count).map(|row| values[self.count + row * point.len() + k]).collect()
        };
        let columns = (0..point.len()).map(column).collect();
        values.truncate(self.count);
        (values, columns)
    }

    /// The scaled point with these coordinates and this eigenvalue.
    pub fn point_of(&self, coordinates: &[Wide], eigenvalue: CWide) -> Vec<Wide> {
        let mut point: Vec<Wide> =
            coordinates.iter().zip(&self.axes).map(|(&value, axis)| axis.position(value)).collect();
        if let [axis, _] = self.axes[self.coordinates()..] {
            // The eigenvalue is linear in its own unknowns.
            let offset = eigenvalue - self.matrix.at(&[&point[..], &[Wide::ZERO; 2]].concat()).1;
            point.extend([offset.re, offset.im].map(|part| part / Wide::from(axis.half)));
        }
        point
    }

    /// What each equation says, with N = H − λ.
    pub fn names(&self) -> Vec<String> {
        let multiplicity = self.problem.target.partition.multiplicity();
        let name = |&k: &usize| match (["Re", "Im"][k % 2], k / 2) {
            (part, k) if k >= multiplicity => {
                format!("{part} bordered minor {}", k + 1 - multiplicity)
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

    /// The real conditions that the parameters must meet, once an unknown eigenvalue is eliminated.
    /// Surplus equations, as several blocks have, do not count beyond the codimension.
    pub fn conditions(&self) -> usize {
        let target = &self.problem.target;
        let for_eigenvalue = self.unknowns() - self.coordinates();
        let complex = target.partition.codimension() + usize::from(target.eigenvalue.is_some());
        let most = if self.real { complex } else { 2 * complex };
        most.min(self.count.saturating_sub(for_eigenvalue))
    }

    /// Whether half the equations vanish on the line of eigenvalues that a symmetry prefers.
    pub fn has_surplus_by_symmetry(&self) -> bool {
        self.real && self.unknowns() > self.coordinates()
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

    /// Whether, at a root, no other mode is closer to `near` than the coalesced ones.
    pub fn is_at_near(&self, point: &[f64]) -> bool {
        let Some(near) = self.problem.target.near else { return true };
        let (n, eigenvalue) = self.matrix.at(point);
        let near = (near - eigenvalue) / self.scale;
        let mut eigenvalues = linalg::eigenvalues(&n).unwrap_or_default();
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
            self.aim_eigenvalue(point, None);
        }
    }

    /// Moves an unknown eigenvalue to the middle of the modes at `near`, else of those around
    /// eigenvalue number `pick`, else of the tightest group.
    pub fn aim_eigenvalue(&self, point: &mut [f64], pick: Option<usize>) {
        let [axis, _] = self.axes[self.coordinates()..] else { return };
        let (n, eigenvalue) = self.matrix.at(point);
        let near = self.problem.target.near.map(|near| (near - eigenvalue) / self.scale);
        let groups = groups(&n, near, self.problem.target.partition.multiplicity());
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

/// N and λ at random points where they are finite, with an unknown eigenvalue at tr H / n.
fn sample(pencil: &Pencil, axes: &[Axis], wanted: u64) -> Vec<(CMatrix, C64)> {
    let program = pencil.compile(axes.len());
    let mut point = vec![0.0; axes.len()];
    let at = |index| {
        uniform_point(u64::MAX - 1, index, &mut point);
        let (n, eigenvalue) = program.at(&point
            .iter()
            .zip(axes)
            .map(|(&x, axis)| axis.value(x.into()))
            .collect::<Vec<_>>());
        let rounded = |z: CWide| C64::new(z.re.to_f64(), z.im.to_f64());
        (n.map(rounded), rounded(eigenvalue))
    };
    (0..8 * wanted)
        .map(at)
        .filter(|(n, _)| n.iter().all(|z| z.is_finite()))
        .take(wanted as usize)
        .collect()
}

/// Whether the spectrum of a traceless matrix is its own mirror image in the real or imaginary axis.
fn has_mirror_spectrum(n: &CMatrix) -> bool {
    let n = n.unscale(n.norm().max(f64::MIN_POSITIVE));
    [C64::ONE, C64::I].into_iter().any(|turn| {
        let turned = &n * turn;
        let powers = std::iter::successors(Some(turned.clone()), |power| Some(power * &turned));
        powers.take(n.nrows().min(6)).all(|power| power.trace().im.abs() < 1e-14)
    })
}

/// The groups of modes that might coalesce, each with its mean and radius.
fn groups(n: &CMatrix, near: Option<C64>, multiplicity: usize) -> Vec<(C64, f64)> {
    let eigenvalues = linalg::eigenvalues(n).unwrap_or_default();
    let centres =
        near.filter(|_| !eigenvalues.is_empty()).map_or(eigenvalues.clone(), |near| vec![near]);
    centres.into_iter().map(|centre| cluster(eigenvalues.clone(), centre, multiplicity)).collect()
}

/// Adds the axes of an unknown eigenvalue, and returns likely values of it on them.
fn add_eigenvalue_axes(
    problem: &Problem,
    samples: &[(CMatrix, C64)],
    scale: f64,
    axes: &mut Vec<Axis>,
) -> Vec<C64> {
    let target = &problem.target;
    let at_sample = |(n, mean): &(CMatrix, C64)| {
        groups(n, target.near.map(|near| near - mean), target.partition.multiplicity())
    };
    let (mut means, radii): (Vec<C64>, Vec<f64>) = samples.iter().flat_map(at_sample).unzip();
    means.extend(means.is_empty().then_some(C64::ZERO));
    let centre = means.iter().sum::<C64>() / means.len() as f64;
    let spread =
        means.iter().map(|z| (z - centre).norm()).fold(median(radii).unwrap_or(0.0), f64::max);
    let half = if spread > 0.0 { nearest_power_of_two(spread) } else { scale };
    // A round centre keeps the constants of the equations short.
    let centre = C64::new((centre.re / half).round(), (centre.im / half).round()) * half;
    axes.extend([centre.re, centre.im].map(|centre| Axis { centre, half }));
    means.into_iter().map(|z| (z - centre) / half).collect()
}

/// The positions of the independent equations, and their weighted residuals followed by the Jacobian.
fn weighted_system(
    g: &mut Graph,
    matrix: Square<'_>,
    partition: &Partition,
    unknowns: usize,
) -> Option<(Vec<usize>, Vec<Id>)> {
    let (order, one_block) = (partition.order(), partition.blocks().len() == 1);
    let (values, jacobian) = if one_block && !matrix.is_sparse(order) {
        let system = match order == matrix.size {
            true => traces::traces(matrix, unknowns, g),
            false => traces::low_coefficients(matrix, order, unknowns, g),
        };
        system.map(|(values, jacobian)| (values, Some(jacobian)))?
    } else {
        (conditions(g, matrix.entries, partition)?.vanishing, None)
    };
    let parts = Value::flatten(values);
    let (kept, sizes) = independent_at_probes(g, unknowns, &parts, |_, x| Wide::from(x));
    let residuals: Vec<Id> = kept.iter().map(|&k| parts[k]).collect();
    let jacobian = match jacobian {
        Some(all) => kept.iter().flat_map(|&k| &all[k * unknowns..][..unknowns]).copied().collect(),
        None => g.jacobian(&residuals, unknowns, MAX_NODES)?,
    };
    // Both parts of a complex equation share a weight, so a tiny imaginary part stays tiny.
    let weights: Vec<Id> = kept
        .iter()
        .map(|&k| g.double(nearest_power_of_two(sizes[k].max(sizes[k ^ 1])).recip()))
        .collect();
    let by_row = weights.iter().flat_map(|weight| std::iter::repeat_n(weight, unknowns));
    let outputs = residuals.iter().zip(&weights).chain(jacobian.iter().zip(by_row));
    Some((kept, outputs.map(|(&value, &weight)| g.mul(value, weight)).collect()))
}
