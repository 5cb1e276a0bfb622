//! `designs.csv`: a row per design. It holds no times, so equal runs give equal bytes.

use std::io::{self, Write};

use crate::run::{Design, SearchResult};

const FIGURES: &[&str] = &[
    "eigenvalue_re",
    "eigenvalue_im",
    "partition",
    "proof",
    "strength",
    "gain",
    "growth",
    "passive",
    "stable",
    "free_directions",
    "pole_order",
    "splitting_exponent",
    "closed_form",
];

/// Text that a spreadsheet will not run as a formula.
pub fn text_cell(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// A double in its shortest form that reads back exactly.
pub fn number_cell(value: f64) -> String {
    format!("{value:?}")
}

/// The headings for parameters given as (name, whether it is complex). A figure that shares its name
/// with a parameter gets the prefix `ep.`.
pub fn header(parameters: &[(String, bool)], objective: bool) -> Vec<String> {
    let own = |name: &str| {
        if parameters.iter().any(|(taken, _)| taken == name) {
            format!("ep.{name}")
        } else {
            name.to_owned()
        }
    };
    let parts = |(name, complex): &(String, bool)| {
        if *complex {
            vec![format!("re({name})"), format!("im({name})")]
        } else {
            vec![name.clone()]
        }
    };
    let figures = FIGURES.iter().copied().chain(objective.then_some("objective")).map(own);
    [own("design")]
        .into_iter()
        .chain(parameters.iter().flat_map(parts).map(|name| text_cell(&name)))
        .chain(figures)
        .collect()
}

/// The cells under [`header`]; a parameter that the design lacks is blank.
pub fn row(
    parameters: &[(String, bool)],
    objective: bool,
    number: usize,
    design: &Design,
) -> Vec<String> {
    let optional = |value: Option<f64>| value.map(number_cell).unwrap_or_default();
    let mut cells = vec![number.to_string()];
    for (name, complex) in parameters {
        let parts = design.digits.parameters.get(name).map_or(&[][..], |digits| digits.parts());
        cells
            .extend((0..=usize::from(*complex)).map(|k| parts.get(k).cloned().unwrap_or_default()));
    }
    cells.extend(design.digits.eigenvalue.clone());
    cells.extend([design.partition.to_string(), design.proof.to_string()]);
    cells.extend([design.strength, design.gain, design.growth].map(number_cell));
    cells.extend([
        design.passive.to_string(),
        design.stable.to_string(),
        design.free_directions.to_string(),
    ]);
    cells
        .extend([design.validation.pole_order, design.validation.splitting_exponent].map(optional));
    let forms: Vec<String> =
        design.closed_form.iter().map(|(name, form)| format!("{name} = {form}")).collect();
    cells.push(text_cell(&forms.join("; ")));
    cells.extend(objective.then(|| optional(design.objective)));
    cells
}

pub fn write(
    parameters: &[(String, bool)],
    result: &SearchResult,
    file: &mut dyn Write,
) -> io::Result<()> {
    let objective = result.designs.iter().any(|design| design.objective.is_some());
    let mut table = csv::Writer::from_writer(file);
    table.write_record(header(parameters, objective))?;
    for (k, design) in result.designs.iter().enumerate() {
        table.write_record(row(parameters, objective, k + 1, design))?;
    }
    table.flush()
}
