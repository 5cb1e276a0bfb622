//! Enclosures of the solutions of M x = b, for every M and b in theirs.
//!
//! Elimination on intervals widens them by a factor for each row, which at 50 rows costs a hundred
//! digits. So only the middles are eliminated. With that solution x̃, its residual r, an approximate
//! inverse R and δ = ‖1 − RM‖ < 1, the error is M⁻¹r: at most ‖R‖‖r‖/(1 − δ), and within δ times that
//! of R r (Rump, Acta Numerica 19, 287, 2010, section 10).

use nalgebra::DMatrix;

use super::{Factors, Solve, Vector, transposed};
use crate::numeric::ball::up;
use crate::numeric::{Ball, C64, CMatrix, Cartesian, Enclosure, Estimate, Wide};

/// Covers the rounding of sums of positive terms.
const OUTWARD: f64 = 1.001;

pub struct Verified<S: Enclosure> {
    /// M, and its transpose.
    matrices: [Vec<Vector<S>>; 2],
    middles: Factors<S::Middle>,
    inverse: CMatrix,
    /// δ and ‖M⁻¹‖ in the largest sums of rows and of columns; infinite if M may be singular.
    defect: f64,
    norm: f64,
}

/// An upper bound on the modulus.
fn upper<S: Enclosure>(z: Cartesian<S>) -> f64 {
    let size = z.parts().map(|part| part.middle().rough().abs() + part.spread());
    let bound = up(size[0] + size[1]);
    if bound.is_nan() { f64::INFINITY } else { bound }
}

fn middle<S: Enclosure>(z: &Cartesian<S>) -> Cartesian<S::Middle> {
    Cartesian { re: z.re.middle(), im: z.im.middle() }
}

fn around<S: Enclosure>(z: Cartesian<S::Middle>, radius: f64) -> Cartesian<S> {
    Cartesian { re: S::around(z.re, radius), im: S::around(z.im, radius) }
}

impl<S: Enclosure> Verified<S> {
    pub fn new(rows: Vec<Vector<S>>) -> Self {
        let size = rows.len();
        let rough = |z: Cartesian<S::Middle>| C64::new(z.re.rough(), z.im.rough());
        let a = CMatrix::from_fn(size, size, |r, c| rough(middle(&rows[r][c])));
        let inverse = a.clone().try_inverse().unwrap_or_else(|| CMatrix::zeros(size, size));
        // How far M may be from A, with the rounding of a product of R and A.
        let rounding = 4.0 * (size + 2) as f64 * f64::EPSILON;
        let spread = DMatrix::from_fn(size, size, |r, c| {
            up(rows[r][c].re.spread() + rows[r][c].im.spread() + rounding * a[(r, c)].l1_norm())
        });
        let sizes = inverse.map(|z| up(z.l1_norm()));
        let residual = (CMatrix::identity(size, size) - &inverse * a).map(|z| z.l1_norm());
        let of_rows = residual.column_sum() + &sizes * spread.column_sum();
        let of_columns = residual.row_sum() + sizes.row_sum() * spread;
        let is_regular = of_rows.iter().chain(&of_columns).all(|&sum| sum < 0.5);
        let defect = OUTWARD * of_rows.max().max(of_columns.max());
        let norm = OUTWARD * sizes.column_sum().max().max(sizes.row_sum().max()) / (1.0 - defect);
        let middles =
            Factors::new(rows.iter().map(|row| row.iter().map(middle).collect()).collect());
        let (columns, norm) = (transposed(&rows), if is_regular { norm } else { f64::INFINITY });
        Self { matrices: [rows, columns], middles, inverse, defect, norm }
    }

    /// Itself, unless M is too near a singular matrix for doubles; plain elimination then does better.
    pub fn or_eliminated(self) -> Box<dyn Solve<S>> {
        if self.norm.is_finite() {
            return Box::new(self);
        }
        let [rows, _] = self.matrices;
        Box::new(Factors::new(rows))
    }

