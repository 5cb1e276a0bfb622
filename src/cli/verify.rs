//! `hep-search verify`.

use std::path::PathBuf;

use serde::Serialize;

use super::sweep;
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::proof::Proof;
use crate::report::layout::counted;
use crate::run::{Design, Refutation, ResultError, SearchResult};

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
pub struct Verdict {
    design: usize,
    proof: Proof,
    holds: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl Verdict {
    pub fn new(number: usize, design: &Design, outcome: Result<(), Refutation>) -> Self {
        Self {
            design: number,
            proof: design.proof,
            holds: outcome.is_ok(),
            reason: outcome.err().map(|reason| reason.to_string()),
        }
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    if let Some(outcome) = sweep::verify(&args.result, args.design, terminal) {
        return outcome;
    }
    let mut result = SearchResult::read(&args.result)?;
    if let Some(number) = args.design {
        let missing = || {
            Failure::input(format!(
                "there is no design {number}; the result has {}, counted from 1",
                result.designs.len()
            ))
        };
        result.designs = vec![
            number.checked_sub(1).and_then(|k| result.designs.get(k)).ok_or_else(missing)?.clone(),
        ];
    }
    let outcomes = result.verify().map_err(|error| match error {
        ResultError::ChangedFile(_) => Failure::negative(error),
        _ => Failure::input(error),
    })?;
    let numbered = (args.design.unwrap_or(1)..).zip(&result.designs).zip(outcomes);
    show(
        &numbered
            .map(|((number, design), outcome)| Verdict::new(number, design, outcome))
            .collect::<Vec<_>>(),
        terminal,
    )
}

pub fn show(verdicts: &[Verdict], terminal: &Terminal) -> Outcome {
    let failed = verdicts.iter().filter(|verdict| !verdict.holds).count();
    let reply = serde_json::json!({ "verified": verdicts.len() - failed, "failed": failed, "designs": verdicts });
    terminal.result(&reply, || {
        let failures = verdicts.iter().filter_map(|verdict| {
            Some(format!("Design {} fails: {}.\n", verdict.design, verdict.reason.as_ref()?))
        });
        let held = |proof: Proof| {
            format!(
                "{} {proof}",
                verdicts.iter().filter(|verdict| verdict.holds && verdict.proof == proof).count()
            )
        };
        let labels = [Proof::Exact, Proof::Certified, Proof::Numerical].map(held).join(", ");
        format!(
            "{}Verified {} of {}: {labels}.",
            failures.take(50).collect::<String>(),
            verdicts.len() - failed,
            counted(verdicts.len(), "design")
        )
    })?;
    Ok(if failed == 0 { Exit::Done } else { Exit::Negative })
}
