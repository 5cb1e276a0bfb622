//! The files that only a large family has: chains, the reduced model, and a grid's matrices.

use std::fmt::Write;
use std::path::Path;

use super::Reduced;
use crate::family::Kind;
use crate::formats::atomic::{self, WriteError};
use crate::formats::matrix::{write_market, write_npy};
use crate::numeric::decimal::short;
use crate::numeric::sparse::{SparseMatrix, block};
use crate::numeric::{C64, CMatrix, Halt};
use crate::problem::Problem;
use crate::run::SearchResult;

/// The best so many designs have their chain and model saved.
const SAVED_DESIGNS: usize = 8;

/// What [`save`] did.
#[derive(Default)]
pub struct Saved {
    pub names: Vec<String>,
    /// For each design whose files could not be computed, why not.
    pub warnings: Vec<String>,
}

/// Saves the files that only a large family has, until `halt` is due.
pub fn save(
    problem: &Problem,
    result: &SearchResult,
    folder: &Path,
    halt: Halt,
) -> Result<Saved, WriteError> {
    let mut saved = Saved::default();
    if problem.family.dense().is_some() {
        return Ok(saved);
    }
    for (number, design) in (1..=SAVED_DESIGNS).zip(&result.designs) {
        if halt.is_due() {
            saved.warnings.push(format!("the search was stopped, so the chains and models from design {number} on are not saved"));
            break;
        }
        let found =
            Reduced::of(problem, design).and_then(|reduced| Ok((reduced.chain()?, reduced)));
        let (chain, reduced) = match found {
            Ok(found) => found,
            Err(error) => {
                saved.warnings.push(format!("design {number} has no chain or model: {error}"));
                continue;
            }
        };
        let suffix = if number > 1 { format!("-{number}") } else { String::new() };
        let mut path = |stem: &str, extension: &str| {
            folder.join(saved.names.push_mut(format!("{stem}{suffix}.{extension}")))
        };
        match chain {
            Some(chain) => write_npy(&path("chain", "npy"), &block::to_matrix(&chain))?,
            None => write_npy(&path("chain-basis", "npy"), &reduced.right())?,
        }
        atomic::write(&path("reduced", "toml"), model(&reduced))?;
        // With dispersion no two matrices have the design for their exceptional point.
        let grid =
            reduced.setting.family.grid().filter(|grid| number == 1 && !grid.family.is_dispersive);
        let structure = grid.and_then(|grid| grid.structure(&reduced.at.reduction.point).ok());
        if let Some(structure) = structure
            && let Ok((matrix, mass)) = structure.matrices()
        {
            write_grid_matrix(&path("operator", "mtx"), 'A', &matrix, structure.pixels)?;
            write_grid_matrix(&path("mass", "mtx"), 'M', &mass, structure.pixels)?;
        }
    }
    Ok(saved)
}

fn write_grid_matrix(
    path: &Path,
    letter: char,
    matrix: &SparseMatrix,
    [columns, rows]: [usize; 2],
) -> Result<(), WriteError> {
    let comment =
        format!("{letter} of A u = (omega/c)^2 M u; {rows} rows of {columns} pixels, bottom first");
    write_market(path, matrix.size(), &matrix.entries().collect::<Vec<_>>(), &comment)
}

/// The coupled-mode model around a design, as a spec: H to first order in the parameters.
fn model(reduced: &Reduced) -> String {
    let (problem, at) = (reduced.setting.problem, &reduced.at);
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let complex = |z: C64| format!("({:e} + {:e}*i)", z.re, z.im).replace("+ -", "- ");
    let mut text = format!(
        "# The coalescing modes alone, to first order in each parameter's offset from the design.\n\
         name = {}\n\n[parameters]\n",
        quoted(&format!("{}-model", problem.name))
    );
    let mut terms = Vec::new();
    for ((coordinate, x), slope) in
        problem.coordinates.iter().zip(&at.reduction.point).zip(&at.slopes)
    {
        if coordinate.min == coordinate.max {
            continue;
        }
        let words = coordinate.name.split(['(', ')', '[', ']']).filter(|word| !word.is_empty());
        let mut name = words.fold("d".to_owned(), |name, word| name + "_" + word);
        while terms.iter().any(|(taken, _)| *taken == name) {
            name.push('_');
        }
        let key = if name.is_ascii() { name.clone() } else { quoted(&name) };
        let [min, max] = [coordinate.min, coordinate.max].map(|bound| short(bound - x, 6));
        let origin = format!("{} = {x} + {name}", coordinate.name);
        let _ = writeln!(text, "{key} = {{ min = {min}, max = {max}, start = 0 }}  # {origin}");
        terms.push((name, slope));
    }
    text += "\n[hamiltonian]\n";
    match problem.kind {
        Kind::Hamiltonian => {}
        Kind::Generator | Kind::Liouvillian => text += "kind = \"generator\"\n",
        Kind::Map => text += "kind = \"map\"\n",
    }
    if let Some(unit) = &problem.unit {
        let _ = writeln!(text, "unit = {}", quoted(unit));
    }
    let _ = writeln!(text, "onsite = \"{}\"\nmatrix = [", complex(at.reduction.eigenvalue));
    let n = at.settled();
    for row in 0..n.nrows() {
        text += "  [\n";
        for column in 0..n.ncols() {
            let linear = |(name, slope): &(String, &CMatrix)| {
                format!(" + {}*{name}", complex(slope[(row, column)]))
            };
            let linear: String = terms.iter().map(linear).collect();
            let _ = writeln!(text, "    \"{}{linear}\",", complex(n[(row, column)]));
        }
        text += "  ],\n";
    }
    text + &format!("]\n\n[target]\npartition = {}\n", at.partition)
}
