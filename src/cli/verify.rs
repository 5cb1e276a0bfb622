//! `hep-search verify`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::proof::Proof;
use crate::report::layout::{counted, wrap};
use crate::run::sweep::{Sweep, SweepError, folder_of};
use crate::run::{Audit, Design, ResultError, SearchResult};
use crate::search::Summary;

/// The points of a sweep that are verified together.
const BATCH: usize = 256;
/// The most failures that are listed.
const LISTED: usize = 50;

/// Redo every proof of a stored result, from its spec and its digits
#[derive(clap::Args)]
pub struct Args {
    /// A result.json, or the folder of a search or a sweep
    result: PathBuf,
    /// Only this design, counted from 1
    #[arg(long, value_name = "K")]
    design: Option<usize>,
}

/// What became of one design.
#[derive(Serialize)]
struct Checked {
    design: usize,
    proof: Proof,
    holds: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

#[derive(Default, Serialize)]
struct Reply {
    verified: usize,
    failed: usize,
    /// The lists that were proved complete again: one for a search, and up to one for each point.
    complete: usize,
    designs: Vec<Checked>,
    /// False claims of the result as a whole.
    faults: Vec<String>,
    not_checked: BTreeSet<String>,
}

impl Reply {
    /// Takes in the audit of some designs, the first of which has the number `first`.
    fn add(&mut self, first: usize, designs: &[Design], audit: Audit) {
        for ((number, design), outcome) in (first..).zip(designs).zip(audit.designs) {
            *(if outcome.is_ok() { &mut self.verified } else { &mut self.failed }) += 1;
            let (holds, reason) = (outcome.is_ok(), outcome.err().map(|reason| reason.to_string()));
            self.designs.push(Checked { design: number, proof: design.proof, holds, reason });
        }
        self.faults.extend(audit.faults.iter().map(ToString::to_string));
        self.not_checked.extend(audit.unchecked);
        self.complete += usize::from(audit.complete);
    }

    fn text(&self, width: usize) -> String {
        let mut text = String::new();
        for checked in self.designs.iter().filter(|checked| !checked.holds).take(LISTED) {
            let reason = checked.reason.as_deref().unwrap_or("");
            text += &format!("Design {} fails: {reason}.\n", checked.design);
        }
        for fault in &self.faults {
            text += &format!("The result fails: {fault}.\n");
        }
        let held = |proof: Proof| {
            let count = self.designs.iter().filter(|c| c.holds && c.proof == proof).count();
            format!("{count} {proof}")
        };
        let labels = [Proof::Exact, Proof::Certified, Proof::Numerical].map(held).join(", ");
        let all = counted(self.designs.len(), "design");
        text += &format!("Verified {} of {all}: {labels}.\n", self.verified);
        if self.complete > 0 {
            text += &format!(
                "Proved again that no design is missing, in {}.\n",
                counted(self.complete, "list")
            );
        }
        for what in &self.not_checked {
            text += &wrap(&format!("Not checked: {what}."), width);
        }
        text
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let reply = match folder_of(&args.result) {
        Some(folder) => of_sweep(&folder, args.design, terminal).map_err(|error| match error {
            SweepError::Result(error) => failure(error),
            other => other.into(),
        })?,
        None => of_search(&args.result, args.design)?,
    };
    terminal.result(&reply, || reply.text(terminal.width()))?;
    Ok(if reply.failed == 0 && reply.faults.is_empty() { Exit::Done } else { Exit::Negative })
}

fn failure(error: ResultError) -> Failure {
    match error {
        ResultError::ChangedFile(_) => Failure::negative(error),
        _ => Failure::input(error),
    }
}

fn of_search(path: &Path, design: Option<usize>) -> Result<Reply, Failure> {
    let (mut result, mut reply) = (SearchResult::read(path)?, Reply::default());
    if let Some(number) = design {
        let count = result.designs.len();
        if !(1..=count).contains(&number) {
            let message =
                format!("there is no design {number}; the result has {count}, counted from 1");
            return Err(Failure::input(message));
        }
        result.designs = vec![result.designs.swap_remove(number - 1)];
        result.search.complete = false;
        reply.not_checked.insert("the other designs, and this one's place among them".into());
    }
    reply.add(design.unwrap_or(1), &result.designs, result.audit().map_err(failure)?);
    Ok(reply)
}

fn of_sweep(
    folder: &Path,
    design: Option<usize>,
    terminal: &Terminal,
) -> Result<Reply, SweepError> {
    let (sweep, mut reply) = (Sweep::open(folder)?, Reply::default());
    if let missing @ 1.. = sweep.missing().0 {
        terminal.warn(format_args!("{missing} of the {} points are not finished", sweep.points()));
    }
    reply
        .not_checked
        .insert("the tables and the report, which `merge` writes again from the points".into());
    let audit = |point: usize, designs: &[Design], search: Option<&Summary>| {
        if designs.is_empty() && !search.is_some_and(|search| search.complete) {
            return Ok::<_, SweepError>(Audit::default());
        }
        let problem = sweep.problem(point)?;
        let mut audit = Audit::of(&problem, designs, search);
        audit.check_kind(sweep.manifest.kind, &problem);
        audit.place_faults(&sweep.manifest.grid.label(point));
        Ok(audit)
    };
    if let Some(number) = design {
        let (point, design) = sweep.find(number)?;
        let designs = [design];
        reply.add(number, &designs, audit(point, &designs, None)?);
        return Ok(reply);
    }
    let mut records = sweep.records().peekable();
    while records.peek().is_some() {
        let batch: Vec<_> = records.by_ref().take(BATCH).collect::<Result<_, _>>()?;
        let audits: Vec<_> = batch
            .par_iter()
            .map(|(point, _, record)| audit(*point, &record.designs, record.search.as_ref()))
            .collect();
        for ((_, first, record), audit) in batch.iter().zip(audits) {
            reply.add(*first, &record.designs, audit?);
        }
    }
    Ok(reply)
}
