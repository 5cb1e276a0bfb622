//! N on a box, in a basis where it is nearly triangular: V⁻¹NV = T + F, with bounds on F.

use nalgebra::DMatrix;
use num_complex::Complex;

use crate::numeric::{Affine, C64, CMatrix, Cartesian, Interval, linalg};

/// Covers the rounding of sums of positive terms, and the second their underflow.
pub const OUTWARD: f64 = 1.001;
const FLOOR: f64 = 1e-140;

pub type Forms = DMatrix<Complex<Affine>>;

/// N at the centre of a box, with its eigenvalues and eigenvectors there; its change along each side;
/// and how far it may be from that plane.
pub struct Modes {
    pub middle: CMatrix,
    pub values: Vec<C64>,
    pub vectors: CMatrix,
    slopes: Vec<CMatrix>,
    errors: DMatrix<f64>,
}

pub struct InBasis {
    pub t: CMatrix,
    /// F is Σ εₖ `slopes[k]`, within `errors`.
    slopes: Vec<CMatrix>,
    errors: DMatrix<f64>,
    /// On the moduli of F.
    pub bounds: DMatrix<f64>,
}

fn moduli(a: &CMatrix) -> DMatrix<f64> {
    a.map(|z| z.norm_sqr().sqrt() + FLOOR)
}

impl Modes {
    /// For forms in the first `symbols` sides of a box; nothing if one has no bounds.
    pub fn new(n: &Forms, symbols: usize) -> Option<Self> {
        let errors = n.map(|z| z.re.error + z.im.error);
        let slope = |k: usize| n.map(|z| C64::new(z.re.slopes[k], z.im.slopes[k]));
        let (middle, slopes) =
            (n.map(|z| C64::new(z.re.mid, z.im.mid)), (0..symbols).map(slope).collect());
        if !errors.iter().all(|error| error.is_finite()) {
            return None;
        }
        let (values, vectors) = linalg::eigen(&middle).ok()?;
        Some(Self { middle, values, vectors, slopes, errors })
    }

    pub fn diagonal(&self) -> CMatrix {
        CMatrix::from_diagonal(&self.values.clone().into())
    }

    /// Nothing unless V is shown to have an inverse. With W near that and R = 1 − WV,
    /// F = (1 − R)⁻¹ W (NV − VT).
    pub fn in_basis(&self, v: &CMatrix, t: CMatrix) -> Option<InBasis> {
        let (size, w) = (v.nrows(), v.clone().try_inverse()?);
        // A product of two or three complex matrices is within this share of that of their moduli.
        let rounding = 16.0 * (size + 2) as f64 * f64::EPSILON;
        let (size_v, size_w) = (moduli(v), moduli(&w));
        let slopes: Vec<CMatrix> = self.slopes.iter().map(|slope| &w * (slope * v)).collect();
        let sizes = self.slopes.iter().fold(moduli(&self.middle), |sum, slope| sum + moduli(slope));
        let loose = (&self.errors + sizes * rounding) * &size_v + &size_v * moduli(&t) * rounding;
        let mut errors = moduli(&(&w * (&self.middle * v - v * &t))) + &size_w * loose;
        let mut bounds = slopes.iter().fold(errors.clone(), |sum, slope| sum + moduli(slope));

        let residual = moduli(&(CMatrix::identity(size, size) - &w * v)).column_sum();
        let defects = residual + size_w * size_v.column_sum() * rounding;
        if !(bounds.iter().all(|bound| bound.is_finite())
            && defects.iter().all(|&defect| defect < 0.4))
        {
            return None;
        }
        let largest = bounds.max();
        for (row, defect) in defects.iter().enumerate() {
            errors.row_mut(row).add_scalar_mut(2.0 * defect * largest);
            bounds.row_mut(row).add_scalar_mut(2.0 * defect * largest);
        }
        Some(InBasis { t, slopes, errors: errors * OUTWARD, bounds: bounds * OUTWARD })
    }
}

impl InBasis {
    /// An entry of T + F, and of all within `more` of it.
    pub fn entry(&self, at: (usize, usize), more: f64) -> Cartesian<Affine> {
        let part = |of: fn(C64) -> f64| {
            let mut form =
                Affine::from(Interval::around(of(self.t[at]), OUTWARD * (self.errors[at] + more)));
            for (k, slope) in self.slopes.iter().enumerate() {
                form = form + Affine::symbol(k) * of(slope[at]).into();
            }
            form
        };
        Cartesian { re: part(|z| z.re), im: part(|z| z.im) }
    }
}
