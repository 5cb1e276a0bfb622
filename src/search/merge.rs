//! Joins the findings that are one root, and thins the samples of curves.

use super::findings::Finding;
use super::goal::Judge;
use super::pool::{Line, spread_out};

/// The distinct findings, with at most `sample` designs from curves and surfaces.
pub fn merge(findings: Vec<Finding>, judge: &Judge, sample: usize) -> Vec<Finding> {
    let (samples, mut kept): (Vec<_>, Vec<_>) = distinct(findings)
        .into_iter()
        .partition(|finding| !finding.isolated && finding.design().is_some());
    kept.extend(thinned(samples, judge, sample));
    kept
}

fn coincide(a: &Finding, b: &Finding) -> bool {
    a.point.iter().zip(&b.point).all(|(&x, &y)| (x - y).to_f64().abs() <= a.radius + b.radius)
}

/// Of several copies, the one with the strongest proof and the smallest radius is kept.
fn distinct(mut findings: Vec<Finding>) -> Vec<Finding> {
    let worth =
        |finding: &Finding| finding.design().map(|found| (finding.optimised, found.proved.proof()));
    findings.sort_by(|a, b| worth(b).cmp(&worth(a)).then(a.radius.total_cmp(&b.radius)));
    let originals = originals(&findings);
    for (copy, original) in originals.iter().enumerate() {
        if let Some(original) = *original {
            findings[original].hits += findings[copy].hits;
        }
    }
    let marked = findings.into_iter().zip(originals);
    marked.filter(|(_, original)| original.is_none()).map(|(finding, _)| finding).collect()
}

/// For each finding, the earlier one that it is a copy of.
pub fn originals(findings: &[Finding]) -> Vec<Option<usize>> {
    let (mut originals, mut line) = (Vec::new(), Line::default());
    for (k, finding) in findings.iter().enumerate() {
        let point = finding.rounded();
        let original =
            line.around(&point, finding.radius).find(|&j| coincide(&findings[j], finding));
        if original.is_none() {
            line.insert(k, &point, finding.radius);
        }
        originals.push(original);
    }
    originals
}

/// Up to `room` samples that lie far apart: the best optimum, the other optima, and then the rest.
fn thinned(samples: Vec<Finding>, judge: &Judge, mut room: usize) -> Vec<Finding> {
    let (mut optima, rest): (Vec<_>, Vec<_>) =
        samples.into_iter().partition(|finding| finding.optimised);
    let merit = |finding: &Finding| finding.design().and_then(|found| judge.merit(found));
    let key = |finding: &Finding| merit(finding).map_or(f64::NEG_INFINITY, |m| m.mid.to_f64());
    optima.sort_by(|a, b| key(b).total_cmp(&key(a)));
    let mut kept = Vec::new();
    for group in [optima, rest] {
        let points: Vec<Vec<f64>> = group.iter().map(Finding::rounded).collect();
        let chosen = spread_out(&points, room);
        room -= chosen.len();
        kept.extend(chosen.into_iter().map(|k| group[k].clone()));
    }
    kept
}
