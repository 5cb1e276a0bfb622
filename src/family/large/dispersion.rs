//! A grid whose permittivities depend on the frequency, as a linear pencil.
//!
//! With z = (ω/c)², T(z) = A(z) − z M(z). About a centre c that is A(c) − z M(c) + Σ Eₖ tᵏ for k ≥ 1,
//! where t = (z − c)/ρ, and the Eₖ have columns only for pixels of dispersive material. Those pixels get
//! the further unknowns yₖ = tᵏ u, as the sites of any T(λ) do in [`super::lift`]. The Eₖ are Fourier
//! coefficients of the matrices on a small circle around c.

use std::f64::consts::TAU;

use super::{Aim, Drawing, Grid, LargeError};
use crate::family::circle::{self, Circle, NODES, RESOLVED};
use crate::family::maxwell::Polarization;
use crate::jordan::chain::ChainError;
use crate::jordan::chain::newton::project;
use crate::jordan::chain::subspace::Subspace;
use crate::numeric::sparse::{Block, SparseMatrix, block};
use crate::numeric::{C64, CMatrix};

/// ρ is at most this share of the frequency.
const WIDEST: f64 = 0.25;
const MAX_SHRINKS: usize = 40;
/// The circle's radius, relative to ρ. It has so many nodes more than the powers that are kept.
const SMALL_CIRCLE: f64 = 1.0 / 24.0;
const SPARE_NODES: usize = 3;

/// A step in the frequency that stays well clear of the poles and zeros of every permittivity.
pub(super) fn radius(drawing: &Drawing, aim: &Aim) -> Result<f64, LargeError> {
    clear_radius(drawing, aim.point, aim.near, WIDEST * aim.near.norm())
}

pub(super) fn clear_radius(
    drawing: &Drawing,
    point: &[f64],
    centre: C64,
    widest: f64,
) -> Result<f64, LargeError> {
    let mut circle = Circle { centre, radius: widest };
    for _ in 0..MAX_SHRINKS {
        let mut materials = Vec::new();
        for (node, frequency) in circle.nodes().into_iter().enumerate() {
            let (background, shapes) = drawing.at(point, frequency)?;
            let epsilons = shapes.iter().map(|shape| shape.epsilon).chain([background]);
            materials.resize(2 * (shapes.len() + 1), [C64::ZERO; NODES]);
            for (own, value) in materials.iter_mut().zip(epsilons.flat_map(|z| [z, z.inv()])) {
                own[node] = value;
            }
        }
        let tails = materials.iter().map(|own| circle::tail(own) / circle::size(own));
        match tails.fold(0.0, f64::max) {
            tail if tail <= RESOLVED => return Ok(circle.radius),
            tail => circle.radius *= circle::shrinkage(tail),
        }
    }
    Err(LargeError::Geometry {
        cause: "a permittivity has a pole, a zero or a branch cut at this frequency",
        remedy: "move `near` off it",
    })
}

/// T about one centre.
pub(super) struct Series {
    /// c and ρ.
    centre: C64,
    radius: f64,
    /// A(c) and M(c).
    frozen: [SparseMatrix; 2],
    /// E₁, E₂, …
    terms: Vec<SparseMatrix>,
}

