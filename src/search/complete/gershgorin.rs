//! Where on a box of parameters enough eigenvalues may meet.
//!
//! In the basis of the eigenvectors at its centre N is D + F. The row sums of |F| are radii of discs
//! about D, and a connected set of k discs holds k eigenvalues (Gershgorin, 1931).

use super::basis::{Forms, Modes, OUTWARD};
use crate::numeric::Interval;

/// A rectangle, and the numbers of the modes that may be in it.
#[derive(Clone, Debug)]
pub struct Window {
    pub sides: [Interval; 2],
    pub modes: Vec<usize>,
}

impl Window {
    fn meets(&self, other: &Self) -> bool {
        (0..2).all(|k| self.sides[k].meet(other.sides[k]).is_some())
    }

    fn join(mut self, mut other: Self) -> Self {
        self.modes.append(&mut other.modes);
        Self { sides: [0, 1].map(|k| self.sides[k].hull(other.sides[k])), ..self }
    }
}

/// One window for the whole spectrum, from the discs of N itself.
fn whole(n: &Forms) -> Window {
    let disc = |k: usize| {
        let mut radius = Interval::from(0.0);
        for z in (0..n.ncols()).filter(|&column| column != k).map(|column| &n[(k, column)]) {
            radius = radius + (z.re.range.square() + z.im.range.square()).sqrt();
        }
        let sides = [n[(k, k)].re, n[(k, k)].im].map(|part| part.range.widened(radius.hi));
        Window { sides, modes: vec![k] }
    };
    (1..n.nrows()).map(disc).fold(disc(0), Window::join)
}

/// Windows that are apart from each other: one, if the modes at the centre are of no use.
pub fn windows(forms: &Forms, modes: Option<&Modes>) -> Vec<Window> {
    let Some(n) = modes.and_then(|modes| modes.in_basis(&modes.vectors, modes.diagonal())) else {
        return vec![whole(forms)];
    };
    let mut windows: Vec<Window> = Vec::new();
    for (k, row) in n.bounds.row_iter().enumerate() {
        let sides =
            [n.t[(k, k)].re, n.t[(k, k)].im].map(|x| Interval::around(x, OUTWARD * row.sum()));
        let mut window = Window { sides, modes: vec![k] };
        // Each pass takes one out.
        while let Some(at) = windows.iter().position(|other| other.meets(&window)) {
            window = window.join(windows.swap_remove(at));
        }
        windows.push(window);
    }
    windows
}

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;
    use crate::numeric::{Affine, C64, CMatrix, linalg};

    #[test]
    fn each_window_holds_its_number_of_eigenvalues_all_over_the_box() {
        let (mut rng, mut apart) = (fastrand::Rng::with_seed(3), 0);
        for case in 0..60 {
            let mut random = || CMatrix::from_fn(6, 6, |_, _| C64::new(rng.f64(), rng.f64() - 0.5));
            let (a, b, radius) = (random(), random(), [0.3, 0.03, 0.003][case % 3]);
            let x = Affine::side(0, Interval::around(0.0, radius));
            let form = |a: f64, b: f64| Affine::from(a) + Affine::from(b) * x;
            let forms = a.zip_map(&b, |a, b| Complex::new(form(a.re, b.re), form(a.im, b.im)));
            let found = windows(&forms, Modes::new(&forms, 1).as_ref());
            apart += usize::from(found.len() > 3);
            for place in [-1.0, -0.3, 1.0] {
                let spectrum = linalg::eigenvalues(&(&a + b.scale(place * radius))).unwrap();
                for window in found.iter().chain([&whole(&forms)]) {
                    let point =
                        |z: &C64| Window { sides: [z.re.into(), z.im.into()], modes: vec![] };
                    let inside = spectrum.iter().filter(|z| window.meets(&point(z))).count();
                    assert_eq!(inside, window.modes.len());
                }
            }
        }
        assert!(apart >= 20, "{apart}");
    }
}
