//! One search, from a solver to ranked designs.

use std::collections::BTreeMap;

use super::complete::{self, Allowance, Cover, Doubt, Undecided};
use super::examiner::Examiner;
use super::findings::{Fate, Finding, Findings, Harvest, Shortfall};
use super::goal::Judge;
use super::harvest;
use super::multistart::{self, Starts};
use super::solver::{Inspection, Solver};
use super::tally::estimated_missing;
use super::{Met, SearchError, Summary, Watch, curves};
use crate::problem::{Method, Problem};
use crate::proof::Rejection;

/// The relative error of a strength in doubles above which the best design is said to be next to a
/// point of higher order.
const CROWDED: f64 = 1e-8;

/// What the starts and the proof of completeness have led to.
struct Outcome {
    harvest: Harvest,
    starts: Starts,
    cover: Cover,
    undecided: Vec<Undecided>,
    notes: Vec<String>,
}

pub(super) fn attempt(examiner: Examiner, method: Method, brief: bool) -> (Harvest, Starts) {
    let Examiner { problem, solver, watch, .. } = examiner;
    let starts = multistart::run(problem, solver, method, brief, watch);
    (harvest::gather(examiner, &starts.tally), starts)
}

fn count_designs(harvest: &Harvest) -> usize {
    harvest.findings.iter().filter_map(Finding::design).count()
}

/// The cover that starts with this harvest are worth.
fn cover_after(examiner: Examiner, starts: &Starts, harvest: &Harvest) -> Cover {
    let (problem, asked) = (examiner.problem, examiner.problem.settings.complete);
    let samples = || harvest.findings.iter().filter(|finding| !finding.isolated);
    let allowance = Allowance::after_starts(problem, starts.tally.work, starts.are_in_doubt());
    if examiner.solver.equations().is_none() {
        Cover::left_open(Doubt::Large)
    } else if samples().any(|sample| sample.design().is_some()) {
        Cover::left_open(Doubt::Curve)
    } else if asked == Some(false) || examiner.watch.stop().is_some() {
        Cover::left_open(Doubt::Budget)
    } else if asked.is_none() && samples().any(|sample| sample.rejection().is_some()) {
        complete::cover(examiner, allowance.among_curves()).or_left_open(Doubt::Curve)
    } else {
        complete::cover(examiner, allowance)
    }
}

fn search(examiner: Examiner) -> Result<Outcome, SearchError> {
    let (settings, mut notes) = (&examiner.problem.settings, Vec::new());
    let is_auto = settings.method == Method::Auto;
    let may_count = is_auto && settings.starts.is_none() && settings.complete != Some(false);
    let (mut counted, mut is_complete) = (Harvest::default(), false);
    let cover = may_count.then(|| complete::instead_of_starts(examiner)).flatten();
    if let Some(cover) = &cover {
        is_complete = cover.settle(examiner, &mut counted).is_empty();
    }
    // With no design, a few starts still show the closest approach.
    let (mut harvest, mut starts) = match is_complete && count_designs(&counted) > 0 {
        true => (Harvest::default(), Starts::none()),
        false => attempt(
            examiner,
            if is_auto { Method::Newton } else { settings.method },
            cover.is_some(),
        ),
    };
    if let Some(failure) = starts.failure.as_ref().filter(|f| f.fatal && starts.all_failed()) {
        return Err(failure.error.clone());
    }
    let by_starts = count_designs(&harvest);
    harvest.findings.append(&mut counted.findings);
    harvest.abandoned += counted.abandoned;
    let cover = cover.unwrap_or_else(|| cover_after(examiner, &starts, &harvest));
    let mut undecided = cover.settle(examiner, &mut harvest);
    if let more @ 1.. = count_designs(&harvest).saturating_sub(by_starts)
        && starts.tally.starts > 0
    {
        notes.push(format!(
            "The starts missed {more} of these, which the proof of completeness found."
        ));
    }

    let is_open = !undecided.is_empty() && examiner.watch.stop().is_none();
    if is_auto && is_open && !has_target(&harvest) && !starts.all_failed() {
        let (second, more) = attempt(examiner, Method::NelderMead, true);
        if has_target(&second) {
            let count = starts.tally.starts;
            notes.push(format!(
                "Newton found no design in {count} starts, so Nelder–Mead was used."
            ));
            (harvest, starts) = (second, more);
            undecided = cover.settle(examiner, &mut harvest);
        } else {
            let count = more.tally.starts;
            notes.push(format!("Nelder–Mead then ran {count} starts, and found none either."));
        }
    }
    Ok(Outcome { harvest, starts, cover, undecided, notes })
}

