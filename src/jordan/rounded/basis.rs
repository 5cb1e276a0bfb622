//! A Jordan basis in double precision, for a structure that is already known.

use nalgebra::DVector;

use super::form::Form;
use super::{Centred, refine};
use crate::jordan::Partition;
use crate::jordan::chain::reduced::normalise;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// A computed eigenvector serves if its residual is below this, relative to the matrix's norm.
const EIGENVECTOR_RESIDUAL: f64 = 1e-13;

/// The chains of the one eigenvalue that a form has split off, longest first, each starting from
/// its eigenvector.
fn chains(form: &Form) -> Result<Vec<Vec<DVector<C64>>>, LinalgError> {
    let m = form.deflated();
    let mut nilpotent = form.b.view((0, 0), (m, m)).into_owned();
    for step in &form.steps {
        nilpotent.view_range_mut(step.columns.start.., step.columns.clone()).fill(C64::ZERO);
    }
    let mut chains: Vec<Vec<DVector<C64>>> = Vec::new();
    for step in form.steps.iter().rev() {
        let (start, width) = (step.columns.start, step.columns.len());
        // New chains end in this step, in the directions that the longer ones leave free.
        let mut taken = CMatrix::zeros(width, width);
        for (k, chain) in chains.iter_mut().enumerate() {
            chain.insert(0, &nilpotent * &chain[0]);
            let part = chain[0].rows(start, width);
            taken.set_column(k, &part.unscale(part.norm().max(f64::MIN_POSITIVE)));
        }
        let directions = if chains.is_empty() {
            CMatrix::identity(width, width)
        } else {
            linalg::svd(&taken)?.u
        };
        for free in directions.column_iter().skip(chains.len()) {
            let mut end = DVector::zeros(m);
            end.rows_mut(start, width).copy_from(&free);
            chains.push(vec![end]);
        }
    }
    chains.iter_mut().flatten().for_each(|vector| *vector = form.q.columns(0, m) * &*vector);
    Ok(chains)
}

/// X with AX = XJ, for J built from the eigenvalues in the order given, longest block first. Each
/// chain starts from an eigenvector of length 1, to which its other vectors are orthogonal. The
/// structure belongs to a matrix within `distance` of A, relative to its norm.
pub fn jordan_basis<'a>(
    a: &CMatrix,
    eigenvalues: impl Iterator<Item = (C64, &'a Partition)>,
    distance: f64,
) -> Result<CMatrix, LinalgError> {
    let Centred { matrix, mean, scale, share } = Centred::new(a);
    let (estimates, vectors) = linalg::eigen(&matrix)?;
    let mut columns = Vec::new();
    for (value, partition) in eigenvalues {
        let value = (value - mean) / scale;
        let offset = |k: &usize| (estimates[*k] - value).norm();
        let nearest = (0..estimates.len()).min_by(|j, k| offset(j).total_cmp(&offset(k)));
        let computed = nearest.map(|k| vectors.column(k).normalize()).filter(|x| {
            let residual = (&matrix * x - x * value).norm() * share;
            partition.multiplicity() == 1 && residual <= EIGENVECTOR_RESIDUAL + 10.0 * distance
        });
        if let Some(eigenvector) = computed {
            columns.push(eigenvector);
            continue;
        }
        let mut weyr = partition.weyr().into_iter();
        let form =
            Form::new(&matrix).staircase(value, partition.multiplicity(), |_| weyr.next())?;
        let mut form = form.ok_or(LinalgError)?;
        if partition.order() > 1 {
            refine::polish(&mut form, refine::Eigenvalues::Pinned);
        }
        for vectors in chains(&form)? {
            let mut chain = CMatrix::from_columns(&vectors);
            normalise(&mut chain);
            for (k, vector) in (0..).zip(chain.column_iter()) {
                columns.push(vector * C64::from(scale.powi(-k)));
            }
        }
    }
    Ok(CMatrix::from_columns(&columns))
}