impl Series {
    pub fn new(grid: &Grid, point: &[f64], frequency: C64) -> Result<Self, LargeError> {
        let (Some(lift), true) = (grid.lift, frequency.re > 0.0) else {
            return Err(ChainError::Unresolved { near: frequency }.into());
        };
        let unit = grid.family.unit.per_wavenumber;
        // dz = 2 z df/f.
        let (centre, nodes) = ((frequency / unit).powi(2), grid.degree + SPARE_NODES);
        let in_z = |step: f64| 2.0 * step * (centre / frequency).norm();
        // The modes may have come nearer to a pole than they were at first.
        let widest = lift.radius.min(WIDEST * frequency.norm());
        let clear = clear_radius(&grid.cell.drawing, point, frequency, widest)
            .or(Err(ChainError::Unresolved { near: frequency }))?;
        let (radius, small) = (in_z(lift.radius), in_z(SMALL_CIRCLE * clear));

        let frozen = grid.matrices(&grid.structure_at(point, frequency)?)?;
        let (size, mut samples) = (frozen[0].size(), Vec::new());
        for node in 0..nodes {
            let offset = C64::from_polar(small, TAU * node as f64 / nodes as f64);
            let z = centre + offset;
            let there = grid.structure_at(point, z.sqrt() * unit)?;
            // T(z) less A(c) − z M(c). The materials are in M for TM, and in A for TE.
            let change = match there.polarization {
                Polarization::Tm => {
                    grid.fold(there.mass())?.merged(&frozen[1], |m, at_c| z * (at_c - m))
                }
                Polarization::Te => {
                    grid.fold(there.matrices()?.0)?.merged(&frozen[0], |a, at_c| a - at_c)
                }
            };
            let entries = Vec::from_iter(change.entries().filter(|entry| entry.2 != C64::ZERO));
            samples.push((offset / radius, SparseMatrix::from_entries(size, &entries)?));
        }
        let term = |k: usize| {
            let weighted =
                samples.iter().map(|(t, change)| (t.powi(-(k as i32)) / nodes as f64, change));
            SparseMatrix::combination(size, &weighted.collect::<Vec<_>>())
        };
        Ok(Self { centre, radius, frozen, terms: (1..=grid.degree).map(term).collect() })
    }

    /// A and M on the unknowns u, then y₁, y₂, … of each dispersive pixel in turn.
    pub fn lifted(&self) -> Result<[SparseMatrix; 2], LargeError> {
        let (sites, further) = (self.frozen[0].size(), self.terms.len() - 1);
        let (mut first, mut size) = (vec![None; sites], sites);
        for (_, site, _) in self.terms[0].entries() {
            if first[site].is_none() {
                (first[site], size) = (Some(size), size + further);
            }
        }
        let unknown =
            |site: usize, k: usize| first[site].filter(|_| k > 0).map_or(site, |y| y + k - 1);
        let [mut matrix, mut mass] =
            self.frozen.each_ref().map(|own| Vec::from_iter(own.entries()));
        // What multiplies t. The last power has no unknown of its own.
        let mut of_t = Vec::new();
        for (k, term) in (1..).zip(&self.terms) {
            for (row, site, value) in term.entries() {
                match k == 1 || k > further {
                    true => of_t.push((row, unknown(site, k - 1), value)),
                    false => matrix.push((row, unknown(site, k), value)),
                }
            }
        }
        // yₖ − t yₖ₋₁ = 0, in the size of the pixel's own equation.
        for site in (0..sites).filter(|&site| first[site].is_some()) {
            let weight = C64::from(self.frozen[0].entry(site, site).norm().max(self.centre.norm()));
            for k in 1..=further {
                matrix.push((unknown(site, k), unknown(site, k), weight));
                of_t.push((unknown(site, k), unknown(site, k - 1), -weight));
            }
        }
        for (row, column, value) in of_t {
            matrix.push((row, column, -value * self.centre / self.radius));
            mass.push((row, column, -value / self.radius));
        }
        Ok([SparseMatrix::from_entries(size, &matrix)?, SparseMatrix::from_entries(size, &mass)?])
    }

    /// The change of S when this series becomes another about the same centre, to first order. The
    /// pixels with further unknowns may differ between them, so only u is used.
    pub fn change(&self, other: &Self, modes: &Subspace, left: &Block) -> CMatrix {
        let (sites, order) = (self.frozen[0].size(), modes.basis.len());
        let own = |vectors: &Block| Block::from_iter(vectors.iter().map(|x| x[..sites].to_vec()));
        let (left, mut right) = (own(left), own(&modes.basis));
        let reduce = |after: &SparseMatrix, before: &SparseMatrix, right: &Block| {
            project(&left, &after.merged(before, |after, before| after - before), right)
        };
        let mut change = reduce(&other.frozen[0], &self.frozen[0], &right)
            - reduce(&other.frozen[1], &self.frozen[1], &right) * &modes.reduced;
        let t =
            (&modes.reduced - CMatrix::identity(order, order) * self.centre).unscale(self.radius);
        for (after, before) in other.terms.iter().zip(&self.terms) {
            block::transform(&mut right, &t);
            change += reduce(after, before, &right);
        }
        change
    }
}