pub fn run(problem: &Problem, solver: &dyn Solver, watch: Watch) -> Result<Findings, SearchError> {
    let judge = Judge::new(problem);
    let examiner = Examiner { problem, solver, judge: &judge, watch };
    let Outcome { mut harvest, starts, cover, undecided, notes } = search(examiner)?;
    // One after another, since a fine grid takes much memory.
    let everything = Inspection { stability: true, continuum: true };
    harvest.findings = harvest
        .findings
        .into_iter()
        .map(|finding| examiner.inspected(finding, everything))
        .collect();
    let mut summary = Summary { notes, undecided, ..summarise(problem, &starts, &harvest, watch) };
    if summary.undecided.is_empty() {
        let none = summary.estimated_missing.map(|_| 0.0);
        (summary.estimated_missing, summary.chance_of_missing) = (none, none);
        (summary.complete, summary.coverage) = (true, cover.coverage);
    }
    let (shortfalls, found) =
        (shortfalls(&harvest), harvest.findings.iter().filter_map(Finding::design));
    let designs = judge.rank(found.cloned().collect());
    summary.notes.extend(losses(&starts, &harvest));
    summary.notes.extend(judge.doubt(&shortfalls));
    let doubt = harvest
        .findings
        .iter()
        .filter_map(Finding::rejection)
        .find(|reason| matches!(reason, Rejection::Undecided(_)));
    let doubt = doubt.map(|doubt| format!("Left undecided: {doubt}."));
    if let Some(best) = designs.first() {
        summary.notes.extend(doubt);
        summary.notes.extend(solver.caveat());
        if problem.family.has_shapes() && best.limit.is_none() {
            summary.notes.push("These are designs of this grid alone, whose digits a device will not have; `continuum = true` estimates those.".into());
        }
        if designs.iter().any(|design| design.limit.as_ref().is_some_and(|limit| limit.is_cut)) {
            summary.notes.push(
                "A shape reaches into an absorbing layer, and the errors shown do not cover what that does; \
                 enlarge `cell`."
                    .into(),
            );
        }
        let optimised = best.objective.is_some() && best.proved.free_directions > 0;
        if optimised && best.merits.crowding > CROWDED {
            summary.notes.push(
                "The best design has another mode very close by: the objective may grow without \
                 bound towards an exceptional point of higher order. Search for that partition, or \
                 add a requirement that keeps clear of it."
                    .into(),
            );
        }
    } else {
        summary.causes.extend(judge.explain(&shortfalls));
        if harvest.findings.iter().any(|finding| matches!(finding.fate, Fate::Elsewhere)) {
            summary.causes.push(
                "There are designs, but other modes lie closer to `near` than theirs. Move `near`, \
                 or remove it."
                    .into(),
            );
        }
        if !watch.is_overdue() {
            solver.diagnose(&starts.tally, &harvest, &mut summary);
        }
        summary.causes.extend(doubt);
    }
    let curves = curves::of(examiner, &designs, &starts.tally, &mut summary.notes);
    Ok(Findings { designs, curves, summary })
}

/// The outcome of a search that was stopped while its equations were being compiled.
pub fn stopped_early(problem: &Problem, watch: Watch) -> Findings {
    let (method, seed) = (problem.settings.method, problem.settings.seed);
    let causes = vec!["The search was stopped before its first start.".into()];
    let (stop, undecided) = (watch.stop().unwrap_or_default(), complete::nothing_decided(problem));
    Findings {
        summary: Summary { method, seed, stop, causes, undecided, ..Summary::default() },
        ..Findings::default()
    }
}

/// Whether any point has the target's blocks, whatever became of it afterwards.
fn has_target(harvest: &Harvest) -> bool {
    harvest.findings.iter().any(|finding| finding.rejection().is_none())
}

fn shortfalls(harvest: &Harvest) -> Vec<Shortfall> {
    let mut shortfalls = Vec::new();
    for finding in &harvest.findings {
        if let Fate::Failed(shortfall) = finding.fate {
            shortfalls.push(shortfall);
        }
    }
    shortfalls
}

/// Notes on the starts and roots that may have hidden a design.
fn losses(starts: &Starts, harvest: &Harvest) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some(failure) = &starts.failure {
        notes.push(format!("{} of the starts failed: {}.", starts.failed, failure.error));
    }
    if let count @ 1.. = harvest.abandoned {
        let roots = if count == 1 { "One root was".into() } else { format!("{count} roots were") };
        notes.push(format!("{roots} left unproved when the search was stopped."));
    }
    let mut reasons: BTreeMap<&Rejection, usize> = BTreeMap::new();
    for reason in harvest.findings.iter().filter_map(Finding::rejection).filter(|r| r.is_notable())
    {
        *reasons.entry(reason).or_default() += 1;
    }
    for (reason, count) in reasons {
        let roots = if count == 1 { "One root is".into() } else { format!("{count} roots are") };
        notes.push(format!("{roots} left out, because {reason}."));
    }
    notes
}

fn summarise(problem: &Problem, starts: &Starts, harvest: &Harvest, watch: Watch) -> Summary {
    let (mut hits, mut others) = (Vec::new(), BTreeMap::new());
    for finding in &harvest.findings {
        match &finding.fate {
            Fate::Design(_) if finding.isolated => hits.push(finding.hits.max(1)),
            Fate::Rejected(Rejection::Partition(other)) => *others.entry(other).or_default() += 1,
            _ => {}
        }
    }
    let met = others.into_iter().map(|(other, points)| Met { partition: other.clone(), points });
    let mut other_partitions: Vec<Met> = met.collect();
    other_partitions.sort_by_key(|met| std::cmp::Reverse(met.points));
    let missing = (!hits.is_empty()).then(|| estimated_missing(&hits));
    Summary {
        method: starts.method,
        seed: problem.settings.seed,
        starts: starts.tally.starts,
        converged: starts.tally.converged,
        stop: watch.stop().unwrap_or(starts.stop),
        estimated_missing: missing,
        chance_of_missing: missing.map(|missing| -(-missing).exp_m1()),
        other_partitions,
        outside_bounds: starts.tally.outside.candidates.len(),
        failed_requirements: shortfalls(harvest).len(),
        ..Summary::default()
    }
}
