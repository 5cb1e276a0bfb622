//! Whether a term that has faded below the noise, like exp(−40 g), can part the modes.
//!
//! No residual shows that, but the pattern of the matrix can rule it out. Call the core those sites
//! that lie on a path of couplings from the modes back to them. With the sites that feed the core on
//! one side of it and the rest on the other, H is block triangular, and the modes have the eigenvalues
//! and the Jordan blocks that they have in the core alone. So a term cannot part them if on the core it
//! is zero, or a multiple of the identity.

use rustc_hash::FxHashMap;

use super::terms::Terms;
use super::{LargeError, LargeFamily, Reduction};
use crate::expr::Value;
use crate::numeric::C64;
use crate::numeric::sparse::{Block, Side};

/// The most that the faded terms can do to the modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fading {
    Harmless,
    /// They move the modes together.
    Shifts,
    MayPart,
}

impl LargeFamily {
    /// `left` holds the columns of L†, and `bounds` those of each coordinate.
    pub fn fading(
        &self,
        modes: &Reduction,
        left: &Block,
        bounds: &[[f64; 2]],
    ) -> Result<Fading, LargeError> {
        let Self::Terms(terms) = self else { return Ok(Fading::Harmless) };
        let faded = terms.formulas.faded(&modes.point, bounds)?;
        if faded.is_empty() {
            return Ok(Fading::Harmless);
        }
        let Some(core) = terms.core(&home_sites(modes, left)) else { return Ok(Fading::MayPart) };
        let mut worst = Fading::Harmless;
        // Entries with one and the same formula make one term. Equal values would not show that.
        let mut by_formula: FxHashMap<Value, Vec<_>> = FxHashMap::default();
        for k in faded {
            if let Some(matrix) = terms.matrices.get(k) {
                worst = worst.max(effect(matrix.entries(), &core));
            } else {
                let (row, column) = terms.places[k - terms.matrices.len()];
                let formula = terms.formulas.expressions[k];
                by_formula.entry(formula).or_default().push((row, column, C64::ONE));
            }
        }
        for entries in by_formula.into_values() {
            worst = worst.max(effect(entries.into_iter(), &core));
        }
        // Beside a mass matrix the identity is no common shift.
        Ok(if worst == Fading::Shifts && terms.mass.is_some() { Fading::MayPart } else { worst })
    }
}

/// At least one site of each irreducible block of H that holds any of the modes. The trace of their
/// spectral projector over such a block is the number that it holds, so some entry is 1/n or more.
fn home_sites(modes: &Reduction, left: &Block) -> Vec<usize> {
    let (right, left) = (&modes.subspace.basis, modes.weighted(left));
    let size = right[0].len();
    let projector =
        |site: usize| right.iter().zip(&left).map(|(u, l)| u[site] * l[site].conj()).sum::<C64>();
    (0..size).filter(|&site| projector(site).norm() > 0.5 / size as f64).collect()
}

impl Terms {
    /// For each site, whether it is in the core of these ones; None if there are none.
    fn core(&self, homes: &[usize]) -> Option<Vec<bool>> {
        if homes.is_empty() {
            return None;
        }
        let (fed, feeding) = (self.reach(homes, Side::Right), self.reach(homes, Side::Left));
        Some(fed.into_iter().zip(feeding).map(|(fed, feeds)| fed && feeds).collect())
    }

    /// For each site, whether couplings of H, or of H†, lead to it from these. A formula counts as a
    /// coupling whatever its value.
    fn reach(&self, homes: &[usize], side: Side) -> Vec<bool> {
        let matrices = self.matrices.iter().chain([&self.fixed]).chain(&self.mass);
        let present = matrices.flat_map(|matrix| matrix.entries()).filter(|e| e.2 != C64::ZERO);
        let mut next = vec![Vec::new(); self.fixed.size()];
        for (row, column) in present.map(|e| (e.0, e.1)).chain(self.places.iter().copied()) {
            match side {
                Side::Right => next[column].push(row),
                Side::Left => next[row].push(column),
            }
        }
        let (mut reached, mut pending) = (vec![false; next.len()], homes.to_vec());
        while let Some(site) = pending.pop() {
            reached[site] = true;
            pending.append(&mut next[site]);
        }
        reached
    }
}

/// What a multiple of the matrix with these entries, each at a place of its own, can do.
fn effect(entries: impl Iterator<Item = (usize, usize, C64)>, core: &[bool]) -> Fading {
    let inside: Vec<_> = entries.filter(|e| core[e.0] && core[e.1] && e.2 != C64::ZERO).collect();
    let Some(&(_, _, first)) = inside.first() else { return Fading::Harmless };
    let is_uniform = inside.iter().all(|&(row, column, value)| row == column && value == first);
    let sites = core.iter().filter(|&&is_in| is_in).count();
    if is_uniform && inside.len() == sites { Fading::Shifts } else { Fading::MayPart }
}
