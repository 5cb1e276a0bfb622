//! `hep-search completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::terminal::{Exit, Outcome, Terminal};

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(hep-search completions bash)")]
pub struct Args {
    shell: Shell,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "hep-search", &mut script);
    terminal.print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Done)
}
