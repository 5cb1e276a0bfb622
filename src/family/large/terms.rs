//! H as a sum of sparse matrices with coefficients, and of single entries.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Lift;
use super::{Formulas, LargeError, local_scale};
use crate::expr::{Graph, Value};
use crate::family::{Kind, MatrixFamily};
use crate::jordan::chain::newton::project;
use crate::jordan::chain::pencil::SparsePencil;
use crate::numeric::linalg::LinalgError;
use crate::numeric::linalg::balance::Faint;
use crate::numeric::sparse::{Block, Scaling, Side, SparseMatrix, block};
use crate::numeric::{C64, CMatrix, linalg};

/// Lanczos steps towards the largest eigenvalue of (H − H†)/2i.
const LANCZOS_STEPS: usize = 120;
/// A gain or a Lanczos step below this share of that matrix's norm is rounding.
const ROUNDING: f64 = 1e-11;
/// An entry that vanishes at a point is balanced as if it had this share of its size at a point
/// that is this share of each coordinate's scale away.
const NEARBY: f64 = 0.1;

/// Row, column and value. Those at one place add up.
pub(super) type Triplets = Vec<(usize, usize, C64)>;

/// A pencil, before it is compiled.
#[derive(Default)]
pub(super) struct Parts {
    pub size: usize,
    pub fixed: Triplets,
    pub terms: Vec<(Triplets, Value)>,
    pub entries: BTreeMap<(usize, usize), Value>,
    pub mass: Option<Triplets>,
}

impl Parts {
    pub fn of(family: &MatrixFamily, graph: &Graph) -> Result<Self, LargeError> {
        let terms =
            family.terms.iter().map(|term| (term.matrix.entries().to_vec(), term.coefficient));
        Ok(Self {
            size: family.size,
            fixed: Vec::new(),
            terms: terms.collect(),
            entries: family.entries.clone(),
            mass: family.mass.as_deref().map(|mass| constant(mass, graph)).transpose()?,
        })
    }

    /// Adds a multiple of a term's matrix, or of a single one.
    pub fn add(&mut self, pattern: Triplets, is_term: bool, value: Value, graph: &mut Graph) {
        match pattern[..] {
            _ if value == Value::ZERO || pattern.is_empty() => {}
            [(row, column, _)] if !is_term => {
                let entry = self.entries.entry((row, column)).or_default();
                *entry = entry.add(value, graph);
            }
            _ => self.terms.push((pattern, value)),
        }
    }
}

pub struct Terms {
    /// For a T(λ). Its points then end with the two parts of a centre.
    pub(super) lift: Option<Lift>,
    /// The entries that no parameter changes.
    pub(super) fixed: SparseMatrix,
    pub(super) matrices: Vec<SparseMatrix>,
    /// Where the other entries are.
    pub(super) places: Vec<(usize, usize)>,
    /// The matrices' coefficients, then those entries.
    pub(super) formulas: Formulas,
    pub(super) mass: Option<SparseMatrix>,
    /// The distance between each coordinate's bounds.
    widths: Vec<f64>,
}

impl Terms {
    pub(super) fn new(
        parts: Parts,
        lift: Option<Lift>,
        graph: &Graph,
        widths: &[f64],
    ) -> Result<Self, LargeError> {
        let Parts { size, mut fixed, terms, entries, mass } = parts;
        let (mut matrices, mut values, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (pattern, coefficient) in terms {
            matrices.push(SparseMatrix::from_entries(size, &pattern)?);
            values.push(coefficient);
        }
        for ((row, column), value) in entries {
            if let Some(number) = value.number(graph) {
                fixed.push((row, column, number));
            } else {
                places.push((row, column));
                values.push(value);
            }
        }
        let widths = [widths, if lift.is_some() { &[0.0; 2] } else { &[] }].concat();
        Ok(Self {
            lift,
            fixed: SparseMatrix::from_entries(size, &fixed)?,
            matrices,
            places,
            formulas: Formulas::new(graph, widths.len(), &values)?,
            widths,
            mass: mass.map(|mass| SparseMatrix::from_entries(size, &mass)).transpose()?,
        })
    }

    fn entries(&self, values: &[C64]) -> Result<SparseMatrix, LargeError> {
        let placed = self.places.iter().zip(&values[self.matrices.len()..]);
        let entries: Vec<_> = placed.map(|(&(row, column), &value)| (row, column, value)).collect();
        Ok(SparseMatrix::from_entries(self.fixed.size(), &entries)?)
    }

    pub(super) fn pencil(&self, point: &[f64]) -> Result<SparsePencil<'static>, LargeError> {
        let matrix =
            Cow::Owned(self.combination(&self.formulas.values(point)?, Some(&self.fixed))?);
        Ok(SparsePencil { matrix, mass: self.mass.clone().map(Cow::Owned) })
    }

