//! The Jordan structure of a matrix modulo a prime, in O(n³).
//!
//! Krylov sequences from random vectors v₁, v₂, … fill the space. Sequence j ends in a relation
//! fⱼ(A)vⱼ = Σ gₖ(A)vₖ over the earlier ones. If fⱼ divides every gₖ, the space is the direct sum
//! of cyclic modules F\[x\]/fⱼ, and an eigenvalue has one block for each fⱼ, as large as its
//! multiplicity there. The division is checked, so chance decides only whether there is an answer.

use super::modular::{Modulus, Polynomial};
use crate::jordan::Partition;

/// The columns and values of each row's entries.
pub type Sparse = Vec<Vec<(usize, u64)>>;

/// A Krylov vector is Σ multipliers\[s\] × reduced vector s, plus its own over `inverse`.
struct Reduced {
    pivot: usize,
    vector: Vec<u64>,
    multipliers: Vec<u64>,
    inverse: u64,
}

fn subtract(p: Modulus, sums: &mut [u128], factor: u64, vector: &[u64]) {
    let negated = u128::from(p.0 - factor);
    sums.iter_mut().zip(vector).for_each(|(sum, &x)| *sum += negated * u128::from(x));
}

/// Adds a vector to the basis, or returns its coordinates in the Krylov vectors so far.
fn extend(p: Modulus, basis: &mut Vec<Reduced>, vector: &[u64]) -> Option<Vec<u64>> {
    let mut sums: Vec<u128> = vector.iter().map(|&x| x.into()).collect();
    let mut multipliers = Vec::with_capacity(basis.len());
    for known in basis.iter() {
        let factor = p.reduce(sums[known.pivot]);
        subtract(p, &mut sums[known.pivot..], factor, &known.vector[known.pivot..]);
        multipliers.push(factor);
    }
    if let Some(pivot) = sums.iter().position(|&sum| p.reduce(sum) != 0) {
        let inverse = p.inv(p.reduce(sums[pivot]));
        let vector = sums.iter().map(|&sum| p.mul(p.reduce(sum), inverse)).collect();
        basis.push(Reduced { pivot, vector, multipliers, inverse });
        return None;
    }
    let mut sums: Vec<u128> = multipliers.iter().map(|&x| x.into()).collect();
    let mut coordinates = multipliers;
    for (s, known) in basis.iter().enumerate().rev() {
        coordinates[s] = p.mul(p.reduce(sums[s]), known.inverse);
        subtract(p, &mut sums, coordinates[s], &known.multipliers);
    }
    Some(coordinates)
}

fn cyclic_factors(p: Modulus, matrix: &Sparse) -> Option<Vec<Polynomial>> {
    let size = matrix.len();
    let mut rng = fastrand::Rng::with_seed(p.0);
    let (mut basis, mut factors) = (Vec::new(), Vec::<Polynomial>::new());
    // A round that adds no vector ends the search.
    while basis.len() < size {
        let start = basis.len();
        let mut vector: Vec<u64> = (0..size).map(|_| rng.u64(..p.0)).collect();
        let relation = (0..=size).find_map(|_| {
            let relation = extend(p, &mut basis, &vector);
            let term = |&(column, x): &(usize, u64)| u128::from(x) * u128::from(vector[column]);
            vector = matrix.iter().map(|row| p.reduce(row.iter().map(term).sum())).collect();
            relation
        })?;
        let factor: Polynomial =
            relation[start..].iter().map(|&c| p.sub(0, c)).chain([1]).collect();
        let mut earlier = &relation[..start];
        for known in &factors {
            let part = earlier.split_off(..known.len() - 1)?;
            let (_, remainder) = p.divide(part, &factor);
            if !remainder.is_empty() {
                return None;
            }
        }
        if basis.len() == start {
            return None;
        }
        factors.push(factor);
    }
    Some(factors)
}

/// Each partition that occurs, in rising order, with the monic polynomial whose simple roots are
/// the eigenvalues that have it. `None`, very rarely, when a random vector was special.
pub fn by_partition(p: Modulus, matrix: &Sparse) -> Option<Vec<(Partition, Polynomial)>> {
    let factors = cyclic_factors(p, matrix)?;
    let characteristic = factors.iter().fold(vec![1], |all, factor| p.product(&all, factor));
    let mut classes = vec![(Vec::new(), p.radical(&characteristic))];
    for mut factor in factors {
        for (blocks, mut roots) in std::mem::take(&mut classes) {
            for multiplicity in 0..=matrix.len() {
                let deeper = p.gcd(&factor, &roots);
                if deeper.len() < roots.len() {
                    let blocks = [&blocks[..], &[multiplicity]].concat();
                    classes.push((blocks, p.divide(&roots, &deeper).0));
                }
                if deeper.len() == 1 {
                    break;
                }
                (factor, roots) = (p.divide(&factor, &deeper).0, deeper);
            }
        }
    }
    let mut classes: Vec<_> =
        classes.into_iter().map(|(b, roots)| (Partition::new(b), roots)).collect();
    classes.sort();
    Some(classes)
}
