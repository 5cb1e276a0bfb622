//! Guesses closed forms: rationals, square roots, and their sums. The exact classifier then accepts
//! or refutes the guess.

use dashu_base::Abs;

use super::relation::{MAX_TERMS, relation};
use crate::expr::{Graph, Id};
use crate::numeric::{Ball, Function, Rational, Wide, decimal};

/// The largest integers looked for in a quadratic, a quartic, and a sum of known roots.
const QUADRATIC_HEIGHT: f64 = 1e12;
const QUARTIC_HEIGHT: f64 = 1e7;
const KNOWN_HEIGHT: f64 = 1e5;
/// A fraction must use at most this share of the bits known, so that chance cannot produce it.
const FRACTION_SHARE: f64 = 0.7;

/// Σ sign(t) √|t| over its terms t: a rational q is the term q|q|.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ClosedForm(Vec<Rational>);

fn signed_square(value: Rational) -> Rational {
    value.clone().abs() * value
}

fn signed_root(term: &Rational) -> Wide {
    let term = Wide::from(term);
    if term.is_negative() { -term.abs().sqrt() } else { term.sqrt() }
}

impl From<Rational> for ClosedForm {
    fn from(value: Rational) -> Self {
        Self(vec![signed_square(value)])
    }
}

impl ClosedForm {
    pub fn value(&self) -> Wide {
        self.0.iter().fold(Wide::ZERO, |sum, term| sum + signed_root(term))
    }

    pub fn enclosure(&self) -> Ball {
        let g = &mut Graph::default();
        let node = self.node(g);
        g.enclosure(node).unwrap_or(Ball::unbounded(self.value()))
    }

    pub fn node(&self, g: &mut Graph) -> Id {
        self.0.iter().fold(Id::ZERO, |sum, term| {
            let radicand = g.fraction(term.clone().abs());
            let root = g.apply(Function::Sqrt, radicand);
            g.add(sum, if *term < Rational::ZERO { -root } else { root })
        })
    }
}

/// The fraction within `error` of `x`, if it is far simpler than chance would give.
pub fn fraction(x: Wide, error: f64) -> Option<Rational> {
    if x.to_f64().abs() <= error {
        return Some(Rational::ZERO);
    }
    let known_bits = (x.to_f64().abs() / error).log2();
    let (power, x) = normalised(x);
    let (tolerance, budget) =
        (x.to_f64().abs() * (-known_bits).exp2(), FRACTION_SHARE * known_bits);
    // Euclid's algorithm on the remainders qx − p, with quotients rounded in doubles.
    let [mut older, mut newer] = [(Wide::ONE, Wide::ZERO), (x - x.floor(), Wide::ONE)];
    for _ in 0..budget as usize {
        let (remainder, q) = newer;
        if (2 * q.exponent() + x.exponent()) as f64 > budget {
            break;
        } else if remainder.to_f64().abs() <= tolerance * q.to_f64().abs() {
            let p = (q * x + Wide::from(0.5)).floor();
            return Some(p.to_rational() / q.to_rational() * decimal::power_of_ten(power));
        }
        let quotient = Wide::from((older.0.to_f64() / remainder.to_f64()).round());
        [older, newer] = [newer, (older.0 - quotient * remainder, older.1 - quotient * q)];
    }
    None
}

/// Takes a power of ten out of a value in physical units, and leaves a value near one alone.
fn normalised(x: Wide) -> (i64, Wide) {
    match (x.ln_abs() / std::f64::consts::LN_10).round() as i64 {
        -2..=2 => (0, x),
        power => (power, x * Wide::from(&decimal::power_of_ten(-power))),
    }
}

/// A closed form within `error` of `x`. `radicands` are roots that are likely to occur.
pub fn recognise(x: Wide, error: f64, radicands: &[Rational]) -> Option<ClosedForm> {
    if let Some(value) = fraction(x, error) {
        return Some(value.into());
    }
    let size = x.to_f64().abs();
    let (power, y) = normalised(x);
    let slack = error / size * 8.0 * y.to_f64().abs().max(1.0).powi(4);
    let close = |form: &ClosedForm| (form.value() - y).to_f64().abs() <= 100.0 * slack;
    let pure = || fraction(y * y.abs(), slack).map(|term| ClosedForm(vec![term]));
    let form = pure()
        .or_else(|| quadratic(y, slack).find(close))
        .or_else(|| biquadratic(y, slack).find(close))
        .or_else(|| sum_of_known_roots(y, slack, radicands).filter(close))?;
    Some(ClosedForm(
        form.0.into_iter().map(|term| term * decimal::power_of_ten(2 * power)).collect(),
    ))
}

/// The monic polynomial with root `y`, without its leading one, lowest power first.
fn polynomial<const DEGREE: usize>(y: Wide, error: f64, height: f64) -> Option<[Rational; DEGREE]> {
    let powers: Vec<Wide> =
        std::iter::successors(Some(Wide::ONE), |&power| Some(power * y)).take(DEGREE + 1).collect();
    let integers = relation(&powers, error, height).filter(|integers| integers[DEGREE] != 0)?;
    Some(std::array::from_fn(|k| Rational::from(integers[k]) / Rational::from(integers[DEGREE])))
}

