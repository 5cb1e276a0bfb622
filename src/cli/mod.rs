//! The command line: one file per command, and the only place that prints.

mod chain;
mod check;
mod classify;
mod compare;
mod completions;
mod encircle;
mod interrupt;
mod merge;
mod modes;
mod new;
mod options;
mod progress;
mod refine;
mod response;
mod schema;
mod search;
mod slurm;
mod source;
mod spectrum;
mod sweep;
mod terminal;
mod verify;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use terminal::{Failure, Outcome, Terminal};

/// Exact arithmetic and the parsers recurse, within their stated limits.
const STACK_BYTES: usize = 16 << 20;

const EXAMPLES: &str = "\
Examples:
  hep-search new ep7 > ep7.toml        Write a starter spec
  hep-search check ep7.toml            Show H and count its conditions
  hep-search ep7.toml                  Find and prove its designs, into results/ep7
  hep-search chain.toml --set n=8      Replace a constant
  hep-search verify results/ep7        Redo the proofs
  hep-search response results/ep7      Spectra, splitting and fabrication tolerance
  hep-search spectrum ep7.toml --vary g1
                                       The eigenvalues along a line
  hep-search classify matrix.npy       The Jordan structure of a matrix

Exit codes: 0 done; 1 no design, a failed proof, no convergence or missing shards; 2 wrong input;
130 interrupted.";

#[derive(Parser)]
#[command(name = "hep-search", version, about, after_help = EXAMPLES, max_term_width = 100)]
#[command(override_usage = "hep-search [OPTIONS] <SPEC>...\n       hep-search <COMMAND> [OPTIONS]")]
#[command(arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    search: search::Args,
    #[command(flatten)]
    terminal: Terminal,
}

#[derive(Subcommand)]
enum Command {
    New(new::Args),
    Check(check::Args),
    Verify(verify::Args),
    Response(response::Args),
    Spectrum(spectrum::Args),
    Encircle(encircle::Args),
    Compare(compare::Args),
    Classify(classify::Args),
    Chain(chain::Args),
    Modes(modes::Args),
    Refine(refine::Args),
    Merge(merge::Args),
    Slurm(slurm::Args),
    Completions(completions::Args),
    Schema(schema::Args),
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    // https://no-color.org; clap follows it by itself.
    if std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) {
        console::set_colors_enabled(false);
        console::set_colors_enabled_stderr(false);
    }
    let cli = Cli::parse();
    let terminal = cli.terminal.clone();
    let exit = with_threads(cli).unwrap_or_else(|failure| {
        terminal.error(failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}

fn with_threads(cli: Cli) -> Outcome {
    let threads = cli.terminal.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    pool.build_global().map_err(|error| {
        Failure::input(format!("cannot start the threads: {error}; ask for fewer with --threads"))
    })?;
    dispatch(cli)
}

fn dispatch(Cli { command, search, terminal }: Cli) -> Outcome {
    let terminal = &terminal;
    let Some(command) = command else {
        check_for_misspelt_command(&search)?;
        return search::run(search, terminal);
    };
    if search.is_given() {
        return Err(Failure::input(
            "a command comes first, and its arguments after it, as in `hep-search check ep7.toml --set n=5`",
        ));
    }
    match command {
        Command::New(args) => new::run(args, terminal),
        Command::Check(args) => check::run(args, terminal),
        Command::Verify(args) => verify::run(args, terminal),
        Command::Response(args) => response::run(args, terminal),
        Command::Spectrum(args) => spectrum::run(args, terminal),
        Command::Encircle(args) => encircle::run(args, terminal),
        Command::Compare(args) => compare::run(args, terminal),
        Command::Classify(args) => classify::run(args, terminal),
        Command::Chain(args) => chain::run(args, terminal),
        Command::Modes(args) => modes::run(args, terminal),
        Command::Refine(args) => refine::run(args, terminal),
        Command::Merge(args) => merge::run(args, terminal),
        Command::Slurm(args) => slurm::run(args, terminal),
        Command::Completions(args) => completions::run(args, terminal),
        Command::Schema(_) => schema::run(terminal),
    }
}

/// A first word that is no file, and is close to a command, was meant as that command.
fn check_for_misspelt_command(search: &search::Args) -> Result<(), Failure> {
    let Some(first) = search.specs.first() else {
        return Err(Failure::input(
            "give a spec to search; `hep-search new ep2` prints one, and --help lists the commands",
        ));
    };
    let (word, command) = (first.to_string_lossy(), Cli::command());
    match crate::expr::suggest(&word, command.get_subcommands().map(clap::Command::get_name)) {
        Some(close) if !first.exists() => Err(Failure::input(format!(
            "{} is neither a file nor a command; {close}",
            crate::expr::quote(&word)
        ))),
        _ => Ok(()),
    }
}
