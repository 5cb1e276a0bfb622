//! `hep-search SPEC` for a spec with a `[sweep]`.

mod progress;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use progress::Progress;
use rayon::prelude::*;
use serde::Serialize;

use super::interrupt;
use super::options::Options;
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::atomic;
use crate::report::sweep as report;
use crate::run::sweep::survey::Survey;
use crate::run::sweep::{Flags, OUTPUTS, Plan, Runner, Shard, Status, Sweep, SweepError};
use crate::spec::Spec;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ShardFlag {
    /// Run share I of N of a sweep, into the same folder as the others; `merge` joins them
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl ShardFlag {
    pub fn is_given(&self) -> bool {
        self.shard.is_some()
    }
}

/// The `--json` of a sweep, of a shard, and of `merge`.
#[derive(Serialize)]
pub(super) struct Reply {
    name: String,
    folder: String,
    points: usize,
    /// Points that an earlier run had finished, and those that this one did.
    resumed: usize,
    computed: usize,
    /// The rest is about the whole sweep, and is left out by a shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    shard: Option<String>,
    #[serde(flatten)]
    whole: Option<Whole>,
}

#[derive(Serialize)]
struct Whole {
    designs: usize,
    statuses: BTreeMap<Status, usize>,
    missing_points: usize,
    missing_shards: Vec<usize>,
}

impl Reply {
    /// For the whole sweep, of which this run did `computed` points.
    pub fn of(sweep: &Sweep, computed: usize, statuses: BTreeMap<Status, usize>) -> Self {
        let (missing_points, shards) = sweep.missing();
        Self {
            name: sweep.manifest.name.clone(),
            folder: sweep.folder.display().to_string(),
            points: sweep.points(),
            resumed: (sweep.points() - missing_points).saturating_sub(computed),
            computed,
            shard: None,
            whole: Some(Whole {
                designs: sweep.designs(),
                statuses,
                missing_points,
                missing_shards: shards.into_iter().collect(),
            }),
        }
    }
}

pub(super) fn flags(options: &Options) -> Flags {
    Flags {
        method: options.method,
        starts: options.starts,
        seed: options.seed,
        complete: options.complete,
    }
}

pub fn run(
    spec: Spec,
    options: &Options,
    shard: &ShardFlag,
    folder: &Path,
    terminal: &Terminal,
) -> Outcome {
    let shard = shard.shard.unwrap_or(Shard::WHOLE);
    let plan = Plan::new(spec.clone(), flags(options), shard.count)?;
    spec.file_notes().iter().for_each(|note| terminal.note(note));
    let (name, points) = (plan.manifest.name.clone(), plan.manifest.grid.points());
    interrupt::install();
    let runner = Runner::claim(plan, folder, shard)?;
    if let Some(place) = &runner.moved_to {
        terminal.warn(format_args!(
            "{} held the result of a single search; it is now in {}",
            folder.display(),
            place.display()
        ));
    }
    let (resumed, share) = (runner.resumed, runner.resumed + runner.pending());
    if resumed > 0 {
        terminal.note(format_args!(
            "{name}: resuming, with {resumed} of {share} points already finished"
        ));
    }
    let computed = runner.run(&Progress::new(terminal, resumed, runner.pending()))?;
    let interrupted = || Failure {
        exit: Exit::Interrupted,
        message: format!(
            "interrupted with {} of {share} points finished; the same command resumes",
            resumed + computed
        ),
    };
    if interrupt::requested() {
        return Err(interrupted());
    } else if shard == Shard::WHOLE {
        let _lock = Sweep::lock(folder)?;
        let exit = conclude(&Sweep::open(folder)?, computed, terminal)?;
        return if interrupt::requested() { Err(interrupted()) } else { Ok(exit) };
    }
    let text = format!("{name}: shard {shard} has finished its {share} of {points} points");
    let reply = Reply {
        name,
        folder: folder.display().to_string(),
        points,
        resumed,
        computed,
        shard: Some(shard.to_string()),
        whole: None,
    };
    terminal.result(&reply, || text)?;
    terminal.note(format_args!(
        "when every shard has finished, run: hep-search merge {}",
        reply.folder
    ));
    Ok(Exit::Done)
}

/// The points that are tried for one that gives a problem, whose settings all share.
const TRIED_POINTS: usize = 64;

type Content<'a> = &'a (dyn Fn(&mut dyn Write) -> io::Result<()> + Sync);

/// Writes the tables and the report, and prints the summary. The folder is locked.
pub(super) fn conclude(sweep: &Sweep, computed: usize, terminal: &Terminal) -> Outcome {
    let survey = Survey::of(sweep)?;
    let page = report::render(sweep, &survey)?;
    let contents: [Content; 4] = [
        &|file| report::designs_csv(sweep, &survey, file),
        &|file| report::points_csv(sweep, file),
        &|file| report::result_json(sweep, &survey, file),
        &|file| file.write_all(page.as_bytes()),
    ];
    sweep.remove_partial_files();
    let write = |(name, content)| atomic::write_with(&sweep.folder.join(name), content);
    OUTPUTS.into_par_iter().zip(contents).try_for_each(write).map_err(SweepError::from)?;
    terminal.result(&Reply::of(sweep, computed, survey.statuses.clone()), || {
        report::summary(sweep, &survey)
    })?;
    let incomplete = survey.points_with(Status::Failed) + survey.points_with(Status::TimeLimit);
    if incomplete > 0 {
        terminal.warn(format_args!("{incomplete} of the points failed or passed the time limit; points.csv gives the reasons"));
    }
    terminal.note(format_args!("saved {} in {}", OUTPUTS.join(", "), sweep.folder.display()));
    let asks_for_proof =
        |point| sweep.problem(point).ok().map(|p| p.settings.complete == Some(true));
    let is_wanting = survey.complete < sweep.points()
        && (sweep.manifest.flags.complete
            || (0..sweep.points().min(TRIED_POINTS)).find_map(asks_for_proof) == Some(true));
    Ok(if sweep.designs() > 0 && !is_wanting { Exit::Done } else { Exit::Negative })
}
