//! Which of the modes around `near` to follow: those that couple.
//!
//! Modes of different symmetry can cross but never coalesce, however near they are. In the basis of the
//! eigenvectors the derivatives of H then have no entry between them. Where the nearest modes are like
//! that, H is reduced to a few more. Each coupled group of them has a small model, H to first order in
//! the coordinates, and Newton's method on that model says where the group would meet. Going there and
//! reducing again brings its modes together, until they are the nearest ones and the usual descent can
//! take over.

use nalgebra::{DMatrix, DVector};

use super::{Linear, Setting, widths};
use crate::family::large::{Follower, LargeError, Reduction, first_order};
use crate::jordan::chain::newton;
use crate::numeric::linalg::{self, Schur};
use crate::numeric::{C64, CMatrix};
use crate::search::Watch;

/// Couplings are relative to the derivatives of the modes' eigenvalues. Below this one is an error of
/// those derivatives,
pub const UNCOUPLED: f64 = 1e-6;
/// and below this it may come from a symmetry that is only slightly broken, as by a grid.
pub const WEAK: f64 = 0.03;
/// Derivatives count as at least this share of the distance between the modes, lest both be rounding.
const STILL: f64 = 1e-3;
/// So many modes more than twice the target's are looked at.
const SPARE_MODES: usize = 4;
/// The most reductions on the way to a group.
const MAX_JUMPS: usize = 4;
/// Steps on a model, and the longest, in the box from −1 to 1.
const MODEL_STEPS: usize = 30;
const LONGEST_STEP: f64 = 0.5;
/// Singular values below this share of the largest give no step.
const RANK_TOLERANCE: f64 = 1e-7;
/// A group is expected to meet if its model's modes come within this share of their first distance.
const MEETS: f64 = 0.1;

/// H to first order in the basis of its eigenvectors.
struct Model {
    eigenvalues: Vec<C64>,
    /// By each coordinate of the box.
    slopes: Vec<CMatrix>,
}

/// Modes of a model, with the weakest coupling that holds them together.
struct Group {
    members: Vec<usize>,
    coupling: f64,
}

/// Where a group's model brings it closest together.
struct Prospect {
    /// That of the group.
    coupling: f64,
    unit: Vec<f64>,
    eigenvalue: C64,
    /// The share of the modes' distance that is left there.
    left: f64,
}

impl Model {
    /// None where the eigenvectors are parallel.
    fn new(setting: &Setting, modes: &Reduction, slopes: &[CMatrix]) -> Option<Self> {
        let order = modes.n.nrows();
        let (offsets, vectors) =
            Schur { z: CMatrix::identity(order, order), t: modes.n.clone() }.eigen();
        let (inverse, widths) =
            (linalg::inverse(&vectors).ok()?, widths(&setting.problem.coordinates));
        let in_box =
            |(slope, width): (&CMatrix, f64)| (&inverse * slope * &vectors).scale(width / 2.0);
        Some(Self {
            eigenvalues: offsets.iter().map(|offset| offset + modes.eigenvalue).collect(),
            slopes: slopes.iter().zip(widths).map(in_box).collect(),
        })
    }

    /// From 0 to 1. One way is enough, as for the two directions of travel in a ring.
    fn coupling(&self, a: usize, b: usize) -> f64 {
        let largest = |places: [(usize, usize); 2]| {
            let sizes =
                self.slopes.iter().flat_map(|slope| places.map(|place| slope[place].norm()));
            sizes.fold(0.0, f64::max)
        };
        let between = largest([(a, b), (b, a)]);
        let least =
            (STILL * (self.eigenvalues[a] - self.eigenvalues[b]).norm()).max(f64::MIN_POSITIVE);
        between / between.max(largest([(a, a), (b, b)])).max(least)
    }

    /// Adds to a group, one at a time, the modes that couple to it most strongly.
    fn grow(&self, mut group: Group, size: usize) -> Group {
        for _ in group.members.len()..size {
            let others = (0..self.eigenvalues.len()).filter(|mode| !group.members.contains(mode));
            let link = |mode: usize| {
                (
                    mode,
                    group.members.iter().map(|&own| self.coupling(own, mode)).fold(0.0, f64::max),
                )
            };
            let Some((mode, coupling)) = others.map(link).max_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            group.members.push(mode);
            group.coupling = group.coupling.min(coupling);
        }
        group.members.sort_unstable();
        group
    }

    /// The coupled groups of this size around each of as many modes nearest a value, but for those that
    /// are weak beside the best.
    fn groups(&self, size: usize, near: C64) -> Vec<Group> {
        let (mut modes, mut groups) =
            (Vec::from_iter(0..self.eigenvalues.len()), Vec::<Group>::new());
        let distance = |mode: usize| (self.eigenvalues[mode] - near).norm();
        modes.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let partners = |k: usize| modes[k + 1..].iter().map(move |&other| (k, other));
        for (a, b) in (0..size.min(modes.len())).flat_map(partners).map(|(k, b)| (modes[k], b)) {
            let group =
                self.grow(Group { members: vec![a, b], coupling: self.coupling(a, b) }, size);
            match groups.iter_mut().find(|known| known.members == group.members) {
                Some(known) => known.coupling = known.coupling.max(group.coupling),
                None => groups.push(group),
            }
        }
        let best = groups.iter().map(|group| group.coupling).fold(0.0, f64::max);
        groups.retain(|group| {
            group.members.len() == size && group.coupling > UNCOUPLED.max(WEAK * best)
        });
        groups
    }

