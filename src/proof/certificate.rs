//! The `certified` label: a small box inside the bounds holds a point with exactly one Jordan block
//! of the target size.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::krawczyk::{has_rank_deficiency_at_most_one, holds_a_root};
use crate::equations::{
    Conditions, Equations, MAX_NODES, Pencil, conditions, independent_at_probes,
};
use crate::expr::{Branches, Graph, Id, Program, Value, polynomial};
use crate::numeric::{Ball, Rational, Wide};

/// The box's radius, relative to half the range of each unknown.
pub const BOX_RADIUS: f64 = 1e-60;
/// The most operations on terms when equations are expanded to show that some can be left out.
pub const EXPANSION_BUDGET: usize = 20_000_000;
/// The most systems kept for reuse.
const CACHED: usize = 32;

/// Why there is no certificate, from the least advanced attempt to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Obstacle {
    #[error("exact algebra does not reduce the equations to as many as there are unknowns")]
    NotSquare,
    #[error("showing that the surplus equations vanish passes the limit of the exact algebra")]
    TooLarge,
    #[error("it lies on a kink, a jump, a pole or a branch cut")]
    NotSmooth,
    #[error("it is a multiple root of the equations")]
    MultipleRoot,
    #[error("it lies on a bound")]
    OnBound,
    #[error("the ranks that give one block cannot be shown")]
    Ranks,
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

/// The pencil with some unknowns fixed, and the rest renumbered.
struct Restriction {
    pencil: Pencil,
    free: Vec<usize>,
    /// Whether H has any branches left, or any pole or cut to avoid.
    piecewise: bool,
    systems: Cache<Branches, Result<SquareSystem, Obstacle>>,
}

/// As many equations as free unknowns; exact algebra showed that the others follow from them.
struct SquareSystem {
    residuals: Program,
    /// The Jacobian, the coefficient that must not vanish, N, and last H and λ.
    on_box: Program,
}

pub struct Certifier {
    restrictions: Cache<Vec<(usize, Rational)>, Restriction>,
}

impl Certifier {
    pub fn new() -> Self {
        Self { restrictions: Cache::new() }
    }

    /// Tries to certify a box around `values`, in the spec's units, with the unknowns in `fixed`
    /// held exactly. Only the existence of a root is claimed, so any unknown may be held.
    pub fn certify(
        &self,
        equations: &Equations<'_>,
        values: &[Wide],
        fixed: &[(usize, Rational)],
    ) -> Result<(), Obstacle> {
        let restriction =
            self.restrictions.get(fixed.to_vec(), || Self::restrict(equations, fixed));
        let Restriction { pencil, free, piecewise, systems } = &*restriction;
        let radii: Vec<f64> = free.iter().map(|&k| BOX_RADIUS * equations.axes[k].half).collect();
        let centre: Vec<Ball> = free.iter().map(|&k| values[k].into()).collect();
        let region: Vec<Ball> =
            centre.iter().zip(&radii).map(|(c, &radius)| c.widened(radius)).collect();
        let branches = match piecewise {
            true => pencil.graph.branches(&pencil.roots(), &region).ok_or(Obstacle::NotSmooth)?,
            false => Branches::default(),
        };
        let system = systems
            .get(branches.clone(), || Self::square_system(equations, &restriction, &branches));
        let system = system.as_ref().as_ref().map_err(|&obstacle| obstacle)?;

        let enclosures = system.on_box.evaluate(&region);
        require(enclosures.iter().all(|ball| ball.is_bounded()), Obstacle::NotSmooth)?;
        let (jacobian, rest) = enclosures.split_at(free.len().pow(2));
        require(
            holds_a_root(&system.residuals.evaluate(&centre), jacobian, &radii),
            Obstacle::MultipleRoot,
        )?;
        require(Self::inside_bounds(equations, free, &region, fixed), Obstacle::OnBound)?;
        let (next, shifted) = (&rest[..2], &rest[2..][..2 * pencil.shifted.len()]);
        require(
            next.iter().any(|part| part.excludes_zero())
                && has_rank_deficiency_at_most_one(shifted),
            Obstacle::Ranks,
        )
    }

