//! Conditions under which N has exactly the given blocks at zero, with as many equations as the
//! partition has codimension. Certificates rest on these.
//!
//! Let the blocks be p₁ ≥ … ≥ p_b, σⱼ = pⱼ₊₁ + … + p_b, and χ = det(x − N). For a constant n × b
//! matrix B, let Mⱼ be the leading j × j block of Bᵀ(x − N)⁻¹B, and Dⱼ = χ det Mⱼ, a polynomial.
//!
//! If D_b(0) ≠ 0, then T_b = M_b⁻¹ is a Schur complement of x − N in an invertible border, so it has
//! the same partial multiplicities at zero. Tⱼ₋₁ = Mⱼ₋₁⁻¹ is in turn the Schur complement of Tⱼ on
//! its last entry, Dⱼ₋₁/Dⱼ. So if x to the power pⱼ divides Tⱼ, and no higher power divides that
//! entry, one block has size pⱼ and the rest are those of Tⱼ₋₁, which that power divides too.
//!
//! The entries of Tⱼ are ±χ times the minors of Mⱼ, over Dⱼ. Hence, for j from b down to 1:
//!
//! - the coefficients σⱼ + pⱼ₊₁ to σⱼ + pⱼ − 1 of those j² numerators vanish;
//! - the coefficient σⱼ of Dⱼ does not, and at last neither does the coefficient σ₀ of χ.
//!
//! These are Σ (2j − 1)pⱼ equations, the staircase equations (Zeng and Li, arXiv:2103.02086) with
//! their further unknowns eliminated. B is real, so a real, symmetric or Hermitian N gives equations
//! that are real, or equal in pairs.

use super::conditions::{Borders, determinant};
use super::determinant::{Square, TooLarge};
use crate::expr::{Graph, Value};
use crate::jordan::Partition;

#[derive(Default)]
pub struct Sufficient {
    pub vanishing: Vec<Value>,
    pub non_zero: Vec<Value>,
}

impl Sufficient {
    /// Zero is an eigenvalue of exactly this multiplicity. If N is `traceless` by construction, the
    /// coefficient that is its trace needs no equation.
    pub fn multiplicity(
        matrix: Square<'_>,
        multiplicity: usize,
        traceless: bool,
        g: &mut Graph,
    ) -> Result<Self, TooLarge> {
        let mut vanishing = matrix.characteristic(multiplicity + 1, g)?;
        let non_zero = vanishing.split_off(multiplicity);
        vanishing.truncate(matrix.size - usize::from(traceless));
        vanishing.reverse();
        Ok(Self { vanishing, non_zero })
    }

    /// Each part of a direct sum, given by its sites, has its own blocks.
    pub fn direct_sum(
        matrix: Square<'_>,
        parts: &[(Vec<usize>, Partition)],
        g: &mut Graph,
    ) -> Result<Self, TooLarge> {
        let mut all = Self::default();
        for (sites, partition) in parts {
            let row = |&r: &usize| sites.iter().map(move |&c| matrix.at(r, c));
            let entries: Vec<Value> = sites.iter().flat_map(row).collect();
            all.add_blocks(
                Square { size: sites.len(), entries: &entries, ..matrix },
                partition,
                g,
            )?;
        }
        Ok(all)
    }

    fn add_blocks(
        &mut self,
        matrix: Square<'_>,
        partition: &Partition,
        g: &mut Graph,
    ) -> Result<(), TooLarge> {
        let (blocks, characteristic) =
            (partition.blocks(), matrix.characteristic(matrix.size + 1, g)?);
        let borders = Borders::new(matrix, blocks.len(), g)?;
        let mut moments = Vec::new();
        for left in &borders.krylov {
            moments.push(
                (0..blocks.len())
                    .map(|right| borders.moments(&left[0], right, g))
                    .collect::<Vec<_>>(),
            );
        }
        // These coefficients of χ times a minor of M.
        let mut coefficients = |rows: &[usize],
                                columns: &[usize],
                                powers: std::ops::Range<usize>| {
            let row = |&r: &usize| columns.iter().map(|&c| moments[r][c].clone()).collect();
            let count = matrix.size + 1 - rows.len();
            let minor = determinant(&rows.iter().map(row).collect::<Vec<_>>(), count, matrix, g)?;
            let of = |power| Borders::coefficient(&characteristic, &minor, rows.len(), power, g);
            Ok(powers.map(of).collect::<Vec<_>>())
        };
        for j in (0..=blocks.len()).rev() {
            let (sigma, all) = (blocks[j..].iter().sum::<usize>(), (0..j).collect::<Vec<_>>());
            self.non_zero.extend(coefficients(&all, &all, sigma..sigma + 1)?);
            let Some(&size) = blocks[..j].last() else { break };
            let powers = sigma + blocks.get(j).unwrap_or(&0)..sigma + size;
            let without = |k: usize| (0..j).filter(|&other| other != k).collect::<Vec<_>>();
            for (row, column) in
                (0..j * j).map(|at| (at / j, at % j)).filter(|_| !powers.is_empty())
            {
                self.vanishing.extend(coefficients(
                    &without(row),
                    &without(column),
                    powers.clone(),
                )?);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Id;
    use crate::numeric::Halt;

    /// Jordan blocks at zero and one other mode, under an integer similarity.
    fn planted(blocks: &[usize], g: &mut Graph) -> Vec<Value> {
        let n = 1 + blocks.iter().sum::<usize>();
        let (mut a, mut first, mut rng) = (vec![vec![0; n]; n], 0, fastrand::Rng::with_seed(7));
        for size in blocks {
            (first..first + size - 1).for_each(|k| a[k][k + 1] = 1);
            first += size;
        }
        a[first][first] = 3;
        for _ in 0..2 * n {
            let from = rng.usize(..n);
            let to = (from + rng.usize(1..n)) % n;
            (0..n).for_each(|c| a[to][c] += a[from][c]);
            (0..n).for_each(|r| a[r][from] -= a[r][to]);
        }
        a.concat().into_iter().map(|x| g.integer(x).into()).collect()
    }

    #[test]
    fn the_conditions_hold_for_the_planted_partition_and_for_no_other() {
        let all: [&[usize]; 10] = [
            &[3],
            &[2, 1],
            &[1, 1, 1],
            &[4],
            &[3, 1],
            &[2, 2],
            &[2, 1, 1],
            &[3, 2],
            &[2, 2, 1],
            &[3, 1, 1],
        ];
        for (truth, claim) in all.iter().flat_map(|a| all.map(|b| (*a, b))) {
            let (g, partition) = (&mut Graph::default(), Partition::new(claim.to_vec()));
            let entries = planted(truth, g);
            let matrix =
                Square { size: entries.len().isqrt(), entries: &entries, halt: Halt::NEVER };
            if partition.multiplicity() <= matrix.size {
                let parts = [((0..matrix.size).collect(), partition.clone())];
                let Sufficient { vanishing, non_zero } =
                    Sufficient::direct_sum(matrix, &parts, g).unwrap();
                assert_eq!(vanishing.len(), partition.codimension() + 1);
                let holds = vanishing.iter().all(|&value| value == Value::ZERO)
                    && non_zero.iter().all(|value| value.re != Id::ZERO);
                assert_eq!(holds, truth == claim, "{truth:?} as {claim:?}");
            }
        }
    }
}
