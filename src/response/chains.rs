//! The Jordan chains of a design, one for each block.

use super::cluster::staircase;
use super::{Model, ResponseError};
use crate::jordan::chain::reduced::normalise;
use crate::numeric::{C64, CMatrix, linalg};

/// x, j₁, j₂, … with N x = 0, N jₖ = jₖ₋₁, ‖x‖ = 1 and x†jₖ = 0. For T(λ) the equations are
/// Σₗ T⁽ˡ⁾ jₖ₋ₗ / l! = 0, with j₀ = x.
#[derive(Clone, Debug)]
pub struct Chain {
    /// A row for each site and a column for each vector. The largest entry of x is positive.
    pub vectors: CMatrix,
    /// The largest ‖N jₖ − jₖ₋₁‖ / (‖N‖ ‖jₖ‖).
    pub residual: f64,
}

impl Model {
    /// The chains, longest first.
    pub fn chains(&self) -> Result<Vec<Chain>, ResponseError> {
        let nilpotent = &self.cluster.nilpotent;
        let (basis, weyr) = (staircase(nilpotent, &self.partition)?, self.partition.weyr());
        let mut chains: Vec<CMatrix> = Vec::new();
        for &length in self.partition.blocks() {
            // The last vector lies on the staircase's step of this height, clear of longer chains.
            let step = basis.columns(weyr[..length - 1].iter().sum(), weyr[length - 1]);
            let mut taken = CMatrix::zeros(step.ncols(), step.ncols());
            for (k, chain) in chains.iter().enumerate() {
                taken.set_column(k, &step.ad_mul(&chain.column(length - 1)).normalize());
            }
            let mut chain = CMatrix::zeros(nilpotent.nrows(), length);
            chain.set_column(length - 1, &(step * linalg::svd(&taken)?.u.column(step.ncols() - 1)));
            (1..length).rev().for_each(|k| chain.set_column(k - 1, &(nilpotent * chain.column(k))));
            chains.push(chain);
        }
        Ok(chains.into_iter().map(|chain| self.finished(chain)).collect())
    }

    fn finished(&self, mut chain: CMatrix) -> Chain {
        let (cluster, length) = (&self.cluster, chain.ncols());
        normalise(&mut chain);
        let (chain, n) = (&cluster.right * chain, self.n.unscale(cluster.scale));
        let miss = |k: usize| {
            let image = &n * chain.column(k);
            let miss = if k == 0 { image } else { image - chain.column(k - 1) };
            miss.norm() / (n.norm() * chain.column(k).norm())
        };
        let residual = (0..length).map(miss).fold(0.0, f64::max);
        let mut vectors = self.outward(&chain);
        if self.meaning.is_eigenproblem {
            // The basis of an invariant pair is not orthonormal on the sites.
            normalise(&mut vectors);
        }
        let larger = |a: C64, b: &C64| if b.norm() as f32 > a.norm() as f32 { *b } else { a };
        let mut factor = C64::cis(-vectors.column(0).iter().fold(C64::ZERO, larger).arg());
        for mut vector in vectors.column_iter_mut() {
            vector *= factor;
            factor /= cluster.scale;
        }
        Chain { vectors, residual }
    }
}

#[cfg(test)]
mod tests {
    use super::super::planted::{Planted, doubles, hamiltonian, spin_model};
    use super::*;

    #[test]
    fn the_chains_are_a_normalised_jordan_basis() {
        let planted = Planted::new(&[4, 2, 2, 1], 3, 6);
        let several = hamiltonian(doubles(&planted.n).scale(30.0), C64::ZERO, planted.partition);
        for model in [several, spin_model(14)] {
            let chains = model.chains().unwrap();
            let lengths: Vec<usize> = chains.iter().map(|chain| chain.vectors.ncols()).collect();
            assert_eq!(lengths, model.partition.blocks());
            for Chain { vectors, residual } in &chains {
                let (x, image) = (vectors.column(0), &model.n * vectors);
                assert!((x.norm() - 1.0).abs() < 1e-12 && image.column(0).norm() < 1e-9);
                for k in 1..vectors.ncols() {
                    let previous = vectors.column(k - 1);
                    assert!((image.column(k) - previous).norm() < 1e-9 * previous.norm());
                    assert!(x.dotc(&vectors.column(k)).norm() < 1e-9 * vectors.column(k).norm());
                }
                assert!(*residual < 1e-10);
            }
            let eigenvectors: Vec<_> = chains.iter().map(|chain| chain.vectors.column(0)).collect();
            let values = linalg::singular_values(&CMatrix::from_columns(&eigenvectors)).unwrap();
            assert!(values.iter().all(|&value| value > 0.1), "{values:?}");
        }
    }
}
