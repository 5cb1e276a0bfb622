//! H as a sum of sparse matrices with coefficients, and of single entries.

use std::borrow::Cow;

use super::{Formulas, LargeError, local_scale};
use crate::expr::Graph;
use crate::family::MatrixFamily;
use crate::formats::matrix::MatrixFile;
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

pub struct Terms {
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
        family: &MatrixFamily,
        graph: &Graph,
        widths: &[f64],
    ) -> Result<Self, LargeError> {
        let sparse = |file: &MatrixFile| SparseMatrix::from_entries(family.size, file.entries());
        let mut values: Vec<_> = family.terms.iter().map(|term| term.coefficient).collect();
        let (mut fixed, mut places) = (Vec::new(), Vec::new());
        for (&(row, column), &value) in &family.entries {
            if let Some(number) = value.number(graph) {
                fixed.push((row, column, number));
            } else {
                places.push((row, column));
                values.push(value);
            }
        }
        Ok(Self {
            fixed: SparseMatrix::from_entries(family.size, &fixed)?,
            matrices: family.terms.iter().map(|t| sparse(&t.matrix)).collect::<Result<_, _>>()?,
            places,
            formulas: Formulas::new(graph, widths.len(), &values)?,
            widths: widths.to_vec(),
            mass: family.mass.as_deref().map(|mass| constant(mass, graph)).transpose()?,
        })
    }

    fn entries(&self, values: &[C64]) -> Result<SparseMatrix, LargeError> {
        let placed = self.places.iter().zip(&values[self.matrices.len()..]);
        let entries: Vec<_> = placed.map(|(&(row, column), &value)| (row, column, value)).collect();
        Ok(SparseMatrix::from_entries(self.fixed.size(), &entries)?)
    }

    pub(super) fn pencil(&self, point: &[f64]) -> Result<SparsePencil<'static>, LargeError> {
        let values = self.formulas.values(point)?;
        let entries = self.entries(&values)?;
        let mut terms = vec![(C64::ONE, &self.fixed), (C64::ONE, &entries)];
        terms.extend(values.iter().copied().zip(&self.matrices));
        let matrix = Cow::Owned(SparseMatrix::combination(self.fixed.size(), &terms));
        Ok(SparsePencil { matrix, mass: self.mass.clone().map(Cow::Owned) })
    }

    /// Entries often vanish at an exceptional point. Balancing on their sizes around the point keeps
    /// the coupling from being shrunk to match.
    pub(super) fn scaling(&self, point: &[f64], pencil: &SparsePencil, shift: C64) -> Scaling {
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
        for values in self.formulas.slopes(point)? {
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

    /// The largest eigenvalue of (H − H†)/2i, from below; exact when that matrix is diagonal.
    /// None with a mass matrix.
    pub(super) fn gain(&self, point: &[f64]) -> Result<Option<f64>, LargeError> {
        if self.mass.is_some() {
            return Ok(None);
        }
        let (matrix, mut halves) = (self.pencil(point)?.matrix, Vec::new());
        for (row, column, value) in matrix.entries() {
            let half = value * C64::new(0.0, -0.5);
            halves.extend([(row, column, half), (column, row, half.conj())]);
        }
        let part = SparseMatrix::from_entries(matrix.size(), &halves)?;
        let floor = ROUNDING * one_norm(&part) + self.blur(point)?;
        let diagonal = (0..part.size()).map(|site| part.entry(site, site).re);
        let gain = diagonal.fold(lanczos(&part, floor)?, f64::max);
        Ok(Some(if gain.abs() <= floor { 0.0 } else { gain }))
    }
}

/// A matrix that depends on no coordinate.
fn constant(matrix: &MatrixFamily, graph: &Graph) -> Result<SparseMatrix, LargeError> {
    let mut entries = Vec::new();
    for (&(row, column), value) in &matrix.entries {
        entries.push((row, column, value.number(graph).ok_or(LargeError::Undefined)?));
    }
    for term in &matrix.terms {
        let factor = term.coefficient.number(graph).ok_or(LargeError::Undefined)?;
        entries.extend(term.matrix.entries().iter().map(|&(r, c, z)| (r, c, factor * z)));
    }
    Ok(SparseMatrix::from_entries(matrix.size, &entries)?)
}

fn one_norm(matrix: &SparseMatrix) -> f64 {
    matrix.column_sums(Side::Right).into_iter().fold(0.0, f64::max)
}

/// The largest Ritz value of a Hermitian matrix. Lost orthogonality only repeats Ritz values.
fn lanczos(matrix: &SparseMatrix, floor: f64) -> Result<f64, LinalgError> {
    let mut current = block::random(matrix.size(), &mut fastrand::Rng::with_seed(0));
    let mut previous = vec![C64::ZERO; matrix.size()];
    let (mut length, mut steps) = (block::norm(&current), 0);
    let mut tridiagonal = CMatrix::zeros(LANCZOS_STEPS + 1, LANCZOS_STEPS + 1);
    while steps < LANCZOS_STEPS && (steps == 0 || length > floor) {
        block::scale(&mut current, length.recip());
        let mut next = matrix.times(Side::Right, &current);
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
