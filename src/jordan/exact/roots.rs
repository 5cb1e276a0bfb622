//! The roots of an exact, square-free polynomial, by the Ehrlich–Aberth iteration.
//!
//! Coefficients can be far more sensitive than eigenvalues, so the polynomial is evaluated in fixed
//! point, with as many bits as it takes to leave the Newton step accurate.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;
use num_complex::Complex;

use crate::numeric::exact::{ExactError, Field, Surd};
use crate::numeric::{C64, CWide, Rational, Wide, scaled, widened};

/// A root is done when its step is below 2 to minus this power, relative to the root.
const STEP_BITS: i64 = 80;
/// The bits, relative to the root, to which each Newton step is computed.
const ACCURACY_BITS: i64 = 200;
/// The bits of a root that enter the evaluation.
const ROOT_BITS: i64 = 250;
/// The most work, in products of machine words: a few seconds.
const MAX_WORK: usize = 3_000_000_000;
/// Starts are moved apart by this, relative to the spread of the estimates.
const JITTER: f64 = 1e-13;

type Fixed = Complex<IBig>;

/// A possible start, with the exponents of its distances to a root and to the starts chosen so far.
struct Candidate {
    z: CWide,
    to_root: i64,
    to_chosen: i64,
}

struct Evaluator<'a> {
    field: &'a Field,
    polynomial: &'a [Surd],
    /// Points lie within 2 to this power, and are divided by it.
    radius: i64,
    /// Bits after the point.
    precision: i64,
    coefficients: Vec<[IBig; 2]>,
    work: usize,
}

/// The e with 2^(e−1) ≤ the larger part < 2^e; far below any other for zero.
pub fn exponent(z: CWide) -> i64 {
    let of = |x: Wide| if x.is_zero() { -(1 << 30) } else { x.exponent() };
    of(z.re).max(of(z.im))
}

/// 1/z to the accuracy of a double, which is all that the repulsion between roots needs.
fn rough_inverse(z: CWide) -> CWide {
    let unit = scaled(z, -exponent(z));
    scaled(widened(crate::numeric::rounded(unit).inv()), -exponent(z))
}

fn bits(z: &Fixed) -> i64 {
    (&z.re).unsigned_abs().bit_len().max((&z.im).unsigned_abs().bit_len()) as i64
}

fn to_wide(z: &Fixed) -> CWide {
    let dropped = (bits(z) - 2 * ROOT_BITS).max(0);
    let part = |x: &IBig| Wide::from(&Rational::from(x >> dropped as usize));
    scaled(CWide::new(part(&z.re), part(&z.im)), dropped)
}

