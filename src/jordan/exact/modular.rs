//! Numbers and polynomials modulo a prime of 58 bits.

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// Primes lie between 2⁵⁷ and 2⁵⁸, so that 4096 products can be summed in 128 bits.
pub const PRIME_BITS: usize = 57;
/// Miller–Rabin with these bases decides every 64-bit number (Sorenson and Webster).
const WITNESSES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

/// Coefficients from the constant upwards, the last not zero.
pub type Polynomial = Vec<u64>;

/// An odd modulus just below 2⁵⁸.
#[derive(Clone, Copy, Debug)]
pub struct Modulus(pub u64);

impl Modulus {
    /// The odd numbers below 2⁵⁸ that have no very small factor, in falling order.
    pub fn candidates(count: u64) -> impl Iterator<Item = Self> {
        let odd = (0..count.min(1 << 25)).map(|k| (2 << PRIME_BITS) - 1 - 2 * k);
        odd.filter(|n| WITNESSES.iter().all(|small| n % small != 0)).map(Self)
    }

    /// 2⁵⁸ is congruent to a number below 2²⁶, so each fold of the high bits loses 32 of them.
    pub fn reduce(self, value: u128) -> u64 {
        const TOP: u64 = 2 << PRIME_BITS;
        let fold =
            |x: u128| (x >> (PRIME_BITS + 1)) * u128::from(TOP - self.0) + x % u128::from(TOP);
        self.add(fold(fold(fold(value))) as u64, 0)
    }

    pub fn residue(self, value: &IBig) -> u64 {
        let size = value.unsigned_abs() % self.0;
        if value.sign() == Sign::Negative { self.sub(0, size) } else { size }
    }

    pub fn add(self, a: u64, b: u64) -> u64 {
        (a + b).min((a + b).wrapping_sub(self.0))
    }

    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.add(a, self.0 - b)
    }

    pub fn mul(self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    pub fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    pub fn inv(self, a: u64) -> u64 {
        self.pow(a, self.0 - 2)
    }

    /// Euler's test for a square that is not zero.
    pub fn is_square(self, a: u64) -> bool {
        self.pow(a, self.0 / 2) == 1
    }

    fn squarings(self, a: u64) -> impl Iterator<Item = u64> {
        std::iter::successors(Some(a), move |&x| Some(self.mul(x, x)))
    }

    pub fn is_prime(self) -> bool {
        let twos = (self.0 - 1).trailing_zeros();
        WITNESSES.iter().all(|&witness| {
            let x = self.pow(witness, self.0 >> twos);
            x == 1 || self.squarings(x).take(twos as usize).any(|x| x == self.0 - 1)
        })
    }

    /// A root of a square, by Tonelli and Shanks.
    pub fn sqrt(self, a: u64) -> Option<u64> {
        let twos = (self.0 - 1).trailing_zeros();
        let odd = self.0 >> twos;
        let mut unit = self.pow((2..1 << 16).find(|&z| !self.is_square(z))?, odd);
        let (mut root, mut defect) = (self.pow(a, odd.div_ceil(2)), self.pow(a, odd));
        for k in (0..twos - 1).rev() {
            let square = self.mul(unit, unit);
            if self.pow(defect, 1 << k) != 1 {
                (root, defect) = (self.mul(root, unit), self.mul(defect, square));
            }
            unit = square;
        }
        if self.mul(root, root) == a { Some(root) } else { None }
    }

    pub fn product(self, a: &[u64], b: &[u64]) -> Polynomial {
        let mut sums = vec![0u128; a.len() + b.len() - 1];
        for (k, &x) in a.iter().enumerate() {
            sums[k..].iter_mut().zip(b).for_each(|(sum, &y)| *sum += u128::from(x) * u128::from(y));
        }
        sums.into_iter().map(|sum| self.reduce(sum)).collect()
    }

    /// Takes `factor` times the terms off the target, with one division in all (Shoup).
    pub fn subtract_multiple(self, target: &mut [u64], factor: u64, terms: &[u64]) {
        if factor == 0 {
            return;
        }
        let ratio = (u128::from(factor) << 64) / u128::from(self.0);
        for (x, &y) in target.iter_mut().zip(terms) {
            let quotient = ((u128::from(ratio as u64) * u128::from(y)) >> 64) as u64;
            let product = factor.wrapping_mul(y).wrapping_sub(quotient.wrapping_mul(self.0));
            *x = self.sub(*x, product.min(product.wrapping_sub(self.0)));
        }
    }

    /// The quotient and the remainder.
    pub fn divide(self, a: &[u64], divisor: &[u64]) -> (Polynomial, Polynomial) {
        let degree = divisor.len() - 1;
        let inverse = if divisor[degree] == 1 { 1 } else { self.inv(divisor[degree]) };
        let mut rest = a.to_vec();
        let mut quotient = vec![0; a.len().saturating_sub(degree)];
        for (k, term) in quotient.iter_mut().enumerate().rev() {
            *term = self.mul(rest[k + degree], inverse);
            self.subtract_multiple(&mut rest[k..], *term, divisor);
        }
        rest.truncate(rest.iter().rposition(|&x| x != 0).map_or(0, |k| k + 1));
        (quotient, rest)
    }

    /// The monic greatest common divisor; `a` is not zero.
    pub fn gcd(self, a: &[u64], b: &[u64]) -> Polynomial {
        let (mut a, mut b) = (a.to_vec(), b.to_vec());
        // The degree falls in every round.
        while !b.is_empty() {
            let rest = self.divide(&a, &b).1;
            (a, b) = (b, rest);
        }
        self.divide(&a, &a[a.len() - 1..]).0
    }

    pub fn derivative(self, a: &[u64]) -> Polynomial {
        (1..).zip(&a[1..]).map(|(k, &x)| self.mul(k, x)).collect()
    }

    /// The polynomial with the same roots, each simple.
    pub fn radical(self, a: &[u64]) -> Polynomial {
        self.divide(a, &self.gcd(a, &self.derivative(a))).0
    }
}

/// Chinese remaindering.
pub struct Lift {
    product: UBig,
    /// For each prime, the number that is one modulo it and zero modulo the others.
    units: Vec<UBig>,
}

impl Lift {
    pub fn new(primes: &[Modulus]) -> Self {
        let product: UBig = primes.iter().map(|p| UBig::from(p.0)).product();
        let unit = |p: &Modulus| {
            let others = &product / p.0;
            p.inv(&others % p.0) * others
        };
        Self { units: primes.iter().map(unit).collect(), product }
    }

    /// The whole number nearest zero that has these residues.
    pub fn whole(&self, residues: impl Iterator<Item = u64>) -> IBig {
        let terms = residues.zip(&self.units).map(|(residue, unit)| residue * unit);
        let value = terms.sum::<UBig>() % &self.product;
        if value > &self.product >> 1 { IBig::from(value) - &self.product } else { value.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_primes_are_the_known_ones_and_squares_have_roots() {
        let primes: Vec<_> = Modulus::candidates(4000).filter(|p| p.is_prime()).collect();
        let offsets: Vec<u64> = primes.iter().take(4).map(|p| (1 << 58) - p.0).collect();
        assert_eq!(offsets, [27, 57, 63, 137]);
        for p in primes {
            let root = p.sqrt(p.mul(1 << 40, 1 << 40)).unwrap();
            assert_eq!(root.min(p.0 - root), 1 << 40);
        }
    }
}
