//! Explains a search that found no design.

use crate::equations::{Census, Equations, uniform_point};
use crate::numeric::decimal::short;
use crate::numeric::{C64, CMatrix, Wide};
use crate::proof::{Prover, Rejection, locate};
use crate::search::findings::{Finding, Harvest};
use crate::search::simplex::{self, Options};
use crate::search::tally::Tally;
use crate::search::{Approach, Summary};

/// Roots outside the bounds that are checked for the target partition.
const OUTSIDE_CHECKED: usize = 8;
/// N counts as normal when N N† − N† N is below this, relative to its terms.
const NORMAL: f64 = 1e-14;

/// Fills in the closest approach and the likely causes.
pub fn explain(prover: &Prover<'_>, tally: &Tally, harvest: &Harvest, summary: &mut Summary) {
    let (equations, causes) = (&prover.equations, &mut summary.causes);
    let target = &equations.problem.target.partition;
    summary.closest = closest(equations, tally, harvest);
    if !causes.is_empty() {
        return;
    }
    causes.extend(normal_family(equations).filter(|_| target.order() > 1).map(|kind| {
        format!("H is {kind} for all parameters, so it is always diagonalisable. Add gain or loss that differs between sites, or one-way coupling.")
    }));
    if let Some(met) = summary.other_partitions.first() {
        causes.push(format!("The eigenvalues do meet, but with blocks {} and not {target}. Search for that partition, or break the symmetry behind it.", met.partition));
    }
    causes.extend(bound_in_the_way(prover, tally, harvest));
    let misses = || harvest.near_misses.iter().map(|(miss, _)| miss);
    let stalled = misses().map(|miss| miss.residual).fold(f64::INFINITY, f64::min);
    if misses().any(|miss| miss.flat) {
        causes.push("The equations only fade towards zero, as exp(−x) does, or are too flat to locate a root. Narrow the bounds.".into());
    } else if stalled < 1e-9 {
        causes.push(format!(
            "This is a near miss: the equations are met to {}, but no further in extended precision. A rounded constant or a small detuning can do that; give constants exactly, or add a parameter that cancels it.",
            short(stalled, 2)
        ));
    }
    if harvest.findings.iter().filter_map(Finding::rejection).any(Rejection::is_notable) {
        causes.push("The equations have roots, but none is a design, as the notes say. Narrow the bounds around the closest approach, or try another partition.".into());
    }
    if causes.is_empty() {
        let (conditions, unknowns) = (Census::of(equations).conditions, equations.coordinates());
        causes.push(if conditions > unknowns {
            format!("There are too few parameters: the real conditions number {conditions}, and the real unknowns {unknowns}. Add {} more, or a symmetry (such as PT) that meets some conditions by itself.", conditions - unknowns)
        } else if summary.complete {
            "Widen the bounds, or make a parameter complex.".into()
        } else {
            "The equations seem to have no real solution here. Widen the bounds, make a parameter complex, or run more starts with --starts.".into()
        });
    }
}

/// Entry by entry, so that one distant mode does not hide the rest.
fn is_normal(n: &CMatrix) -> bool {
    for (row, column) in (0..n.len()).map(|at| (at / n.nrows(), at % n.nrows())) {
        let entry = |r: usize, c: usize| if r == c { n[(r, c)] - n[(row, row)] } else { n[(r, c)] };
        let (mut commutator, mut size) = (C64::ZERO, 0.0);
        for k in 0..n.nrows() {
            let terms =
                [entry(row, k) * entry(column, k).conj(), entry(k, row).conj() * entry(k, column)];
            commutator += terms[0] - terms[1];
            size += terms[0].norm() + terms[1].norm();
        }
        if commutator.is_nan() || commutator.norm() > NORMAL * size {
            return false;
        }
    }
    true
}

