//! Turns the candidates of a multistart into distinct, proved designs.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Stage;
use super::examiner::Examiner;
use super::findings::{Finding, Harvest};
use super::merge::merge;
use super::optimise;
use super::pool::{Candidate, spread_out};
use super::tally::Tally;
use crate::numeric::Wide;
use crate::numeric::least_squares::Real;

/// The digits tried for the chosen coordinates of a sample. Short decimals may land on a special
/// point or across a bound, and then longer ones are tried.
const SAMPLE_DIGITS: [i64; 2] = [2, 5];
/// Singular candidates are examined in groups of this many.
const GROUP: usize = 24;

/// A point to examine, and the starts that ended there.
type Lead<'a, T = f64> = (&'a [T], u64);

fn lead(candidate: &Candidate) -> Lead<'_> {
    (&candidate.point, candidate.hits)
}

pub fn gather(examiner: Examiner, tally: &Tally) -> Harvest {
    let mut harvest = Harvest::default();
    examine(examiner, tally.simple.candidates.iter().map(lead).collect(), &mut harvest);
    multiple_roots(examiner, tally, &mut harvest);
    if tally.has_curves() || harvest.findings.iter().any(|finding| !finding.isolated) {
        sample_curves(examiner, &tally.singular.candidates, &mut harvest);
    }
    if harvest.findings.iter().all(|finding| finding.design().is_none()) {
        // At high orders, doubles can fail to close in on a root.
        let (stalled, misses) = (tally.stalled.iter(), harvest.near_misses.len());
        examine(examiner, stalled.map(|(_, point)| (&point[..], 1)).collect(), &mut harvest);
        harvest.near_misses.truncate(misses);
    }
    extend(examiner, &[], &mut harvest);
    harvest
}

/// Examines points that no start reached, and leaves the findings distinct.
pub fn extend(examiner: Examiner, points: &[Vec<Wide>], harvest: &mut Harvest) {
    examine(examiner, points.iter().map(|point| (&point[..], 0)).collect(), harvest);
    let findings = std::mem::take(&mut harvest.findings);
    harvest.findings = merge(findings, examiner.judge, examiner.problem.settings.sample);
}

/// Isolated multiple roots draw many starts each, so among the points of a curve they come first.
fn multiple_roots(examiner: Examiner, tally: &Tally, harvest: &mut Harvest) {
    let mut by_hits: Vec<&Candidate> = tally.singular.candidates.iter().collect();
    by_hits.sort_by_key(|candidate| std::cmp::Reverse(candidate.hits));
    for group in by_hits.chunks(GROUP) {
        if tally.has_curves() && group[0].hits == 1 {
            break;
        }
        let mut leads: Vec<Lead> = group.iter().map(|candidate| lead(candidate)).collect();
        if by_hits.len() <= GROUP && !tally.has_curves() {
            let spares = group.iter().flat_map(|candidate| &candidate.spares);
            leads.extend(spares.map(|point| (&point[..], 0)));
        }
        let found = examine(examiner, leads, harvest);
        let fruitful = found.iter().any(|finding| finding.isolated && finding.design().is_some());
        if tally.has_curves() && !fruitful {
            break;
        }
    }
}

fn sample_curves(examiner: Examiner, candidates: &[Candidate], harvest: &mut Harvest) {
    let points = candidates.iter().map(|candidate| &candidate.point[..]).collect();
    let (points, optima) = optimise::survey(examiner, points);
    harvest.findings.extend(optima);
    let (sample, mut designs) = (examiner.problem.settings.sample, 0);
    // Curves of other partitions take their share of the spread, so it may need several passes.
    let order = spread_out(&points, 4 * sample.max(GROUP));
    for group in order.chunks(sample.max(GROUP)) {
        let found = examine(examiner, group.iter().map(|&k| (points[k], 0)).collect(), harvest);
        designs += found.iter().filter_map(Finding::design).count();
        let is_scatter = found.iter().all(|finding| finding.isolated && finding.design().is_none());
        if designs >= sample || is_scatter {
            break;
        }
    }
}

/// Adds what the leads turn out to be to the harvest, and returns the new findings.
fn examine<'h, T: Real + Into<Wide> + Sync>(
    examiner: Examiner,
    leads: Vec<Lead<T>>,
    harvest: &'h mut Harvest,
) -> &'h [Finding] {
    let rounded = |point: &[T]| point.iter().map(|x| x.rough()).collect::<Vec<_>>();
    let (watch, done, before) = (examiner.watch, AtomicU64::new(0), harvest.findings.len());
    let one = |&(point, _): &Lead<T>| {
        let is_too_late = || watch.is_overdue() && !examiner.solver.has_settled(&rounded(point));
        if is_too_late() {
            return None;
        }
        let wide: Vec<Wide> = point.iter().map(|&x| x.into()).collect();
        let outcome = examiner.examine(&wide, &SAMPLE_DIGITS, &|_| true);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        watch.report(Stage::Proving, done, leads.len() as u64, leads.len());
        // Work that was cut short may have come to any conclusion.
        (!is_too_late()).then_some(outcome)
    };
    let outcomes: Vec<_> = leads.par_iter().map(one).collect();
    for ((point, hits), outcome) in leads.into_iter().zip(outcomes) {
        match outcome {
            Some(Ok(Some(finding))) => harvest.findings.push(Finding { hits, ..finding }),
            Some(Ok(None)) => {}
            Some(Err(miss)) => harvest.near_misses.push((miss, rounded(point))),
            None => harvest.abandoned += 1,
        }
    }
    &harvest.findings[before..]
}
