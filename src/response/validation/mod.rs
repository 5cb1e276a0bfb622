//! Measures the order of the pole and the exponent of the splitting, as a check on the proof.
//!
//! The pole order is the fitted slope of ln ‖G(z) v‖ against −ln |z|, for a generic v. The
//! splitting exponent is that of the eigenvalues' shifts under a generic perturbation of rank one,
//! which splits a largest block and leaves the others in place.

pub(super) mod resolvent;
mod window;

use std::f64::consts::{LN_2, LN_10, TAU};

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use self::resolvent::{Polynomial, Resolvent, exponent};
use self::window::Window;
use crate::jordan::Partition;
use crate::numeric::{C64, CWide, rounded, scaled};

/// How far a measured order (the pole's, or the inverse exponent) may be from the partition's.
const AGREEMENT: f64 = 0.2;
/// When H should equal λ, entries of N below 2^this in any unit are rounding.
const ROUNDING_EXPONENT: i64 = -200;
/// The fitted points, as fractions of the half-width of the fit.
const RADII: [f64; 4] = [-1.0, -1.0 / 3.0, 1.0 / 3.0, 1.0];
const ROOT_STEPS: usize = 30;
/// The relative step at which a shifted eigenvalue has converged.
const ROOT_TOLERANCE: f64 = 1e-4;

/// What was measured on H. A measurement is absent when H shows no power law near λ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Validation {
    /// Should be the size of the largest block.
    pub pole_order: Option<f64>,
    /// Should be one over the size of the largest block.
    pub splitting_exponent: Option<f64>,
    /// Whether both, and the number of eigenvalues at λ, are what the partition predicts.
    pub agrees: bool,
}

impl Validation {
    /// Whether both exponents are those of the partition's largest block.
    pub(crate) fn shows(&self, partition: &Partition) -> bool {
        let expected = |order: f64| (order - partition.order() as f64).abs() <= AGREEMENT;
        self.pole_order.is_some_and(expected)
            && self.splitting_exponent.map(f64::recip).is_some_and(expected)
    }
}

/// Measures N = H − λ, and compares the outcome with `partition`.
pub fn validate(n: &DMatrix<CWide>, partition: &Partition) -> Validation {
    if n.is_empty() || n.iter().any(|z| z.re.is_nan() || z.im.is_nan()) {
        return Validation::default();
    }
    let largest = n.iter().filter_map(exponent).max().unwrap_or(0);
    let resolvent = if partition.order() == 1 && largest < ROUNDING_EXPONENT {
        Resolvent::new(&DMatrix::zeros(n.nrows(), n.ncols()))
    } else {
        Resolvent::new(n)
    };
    let Some(window) = Window::find(&resolvent, largest as f64 * LN_2, partition) else {
        return Validation::default();
    };
    let near = NearPole::new(&resolvent, window);
    let measured = Validation {
        pole_order: near.pole_order().map(|slope| (slope * 1e4).round() / 1e4),
        splitting_exponent: near.splitting_exponent().map(|slope| (slope * 1e6).round() / 1e6),
        agrees: false,
    };
    let agrees = window.poles == partition.multiplicity() && measured.shows(partition);
    Validation { agrees, ..measured }
}

/// The resolvent's polynomials in doubles, in a unit of z that puts the window at |z| ≈ 1.
struct NearPole {
    determinant: Vec<C64>,
    column: Vec<Vec<C64>>,
    /// u†·`column`.
    projection: Vec<C64>,
    window: Window,
    ln_radii: [f64; RADII.len()],
}

