//! `hep-search compare`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::atomic;
use crate::report::compare::{self as report, Sheet};
use crate::run::compare::{Aim, Query, Symmetry, compare};
use crate::run::sweep::{OUTPUTS, folder_of};

/// The designs that the terminal table shows without `--top`.
const SHOWN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
    Html,
}

/// Put designs from results and sweeps side by side
#[derive(clap::Args)]
#[command(
    after_help = "An expression may use the names of a design's spec, and its figures: eigenvalue, \
    strength, gain, growth, fragility, objective, order, blocks, free_directions, passive, stable, exact \
    and proved. Write ep.gain where the spec has a `gain` of its own."
)]
pub struct Args {
    /// Results, sweeps, or folders that hold them
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    /// Keep the designs for which this holds, such as "gain < 1"; may be repeated
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    filter: Vec<String>,
    /// Sort by this, lowest first
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    sort: Option<String>,
    /// Sort highest first
    #[arg(long, requires = "sort")]
    descending: bool,
    /// Mark the Pareto front of two figures, such as max:strength min:fragility
    #[arg(long, num_args = 2, value_names = ["A", "B"], action = clap::ArgAction::Set)]
    pareto: Vec<Aim>,
    /// Keep only the designs on the front
    #[arg(long, requires = "pareto")]
    front: bool,
    /// Show one of each set of related designs [without a value: both kinds]
    #[arg(long, value_name = "KIND", num_args = 0..=1, require_equals = true, value_delimiter = ',',
          default_missing_values = ["mirror", "conjugate"])]
    fold: Vec<Symmetry>,
    /// Keep the first N [default: 12 in the terminal table, else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    top: Option<u32>,
    /// Compute the fragility however many designs there are
    #[arg(long)]
    every_fragility: bool,
    /// [default: by the extension of --out, else table]
    #[arg(long)]
    format: Option<Format>,
    /// Write to this file instead of the standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn format_of(path: &Path) -> Result<Format, Failure> {
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    match extension {
        "txt" => Ok(Format::Table),
        _ => clap::ValueEnum::from_str(extension, true).map_err(|_| {
            Failure::input("the name after --out does not tell the format; end it in .csv, .json, .md, .tex or .html, or add --format")
        }),
    }
}

fn check_target(path: &Path) -> Result<(), Failure> {
    let stored = OUTPUTS.iter().any(|name| path.ends_with(name))
        && path.with_file_name("result.json").exists();
    if stored || folder_of(path).is_some() {
        return Err(Failure::input(format!(
            "{} belongs to a stored result; choose another name with --out",
            path.display()
        )));
    }
    Ok(())
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let format = match (args.format, &args.out) {
        (Some(format), Some(_)) => format,
        (None, Some(path)) => format_of(path)?,
        (_, None) if terminal.json => Format::Json,
        (format, None) => format.unwrap_or(Format::Table),
    };
    args.out.as_deref().map(check_target).transpose()?;
    let query = Query {
        filters: args.filter,
        sort: args.sort,
        descending: args.descending,
        pareto: args.pareto.try_into().ok(),
        front_only: args.front,
        fold: args.fold,
        top: args.top.map(|top| top as usize).or((format == Format::Table).then_some(SHOWN)),
        every_fragility: args.every_fragility,
    };
    let comparison = compare(&args.results, &query)?;
    comparison.notes.iter().for_each(|note| terminal.warn(note));
    let sheet = Sheet::new(&comparison, &query);
    let write = |format, out: &mut dyn Write| match format {
        Format::Table => writeln!(out, "{}", report::text(&sheet, terminal.width())),
        Format::Csv => report::csv(&sheet, out),
        Format::Json => report::json(&sheet, out),
        Format::Markdown => out.write_all(report::markdown(&sheet).as_bytes()),
        Format::Latex => out.write_all(report::latex(&sheet).as_bytes()),
        Format::Html => out.write_all(report::html(&sheet).as_bytes()),
    };
    if let Some(path) = &args.out {
        atomic::write_with(path, |file| write(format, file))?;
        terminal.note(format_args!("saved {}", path.display()));
    }
    if args.out.is_none() || terminal.json {
        let mut bytes = Vec::new();
        write(if terminal.json { Format::Json } else { format }, &mut bytes)?;
        terminal.print(&String::from_utf8_lossy(&bytes))?;
    }
    if args.top.is_none() && comparison.rows.len() < comparison.matching {
        terminal.note("--top N shows more, and --out FILE.csv saves them all");
    }
    Ok(if comparison.rows.is_empty() { Exit::Negative } else { Exit::Done })
}
