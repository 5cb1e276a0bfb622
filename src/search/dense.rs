//! One search, from a problem to ranked designs.

use super::harvest::{Examined, Harvest, Outcome};
use super::tally::{Tally, estimated_missing};
use super::{Findings, Met, SearchError, Stop, Summary, Watch, diagnosis, multistart, reduced};
use crate::equations::{Equations, EquationsError};
use crate::numeric::{C64, CWide};
use crate::problem::{Method, Problem};
use crate::proof::{Proved, Rejection};
use crate::response::{self, Figures};

/// The relative error of a strength in doubles above which it is computed in extended precision, and
/// above which the best design is said to be next to a higher-order point.
const ACCURATE: f64 = 1e-11;
const CROWDED: f64 = 1e-8;

/// The compiled equations, or nothing for a problem that must follow a few modes of a large matrix.
pub fn compile(problem: &Problem) -> Result<Option<Equations<'_>>, SearchError> {
    let Some(family) = problem.family.dense() else { return Ok(None) };
    match Equations::new(problem, family) {
        Ok(equations) => Ok(Some(equations)),
        Err(EquationsError::TooLarge) if problem.target.near.is_some() => Ok(None),
        Err(error) => {
            let remedy = match error {
                EquationsError::TooLarge => {
                    "add `near` to [target], so that the search can follow just those modes"
                }
                EquationsError::Undefined => "check the bounds and the units",
            };
            Err(SearchError::Unsuitable { cause: error.to_string(), remedy: remedy.into() })
        }
    }
}

/// The strength, gain and growth of a proved point.
pub fn measure(problem: &Problem, proved: &Proved) -> Option<Figures> {
    let rounded = |z: CWide| C64::new(z.re.to_f64(), z.im.to_f64());
    let (eigenvalue, partition) = (rounded(proved.eigenvalue), &problem.target.partition);
    let quick = response::figures(&proved.shifted.map(rounded), eigenvalue, partition).ok();
    quick.filter(|figures| figures.error < ACCURATE).or_else(|| {
        let precise = response::crowded_figures(&proved.shifted, eigenvalue, partition).ok()?;
        // The error stays that of doubles, as a mark of how crowded the design is.
        Some(Figures { error: quick.map_or(1.0, |figures| figures.error), ..precise })
    })
}

pub fn find(problem: &Problem, watch: Watch<'_>) -> Result<Findings, SearchError> {
    let Some(equations) = compile(problem)? else { return reduced::find(problem, watch) };
    let attempt = |method: Method, brief: bool| {
        let (tally, stop) = multistart::run(&equations, method, brief, watch);
        (Harvest::new(&equations, &tally, watch), tally, method, stop)
    };
    let asked = problem.settings.method;
    let mut chosen = attempt(if asked == Method::Auto { Method::Newton } else { asked }, false);
    let mut notes = Vec::new();
    let has_target = |harvest: &Harvest<'_>| {
        harvest.examined.iter().any(|examined| !matches!(examined.outcome, Outcome::Rejected(_)))
    };
    if asked == Method::Auto && !has_target(&chosen.0) && watch.stop().is_none() {
        let second = attempt(Method::NelderMead, true);
        if has_target(&second.0) {
            notes.push(format!(
                "Newton found no design in {} starts, so Nelder–Mead was used.",
                chosen.1.starts
            ));
            chosen = second;
        } else {
            notes.push(format!(
                "Nelder–Mead then ran {} starts, and found none either.",
                second.1.starts
            ));
        }
    }
    let (harvest, tally, method, stop) = chosen;
    let mut summary = Summary { method, notes, ..summarise(&harvest, &tally, stop) };
    if harvest.abandoned > 0 {
        summary.notes.push(format!(
            "{} roots were left unproved when the search was stopped.",
            harvest.abandoned
        ));
    }
    let unclear = harvest
        .examined
        .iter()
        .filter(|e| matches!(e.outcome, Outcome::Rejected(Rejection::Unclear)))
        .count();
    let Harvest { judge, examined, .. } = &harvest;
    let mut designs: Vec<_> = examined.iter().filter_map(Examined::design).cloned().collect();
    judge.rank(&mut designs);
    if designs.first().is_some_and(|best| {
        best.objective.is_some() && best.proved.free_directions > 0 && best.figures.error > CROWDED
    }) {
        summary.notes.push("The best design has another mode very close by: the objective may grow without bound towards an exceptional point of higher order. Search for that partition, or add a requirement that keeps clear of it.".into());
    }
    if designs.is_empty() {
        diagnosis::explain(&harvest, &tally, &mut summary);
    } else if unclear > 0 {
        summary.notes.push(format!(
            "{unclear} more roots are left out, because their ranks show no clear gap."
        ));
    }
    Ok(Findings { designs, summary })
}

fn summarise(harvest: &Harvest<'_>, tally: &Tally, stop: Stop) -> Summary {
    let isolated = harvest
        .examined
        .iter()
        .filter(|examined| examined.design().is_some() && examined.root.fixed.is_empty());
    let hits: Vec<u64> = isolated.map(|examined| examined.hits.max(1)).collect();
    let missing = (!hits.is_empty()).then(|| estimated_missing(&hits));
    let mut other_partitions: Vec<Met> = harvest
        .other_partitions()
        .into_iter()
        .map(|(partition, points)| Met { partition, points })
        .collect();
    other_partitions.sort_by_key(|met| std::cmp::Reverse(met.points));
    Summary {
        seed: harvest.equations.problem.settings.seed,
        starts: tally.starts,
        converged: tally.converged,
        stop: harvest.watch.stop().unwrap_or(stop),
        estimated_missing: missing,
        chance_of_missing: missing.map(|missing| -(-missing).exp_m1()),
        other_partitions,
        outside_bounds: tally.outside.candidates.len(),
        failed_requirements: harvest.shortfalls().len(),
        ..Summary::default()
    }
}
