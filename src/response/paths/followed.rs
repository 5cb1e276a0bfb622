//! A few modes of a large family.
//!
//! Modes that stand apart from the rest of the spectrum are found together, as one invariant subspace,
//! which stays well conditioned where they coalesce. A group that does not is halved.

use std::sync::Arc;

use super::{Choice, Listing, MAX_MODES, Mode, Modes, PathError, Source, doubles};
use crate::family::large::{Follower, LargeError, LargeFamily, Lift, Reduction, eigenvalues};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{Ball, C64, CMatrix, linalg};

/// A group stands apart if the next mode is this many times as far from its mean as its own are.
const APART: f64 = 2.0;
/// One expansion of a T(λ) serves the modes within this share of its radius.
const CENTRAL: f64 = 0.01;
/// Where the nearest modes tie with others, up to so many more are asked for.
const SPARES: usize = 2;
/// The step of the difference quotient for T′, relative to the radius.
const DIFFERENCE_STEP: f64 = 1e-5;
/// Two groups have found the same mode if they agree to this share of its clearance.
const SAME: f64 = 1e-3;

pub struct Followed {
    family: Arc<LargeFamily>,
    follower: Follower,
    /// The most modes that can be asked for.
    most: usize,
}

impl Followed {
    pub fn new(family: &Arc<LargeFamily>, rows: usize) -> Self {
        let most = if family.lift().is_some() { MAX_MODES } else { rows.min(MAX_MODES) };
        Self { family: Arc::clone(family), follower: Follower::new(family), most }
    }

    /// The radius of a T(λ) that must be expanded anew about each group.
    fn radius(&self) -> Option<f64> {
        self.family.lift().filter(|lift| lift.fixed_centre.is_none()).map(|lift| lift.radius)
    }

