//! `hep-search SPEC...`.

use std::path::{Path, PathBuf};

use super::interrupt;
use super::options::{Options, default_folder, folder_name};
use super::progress::Bar;
use super::sweep::{self, ShardFlag};
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::atomic;
use crate::numeric::Halt;
use crate::problem::Problem;
use crate::report::{curves, design_page, designs_csv, designs_text};
use crate::run::{self, SearchResult, store};
use crate::search::{Clock, Stop};
use crate::spec::Spec;

#[derive(clap::Args)]
pub struct Args {
    /// The specs to search, one after another
    #[arg(value_name = "SPEC")]
    pub specs: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    shard: ShardFlag,
}

impl Args {
    pub fn is_given(&self) -> bool {
        !self.specs.is_empty() || self.options != Options::default() || self.shard.is_given()
    }
}

enum Job {
    Search(Box<Problem>),
    Sweep(Spec),
}

pub fn run(Args { specs, options, shard }: Args, terminal: &Terminal) -> Outcome {
    // Every spec is checked first, so that a slip in the last does not surface after hours.
    let mut jobs: Vec<(Job, PathBuf)> = Vec::new();
    for path in &specs {
        let spec = options.overrides.read(path)?;
        let folder = match &options.out {
            Some(out) if specs.len() == 1 => out.clone(),
            Some(out) => out.join(folder_name(&spec)),
            None => default_folder(&spec),
        };
        if jobs.iter().any(|(_, taken)| *taken == folder) {
            return Err(Failure::input(format!(
                "two specs would be saved in {}; give each its own `name`",
                folder.display()
            )));
        }
        jobs.push((
            if spec.is_swept() || shard.is_given() {
                run::sweep::Plan::new(spec.clone(), sweep::flags(&options), 1)?;
                Job::Sweep(spec)
            } else {
                Job::Search(spec.problem()?.into())
            },
            folder,
        ));
    }
    interrupt::install();
    let mut worst = Exit::Done;
    for (job, folder) in jobs {
        let outcome = match job {
            Job::Sweep(spec) => sweep::run(spec, &options, &shard, &folder, terminal),
            Job::Search(mut problem) => {
                options.apply(&mut problem.settings);
                search(&problem, &folder, terminal)
            }
        };
        worst = worst.max(outcome.unwrap_or_else(|failure| {
            terminal.error(failure.message);
            failure.exit
        }));
        if interrupt::requested() {
            return Ok(Exit::Interrupted);
        }
    }
    Ok(worst)
}

fn search(problem: &Problem, folder: &Path, terminal: &Terminal) -> Outcome {
    if run::sweep::folder_of(folder).is_some() {
        return Err(Failure::input(format!(
            "{} holds a sweep; choose another folder with --out",
            folder.display()
        )));
    }
    store::check_writable(folder)?;
    problem.origin.notes.iter().for_each(|note| terminal.note(note));
    problem.warnings.iter().for_each(|warning| terminal.warn(warning));
    let bar = Bar::new(terminal);
    let clock = Clock::new(&bar, problem.settings.time_limit);
    let result = run::search_on(problem, &clock);
    bar.clear();
    let result = result?;
    // The designs are shown even when saving fails, and saved even when showing fails.
    let saved = save(problem, &result, folder, terminal, Halt(&|| clock.is_overdue()));
    let shown = terminal.result(&result, || designs_text::render(&result, terminal.width()));
    terminal.note(format!("Saved {} in {}", saved?.join(", "), folder.display()));
    shown?;
    Ok(match result.search.stop {
        Stop::Interrupted => Exit::Interrupted,
        _ if result.designs.is_empty() => Exit::Negative,
        _ if problem.settings.complete == Some(true) && !result.search.complete => Exit::Negative,
        _ => Exit::Done,
    })
}

/// Returns the names of the files. Once `halt` is due, those that need more solving are left out.
fn save(
    problem: &Problem,
    result: &SearchResult,
    folder: &Path,
    terminal: &Terminal,
    halt: Halt,
) -> Result<Vec<String>, Failure> {
    let claim = store::save(result, folder)?;
    if let Some(place) = &claim.moved_to {
        terminal.warn(format!(
            "{} held the result of a different run; it is now in {}",
            folder.display(),
            place.display()
        ));
    }
    let parameters: Vec<(String, bool)> =
        problem.parameters.iter().map(|p| (p.name.clone(), p.complex)).collect();
    atomic::write_with(&folder.join("designs.csv"), |file| {
        designs_csv::write(&parameters, result, file)
    })?;
    atomic::write(&folder.join("report.html"), design_page::render(problem, result, halt))?;
    let mut usual = Vec::from(["result.json", "designs.csv", "report.html"].map(String::from));
    if let Some(picture) = curves::pictures(problem, &result.curves).first() {
        atomic::write_with(&folder.join("curves.csv"), |file| {
            curves::write(problem, &result.curves, file)
        })?;
        atomic::write(&folder.join("curves.svg"), picture)?;
        usual.extend(["curves.csv", "curves.svg"].map(String::from));
    }
    let large = run::large::save(problem, result, folder, halt)?;
    large.warnings.iter().for_each(|warning| terminal.warn(warning));
    Ok(usual.into_iter().chain(large.names).collect())
}