/// What H is, if it commutes with its adjoint wherever it is probed.
pub fn normal_family(equations: &Equations<'_>) -> Option<&'static str> {
    if equations.problem.companion.is_some() {
        return None;
    }
    let (mut point, mut hermitian) = (vec![0.0; equations.unknowns()], true);
    for index in 0..6 {
        uniform_point(0, index, &mut point);
        let (n, eigenvalue) = equations.unscaled(&point);
        let size = n.camax().max(f64::MIN_POSITIVE);
        let n = n.unscale(size);
        if !is_normal(&n) {
            return None;
        }
        let loss =
            CMatrix::identity(n.nrows(), n.nrows()) * C64::new(0.0, 2.0 * eigenvalue.im / size);
        hermitian &= (&n - n.adjoint() + loss).norm() <= NORMAL * n.norm();
    }
    Some(if hermitian {
        "Hermitian"
    } else {
        "normal (Hermitian but for a uniform loss or phase, say)"
    })
}

/// Names the bounds that shut out the nearest design.
fn bound_in_the_way(prover: &Prover<'_>, tally: &Tally, harvest: &Harvest) -> Option<String> {
    let equations = &prover.equations;
    let marginal = harvest
        .findings
        .iter()
        .filter(|finding| finding.rejection() == Some(&Rejection::OutsideBounds))
        .map(Finding::rounded);
    let mut points: Vec<Vec<f64>> = marginal
        .chain(tally.outside.candidates.iter().map(|candidate| candidate.point.clone()))
        .collect();
    points.sort_by(|a, b| equations.problem.excess(a).total_cmp(&equations.problem.excess(b)));
    let is_design = |point: &&Vec<f64>| {
        let wide: Vec<Wide> = point.iter().map(|&x| x.into()).collect();
        equations.is_at_near(point)
            && locate(equations, &wide).is_ok_and(|locus| prover.has_target(&locus.root))
    };
    let point = points.iter().take(OUTSIDE_CHECKED).find(is_design)?;
    let beyond = equations
        .problem
        .coordinates
        .iter()
        .zip(point)
        .zip(&equations.axes)
        .filter(|((_, x), _)| x.abs() >= 1.0 - 1e-12);
    let places: Vec<String> = beyond
        .map(|((coordinate, &x), axis)| {
            let (side, bound) = if x > 0.0 {
                ("above its `max`", coordinate.max)
            } else {
                ("below its `min`", coordinate.min)
            };
            format!(
                "{} = {}, {side} of {}",
                coordinate.name,
                short(axis.centre + axis.half * x, 8),
                short(bound, 8)
            )
        })
        .collect();
    Some(format!("A bound is in the way: there is a design at {}. Widen it.", places.join("; ")))
}

/// The point inside the bounds with the smallest residual.
fn closest(equations: &Equations<'_>, tally: &Tally, harvest: &Harvest) -> Option<Approach> {
    let roots = harvest.findings.iter().map(|finding| (0.0, finding.rounded()));
    let misses = harvest.near_misses.iter().map(|(miss, point)| (miss.residual, point.clone()));
    let exact = roots
        .chain(misses)
        .filter(|(_, point)| equations.problem.excess(point) <= 1e-12)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let (residual, point) =
        exact.or_else(|| {
            let mut first = vec![0.0; equations.unknowns()];
            equations.start(equations.problem.settings.seed, 0, &mut first);
            let outside =
                tally.outside.candidates.iter().map(|candidate| &candidate.point).min_by(|a, b| {
                    equations.problem.excess(a).total_cmp(&equations.problem.excess(b))
                });
            let evaluations =
                (100_000_000 / (100 + equations.residuals.length())).min(300 * first.len());
            let options = Options {
                step: 0.1,
                good_enough: 0.0,
                spread: 1e-12,
                max_evaluations: evaluations,
                max_restarts: 3,
                seed: 0,
            };
            let descend = |start: &Vec<f64>| {
                simplex::minimise(
                    &mut |x| {
                        if equations.halt.is_due() {
                            f64::INFINITY
                        } else {
                            equations.residual(&equations.unboxed(x))
                        }
                    },
                    &equations.boxed(start),
                    options,
                )
            };
            let best = tally
                .stalled
                .iter()
                .map(|(_, point)| point)
                .chain(outside)
                .chain([&first])
                .map(descend)
                .min_by(|a, b| a.cost.total_cmp(&b.cost))?;
            best.cost.is_finite().then(|| (best.cost, equations.unboxed(&best.point)))
        })?;
    let values = point.iter().zip(&equations.axes).map(|(x, axis)| axis.centre + axis.half * x);
    let coordinates = equations
        .problem
        .coordinates
        .iter()
        .map(|coordinate| coordinate.name.clone())
        .zip(values)
        .collect();
    Some(Approach {
        coordinates,
        residual,
        splitting: equations.splitting(&point).filter(|splitting| splitting.is_finite())?,
    })
}
