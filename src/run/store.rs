//! Saves a result without destroying that of another run.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::SearchResult;
use crate::formats::atomic::{self, WriteError};
use crate::search::Stop;

/// Where displaced results go, inside the folder.
const PREVIOUS: &str = "previous";
/// What a run and the commands that follow it leave in a folder; `result.json` moves last, so that an
/// interrupted move is taken up again. `#` stands for nothing, or a dash and a number.
const PRODUCTS: &[&str] = &[
    "designs.csv",
    "report.html",
    "curves.csv",
    "curves.svg",
    "chain#.npy",
    "response#",
    "spectrum#",
    "encircle#",
    "reduced#.toml",
    "result.json",
];
/// These are products only beside `reduced.toml`; otherwise they may be a user's own input.
const EXPORTS: &[&str] = &["operator.mtx", "mass.mtx"];

/// Keeps other processes from saving into the same folder until it is dropped.
pub struct Claim {
    /// Where another run's result went.
    pub moved_to: Option<PathBuf>,
    _lock: Option<File>,
}

/// Fails early when a folder cannot be written, so that no search is run in vain.
pub fn check_writable(folder: &Path) -> Result<(), WriteError> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(WriteError::at(folder))
}

impl SearchResult {
    /// Whether `self` may replace `old`: it is the same run, and at least as complete.
    fn repeats(&self, old: &Self) -> bool {
        let cut_short =
            |result: &Self| matches!(result.search.stop, Stop::Interrupted | Stop::TimeLimit);
        self.spec == old.spec
            && self.version == old.version
            && (self.designs == old.designs || (cut_short(old) && !cut_short(self)))
    }

    /// Writes `result.json` into `folder`. The files of a different run that are there move to
    /// `previous/N` inside it first, and that place is returned.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Option<PathBuf>, WriteError> {
        Ok(save(self, folder.as_ref())?.moved_to)
    }
}

/// As [`SearchResult::save`], holding the folder for the files that go with the result.
pub fn save(result: &SearchResult, folder: &Path) -> Result<Claim, WriteError> {
    fs::create_dir_all(folder).map_err(WriteError::at(folder))?;
    // Some file systems cannot lock a folder; saving matters more than the lock.
    let lock = File::open(folder).ok().filter(|handle| handle.lock().is_ok());
    let path = folder.join("result.json");
    let occupied =
        ["result.json", "designs.csv", "report.html"].iter().any(|name| folder.join(name).exists());
    let displaces = occupied && !SearchResult::read(&path).is_ok_and(|old| result.repeats(&old));
    let moved_to =
        displaces.then(|| move_aside(folder)).transpose().map_err(WriteError::at(folder))?;
    atomic::write_with(&path, |file| {
        serde_json::to_writer_pretty(&mut *file, result)?;
        file.write_all(b"\n")
    })?;
    Ok(Claim { moved_to, _lock: lock })
}

pub fn move_aside(folder: &Path) -> io::Result<PathBuf> {
    let previous = folder.join(PREVIOUS);
    fs::create_dir_all(&previous)?;
    let names = |folder: &Path| -> io::Result<Vec<String>> {
        Ok(fs::read_dir(folder)?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .collect())
    };
    let last =
        names(&previous)?.iter().filter_map(|name| name.parse::<u32>().ok()).max().unwrap_or(0);
    let place = previous.join((u64::from(last) + 1).to_string());
    fs::create_dir(&place)?;
    let present = names(folder)?;
    let exported = ["reduced.toml", "operator.mtx"].iter().all(|name| folder.join(name).exists());
    for product in EXPORTS.iter().filter(|_| exported).chain(PRODUCTS) {
        let is_product = |name: &&String| {
            let Some((stem, ending)) = product.split_once('#') else { return name == product };
            let middle = name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(ending));
            middle.is_some_and(|middle| {
                middle.is_empty()
                    || middle.strip_prefix('-').is_some_and(|number| number.parse::<u64>().is_ok())
            })
        };
        for name in present.iter().filter(is_product) {
            fs::rename(folder.join(name), place.join(name))?;
        }
    }
    Ok(place)
}
