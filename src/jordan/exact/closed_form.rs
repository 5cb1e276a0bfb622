//! Names the roots that lie in linear and quadratic factors. A factor is guessed from the computed
//! roots and kept only if it divides the polynomial exactly.

use dashu_int::UBig;

use super::roots::{exponent, rounded};
use super::{ExactEigenvalue, Identity, Spectrum};
use crate::jordan::Partition;
use crate::numeric::exact::{ExactError, Field, Surd};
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

/// A power of the denominator, exactly and rounded.
struct Denominator {
    exact: Rational,
    wide: Wide,
}

impl Denominator {
    fn new(value: UBig) -> Self {
        let exact = Rational::from(value);
        Self { wide: Wide::from(&exact), exact }
    }

    /// The Gaussian integer over this that z seems to be.
    fn recognise(&self, z: CWide) -> Option<Surd> {
        let z = z * self.wide;
        let nearest = |x: Wide| (x + Wide::from(0.5)).floor();
        let whole = CWide::new(nearest(z.re), nearest(z.im));
        if exponent(z) >= TRUSTED_BITS - MATCH_BITS || exponent(z - whole) >= -MATCH_BITS {
            return None;
        }
        let part = |x: Wide| x.to_rational() / &self.exact;
        Some(Surd::complex(part(whole.re), part(whole.im)))
    }
}

/// A monic polynomial, constant term first, and its computed roots.
struct Unnamed {
    polynomial: Vec<Surd>,
    roots: Vec<CWide>,
}

/// A root's value, and its closed form.
type Named = (C64, String);

impl Namer<'_> {
    /// Adds the roots of a polynomial to the spectrum.
    pub fn add(
        &self,
        spectrum: &mut Spectrum,
        partition: &Partition,
        polynomial: Vec<Surd>,
        roots: Vec<CWide>,
    ) -> Result<(), ExactError> {
        let mut rest = Unnamed { polynomial, roots };
        let mut named = self.take_linear_factors(&mut rest);
        named.extend(self.take_quadratic_factors(&mut rest)?);
        let root =
            |value, identity| ExactEigenvalue { value, partition: partition.clone(), identity };
        let mut unnamed = Vec::new();
        match (&rest.roots[..], &rest.polynomial[..]) {
            ([], _) => {}
            (&[z], [constant, _]) => named.push((rounded(z), self.field.format(&-constant))),
            (&[z, w], [c, b, _]) => named.extend(self.quadratic([z, w], b, c)?),
            (roots, polynomial) => {
                let identity = Identity::RootOf(spectrum.polynomials.len());
                unnamed.extend(roots.iter().map(|&z| root(rounded(z), identity.clone())));
                spectrum.polynomials.push(self.format(polynomial));
            }
        }
        for (value, text) in named {
            spectrum.roots.push(root(value, Identity::Closed(text)));
        }
        spectrum.roots.extend(unnamed);
        Ok(())
    }

    /// Takes out the roots that are Gaussian rationals or diagonal entries.
    fn take_linear_factors(&self, rest: &mut Unnamed) -> Vec<Named> {
        let denominator = Denominator::new(self.denominator.clone());
        let diagonal = self.matrix.iter().enumerate().map(|(k, row)| &row[k]);
        let diagonal: Vec<(&Surd, C64)> = diagonal.map(|a| (a, self.field.value(a))).collect();
        let mut named = Vec::new();
        for z in std::mem::take(&mut rest.roots) {
            let mut guesses = Vec::from_iter(denominator.recognise(z));
            let equal = diagonal.iter().filter(|(_, value)| *value == rounded(z));
            guesses.extend(equal.take(2).map(|&(entry, _)| entry.clone()));
            match guesses.iter().find(|&guess| self.divide_out(&mut rest.polynomial, &[-guess])) {
                Some(root) => named.push((self.field.value(root), self.field.format(root))),
                None => rest.roots.push(z),
            }
        }
        named
    }

    /// Takes out the pairs of roots whose sum and product are Gaussian rationals.
    fn take_quadratic_factors(&self, rest: &mut Unnamed) -> Result<Vec<Named>, ExactError> {
        let [of_sum, of_product] = [1, 2].map(|k| Denominator::new(self.denominator.pow(k)));
        let (mut named, mut waiting) = (Vec::new(), std::mem::take(&mut rest.roots));
        'roots: while let Some(z) = waiting.pop() {
            for (k, &w) in waiting.iter().enumerate() {
                if let Some(sum) = of_sum.recognise(z + w)
                    && let Some(product) = of_product.recognise(z * w)
                    && self.divide_out(&mut rest.polynomial, &[product.clone(), -&sum])
                {
                    named.extend(self.quadratic([z, w], &-&sum, &product)?);
                    waiting.swap_remove(k);
                    continue 'roots;
                }
            }
            rest.roots.push(z);
        }
        Ok(named)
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

    /// Names the computed roots of x² + bx + c.
    fn quadratic(&self, [z, w]: [CWide; 2], b: &Surd, c: &Surd) -> Result<[Named; 2], ExactError> {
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
        let (z, w) = if self.is_principal(z - w, &square)? { (z, w) } else { (w, z) };
        Ok([(rounded(z), plus), (rounded(w), minus)])
    }

    /// Whether a real multiple of √square is a positive one. The principal root has no negative
    /// real part, and its imaginary part has the sign of the square's. Only signs are compared,
    /// because the square can lie beyond the range of doubles when its root does not.
    fn is_principal(&self, multiple: CWide, square: &Surd) -> Result<bool, ExactError> {
        if exponent(multiple.re.into()) >= exponent(multiple.im.into()) {
            return Ok(!multiple.re.is_negative());
        }
        let below_axis = self.field.sign(&square.im()).ok_or(ExactError::Work)?.is_lt();
        Ok(multiple.im.is_negative() == below_axis)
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
