//! Values of a polynomial with whole coefficients, in as many bits as it takes.

use std::f64::consts::LN_2;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;

use super::{Evaluation, Isolator, l1_norm};
use crate::numeric::{C64, CWide, Halt, Rational, Wide, rounded, scaled};

/// The bits of a value that must be good, and those tried first.
const GOOD_BITS: i64 = 56;
const FIRST_BITS: i64 = 128;
/// The precision doubles at most this often.
const DOUBLINGS: usize = 9;
/// The fewest coefficients that are worth halving, and the relative move that keeps starts distinct.
const HALVED_FROM: usize = 32;
const JITTER: f64 = 1e-12;

/// The monic polynomial in u that has the roots of Σ cₖ zᵏ, where z = 2ᵉ u.
pub struct IntegerPolynomial {
    coefficients: Vec<IBig>,
    unit: i64,
    /// Upper bounds on ln |cₖ 2ᵉᵏ|.
    ln_sizes: Vec<f64>,
}

fn times_power(x: &IBig, exponent: i64) -> IBig {
    if exponent >= 0 { x << exponent as usize } else { x >> -exponent as usize }
}

/// Within 2⁻³⁷⁰ of x, relatively.
fn to_wide(x: &IBig) -> Wide {
    let dropped = (x.unsigned_abs().bit_len() as i64 - 380).max(0);
    Wide::from(&Rational::from(times_power(x, -dropped))).scaled(dropped)
}

impl IntegerPolynomial {
    /// The constant comes first, and the last coefficient is not zero; `unit` is e.
    pub fn new(coefficients: Vec<IBig>, unit: i64) -> Self {
        let ln_size = |(k, c): (usize, &IBig)| match c.unsigned_abs().bit_len() {
            0 => f64::NEG_INFINITY,
            bits => {
                let dropped = (bits as i64 - 60).max(0);
                let leading = to_wide(&times_power(c, -dropped)).ln_abs() + 1e-9;
                leading + (dropped + unit * k as i64) as f64 * LN_2
            }
        };
        let ln_sizes = coefficients.iter().enumerate().map(ln_size).collect();
        Self { coefficients, unit, ln_sizes }
    }

    /// Nodes to start from. Those of an even polynomial come from one of half its degree, which is
    /// four times less work.
    pub fn isolator(&self, halt: Halt) -> Isolator {
        let is_even = self.coefficients.iter().skip(1).step_by(2).all(IBig::is_zero);
        if !is_even || self.coefficients.len() < HALVED_FROM {
            return Isolator::new(&self.ln_sizes);
        }
        let half = Self::new(self.coefficients.iter().step_by(2).cloned().collect(), 2 * self.unit);
        let (mut squares, mut starts) = (half.isolator(halt), Vec::new());
        squares.separate(|square| half.at(square), halt);
        for (k, disc) in squares.discs.iter().enumerate() {
            let root = rounded(disc.centre).sqrt() * (1.0 + JITTER * C64::cis(k as f64));
            starts.extend([root, -root]);
        }
        Isolator::from_starts(&starts)
    }

    pub fn at(&self, u: CWide) -> Evaluation {
        let (mut at, mut bits) = (self.within(u, FIRST_BITS), FIRST_BITS);
        for _ in 0..DOUBLINGS {
            let missing = (at.error.exponent() + GOOD_BITS) - l1_norm(at.value).exponent();
            if !l1_norm(at.value).is_zero() && missing <= 0 {
                break;
            }
            // A value that is lost in its error does not show how many bits it needs.
            bits = if l1_norm(at.value) > at.error { bits + missing + 8 } else { 2 * bits + 256 };
            at = self.within(u, bits);
        }

        at
    }

    /// Horner's rule in fixed point. At each power the unit is such that one unit there is worth
    /// at most 2^−`bits` of the largest term, so the truncations add up to a few of those a step.
    fn within(&self, u: CWide, bits: i64) -> Evaluation {
        let [x, y] = [u.re, u.im].map(|part| part.scaled(self.unit).to_rational());
        let shift = x.denominator().bit_len().max(y.denominator().bit_len()) - 1;
        let [x, y] =
            [x, y].map(|part| part.numerator() << (shift + 1 - part.denominator().bit_len()));
        // An upper bound on log₂ |u|, which is finite even at zero.
        let size = (u.norm_sqr().ln_abs() / (2.0 * LN_2)).max(-2000.0) + 1e-9;
        let terms = self.ln_sizes.iter().enumerate().map(|(k, c)| c / LN_2 + k as f64 * size);
        let last_place = terms.fold(f64::NEG_INFINITY, f64::max).ceil() as i64 - bits;
        let place = |k: usize| last_place - (k as f64 * size).ceil() as i64 - self.unit * k as i64;

        let degree = self.coefficients.len() - 1;
        let (mut re, mut im) = (IBig::ZERO, IBig::ZERO);
        for (k, c) in self.coefficients.iter().enumerate().rev() {
            let change = place(k + 1) - shift as i64 - place(k);
            let [real, imaginary] = [&re * &x - &im * &y, &re * &y + &im * &x];
            (re, im) = (times_power(&real, change), times_power(&imaginary, change));
            if !c.is_zero() {
                re += times_power(c, -place(k));
            }
        }
        let leading = &self.coefficients[degree];
        let length = leading.unsigned_abs().bit_len() as i64;
        let inverse = to_wide(&times_power(leading, 370 - length)).recip();
        let exponent = last_place + 370 - length - self.unit * degree as i64;
        let value = scaled(CWide::new(to_wide(&re), to_wide(&im)) * inverse, exponent);
        let truncation = Wide::from(4.0 * (degree + 1) as f64) * inverse.abs().scaled(exponent);
        Evaluation { value, error: truncation + l1_norm(value).scaled(-300) }
    }
}
