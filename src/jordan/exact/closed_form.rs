//! Names the roots that lie in linear and quadratic factors. A factor is guessed from the computed
//! roots and kept only if it divides the polynomial exactly.

use dashu_int::UBig;

use super::roots::{exponent, rounded};
use super::{Identity, Root, Spectrum};
use crate::jordan::Partition;
use crate::numeric::exact::{Field, Surd};
use crate::numeric::{C64, CWide, Rational, Wide};

/// A guess must match to this many bits before it is tried.
const MATCH_BITS: i64 = 40;
/// The bits of a computed root that can be relied on.
const TRUSTED_BITS: i64 = 150;

pub struct Namer<'a> {
    pub field: &'a Field,
    /// An eigenvalue times this is an algebraic integer.
    pub denominator: &'a UBig,
    pub matrix: &'a [Vec<Surd>],
}

/// The Gaussian integer over `denominator` that z seems to be.
fn recognise(z: CWide, denominator: &(Rational, Wide)) -> Option<Surd> {
    let z = z * denominator.1;
    let nearest = |x: Wide| (x + Wide::from(0.5)).floor();
    let whole = CWide::new(nearest(z.re), nearest(z.im));
    (exponent(z) < TRUSTED_BITS - MATCH_BITS && exponent(z - whole) < -MATCH_BITS).then(|| {
        let part = |x: Wide| x.to_rational() / &denominator.0;
        Surd::complex(part(whole.re), part(whole.im))
    })
}

impl Namer<'_> {
    /// Adds the roots of a polynomial to the spectrum.
    pub fn add(
        &self,
        spectrum: &mut Spectrum,
        partition: &Partition,
        mut polynomial: Vec<Surd>,
        mut roots: Vec<CWide>,
    ) {
        let [first, second] = [1, 2].map(|power| {
            let exact = Rational::from(self.denominator.pow(power));
            let wide = Wide::from(&exact);
            (exact, wide)
        });
        let diagonal = self.matrix.iter().enumerate().map(|(k, row)| &row[k]);
        let diagonal: Vec<(&Surd, C64)> = diagonal.map(|a| (a, self.field.value(a))).collect();
        let mut add = |value, identity| {
            spectrum.roots.push(Root { value, partition: partition.clone(), identity })
        };
        roots.retain(|&z| {
            let on_diagonal =
                diagonal.iter().filter(|entry| entry.1 == rounded(z)).map(|entry| entry.0.clone());
            let mut guesses = recognise(z, &first).into_iter().chain(on_diagonal.take(2));
            let found = guesses.find(|guess| self.divide_out(&mut polynomial, &[-guess]));
            found
                .map(|root| {
                    add(self.field.value(&root), Identity::Closed(self.field.format(&root)))
                })
                .is_none()
        });
        let mut add_pair = |pair: [CWide; 2], factor: &[Surd]| {
            for (z, text) in pair.into_iter().zip(self.quadratic(pair, &factor[1], &factor[0])) {
                add(rounded(z), Identity::Closed(text));
            }
        };
        let mut rest = Vec::new();
        while let Some(z) = roots.pop() {
            let paired = roots.iter().enumerate().find_map(|(k, w)| {
                let sum = recognise(z + w, &first)?;
                let factor = [recognise(z * w, &second)?, -&sum];
                self.divide_out(&mut polynomial, &factor).then_some((k, factor))
            });
            match paired {
                Some((k, factor)) => add_pair([z, roots.swap_remove(k)], &factor),
                None => rest.push(z),
            }
        }
        match rest[..] {
            [] => {}
            [z] => add(rounded(z), Identity::Closed(self.field.format(&-&polynomial[0]))),
            [z, w] => add_pair([z, w], &polynomial),
            _ => {
                rest.iter()
                    .for_each(|&z| add(rounded(z), Identity::RootOf(spectrum.polynomials.len())));
                spectrum.polynomials.push(self.format(&polynomial));
            }
        }
    }

    /// Divides by the monic polynomial with these lower coefficients, if nothing remains.
    fn divide_out(&self, polynomial: &mut Vec<Surd>, lower: &[Surd]) -> bool {
        let mut rest = polynomial.clone();
        for k in (lower.len()..rest.len()).rev() {
            let (below, lead) = rest.split_at_mut(k);
            for (entry, term) in below[k - lower.len()..].iter_mut().zip(lower) {
                *entry = &*entry - &self.field.mul(&lead[0], term);
            }
        }
        let exact = rest.iter().take(lower.len()).all(Surd::is_zero);
        if exact {
            *polynomial = rest.split_off(lower.len());
        }
        exact
    }

    /// Expressions for the roots of x² + bx + c, in the order of the computed pair.
    fn quadratic(&self, [z, w]: [CWide; 2], b: &Surd, c: &Surd) -> [String; 2] {
        let field = self.field;
        let centre = b.scaled(&(Rational::NEG_ONE / Rational::from(2)));
        let square = &field.mul(&centre, &centre) - c;
        let within = |field: &Field| {
            let offset = field.sqrt_of(&square)?;
            Some([&centre + &offset, &centre - &offset].map(|root| field.format(&root)))
        };
        // Rationals and i mean the same in every field, so a root may be adjoined to them.
        let gaussian = |a: &Surd| a.re().as_rational().and(a.im().as_rational()).is_some();
        let extended = || within(&Field::new(&[Field::default().denest(&square)?.1]).ok()?);
        let simplified =
            if gaussian(&centre) && gaussian(&square) { extended() } else { within(field) };
        let [plus, minus] = simplified.unwrap_or_else(|| {
            let root = format!("sqrt({})", field.format(&square));
            match centre.is_zero() {
                true => [root.clone(), format!("-{root}")],
                false => ['+', '-'].map(|sign| format!("{} {sign} {root}", field.format(&centre))),
            }
        });
        let (principal, difference) = (field.value(&square).sqrt(), z - w);
        let along =
            difference.re * Wide::from(principal.re) + difference.im * Wide::from(principal.im);
        if along.is_negative() { [minus, plus] } else { [plus, minus] }
    }

    /// A polynomial in `x`, such as `x^3 - (1 + i)*x + 2`.
    fn format(&self, polynomial: &[Surd]) -> String {
        let mut text = String::new();
        for (k, coefficient) in polynomial.iter().enumerate().rev().filter(|(_, c)| !c.is_zero()) {
            let negative = self.field.format(coefficient).starts_with('-');
            let size =
                self.field.format(&if negative { -coefficient } else { coefficient.clone() });
            let size = if coefficient.terms().len() > 1 { format!("({size})") } else { size };
            let power = if k == 1 { "x".to_owned() } else { format!("x^{k}") };
            if !text.is_empty() {
                text += if negative { " - " } else { " + " };
            }
            text += &match (k, &size[..]) {
                (0, _) => size,
                (_, "1") => power,
                _ => format!("{size}*{power}"),
            };
        }
        text
    }
}
