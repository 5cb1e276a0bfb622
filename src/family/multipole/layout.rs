//! The unknowns: the orders −M…M of each rod in turn, less those that symmetry fixes.

use super::MultipoleFamily;
use super::bessel::alternating;
use super::cluster::Cluster;
use crate::family::large::LargeError;
use crate::family::maxwell::{Mirrors, Parity, Sector};
use crate::numeric::C64;

#[derive(Clone, PartialEq)]
pub struct Layout {
    /// M for each rod.
    pub orders: Vec<usize>,
    /// The rod and the order of every wave.
    pub waves: Vec<(usize, isize)>,
    /// Among those, where each rod has its order 0.
    zeros: Vec<usize>,
    /// From the unknowns to the waves.
    pub sector: Sector,
}

impl Layout {
    pub fn new(
        cluster: &Cluster,
        orders: &[usize],
        mirrors: Mirrors,
        momentum: Option<usize>,
    ) -> Result<Self, LargeError> {
        let mut orders = orders.to_vec();
        for images in &cluster.images {
            orders = (0..orders.len()).map(|rod| orders[rod].max(orders[images[rod]])).collect();
        }
        let (mut waves, mut zeros) = (Vec::new(), Vec::new());
        for (rod, &top) in orders.iter().enumerate() {
            zeros.push(waves.len() + top);
            waves.extend((-(top as isize)..=top as isize).map(|m| (rod, m)));
        }
        // Reversing x turns θ into π − θ, and reversing y into −θ.
        let image = |wave: usize, axis: usize| {
            let (rod, m) = waves[wave];
            let place = zeros[cluster.images[axis][rod]].wrapping_add_signed(-m);
            (place, if axis == 0 { 1.0 } else { alternating(m) })
        };
        // The orders m and −m of one rod have the same modes, and cos mθ stands for both.
        let is_cosine = momentum.is_some() && mirrors == [None; 2];
        let mirrors = if is_cosine { [None, Some(Parity::Even)] } else { mirrors };
        let is_kept = |&wave: &usize| momentum.is_none_or(|m| waves[wave].1 == m as isize);
        let sector = Sector::new(waves.len(), (0..waves.len()).filter(is_kept), mirrors, image);
        if sector.size() == 0 {
            let cause = "no field has both this `momentum` and these parities";
            return Err(LargeError::Geometry { cause, remedy: "remove `mirror`" });
        } else if sector.size() > MultipoleFamily::MAX_UNKNOWNS {
            return Err(LargeError::Geometry {
                cause: "these rods need more than the limit of 5000 multipoles",
                remedy: "check `near` and its unit, add `mirror`, or use `solver = \"grid\"`",
            });
        }
        Ok(Self { orders, waves, zeros, sector })
    }

    pub fn size(&self) -> usize {
        self.sector.size()
    }

    /// The index of a wave.
    pub fn wave(&self, rod: usize, m: isize) -> usize {
        self.zeros[rod].wrapping_add_signed(m)
    }

    /// The rod and |m| of each unknown, which its images share.
    pub fn unknowns(&self) -> impl Iterator<Item = (usize, usize)> {
        let own = |&(wave, _): &(usize, f64)| self.waves[wave];
        self.sector.leaders.iter().map(own).map(|(rod, m)| (rod, m.unsigned_abs()))
    }

    /// J x, where (J x)ₘ = (−1)ᵐ x₋ₘ. Reciprocity says that Gᵀ = J G J.
    pub fn reversed(&self, x: &[C64]) -> Vec<C64> {
        let all = self.sector.unfold(x);
        let reverse = |&(rod, m): &(usize, isize)| all[self.wave(rod, -m)] * alternating(m);
        self.sector.fold(&self.waves.iter().map(reverse).collect::<Vec<_>>())
    }

    /// The unknowns of another layout of the same rods in this one, with zero for the new orders.
    pub fn adopt(&self, other: &Self, x: &[C64]) -> Vec<C64> {
        let all = other.sector.unfold(x);
        let known = |&(rod, m): &(usize, isize)| match m.unsigned_abs() <= other.orders[rod] {
            true => all[other.wave(rod, m)],
            false => C64::ZERO,
        };
        self.sector.fold(&self.waves.iter().map(known).collect::<Vec<_>>())
    }
}
