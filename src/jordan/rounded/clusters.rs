//! Proposes multiple eigenvalues from the computed ones.
//!
//! Rounding scatters a block of size m over a circle of radius ε^(1/m), but leaves the mean of the
//! circle accurate. Every group in the single-linkage tree is proposed with its mean. When other
//! eigenvalues lie inside the circle, the mean is off; an m-fold root of the group's polynomial is
//! then found as a simple root of its (m − 1)-th derivative.

use crate::numeric::linalg::{self, LinalgError, Schur};
use crate::numeric::{C64, CMatrix};

/// An eigenvalue is taken to move at most this many times as far as first-order theory says, for
/// each member of its group.
const REACH: f64 = 4.0;
/// The largest group in which a part is looked for.
const MAX_MIXED_GROUP: usize = 24;
/// At a multiple root, the coefficient two below the leading one is smaller than it by at least
/// this, in units of the group's radius.
const FLATNESS: f64 = 0.02;

pub struct Candidate {
    pub value: C64,
    pub multiplicity: usize,
    /// The group, as positions among the computed eigenvalues.
    pub members: Vec<usize>,
}

/// The eigenvalues and their condition numbers, which are infinite where they cannot be told.
fn conditioned(a: &CMatrix) -> Result<(Vec<C64>, Vec<f64>), LinalgError> {
    let schur = Schur::new(a)?;
    let ((values, right), (_, left)) = (schur.eigen(), schur.adjoint().eigen());
    let mut conditions = Vec::new();
    for (x, y) in right.column_iter().zip(left.column_iter().rev()) {
        conditions.push(y.dotc(&x).norm().recip());
    }
    Ok((values, conditions))
}

/// The groups of the single-linkage tree.
fn groups(values: &[C64]) -> Vec<Vec<usize>> {
    let pairs = (0..values.len()).flat_map(|j| (0..j).map(move |k| (j, k)));
    let mut links: Vec<_> = pairs.map(|(j, k)| ((values[j] - values[k]).norm(), j, k)).collect();
    links.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut label: Vec<usize> = (0..values.len()).collect();
    let mut groups = Vec::new();
    for (_, j, k) in links {
        let (kept, merged) = (label[j], label[k]);
        if kept != merged {
            label.iter_mut().filter(|l| **l == merged).for_each(|l| *l = kept);
            groups.push((0..values.len()).filter(|&k| label[k] == kept).collect());
        }
    }
    groups
}

/// The coefficients of Π (x − root), constant term first.
fn coefficients(roots: impl Iterator<Item = C64>) -> Vec<C64> {
    roots.fold(vec![C64::ONE], |lower, root| {
        let mut product = [&[C64::ZERO], &lower[..]].concat();
        product.iter_mut().zip(&lower).for_each(|(c, below)| *c -= root * below);
        product
    })
}

/// The point at which the polynomial with these roots, all within the unit circle, comes nearest to
/// having a root of multiplicity m ≥ 3, if it comes near at all.
fn inner_root(roots: &[C64], m: usize) -> Result<Option<C64>, LinalgError> {
    let polynomial = coefficients(roots.iter().copied());
    let falling = |k: usize| (k + 2 - m..=k).map(|factor| factor as f64).product::<f64>();
    let degree = roots.len() + 1 - m;
    let companion = CMatrix::from_fn(degree, degree, |r, c| match c + 1 == degree {
        true => -polynomial[r + m - 1] * (falling(r + m - 1) / falling(roots.len())),
        false => C64::from(f64::from(r == c + 1)),
    });
    let (mut flattest, mut least) = (None, FLATNESS);
    for point in linalg::eigenvalues(&companion)? {
        let taylor = coefficients(roots.iter().map(|root| root - point));
        let flatness = taylor[m - 2].norm() / taylor[m].norm();
        if flatness < least {
            (flattest, least) = (Some(point), flatness);
        }
    }
    Ok(flattest)
}

/// The proposals for a matrix of norm at most 1, highest multiplicity first.
pub fn candidates(a: &CMatrix, tolerance: f64) -> Result<Vec<Candidate>, LinalgError> {
    let (values, conditions) = conditioned(a)?;
    let mut candidates = Vec::new();
    for members in groups(&values) {
        let count = members.len();
        let mean = members.iter().map(|&k| values[k]).sum::<C64>() / count as f64;
        let reach = |k: usize| REACH * count as f64 * conditions[k] * tolerance;
        let reaching = |point: C64| {
            members.iter().filter(|&&k| (values[k] - point).norm() <= reach(k)).count()
        };
        let mut propose = |value: C64, multiplicity: usize| {
            if reaching(value) >= multiplicity {
                candidates.push(Candidate { value, multiplicity, members: members.clone() });
            }
        };
        propose(mean, count);
        let radius = members.iter().map(|&k| (values[k] - mean).norm()).fold(0.0, f64::max);
        let mobile = |&&k: &&usize| {
            members.iter().any(|&j| j != k && (values[j] - values[k]).norm() <= reach(k))
        };
        if count <= MAX_MIXED_GROUP && radius > 0.0 && members.iter().any(|k| mobile(&k)) {
            let roots: Vec<C64> = members.iter().map(|&k| (values[k] - mean) / radius).collect();
            for multiplicity in 3..count {
                if let Some(point) = inner_root(&roots, multiplicity)? {
                    propose(mean + point * radius, multiplicity);
                }
            }
        }
    }
    candidates.sort_by_key(|c| (std::cmp::Reverse(c.multiplicity), c.members.len()));
    Ok(candidates)
}
