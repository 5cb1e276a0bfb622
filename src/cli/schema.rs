//! `hep-search schema`.

use super::terminal::{Exit, Outcome, Terminal};

/// Print the JSON schema of a spec, for editors
#[derive(clap::Args)]
#[command(
    after_help = "Save it beside your specs, and start each with the line\n  #:schema spec.schema.json"
)]
pub struct Args {}

pub fn run(terminal: &Terminal) -> Outcome {
    terminal.print(crate::spec::SCHEMA)?;
    Ok(Exit::Done)
}
