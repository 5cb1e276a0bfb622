//! A sweep's tables and its result file, streamed point by point. They hold no times, and list the
//! points in the grid's order, so they do not depend on how the sweep was run.

use std::io::{self, Write};

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

use crate::family::Kind;
use crate::report::completeness;
use crate::report::designs_csv::{self, Optional, number_cell, text_cell};
use crate::run::Design;
use crate::run::sweep::Sweep;
use crate::run::sweep::survey::{Survey, merit};
use crate::spec::sweep::{Grid, Setting};

/// A whole number has no point, so that a length is read as an integer.
fn setting_cell((_, value): (&str, &Setting)) -> String {
    value.number.map_or_else(
        || text_cell(&value.text.replace('"', "")),
        |number| number_cell(number).trim_end_matches(".0").into(),
    )
}

/// The swept names, then our own headings, with `ep.` before any that the user has taken.
fn headings<'a>(swept: impl Iterator<Item = &'a str>, own: Vec<String>) -> Vec<String> {
    let swept: Vec<String> = swept.map(text_cell).collect();
    let own =
        own.into_iter().map(|name| if swept.contains(&name) { format!("ep.{name}") } else { name });
    swept.iter().cloned().chain(own).collect()
}

/// A swept partition needs no column beside that of the design.
fn constants(grid: &Grid, point: usize) -> impl Iterator<Item = (&str, &Setting)> {
    grid.settings(point).filter(|(name, _)| *name != "partition")
}

/// A row for each design.
pub fn designs_csv(sweep: &Sweep, survey: &Survey, out: &mut dyn Write) -> io::Result<()> {
    let (grid, objective) = (&sweep.manifest.grid, sweep.manifest.objective.is_some());
    let gain = survey.without_gain == 0 || survey.without_gain < sweep.designs();
    let optional = Optional {
        gain,
        objective,
        examined: survey.has_stability,
        continuum: survey.has_continuum,
    };
    let parameters: Vec<(String, bool)> =
        survey.parameters.iter().map(|(name, (complex, _))| (name.clone(), *complex)).collect();
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(headings(
        constants(grid, 0).map(|(name, _)| name),
        designs_csv::header(&parameters, optional),
    ))?;
    for entry in sweep.records() {
        let (point, first, record) = entry.map_err(io::Error::other)?;
        let swept: Vec<String> = constants(grid, point).map(setting_cell).collect();
        for (number, design) in (first..).zip(&record.designs) {
            writer.write_record(swept.iter().chain(&designs_csv::row(
                &parameters,
                optional,
                number,
                design,
            )))?;
        }
    }
    writer.flush()
}

/// A row for each point, with the reason when it gave no full answer.
pub fn points_csv(sweep: &Sweep, out: &mut dyn Write) -> io::Result<()> {
    let grid = &sweep.manifest.grid;
    let own = [
        "status",
        "designs",
        "first_design",
        "best",
        "starts",
        "converged",
        "stop",
        "reason",
        "complete",
        "undecided",
    ];
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(headings(
        grid.axes.iter().map(|axis| axis.name.as_str()),
        own.map(String::from).into(),
    ))?;
    for entry in sweep.records() {
        let (point, first, record) = entry.map_err(io::Error::other)?;
        let (best, search) = (record.designs.first(), record.search.as_ref());
        let cells = [
            Some(record.point.status.to_string()),
            Some(record.designs.len().to_string()),
            best.map(|_| first.to_string()),
            best.map(|design| number_cell(merit(design))),
            search.map(|search| search.starts.to_string()),
            search.map(|search| search.converged.to_string()),
            search.and_then(|search| json!(search.stop).as_str().map(String::from)),
            record.reason.as_deref().map(text_cell),
            Some(search.is_some_and(|search| search.complete).to_string()),
            search.map(|search| {
                search.doubts().map(completeness::name).collect::<Vec<_>>().join("; ")
            }),
        ];
        writer.write_record(
            grid.settings(point).map(setting_cell).chain(cells.map(Option::unwrap_or_default)),
        )?;
    }
    writer.flush()
}

/// Like the result of a search, with each design's number and point, and a design on each line.
pub fn result_json(sweep: &Sweep, survey: &Survey, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Located<'a> {
        design: usize,
        point: &'a IndexMap<&'a str, Value>,
        #[serde(flatten)]
        rest: &'a Design,
    }
    let manifest = &sweep.manifest;
    let units: IndexMap<_, _> =
        survey.parameters.iter().map(|(name, (_, unit))| (name, unit)).collect();
    let head = json!({
        "format": manifest.format,
        "version": manifest.version,
        "name": manifest.name,
        "description": manifest.description,
        "points": sweep.points(),
        "statuses": survey.statuses,
        "units": units,
        "eigenvalue_unit": manifest.eigenvalue_unit,
        "search": { "starts": survey.starts[0], "converged": survey.starts[1], "complete": survey.complete == sweep.points() },
        "spec": manifest.spec,
    });
    writeln!(out, "{{")?;
    if manifest.kind != Kind::Hamiltonian {
        writeln!(out, "\"kind\": {},", json!(manifest.kind))?;
    }
    head.as_object()
        .into_iter()
        .flatten()
        .try_for_each(|(key, value)| writeln!(out, "\"{key}\": {value},"))?;
    write!(out, "\"designs\": [")?;
    for entry in sweep.records() {
        let (point, first, record) = entry.map_err(io::Error::other)?;
        let value = |setting: &Setting| {
            setting.number.map_or_else(|| json!(setting.text), |number| json!(number))
        };
        let point =
            &manifest.grid.settings(point).map(|(name, setting)| (name, value(setting))).collect();
        for (design, rest) in (first..).zip(&record.designs) {
            writeln!(out, "{}", if design > 1 { "," } else { "" })?;
            serde_json::to_writer(&mut *out, &Located { design, point, rest })?;
        }
    }
    writeln!(out, "\n]\n}}")
}
