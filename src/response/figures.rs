//! The figures of merit of a design: its strength, gain and growth.

use super::ResponseError;
use super::cluster::Cluster;
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::linalg::{self, balance};
use crate::numeric::{C64, CMatrix};

/// A gain or growth below this, relative to the largest entry of N plus |Im λ|, is exactly zero.
pub(super) const MARGIN: f64 = 1e-12;
/// Computed eigenvalues are one defective eigenvalue when the power sums about their mean are
/// below this, relative to the same power of the largest entry of N.
const COALESCED: f64 = 1e-13;

/// What `[design]` calls `ep.strength`, `ep.gain` and `ep.growth`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures {
    /// Wiersig's ξ = ‖N^(p₁−1) P‖₂, held within the range of a double.
    pub strength: f64,
    /// log₁₀ ξ, which is right even where ξ is beyond that range.
    pub log10_strength: f64,
    pub kind: Kind,
    /// The most that any state grows at first: the largest eigenvalue of (H − H†)/2i, or by its kind
    /// of (H + H†)/2, or ln‖H‖. It is NaN where that has no meaning.
    pub gain: f64,
    /// The largest [`Kind::growth`] of an eigenvalue of H.
    pub growth: f64,
    /// The rough relative error of the strength, which grows as another mode comes close.
    pub error: f64,
}

impl Figures {
    /// `cluster` is that of N, or of N balanced by `levels`.
    pub(super) fn of(
        n: &CMatrix,
        (eigenvalue, kind): (C64, Kind),
        partition: &Partition,
        (cluster, levels): (&Cluster, Option<&[i32]>),
        others: &[C64],
    ) -> Result<Self, ResponseError> {
        let power = partition.order() - 1;
        let mut leading = cluster.power(power);
        if let Some(x) = levels {
            leading = (&cluster.right * leading)
                .map_with_location(|r, c, z| balance::times_power(z, x[r] - x[c]));
        }
        let unit_strength = linalg::norm2(&leading)?;
        let strength = (0..power).fold(unit_strength, |product, _| product * cluster.scale);

        let own = kind.growth(eigenvalue);
        let (gain, size) = match kind {
            Kind::Map => {
                let h = n + CMatrix::identity(n.nrows(), n.nrows()) * eigenvalue;
                (kind.growth(linalg::norm2(&h)?.into()), 1.0)
            }
            _ => {
                let turned = if kind == Kind::Hamiltonian { n * -C64::I } else { n.clone() };
                let rates =
                    linalg::hermitian_eigenvalues(&(&turned + turned.adjoint()).scale(0.5))?;
                (own + rates.last().unwrap_or(&0.0), n.camax().min(cluster.scale) + own.abs())
            }
        };
        let growth = others.iter().fold(own, |most, z| most.max(kind.growth(z + eigenvalue)));
        let margin = MARGIN * size;
        let settled = |rate: f64| if rate.abs() <= margin { 0.0 } else { rate };
        Ok(Self {
            strength: strength.min(f64::MAX),
            log10_strength: unit_strength.max(f64::MIN_POSITIVE).log10()
                + power as f64 * cluster.scale.log10(),
            error: f64::EPSILON * cluster.condition,
            kind,
            gain: if kind == Kind::Liouvillian { f64::NAN } else { settled(gain) },
            growth: settled(growth),
        })
    }

    /// No state gains energy. A lossless direction (gain 0) is still passive.
    pub fn passive(&self) -> bool {
        self.gain <= 0.0
    }

    /// Every mode decays. A design at its lasing threshold (growth 0) is not stable.
    pub fn stable(&self) -> bool {
        self.kind.is_stable(self.growth)
    }
}

/// The figures of H = N + λ, which has the blocks of `partition` at λ.
///
/// They vary smoothly as N leaves the exceptional point, so finite differences work.
pub fn figures(
    n: &CMatrix,
    eigenvalue: C64,
    partition: &Partition,
    kind: Kind,
) -> Result<Figures, ResponseError> {
    let balanced = balance::dense(n);
    let cluster = Cluster::new(balanced.as_ref().map_or(n, |(b, _)| b), partition)?;
    let levels = balanced.as_ref().map(|(_, levels)| &levels[..]);
    Figures::of(n, (eigenvalue, kind), partition, (&cluster, levels), &other_eigenvalues(&cluster)?)
}

