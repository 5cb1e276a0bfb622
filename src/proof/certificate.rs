//! The `certified` label: a small box inside the bounds holds a point with exactly the target's
//! blocks.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::krawczyk::{contraction, has_rank_deficiency_at_most_one};
use super::square::{Held, Obstacle, Restriction, Route, SquareSystem, require};
use crate::equations::Equations;
use crate::expr::{Branches, Graph};
use crate::numeric::{Ball, Halt};
use crate::response::Local;

/// The box's radius, relative to half the range of each unknown. The wider ones are for equations
/// that lose many digits to cancellation.
pub const BOX_RADII: [f64; 4] = [1e-60, 1e-35, 1e-18, 1e-8];
/// The most systems kept for reuse.
const CACHED: usize = 32;

pub struct Certificate {
    pub radius: f64,
    /// Where in the box the root is, in the spec's units.
    pub unknowns: Vec<Ball>,
    /// H there, on the branches that it takes in the box.
    pub local: Local,
}

/// Builds each value once, even when several threads ask at the same time.
struct Cache<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<Arc<V>>>>>);

impl<K: Eq + Hash, V> Cache<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, build: impl FnOnce() -> V) -> Arc<V> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if entries.len() >= CACHED && !entries.contains_key(&key) {
            entries.clear();
        }
        let slot = entries.entry(key).or_default().clone();
        drop(entries);
        slot.get_or_init(|| build().into()).clone()
    }
}

pub struct Certifier<'a> {
    pub halt: Halt<'a>,
    restrictions: Cache<(Held, usize), Restriction>,
    systems: Cache<(Held, Branches, Route), Result<SquareSystem, Obstacle>>,
}

impl<'a> Certifier<'a> {
    pub fn new(halt: Halt<'a>) -> Self {
        Self { halt, restrictions: Cache::new(), systems: Cache::new() }
    }

    /// Tries to certify a box around `values`, in the spec's units, with some unknowns `held`
    /// exactly. Only the existence of a root is claimed, so any unknown may be held.
    pub fn certify(
        &self,
        equations: &Equations<'_>,
        route: &Route,
        values: &[Ball],
        held: &Held,
    ) -> Result<Certificate, Obstacle> {
        let restrict = || Restriction::new(equations, values.len(), held);
        let restriction = self.restrictions.get((held.clone(), values.len()), restrict);
        let centre: Vec<Ball> = restriction.free.iter().map(|&k| values[k].mid.into()).collect();
        let mut obstacle = None;
        for radius in BOX_RADII {
            let attempt = Attempt { equations, route, held, restriction: &restriction, radius };
            match self.certify_box(&attempt, &centre) {
                Err(Obstacle::Imprecise) => obstacle = Some(Obstacle::Imprecise),
                Err(other) => return Err(obstacle.unwrap_or(other)),
                certificate => return certificate,
            }
        }
        Err(Obstacle::Imprecise)
    }

    fn certify_box(&self, attempt: &Attempt, centre: &[Ball]) -> Result<Certificate, Obstacle> {
        let &Attempt { equations, route, held, restriction, radius } = attempt;
        let radii: Vec<f64> = restriction.axes.iter().map(|axis| radius * axis.half).collect();
        let around = |shares: &[f64]| -> Vec<Ball> {
            let sides = centre.iter().zip(&radii).zip(shares);
            sides.map(|((centre, radius), share)| centre.widened(radius * share)).collect()
        };
        let region = around(&vec![1.0; centre.len()]);
        let branches = restriction.branches(&region).ok_or(Obstacle::NotSmooth)?;
        let build = || SquareSystem::new(equations, restriction, &branches, route, self.halt);
        let system = self.systems.get((held.clone(), branches.clone(), route.clone()), build);
        let system = system.as_ref().as_ref().map_err(|&obstacle| obstacle)?;

        // The Jacobian alone does not show the jump of an angle across its cut.
        let is_smooth = !restriction.piecewise || system.local.enclose(&region).is_some();
        require(is_smooth, Obstacle::NotSmooth)?;
        let test = |rough: bool| {
            let (residuals, on_box) =
                system.linearise(centre, &region, rough).ok_or(Obstacle::NotSmooth)?;
            let shares = contraction(&residuals, &on_box.jacobian, &radii)?;
            Ok((shares, on_box.non_zero.iter().all(|value| value.excludes_zero())))
        };
        let (shares, stays_non_zero) = match matches!(route, Route::Bordered(_)).then(|| test(true))
        {
            Some(Ok((shares, true))) => (shares, true),
            _ => test(false)?,
        };
        let root = around(&shares);
        let local = system.local.enclose(&root).ok_or(Obstacle::NotSmooth)?;
        let one_block = || has_rank_deficiency_at_most_one(&local.shifted);
        require(attempt.is_inside_bounds(&region), Obstacle::OnBound)?;
        require(stays_non_zero, Obstacle::Ranks)?;
        require(!matches!(route, Route::OneBlock(_)) || one_block(), Obstacle::Ranks)?;

        let mut unknowns = vec![Ball::ZERO; held.len() + root.len()];
        held.iter().for_each(|(k, value)| unknowns[*k] = value.into());
        restriction.free.iter().zip(root).for_each(|(&k, ball)| unknowns[k] = ball);
        unknowns.truncate(equations.unknowns());
        Ok(Certificate { radius, unknowns, local })
    }
}

/// One choice of equations, held unknowns and box.
struct Attempt<'a> {
    equations: &'a Equations<'a>,
    route: &'a Route,
    held: &'a Held,
    restriction: &'a Restriction,
    radius: f64,
}

impl Attempt<'_> {
    fn is_inside_bounds(&self, region: &[Ball]) -> bool {
        let problem = self.equations.problem;
        for (k, coordinate) in problem.coordinates.iter().enumerate() {
            let inside = if let Some((_, value)) = self.held.iter().find(|(held, _)| *held == k) {
                let g = &mut Graph::default();
                problem.admits(coordinate, g.fraction(value.clone()), g) == Some(true)
            } else {
                let side = region[self.restriction.free.partition_point(|&free| free < k)];
                problem.margins(coordinate, side).iter().all(|margin| margin.is_positive())
            };
            if !inside {
                return false;
            }
        }
        true
    }
}
