//! `designs.csv`: a row per design. It holds no times, so equal runs give equal bytes.

use std::io::{self, Write};

use crate::run::{Design, Number, SearchResult};
use crate::search::reduced::Examined;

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

/// Which of the figures that only some designs have get columns.
#[derive(Clone, Copy)]
pub struct Optional {
    /// With `passive`.
    pub gain: bool,
    pub objective: bool,
    /// Which modes `stable` is about, and the design without its grid.
    pub examined: bool,
    pub continuum: bool,
}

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
pub fn header(parameters: &[(String, bool)], optional: Optional) -> Vec<String> {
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
    let is_shown = |name: &&str| optional.gain || !matches!(*name, "gain" | "passive");
    let figures = FIGURES.iter().copied().filter(is_shown);
    let figures = figures.chain(optional.objective.then_some("objective")).map(own);
    let limits = parameters
        .iter()
        .flat_map(parts)
        .chain(["eigenvalue_re", "eigenvalue_im", "error"].map(own));
    [own("design")]
        .into_iter()
        .chain(parameters.iter().flat_map(parts).map(|name| text_cell(&name)))
        .chain(figures)
        .chain(optional.examined.then(|| own("examined")))
        .chain(limits.filter(|_| optional.continuum).map(|name| format!("continuum.{name}")))
        .collect()
}

/// The cells under [`header`]; a parameter or a figure that the design lacks is blank.
pub fn row(
    parameters: &[(String, bool)],
    optional: Optional,
    number: usize,
    design: &Design,
) -> Vec<String> {
    let or_blank = |value: Option<f64>| value.map(number_cell).unwrap_or_default();
    let mut cells = vec![number.to_string()];
    for (name, complex) in parameters {
        let parts = design.digits.parameters.get(name).map_or(&[][..], |digits| digits.parts());
        cells
            .extend((0..=usize::from(*complex)).map(|k| parts.get(k).cloned().unwrap_or_default()));
    }
    cells.extend(design.digits.eigenvalue.clone());
    cells.extend([design.partition.to_string(), design.proof.to_string()]);
    let gain_cell = |text: String| if design.has_gain() { text } else { String::new() };
    cells.push(number_cell(design.strength));
    cells.extend(optional.gain.then(|| gain_cell(number_cell(design.gain))));
    cells.push(number_cell(design.growth));
    cells.extend(optional.gain.then(|| gain_cell(design.passive.to_string())));
    cells.extend([design.stable.to_string(), design.free_directions.to_string()]);
    cells
        .extend([design.validation.pole_order, design.validation.splitting_exponent].map(or_blank));
    let forms: Vec<String> =
        design.closed_form.iter().map(|(name, form)| format!("{name} = {form}")).collect();
    cells.push(text_cell(&forms.join("; ")));
    cells.extend(optional.objective.then(|| or_blank(design.objective)));
    cells.extend(optional.examined.then(|| design.examined().map_or("all", Examined::name).into()));
    if optional.continuum {
        let limit = design.continuum.as_ref();
        for (name, complex) in parameters {
            let parts =
                limit.and_then(|limit| limit.parameters.get(name)).map_or(&[][..], Number::parts);
            cells.extend((0..=usize::from(*complex)).map(|k| or_blank(parts.get(k).copied())));
        }
        let rest = limit.map(|limit| [limit.eigenvalue.re, limit.eigenvalue.im, limit.error]);
        cells.extend((0..3).map(|k| or_blank(rest.map(|rest| rest[k]))));
    }
    cells
}

pub fn write(
    parameters: &[(String, bool)],
    result: &SearchResult,
    file: &mut dyn Write,
) -> io::Result<()> {
    let objective = result.designs.iter().any(|design| design.objective.is_some());
    let examined = result.designs.iter().any(|design| design.stability.is_some());
    let continuum = result.designs.iter().any(|design| design.extrapolated().is_some());
    let optional = Optional { gain: result.has_gain(), objective, examined, continuum };
    let mut table = csv::Writer::from_writer(file);
    table.write_record(header(parameters, optional))?;
    for (k, design) in result.designs.iter().enumerate() {
        table.write_record(row(parameters, optional, k + 1, design))?;
    }
    table.flush()
}