    fn inside_bounds(
        equations: &Equations<'_>,
        free: &[usize],
        region: &[Ball],
        fixed: &[(usize, Rational)],
    ) -> bool {
        let (coordinates, source) = (&equations.problem.coordinates, equations.problem.graph());
        let boxed = free
            .iter()
            .zip(region)
            .filter_map(|(&k, &ball)| Some((coordinates.get(k)?.bounds, ball)))
            .all(|([min, max], ball)| {
                source.enclosure(min).zip(source.enclosure(max)).is_some_and(|(min, max)| {
                    (ball - min).is_positive() && (max - ball).is_positive()
                })
            });
        boxed
            && fixed.iter().filter_map(|(k, value)| Some((coordinates.get(*k)?.bounds, value))).all(
                |(bounds, value)| {
                    let g = &mut Graph::default();
                    let (bounds, value) =
                        (g.import(source, &bounds, &[]), g.fraction(value.clone()));
                    [g.sub(value, bounds[0]), g.sub(bounds[1], value)]
                        .iter()
                        .all(|&margin| g.constant_sign(margin).is_some_and(|sign| sign.is_ge()))
                },
            )
    }

    fn restrict(equations: &Equations<'_>, fixed: &[(usize, Rational)]) -> Restriction {
        let (mut graph, mut free) = (Graph::default(), Vec::new());
        let unknown = |k: usize| match fixed.iter().find(|(held, _)| *held == k) {
            Some((_, value)) => graph.fraction(value.clone()),
            None => {
                free.push(k);
                graph.variable(free.len() - 1)
            }
        };
        let unknowns: Vec<Id> = (0..equations.unknowns()).map(unknown).collect();
        let pencil = equations.pencil.substitute(graph, &unknowns, &Branches::default(), 1.0);
        Restriction {
            piecewise: pencil.graph.is_piecewise(&pencil.roots()),
            pencil,
            free,
            systems: Cache::new(),
        }
    }

    fn square_system(
        equations: &Equations<'_>,
        Restriction { pencil, free, .. }: &Restriction,
        branches: &Branches,
    ) -> Result<SquareSystem, Obstacle> {
        let mut graph = Graph::default();
        let variables: Vec<Id> = (0..free.len()).map(|k| graph.variable(k)).collect();
        let mut smooth = pencil.substitute(graph, &variables, branches, equations.scale);
        require(smooth.undefined == Id::ZERO, Obstacle::NotSmooth)?;
        let g = &mut smooth.graph;
        let Conditions { vanishing, next } =
            conditions(g, &smooth.shifted, &equations.problem.target.partition)
                .ok_or(Obstacle::TooLarge)?;
        let mut parts = Value::flatten(vanishing);
        parts.retain(|&part| part != Id::ZERO);
        if parts.len() > free.len() {
            let place = |k: usize, x: f64| equations.axes[free[k]].value(x.into());
            // Outside the box, another branch's probes may be undefined; all equations are then kept.
            let probed = independent_at_probes(g, free.len(), &parts, place).0.len();
            let hopeless =
                probed > free.len() && (probed < parts.len() || branches == &Branches::default());
            require(!hopeless, Obstacle::NotSquare)?;
            parts = polynomial::independent(g, &parts, EXPANSION_BUDGET)
                .ok_or(Obstacle::TooLarge)?
                .into_iter()
                .map(|k| parts[k])
                .collect();
        }
        require(parts.len() == free.len(), Obstacle::NotSquare)?;
        let mut outputs = g.jacobian(&parts, free.len(), MAX_NODES).ok_or(Obstacle::TooLarge)?;
        let matrices = smooth
            .shifted
            .iter()
            .chain(smooth.hamiltonian.iter().filter(|&&entry| entry != Value::ZERO));
        outputs.extend(Value::flatten(
            [next].into_iter().chain(matrices.copied()).chain([smooth.eigenvalue]),
        ));
        Ok(SquareSystem {
            residuals: Program::compile(g, free.len(), &parts),
            on_box: Program::compile(g, free.len(), &outputs),
        })
    }
}

fn require(holds: bool, obstacle: Obstacle) -> Result<(), Obstacle> {
    if holds { Ok(()) } else { Err(obstacle) }
}
