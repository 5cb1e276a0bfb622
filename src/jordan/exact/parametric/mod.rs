//! Exact algebra on a matrix whose entries are polynomials in one variable z.

mod commutant;
mod discriminant;
mod square_free;

pub use discriminant::Discriminant;
pub use square_free::square_free;

use super::factors;
use super::integral::Integral;
use crate::numeric::exact::{ExactError, Field, Surd};
use crate::numeric::{Halt, Rational, Work};

/// A polynomial in z, the constant first, with no zero last.
pub type Series = Vec<Surd>;
/// A monic polynomial in x, the constant first, whose coefficients are polynomials in z.
pub type Bivariate = Vec<Series>;

/// Points beyond twice those needed that are tried, in case many have fewer eigenvalues.
const SPARE_POINTS: usize = 16;

#[derive(Clone)]
pub struct PolynomialMatrix {
    pub field: Field,
    /// Row by row.
    pub entries: Vec<Series>,
}

pub fn horner(field: &Field, series: &[Surd], z: &Surd) -> Surd {
    series.iter().rev().fold(Surd::ZERO, |sum, term| &field.mul(&sum, z) + term)
}

/// The polynomial with these values at these distinct points, by divided differences.
pub fn interpolate(points: &[i64], mut values: Vec<Surd>) -> Series {
    for order in 1..points.len() {
        for k in (order..points.len()).rev() {
            let span = Rational::ONE / Rational::from(points[k] - points[k - order]);
            values[k] = (&values[k] - &values[k - 1]).scaled(&span);
        }
    }
    for first in (0..points.len()).rev() {
        for k in first + 1..points.len() {
            values[k - 1] = &values[k - 1] - &values[k].scaled(&points[first].into());
        }
    }
    values.truncate(values.iter().rposition(|term| !term.is_zero()).map_or(0, |last| last + 1));
    values
}

impl PolynomialMatrix {
    pub fn size(&self) -> usize {
        self.entries.len().isqrt()
    }

    pub fn degree(&self) -> usize {
        self.entries.iter().map(|entry| entry.len().saturating_sub(1)).max().unwrap_or(0)
    }

    /// What [`Self::minimal_polynomial`] takes, for a matrix of this size and degree.
    pub fn work(size: usize, degree: usize) -> Work {
        let (n, points) = (size as f64, (size * degree + 1) as f64);
        points * (1e5 + 4.0 * n.powi(4) + n * points * (1500.0 + 30.0 * points))
    }

    /// The monic q(x, z) of least degree with q(A(z), z) = 0.
    ///
    /// It is interpolated from minimal polynomials of one degree e at e·d + 1 points, where d is the
    /// degree of the entries. If its coefficient of xʲ has degree (e − j)d at most, then q(A(z), z) has
    /// degree e·d at most and vanishes at those points, so it is zero.
    pub fn minimal_polynomial(&self, halt: Halt) -> Result<Bivariate, ExactError> {
        let (degree, mut samples) = (self.degree(), Vec::<(i64, Vec<Surd>)>::new());
        for k in 1..=(2 * self.size() * degree + SPARE_POINTS) as i64 {
            let point = if k % 2 == 0 { k / 2 } else { -k / 2 };
            samples.push((point, self.minimal_polynomial_at(point)?));
            let length = samples.iter().map(|(_, q)| q.len()).max().unwrap_or(1);
            samples.retain(|(_, q)| q.len() == length);
            if halt.is_due() {
                break;
            } else if samples.len() > (length - 1) * degree {
                let points: Vec<i64> = samples.iter().map(|(point, _)| *point).collect();
                let mut q = Bivariate::new();
                for j in (0..length).take_while(|_| !halt.is_due()) {
                    q.push(interpolate(
                        &points,
                        samples.iter().map(|(_, q)| q[j].clone()).collect(),
                    ));
                }
                let fits = q.iter().rev().enumerate().all(|(j, c)| c.len() <= j * degree + 1);
                if fits && q.len() == length {
                    return Ok(q);
                }
            }
        }
        Err(ExactError::Work)
    }

    fn minimal_polynomial_at(&self, point: i64) -> Result<Vec<Surd>, ExactError> {
        let row =
            |row: &[Series]| row.iter().map(|c| horner(&self.field, c, &point.into())).collect();
        let rows: Vec<Vec<Surd>> = self.entries.chunks(self.size()).map(row).collect();
        let mut product = vec![Surd::one()];
        for (partition, factor) in factors::by_partition(&Integral::new(&self.field, &rows)?)? {
            for _ in 0..partition.order() {
                let mut next = vec![Surd::ZERO; product.len() + factor.len() - 1];
                for (j, a) in product.iter().enumerate() {
                    for (k, b) in factor.iter().enumerate() {
                        next[j + k] = &next[j + k] + &self.field.mul(a, b);
                    }
                }
                product = next;
            }
        }
        Ok(product)
    }
}
