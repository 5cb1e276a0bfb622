//! The figures of a design that has another mode so close that doubles cannot tell them apart.
//!
//! Write det(x − N) = xᵐ q(x). Then q(N) vanishes on the other modes, so Nᵖ⁻¹P = Nᵖ⁻¹q(N)/q(0). The
//! Faddeev–LeVerrier recurrence gives q and q(N), and extended precision absorbs its cancellation.

use nalgebra::DMatrix;

use super::{Figures, ResponseError};
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix, CWide, Wide, linalg};

/// Newton steps from each computed eigenvalue to a root of q, and the last step of one that arrives,
/// relative to the size of N.
const NEWTON_STEPS: usize = 120;
const ARRIVED: f64 = 1e-15;

fn rounded(z: CWide) -> C64 {
    C64::new(z.re.to_f64(), z.im.to_f64())
}

/// N·B, skipping the zeros of N.
fn product(n: &DMatrix<CWide>, b: &DMatrix<CWide>) -> DMatrix<CWide> {
    let mut result = DMatrix::from_element(b.nrows(), b.ncols(), CWide::default());
    for (at, entry) in n.iter().enumerate().filter(|(_, entry)| **entry != CWide::default()) {
        for column in 0..b.ncols() {
            result[(at % n.nrows(), column)] += entry * b[(at / n.nrows(), column)];
        }
    }
    result
}

/// As [`figures`](super::figures), from N in extended precision.
pub fn crowded_figures(
    n: &DMatrix<CWide>,
    eigenvalue: C64,
    partition: &Partition,
) -> Result<Figures, ResponseError> {
    let (size, doubles): (usize, CMatrix) = (n.nrows(), n.map(rounded));
    let scale = Some(doubles.camax()).filter(|size| size.is_normal()).unwrap_or(1.0);
    let inverse = Wide::from(scale).recip();
    let unit = n.map(|z| z * inverse);
    // q's coefficients, highest first, and q(N) by Horner's rule.
    let (mut q, mut matrix) =
        (vec![CWide::from(Wide::ONE)], DMatrix::<CWide>::identity(size, size));
    for k in 1..=size.saturating_sub(partition.multiplicity()) {
        matrix = product(&unit, &matrix);
        let trace = (0..size).fold(CWide::default(), |sum, j| sum + matrix[(j, j)]);
        q.push(-trace / Wide::from(k as f64));
        (0..size).for_each(|j| matrix[(j, j)] += q[k]);
    }
    let leading = (1..partition.order()).fold(matrix, |matrix, _| product(&unit, &matrix));
    let normaliser = q[q.len() - 1].inv();
    let unit_strength = linalg::norm2(&leading.map(|z| rounded(z * normaliser)))?;

    let root_near = |start: C64| {
        let mut z = CWide::new(start.re.into(), start.im.into());
        (0..NEWTON_STEPS).find_map(|_| {
            let (value, slope) = q.iter().fold(<(CWide, CWide)>::default(), |(value, slope), c| {
                (value * z + c, slope * z + value)
            });
            let step = if value == CWide::default() { value } else { value / slope };
            z -= step;
            (rounded(step).norm() < ARRIVED).then(|| rounded(z) * scale)
        })
    };
    let others: Vec<C64> =
        linalg::eigenvalues(&doubles.unscale(scale))?.into_iter().filter_map(root_near).collect();
    Figures::from_parts(&doubles, eigenvalue, partition, (unit_strength, scale), &others)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mode_very_close_to_the_block_gives_the_closed_form() {
        // For [[0, 1, 0], [0, 0, 1], [0, 0, d]], NP has the one row (0, 1, −1/d).
        let d = C64::new(0.0, 1e-9);
        let n =
            CMatrix::from_fn(
                3,
                3,
                |r, c| if (r, c) == (2, 2) { d } else { f64::from(c == r + 1).into() },
            );
        let wide = n.map(|z| CWide::new(z.re.into(), z.im.into()));
        let found = crowded_figures(&wide, C64::ZERO, &Partition::new(vec![2])).unwrap();
        assert!(
            (found.strength / 1e9 - 1.0).abs() < 1e-14 && (found.growth / 1e-9 - 1.0).abs() < 1e-9,
            "{found:?}"
        );
    }
}
