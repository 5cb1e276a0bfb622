//! What the reduced matrix N must satisfy, as equations and as a verdict.
//!
//! One block needs tr Nᵏ = 0. Traces cannot tell several blocks from one, so those take the
//! staircase equations: the part of N on and below the block diagonal, less what a change of basis
//! can remove.

use std::ops::Range;

use crate::jordan::Partition;
use crate::jordan::chain::{newton, reduced};
use crate::jordan::rounded::Form;
use crate::numeric::{C64, CMatrix, linalg};

/// The most modes in a target of several blocks; the staircase equations cost their sixth power.
pub const MAX_STAIRCASE: usize = 16;

/// Complex equations, and their derivatives along each dS as columns. N has a norm of about 1.
pub fn equations(
    n: &CMatrix,
    slopes: &[CMatrix],
    target: &Partition,
) -> Option<(Vec<C64>, CMatrix)> {
    if target.blocks().len() == 1 {
        return Some(newton::traces(n, slopes));
    }
    let (form, order) = (staircase(n, target)?, n.nrows());
    let places = |rows: &dyn Fn(&Range<usize>) -> usize| -> Vec<(usize, usize)> {
        let of_step = |step: Range<usize>| {
            let first = rows(&step);
            step.flat_map(move |column| (first..order).map(move |row| (row, column)))
        };
        form.steps.iter().flat_map(|step| of_step(step.columns.clone())).collect()
    };
    let (vanishing, turns) = (places(&|step| step.start), places(&|step| step.end));
    let mut nilpotent = form.b.clone();
    vanishing.iter().for_each(|&place| nilpotent[place] = C64::ZERO);
    // The commutator of the nilpotent part with each unit matrix below the block diagonal.
    let tangents = CMatrix::from_fn(vanishing.len(), turns.len(), |equation, turn| {
        let ((r, c), (i, j)) = (vanishing[equation], turns[turn]);
        nilpotent[(r, i)] * f64::from(c == j) - nilpotent[(j, c)] * f64::from(r == i)
    });
    let all = match turns.len() {
        0 => CMatrix::identity(vanishing.len(), vanishing.len()),
        _ => linalg::svd(&tangents).ok()?.u,
    };
    let normals = all.columns_range(turns.len()..).adjoint();
    let centred = |matrix: &CMatrix| {
        let mut turned = form.q.adjoint() * matrix * &form.q;
        turned.set_diagonal(&turned.diagonal().add_scalar(-matrix.trace() / order as f64));
        turned
    };
    let matrices: Vec<CMatrix> = [n].into_iter().chain(slopes).map(centred).collect();
    let parts = CMatrix::from_fn(vanishing.len(), matrices.len(), |k, m| matrices[m][vanishing[k]]);
    let projected = normals * parts;
    Some((projected.column(0).as_slice().to_vec(), projected.remove_column(0)))
}

fn staircase<'a>(n: &'a CMatrix, target: &Partition) -> Option<Form<'a>> {
    let mut widths = target.weyr().into_iter();
    Form::new(n).staircase(C64::ZERO, n.nrows(), |_| widths.next()).ok()?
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
pub fn fit(n: &CMatrix, target: &Partition) -> Option<Fit> {
    if target.blocks().len() == 1 {
        let coupling = linalg::singular_values(n).ok()?[n.nrows() - 2];
        let distance =
            reduced::coordinates(n).map_or(n.norm(), |chain| chain.distance.min(n.norm()));
        return Some(Fit { distance, gap: Some(coupling) });
    }
    let form = staircase(n, target)?;
    let gaps = form.multiple_eigenvalues(1.0).pop()?.gaps;
    Some(Fit {
        distance: form.error(),
        gap: gaps.iter().filter_map(|gap| gap.kept).reduce(f64::min),
    })
}

/// The blocks of N when singular values up to `threshold` vanish; None unless it is then nilpotent.
pub fn partition(n: &CMatrix, threshold: f64) -> Option<Partition> {
    let nullity = |rising: &[f64]| Some(rising.partition_point(|&value| value <= threshold));
    let form = Form::new(n).staircase(C64::ZERO, n.nrows(), nullity).ok()??;
    Some(form.multiple_eigenvalues(1.0).pop()?.partition)
}

/// Nelder–Mead's cost: ‖Nᵖ‖ for the largest block p, plus the singular values that must vanish.
pub fn cost(n: &CMatrix, target: &Partition) -> Option<f64> {
    let power = (1..target.order()).fold(n.clone(), |power, _| power * n);
    let ranks = if target.blocks().len() > 1 { staircase(n, target)?.error() } else { 0.0 };
    Some(power.norm() + ranks)
}
