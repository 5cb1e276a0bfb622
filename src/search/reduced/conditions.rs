//! What the reduced matrix N must satisfy, as equations and as a ruling.
//!
//! One block needs tr Nᵏ = 0. Traces cannot tell several blocks from one, so those take the
//! staircase equations: the part of N on and below the block diagonal, less what a change of basis
//! can remove.

use crate::jordan::Partition;
use crate::jordan::chain::{newton, reduced};
use crate::jordan::rounded::Form;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// The most modes in a target of several blocks; the staircase equations cost their sixth power.
pub const MAX_STAIRCASE: usize = 16;

/// Complex equations, and their derivatives along each dS as columns. N has a norm of about 1.
pub fn equations(
    n: &CMatrix,
    slopes: &[CMatrix],
    target: &Partition,
) -> Result<(Vec<C64>, CMatrix), LinalgError> {
    if target.blocks().len() == 1 {
        return Ok(newton::traces(n, slopes));
    }
    let form = staircase(n, target)?;
    let places = Places::of(&form);
    let normals = places.normals(&form)?;
    let project = |matrix: &CMatrix| {
        let mut turned = form.q.adjoint() * matrix * &form.q;
        turned.set_diagonal(&turned.diagonal().add_scalar(-matrix.trace() / n.nrows() as f64));
        &normals * CMatrix::from_fn(places.vanishing.len(), 1, |k, _| turned[places.vanishing[k]])
    };
    let mut jacobian = CMatrix::zeros(normals.nrows(), slopes.len());
    for (column, slope) in slopes.iter().enumerate() {
        jacobian.column_mut(column).copy_from(&project(slope));
    }
    Ok((project(n).as_slice().to_vec(), jacobian))
}

/// Entries of a staircase form, as (row, column).
#[derive(Default)]
struct Places {
    /// On and below the block diagonal.
    vanishing: Vec<(usize, usize)>,
    /// Below it: the changes of basis that matter.
    turns: Vec<(usize, usize)>,
}

impl Places {
    fn of(form: &Form) -> Self {
        let (mut places, order) = (Self::default(), form.b.nrows());
        for step in &form.steps {
            for column in step.columns.clone() {
                places.vanishing.extend((step.columns.start..order).map(|row| (row, column)));
                places.turns.extend((step.columns.end..order).map(|row| (row, column)));
            }
        }
        places
    }

    /// As rows, the combinations of the vanishing entries that no change of basis moves.
    fn normals(&self, form: &Form) -> Result<CMatrix, LinalgError> {
        let Self { vanishing, turns } = self;
        if turns.is_empty() {
            return Ok(CMatrix::identity(vanishing.len(), vanishing.len()));
        }
        let mut nilpotent = form.b.clone();
        vanishing.iter().for_each(|&place| nilpotent[place] = C64::ZERO);
        // The commutator of the nilpotent part with each unit matrix below the block diagonal.
        let tangents = CMatrix::from_fn(vanishing.len(), turns.len(), |equation, turn| {
            let ((r, c), (i, j)) = (vanishing[equation], turns[turn]);
            nilpotent[(r, i)] * f64::from(c == j) - nilpotent[(j, c)] * f64::from(r == i)
        });
        Ok(linalg::svd(&tangents)?.u.columns_range(turns.len()..).adjoint())
    }
}

fn staircase<'a>(n: &'a CMatrix, target: &Partition) -> Result<Form<'a>, LinalgError> {
    let mut widths = target.weyr().into_iter();
    Form::new(n).staircase(C64::ZERO, n.nrows(), |_| widths.next())?.ok_or(LinalgError)
}

/// How near N is to the target's blocks, and to more degenerate ones.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// The norm of a change that gives N the target's blocks.
    pub distance: f64,
    /// The smallest singular value that must not vanish; None if there is none.
    pub gap: Option<f64>,
}

/// N is upper triangular.
pub fn fit(n: &CMatrix, target: &Partition) -> Result<Fit, LinalgError> {
    let unit = linalg::unit(n.as_slice());
    let n = &n.unscale(unit);
    if target.blocks().len() == 1 {
        let coupling = linalg::singular_values(n)?[n.nrows() - 2];
        let distance =
            reduced::coordinates(n).map_or(n.norm(), |chain| chain.distance.min(n.norm()));
        return Ok(Fit { distance: distance * unit, gap: Some(coupling * unit) });
    }
    let form = staircase(n, target)?;
    let gaps = form.multiple_eigenvalues(unit).pop().ok_or(LinalgError)?.gaps;
    let gap = gaps.iter().filter_map(|gap| gap.kept).reduce(f64::min);
    Ok(Fit { distance: form.error() * unit, gap })
}

/// The blocks of N when singular values up to `threshold` vanish; None unless it is then nilpotent.
pub fn partition(n: &CMatrix, threshold: f64) -> Result<Option<Partition>, LinalgError> {
    let nullity = |rising: &[f64]| Some(rising.partition_point(|&value| value <= threshold));
    let Some(form) = Form::new(n).staircase(C64::ZERO, n.nrows(), nullity)? else {
        return Ok(None);
    };
    Ok(form.multiple_eigenvalues(1.0).pop().map(|found| found.partition))
}

/// Nelder–Mead's cost: ‖Nᵖ‖ for the largest block p, plus the singular values that must vanish.
pub fn cost(n: &CMatrix, target: &Partition) -> Result<f64, LinalgError> {
    let power = (1..target.order()).fold(n.clone(), |power, _| power * n);
    let ranks = if target.blocks().len() > 1 { staircase(n, target)?.error() } else { 0.0 };
    Ok(power.norm() + ranks)
}