    /// Gauss–Newton on tr Nᵏ = 0 for a group alone, inside the box, from the model's own point.
    fn prospect(
        &self,
        Group { members, coupling }: Group,
        origin: &[f64],
    ) -> Result<Prospect, LargeError> {
        let (order, part) = (members.len(), |z: C64, row: usize| [z.re, z.im][row % 2]);
        let own = DVector::from_iterator(order, members.iter().map(|&mode| self.eigenvalues[mode]));
        let (mean, identity) = (own.mean(), CMatrix::identity(order, order));
        let scale =
            own.add_scalar(-mean).norm().max(f64::EPSILON * mean.norm()).max(f64::MIN_POSITIVE);
        let first = CMatrix::from_diagonal(&own.add_scalar(-mean)).unscale(scale);
        let of_group =
            |slope: &CMatrix| slope.select_rows(&members).select_columns(&members).unscale(scale);
        let slopes: Vec<CMatrix> = self.slopes.iter().map(of_group).collect();

        let mut best =
            Prospect { coupling, unit: origin.to_vec(), eigenvalue: mean, left: f64::INFINITY };
        let mut unit = origin.to_vec();
        for _ in 0..MODEL_STEPS {
            let moves: Vec<f64> = unit.iter().zip(origin).map(|(x, origin)| x - origin).collect();
            let h = &first + first_order(order, &slopes, &moves);
            let drift = h.trace() / order as f64;
            let (values, jacobian) = newton::traces(&(h - &identity * drift), &slopes);
            let distances = (2..).zip(&values).map(|(k, z)| z.norm().powf(1.0 / f64::from(k)));
            let left = distances.fold(0.0, f64::max);
            if left < best.left {
                (best.unit, best.eigenvalue, best.left) =
                    (unit.clone(), mean + drift * scale, left);
            }
            let rows = 2 * values.len();
            let residual = DVector::from_fn(rows, |r, _| part(values[r / 2], r));
            let jacobian = DMatrix::from_fn(rows, unit.len(), |r, c| part(jacobian[(r / 2, c)], r));
            let (u, sizes, v) = linalg::real_svd(&jacobian)?;
            let mut step = DVector::zeros(unit.len());
            for (k, size) in
                sizes.iter().enumerate().filter(|(_, size)| **size > RANK_TOLERANCE * sizes[0])
            {
                step -= v.column(k) * (u.column(k).dot(&residual) / size);
            }
            let share = (LONGEST_STEP / step.amax()).min(1.0);
            unit.iter_mut()
                .zip(&step)
                .for_each(|(x, step)| *x = (*x + share * step).clamp(-1.0, 1.0));
        }
        Ok(best)
    }
}

impl Setting<'_> {
    /// The weakest coupling that holds the modes together, from 0 to 1. A target of several blocks
    /// needs none, and without a parameter none can be seen; they count as 1.
    pub(super) fn coupling(&self, at: &Linear) -> f64 {
        match Model::new(self, &at.reduction, &at.slopes).filter(|_| !at.slopes.is_empty()) {
            Some(model) if at.partition.blocks().len() == 1 => {
                model.grow(Group { members: vec![0], coupling: 1.0 }, self.modes()).coupling
            }
            _ => 1.0,
        }
    }

    /// Modes around `near` that couple, at a point on the way from this one where they are the nearest.
    /// Starts with different numbers take different groups. None if none is reached.
    pub(super) fn coupled_modes(
        &self,
        follower: &mut Follower,
        point: &[f64],
        number: u64,
        watch: Watch,
    ) -> Result<Option<Linear>, LargeError> {
        let (mut point, mut eigenvalue) = (point.to_vec(), self.near);
        for jump in 0..MAX_JUMPS {
            let model = self.wider_model(&point, eigenvalue).filter(|_| watch.stop().is_none());
            let (origin, mut prospects) = (self.unit(&point), Vec::new());
            let Some(model) = model else { return Ok(None) };
            for group in model.groups(self.modes(), eigenvalue) {
                prospects.push(model.prospect(group, &origin)?);
            }
            // Those that are expected to meet, or else the one that comes closest.
            let least =
                prospects.iter().map(|prospect| prospect.left).fold(f64::INFINITY, f64::min);
            prospects.retain(|prospect| prospect.left <= least.max(MEETS));
            let distance = |prospect: &Prospect| match jump {
                0 => (prospect.eigenvalue - eigenvalue).norm(),
                _ => prospect.unit.iter().zip(&origin).map(|(a, b)| (a - b).powi(2)).sum(),
            };
            prospects.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            let turn = if jump == 0 { number % prospects.len().max(1) as u64 } else { 0 };
            let Some(chosen) = prospects.get(turn as usize) else { return Ok(None) };
            (point, eigenvalue) = (self.point(&chosen.unit), chosen.eigenvalue);
            let nearest = follower.find(&point, eigenvalue, self.modes())?;
            let nearest = Linear::new(self, follower, nearest)?;
            if self.coupling(&nearest) > chosen.coupling.min(WEAK) / 2.0 {
                return Ok(Some(nearest));
            }
        }
        Ok(None)
    }

    /// On more modes than the target's, as many as can be found.
    fn wider_model(&self, point: &[f64], near: C64) -> Option<Model> {
        // A T(λ) may have more modes than rows.
        let rows =
            if self.family.lift().is_some() { usize::MAX } else { self.problem.family.size() };
        let most = (2 * self.modes() + SPARE_MODES).min(rows);
        let mut counts = vec![most, most - 1, most.midpoint(self.modes()), self.modes() + 1];
        counts.retain(|&count| count > self.modes() && count <= most);
        counts.dedup();
        counts.into_iter().find_map(|count| {
            let mut follower = Follower::new(&self.family);
            let modes = follower.survey(point, near, count).ok()?;
            let (modes, left) = follower.with_left(modes).ok()?;
            Model::new(self, &modes, &modes.slopes(&left).ok()?)
        })
    }
}