impl NearPole {
    fn new(resolvent: &Resolvent, window: Window) -> Self {
        let centre = (window.from + window.to) / 2.0;
        let unit = (centre / LN_2).round() as i64;
        let half_width = ((window.to - window.from) / 8.0).min(LN_10);
        let rescaled = |polynomial: &Polynomial, leading: Option<&CWide>, power: usize| {
            let base = leading.and_then(exponent).unwrap_or(0) + unit * power as i64;
            let double = |(c, k): (&CWide, i64)| rounded(scaled(*c, unit * k - base));
            polynomial.iter().zip(0..).map(double).collect::<Vec<_>>()
        };
        let (Resolvent { determinant, column }, Window { poles, zeros, .. }) = (resolvent, window);
        let leading = resolvent.largest_in_column(zeros);
        let column: Vec<_> = column.iter().map(|entry| rescaled(entry, leading, zeros)).collect();
        // With u along the column's leading coefficient, no accident cancels that term.
        let mut projection = vec![C64::ZERO; column.len()];
        for entry in column.iter().filter(|entry| entry.len() > zeros) {
            projection.iter_mut().zip(entry).for_each(|(sum, c)| *sum += entry[zeros].conj() * c);
        }
        Self {
            determinant: rescaled(determinant, determinant.get(poles), poles),
            column,
            projection,
            window,
            ln_radii: RADII.map(|t| centre - unit as f64 * LN_2 + t * half_width),
        }
    }

    fn pole_order(&self) -> Option<f64> {
        let ln_norm = |z: C64| {
            let squares: f64 = self.column.iter().map(|entry| horner(entry, z).0.norm_sqr()).sum();
            0.5 * squares.ln() - horner(&self.determinant, z).0.norm().ln()
        };
        // The mean over ±z cancels the next term of the Laurent series.
        let point = |t: f64| {
            let z = C64::new(t, 1.0).exp();
            (-t, (ln_norm(z) + ln_norm(-z)) / 2.0)
        };
        slope(&self.ln_radii.map(point))
    }

    fn splitting_exponent(&self) -> Option<f64> {
        let count = self.window.poles - self.window.zeros;
        let ratio = self.projection[self.window.zeros] / self.determinant[self.window.poles];
        let mut points = Vec::with_capacity(RADII.len());
        for t in self.ln_radii {
            let size = (count as f64 * t).exp() / ratio.norm();
            let angle = |k: usize| (ratio.arg() + TAU * k as f64) / count as f64;
            let shifts = (0..count).map(|k| self.eigenvalue(size, C64::new(t, angle(k)).exp()));
            // The geometric mean cancels the next term of the Puiseux series.
            let ln_product: f64 = shifts.map(|z| Some(z?.norm().ln())).sum::<Option<f64>>()?;
            points.push((size.ln(), ln_product / count as f64));
        }
        slope(&points)
    }

    /// The eigenvalue of N + size·v u† near `z`. Newton's iteration runs on the logarithms of both
    /// z and the secular equation, where the problem is nearly linear.
    fn eigenvalue(&self, size: f64, mut z: C64) -> Option<C64> {
        for _ in 0..ROOT_STEPS {
            let ((p, dp), (q, dq)) = (horner(&self.determinant, z), horner(&self.projection, z));
            let step = (p / (q * size)).ln() / (z * (dp / p - dq / q));
            z *= (-step).exp();
            if step.l1_norm() < ROOT_TOLERANCE {
                return Some(z);
            }
        }
        None
    }
}

/// A polynomial's value and derivative.
fn horner(coefficients: &[C64], z: C64) -> (C64, C64) {
    let step = |(value, slope): (C64, C64), c: &C64| (value * z + c, slope * z + value);
    coefficients.iter().rev().fold((C64::ZERO, C64::ZERO), step)
}

/// The slope of the least-squares line, if it is finite.
pub(super) fn slope(points: &[(f64, f64)]) -> Option<f64> {
    let centre = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let moment: f64 = points.iter().map(|(x, y)| (x - centre) * y).sum();
    let spread: f64 = points.iter().map(|(x, _)| (x - centre).powi(2)).sum();
    Some(moment / spread).filter(|slope| slope.is_finite())
}

#[cfg(test)]
mod tests {
    use super::super::planted::{Planted, spin_chain, wide};
    use super::*;

