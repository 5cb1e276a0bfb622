//! The levels of an open quantum system. Its Liouvillian L acts on ρ row by row, so that ρ[a, b] is
//! entry a·d + b of the state, for d levels.

use super::Model;
use crate::numeric::{C64, CMatrix};

/// The shift ε of the inverse iteration, relative to the decay rate of the coalescing modes,
const SHIFT: f64 = 1e-6;
/// but at least this, relative to the largest entry of N, so that rounding leaves ε − L regular.
const LEAST_SHIFT: f64 = 1e-10;
/// The iteration has converged when it moves a density matrix by less than this.
const SETTLED: f64 = 1e-8;
const ITERATIONS: usize = 12;

impl Model {
    pub fn levels(&self) -> usize {
        self.meaning.places(self.sites())
    }

    /// The entry of the state that a user's site or level stands for: for a level, its population.
    pub(super) fn position(&self, place: usize) -> usize {
        if self.meaning.has_levels() { place * self.levels() + place } else { place }
    }

    /// ρ → −i[V, ρ] for V = |row⟩⟨column|, in the model's basis.
    pub(super) fn commutator(&self, row: usize, column: usize) -> CMatrix {
        let (levels, size) = (self.levels(), self.n.nrows());
        let mut sum = CMatrix::zeros(size, size);
        for other in 0..levels {
            sum += self.source(row * levels + other) * self.probe(column * levels + other);
            sum -= self.source(other * levels + column) * self.probe(other * levels + row);
        }
        sum * -C64::I
    }

    /// The density matrix that these populations relax to, or their mean over time if some mode
    /// oscillates for ever. `resolvent(z, columns)` is (z − L)⁻¹ times the columns.
    ///
    /// ε (ε − L)⁻¹ keeps a steady state, and shrinks a mode of eigenvalue μ by about ε/|μ|.
    pub fn steady_state(
        &self,
        populations: &[f64],
        resolvent: impl Fn(C64, &CMatrix) -> Option<CMatrix>,
    ) -> Option<CMatrix> {
        let levels = self.levels();
        let shift = (SHIFT * self.eigenvalue.re.abs()).max(LEAST_SHIFT * self.rate());
        let mut state = CMatrix::zeros(self.sites(), 1);
        for (level, &population) in populations.iter().enumerate() {
            state[self.position(level)] = population.into();
        }
        for _ in 0..ITERATIONS {
            let mut next = resolvent(shift.into(), &state)?;
            let trace: C64 = (0..levels).map(|level| next[self.position(level)]).sum();
            next /= trace;
            if (&next - &state).norm() <= SETTLED {
                let density = CMatrix::from_row_slice(levels, levels, next.as_slice());
                return Some((&density + density.adjoint()).scale(0.5));
            }
            state = next;
        }
        None
    }
}
