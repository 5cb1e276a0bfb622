//! A comparison for programs: CSV and JSON, with every digit.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::Sheet;
use super::sheet::{Cell, Column, Kind};
use crate::report::designs_csv::{number_cell, text_cell};
use crate::run::Number;
use crate::run::compare::Row;

impl Column<'_> {
    fn is_complex(&self) -> bool {
        matches!(self.kind, Kind::Parameter { complex: true } | Kind::Figure { complex: true })
    }

    /// The headings of the one or two fields, with `prefix` before the name.
    fn fields(&self, prefix: &str) -> Vec<String> {
        let (name, unit) =
            (&self.name, self.unit.map(|unit| format!(" [{unit}]")).unwrap_or_default());
        let names = if self.is_complex() {
            vec![format!("re({name})"), format!("im({name})")]
        } else {
            vec![name.clone()]
        };
        names.iter().map(|name| text_cell(&format!("{prefix}{name}{unit}"))).collect()
    }

    fn numbers(&self, value: Option<Number>) -> Vec<String> {
        let blanks = || vec![String::new(); 1 + usize::from(self.is_complex())];
        value.map_or_else(blanks, |value| {
            value.parts().iter().map(|&part| number_cell(part)).collect()
        })
    }
}

/// The differences from the first design follow all the other columns.
pub fn csv(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let parameters =
        || sheet.columns.iter().filter(|column| matches!(column.kind, Kind::Parameter { .. }));
    let headings = sheet.columns.iter().flat_map(|column| column.fields(""));
    writer.write_record(headings.chain(parameters().flat_map(|column| column.fields("delta "))))?;
    for row in &sheet.comparison.rows {
        let fields = |column: &Column| match (column.cell)(row) {
            Cell::Text(text) => vec![text_cell(&text)],
            Cell::Count(count) => vec![count.to_string()],
            Cell::Flag(flag) => vec![flag.to_string()],
            Cell::Value(Number::Real(whole)) if column.kind == Kind::Swept => {
                vec![number_cell(whole).trim_end_matches(".0").into()]
            }
            cell => column.numbers(cell.number()),
        };
        let difference = |column: &Column| match (column.cell)(row) {
            Cell::Parameter(_, difference) => column.numbers(difference),
            _ => column.numbers(None),
        };
        writer.write_record(
            sheet.columns.iter().flat_map(fields).chain(parameters().flat_map(difference)),
        )?;
    }
    writer.flush()
}

fn object(sheet: &Sheet, row: &Row) -> Map<String, Value> {
    let mut object = Map::new();
    let mut groups = ["point", "parameters", "units", "differences"].map(|name| (name, Map::new()));
    let [(_, point), (_, parameters), (_, units), (_, differences)] = &mut groups;
    for column in &sheet.columns {
        let (name, cell) = (column.name.clone(), (column.cell)(row));
        let value = match &cell {
            Cell::Text(text) => json!(text),
            Cell::Count(count) => json!(count),
            Cell::Flag(flag) => json!(flag),
            _ => json!(cell.number()),
        };
        match (column.kind, cell) {
            (_, Cell::Parameter(_, difference)) => {
                units.extend(column.unit.map(|unit| (name.clone(), json!(unit))));
                differences.extend(difference.map(|difference| (name.clone(), json!(difference))));
                parameters.insert(name, value)
            }
            (Kind::Swept | Kind::Parameter { .. }, Cell::Blank) => None,
            (Kind::Swept, _) => point.insert(name, value),
            _ => object.insert(name.trim_start_matches("ep.").into(), value),
        };
    }
    if row.gain.is_none() {
        object.retain(|name, _| name != "gain" && name != "passive");
    }
    object.insert("partition".into(), json!(row.partition));
    object.insert("unit".into(), json!(sheet.comparison.unit(row)));
    object.entry("folded").and_modify(|folded| *folded = json!(row.folded));
    object.extend(groups.map(|(name, group)| (name.into(), group.into())));
    object
}

/// Writes the rows one at a time.
struct Designs<'a>(&'a Sheet<'a>);

impl Serialize for Designs<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.comparison.rows.iter().map(|row| object(self.0, row)))
    }
}

pub fn json(sheet: &Sheet, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        read: usize,
        matching: usize,
        notes: &'a [String],
        designs: Designs<'a>,
    }
    let comparison = sheet.comparison;
    let document = Document {
        read: comparison.read,
        matching: comparison.matching,
        notes: &comparison.notes,
        designs: Designs(sheet),
    };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}