    fn assert_order(n: &DMatrix<CWide>, partition: &Partition, order: usize) {
        let (found, order) = (validate(n, partition), order as f64);
        let context = format!("{partition} of {}: {found:?}", n.nrows());
        assert!((found.pole_order.expect(&context) - order).abs() < 0.03, "{context}");
        assert!((found.splitting_exponent.unwrap() * order - 1.0).abs() < 0.01, "{context}");
        assert_eq!(found.agrees, order == partition.order() as f64, "{context}");
    }

    fn with_noise(n: &DMatrix<CWide>, size: f64) -> DMatrix<CWide> {
        let mut rng = fastrand::Rng::with_seed(5);
        n.map(|z| z + wide(C64::new(rng.f64() - 0.5, rng.f64() - 0.5) * size))
    }

    #[test]
    fn spin_chains_show_their_length_in_any_unit() {
        for size in [1, 2, 3, 7, 14, 30, 53, 64] {
            for unit in [1e-9, 1.0, 1e15] {
                let n = spin_chain(size).map(|z| z.scale(unit.into()));
                assert_order(&n, &Partition::new(vec![size]), size);
            }
        }
    }

    #[test]
    fn planted_blocks_show_the_largest_with_thirty_digits_or_a_hundred() {
        let cases = [
            (vec![2], 1),
            (vec![3, 2], 0),
            (vec![4, 4, 1], 3),
            (vec![1, 1], 2),
            (vec![7, 7], 0),
            (vec![14], 0),
            (vec![5], 30),
        ];
        for (seed, (blocks, others)) in cases.into_iter().enumerate() {
            let planted = Planted::new(&blocks, others, seed as u64);
            for noise in [0.0, 1e-100, 1e-30] {
                assert_order(&with_noise(&planted.n, noise), &planted.partition, blocks[0]);
            }
        }
    }

    #[test]
    fn double_precision_is_enough_for_low_orders() {
        for size in 2..=5 {
            assert_order(&with_noise(&spin_chain(size), 1e-13), &Partition::new(vec![size]), size);
        }
    }

    #[test]
    fn a_wrong_partition_does_not_change_the_measurement() {
        let cases = [
            (vec![4, 2], vec![6]),
            (vec![5], vec![3, 2]),
            (vec![1, 1], vec![2]),
            (vec![2], vec![1, 1]),
            (vec![4], vec![2]),
        ];
        for (actual, claimed) in cases {
            assert_order(&Planted::new(&actual, 2, 9).n, &Partition::new(claimed), actual[0]);
        }
    }

    #[test]
    fn a_link_made_of_rounding_does_not_join_two_blocks() {
        let mut n = DMatrix::from_fn(6, 6, |r, c| wide(f64::from(r == c + 1).into()));
        for link in [0.0, 1e-100, 1e-30] {
            n[(3, 2)] = wide(link.into());
            assert_order(&n, &Partition::new(vec![3, 3]), 3);
        }
        n[(3, 2)] = wide(1e-12.into());
        assert_order(&n, &Partition::new(vec![6]), 6);
    }

    #[test]
    fn a_crossing_where_all_of_n_vanishes_has_a_simple_pole() {
        let (zero, crossing) = (DMatrix::zeros(2, 2), Partition::new(vec![1, 1]));
        for n in [with_noise(&zero, 1e-30), spin_chain(2).map(|z| z.scale(1e-110.into())), zero] {
            assert_order(&n, &crossing, 1);
        }
    }

    #[test]
    fn a_matrix_with_no_pole_at_the_eigenvalue_has_no_measurement() {
        let n = DMatrix::from_fn(2, 2, |r, c| wide(f64::from(r != c).into()));
        assert_eq!(validate(&n, &Partition::new(vec![2])), Validation::default());
        assert!(!validate(&with_noise(&spin_chain(3), 1.0), &Partition::new(vec![3])).agrees);
    }
}
