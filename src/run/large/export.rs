//! The files that only a large family has: chains, the reduced model, and a grid's matrices.

use std::fmt::Write;
use std::path::Path;

use super::Reduced;
use crate::family::Family;
use crate::formats::atomic::{self, WriteError};
use crate::formats::matrix::{write_market, write_npy};
use crate::numeric::decimal::short;
use crate::numeric::sparse::block;
use crate::numeric::{C64, Halt};
use crate::problem::Problem;
use crate::run::SearchResult;

/// The best so many designs have their chain and model saved.
const SAVED_DESIGNS: usize = 8;

/// Saves the files that only a large family has, and returns their names. Once `halt` is due,
/// those of the remaining designs are left out.
pub fn save(
    problem: &Problem,
    result: &SearchResult,
    folder: &Path,
    halt: Halt,
) -> Result<Vec<String>, WriteError> {
    let mut names = Vec::new();
    if problem.family.dense().is_some() {
        return Ok(names);
    }
    for (number, design) in (1..=SAVED_DESIGNS).zip(&result.designs).take_while(|_| !halt.is_due())
    {
        let Ok(reduced) = Reduced::of(problem, design) else { continue };
        let mut path = |stem: &str, extension: &str| {
            let suffix = if number > 1 { format!("-{number}") } else { String::new() };
            folder.join(names.push_mut(format!("{stem}{suffix}.{extension}")))
        };
        match reduced.chain() {
            Some(chain) => write_npy(&path("chain", "npy"), &block::to_matrix(&chain))?,
            None => write_npy(&path("chain-basis", "npy"), &reduced.right())?,
        }
        atomic::write(&path("reduced", "toml"), model(&reduced))?;
        let pencil = &reduced.at.reduction.pencil;
        if let (1, Family::Maxwell(grid), Some(mass)) = (number, &problem.family, &pencil.mass) {
            let [columns, rows] = grid.pixels;
            for (stem, letter, matrix) in [("operator", 'A', &pencil.matrix), ("mass", 'M', mass)] {
                let comment = format!(
                    "{letter} of A u = (omega/c)^2 M u; {rows} rows of {columns} pixels, bottom first"
                );
                let entries: Vec<_> = matrix.entries().collect();
                write_market(&path(stem, "mtx"), matrix.size(), &entries, &comment)?;
            }
        }
    }
    Ok(names)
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
        terms.push((name, slope.unscale((coordinate.max - coordinate.min) / 2.0)));
    }
    text += "\n[hamiltonian]\n";
    if let Some(unit) = &problem.unit {
        let _ = writeln!(text, "unit = {}", quoted(unit));
    }
    let _ = writeln!(text, "onsite = \"{}\"\nmatrix = [", complex(at.reduction.eigenvalue));
    let n = reduced.n();
    for row in 0..n.nrows() {
        text += "  [\n";
        for column in 0..n.ncols() {
            let linear = |(name, slope): &(String, crate::numeric::CMatrix)| {
                format!(" + {}*{name}", complex(slope[(row, column)]))
            };
            let linear: String = terms.iter().map(linear).collect();
            let _ = writeln!(text, "    \"{}{linear}\",", complex(n[(row, column)]));
        }
        text += "  ],\n";
    }
    text + &format!("]\n\n[target]\npartition = {}\n", problem.target.partition)
}
