//! `hep-search merge`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::sweep::{Reply, conclude};
use super::terminal::{Failure, Outcome, Terminal};
use crate::run::sweep::survey::Survey;
use crate::run::sweep::{Sweep, folder_of};

/// Join the shards of a sweep into its tables and report
#[derive(clap::Args)]
pub struct Args {
    /// The folder that the shards were run into
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write the tables and the report even if points are missing; the exit code is still 1
    #[arg(long)]
    partial: bool,
}

/// Numbers as Slurm's `--array` takes them, such as `2,5-7`.
fn ranges(numbers: &BTreeSet<usize>) -> String {
    let numbers: Vec<usize> = numbers.iter().copied().collect();
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let folder = folder_of(&args.folder).ok_or_else(|| {
        Failure::input(format!(
            "{} holds no sweep; give the folder that the shards had as --out",
            args.folder.display()
        ))
    })?;
    let _lock = Sweep::lock(&folder)?;
    let sweep = Sweep::open(&folder)?;
    let (points, shards) = sweep.missing();
    if points == 0 {
        return conclude(&sweep, 0, terminal);
    } else if args.partial {
        conclude(&sweep, 0, terminal)?;
    } else if terminal.json {
        terminal.result(&Reply::of(&sweep, 0, Survey::of(&sweep)?.statuses), String::new)?;
    }
    let (count, first) = (sweep.manifest.shards, shards.first().unwrap_or(&1));
    let unfinished = format!("{points} of {} points are not finished", sweep.points());
    let named: Vec<String> = shards.iter().map(|number| format!("{number}/{count}")).collect();
    Err(Failure::negative(match named.len() {
        _ if count == 1 => format!("{unfinished}; run the sweep again to resume it"),
        1 => format!(
            "shard {} is missing: {unfinished}; run the sweep with --shard {first}/{count}",
            named[0]
        ),
        several => {
            let listed = if several <= 12 {
                named.join(", ")
            } else {
                format!("{} of {count}", ranges(&shards))
            };
            format!(
                "shards {listed} are missing: {unfinished}; run each with --shard, or resubmit with sbatch --array={}",
                ranges(&shards)
            )
        }
    }))
}