    fn enclose(&self, guess: Vector<S::Middle>, side: Vector<S>, is_transposed: bool) -> Vector<S> {
        let exact: Vector<S> = guess.iter().map(|&z| around(z, 0.0)).collect();
        let rows = self.matrices[usize::from(is_transposed)].iter();
        let residual: Vector<S> =
            rows.zip(side).map(|(row, b)| S::minus_dot(b, row, &exact)).collect();
        let error = up(self.norm * residual.iter().map(|&r| upper(r)).fold(0.0, f64::max));
        if !error.is_finite() {
            let nothing = S::constant(Ball::unbounded(Wide::ZERO));
            return vec![Cartesian { re: nothing, im: nothing }; guess.len()];
        } else if !S::HAS_SLOPES {
            return guess.into_iter().map(|z| around(z, error)).collect();
        }
        let entry = |at: (usize, usize)| {
            let z = self.inverse[if is_transposed { (at.1, at.0) } else { at }];
            around(Cartesian { re: z.re.into(), im: z.im.into() }, 0.0)
        };
        let corrected = |(r, z): (usize, Cartesian<S::Middle>)| {
            let row: Vector<S> = (0..residual.len()).map(|c| entry((r, c))).collect();
            around::<S>(z, up(self.defect * error)) + S::dot(&row, &residual)
        };
        guess.into_iter().enumerate().map(corrected).collect()
    }
}

impl<S: Enclosure> Solve<S> for Verified<S> {
    fn solve(&self, side: Vector<S>) -> Vector<S> {
        self.enclose(self.middles.solve(side.iter().map(middle).collect()), side, false)
    }

    fn solve_transposed(&self, side: Vector<S>) -> Vector<S> {
        self.enclose(self.middles.solve_transposed(side.iter().map(middle).collect()), side, true)
    }

    /// LU = PM + E, where E is the spread of M and the backward error of elimination (Higham, Accuracy
    /// and Stability of Numerical Algorithms, theorem 9.3). With η = n ‖M⁻¹‖ ‖E‖ below 0.1, the two
    /// determinants differ by less than a share 2η, which widens the last pivot.
    fn pivots(&self) -> Vector<S> {
        let (n, pivots) = (self.middles.rows.len() as f64, self.middles.pivots());
        let of_factors: f64 = self.middles.rows.iter().flatten().map(|z| z.size()).sum();
        let spread: f64 =
            self.matrices[0].iter().flatten().map(|z| z.re.spread() + z.im.spread()).sum();
        let share = up(n * self.norm * (spread + 20.0 * (n + 4.0) * S::EPSILON * of_factors));
        let mut enclosures: Vector<S> = pivots.iter().map(|&pivot| around(pivot, 0.0)).collect();
        if let (Some(last), Some(&pivot)) = (enclosures.last_mut(), pivots.last()) {
            *last = around(
                pivot,
                if share < 0.1 { up(2.1 * share * pivot.size()) } else { f64::INFINITY },
            );
        }
        enclosures
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Affine, Interval};

    /// The widest part of the solutions of 40 equations whose solution is planted, which each must hold.
    fn widest<S: Enclosure>(radius: f64) -> f64 {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut whole = || C64::new(rng.i32(-9..10).into(), rng.i32(-9..10).into());
        let (a, x) =
            (CMatrix::from_fn(40, 40, |_, _| whole()), CMatrix::from_fn(40, 1, |_, _| whole()));
        // The truth is near a corner of each enclosure.
        let off = |z: &C64| {
            let part =
                |x: f64| S::constant((Ball::from(x) + (0.9 * radius).into()).widened(radius));
            Cartesian { re: part(z.re), im: part(z.im) }
        };
        let matrix = Verified::new(a.row_iter().map(|row| row.iter().map(off).collect()).collect());
        let direct = matrix.solve((&a * &x).iter().map(off).collect());
        let transposed = matrix.solve_transposed((a.transpose() * &x).iter().map(off).collect());
        let mut widest = 0.0f64;
        for (found, truth) in direct.iter().zip(&x).chain(transposed.iter().zip(&x)) {
            for (part, truth) in found.parts().into_iter().zip([truth.re, truth.im]) {
                assert!((part.middle() - truth.into()).rough().abs() <= part.spread());
                widest = widest.max(part.spread());
            }
        }
        widest
    }

    #[test]
    fn enclosures_hold_the_planted_solution_and_lose_few_digits() {
        assert!(widest::<Ball>(1e-60) < 1e-55);
        assert!(widest::<Interval>(1e-9) < 1e-4);
        assert!(widest::<Affine>(1e-6) < 1e-1);
    }
}
