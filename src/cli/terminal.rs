//! The two output streams, and how a command ends.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    /// It ran, but found no design, failed a proof, did not converge or missed shards.
    Negative = 1,
    WrongInput = 2,
    Interrupted = 130,
}

/// What ends a command early. Any library error converts to one with [`Exit::WrongInput`].
#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    /// Printed after `error: `.
    pub message: String,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self { exit: Exit::WrongInput, message: message.to_string() }
    }

    pub fn negative(message: impl Display) -> Self {
        Self { exit: Exit::Negative, message: message.to_string() }
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::input(error)
    }
}

/// How every command ends.
pub type Outcome = Result<Exit, Failure>;

/// The flags that every command takes, and the printing that they govern.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Terminal {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Print no progress and no notes; warnings and errors remain
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Threads to use [default: every core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

impl Terminal {
    /// Prints a result to stdout: `value` under `--json`, else `text`.
    pub fn result(
        &self,
        value: &impl Serialize,
        text: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        self.print(&if self.json { serde_json::to_string_pretty(value)? } else { text() })
    }

    /// Prints text to stdout, ending the line.
    pub fn print(&self, text: &str) -> Result<(), Failure> {
        let mut out = io::stdout().lock();
        let written =
            writeln!(out, "{}", printable(text.trim_end_matches('\n'))).and_then(|()| out.flush());
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => {
                Failure::negative("the pipe closed before the output ended")
            }
            _ => Failure::input(format!("cannot write to standard output: {error}")),
        })
    }

    /// A message on stderr that `--quiet` silences.
    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            to_stderr("", message);
        }
    }

    /// A message on stderr that is always shown.
    pub fn warn(&self, message: impl Display) {
        to_stderr(console::style("warning: ").yellow().bold().for_stderr(), message);
    }

    pub fn error(&self, message: impl Display) {
        to_stderr(console::style("error: ").red().bold().for_stderr(), message);
    }

    /// The columns that a table may fill.
    pub fn width(&self) -> usize {
        console::Term::stdout()
            .size_checked()
            .map_or(100, |(_, columns)| usize::from(columns).max(40))
    }
}

fn to_stderr(label: impl Display, message: impl Display) {
    // A closed stderr leaves nowhere to report its own failure.
    let _ = writeln!(io::stderr(), "{label}{}", printable(&message.to_string()));
}

/// Keeps escape sequences in users' text from driving the terminal.
fn printable(text: &str) -> std::borrow::Cow<'_, str> {
    let hidden = |c: char| c.is_control() && c != '\n' && c != '\t';
    if text.contains(hidden) { text.replace(hidden, "\u{fffd}").into() } else { text.into() }
}
