//! Eigenvalues in extended precision, as the roots of the characteristic polynomial.
//!
//! In doubles the eigenvalues beside an exceptional point drown in its scatter. Here the factor xᵐ
//! of that point is divided out, and Aberth's iteration (Math. Comp. 27, 339, 1973) finds the other
//! roots. The error of each coefficient is estimated by moving every entry within its enclosure.
//! Roots whose inclusion discs (Smith, J. ACM 17, 661, 1970) then overlap are one multiple root.

use super::ResponseError;
use super::local::Balanced;
use super::validation::resolvent::determinant;
use crate::numeric::{C64, CBall, CWide, Wide, linalg, rounded, scaled, widened};

/// A multiple root gains a digit of its polynomial's value with each sweep.
const MAX_SWEEPS: usize = 1000;
const NEWTON_STEPS: usize = 12;
/// The error of a coefficient is taken as this many times the change that one trial shows.
const SAFETY: f64 = 1e3;
/// The starts are moved by this, relative to the matrix, so that no two coincide.
const JITTER: f64 = 1e-13;
/// A step below this, relative to the matrix, ends the iteration.
const CONVERGED: f64 = 1e-105;

/// A polynomial, the constant first, and the error of each coefficient.
#[derive(Clone)]
pub struct Polynomial {
    pub coefficients: Vec<CWide>,
    pub errors: Vec<Wide>,
}

fn l1_norm(z: CWide) -> Wide {
    z.re.abs() + z.im.abs()
}

impl Polynomial {
    /// det(x − B) / xᵐ.
    pub fn characteristic(b: &Balanced, m: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let moved = b.matrix.zip_map(&b.radii, |z, radius| {
            let reach = Wide::from(radius) + l1_norm(z) * Wide::from(Wide::EPSILON);
            z + widened(C64::cis(std::f64::consts::TAU * rng.f64())) * reach
        });
        let coefficients = determinant(&b.matrix).split_off(m);
        let error = |(&c, other): (&CWide, CWide)| {
            (l1_norm(c - other) + l1_norm(c) * Wide::from(Wide::EPSILON)) * Wide::from(SAFETY)
        };
        let errors = coefficients.iter().zip(determinant(&moved).split_off(m)).map(error).collect();
        Self { coefficients, errors }
    }

    /// The value, the derivative and the value's error.
    fn at(&self, z: CWide) -> (CWide, CWide, Wide) {
        let (mut value, mut slope, mut error) = <(CWide, CWide, Wide)>::default();
        let modulus = Wide::from(rounded(z).norm());
        for (c, &own) in self.coefficients.iter().zip(&self.errors).rev() {
            (value, slope, error) = (value * z + c, slope * z + value, error * modulus + own);
        }
        (value, slope, error)
    }

    fn derivative(&self) -> Self {
        let factors = (1..self.coefficients.len()).map(|k| (k, Wide::from(k as f64)));
        let (coefficients, errors) =
            factors.map(|(k, f)| (self.coefficients[k] * f, self.errors[k] * f)).unzip();
        Self { coefficients, errors }
    }

    /// Moves the estimates until the polynomial vanishes at each, within its error.
    fn aberth(&self, roots: &mut [CWide]) -> Result<(), ResponseError> {
        let mut open: Vec<usize> = (0..roots.len()).collect();
        for _ in 0..MAX_SWEEPS {
            open.retain(|&k| {
                let (value, slope, error) = self.at(roots[k]);
                if l1_norm(value) <= error {
                    return false;
                }
                let newton = value * slope.inv();
                let others = (0..roots.len()).filter(|&j| j != k);
                let repulsion: C64 = others.map(|j| rounded(roots[k] - roots[j]).finv()).sum();
                let step = newton * widened((1.0 - rounded(newton) * repulsion).finv());
                roots[k] -= step;
                rounded(step).norm() > CONVERGED
            });
            if open.is_empty() && roots.iter().all(|&z| rounded(z).is_finite()) {
                return Ok(());
            }
        }
        Err(ResponseError::NotSeparated)
    }