impl Evaluator<'_> {
    fn round_coefficients(&mut self) {
        let degree = self.polynomial.len() as i64 - 1;
        let shift = |k: i64| self.precision - self.radius * (degree - k);
        let rounded = (0..).zip(self.polynomial).map(|(k, c)| self.field.fixed_point(c, shift(k)));
        self.coefficients = rounded.collect();
    }

    /// p(z)/p′(z).
    fn newton_step(&mut self, z: CWide) -> Result<CWide, ExactError> {
        if exponent(z) >= self.radius {
            self.radius = exponent(z) + 1;
            self.coefficients.clear();
        }
        let below = (self.radius - exponent(z)).min(1 << 16);
        let shift = (ROOT_BITS + below) as usize;
        let whole = |x: Wide| x.scaled(shift as i64 - self.radius).to_rational().floor();
        let (x, y) = (whole(z.re), whole(z.im));
        let step = |a: &Fixed, re: &IBig, im: &IBig| {
            Fixed::new(
                ((&a.re * &x - &a.im * &y) >> shift) + re,
                ((&a.re * &y + &a.im * &x) >> shift) + im,
            )
        };
        // Every round adds to the work, which is bounded.
        loop {
            self.work += self.polynomial.len() * (600 + self.precision as usize);
            if self.work > MAX_WORK {
                return Err(ExactError::Work);
            } else if self.coefficients.is_empty() {
                self.round_coefficients();
            }
            let mut value = Fixed::new(IBig::ZERO, IBig::ZERO);
            let mut slope = value.clone();
            for [re, im] in self.coefficients.iter().rev() {
                slope = step(&slope, &value.re, &value.im);
                value = step(&value, re, im);
            }
            if bits(&slope) >= ACCURACY_BITS + below {
                return Ok(scaled(to_wide(&value) / to_wide(&slope), self.radius));
            }
            self.precision += self.precision / 2;
            self.work += self.polynomial.len() * (self.precision as usize / 16).pow(2);
            self.coefficients.clear();
        }
    }

    /// One start for each root. Of the eigenvalue estimates that lie closest to a root, as many as
    /// belong to the polynomial, those farthest apart are taken.
    fn starts(&mut self, multiplicity: usize, estimates: &[C64]) -> Result<Vec<CWide>, ExactError> {
        let degree = self.polynomial.len() - 1;
        let spread = estimates.iter().map(|z| (z - estimates[0]).norm()).fold(0.0, f64::max);
        let jitter = Wide::from(spread * JITTER) + Wide::ONE.scaled(self.radius - STEP_BITS + 20);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut near = Vec::new();
        for estimate in estimates {
            let mut part = |x: f64| Wide::from(x) + jitter * Wide::from(rng.f64() - 0.5);
            let z = CWide::new(part(estimate.re), part(estimate.im));
            let distance =
                if degree < estimates.len() { exponent(self.newton_step(z)?) } else { 0 };
            near.push(Candidate { z, to_root: distance, to_chosen: i64::MAX });
        }
        near.sort_by_key(|candidate| candidate.to_root);
        near.truncate(degree * multiplicity);
        let mut starts = Vec::new();
        while starts.len() < degree
            && let Some(farthest) = (0..near.len()).max_by_key(|&k| near[k].to_chosen)
        {
            let chosen = near.swap_remove(farthest).z;
            for other in &mut near {
                other.to_chosen = other.to_chosen.min(exponent(other.z - chosen));
            }
            starts.push(chosen);
        }
        Ok(starts)
    }
}

/// The roots of a monic factor whose roots have this multiplicity among the estimated eigenvalues.
pub fn of(
    field: &Field,
    polynomial: &[Surd],
    multiplicity: usize,
    estimates: &[C64],
) -> Result<Vec<CWide>, ExactError> {
    let (zero, polynomial) = match polynomial {
        [constant, rest @ ..] if constant.is_zero() => (Some(CWide::default()), rest),
        _ => (None, polynomial),
    };
    if polynomial.len() == 1 {
        return Ok(zero.into_iter().collect());
    }
    let largest = estimates.iter().map(|z| z.norm()).fold(0.0, f64::max);
    let radius = Wide::from(largest).exponent() + 2;
    let precision = 2 * ACCURACY_BITS;
    let mut evaluator =
        Evaluator { field, polynomial, radius, precision, coefficients: Vec::new(), work: 0 };
    let mut roots = evaluator.starts(multiplicity, estimates)?;
    let mut moving: Vec<usize> = (0..roots.len()).collect();
    // The evaluator's limit of work bounds the sweeps.
    while !moving.is_empty() {
        for k in std::mem::take(&mut moving) {
            let z = roots[k];
            let newton = evaluator.newton_step(z)?;
            let others = roots.iter().filter(|&&other| other != z);
            let repulsion: CWide = others.map(|other| rough_inverse(z - other)).sum();
            roots[k] -= newton / (CWide::from(Wide::ONE) - newton * repulsion);
            if roots[k].re.is_nan() || roots[k].im.is_nan() {
                return Err(ExactError::Work);
            } else if exponent(newton) > exponent(z) - STEP_BITS {
                moving.push(k);
            }
        }
    }
    roots.extend(zero);
    Ok(roots)
}

/// The nearest double, without a part that is only the iteration's noise.
pub fn rounded(z: CWide) -> C64 {
    let part =
        |x: Wide| if exponent(x.into()) < exponent(z) - STEP_BITS { 0.0 } else { x.to_f64() };
    C64::new(part(z.re), part(z.im))
}
