//! What a sweep leaves for people: its tables, its page, and a summary for the terminal.

mod branches;
mod direction;
mod page;
mod plots;
mod tables;

pub use page::render;
pub use tables::{designs_csv, points_csv, result_json};

use super::completeness;
use super::layout::counted;
use crate::numeric::decimal::short;
use crate::run::sweep::survey::{Reason, Survey, merit};
use crate::run::sweep::{Status, Sweep};

/// The most reasons that the summary gives.
const MAX_REASONS: usize = 5;

/// Such as `12 exact, 3 certified`.
fn proofs(survey: &Survey) -> String {
    survey
        .proofs
        .iter()
        .rev()
        .map(|(proof, count)| format!("{count} {proof}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Such as `at 10 of 12 points; undecided: curve at 2`.
fn complete(sweep: &Sweep, survey: &Survey) -> String {
    let mut text = format!("at {} of {}", survey.complete, counted(sweep.points(), "point"));
    for (k, (&cause, points)) in survey.undecided.iter().enumerate() {
        let lead = if k == 0 { "; undecided:" } else { "," };
        text += &format!("{lead} {} at {points}", completeness::name(cause));
    }
    text
}

/// The points that gave no full answer, worst first, each kind with its reason and an example.
fn reasons(sweep: &Sweep, survey: &Survey) -> Vec<(Status, String)> {
    let mut reasons: Vec<_> = survey.reasons.iter().collect();
    reasons.sort_by_key(|reason| std::cmp::Reverse((reason.status, reason.points)));
    let sentence = |&Reason { status, points, example, ref text }| {
        let outcome = match status {
            Status::Failed => "failed",
            Status::TimeLimit => "stopped early",
            Status::NoDesign | Status::Found => "had no design",
        };
        let example = format!(
            "{}{}",
            if points > 1 { "such as " } else { "" },
            sweep.manifest.grid.label(example)
        );
        (status, format!("{} {outcome} ({example}): {text}", counted(points, "point")))
    };
    reasons.into_iter().map(sentence).collect()
}

pub fn summary(sweep: &Sweep, survey: &Survey) -> String {
    let manifest = &sweep.manifest;
    let mut lines = vec![format!(
        "{}: {} at {}",
        manifest.name,
        counted(sweep.designs(), "design"),
        counted(sweep.points(), "point")
    )];
    if let Some(best) = survey.best.first() {
        lines[0] += &format!(" ({})", proofs(survey));
        let (figure, place) = (short(merit(&best.design), 6), manifest.grid.label(best.point));
        lines.push(format!(
            "best: design {} at {place}, with {} = {figure}",
            best.number,
            manifest.merit()
        ));
    }
    lines.push(format!("proved complete {}", complete(sweep, survey)));
    let reasons = reasons(sweep, survey);
    lines.extend(reasons.iter().take(MAX_REASONS).map(|(_, sentence)| sentence.clone()));
    if reasons.len() > MAX_REASONS {
        lines.push("points.csv has the reasons for the other points".into());
    }
    lines.join("\n")
}
