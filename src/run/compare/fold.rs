//! Folds together designs of one search whose Hamiltonians are mirror images or conjugates.
//!
//! The matrices are compared, not the parameters, so it works however a family is parametrised. A
//! transpose counts as the same device, as it has the same Jordan structure and response strength.

use super::Row;
use crate::expr::{Program, Value};
use crate::numeric::{C64, CBall, CMatrix, rounded};
use crate::problem::Problem;
use crate::run::Design;

/// Matrices that agree to this, relative to the size of H − λ, are the same.
const SAME: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Symmetry {
    /// The sites in reverse order
    Mirror,
    /// Complex conjugation, which swaps gain and loss
    Conjugate,
}

/// H − λ, subtracted in extended precision, and λ.
fn shifted(program: &Program, problem: &Problem, design: &Design) -> Option<(CMatrix, C64)> {
    let (coordinates, eigenvalue) = design.point(problem)?;
    let (parts, size) = (program.presume(&coordinates), problem.family.size());
    let entry = |r: usize, c: usize| {
        let [re, im] = parts.as_chunks().0[r * size + c];
        rounded((CBall::new(re, im) - if r == c { eigenvalue } else { CBall::default() }).settled())
    };
    Some((CMatrix::from_fn(size, size, entry), design.eigenvalue))
}

fn related((a, x): &(CMatrix, C64), (b, y): &(CMatrix, C64), symmetries: &[Symmetry]) -> bool {
    let (last, slack) = (a.nrows() - 1, SAME * a.camax());
    let choices = |symmetry| [false, symmetries.contains(&symmetry)];
    let is_image = |mirror: bool, conjugate: bool, transpose: bool| {
        let turned = |z: C64| if conjugate { z.conj() } else { z };
        let matches = |(r, c): (usize, usize)| {
            let (i, j) = if mirror { (last - r, last - c) } else { (r, c) };
            (turned(b[if transpose { (j, i) } else { (i, j) }]) - a[(r, c)]).norm() <= slack
        };
        (mirror || conjugate)
            && (turned(*y) - x).norm() <= slack + f64::EPSILON * x.norm()
            && (0..=last).flat_map(|r| (0..=last).map(move |c| (r, c))).all(matches)
    };
    choices(Symmetry::Mirror).into_iter().any(|mirror| {
        choices(Symmetry::Conjugate).into_iter().any(|conjugate| {
            is_image(mirror, conjugate, false) || is_image(mirror, conjugate, true)
        })
    })
}

/// Keeps the first row of each set of related designs. `None` if H cannot be written out.
pub fn fold(
    rows: &mut Vec<Row>,
    problem: &Problem,
    designs: &[Design],
    symmetries: &[Symmetry],
) -> Option<()> {
    let entries = Value::flatten(problem.family.dense()?.rows());
    let program = Program::compile(problem.graph(), problem.coordinates.len(), &entries);
    let matrices = rows.iter().map(|row| shifted(&program, problem, &designs[row.position]));
    let matrices: Vec<_> = matrices.collect::<Option<_>>()?;
    let mut kept: Vec<(Row, (CMatrix, C64))> = Vec::new();
    for (row, matrix) in rows.drain(..).zip(matrices) {
        match kept.iter_mut().find(|(_, other)| related(other, &matrix, symmetries)) {
            Some((first, _)) => first.folded.push(row.number),
            None => kept.push((row, matrix)),
        }
    }
    rows.extend(kept.into_iter().map(|(row, _)| row));
    Some(())
}
