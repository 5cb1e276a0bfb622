//! `hep-search refine`.

use std::path::PathBuf;

use super::source::Stored;
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::report;
use crate::run::large::refine::{RefineError, refine};

/// Solve a [maxwell] design again on a finer grid, and show how far it moves
#[derive(clap::Args)]
pub struct Args {
    /// A result.json, or the folder of a search or a sweep
    result: PathBuf,
    /// Which design, counted from 1
    #[arg(long, value_name = "K", default_value_t = 1)]
    design: usize,
    /// How many times as many pixels along each axis
    #[arg(long, value_name = "F", default_value_t = 2.0)]
    factor: f64,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let Stored { problem, design, .. } = Stored::read(&args.result, args.design)?;
    let refinement = refine(&problem, &design, args.factor).map_err(|error| match error {
        RefineError::Lost | RefineError::Unresolved(_) => Failure::negative(error),
        _ => Failure::input(error),
    })?;
    let unit = problem.unit.as_deref().unwrap_or_default();
    terminal.result(&refinement, || report::maxwell::refinement(&refinement, unit))?;
    Ok(Exit::Done)
}
