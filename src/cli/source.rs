//! A stored design, for the commands that start from one, and the folder that they save into.

use std::path::{Path, PathBuf};

use super::terminal::Failure;
use crate::formats::atomic;
use crate::problem::Problem;
use crate::run::sweep::{self, Sweep};
use crate::run::{Design, SearchResult};

pub struct Stored {
    pub problem: Problem,
    pub design: Design,
    /// The folder that they came from.
    pub folder: PathBuf,
    /// All of the result, unless it is a sweep.
    pub result: Option<SearchResult>,
}

impl Stored {
    /// Design `number` of a search or a sweep.
    pub fn read(path: &Path, number: usize) -> Result<Self, Failure> {
        if let Some(folder) = sweep::folder_of(path) {
            let (problem, design) = Sweep::open(&folder)?.design(number)?;
            return Ok(Self { problem, design, folder, result: None });
        }
        Self::of(SearchResult::read(path)?, path, number)
    }

    /// The same for a result that has been read from `path`.
    pub fn of(result: SearchResult, path: &Path, number: usize) -> Result<Self, Failure> {
        let Some(design) = number.checked_sub(1).and_then(|index| result.designs.get(index)) else {
            return Err(match result.designs.len() {
                0 => Failure::negative(format!(
                    "{} holds no design; search again first",
                    path.display()
                )),
                count => Failure::input(format!(
                    "there is no design {number}; choose --design from 1 to {count}"
                )),
            });
        };
        Ok(Self {
            problem: result.problem()?,
            design: design.clone(),
            folder: folder_of(path),
            result: Some(result),
        })
    }
}

/// The folder of a result.
pub fn folder_of(path: &Path) -> PathBuf {
    if path.is_dir() { path } else { path.parent().unwrap_or(Path::new("")) }.to_owned()
}

/// Writes files, the last of which every run has. If an earlier run left that one, those of its
/// `optional` files that this run lacks are removed.
pub fn save(folder: &Path, files: &[(String, String)], optional: &[&str]) -> Result<(), Failure> {
    let earlier = files.last().is_some_and(|(name, _)| folder.join(name).exists());
    files.iter().try_for_each(|(name, content)| atomic::write(&folder.join(name), content))?;
    for stale in optional {
        if earlier && files.iter().all(|(name, _)| name != stale) {
            // Usually there is no such file.
            let _ = std::fs::remove_file(folder.join(stale));
        }
    }
    Ok(())
}
