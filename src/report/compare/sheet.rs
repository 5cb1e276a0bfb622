//! The columns and cells of a comparison, which every format shares.

use crate::family;
use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};
use crate::report::layout::counted;
use crate::run::Number;
use crate::run::compare::{Comparison, Query, Row};
use crate::search::reduced::Examined;

/// Significant digits of a value, and of a difference, in the formats that people read.
const DIGITS: usize = 6;
const DIFFERENCE_DIGITS: usize = 3;

#[derive(Clone, Debug)]
pub enum Cell {
    Blank,
    Text(String),
    Count(usize),
    Flag(bool),
    Value(Number),
    /// A parameter, and its difference from that of the first design.
    Parameter(Number, Option<Number>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Says which design this is.
    Identity,
    Swept,
    Parameter {
        complex: bool,
    },
    Figure {
        complex: bool,
    },
}

pub struct Column<'a> {
    pub name: String,
    pub unit: Option<&'a str>,
    pub kind: Kind,
    pub cell: Box<dyn Fn(&Row) -> Cell + 'a>,
}

pub struct Sheet<'a> {
    pub comparison: &'a Comparison,
    pub query: &'a Query,
    pub columns: Vec<Column<'a>>,
}

fn number(value: f64) -> Cell {
    if value.is_finite() { Cell::Value(Number::Real(value)) } else { Cell::Blank }
}

fn parameter(row: &Row, column: usize) -> Option<Number> {
    row.parameters.iter().find(|parameter| parameter.0 == column).map(|parameter| parameter.1)
}

impl<'a> Sheet<'a> {
    pub fn new(comparison: &'a Comparison, query: &'a Query) -> Self {
        let mut sheet = Self { comparison, query, columns: Vec::new() };
        let rows = &comparison.rows;
        sheet.add("source", None, Kind::Identity, |row| {
            Cell::Text(comparison.source_name(row).into())
        });
        sheet.add("design", None, Kind::Identity, |row| Cell::Count(row.number));
        for name in comparison.swept_names().into_iter().filter(|&name| name != "partition") {
            sheet.add(name, None, Kind::Swept, move |row| {
                match comparison.swept(row).iter().find(|pair| pair.0 == name) {
                    Some((_, value)) => {
                        value.number.map_or_else(|| Cell::Text(value.short()), number)
                    }
                    None => Cell::Blank,
                }
            });
        }
        for (k, column) in comparison.parameters.iter().enumerate() {
            let reference = rows.first().and_then(|row| parameter(row, k));
            let difference =
                move |value: Number| match (value, value.complex() - reference?.complex()) {
                    (Number::Real(_), change) => Some(Number::Real(change.re)),
                    (_, C64 { re, im }) => Some(Number::Complex([re, im])),
                };
            let cell = move |row: &Row| {
                parameter(row, k)
                    .map_or(Cell::Blank, |value| Cell::Parameter(value, difference(value)))
            };
            sheet.add(
                &column.name,
                column.unit.as_deref(),
                Kind::Parameter { complex: column.complex },
                cell,
            );
        }
        sheet.add_figures();
        sheet
    }

