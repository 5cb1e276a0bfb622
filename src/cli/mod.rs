//! The command line: one file per command, and the only place that prints.

mod chain;
mod classify;
mod compare;
mod interrupt;
mod merge;
mod modes;
mod options;
mod response;
mod slurm;
mod sweep;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use terminal::{Exit, Outcome, Terminal};

#[derive(Parser)]
#[command(name = "hep-search", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    terminal: Terminal,
}

#[derive(Subcommand)]
enum Command {
    Slurm(slurm::Args),
    Merge(merge::Args),
    Compare(compare::Args),
    Modes(modes::Args),
    Response(response::Args),
    Chain(chain::Args),
    Classify(classify::Args),
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let terminal = cli.terminal.clone();
    let exit = dispatch(cli).unwrap_or_else(|failure| {
        terminal.error(failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}

fn dispatch(Cli { command, terminal }: Cli) -> Outcome {
    let threads = terminal.threads.map_or(0, usize::from);
    // Exact arithmetic and the parser recurse, within their stated limits.
    rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20).build_global()?;
    match command {
        Some(Command::Classify(args)) => classify::run(args, &terminal),
        Some(Command::Chain(args)) => chain::run(args, &terminal),
        Some(Command::Response(args)) => response::run(args, &terminal),
        Some(Command::Modes(args)) => modes::run(args, &terminal),
        Some(Command::Compare(args)) => compare::run(args, &terminal),
        Some(Command::Merge(args)) => merge::run(args, &terminal),
        Some(Command::Slurm(args)) => slurm::run(args, &terminal),
        None => Ok(Exit::Done),
    }
}
