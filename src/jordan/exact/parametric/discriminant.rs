//! A polynomial in z with whole coefficients that vanishes wherever q(x, z) has a multiple root x.
//!
//! It is the resultant of q and ∂q/∂x, times its conjugates if q has i or square roots in it. It is
//! interpolated modulo enough primes for Hadamard's bound on its coefficients.

use dashu_int::IBig;
use rayon::prelude::*;

use super::Bivariate;
use crate::jordan::exact::integral::{Integral, Prime};
use crate::jordan::exact::modular::{Lift, Modulus, PRIME_BITS, Polynomial};
use crate::numeric::exact::{ExactError, Field};
use crate::numeric::{Halt, Work};

/// The sizes of the roots x that the bound is tried for, in powers of two.
const SCALES: std::ops::RangeInclusive<i32> = -400..=400;

pub struct Discriminant<'a> {
    integral: Integral<'a>,
    /// A chiral q is xʳ p(x²). Its multiple roots are those of p, or zero, so the far smaller
    /// resultant of p and y ∂p/∂y will do.
    is_halved: bool,
    /// The order of the true discriminant at any point is at most this many times that of this one.
    pub weight: usize,
    /// At most.
    pub degree: usize,
    primes: usize,
}

impl<'a> Discriminant<'a> {
    pub fn new(field: &'a Field, q: &Bivariate) -> Result<Self, ExactError> {
        let is_halved = q.len() > 3 && q.iter().rev().skip(1).step_by(2).all(Vec::is_empty);
        let (odd, stride) = if is_halved { (1 - q.len() % 2, 2) } else { (0, 1) };
        let p: Bivariate = q.iter().skip(odd).step_by(stride).cloned().collect();
        let integral = Integral::table(field, &p)?;

        // Each term of the resultant has 2e factors at most, whose distances from the top sum to this.
        let (e, conjugates) = (p.len() - 1, integral.monomials.len());
        let distances = if is_halved { e * e } else { e * (e - 1) };
        let degrees = || p.iter().rev().map(|c| c.len().saturating_sub(1)).enumerate().skip(1);
        let by_weight = degrees().map(|(j, degree)| degree * distances / j).max().unwrap_or(0);
        let by_count = 2 * e * degrees().map(|(_, degree)| degree).max().unwrap_or(0);
        // With x = 2ˢy the resultant gains the factor 2^(se²), and each row of Sylvester's matrix
        // sums to the size of p, or e times that.
        let rows = if is_halved { 2 * e } else { 2 * e - 1 } as f64;
        let bits_at = |s: i32| {
            let sizes = integral.row_bits.iter().zip(0..).map(|(&bits, j)| bits as i32 + s * j);
            let size = f64::from(sizes.max().unwrap_or(0)) + ((e + 1) as f64).log2();
            rows * size + e as f64 * (e as f64).log2() - f64::from(s) * (e * e) as f64
        };
        let bits = SCALES.map(bits_at).fold(f64::INFINITY, f64::min).max(0.0) as usize + 4;
        Ok(Self {
            is_halved,
            weight: stride + odd,
            degree: conjugates * by_weight.min(by_count),
            primes: (conjugates * bits).div_ceil(PRIME_BITS),
            integral,
        })
    }

    pub fn work(&self) -> Work {
        let (e, points) = (self.integral.size() as f64, (self.degree + 1) as f64);
        let resultant = 1200.0 + 150.0 * e + 1.5 * e * e + self.integral.terms() as f64;
        let each = self.integral.monomials.len() as f64 * resultant + points + self.primes as f64;
        self.primes as f64 * (5e4 + points * each)
    }

    /// The constant comes first, and there is no zero last.
    pub fn coefficients(&self, halt: Halt) -> Result<Vec<IBig>, ExactError> {
        let primes: Vec<Prime> = self.integral.primes().take(self.primes).collect();
        let images: Option<Vec<_>> =
            primes.par_iter().map(|prime| self.image(prime, halt)).collect();
        let images = images.filter(|images| images.len() == self.primes).ok_or(ExactError::Work)?;
        let lift = Lift::new(&primes.iter().map(|prime| prime.modulus).collect::<Vec<_>>());
        let is_present = |k: &usize| images.iter().any(|image| image[*k] != 0);
        let length = (0..=self.degree).rfind(is_present).map_or(0, |last| last + 1);
        let whole =
            |k: usize| (!halt.is_due()).then(|| lift.whole(images.iter().map(|image| image[k])));
        (0..length).into_par_iter().map(whole).collect::<Option<_>>().ok_or(ExactError::Work)
    }

