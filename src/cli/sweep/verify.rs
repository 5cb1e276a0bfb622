//! `hep-search verify` on a sweep: every design, or the one named.

use std::path::Path;

use rayon::prelude::*;

use crate::cli::terminal::{Failure, Outcome, Terminal};
use crate::cli::verify::{Verdict, show};
use crate::run::sweep::{Sweep, SweepError, folder_of};
use crate::run::{Design, ResultError, Verifier};

/// The points that are verified together.
const BATCH: usize = 256;

/// The verdicts on some designs of one point, the first of which has the number `first`.
fn check(
    sweep: &Sweep,
    point: usize,
    first: usize,
    designs: &[Design],
) -> Result<Vec<Verdict>, SweepError> {
    if designs.is_empty() {
        return Ok(Vec::new());
    }
    let outcomes = Verifier::new(&sweep.problem(point)?).check_all(designs);
    Ok((first..)
        .zip(designs)
        .zip(outcomes)
        .map(|((number, design), outcome)| Verdict::new(number, design, outcome))
        .collect())
}

fn verdicts(sweep: &Sweep, design: Option<usize>) -> Result<Vec<Verdict>, SweepError> {
    if let Some(number) = design {
        let (point, design) = sweep.find(number)?;
        return check(sweep, point, number, &[design]);
    }
    let (mut records, mut verdicts) = (sweep.records().peekable(), Vec::new());
    while records.peek().is_some() {
        let batch: Vec<_> = records.by_ref().take(BATCH).collect::<Result<_, _>>()?;
        let checked = batch
            .par_iter()
            .map(|(point, first, record)| check(sweep, *point, *first, &record.designs));
        verdicts.extend(checked.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
    }
    Ok(verdicts)
}

/// `None` when the path is not a sweep.
pub fn verify(path: &Path, design: Option<usize>, terminal: &Terminal) -> Option<Outcome> {
    folder_of(path).map(|folder| {
        let sweep = Sweep::open(&folder)?;
        if let missing @ 1.. = sweep.missing().0 {
            terminal
                .warn(format_args!("{missing} of the {} points are not finished", sweep.points()));
        }
        match verdicts(&sweep, design) {
            Err(error @ SweepError::Result(ResultError::ChangedFile(_))) => {
                Err(Failure::negative(error))
            }
            verdicts => show(&verdicts?, terminal),
        }
    })
}
