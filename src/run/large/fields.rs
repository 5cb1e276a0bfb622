//! What a report shows of a Maxwell design: its fields, how its modes meet, and a dipole's emission.

use rayon::prelude::*;

use super::Reduced;
use crate::family::large::{Emission, Follower, Grid, LargeError, Reduction, Scene};
use crate::family::maxwell::Dipole;
use crate::family::multipole::{Multipoles, Solved};
use crate::jordan::chain::ChainError;
use crate::jordan::chain::factors::Factors;
use crate::jordan::chain::pencil::SparsePencil;
use crate::jordan::chain::reduced::{coordinates, lift};
use crate::jordan::chain::restore::similar;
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
    pub scene: Scene,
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
    pub dipole: Dipole,
    pub chain: Vec<(f64, f64)>,
    pub direct: Vec<(f64, f64)>,
}

/// None for a family without shapes.
pub fn fields(problem: &Problem, design: &Design) -> Option<Result<Fields, LargeError>> {
    problem.family.has_shapes().then(|| {
        let reduced = Reduced::of(problem, design)?;
        let (setting, at) = (&reduced.setting, &reduced.at.reduction);
        let (family, is_chain) = (&setting.family, reduced.at.partition.blocks().len() == 1);
        let scene = family.scene(&at.point, at.eigenvalue.re)?.ok_or(LargeError::Foreign)?;
        let way = way_back(problem, &at.point);
        let (before, beyond) = rayon::join(
            || branches(setting, at, &way, 1.0, STEPS_BACK),
            || branches(setting, at, &way, -1.0, STEPS_ON),
        );
        let (vectors, emission) = if let (Some(multipoles), Some(solved)) =
            (family.multipoles(), &at.solved)
        {
            let emission = multipoles
                .family
                .emission
                .map(|asked| by_multipoles(at, multipoles, solved, asked));
            (orthonormal(at, multipoles.pictures(solved, &scene.positions())?, is_chain)?, emission)
        } else {
            let grid = family.grid().ok_or(LargeError::Foreign)?;
            let vectors =
                reduced.chain()?.unwrap_or_else(|| at.own_part(at.subspace.basis.clone()));
            (vectors, grid.family.emission.map(|asked| on_grid(at, &reduced.at.left, grid, asked)))
        };
        let (emission, eigenvalue) = (emission.transpose()?, at.eigenvalue);
        Ok(Fields { scene, vectors, is_chain, eigenvalue, before, beyond, emission })
    })
}

