//! H as a sum of sparse matrices with coefficients, and of single entries.

use std::borrow::Cow;

use super::{Formulas, LargeError};
use crate::expr::Graph;
use crate::family::MatrixFamily;
use crate::formats::matrix::MatrixFile;
use crate::jordan::chain::direct::SparsePencil;
use crate::jordan::chain::newton::project;
use crate::numeric::sparse::{Block, Side, SparseMatrix, block};
use crate::numeric::{C64, CMatrix, linalg};

/// Lanczos steps towards the largest eigenvalue of (H − H†)/2i.
const LANCZOS_STEPS: usize = 120;
/// A gain or a Lanczos step below this share of that matrix's norm is rounding.
const ROUNDING: f64 = 1e-11;

pub struct Terms {
    /// The entries that no parameter changes.
    fixed: SparseMatrix,
    matrices: Vec<SparseMatrix>,
    /// Where the other entries are.
    places: Vec<(usize, usize)>,
    /// The matrices' coefficients, then those entries.
    formulas: Formulas,
    mass: Option<SparseMatrix>,
}

impl Terms {
    pub(super) fn new(
        family: &MatrixFamily,
        graph: &Graph,
        coordinates: usize,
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
            formulas: Formulas::new(graph, coordinates, &values)?,
            mass: family.mass.as_deref().map(sparse).transpose()?,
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

    /// L ∂H/∂xₖ U for each coordinate. Each term is projected once, however many there are.
    pub(super) fn slopes(
        &self,
        point: &[f64],
        left: &Block,
        right: &Block,
    ) -> Result<Vec<CMatrix>, LargeError> {
        let projected: Vec<_> =
            self.matrices.iter().map(|term| project(left, term, right)).collect();
        let slope = |values: Vec<C64>| {
            let entries = project(left, &self.entries(&values)?, right);
            Ok(projected
                .iter()
                .zip(values)
                .fold(entries, |sum, (term, weight)| sum + term * weight))
        };
        self.formulas.slopes(point)?.into_iter().map(slope).collect()
    }

    /// The largest eigenvalue of (H − H†)/2i, from below; exact when that matrix is diagonal.
    /// None with a mass matrix.
    pub(super) fn gain(&self, point: &[f64]) -> Option<f64> {
        let matrix = self.pencil(point).ok().filter(|pencil| pencil.mass.is_none())?.matrix;
        let halves = matrix.entries().flat_map(|(r, c, z)| {
            [(r, c, z * C64::new(0.0, -0.5)), (c, r, z.conj() * C64::new(0.0, 0.5))]
        });
        let part = SparseMatrix::from_entries(matrix.size(), &halves.collect::<Vec<_>>()).ok()?;
        let floor = ROUNDING * part.column_sums(Side::Right).into_iter().fold(0.0, f64::max);
        let mut diagonal = vec![0.0; part.size()];
        part.entries().filter(|(r, c, _)| r == c).for_each(|(r, _, z)| diagonal[r] = z.re);
        let gain = diagonal.into_iter().fold(lanczos(&part, floor)?, f64::max);
        Some(if gain.abs() <= floor { 0.0 } else { gain })
    }
}

/// The largest Ritz value of a Hermitian matrix. Lost orthogonality only repeats Ritz values.
fn lanczos(matrix: &SparseMatrix, floor: f64) -> Option<f64> {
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
    linalg::hermitian_eigenvalues(&tridiagonal.view((0, 0), (steps, steps)).into_owned())
        .ok()?
        .pop()
}