    /// ∂A/∂xₖ.
    pub(super) fn derivative(&self, point: &[f64], k: usize) -> Result<SparseMatrix, LargeError> {
        self.combination(&self.formulas.slopes(point)?[k], None)
    }

    fn combination(
        &self,
        values: &[C64],
        fixed: Option<&SparseMatrix>,
    ) -> Result<SparseMatrix, LargeError> {
        let entries = self.entries(values)?;
        let mut terms: Vec<_> =
            fixed.into_iter().chain([&entries]).map(|part| (C64::ONE, part)).collect();
        terms.extend(values.iter().copied().zip(&self.matrices));
        Ok(SparseMatrix::combination(self.fixed.size(), &terms))
    }

    /// Entries often vanish at an exceptional point. Balancing on their sizes around the point keeps
    /// the coupling from being shrunk to match.
    pub(super) fn scaling(&self, point: &[f64], pencil: &SparsePencil, shift: C64) -> Scaling {
        // At the centre itself nothing links the further unknowns to the sites.
        let shift = shift + self.lift.map_or(0.0, |lift| lift.radius);
        let nearby = |sign: f64| {
            // Unequal steps, or a difference of two coordinates would not change.
            let rng = &mut fastrand::Rng::with_seed(0);
            let moved = |(&x, &width): (&f64, &f64)| {
                x + sign * NEARBY * (0.5 + rng.f64()) * local_scale(x, width)
            };
            self.pencil(&point.iter().zip(&self.widths).map(moved).collect::<Vec<_>>())
        };
        let mut sizes = pencil.shifted(shift);
        if let Ok(nearby) = nearby(1.0).or_else(|_| nearby(-1.0)) {
            let larger = |here: C64, there: C64| match here.l1_norm() >= NEARBY * there.l1_norm() {
                true => here,
                false => NEARBY * there,
            };
            sizes = sizes.merged(&nearby.shifted(shift), larger);
        }
        Scaling::new(&sizes, self.mass.as_ref(), shift, Faint::Meant)
    }

    /// L ∂H/∂xₖ U for each coordinate. Each term is projected once, however many there are.
    pub(super) fn slopes(
        &self,
        point: &[f64],
        scaling: &Scaling,
        left: &Block,
        right: &Block,
    ) -> Result<Vec<CMatrix>, LargeError> {
        let reduce = |matrix: &SparseMatrix| project(left, &*scaling.apply(matrix), right);
        let terms: Vec<CMatrix> = self.matrices.iter().map(reduce).collect();
        let mut slopes = Vec::new();
        let coordinates = point.len() - if self.lift.is_some() { 2 } else { 0 };
        for values in self.formulas.slopes(point)?.into_iter().take(coordinates) {
            let mut slope = reduce(&self.entries(&values)?);
            for (term, &coefficient) in terms.iter().zip(&values) {
                slope += term * coefficient;
            }
            slopes.push(slope);
        }
        Ok(slopes)
    }

    /// How far the rounding of the coordinates can move H.
    fn blur(&self, point: &[f64]) -> Result<f64, LargeError> {
        let steps: Vec<f64> = point.iter().map(|x| f64::EPSILON * x.abs()).collect();
        let changes = self.formulas.changes(point, &steps)?;
        let changes: Vec<C64> = changes.into_iter().map(C64::from).collect();
        let of_terms = self.matrices.iter().zip(&changes).map(|(term, by)| by.re * one_norm(term));
        Ok(one_norm(&self.entries(&changes)?) + of_terms.sum::<f64>())
    }

