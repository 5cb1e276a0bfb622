//! The eigenvalues near an exceptional point, where a solver in doubles returns only its rounding.
//!
//! The characteristic polynomial is formed in extended precision. Its small coefficients then have
//! all their digits, so Aberth's iteration can find the small roots in doubles.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::validation::resolvent::{determinant, exponent};
use crate::numeric::{C64, CMatrix, CWide, rounded, scaled};

/// A matrix in extended precision.
pub type WideMatrix = DMatrix<CWide>;

const SWEEPS: usize = 400;
/// A root has converged when its step is below this, relative to the largest of the roots.
const CONVERGED: f64 = 1e-11;

pub fn widened(a: &CMatrix) -> WideMatrix {
    a.map(crate::numeric::widened)
}

pub fn doubles(a: &WideMatrix) -> CMatrix {
    a.map(rounded)
}

/// The `count` eigenvalues nearest zero, given the `others` roughly.
pub(super) fn small_eigenvalues(a: &WideMatrix, count: usize, others: &[C64]) -> Option<Vec<C64>> {
    let polynomial = determinant(a);
    let leading = exponent(&polynomial[count])?;
    // A power of two near the largest of these roots, which becomes their unit.
    let bound = |k: usize| Some((exponent(&polynomial[k])? - leading) / (count - k) as i64);
    let Some(unit) = (0..count).filter_map(bound).max() else {
        return Some(vec![C64::ZERO; count]);
    };
    let rescaled = |(c, k): (&CWide, i64)| {
        let shift = unit * (k - count as i64) - leading;
        rounded(scaled(*c, shift))
    };
    let coefficients: Vec<C64> = polynomial.iter().zip(0..).map(rescaled).collect();
    let unit = (unit as f64).exp2();

    // The starts are turned off the axes, about which the roots are often symmetric.
    let starts = (0..count).map(|k| C64::cis(0.4 + TAU * k as f64 / count as f64));
    let mut roots: Vec<C64> = starts.chain(others.iter().map(|z| z / unit)).collect();
    for _ in 0..SWEEPS {
        let reach = roots[..count].iter().fold(0.0, |most: f64, z| most.max(z.l1_norm()));
        let mut settled = true;
        for k in 0..count {
            let Some(newton) = newton_step(&coefficients, roots[k]) else { continue };
            let apart = roots.iter().enumerate().filter(|&(j, _)| j != k);
            let repulsion: C64 = apart.map(|(_, other)| (roots[k] - other).inv()).sum();
            let step = newton / (1.0 - newton * repulsion);
            roots[k] -= step;
            settled &= step.l1_norm() <= CONVERGED * reach;
        }
        if settled {
            return Some(roots[..count].iter().map(|z| z * unit).collect());
        }
    }
    None
}

/// p(z)/p′(z), or nothing where p(z) is zero to rounding.
fn newton_step(coefficients: &[C64], z: C64) -> Option<C64> {
    let (mut value, mut slope, mut terms, radius) = (C64::ZERO, C64::ZERO, 0.0, z.norm());
    for c in coefficients.iter().rev() {
        (value, slope, terms) = (value * z + c, slope * z + value, terms * radius + c.l1_norm());
    }
    let rounding = value.l1_norm() <= 2.0 * f64::EPSILON * terms;
    (!rounding).then(|| value.fdiv(slope))
}