    /// Adds the modes nearest a group of expected ones.
    fn find(
        &mut self,
        point: &[f64],
        mut group: Vec<Mode>,
        found: &mut Vec<Vec<Mode>>,
    ) -> Result<(), PathError> {
        let mean = group.iter().map(|mode| mode.offset).sum::<C64>() / group.len() as f64;
        let spread = group.iter().map(|mode| (mode.offset - mean).norm()).fold(0.0, f64::max);
        let is_divisible = group.iter().any(|mode| (mode.offset - mean).norm() > 10.0 * mode.error)
            && group.len() > 1;
        let reach = self.radius().map_or(f64::INFINITY, |radius| CENTRAL * radius);
        if !is_divisible {
            found.push(self.nearest(point, mean, group.len())?);
            return Ok(());
        } else if spread < reach && group.iter().all(|mode| spread < mode.clearance) {
            let is_apart = |modes: &Reduction| {
                modes.gap().is_none_or(|gap| gap > APART * modes.splitting().max(spread))
            };
            if let Some(modes) = self.follower.find(point, mean, group.len()).ok().filter(is_apart)
            {
                found.push(self.described(modes)?);
                return Ok(());
            }
        }
        let furthest = |from: C64| {
            let offsets = group.iter().map(|mode| mode.offset);
            offsets.max_by(|a, b| (a - from).norm().total_cmp(&(b - from).norm())).unwrap_or(from)
        };
        let one = furthest(mean);
        let along = (furthest(one) - one).conj();
        group.sort_by(|a, b| (a.offset * along).re.total_cmp(&(b.offset * along).re));
        let gap = |k: usize| ((group[k].offset - group[k - 1].offset) * along).re;
        let widest = (1..group.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(1);
        let rest = group.split_off(widest);
        self.find(point, group, found)?;
        self.find(point, rest, found)
    }

    fn nearest(&mut self, point: &[f64], near: C64, count: usize) -> Result<Vec<Mode>, PathError> {
        let mut failure = PathError::Lost;
        for asked in count..=(count + SPARES).min(self.most) {
            match self.follower.find(point, near, asked).and_then(|modes| self.described(modes)) {
                Ok(mut modes) => {
                    modes.sort_by(|a, b| {
                        (a.offset - near).norm().total_cmp(&(b.offset - near).norm())
                    });
                    for spare in modes.split_off(count) {
                        modes.iter_mut().for_each(|mode| {
                            mode.clearance = mode.clearance.min((spare.offset - mode.offset).norm())
                        });
                    }
                    return Ok(modes);
                }
                Err(error) if error.concerns_the_modes() => {}
                Err(error) => {
                    failure = error.into();
                    break;
                }
            }
        }
        Err(failure)
    }

    /// The modes of the follower's latest reduction.
    fn described(&mut self, reduction: Reduction) -> Result<Vec<Mode>, LargeError> {
        let (mut reduction, mut left) = self.follower.with_left(reduction)?;
        let (noise, count, size) =
            (reduction.noise(&left), reduction.n.nrows(), reduction.n.norm());
        let scatter = (noise * size.powi(count as i32 - 1)).powf(1.0 / count as f64).max(noise);
        let (offsets, vectors) = linalg::eigen(&reduction.n)?;
        let (rows, gap) =
            (linalg::inverse(&vectors).ok(), reduction.gap().unwrap_or(f64::INFINITY));
        let eigenvalue = reduction.eigenvalue;
        // Vectors that span too many decades have no rigidity in doubles.
        let rigidities = self.rigidities(&mut reduction, &mut left).unwrap_or_default();
        let mode = |(k, offset): (usize, &C64)| {
            let distance = |other: &&(C64, f64)| (other.0 - offset).norm();
            let rigidity = rigidities.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            Mode {
                offset: eigenvalue + offset,
                error: rows
                    .as_ref()
                    .map_or(scatter, |rows| (noise * rows.row(k).norm()).min(scatter)),
                rigidity: rigidity.map_or(f64::NAN, |pair| pair.1),
                clearance: (gap - offset.norm()).max(0.0),
            }
        };
        Ok(offsets.iter().enumerate().map(mode).collect())
    }

    /// Each eigenvalue of N, with its rigidity in the family's own units.
    fn rigidities(
        &mut self,
        modes: &mut Reduction,
        left: &mut Block,
    ) -> Result<Vec<(C64, f64)>, LargeError> {
        self.follower.settle_tails(modes, left)?;
        let restored = modes.restored()?;
        let (offsets, vectors) = linalg::eigen(&modes.convert(&restored, &modes.n)?)?;
        let Ok(inverse) = linalg::inverse(&vectors) else {
            return Ok(offsets.into_iter().map(|offset| (offset, 0.0)).collect());
        };
        let right = block::product(&modes.own_part(restored.subspace.basis.clone()), &vectors);
        let rows: CMatrix = inverse * modes.restored_left(&restored, left);
        let cell = self.family.grid().map(|grid| grid.structure_at(&modes.point, modes.eigenvalue));
        let (mass, mut all) = (cell.transpose()?.map(|cell| cell.mass()), Vec::new());
        for ((mut x, row), offset) in right.into_iter().zip(rows.row_iter()).zip(offsets) {
            let mut y: Vec<C64> = row.iter().map(C64::conj).collect();
            if let Some(mass) = &mass {
                // In the norm of the energy, a closed and lossless structure has the rigidity 1.
                for (site, (x, y)) in x.iter_mut().zip(&mut y).enumerate() {
                    let weight = mass.entry(site, site).norm().sqrt();
                    (*x, *y) = (*x * weight, *y / weight);
                }
            } else if let Some(solved) = &modes.solved {
                y = solved.slope_times(modes.eigenvalue + offset, &y);
            } else if let Some(lift) = self.family.lift() {
                y = self.slope_times(lift, modes, modes.eigenvalue + offset, y)?;
            }
            all.push((
                offset,
                (block::dot(&y, &x).norm() / block::norm(&x) / block::norm(&y)).min(1.0),
            ));
        }
        Ok(all)
    }

    /// T′(λ)† y, but for a factor. At its own centre, the pencil's first rows and columns are −T.
    fn slope_times(
        &self,
        lift: Lift,
        modes: &Reduction,
        eigenvalue: C64,
        mut y: Vec<C64>,
    ) -> Result<Vec<C64>, LargeError> {
        y.resize(modes.problem.given.matrix.size(), C64::ZERO);
        let mut difference = vec![C64::ZERO; lift.sites];
        for side in [1.0, -1.0] {
            let centre = eigenvalue + side * DIFFERENCE_STEP * lift.radius;
            let pencil =
                self.family.pencil(&[&modes.point[..], &[centre.re, centre.im]].concat())?;
            let product =
                pencil.shifted(self.family.pencil_eigenvalue(centre)).times(Side::Left, &y);
            block::add_scaled(&mut difference, side.into(), &product[..lift.sites]);
        }
        Ok(difference)
    }

    /// Up to so many eigenvalues around a value.
    fn around(&mut self, point: &[f64], near: C64, count: usize) -> Result<Vec<C64>, LargeError> {
        if let Some(multipoles) = self.family.multipoles() {
            return Ok(multipoles
                .nearest(point, near, count)?
                .iter()
                .map(|mode| mode.frequency)
                .collect());
        } else if let Some(radius) = self.radius() {
            return eigenvalues::of_large(&mut self.follower, point, (near, count), radius);
        }
        let modes = self.follower.survey(point, near, count.min(self.most))?;
        Ok(modes.n.diagonal().iter().map(|offset| modes.eigenvalue + offset).collect())
    }
}

impl Source for Followed {
    fn modes(&mut self, point: &[Ball], expected: &Modes) -> Result<Modes, PathError> {
        let mut groups: Vec<Vec<Mode>> = Vec::new();
        self.find(&doubles(point), expected.all.clone(), &mut groups)?;
        // Two groups that have fallen onto one mode each say that nothing else is near.
        let is_same =
            |a: &Mode, b: &Mode| (a.offset - b.offset).norm() < SAME * a.clearance.min(b.clearance);
        for (k, group) in groups.iter().enumerate() {
            if groups[..k]
                .iter()
                .flatten()
                .any(|other| group.iter().any(|mode| is_same(mode, other)))
            {
                return Err(PathError::Lost);
            }
        }
        Ok(Modes { base: C64::ZERO, all: groups.concat() })
    }

    fn list(&mut self, point: &[Ball], choice: Choice) -> Result<Listing, PathError> {
        let (point, listing) =
            (doubles(point), |eigenvalues, is_settled| Ok(Listing { eigenvalues, is_settled }));
        let (centre, radius) = match choice {
            Choice::Nearest { near, count } => {
                return listing(self.around(&point, near, count)?, true);
            }
            Choice::Within(within) if let Some(multipoles) = self.family.multipoles() => {
                let modes = multipoles.modes_within(&point, within)?;
                return listing(modes.iter().map(|mode| mode.frequency).collect(), true);
            }
            Choice::Within(within) => Choice::disc(within).ok_or(PathError::Unplaced)?,
            Choice::All => return Err(PathError::Unplaced),
        };
        for count in std::iter::successors(Some(4), |count| Some(2 * count))
            .take_while(|&count| count <= MAX_MODES)
        {
            let found = self.around(&point, centre, count)?;
            let is_passed = found.iter().any(|z| (z - centre).norm() > radius);
            if is_passed || found.len() < count {
                // One expansion of a T(λ) says little of the modes beyond its radius.
                return listing(
                    found,
                    is_passed && self.radius().is_none_or(|reach| radius < reach),
                );
            }
        }
        Err(PathError::Crowded)
    }
}
