//! The result of a search, for a terminal.

use std::collections::BTreeSet;

use super::caveats::{self, with_error};
use super::layout::{columns, counted, flow, wrap};
use super::{completeness, curves};
use crate::numeric::decimal::{short, short_complex};
use crate::proof::{DIGITS, OTHER_MODES, Proof};
use crate::run::{Design, SearchResult};
use crate::search::Stop;

/// The most designs shown; the files hold them all.
const SHOWN: usize = 24;
/// Significant digits, tried in turn until the table fits.
const PRECISIONS: [usize; 3] = [10, 7, 5];

pub fn render(result: &SearchResult, width: usize) -> String {
    let title = result
        .description
        .as_ref()
        .map_or(result.name.clone(), |text| format!("{}: {text}", result.name));
    let mut text = wrap(&title, width) + "\n";
    if !result.designs.is_empty() {
        let fitted = PRECISIONS.iter().find_map(|&digits| columns(&rows(result, digits), width));
        text += &(fitted.unwrap_or_else(|| records(result, width)) + "\n");
    }
    text + &remarks(result).iter().map(|remark| wrap(remark, width)).collect::<String>()
}

fn labelled(name: &str, unit: Option<&String>) -> String {
    unit.map_or(name.into(), |unit| format!("{name} ({unit})"))
}

/// The headings and cells of one design: its parameters, then its figures.
fn fields(result: &SearchResult, design: &Design, digits: usize) -> [Vec<(String, String)>; 2] {
    let parameter = |(name, unit): (&String, &Option<String>)| {
        let with = |digits| {
            design.shown(name).map_or(String::new(), |z| short_complex(z.complex(), digits))
        };
        // A form adds nothing to a number that is shown whole.
        let (value, whole) =
            (with_error(with(digits), design.shown_error(name)), with(15) == with(digits));
        let form = design.closed_form.get(name).filter(|form| !whole && form.len() <= 48);
        (
            labelled(name, unit.as_ref()),
            form.map_or(value.clone(), |form| format!("{value} = {form}")),
        )
    };
    let flag = if design.validation.agrees { "" } else { " !" };
    let mut figures = vec![
        (
            labelled("eigenvalue", result.eigenvalue_unit.as_ref()),
            with_error(
                short_complex(design.shown_eigenvalue(), digits.min(7)),
                design.extrapolated().map(|limit| limit.shown_eigenvalue().1),
            ),
        ),
        ("partition".into(), format!("{}{flag}", design.partition)),
        (
            "strength".into(),
            short(
                design.strength,
                if design.extrapolated().is_some() {
                    2
                } else {
                    digits.min(6).min(design.evidence.digits.max(3))
                },
            ),
        ),
    ];
    if result.designs.iter().any(|design| design.objective.is_some()) {
        figures.push((
            "objective".into(),
            design.objective.map_or("undefined".into(), |value| short(value, 7)),
        ));
    }
    figures.push(("proof".into(), design.proof.to_string()));
    [result.units.iter().map(parameter).collect(), figures]
}

fn rows(result: &SearchResult, digits: usize) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (k, design) in result.designs.iter().take(SHOWN).enumerate() {
        let numbered = [("#".to_owned(), (k + 1).to_string())]
            .into_iter()
            .chain(fields(result, design, digits).concat());
        let (headings, cells) = numbered.unzip();
        rows.extend((k == 0).then_some(headings).into_iter().chain([cells]));
    }
    rows
}

/// One paragraph per design, for parameters too many for columns.
fn records(result: &SearchResult, width: usize) -> String {
    let record = |(k, design): (usize, &Design)| {
        let [parameters, figures] = fields(result, design, 7);
        let heading = [format!("{:<2}", k + 1)]
            .into_iter()
            .chain(figures.iter().map(|(name, value)| format!("{name} {value}")));
        let values = parameters.iter().map(|(name, value)| format!("{name} = {value}"));
        flow(heading, "  ", 4, width) + "    " + &flow(values, "   ", 4, width - 4)
    };
    result.designs.iter().take(SHOWN).enumerate().map(record).collect()
}

