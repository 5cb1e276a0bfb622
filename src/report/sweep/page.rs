//! `report.html` of a sweep.

use maud::{Markup, html};

use super::plots::Plots;
use super::{complete, counted, proofs, reasons};
use crate::numeric::decimal::short_complex;
use crate::report::caveats::with_error;
use crate::report::html::{Cell, Page, Table, facts, figures, source, warning};
use crate::run::sweep::survey::{Ranked, Survey, merit};
use crate::run::sweep::{Status, Sweep, SweepError};
use crate::spec::sweep::Axis;

/// The most parameters that get a column.
const MAX_COLUMNS: usize = 24;
/// The most values of a swept name that are listed.
const MAX_LISTED: usize = 8;

pub fn render(sweep: &Sweep, survey: &Survey) -> Result<String, SweepError> {
    let (manifest, plots) = (&sweep.manifest, Plots::new(sweep, survey));
    let mut page = Page::new(&manifest.name, introduction(sweep, survey));
    let mut sections = vec![("Number of designs", plots.counts())];
    if !survey.best.is_empty() {
        sections.extend([
            ("Figure of merit", plots.merits()),
            ("Parameter branches", plots.branches()?),
        ]);
    }
    for (heading, pictures) in sections.into_iter().filter(|(_, pictures)| !pictures.is_empty()) {
        page = page.section(heading, figures(pictures));
    }
    if !survey.best.is_empty() {
        page = page.section("Best designs", best(sweep, survey));
    }
    let overrides =
        manifest.spec.overrides.iter().map(|(name, value)| (format!("--set {name}"), value));
    Ok(page.section("Spec", html! { (facts(overrides)) (source(&manifest.spec.text)) }).render())
}

fn values(axis: &Axis) -> String {
    match &axis.values[..] {
        [first, .., last] if axis.values.len() > MAX_LISTED => {
            format!("{} to {} ({} values)", first.short(), last.short(), axis.values.len())
        }
        values => values.iter().map(|value| value.short()).collect::<Vec<_>>().join(", "),
    }
}

fn introduction(sweep: &Sweep, survey: &Survey) -> Markup {
    let (manifest, missing) = (&sweep.manifest, sweep.missing().0);
    let swept = manifest.grid.axes.iter().map(|axis| (axis.name.as_str(), values(axis)));
    let totals = [
        (
            "points",
            format!(
                "{} ({} with designs)",
                sweep.points(),
                survey.yields.iter().filter(|t| t.designs > 0.0).count()
            ),
        ),
        ("designs", if survey.best.is_empty() { "none".into() } else { proofs(survey) }),
        ("proved complete", complete(sweep, survey)),
    ];
    html! {
        @if let Some(description) = &manifest.description { p { (description) } }
        (facts(swept.chain(totals)))
        @if missing > 0 { (warning(&format!("This report is partial: it lacks {}.", counted(missing, "point")))) }
        @for (status, sentence) in reasons(sweep, survey) {
            @if status == Status::NoDesign { p.note { (sentence) } } @else { (warning(&sentence)) }
        }
    }
}

fn best(sweep: &Sweep, survey: &Survey) -> Markup {
    let grid = &sweep.manifest.grid;
    let parameters = || survey.parameters.iter().take(MAX_COLUMNS);
    let mut headings = vec!["design".to_owned()];
    headings
        .extend(grid.axes.iter().map(|axis| axis.name.clone()).filter(|name| name != "partition"));
    headings.extend([sweep.manifest.merit(), "partition", "proof"].map(String::from));
    headings.extend(parameters().map(|(name, (_, unit))| {
        unit.as_ref().map_or(name.clone(), |unit| format!("{name} [{unit}]"))
    }));
    let row = |Ranked { number, point, design }: &Ranked| {
        let mut cells = vec![Cell::text(number.to_string())];
        cells.extend(
            grid.settings(*point)
                .filter(|(name, _)| *name != "partition")
                .map(|(_, value)| Cell::text(value.short())),
        );
        cells.extend([
            Cell::number(merit(design)),
            Cell::text(design.partition.to_string()),
            Cell::text(design.proof.to_string()),
        ]);
        let value = |name: &String| {
            design.shown(name).map(|value| {
                with_error(short_complex(value.complex(), 6), design.shown_error(name))
            })
        };
        cells.extend(
            parameters().map(|(name, _)| Cell::text(value(name).unwrap_or_else(|| "–".into()))),
        );
        cells
    };
    html! {
        (Table::new(headings, survey.best.iter().map(row)))
        p.note {
            "The best " (survey.best.len()) " of " (sweep.designs()) "; designs.csv has them all. "
            code { "hep-search response FOLDER --design K" } " gives the response of one."
        }
    }
}
