//! Matrices of known Jordan structure, for the tests.

use nalgebra::DMatrix;

pub use super::doubles;
use super::{Meaning, Model};
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix, CWide, Wide};

pub fn wide(z: C64) -> CWide {
    CWide::new(z.re.into(), z.im.into())
}

/// 2(Sₓ + i S_z) for a spin of this dimension: one block, of strength 2ⁿ⁻¹ (n − 1)!.
pub fn spin_chain(size: usize) -> DMatrix<CWide> {
    DMatrix::from_fn(size, size, |r, c| match r.abs_diff(c) {
        0 => wide(C64::new(0.0, size as f64 - 1.0 - 2.0 * r as f64)),
        1 => Wide::from((r.max(c) * (size - r.max(c))) as f64).sqrt().into(),
        _ => wide(C64::ZERO),
    })
}

pub fn hamiltonian(n: CMatrix, eigenvalue: C64, partition: Partition) -> Model {
    Model::new(n, eigenvalue, partition, Meaning::default()).unwrap()
}

/// T(z) = 4 (z + 1)² for a generator: two modes on one site, in a skewed basis.
pub fn double_zero() -> Model {
    let matrix = |rows, entries: &[f64]| {
        DMatrix::from_row_slice(rows, entries.len() / rows, entries).map(C64::from)
    };
    let (basis, inverse) = (matrix(2, &[2.0, 3.0, 1.0, 2.0]), matrix(2, &[2.0, -3.0, -1.0, 2.0]));
    let n = &inverse * matrix(2, &[0.0, 1.0, 0.0, 0.0]) * &basis;
    let meaning = Meaning { kind: Kind::Generator, is_eigenproblem: true };
    let model = Model::new(n, -C64::ONE, Partition::new(vec![2]), meaning).unwrap();
    model.on_modes(matrix(1, &[1.0, 0.0]) * basis, inverse * matrix(2, &[0.0, 0.25])).unwrap()
}

/// The spin chain at its lasing threshold.
pub fn spin_model(size: usize) -> Model {
    hamiltonian(doubles(&spin_chain(size)), C64::ZERO, Partition::new(vec![size]))
        .extended(spin_chain(size))
}

/// [[0, 1], [1, −2i]]: a lossless cavity coupled to a lossy one.
pub fn lossy_dimer() -> Model {
    spin_model(2).with_loss(1.0)
}

/// A dense matrix with given blocks at zero, and simple eigenvalues elsewhere.
pub struct Planted {
    pub n: DMatrix<CWide>,
    pub partition: Partition,
    /// N^(p₁−1) P.
    pub leading: CMatrix,
    pub others: Vec<C64>,
}

impl Planted {
    pub fn new(blocks: &[usize], others: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let partition = Partition::new(blocks.to_vec());
        let (m, order) = (partition.multiplicity(), partition.order());
        let size = m + others;
        let others: Vec<C64> =
            (0..others).map(|_| C64::from_polar(1.0 + rng.f64(), 6.3 * rng.f64())).collect();
        let mut n = DMatrix::from_element(size, size, wide(C64::ZERO));
        let (mut leading, mut start) = (n.clone(), 0);
        for &block in partition.blocks() {
            (start + 1..start + block).for_each(|k| n[(k - 1, k)] = wide(C64::ONE));
            leading[(start, start + block - 1)] = wide(f64::from(block == order).into());
            start += block;
        }
        others.iter().enumerate().for_each(|(k, &z)| n[(m + k, m + k)] = wide(z));
        // Shears, whose inverses are exact.
        for _ in 0..6 * size {
            let (to, from) = (rng.usize(..size), rng.usize(..size));
            let factor = wide(C64::new(rng.f64() - 0.5, rng.f64() - 0.5));
            for a in [&mut n, &mut leading].into_iter().filter(|_| to != from) {
                (0..size).for_each(|c| a[(to, c)] = a[(to, c)] + factor * a[(from, c)]);
                (0..size).for_each(|r| a[(r, from)] = a[(r, from)] - factor * a[(r, to)]);
            }
        }
        Self { n, partition, leading: doubles(&leading), others }
    }
}