/// What the table does not show, as sentences.
pub fn remarks(result: &SearchResult) -> Vec<String> {
    let (search, designs) = (&result.search, &result.designs);
    let mut remarks = vec![headline(result)];
    remarks.extend(caveats::remarks(result));
    remarks.extend(effort(result));
    remarks.extend(completeness::remarks(result));
    if let Some(dimension) =
        designs.iter().map(|design| design.free_directions).max().filter(|&dimension| dimension > 0)
    {
        let shape = ["curve", "surface"]
            .get(dimension - 1)
            .map_or(format!("set of dimension {dimension}"), |&shape| shape.to_owned());
        let shown = if designs[0].objective.is_some() {
            "the best found on it comes first, and the rest are a sample"
        } else {
            "these are a well-spread sample. [design] can choose the best"
        };
        remarks.push(format!(
            "The designs form a {shape} ({}): {shown}.",
            counted(dimension, "free direction")
        ));
    }
    remarks.extend(curves::remarks(&result.curves));
    if designs.iter().any(|design| !design.validation.agrees) {
        remarks.push("! marks a design whose measured pole order or splitting exponent disagrees with its partition.".into());
    }
    if let Some(reason) = designs.iter().find_map(|design| design.evidence.reason.as_ref()) {
        remarks
            .push(format!("`numerical` is evidence, not proof: {}.", reason.trim_end_matches('.')));
    }
    let undecided: BTreeSet<&String> =
        designs.iter().flat_map(|design| &design.evidence.undecided).collect();
    for text in undecided {
        if text == OTHER_MODES {
            remarks.push(
                "At some designs the search for T's other modes did not settle, as with a branch cut among them. \
                 Growth, stability and `near` may overlook one."
                    .into(),
            );
            continue;
        }
        remarks.push(format!(
            "In `{text}`, a comparison is too close to decide at some designs. It is taken for an \
             equality there, which is not proved."
        ));
    }
    let proved = designs.iter().filter(|design| design.proof > Proof::Numerical);
    if let Some(digits @ ..DIGITS) = proved.map(|design| design.evidence.digits).min() {
        remarks.push(format!(
            "Some values have only {}: the formulas cancel, or the value is tiny beside its range.",
            counted(digits, "good digit")
        ));
    }
    if !search.other_partitions.is_empty() {
        let met: Vec<String> = search
            .other_partitions
            .iter()
            .take(8)
            .map(|met| format!("{} at {}", met.partition, counted(met.points, "point")))
            .collect();
        remarks.push(format!("Other partitions met: {}.", met.join(", ")));
    }
    if search.failed_requirements > 0 && !designs.is_empty() {
        remarks.push(format!(
            "{} failed the requirements.",
            counted(search.failed_requirements, "more point")
        ));
    }
    if let Some(closest) = &search.closest {
        let place: Vec<String> = closest
            .coordinates
            .iter()
            .map(|(name, &value)| format!("{name} = {}", short(value, 7)))
            .collect();
        let (residual, splitting) = (short(closest.residual, 2), short(closest.splitting, 2));
        remarks.push(format!("Closest approach: {} (scaled residual {residual}; the eigenvalues are within {splitting} of meeting).", place.join(", ")));
    }
    remarks.extend(search.causes.iter().chain(&search.notes).cloned());
    remarks
}

fn headline(result: &SearchResult) -> String {
    let count = |proof: Proof| {
        (result.designs.iter().filter(|design| design.proof == proof).count(), proof)
    };
    let proofs: Vec<String> = [Proof::Exact, Proof::Certified, Proof::Numerical]
        .map(count)
        .iter()
        .filter(|(n, _)| *n > 0)
        .map(|(n, proof)| format!("{n} {proof}"))
        .collect();
    let (stable, qualifier) = caveats::stable_count(&result.designs);
    let passive = result.designs.iter().filter(|design| design.passive).count();
    let passive = if result.has_gain() { format!("{passive} passive, ") } else { String::new() };
    let target = match result.target.blocks() {
        [] => "a block of two or more".into(),
        _ => format!("the partition {}", result.target),
    };
    match result.designs.len() {
        0 if result.search.complete => format!("No design with {target} exists inside the bounds."),
        0 => format!("No design with {target} was found."),
        total => {
            let rest =
                if total > SHOWN { " The best are shown; designs.csv has them all." } else { "" };
            format!(
                "{} with {target}: {}; {passive}{stable} stable{qualifier}.{rest}",
                counted(total, "design"),
                proofs.join(", ")
            )
        }
    }
}

fn effort(result: &SearchResult) -> Option<String> {
    let search = &result.search;
    let ending = match search.stop {
        Stop::Saturated if result.designs.iter().any(|design| design.free_directions == 0) => {
            ", until new designs stopped appearing"
        }
        Stop::Counted => return None,
        Stop::Saturated | Stop::Starts => "",
        Stop::Budget => ", which is the default allowance; --starts runs more",
        Stop::TimeLimit => ", until the time limit",
        Stop::Interrupted => ", until it was interrupted",
    };
    let starts = counted(search.starts, "start");
    Some(format!("{} ran {starts} ({} converged){ending}.", search.method, search.converged))
}
