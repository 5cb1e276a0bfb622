//! Which eigenvalues lie around a shift, from a fixed number of steps of Arnoldi's method on
//! (A − μM)⁻¹M. Unlike a search for so many modes, it also has an answer where there is none nearby.
//!
//! The nearest eigenvalues converge first. So all have been seen that are well within the distance of the
//! nearest Ritz value that has not.

use super::ChainError;
use super::factors::Factors;
use super::pencil::SparsePencil;
use super::subspace::Pencil;
use crate::numeric::linalg;
use crate::numeric::sparse::{Side, block};
use crate::numeric::{C64, CMatrix};

const STEPS: usize = 48;
/// A Ritz value has converged if its residual is below this share of it.
const CONVERGED: f64 = 1e-7;
/// That share of the distance. An eigenvalue there has gained a factor of 2,000 or more on the rest.
const WELL_WITHIN: f64 = 0.85;
/// The Krylov space is invariant when a new vector keeps less than this share of its length.
const EXHAUSTED: f64 = 1e-13;
/// Rounding hides what is further off than this over the norm of the inverse. Couplings that go one way make
/// that norm huge far from any eigenvalue.
const RESOLVED: f64 = 1e7;

/// The eigenvalues that have been seen, and the distance from the shift within which they are all. It fails
/// if rounding would hide those at the distance `wanted`.
pub fn scout(
    factors: &mut Factors,
    pencil: &SparsePencil,
    shift: C64,
    wanted: f64,
) -> Result<(Vec<C64>, f64), ChainError> {
    let (size, unresolved) = (pencil.matrix.size(), ChainError::Unresolved { near: shift });
    // A first solve clears what a singular mass matrix cannot see.
    let mut basis =
        vec![pencil.weigh(Side::Right, &block::random(size, &mut fastrand::Rng::with_seed(0)))];
    factors.solve(pencil, shift, &mut basis)?;
    block::orthonormalise(&mut basis);
    let (mut h, mut steps, mut tail) = (CMatrix::zeros(STEPS + 1, STEPS), 0, 1.0);
    while steps < STEPS.min(size) && tail > 0.0 {
        let mut next = vec![pencil.weigh(Side::Right, &basis[steps])];
        factors.substitute(Side::Right, &mut next);
        let before = block::norm(&next[0]);
        let (parts, length) = block::orthogonalise(&mut next[0], &basis);
        tail = if length > EXHAUSTED * before { length } else { 0.0 };
        for (row, part) in parts.into_iter().chain([tail.into()]).enumerate() {
            h[(row, steps)] = part;
        }
        block::scale(&mut next[0], length.recip());
        basis.append(&mut next);
        steps += 1;
    }

    let horizon = RESOLVED / h.norm();
    if horizon.is_nan() || horizon < wanted {
        return Err(unresolved);
    }
    let (values, vectors) =
        linalg::eigen(&h.view((0, 0), (steps, steps)).into_owned()).or(Err(unresolved))?;
    let (mut seen, mut reach) = (Vec::new(), horizon);
    for (k, value) in values.into_iter().enumerate().filter(|(_, value)| *value != C64::ZERO) {
        if tail * vectors[(steps - 1, k)].norm() <= CONVERGED * value.norm() {
            seen.push(shift + value.finv());
        } else {
            reach = reach.min(WELL_WITHIN / value.norm());
        }
    }
    Ok((seen, reach))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::sparse::SparseMatrix;

    #[test]
    fn a_lone_mode_above_a_dense_band_is_seen_and_the_reach_stops_short_of_the_band() {
        let lone = C64::new(0.3, 0.1);
        let band = (0..2000).map(|k| C64::new(f64::from(k) / 1000.0 - 1.0, -0.2));
        let matrix = SparseMatrix::diagonal(band.chain([lone]).collect());
        let (seen, reach) = scout(
            &mut Factors::default(),
            &SparsePencil::borrowed(&matrix, None),
            C64::new(0.0, 0.5),
            1.0,
        )
        .unwrap();
        assert!(
            seen.iter().any(|mode| (mode - lone).norm() < 1e-9) && (0.5..0.7).contains(&reach),
            "{reach}"
        );
    }
}