/// The eigenvalues of N outside the cluster. Those of a second exceptional point scatter in
/// double precision, but their mean does not, and it stands for each of them.
pub(super) fn other_eigenvalues(cluster: &Cluster) -> Result<Vec<C64>, ResponseError> {
    if cluster.rest.is_empty() {
        return Ok(Vec::new());
    }
    let mut open = linalg::eigenvalues(&cluster.rest)?;
    let mut settled = Vec::with_capacity(open.len());
    while let Some(&seed) = open.first() {
        open.sort_by(|a, b| (a - seed).norm_sqr().total_cmp(&(b - seed).norm_sqr()));
        let count = (2..=open.len()).rev().find(|&k| coalesce(&open[..k])).unwrap_or(1);
        settled.extend(std::iter::repeat_n(mean(&open[..count]) * cluster.scale, count));
        open.drain(..count);
    }
    Ok(settled)
}

fn mean(values: &[C64]) -> C64 {
    values.iter().sum::<C64>() / values.len() as f64
}

fn coalesce(values: &[C64]) -> bool {
    let centre = mean(values);
    let power_sum = |k| values.iter().map(|z| (z - centre).powu(k)).sum::<C64>();
    (2..=values.len() as u32).all(|k| power_sum(k).norm() <= COALESCED * values.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::super::planted::{Planted, doubles, spin_chain};
    use super::*;

    fn figures(n: &CMatrix, eigenvalue: C64, blocks: &Partition) -> Result<Figures, ResponseError> {
        super::figures(n, eigenvalue, blocks, Kind::Hamiltonian)
    }

    #[test]
    fn a_spin_chain_has_its_factorial_strength_and_sits_at_threshold() {
        for size in [2, 5, 14, 40] {
            let n = doubles(&spin_chain(size));
            let found = figures(&n, C64::new(3.0, 0.0), &Partition::new(vec![size])).unwrap();
            let strength: f64 = (1..size).map(|k| 2.0 * k as f64).product();
            assert!((found.strength / strength - 1.0).abs() < 1e-9, "{size}: {found:?}");
            assert!((found.gain - (size - 1) as f64).abs() < 1e-12);
            assert_eq!(found.growth, 0.0);
            assert!(!found.stable() && !found.passive());
        }
    }

    #[test]
    fn a_lossless_site_is_passive_at_optical_frequencies() {
        let (n, loss) = (doubles(&spin_chain(3)).scale(3e9), 6e9);
        let found = figures(&n, C64::new(1.2e15, -loss), &Partition::new(vec![3])).unwrap();
        assert_eq!((found.gain, found.growth), (0.0, -loss));
        assert!(found.passive() && found.stable());
    }

    #[test]
    fn a_strength_beyond_a_double_keeps_its_logarithm() {
        let n = doubles(&spin_chain(30)).scale(1e15);
        let found = figures(&n, C64::ZERO, &Partition::new(vec![30])).unwrap();
        let wanted: f64 = (1..30).map(|k| (2e15 * f64::from(k)).log10()).sum();
        assert!(found.strength.is_finite() && (found.log10_strength - wanted).abs() < 1e-9);
    }

    #[test]
    fn planted_blocks_among_other_modes_have_the_strength_of_their_projector() {
        let cases =
            [(vec![2], 1), (vec![3, 2], 0), (vec![3, 3, 1], 4), (vec![1, 1], 3), (vec![7], 13)];
        for (seed, (blocks, others)) in cases.into_iter().enumerate() {
            let planted = Planted::new(&blocks, others, seed as u64);
            let found = figures(&doubles(&planted.n), C64::ZERO, &planted.partition).unwrap();
            let strength = linalg::norm2(&planted.leading).unwrap();
            let growth = planted.others.iter().fold(0.0, |most: f64, z| most.max(z.im));
            assert!((found.strength / strength - 1.0).abs() < 1e-9, "{blocks:?}: {found:?}");
            assert!((found.growth - growth).abs() < 1e-9, "{blocks:?}: {found:?}");
        }
    }

    #[test]
    fn a_second_exceptional_point_on_the_real_axis_adds_no_growth() {
        let block = doubles(&spin_chain(4));
        let mut n = CMatrix::from_element(8, 8, C64::ZERO);
        n.view_mut((0, 0), (4, 4)).copy_from(&block);
        n.view_mut((4, 4), (4, 4)).copy_from(&(block + CMatrix::identity(4, 4).scale(7.0)));
        n[(0, 5)] = C64::ONE;
        assert_eq!(figures(&n, C64::ZERO, &Partition::new(vec![4])).unwrap().growth, 0.0);
    }

    #[test]
    fn a_partition_that_does_not_fit_is_an_error() {
        let n = doubles(&spin_chain(3));
        assert!(figures(&n, C64::ZERO, &Partition::new(vec![4])).is_err());
        assert!(figures(&CMatrix::zeros(3, 3), C64::ZERO, &Partition::new(vec![2])).is_err());
    }
}
