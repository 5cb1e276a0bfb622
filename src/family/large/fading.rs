//! Whether a term that has faded below the noise, like exp(−40 g), can part the modes.
//!
//! No residual shows that, but the pattern of the matrix can rule it out. Call the core those sites
//! that lie on a path of couplings from the modes back to them. With the sites that feed the core on
//! one side of it and the rest on the other, H is block triangular, and the modes have the eigenvalues
//! and the Jordan blocks that they have in the core alone. So a term cannot part them if on the core it
//! is zero, or a multiple of the identity.

use rustc_hash::FxHashMap;

use super::formulas::{Fingerprint, Formulas};
use super::terms::Terms;
use super::{LargeError, LargeFamily, Reduction};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, Side};

/// What a faded term can do to the modes.
enum Effect {
    Harmless,
    /// It moves them together, by this multiple of its formula.
    Shifts(C64),
    MayPart,
}

impl LargeFamily {
    /// Whether faded terms may part the modes, or take them off an eigenvalue that is `pinned`. `left`
    /// holds the columns of L†, and `bounds` those of each coordinate.
    pub fn may_rest_on_a_faded_term(
        &self,
        (modes, left): (&Reduction, &Block),
        pinned: Option<&Formulas>,
        bounds: &[[f64; 2]],
    ) -> Result<bool, LargeError> {
        let mut shifts = Vec::new();
        if let Self::Terms(terms) = self {
            for (formula, effect) in terms.faded_effects(modes, left, bounds)? {
                match effect {
                    Effect::Harmless => {}
                    // Beside a mass matrix the identity is no common shift.
                    Effect::Shifts(factor) if terms.mass.is_none() => {
                        shifts.push((formula, factor))
                    }
                    _ => return Ok(true),
                }
            }
        }
        let Some(pinned) = pinned else { return Ok(false) };
        let own = pinned.faded(&modes.point, bounds)?;
        Ok(!shifts.into_iter().eq(own.into_iter().map(|(_, formula)| (formula, C64::ONE))))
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
    /// The formula and the effect of each faded term. Entries whose formulas agree make one term.
    fn faded_effects(
        &self,
        modes: &Reduction,
        left: &Block,
        bounds: &[[f64; 2]],
    ) -> Result<Vec<(Fingerprint, Effect)>, LargeError> {
        let centre = modes.inputs[bounds.len()..].iter().map(|&part| [part; 2]);
        let bounds: Vec<[f64; 2]> = bounds.iter().copied().chain(centre).collect();
        let faded = self.formulas.faded(&modes.inputs, &bounds)?;
        let Some((_, first)) = faded.first() else { return Ok(Vec::new()) };
        let Some(core) = self.core(&home_sites(modes, left)) else {
            return Ok(vec![(first.clone(), Effect::MayPart)]);
        };
        let (mut effects, mut by_formula) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (k, formula) in faded {
            if let Some(matrix) = self.matrices.get(k) {
                effects.push((formula, effect(matrix.entries(), &core)));
            } else {
                let (row, column) = self.places[k - self.matrices.len()];
                by_formula.entry(formula).or_default().push((row, column, C64::ONE));
            }
        }
        for (formula, entries) in by_formula {
            effects.push((formula, effect(entries.into_iter(), &core)));
        }
        Ok(effects)
    }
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
fn effect(entries: impl Iterator<Item = (usize, usize, C64)>, core: &[bool]) -> Effect {
    let inside: Vec<_> = entries.filter(|e| core[e.0] && core[e.1] && e.2 != C64::ZERO).collect();
    let Some(&(_, _, first)) = inside.first() else { return Effect::Harmless };
    let is_uniform = inside.iter().all(|&(row, column, value)| row == column && value == first);
    let sites = core.iter().filter(|&&is_in| is_in).count();
    if is_uniform && inside.len() == sites { Effect::Shifts(first) } else { Effect::MayPart }
}