    /// Nothing at a halt, or if the prime divides the denominator.
    fn image(&self, prime: &Prime, halt: Halt) -> Option<Polynomial> {
        let p = prime.modulus;
        let conjugates: Vec<_> = self.integral.images(prime).collect();
        let longest = conjugates[0].iter().flatten().map(|&(k, _)| k).max().unwrap_or(0);
        let (mut values, mut powers) = (Vec::new(), vec![1; longest + 1]);
        for z in 0..=self.degree as u64 {
            (1..=longest).for_each(|k| powers[k] = p.mul(powers[k - 1], z));
            let at_z = |terms: &Vec<(usize, u64)>| {
                let sum = |terms: &[(usize, u64)]| {
                    p.reduce(
                        terms.iter().map(|&(k, c)| u128::from(c) * u128::from(powers[k])).sum(),
                    )
                };
                terms.chunks(1024).map(sum).fold(0, |a, b| p.add(a, b))
            };
            let mut product = 1;
            for conjugate in &conjugates {
                let q: Polynomial = conjugate.iter().map(at_z).collect();
                if q.last() == Some(&0) || halt.is_due() {
                    return None;
                }
                let at_zero = if self.is_halved { q[0] } else { 1 };
                product = p.mul(p.mul(product, at_zero), resultant(p, p.derivative(&q), q));
            }
            values.push(product);
        }
        Some(interpolate(p, values))
    }
}

/// Res(a, b), where neither has a zero last, by Euclid's algorithm with one inversion. With l the
/// leading coefficient of b, of degree k, replacing a by l·a − c·xˢ·b and lowering its formal degree
/// by one multiplies Res(b, a) by lᵏ⁻¹.
fn resultant(p: Modulus, mut b: Polynomial, mut a: Polynomial) -> u64 {
    let (mut top, mut bottom) = (1, 1);
    // Each round lowers the degree of b.
    while b.len() > 1 {
        let (k, leading) = (b.len() - 1, b[b.len() - 1]);
        let factor = p.pow(leading, k as u64 - 1);
        while a.len() > k {
            let (c, shift) = (p.sub(0, a.pop().unwrap_or(0)), a.len() - k);
            for (j, x) in a.iter_mut().enumerate() {
                let other = j.checked_sub(shift).map_or(0, |j| u128::from(c) * u128::from(b[j]));
                *x = p.reduce(u128::from(*x) * u128::from(leading) + other);
            }
            bottom = p.mul(bottom, factor);
        }
        while a.last() == Some(&0) {
            a.pop();
            top = p.mul(top, leading);
        }
        if a.is_empty() {
            return 0;
        } else if k * (a.len() - 1) % 2 == 1 {
            top = p.sub(0, top);
        }
        std::mem::swap(&mut a, &mut b);
    }
    p.mul(p.mul(top, p.pow(b[0], a.len() as u64 - 1)), p.inv(bottom))
}

/// The polynomial with these values at 0, 1, 2 and so on, from Newton's forward differences.
fn interpolate(p: Modulus, mut values: Vec<u64>) -> Polynomial {
    let count = values.len();
    for order in 1..count {
        (order..count).rev().for_each(|k| values[k] = p.sub(values[k], values[k - 1]));
    }
    let mut inverse_factorial = p.inv((1..count as u64).fold(1, |product, k| p.mul(product, k)));
    for k in (1..count).rev() {
        values[k] = p.mul(values[k], inverse_factorial);
        inverse_factorial = p.mul(inverse_factorial, k as u64);
    }
    for first in (0..count).rev() {
        let higher = values[first + 1..].to_vec();
        p.subtract_multiple(&mut values[first..], first as u64, &higher);
    }
    values
}
