//! Enclosures of H at one design.

use nalgebra::DMatrix;

use crate::numeric::linalg::balance::{Faint, Sizes};
use crate::numeric::{Ball, C64, CBall, CMatrix, CWide, Wide, scaled, widened};

#[derive(Clone, Debug)]
pub struct Local {
    pub eigenvalue: CBall,
    /// N = H − λ.
    pub shifted: DMatrix<CBall>,
    /// Im Hⱼⱼ, which is exactly zero on a lossless site even where Im λ is rounded. A
    /// reduced matrix has none.
    pub rates: Vec<Ball>,
}

impl Local {
    /// With the errors that a few operations in doubles leave.
    pub fn of_doubles(n: &CMatrix, eigenvalue: C64) -> Self {
        let enclosed = |z: C64| CBall::around(widened(z), 16.0 * f64::EPSILON * z.norm());
        let rates = n.diagonal().iter().map(|z| enclosed(z + eigenvalue).im).collect();
        Self { eigenvalue: enclosed(eigenvalue), shifted: n.map(enclosed), rates }
    }

    /// R H R⁻¹ for M = R†R: H in a basis where x†Mx is the plain norm. Nothing unless M is Hermitian
    /// and positive definite.
    pub fn in_norm_of(&self, mass: &DMatrix<CBall>) -> Option<Self> {
        let size = mass.nrows();
        let mut r = DMatrix::from_element(size, size, CBall::default());
        for (row, column) in (0..size).flat_map(|row| (row..size).map(move |column| (row, column)))
        {
            let rest = (0..row)
                .fold(mass[(row, column)], |sum, k| sum - r[(k, row)].conj() * r[(k, column)]);
            if (mass[(row, column)] - mass[(column, row)].conj()).excludes_zero() {
                return None;
            }
            r[(row, column)] = match row == column {
                true => CBall::new(Some(rest.re).filter(|x| x.is_positive())?.sqrt(), Ball::ZERO),
                false => rest * r[(row, row)].recip(),
            };
        }
        let mut n = self.shifted.clone();
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let product = (row..size)
                .fold(CBall::default(), |sum, k| sum + r[(row, k)] * self.shifted[(k, column)]);
            let rest = (0..column).fold(product, |sum, k| sum - n[(row, k)] * r[(k, column)]);
            n[(row, column)] = rest * r[(column, column)].recip();
        }
        let rates = n.diagonal().iter().map(|z| z.im + self.eigenvalue.im).collect();
        Some(Self { eigenvalue: self.eigenvalue, shifted: n, rates })
    }

    /// The Hamiltonian iH that moves a state as the generator H does.
    pub fn times_i(&self) -> Self {
        let turned = |z: CBall| CBall::new(-z.im, z.re);
        let rates = self.shifted.diagonal().iter().map(|z| z.re + self.eigenvalue.re).collect();
        Self { eigenvalue: turned(self.eigenvalue), shifted: self.shifted.map(turned), rates }
    }

    pub fn is_bounded(&self) -> bool {
        self.eigenvalue.is_bounded()
            && self.shifted.iter().all(|entry| entry.is_bounded())
            && self.rates.iter().all(|rate| rate.is_bounded())
    }
}

/// A matrix A as 2ᵉ D B D⁻¹, where D is diagonal and B has no lopsided couplings and entries up to
/// one. Neither a diagonal similarity nor a change of units changes B much.
///
/// An entry of A whose enclosure holds zero is taken to be zero.
pub struct Balanced {
    pub matrix: DMatrix<CWide>,
    /// How far each entry of B may be off.
    pub radii: DMatrix<f64>,
    pub exponent: i64,
    /// log₂ of the diagonal of D; nothing if A needs none.
    pub levels: Option<Vec<i32>>,
}

/// log₂ of the larger part, for sizes that a double cannot hold.
fn size(z: CWide) -> f64 {
    z.re.ln_abs().max(z.im.ln_abs()) / std::f64::consts::LN_2
}

impl Balanced {
    pub fn new(a: &DMatrix<CBall>) -> Self {
        let settled = a.map(CBall::settled);
        let is_zero = |z: CWide| z == CWide::default();
        let logs = settled.map(|z| if is_zero(z) { f64::NEG_INFINITY } else { size(z) });
        let mut sizes = Sizes::new(a.nrows());
        for row in logs.row_iter() {
            sizes.push_row(row.iter().copied().enumerate());
        }
        let levels = sizes.levels(Faint::Meant);
        let tilt = |r: usize, c: usize| levels.as_ref().map_or(0, |x| i64::from(x[c] - x[r]));
        let largest = logs.map_with_location(|r, c, log| log + tilt(r, c) as f64).max();
        let exponent = if largest.is_finite() { largest.ceil() as i64 } else { 0 };
        let radius = |r: usize, c: usize, entry: CBall| match is_zero(settled[(r, c)]) {
            true => 0.0,
            false => Wide::from(entry.radius()).scaled(tilt(r, c) - exponent).to_f64(),
        };
        Self {
            matrix: settled.map_with_location(|r, c, z| scaled(z, tilt(r, c) - exponent)),
            radii: a.map_with_location(radius),
            exponent,
            levels,
        }
    }

    /// The largest error of an entry of B.
    pub fn accuracy(&self) -> f64 {
        self.radii.max().max(Wide::EPSILON)
    }

    /// The size of A's entries once it is balanced; zero if they all may be.
    pub fn size(&self) -> f64 {
        let vanishes = self.matrix.iter().all(|&z| z == CWide::default());
        if vanishes { 0.0 } else { Wide::ONE.scaled(self.exponent).to_f64() }
    }
}
