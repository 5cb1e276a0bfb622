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
    let (mut kept, mut line) = (Vec::<Finding>::new(), Line::default());
    for finding in findings {
        let point = finding.rounded();
        let copy = line.around(&point, finding.radius).find(|&k| coincide(&kept[k], &finding));
        if let Some(k) = copy {
            kept[k].hits += finding.hits;
        } else {
            line.insert(kept.len(), &point, finding.radius);
            kept.push(finding);
        }
    }
    kept
}

/// Up to `room` samples that lie far apart: the best optimum, the other optima, and then the rest.
fn thinned(samples: Vec<Finding>, judge: &Judge, mut room: usize) -> Vec<Finding> {
    let (mut optima, rest): (Vec<_>, Vec<_>) =
        samples.into_iter().partition(|finding| finding.optimised);
    let merit = |finding: &Finding| finding.design().map_or(0.0, |found| judge.merit(found));
    optima.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    let mut kept = Vec::new();
    for group in [optima, rest] {
        let points: Vec<Vec<f64>> = group.iter().map(Finding::rounded).collect();
        let chosen = spread_out(&points, room);
        room -= chosen.len();
        kept.extend(chosen.into_iter().map(|k| group[k].clone()));
    }
    kept
}