/// The candidates a ± √b.
fn quadratic(y: Wide, error: f64) -> impl Iterator<Item = ClosedForm> {
    polynomial::<2>(y, error, QUADRATIC_HEIGHT).into_iter().flat_map(|[c0, c1]| {
        let centre = -c1 / Rational::from(2);
        let radicand = centre.sqr() - c0;
        [radicand.clone(), -radicand]
            .map(|term| ClosedForm(vec![signed_square(centre.clone()), term]))
    })
}

/// The candidates a ± √u ± √v ± √w, by Euler's solution of the quartic: with y⁴ + py² + qy + r = 0
/// about the mean root a, the radicands solve z³ + (p/2) z² + ((p² − 4r)/16) z − q²/64 = 0.
fn biquadratic(y: Wide, error: f64) -> impl Iterator<Item = ClosedForm> {
    let solve = |[c0, c1, c2, c3]: [Rational; 4]| {
        let n = |k: i64| Rational::from(k);
        let a = -c3 / n(4);
        let p = &c2 - n(6) * a.sqr();
        let q = &c1 + n(2) * &c2 * &a - n(8) * a.cubic();
        let r = c0 + c1 * &a + c2 * a.sqr() - n(3) * a.sqr().sqr();
        let [u, v, w] = rational_roots([-q.sqr() / n(64), (p.sqr() - n(4) * r) / n(16), p / n(2)])?;
        let signed = |term: &Rational, negative: bool| if negative { -term } else { term.clone() };
        Some((0..8).map(move |s| {
            ClosedForm(vec![
                signed_square(a.clone()),
                signed(&u, s & 1 > 0),
                signed(&v, s & 2 > 0),
                signed(&w, s & 4 > 0),
            ])
        }))
    };
    polynomial::<4>(y, error, QUARTIC_HEIGHT).and_then(solve).into_iter().flatten()
}

/// The roots of z³ + c₂z² + c₁z + c₀, if all three are rational and not negative.
fn rational_roots(coefficients: [Rational; 3]) -> Option<[Rational; 3]> {
    let [c0, c1, c2] = coefficients.each_ref().map(Wide::from);
    // Such roots sum to −c₂, so Newton's method from there falls steadily to the largest.
    let mut z = -c2 + Wide::ONE;
    for _ in 0..80 {
        z -= (((z + c2) * z + c1) * z + c0) / ((Wide::from(3.0) * z + c2 + c2) * z + c1);
    }
    let largest = fraction(Some(z).filter(|z| z.to_f64() > 0.0)?, 1e-80 * z.to_f64())?;
    let [c0, _, c2] = coefficients;
    let (mean, product) =
        ((-c2 - &largest) / Rational::from(2), -c0 / Some(&largest).filter(|z| !z.is_zero())?);
    let gap = Some(Wide::from(&(mean.sqr() - product)).sqrt()).filter(|gap| !gap.is_nan())?;
    let gap = fraction(gap, 1e-80 * gap.to_f64())?;
    Some([largest, &mean + &gap, mean - gap])
}

/// A rational combination of 1, the given roots and their products.
fn sum_of_known_roots(y: Wide, error: f64, radicands: &[Rational]) -> Option<ClosedForm> {
    let mut basis = vec![Rational::ONE];
    let is_square = |value: Rational| {
        let g = &mut Graph::default();
        let root = ClosedForm(vec![value]).node(g);
        g.as_fraction(root).is_some()
    };
    let pairs =
        radicands.iter().enumerate().flat_map(|(k, a)| radicands[..k].iter().map(move |b| a * b));
    for radicand in radicands.iter().cloned().chain(pairs).take(4 * MAX_TERMS) {
        if basis.len() + 1 < MAX_TERMS && !basis.iter().any(|known| is_square(known * &radicand)) {
            basis.push(radicand);
        }
    }
    let values: Vec<Wide> = basis.iter().map(signed_root).chain([y]).collect();
    let mut integers = (basis.len() > 1).then(|| relation(&values, error, KNOWN_HEIGHT))??;
    let divisor = Rational::from(-integers.pop().filter(|&a| a != 0)?);
    Some(ClosedForm(
        basis
            .into_iter()
            .zip(integers)
            .map(|(radicand, a)| signed_square(Rational::from(a) / &divisor) * radicand)
            .collect(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn planted_forms_are_recognised_and_other_numbers_are_not() {
        let known = [2, 3, 5].map(Rational::from);
        #[rustfmt::skip]
        let planted: [&[&str]; 8] = [
            &["-0.0625"], &["13"], &["3.6e19"], &["0.25", "-1.25"], &["2", "3"], &["-9", "0.375", "-0.125", "27"],
            &["1e-14", "2e-14"], &["2", "-3", "20"],
        ];
        for terms in planted {
            let x = ClosedForm(terms.iter().map(|term| decimal::parse(term).unwrap()).collect())
                .value();
            let noisy = x * (Wide::ONE + Wide::from(1e-86));
            let found = recognise(noisy, 1e-85 * x.to_f64().abs(), &known)
                .unwrap_or_else(|| panic!("{terms:?}"));
            assert!((found.value() / x - Wide::ONE).to_f64().abs() < 1e-105, "{terms:?}");
        }
        let nested = (Wide::from(2.0) + Wide::from(5.0).sqrt()).sqrt();
        for x in [Ball::pi().mid, nested, Wide::ONE + Wide::from(1e-70)] {
            assert_eq!(recognise(x, 1e-85, &known), None);
        }
    }
}
