//! A unitary similarity to staircase form, with some multiple eigenvalues split off.

use std::ops::Range;

use super::{Found, RankGap};
use crate::jordan::Partition;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// One step of a staircase: columns that are to hold their eigenvalue on the diagonal, and nothing
/// else from their first row down.
#[derive(Clone, Debug)]
pub struct Step {
    pub columns: Range<usize>,
    /// The position of the eigenvalue in [`Form::values`].
    pub owner: usize,
    kept: Option<f64>,
}

/// B = Q†AQ.
#[derive(Clone)]
pub struct Form<'a> {
    a: &'a CMatrix,
    pub q: CMatrix,
    pub b: CMatrix,
    pub steps: Vec<Step>,
    pub values: Vec<C64>,
}

/// The product by faer, which is several times faster than nalgebra's for complex entries.
fn product(a: &CMatrix, b: &CMatrix) -> CMatrix {
    let [left, right] =
        [a, b].map(|m| faer::MatRef::from_column_major_slice(m.as_slice(), m.nrows(), m.ncols()));
    let product = left * right;
    CMatrix::from_fn(a.nrows(), b.ncols(), |r, c| product[(r, c)])
}

impl<'a> Form<'a> {
    pub fn new(a: &'a CMatrix) -> Self {
        let q = CMatrix::identity(a.nrows(), a.nrows());
        Self { a, q, b: a.clone(), steps: Vec::new(), values: Vec::new() }
    }

    /// How many columns the steps cover.
    pub fn deflated(&self) -> usize {
        self.steps.last().map_or(0, |step| step.columns.end)
    }

    /// The block that holds the other eigenvalues.
    pub fn trailing(&self) -> CMatrix {
        self.b.view_range(self.deflated().., self.deflated()..).into_owned()
    }

    /// An estimate, in nanoseconds, for one more step.
    pub fn step_cost(&self) -> f64 {
        let (size, rest) = (self.a.nrows() as f64, (self.a.nrows() - self.deflated()) as f64);
        rest * rest * (4.0 * rest + size + 200.0)
    }

    /// The same steps in another orthonormal basis.
    pub fn with_basis(&self, q: CMatrix, values: Vec<C64>) -> Self {
        let b = product(&q.adjoint(), &product(self.a, &q));
        Self { a: self.a, q, b, steps: self.steps.clone(), values }
    }

    /// What has to be taken from B's entry, in the columns of a step, to make the form exact.
    pub fn residual(&self, step: &Step, row: usize, column: usize) -> C64 {
        self.b[(row, column)] - if row == column { self.values[step.owner] } else { C64::ZERO }
    }

    fn step_error(&self, step: &Step) -> f64 {
        let column = |c| {
            (step.columns.start..self.b.nrows()).map(move |r| self.residual(step, r, c).norm_sqr())
        };
        step.columns.clone().flat_map(column).sum::<f64>().sqrt()
    }

    /// The distance from A to the matrix that has this form exactly, in the Frobenius norm.
    pub fn error(&self) -> f64 {
        self.steps.iter().fold(0.0, |error, step| error.hypot(self.step_error(step)))
    }

    /// Splits off one more eigenvalue. At each step `nullity` sees the singular values of the
    /// trailing block minus `value`, in rising order, and says how many vanish or gives up.
    pub fn staircase(
        &self,
        value: C64,
        multiplicity: usize,
        mut nullity: impl FnMut(&[f64]) -> Option<usize>,
    ) -> Result<Option<Self>, LinalgError> {
        let mut form = self.clone();
        form.values.push(value);
        let end = self.deflated() + multiplicity;
        // Each step covers at least one column.
        while form.deflated() < end {
            let (start, mut shifted) = (form.deflated(), form.trailing());
            shifted.set_diagonal(&shifted.diagonal().add_scalar(-value));
            let linalg::Svd { mut values, v, .. } = linalg::svd(&shifted)?;
            values.reverse();
            let fits = |width: &usize| (1..=end - start).contains(width);
            let Some(width) = nullity(&values).filter(fits) else { return Ok(None) };
            let rest = v.ncols();
            let v = CMatrix::from_fn(rest, rest, |r, c| v[(r, rest - 1 - c)]);
            for matrix in [&mut form.q, &mut form.b] {
                let turned = product(&matrix.columns(start, rest).into_owned(), &v);
                matrix.columns_mut(start, rest).copy_from(&turned);
            }
            let turned = product(&v.adjoint(), &form.b.rows(start, rest).into_owned());
            form.b.rows_mut(start, rest).copy_from(&turned);
            let (columns, kept) = (start..start + width, values.get(width).copied());
            form.steps.push(Step { columns, owner: self.values.len(), kept });
        }
        Ok(Some(form))
    }

    /// The eigenvalues that were split off, with their gaps multiplied by `unit`.
    pub fn multiple_eigenvalues(&self, unit: f64) -> Vec<Found> {
        let found = |steps: &[Step]| {
            let weyr: Vec<usize> = steps.iter().map(|step| step.columns.len()).collect();
            let gap = |step: &Step| RankGap {
                dropped: self.step_error(step) * unit,
                kept: step.kept.map(|kept| kept * unit),
            };
            let (value, gaps) = (self.values[steps[0].owner], steps.iter().map(gap).collect());
            Found { value, partition: Partition::from_weyr(&weyr), gaps }
        };
        self.steps.chunk_by(|a, b| a.owner == b.owner).map(found).collect()
    }
}