    /// The gain, from below; exact when its Hermitian matrix is diagonal. None with a mass matrix, and
    /// NaN where it has no meaning.
    pub(super) fn gain(&self, point: &[f64], kind: Kind) -> Result<Option<f64>, LargeError> {
        if self.lift.is_some() || kind == Kind::Liouvillian {
            return Ok(Some(f64::NAN));
        } else if self.mass.is_some() {
            return Ok(None);
        }
        let (matrix, mut halves) = (self.pencil(point)?.matrix, Vec::new());
        if kind == Kind::Map {
            let square = |x: &[C64]| matrix.times(Side::Left, &matrix.times(Side::Right, x));
            let largest = lanczos(matrix.size(), square, ROUNDING * one_norm(&matrix).powi(2))?;
            let gain = kind.growth(largest.sqrt().into());
            return Ok(Some(if gain.abs() <= ROUNDING + self.blur(point)? { 0.0 } else { gain }));
        }
        let factor = if kind == Kind::Hamiltonian { C64::new(0.0, -0.5) } else { C64::from(0.5) };
        for (row, column, value) in matrix.entries() {
            halves.extend([(row, column, value * factor), (column, row, (value * factor).conj())]);
        }
        let part = SparseMatrix::from_entries(matrix.size(), &halves)?;
        let floor = ROUNDING * one_norm(&part) + self.blur(point)?;
        let diagonal = (0..part.size()).map(|site| part.entry(site, site).re);
        let gain =
            diagonal.fold(lanczos(part.size(), |x| part.times(Side::Right, x), floor)?, f64::max);
        Ok(Some(if gain.abs() <= floor { 0.0 } else { gain }))
    }
}

/// A matrix that depends on no coordinate.
fn constant(matrix: &MatrixFamily, graph: &Graph) -> Result<Triplets, LargeError> {
    let mut entries = Vec::new();
    for (&(row, column), value) in &matrix.entries {
        entries.push((row, column, value.number(graph).ok_or(LargeError::Undefined)?));
    }
    for term in &matrix.terms {
        let factor = term.coefficient.number(graph).ok_or(LargeError::Undefined)?;
        entries.extend(term.matrix.entries().iter().map(|&(r, c, z)| (r, c, factor * z)));
    }
    Ok(entries)
}

fn one_norm(matrix: &SparseMatrix) -> f64 {
    matrix.column_sums(Side::Right).into_iter().fold(0.0, f64::max)
}

/// The largest Ritz value of a Hermitian matrix. Lost orthogonality only repeats Ritz values.
fn lanczos(
    size: usize,
    times: impl Fn(&[C64]) -> Vec<C64>,
    floor: f64,
) -> Result<f64, LinalgError> {
    let mut current = block::random(size, &mut fastrand::Rng::with_seed(0));
    let mut previous = vec![C64::ZERO; size];
    let (mut length, mut steps) = (block::norm(&current), 0);
    let mut tridiagonal = CMatrix::zeros(LANCZOS_STEPS + 1, LANCZOS_STEPS + 1);
    while steps < LANCZOS_STEPS && (steps == 0 || length > floor) {
        block::scale(&mut current, length.recip());
        let mut next = times(&current);
        block::add_scaled(&mut next, (-length).into(), &previous);
        let along = block::dot(&current, &next).re;
        block::add_scaled(&mut next, (-along).into(), &current);
        length = block::norm(&next);
        (tridiagonal[(steps, steps)], tridiagonal[(steps + 1, steps)]) =
            (along.into(), length.into());
        (previous, current, steps) = (current, next, steps + 1);
    }
    let tridiagonal = tridiagonal.view((0, 0), (steps, steps)).into_owned();
    linalg::hermitian_eigenvalues(&tridiagonal)?.pop().ok_or(LinalgError)
}