/// From pictures of the modes' basis, their chain or an orthonormal basis as the pixels measure them.
fn orthonormal(at: &Reduction, mut pictures: Block, is_chain: bool) -> Result<Block, LargeError> {
    let triangle = block::orthonormalise(&mut pictures);
    if !is_chain {
        return Ok(pictures);
    }
    let chain = similar(&triangle, &at.n).and_then(|n| coordinates(&n));
    Ok(lift(&pictures, &chain.ok_or(ChainError::Unresolved { near: at.eigenvalue })?.columns))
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

/// Both spectra, from the emission at one frequency by the chain and by a direct solve.
fn spectra(
    at: &Reduction,
    asked: Emission,
    by_chain: impl Fn(f64) -> f64 + Sync,
    directly: impl Fn(f64) -> Result<f64, LargeError> + Sync,
) -> Spectra {
    let (centre, width) = (at.eigenvalue.re, at.eigenvalue.im.abs().max(at.n.norm() / 4.0));
    let reach = (LINEWIDTHS * width).min(centre / 2.0);
    let [from, to] = asked.range.unwrap_or([centre - reach, centre + reach]);
    let sweep = |points: usize, emission: &(dyn Fn(f64) -> f64 + Sync)| {
        let frequency = |k: usize| from + (to - from) * k as f64 / (points - 1) as f64;
        (0..points).into_par_iter().map(|k| (frequency(k), emission(frequency(k)))).collect()
    };
    Spectra {
        dipole: asked.dipole,
        chain: sweep(CHAIN_POINTS, &by_chain),
        direct: sweep(asked.points, &|frequency| directly(frequency).unwrap_or(f64::NAN)),
    }
}

/// `seen` (z − S)⁻¹ `driven`. At the EP (z − S)⁻¹ = Σ Nᵏ / (z − λ)ᵏ⁺¹ ends with the chain.
fn pole(at: &Reduction, [seen, driven]: &[CMatrix; 2], z: C64) -> C64 {
    let (n, offset) = (at.subspace.centred(), z - at.subspace.centre());
    let terms = std::iter::successors(Some(driven / offset), |term| Some(&n * term / offset));
    terms.take(n.nrows()).map(|term| (seen * term)[(0, 0)]).sum()
}

fn by_multipoles(
    at: &Reduction,
    multipoles: &Multipoles,
    solved: &Solved,
    asked: Emission,
) -> Result<Spectra, LargeError> {
    let (family, coupling) =
        (&multipoles.family, multipoles.dipole_coupling(solved, &asked.dipole)?);
    let by_chain = |frequency: f64| {
        let response = pole(at, &coupling, frequency.into());
        family.polarization.enhancement(response, frequency / family.unit.per_wavenumber)
    };
    Ok(spectra(at, asked, by_chain, |frequency| {
        multipoles.emission(solved, &asked.dipole, frequency)
    }))
}

fn conjugate(source: &[C64]) -> Block {
    vec![source.iter().map(C64::conj).collect()]
}

/// The row and the column around (z − S)⁻¹ in bᵀ(A − zM)⁻¹b, since (A − zM)⁻¹ ≈ −U (z − S)⁻¹ L.
fn grid_coupling(
    at: &Reduction,
    left: &Block,
    grid: &Grid,
    dipole: &Dipole,
) -> Result<[CMatrix; 2], LargeError> {
    let source = grid.structure_at(&at.point, at.eigenvalue)?.source(dipole);
    let [right, left] = [&at.subspace.basis, left].map(|own| at.own_part(own.clone()));
    Ok([block::inner(&conjugate(&source), &right), -block::inner(&left, &[source])])
}

/// The direct solves are on the whole cell, since a dipole excites modes of either parity.
fn on_grid(
    at: &Reduction,
    left: &Block,
    grid: &Grid,
    asked: Emission,
) -> Result<Spectra, LargeError> {
    let (family, coupling) = (&grid.family, grid_coupling(at, left, grid, &asked.dipole)?);
    let by_chain = |frequency: f64| {
        let wavenumber = frequency / family.unit.per_wavenumber;
        family.polarization.enhancement(pole(at, &coupling, wavenumber.powi(2).into()), wavenumber)
    };
    let directly = |frequency: f64| {
        let wavenumber = frequency / family.unit.per_wavenumber;
        let structure = grid.structure_at(&at.point, frequency.into())?;
        let ((matrix, mass), source) = (structure.matrices()?, structure.source(&asked.dipole));
        let (pencil, mut field) =
            (SparsePencil::borrowed(&matrix, Some(&mass)), vec![source.clone()]);
        Factors::default().solve(&pencil, wavenumber.powi(2).into(), &mut field)?;
        Ok(family
            .polarization
            .enhancement(block::dot(&conjugate(&source)[0], &field[0]), wavenumber))
    };
    Ok(spectra(at, asked, by_chain, directly))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::large::modes::at_start;
    use crate::spec::{Sketch, Spec};

    const RODS: &str =
        "frequency_unit = 'omega/c'\nbackground = 1.3\nmirror = { y = 'even' }\nshapes = [
        { shape = 'circle', center = [-0.5, 0], radius = 0.6, epsilon = '9 + 0.5*lambda' },
        { shape = 'circle', center = [-0.5, 0], radius = 0.3, epsilon = 12 },
        { shape = 'circle', center = [0.7, 0], radius = 0.4, epsilon = '4 + i' }]";

    /// The emission by direct solves, and the residue in ω/c of the one mode nearest a frequency.
    fn emission(keys: &str, near: C64) -> (Vec<(f64, f64)>, C64) {
        let spec = Spec::parse(&format!("[maxwell]\n{keys}\n{RODS}"), "a.toml").unwrap();
        let (family, point) = at_start(&Sketch::of(&spec).unwrap(), near, 1).unwrap();
        let mut follower = Follower::new(&family);
        let mode = follower.find(&point, near, 1).unwrap();
        let (at, left) = follower.with_left(mode).unwrap();
        if let Some(grid) = family.grid() {
            let asked = grid.family.emission.unwrap();
            let [seen, driven] = grid_coupling(&at, &left, grid, &asked.dipole).unwrap();
            let residue = (seen * driven)[(0, 0)] / (2.0 * at.eigenvalue);
            return (on_grid(&at, &left, grid, asked).unwrap().direct, residue);
        }
        let (rods, solved) = family.multipoles().zip(at.solved.as_ref()).unwrap();
        let asked = rods.family.emission.unwrap();
        let [seen, driven] = rods.dipole_coupling(solved, &asked.dipole).unwrap();
        (by_multipoles(&at, rods, solved, asked).unwrap().direct, (seen * driven)[(0, 0)])
    }

    #[test]
    fn multipoles_and_the_grid_agree_on_the_emission_in_a_core_a_shell_and_outside() {
        let mut misfits = Vec::new();
        for (polarization, direction) in [("TM", ""), ("TE", ", direction = [1, 2]")] {
            for position in ["-0.4, 0.1", "-0.85, 0.28", "0.2, 0.5"] {
                let keys = format!(
                    "polarization = '{polarization}'\n\
                     dipole = {{ position = [{position}]{direction}, from = 1.1, to = 1.3, points = 2 }}\n"
                );
                let [rods, grid] =
                    ["solver = 'multipole'", "cell = [4.4, 3.4]\nresolution = 30\npml = 0.8"]
                        .map(|solver| emission(&(keys.clone() + solver), C64::new(1.2, -0.15)));
                misfits.extend(rods.0.iter().zip(&grid.0).map(|(a, b)| (a.1 / b.1 - 1.0).abs()));
                misfits.push((rods.1 / grid.1 - 1.0).norm());
            }
        }
        assert!(misfits.iter().all(|&misfit| misfit < 0.03), "{misfits:?}");
    }
}
