//! A sweep as its folder holds it. Only where each point's line starts is kept in memory.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::record::Head;
use super::{Manifest, Record, Shard, SweepError, log};
use crate::problem::Problem;
use crate::run::Design;

/// The most logs that are kept open while reading.
const MAX_OPEN: usize = 64;

/// Where a point's record is.
#[derive(Clone, Copy, Default)]
struct Place {
    offset: u64,
    /// The log, counted from 1; 0 for a point that is not finished.
    log: u32,
    designs: u32,
}

pub struct Sweep {
    pub folder: PathBuf,
    pub manifest: Manifest,
    logs: Vec<PathBuf>,
    places: Vec<Place>,
    /// For each point that passed its time limit, the longest limit that it was given.
    timed_out: FxHashMap<usize, f64>,
}

impl Sweep {
    pub fn open(folder: &Path) -> Result<Self, SweepError> {
        Self::index(folder, Manifest::read(folder)?)
    }

    /// Waits until no other process is changing the manifest or the tables, and keeps them from it.
    pub fn lock(folder: &Path) -> Result<File, SweepError> {
        log::lock_folder(folder)
    }

    /// Removes the temporary files that a killed process left. The folder is locked.
    pub fn remove_partial_files(&self) {
        for entry in std::fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(".partial-") {
                // One that cannot be removed only takes up space.
                let _ = std::fs::remove_file(entry.path());
            }
        }
    }

    pub(super) fn index(folder: &Path, manifest: Manifest) -> Result<Self, SweepError> {
        let axes = &manifest.grid.axes;
        let positions: Vec<FxHashMap<&str, usize>> = axes
            .iter()
            .map(|axis| axis.values.iter().map(|value| value.text.as_str()).zip(0..).collect())
            .collect();
        let locate = |head: &Head| {
            if head.family != manifest.family || head.values.len() != axes.len() {
                return None;
            }
            axes.iter().zip(&positions).try_fold(0, |point, (axis, positions)| {
                Some(
                    point * axis.values.len()
                        + positions.get(head.values.get(&axis.name)?.as_str())?,
                )
            })
        };
        let logs: Vec<PathBuf> = log::list(folder)?.into_iter().map(|(_, path)| path).collect();
        let (mut places, mut timed_out) =
            (vec![Place::default(); manifest.grid.points()], FxHashMap::default());
        for (log, path) in (1..).zip(&logs) {
            log::scan(path, |offset, head| {
                let Some(point) = locate(&head) else { return };
                let longer = |&old: &f64| head.time_limit.is_none_or(|new| new > old);
                if places[point].log == 0 || timed_out.get(&point).is_some_and(longer) {
                    places[point] = Place { offset, log, designs: head.count };
                    timed_out.remove(&point);
                    timed_out.extend(head.time_limit.map(|limit| (point, limit)));
                }
            })?;
        }
        Ok(Self { folder: folder.to_owned(), manifest, logs, places, timed_out })
    }

    pub fn points(&self) -> usize {
        self.places.len()
    }

    pub fn is_finished(&self, point: usize) -> bool {
        self.places[point].log > 0
    }

    pub(super) fn timed_out_at(&self, point: usize) -> Option<f64> {
        self.timed_out.get(&point).copied()
    }

    pub fn designs(&self) -> usize {
        self.places.iter().map(|place| place.designs as usize).sum()
    }

    /// How many points are not finished, and the numbers of the shards that they belong to.
    pub fn missing(&self) -> (usize, BTreeSet<usize>) {
        let missing = || (0..self.points()).filter(|&point| !self.is_finished(point));
        let mut shards = BTreeSet::new();
        shards.extend(missing().map(|point| Shard::of(point, self.manifest.shards).number));
        (missing().count(), shards)
    }

    fn read(
        &self,
        point: usize,
        open: &mut FxHashMap<u32, BufReader<File>>,
    ) -> Result<Record, SweepError> {
        let Place { offset, log, .. } = self.places[point];
        let path = &self.logs[log as usize - 1];
        if open.len() >= MAX_OPEN {
            open.clear();
        }
        let mut reader = match open.remove(&log) {
            Some(reader) => reader,
            None => BufReader::new(File::open(path).map_err(SweepError::reading(path))?),
        };
        let mut line = Vec::new();
        let read = reader
            .seek(SeekFrom::Start(offset))
            .and_then(|_| log::next_line(&mut reader, &mut line));
        read.map_err(SweepError::reading(path))?;
        open.insert(log, reader);
        log::decode(&line).ok_or_else(|| {
            SweepError::reading(path)("a record has changed, or is of a later release")
        })
    }

    /// The finished points in order: each one's number, that of its first design, and its record.
    /// Points count from 0, and designs from 1.
    pub fn records(&self) -> impl Iterator<Item = Result<(usize, usize, Record), SweepError>> {
        let (mut open, mut next) = (FxHashMap::default(), 1);
        (0..self.points()).filter(|&point| self.is_finished(point)).map(move |point| {
            let first = next;
            next += self.places[point].designs as usize;
            Ok((point, first, self.read(point, &mut open)?))
        })
    }

    /// The record of a finished point.
    pub fn record(&self, point: usize) -> Result<Record, SweepError> {
        self.read(point, &mut FxHashMap::default())
    }

    /// The problem that was searched at a point.
    pub fn problem(&self, point: usize) -> Result<Problem, SweepError> {
        let mut spec = self.manifest.spec.clone();
        spec.overrides.extend(self.manifest.grid.overrides(point));
        Ok(spec.problem(Some(&self.folder))?)
    }

    /// The point of design `number`, counted from 1 through the whole sweep, and the design.
    pub fn find(&self, number: usize) -> Result<(usize, Design), SweepError> {
        let none = || SweepError::NoDesign { wanted: number, count: self.designs() };
        let mut before = number.checked_sub(1).ok_or_else(none)?;
        for (point, place) in self.places.iter().enumerate() {
            match before.checked_sub(place.designs as usize) {
                Some(rest) => before = rest,
                None => {
                    return Ok((
                        point,
                        self.record(point)?.designs.into_iter().nth(before).ok_or_else(none)?,
                    ));
                }
            }
        }
        Err(none())
    }

    /// Design `number`, with the problem that it solves.
    pub fn design(&self, number: usize) -> Result<(Problem, Design), SweepError> {
        let (point, design) = self.find(number)?;
        Ok((self.problem(point)?, design))
    }
}
