//! `hep-search refine`.

use super::terminal::{Failure, Outcome, Terminal};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _terminal: &Terminal) -> Outcome {
    Err(Failure::input("this command is not available yet"))
}