    /// The radius of the disc around estimate k. A connected set of discs holds as many roots.
    fn inclusion_radius(&self, roots: &[CWide], k: usize) -> f64 {
        let (value, _, error) = self.at(roots[k]);
        let others = (0..roots.len()).filter(|&j| j != k);
        let ln_product: f64 = others.map(|j| rounded(roots[k] - roots[j]).norm().ln()).sum();
        let bound = l1_norm(value) + error;
        if bound.is_zero() { 0.0 } else { roots.len() as f64 * (bound.ln_abs() - ln_product).exp() }
    }

    /// The centre of a cluster of roots, as the simple root of a derivative, and its error.
    fn centre(&self, cluster: &[CWide]) -> (CWide, f64) {
        let simple = (1..cluster.len()).fold(self.clone(), |p, _| p.derivative());
        let mut z = cluster.iter().sum::<CWide>() / Wide::from(cluster.len() as f64);
        let mut radius = f64::INFINITY;
        for _ in 0..NEWTON_STEPS {
            let (value, slope, error) = simple.at(z);
            radius = (2.0 * ((l1_norm(value) + error) / l1_norm(slope)).to_f64()).max(CONVERGED);
            if l1_norm(value) <= error || radius == CONVERGED {
                break;
            }
            z -= value * slope.inv();
        }
        (z, radius)
    }
}

/// The distinct roots of a factor of B's characteristic polynomial, as eigenvalues of the matrix
/// that B balances. The factor that was left out has its roots at zero.
pub fn eigenvalues(b: &Balanced, factor: &Polynomial) -> Result<Vec<CBall>, ResponseError> {
    Ok(multiple_eigenvalues(b, factor)?.into_iter().map(|(value, _)| value).collect())
}

/// The same, each with its multiplicity.
pub fn multiple_eigenvalues(
    b: &Balanced,
    factor: &Polynomial,
) -> Result<Vec<(CBall, usize)>, ResponseError> {
    let mut estimates = linalg::eigenvalues(&b.matrix.map(rounded))?;
    estimates.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    estimates.truncate(factor.coefficients.len() - 1);
    let jittered = |(k, z): (usize, C64)| widened(z + JITTER * C64::cis(0.4 + k as f64));
    let mut roots: Vec<CWide> = estimates.into_iter().enumerate().map(jittered).collect();
    factor.aberth(&mut roots)?;

    let mut open: Vec<(CWide, f64)> =
        (0..roots.len()).map(|k| (roots[k], factor.inclusion_radius(&roots, k))).collect();
    let mut found = Vec::new();
    while let Some(first) = open.pop() {
        let (mut cluster, mut searched) = (vec![first], 0);
        while let Some(&(member, reach)) = cluster.get(searched) {
            let touches = |&mut (z, r): &mut (CWide, f64)| rounded(z - member).norm() <= r + reach;
            cluster.extend(open.extract_if(.., touches));
            searched += 1;
        }
        let (centre, radius) =
            factor.centre(&cluster.iter().map(|disc| disc.0).collect::<Vec<_>>());
        let radius = Wide::from(radius).scaled(b.exponent).to_f64();
        found.push((CBall::around(scaled(centre, b.exponent), radius), cluster.len()));
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::super::WideMatrix;
    use super::super::planted::spin_chain;
    use super::*;

    #[test]
    fn a_mode_inside_the_scatter_of_a_long_block_and_a_second_block_are_found() {
        let (mode, second) = (widened(C64::new(0.5, 1e-40)), widened(C64::new(-3.0, 2.0)));
        let mut n = WideMatrix::zeros(21, 21);
        n.view_mut((0, 0), (14, 14)).copy_from(&spin_chain(14));
        n.view_mut((15, 15), (6, 6)).copy_from(&spin_chain(6));
        (15..21).for_each(|k| n[(k, k)] += second);
        (n[(14, 14)], n[(0, 14)]) = (mode, mode);
        let b = Balanced::new(&n.map(CBall::from));
        let found = eigenvalues(&b, &Polynomial::characteristic(&b, 14)).unwrap();
        assert_eq!(found.len(), 2);
        for wanted in [mode, second] {
            let holds = |z: &CBall| !(*z - wanted.into()).excludes_zero() && z.radius() < 1e-70;
            assert!(found.iter().any(holds), "{found:?}");
        }
    }
}
