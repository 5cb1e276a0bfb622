//! What a report shows of a Maxwell design: its fields, how its modes meet, and a dipole's emission.

use rayon::prelude::*;

use super::Reduced;
use crate::family::large::{Emission, Follower, Grid, LargeError, Reduction};
use crate::family::maxwell::Structure;
use crate::jordan::chain::factors::Factors;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};
use crate::problem::Problem;
use crate::run::Design;
use crate::search::reduced::{Setting, first_point};

/// Points on the way from the design back to the start, and on past the design.
const STEPS_BACK: usize = 9;
const STEPS_ON: usize = 5;
/// A start closer than this to the design, relative to the bounds, shows nothing of the way.
const SHORTEST_WAY: f64 = 0.02;
/// The emission's default range, in amplitude decay rates to either side.
const LINEWIDTHS: f64 = 4.0;
const CHAIN_POINTS: usize = 241;

pub struct Fields {
    pub structure: Structure,
    /// The Jordan chain, or with several blocks an orthonormal basis of the modes.
    pub vectors: Block,
    pub is_chain: bool,
    pub eigenvalue: C64,
    /// For each mode, its frequency from the start up to the design.
    pub before: Vec<Vec<C64>>,
    /// The same from beyond the design, back up to it.
    pub beyond: Vec<Vec<C64>>,
    pub emission: Option<Spectra>,
}

/// The local density of states over that of vacuum, against the frequency.
pub struct Spectra {
    pub chain: Vec<(f64, f64)>,
    pub direct: Vec<(f64, f64)>,
}

/// None for a family that is not a grid.
pub fn fields(problem: &Problem, design: &Design) -> Option<Result<Fields, LargeError>> {
    matches!(problem.family, crate::family::Family::Maxwell(_)).then(|| {
        let reduced = Reduced::of(problem, design)?;
        let (setting, at) = (&reduced.setting, &reduced.at.reduction);
        let grid = setting.family.grid().ok_or(LargeError::Foreign)?;
        let (structure, chain) = (grid.structure(&at.point)?, reduced.chain()?);
        let way = way_back(problem, &at.point);
        let (before, beyond) = rayon::join(
            || branches(setting, at, &way, 1.0, STEPS_BACK),
            || branches(setting, at, &way, -1.0, STEPS_ON),
        );
        Ok(Fields {
            emission: grid.family.emission.map(|asked| spectra(&reduced, grid, &structure, asked)),
            is_chain: chain.is_some(),
            vectors: chain.unwrap_or_else(|| at.subspace.basis.clone()),
            eigenvalue: at.eigenvalue,
            structure,
            before,
            beyond,
        })
    })
}

/// From the design to the start, or towards the middle of the bounds if that is too close.
fn way_back(problem: &Problem, design: &[f64]) -> Vec<f64> {
    let start = first_point(&problem.coordinates);
    let way: Vec<f64> = start.iter().zip(design).map(|(start, x)| start - x).collect();
    let mut lengths = way.iter().zip(&problem.coordinates);
    if lengths.any(|(length, c)| length.abs() > SHORTEST_WAY * (c.max - c.min)) {
        return way;
    }
    let inwards = problem.coordinates.iter().zip(design);
    inwards.map(|(c, x)| (0.1 * (c.max - c.min)).copysign(c.min.midpoint(c.max) - x)).collect()
}

/// The modes along a line from the design, for as long as they can be followed, furthest first.
fn branches(
    setting: &Setting,
    design: &Reduction,
    way: &[f64],
    sign: f64,
    steps: usize,
) -> Vec<Vec<C64>> {
    let mut branches = vec![vec![design.eigenvalue]; setting.modes()];
    let (mut follower, mut here) = (Follower::new(&setting.family), design.clone());
    for step in 1..=steps {
        // The modes part as a root of the distance, so the points crowd near the design.
        let share = sign * (step as f64 / STEPS_BACK as f64).powi(setting.modes().min(3) as i32);
        let point: Vec<f64> =
            design.point.iter().zip(way).map(|(x, way)| x + share * way).collect();
        let Ok(there) = follower.follow(&here, &point, C64::ZERO) else { break };
        let mut values: Vec<C64> =
            there.n.diagonal().iter().map(|z| z + there.eigenvalue).collect();
        for branch in &mut branches {
            let expected = branch[0] + there.eigenvalue - here.eigenvalue;
            values.sort_by(|a, b| (b - expected).norm().total_cmp(&(a - expected).norm()));
            branch.splice(0..0, values.pop());
        }
        here = there;
    }
    branches
}

fn spectra(reduced: &Reduced, grid: &Grid, structure: &Structure, asked: Emission) -> Spectra {
    let (at, source) = (&reduced.at.reduction, vec![structure.source(&asked.dipole)]);
    let (centre, width) = (at.eigenvalue.re, at.eigenvalue.im.abs().max(at.n.norm() / 4.0));
    let reach = (LINEWIDTHS * width).min(centre / 2.0);
    let [from, to] = asked.range.unwrap_or([centre - reach, centre + reach]);
    let sweep = |points: usize, response: &(dyn Fn(C64) -> Option<C64> + Sync)| {
        let sample = |k: usize| {
            let frequency = from + (to - from) * k as f64 / (points - 1) as f64;
            let wavenumber = frequency / grid.family.unit.per_wavenumber;
            let response = response(wavenumber.powi(2).into());
            (frequency, response.map_or(f64::NAN, |z| structure.enhancement(z, wavenumber)))
        };
        (0..points).into_par_iter().map(sample).collect()
    };
    let mut probe = source.clone();
    block::conjugate(&mut probe[0]);
    // (A − zM)⁻¹ ≈ U (S − z)⁻¹ L, and at the EP (S − z)⁻¹ = −Σ Nᵏ / (z − λ)ᵏ⁺¹ ends with the chain.
    let (seen, driven) =
        (block::inner(&probe, &at.subspace.basis), block::inner(&reduced.at.left, &source));
    let (n, eigenvalue) = (at.subspace.centred(), at.subspace.centre());
    let from_chain = |z: C64| {
        let first: CMatrix = &driven / (eigenvalue - z);
        let terms = std::iter::successors(Some(first), |term| Some(&n * term / (z - eigenvalue)));
        Some(terms.take(n.nrows()).map(|term| (&seen * term)[(0, 0)]).sum())
    };
    let directly = |z: C64| {
        let mut field = source.clone();
        Factors::default().solve(at.problem.pencil(), z, &mut field).ok()?;
        Some(block::dot(&probe[0], &field[0]))
    };
    Spectra { chain: sweep(CHAIN_POINTS, &from_chain), direct: sweep(asked.points, &directly) }
}
