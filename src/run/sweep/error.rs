//! Why a sweep cannot run or be read. A point that fails is a record, not an error.

use std::path::{Path, PathBuf};

use super::Shard;
use crate::formats::atomic::WriteError;
use crate::run::ResultError;
use crate::spec::SpecError;

#[derive(Debug, thiserror::Error)]
pub enum SweepError {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(transparent)]
    Result(#[from] ResultError),
    #[error("{0}. The finished points are safe, and the same command resumes")]
    Write(#[from] WriteError),
    #[error("cannot read {}: {cause}; give the folder of a sweep, or run the sweep again", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error(
        "{} holds a sweep of another family: {what} changed; choose another folder with --out, or \
         undo the change. Only [sweep], labels, ports and `time_limit` may change in place",
        folder.display()
    )]
    OtherFamily { folder: PathBuf, what: &'static str },

    #[error("another process is already working on shard {shard} in {}; wait for it, or stop it", folder.display())]
    Busy { folder: PathBuf, shard: Shard },
    #[error(
        "cannot lock {}: {source}; a sweep needs a file system with locks (on Lustre, the `flock` \
         option), so choose another folder with --out",
        path.display()
    )]
    NoLocks { path: PathBuf, source: std::io::Error },
    #[error("there is no design {wanted}: the sweep has {count}, counted from 1 as in designs.csv")]
    NoDesign { wanted: usize, count: usize },
}

impl SweepError {
    /// For `map_err`: attaches the path.
    pub(super) fn reading<E: ToString>(path: &Path) -> impl Fn(E) -> Self {
        move |error| Self::Unreadable {
            path: path.to_owned(),
            cause: error.to_string().chars().take(200).collect(),
        }
    }
}
