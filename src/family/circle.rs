//! Analytic functions of λ, known by their values at equally spaced nodes of a circle.
//!
//! With t = (λ − centre)/radius, the polynomial in t through K such values has their discrete Fourier
//! transform for its coefficients. If the nearest singularity is at |t| = R, it is within about R⁻ᴷ of
//! the function all over the disc, and its last coefficients show that. Whatever is linear in the
//! function is then a weighted sum of the values: a Taylor coefficient, or its value at a matrix.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::numeric::{C64, CMatrix};

pub const NODES: usize = 32;
/// The last coefficients are rounding up to this share of a function's size.
pub const RESOLVED: f64 = 1e-13;

/// A function's values at the nodes, or the weights of a sum over them.
pub type Nodal = [C64; NODES];

static ROOTS_OF_UNITY: LazyLock<Nodal> =
    LazyLock::new(|| std::array::from_fn(|q| C64::cis(TAU * q as f64 / NODES as f64)));

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle {
    pub centre: C64,
    pub radius: f64,
}

impl Circle {
    pub fn nodes(self) -> Nodal {
        ROOTS_OF_UNITY.map(|t| self.centre + t * self.radius)
    }

    /// The largest |t| of these values of λ.
    pub fn reach(self, values: &[C64]) -> f64 {
        values.iter().fold(0.0, |most, z| (z - self.centre).norm().max(most)) / self.radius
    }

    /// The weights of the value at λ.
    pub fn at(self, lambda: C64) -> Nodal {
        self.remainder(&CMatrix::from_element(1, 1, lambda), 1).0[0]
    }

    /// For an m × m matrix S, the weights of f₀, f₁, … and the matrix N in f(S) = Σ fⱼ Nʲ.
    ///
    /// N is S less its mean eigenvalue, over the radius, and the sum is what remains of f on division
    /// by N's characteristic polynomial χ. No eigenvalue is needed, so S may be defective. With two
    /// `repeats` the divisor is χ², and the sum has the divided differences of f as well.
    pub fn remainder(self, s: &CMatrix, repeats: usize) -> (Vec<Nodal>, CMatrix) {
        let (order, mean) = (s.nrows(), s.trace() / s.nrows() as f64);
        let n = (s - CMatrix::identity(order, order) * mean).unscale(self.radius);
        let (chi, mut divisor) = (characteristic(&n), vec![C64::ONE]);
        for _ in 0..repeats {
            divisor = product(&divisor, &chi);
        }
        let (degree, offset) = (divisor.len() - 1, (mean - self.centre) / self.radius);
        let (mut weights, mut power) = (vec![[C64::ZERO; NODES]; degree], vec![C64::ONE]);
        for k in 0..NODES {
            // `power` is what remains of tᵏ.
            for (weights, part) in weights.iter_mut().zip(&power) {
                for (weight, own) in weights.iter_mut().zip(coefficient(k)) {
                    *weight += part * own;
                }
            }
            power = product(&power, &[offset, C64::ONE]);
            if let Some(&leading) = power.get(degree) {
                power = (0..degree).map(|j| power[j] - leading * divisor[j]).collect();
            }
        }
        (weights, n)
    }
}

/// The weights of the coefficient of tᵏ.
pub fn coefficient(k: usize) -> Nodal {
    std::array::from_fn(|q| ROOTS_OF_UNITY[q * k % NODES].conj() / NODES as f64)
}

pub fn sum(weights: &Nodal, values: &Nodal) -> C64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

/// The size of a function on the circle.
pub fn size(values: &Nodal) -> f64 {
    values.iter().fold(f64::MIN_POSITIVE, |most, z| z.l1_norm().max(most))
}

/// The size of its last two coefficients, which is about the error of its polynomial.
pub fn tail(values: &Nodal) -> f64 {
    static LAST: LazyLock<[Nodal; 2]> = LazyLock::new(|| [NODES - 2, NODES - 1].map(coefficient));
    LAST.iter().map(|weights| sum(weights, values).l1_norm()).sum()
}

/// The factor by which the radius should shrink, if the tails are this share of their functions.
pub fn shrinkage(tail: f64) -> f64 {
    (0.9 * (RESOLVED / tail).powf(1.0 / (NODES - 2) as f64)).max(0.3)
}

/// Lowest power first, by the recurrence of Faddeev and LeVerrier.
fn characteristic(n: &CMatrix) -> Vec<C64> {
    let order = n.nrows();
    let (mut coefficients, mut term) = (vec![C64::ONE; order + 1], n.clone());
    for k in 1..=order {
        coefficients[order - k] = -term.trace() / k as f64;
        term = n * (term + CMatrix::identity(order, order) * coefficients[order - k]);
    }
    coefficients
}

fn product(first: &[C64], second: &[C64]) -> Vec<C64> {
    let mut product = vec![C64::ZERO; first.len() + second.len() - 1];
    for (j, a) in first.iter().enumerate() {
        for (k, b) in second.iter().enumerate() {
            product[j + k] += a * b;
        }
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_of_a_jordan_block_holds_its_derivatives() {
        let (circle, lambda) = (Circle { centre: C64::I, radius: 2.0 }, C64::new(0.7, 0.4));
        let s = CMatrix::from_fn(3, 3, |r, c| lambda * f64::from(r == c) + f64::from(r + 1 == c));
        let (values, (weights, n)) = (circle.nodes().map(C64::exp), circle.remainder(&s, 1));
        let term = |j: usize| n.pow(j as u32) * sum(&weights[j], &values);
        let found = term(0) + term(1) + term(2);
        for (column, share) in [1.0, 1.0, 0.5].into_iter().enumerate() {
            assert!((found[(0, column)] - lambda.exp() * share).norm() < 1e-14);
        }
        assert!(tail(&values) < RESOLVED * size(&values));
        assert!(tail(&circle.nodes().map(|z| z.exp() + 1e-6 / z)) > RESOLVED * size(&values));
    }
}
