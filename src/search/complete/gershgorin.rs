//! Where on a box of parameters enough eigenvalues may meet.
//!
//! With V and D near the eigenvectors and eigenvalues at its centre, V⁻¹NV = D + V⁻¹(NV − VD). The
//! row sums of the last term are radii of discs about D, and a connected set of k discs holds k
//! eigenvalues (Gershgorin, 1931).

use nalgebra::{DMatrix, DVector};
use num_complex::Complex;

use crate::numeric::{Affine, C64, CMatrix, Interval, linalg};

/// Covers the rounding of sums of positive terms, and the second their underflow.
const OUTWARD: f64 = 1.001;
const FLOOR: f64 = 1e-140;

/// A rectangle that holds up to `modes` eigenvalues, and is apart from all the others.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub sides: [Interval; 2],
    pub modes: usize,
}

impl Window {
    fn meets(&self, other: &Self) -> bool {
        (0..2).all(|k| self.sides[k].meet(other.sides[k]).is_some())
    }

    pub fn join(self, other: Self) -> Self {
        let sides = [0, 1].map(|k| self.sides[k].hull(other.sides[k]));
        Self { sides, modes: self.modes + other.modes }
    }
}

type Forms = DMatrix<Complex<Affine>>;

/// One window for the whole spectrum, from the discs of N itself.
pub fn whole(n: &Forms) -> Window {
    let disc = |(k, row): (usize, _)| {
        let (row, mut radius): (nalgebra::MatrixView1xX<Complex<Affine>, _, _>, _) =
            (row, Interval::from(0.0));
        for (_, z) in row.iter().enumerate().filter(|&(column, _)| column != k) {
            radius = radius + (z.re.range.square() + z.im.range.square()).sqrt();
        }
        Window { sides: [row[k].re, row[k].im].map(|x| x.range.widened(radius.hi)), modes: 1 }
    };
    let all = Window { sides: [Interval::ENTIRE; 2], modes: n.nrows() };
    n.row_iter().enumerate().map(disc).reduce(Window::join).unwrap_or(all)
}

/// The windows of a matrix that depends on the first `symbols` sides of a box.
pub fn windows(n: &Forms, symbols: usize) -> Option<Vec<Window>> {
    let mut windows: Vec<Window> = Vec::new();
    for (centre, radius) in discs(n, symbols)? {
        let sides = [centre.re, centre.im].map(|part| Interval::around(part, radius));
        let mut window = Window { sides, modes: 1 };
        // Each pass takes one out.
        while let Some(at) = windows.iter().position(|other| other.meets(&window)) {
            window = window.join(windows.swap_remove(at));
        }
        windows.push(window);
    }
    Some(windows)
}

fn moduli(a: &CMatrix) -> DMatrix<f64> {
    a.map(|z| z.norm_sqr().sqrt() + FLOOR)
}

fn discs(n: &Forms, symbols: usize) -> Option<Vec<(C64, f64)>> {
    let (size, errors) = (n.nrows(), n.map(|z| z.re.error + z.im.error));
    if !errors.iter().all(|error| error.is_finite()) {
        return None;
    }
    let middle = n.map(|z| C64::new(z.re.mid, z.im.mid));
    let (values, v) = linalg::eigen(&middle).ok()?;
    let (d, w) = (DVector::from_vec(values), v.clone().try_inverse()?);
    // A product of two or three complex matrices is within this share of that of their moduli.
    let rounding = 16.0 * (size + 2) as f64 * f64::EPSILON;
    let (size_v, size_w) = (moduli(&v), moduli(&w));

    // The row sums of |W (NV − VD)|, term by term.
    let v_d = &v * CMatrix::from_diagonal(&d);
    let mut sums = moduli(&(&w * (&middle * &v - &v_d))).column_sum();
    let mut sizes = moduli(&middle);
    for k in 0..symbols {
        let slope = n.map(|z| C64::new(z.re.slopes[k], z.im.slopes[k]));
        sums += moduli(&(&w * (&slope * &v))).column_sum();
        sizes += moduli(&slope);
    }
    let loose = (errors + sizes * rounding) * size_v.column_sum();
    sums += &size_w * (loose + moduli(&v_d).column_sum() * rounding);

    // V⁻¹ = (1 − R)⁻¹ W, with R = 1 − WV.
    let residual = moduli(&(CMatrix::identity(size, size) - &w * &v)).column_sum();
    let defects = residual + size_w * size_v.column_sum() * rounding;
    if !(sums.iter().all(|sum| sum.is_finite()) && defects.iter().all(|&defect| defect < 0.4)) {
        return None;
    }
    let radius = |k: usize| OUTWARD * (sums[k] + 2.0 * defects[k] * sums.max());
    Some((0..size).map(|k| (d[k], radius(k))).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_window_holds_its_number_of_eigenvalues_all_over_the_box() {
        let (mut rng, mut apart) = (fastrand::Rng::with_seed(3), 0);
        for case in 0..60 {
            let mut random = || CMatrix::from_fn(6, 6, |_, _| C64::new(rng.f64(), rng.f64() - 0.5));
            let (a, b, radius) = (random(), random(), [0.3, 0.03, 0.003][case % 3]);
            let x = Affine::side(0, Interval::around(0.0, radius));
            let form = |a: f64, b: f64| Affine::from(a) + Affine::from(b) * x;
            let forms = a.zip_map(&b, |a, b| Complex::new(form(a.re, b.re), form(a.im, b.im)));
            let found = windows(&forms, 1).unwrap();
            apart += usize::from(found.len() > 3);
            for place in [-1.0, -0.3, 1.0] {
                let spectrum = linalg::eigenvalues(&(&a + b.scale(place * radius))).unwrap();
                for window in found.iter().chain([&whole(&forms)]) {
                    let point = |z: &C64| Window { sides: [z.re.into(), z.im.into()], modes: 1 };
                    let inside = spectrum.iter().filter(|z| window.meets(&point(z))).count();
                    assert_eq!(inside, window.modes);
                }
            }
        }
        assert!(apart >= 20, "{apart}");
    }
}
