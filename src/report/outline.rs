//! What `check` shows.

use super::layout::{columns, counted, wrap};
use crate::numeric::decimal::short;
use crate::run::outline::Outline;

/// The largest H that is drawn as a matrix.
const DRAWN: usize = 16;

pub fn render(outline: &Outline, width: usize) -> String {
    let letter = outline.letter;
    let mut text =
        format!("{}: {letter} is {size} × {size}\n\n", outline.name, size = outline.size);
    text += &hamiltonian(outline, width);
    let range = |r: &crate::run::outline::Range| {
        vec![
            String::new(),
            r.name.clone(),
            format!("{} to {}", short(r.min, 10), short(r.max, 10)),
            r.unit.clone().unwrap_or_default(),
        ]
    };
    let unknowns = counted(outline.unknowns.len(), "real parameter");
    text += &format!(
        "{unknowns}\n{}\n",
        columns(&outline.unknowns.iter().map(range).collect::<Vec<_>>(), usize::MAX)
            .unwrap_or_default()
    );

    let mut remarks = vec![format!(
        "The target {} has codimension {} (complex) in a general matrix; here that is {} on {unknowns}.",
        outline.target.as_target(),
        outline.codimension,
        counted(outline.conditions, "real condition"),
    )];
    remarks.push(match (outline.large, outline.equations.len()) {
        (true, _) => "This is a large family: the search follows the modes at `near`, and its designs are numerical. A symmetry, such as real entries or PT, may halve the conditions.".into(),
        (_, 0) => "There are no equations: the eigenvalues meet for all parameters.".into(),
        (_, count) => {
            let (minors, named): (Vec<&str>, Vec<&str>) = outline.equations.iter().map(String::as_str).partition(|name| name.contains("minor"));
            let minors = (!minors.is_empty()).then(|| counted(minors.len(), "rank condition"));
            let eigenvalue = if outline.eigenvalue_unknown { " The eigenvalue λ is two more unknowns." } else { "" };
            let all: Vec<&str> = named.into_iter().chain(minors.as_deref()).collect();
            let uses_n = letter != "T" || all.iter().any(|name| name.contains('N'));
            let matrix = if letter == "T" { "C − λ for a companion matrix C of T".into() } else { format!("{letter} − λ") };
            let with = if uses_n { format!(", with N = {matrix}") } else { String::new() };
            format!("{}{with}: {}. The others vanish or repeat.{eigenvalue}", counted(count, "independent equation"), all.join(", "))
        }
    });
    let (count, expected) = (outline.unknowns.len(), expectation(outline.free_directions));
    match outline.conditions_off_axis {
        None => remarks.push(expected),
        Some(conditions) => remarks.extend([
            format!(
                "A symmetry mirrors the spectrum in an axis. For modes that meet on it: {expected}"
            ),
            format!(
                "Modes that meet off it, in mirror pairs, need {}: {}",
                counted(conditions, "real condition"),
                expectation(count as i64 - conditions as i64)
            ),
        ]),
    }
    text + &remarks
        .iter()
        .chain(&outline.warnings)
        .map(|remark| wrap(remark, width))
        .collect::<String>()
}

fn expectation(free_directions: i64) -> String {
    match free_directions {
        0 => "0 free directions: expect isolated designs.".into(),
        free @ 1.. => format!(
            "{}: expect a curve or surface of designs. [design] can choose the best.",
            counted(free, "free direction")
        ),
        short => format!(
            "No free directions, and {} too few: there is a design only if the family has some \
             special structure.",
            counted(-short, "parameter")
        ),
    }
}

fn hamiltonian(outline: &Outline, width: usize) -> String {
    let drawn =
        (outline.size <= DRAWN && outline.entries_omitted == 0 && !outline.large).then(|| {
            let mut rows = vec![vec!["·".to_owned(); outline.size + 1]; outline.size];
            rows.iter_mut().for_each(|row| row[0].clear());
            outline
                .entries
                .iter()
                .for_each(|(row, column, formula)| rows[row - 1][*column].clone_from(formula));
            columns(&rows, width)
        });
    let listed = || {
        outline
            .entries
            .iter()
            .map(|(row, column, formula)| {
                format!("  {}[{row}, {column}] = {formula}\n", outline.letter)
            })
            .collect()
    };
    let mut text = drawn.flatten().unwrap_or_else(listed);
    if outline.entries_omitted > 0 {
        text += &format!("  … and {} more\n", outline.entries_omitted);
    }
    if !outline.files.is_empty() {
        text += &format!("  with the matrices in {}\n", outline.files.join(", "));
    }
    if text.is_empty() { text } else { text + "\n" }
}