    fn add_figures(&mut self) {
        let (comparison, query) = (self.comparison, self.query);
        let (rows, real) = (&comparison.rows, Kind::Figure { complex: false });
        let first = rows.first().and_then(|row| comparison.unit(row));
        let mixed = rows.iter().any(|row| comparison.unit(row) != first);
        let unit = first.filter(|_| !mixed);
        let has_kind = |kind| rows.iter().any(|row| comparison.kind(row) == kind);
        // A map grows by the step.
        let rate_unit = unit.filter(|_| !has_kind(family::Kind::Map));
        if rows.iter().any(|row| comparison.kind(row) != family::Kind::Hamiltonian) {
            self.add("kind", None, real, |row| Cell::Text(comparison.kind(row).name().into()));
        }
        self.add("partition", None, real, |row| Cell::Text(row.partition.to_string()));
        self.add("proof", None, real, |row| Cell::Text(row.proof.to_string()));
        if mixed {
            self.add("unit", None, real, |row| {
                comparison.unit(row).map_or(Cell::Blank, |unit| Cell::Text(unit.into()))
            });
        }
        let eigenvalue =
            |row: &Row| Cell::Value(Number::Complex([row.eigenvalue.re, row.eigenvalue.im]));
        self.add("eigenvalue", unit, Kind::Figure { complex: true }, eigenvalue);
        if rows.iter().any(|row| row.error.is_some()) {
            self.add("error", None, real, |row| row.error.map_or(Cell::Blank, number));
        }
        self.add("strength", None, real, |row| number(row.strength));
        if rows.is_empty() || rows.iter().any(|row| row.gain.is_some()) {
            self.add("gain", rate_unit, real, |row| row.gain.map_or(Cell::Blank, number));
            self.add("passive", None, real, |row| row.passive.map_or(Cell::Blank, Cell::Flag));
        }
        self.add("growth", rate_unit, real, |row| number(row.growth));
        self.add("stable", None, real, |row| Cell::Flag(row.stable));
        if rows.iter().any(|row| row.examined.is_some()) {
            self.add("examined", None, real, |row| {
                Cell::Text(row.examined.map_or("all", Examined::name).into())
            });
        }
        self.add("fragility", unit, real, |row| row.fragility.map_or(Cell::Blank, number));
        if rows.iter().any(|row| row.objective.is_some()) {
            self.add("objective", None, real, |row| row.objective.map_or(Cell::Blank, number));
        }
        let figures =
            query.pareto.iter().flatten().enumerate().map(|(k, aim)| (&aim.text, Some(k)));
        for (text, figure) in query.sort.iter().map(|text| (text, None)).chain(figures) {
            if self.columns.iter().all(|column| {
                column.name != text.trim().trim_start_matches("ep.") && column.name != *text
            }) {
                self.add(text, None, real, move |row| {
                    number(figure.map_or(row.key, |k| row.figures[k]))
                });
            }
        }
        if query.pareto.is_some() {
            self.add("pareto", None, real, |row| Cell::Flag(row.on_front));
        }
        if !query.fold.is_empty() {
            let listed = |row: &Row| {
                row.folded.iter().map(|number| format!("#{number}")).collect::<Vec<_>>().join(" ")
            };
            self.add("folded", None, real, move |row| Cell::Text(listed(row)));
        }
    }

    /// A name of the user's that is also one of ours keeps its spelling; ours gets `ep.`.
    fn add(
        &mut self,
        name: &str,
        unit: Option<&'a str>,
        kind: Kind,
        cell: impl Fn(&Row) -> Cell + 'a,
    ) {
        let ours = |kind: Kind| matches!(kind, Kind::Identity | Kind::Figure { .. });
        let mut name = name.to_owned();
        match self
            .columns
            .iter_mut()
            .find(|column| column.name == name && ours(column.kind) != ours(kind))
        {
            Some(_) if ours(kind) => name.insert_str(0, "ep."),
            Some(earlier) => earlier.name.insert_str(0, "ep."),
            None => {}
        }
        self.columns.push(Column { name, unit, kind, cell: Box::new(cell) });
    }

    /// One line that says how many designs are shown, and what the brackets and figures mean.
    pub fn caption(&self) -> String {
        let Comparison { read, matching, rows, .. } = self.comparison;
        let mut caption = match (rows.len(), matching) {
            (shown, _) if shown == *read => counted(shown, "design") + ".",
            (shown, _) if shown == *matching => format!("{shown} of {read} designs."),
            (shown, _) if matching == read => format!("The first {shown} of {read} designs."),
            (shown, _) => format!("The first {shown} of {matching} chosen from {read} designs."),
        };
        if rows.len() > 1 {
            caption += " In brackets: the difference from the first.";
        }
        caption + " Fragility is the rms splitting under fabrication errors."
    }
}

impl Column<'_> {
    pub fn heading(&self) -> String {
        self.unit.map_or_else(|| self.name.clone(), |unit| format!("{} [{unit}]", self.name))
    }
}

fn shown(value: Number, digits: usize) -> String {
    match value {
        Number::Real(x) => short(x, digits),
        Number::Complex(_) => short_complex(value.complex(), digits),
    }
}

impl Cell {
    /// The cell for people to read.
    pub fn text(&self) -> String {
        match self {
            Self::Blank => "–".into(),
            Self::Text(text) => text.replace(char::is_control, " "),
            Self::Count(count) => count.to_string(),
            Self::Flag(flag) => if *flag { "yes" } else { "no" }.into(),
            Self::Parameter(value, Some(change)) if change.complex() != C64::ZERO => {
                let change = shown(*change, DIFFERENCE_DIGITS);
                format!(
                    "{} ({}{change})",
                    shown(*value, DIGITS),
                    if change.starts_with('-') { "" } else { "+" }
                )
            }
            Self::Value(value) | Self::Parameter(value, _) => shown(*value, DIGITS),
        }
    }

    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Value(value) | Self::Parameter(value, _) => Some(*value),
            _ => None,
        }
    }
}
