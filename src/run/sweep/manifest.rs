//! `sweep.json`, and the plan of a sweep before it touches its folder.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{MAX_SHARDS, SweepError, log};
use crate::family::Kind;
use crate::formats::atomic;
use crate::problem::{Method, Problem};
use crate::run::{FORMAT, ResultError, StoredSpec, store};
use crate::spec::sweep::{self, Grid, MAX_POINTS};
use crate::spec::{Spec, SpecError};

const FILE: &str = "sweep.json";
/// The files that are derived from the logs.
pub const OUTPUTS: [&str; 4] = ["designs.csv", "points.csv", "result.json", "report.html"];
/// If none of this many points, spread over the grid, gives a problem, the spec itself is wrong.
const TRIAL_POINTS: usize = 64;

/// The command line's changes to `[search]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flags {
    pub method: Option<Method>,
    pub starts: Option<u64>,
    pub seed: Option<u64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub complete: bool,
}

/// The figure by which designs are ranked, when it is not their strength.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Objective {
    pub text: String,
    pub maximize: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub version: String,
    pub name: String,
    pub description: Option<String>,
    #[serde(default, skip_serializing_if = "crate::run::result::is_default")]
    pub kind: Kind,
    /// A hash of all that decides a point's designs, apart from its swept values.
    pub family: String,
    pub flags: Flags,
    /// Into how many shards the latest run divided the points.
    pub shards: usize,
    pub objective: Option<Objective>,
    pub eigenvalue_unit: Option<String>,
    /// Without overrides of the swept names.
    pub spec: StoredSpec,
    pub grid: Grid,
}

/// A checked sweep that has not begun.
pub struct Plan {
    spec: Spec,
    pub manifest: Manifest,
}

/// The sweep's folder, if `path` is one or is a file of results in one.
pub fn folder_of(path: &Path) -> Option<PathBuf> {
    let named = path
        .file_name()
        .is_some_and(|name| OUTPUTS.iter().chain([&FILE]).any(|known| name == *known));
    let folder = if named && !path.is_dir() { path.parent()? } else { path };
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    folder.join(FILE).is_file().then(|| folder.to_owned())
}

impl Manifest {
    /// Whether a larger figure of merit is better.
    pub fn maximizes(&self) -> bool {
        self.objective.as_ref().is_none_or(|objective| objective.maximize)
    }

    /// The name of the figure of merit.
    pub fn merit(&self) -> &str {
        self.objective.as_ref().map_or("strength", |objective| &objective.text)
    }

    pub(super) fn read(folder: &Path) -> Result<Self, SweepError> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let path = folder.join(FILE);
        let open = || File::open(&path).map(BufReader::new).map_err(SweepError::reading(&path));
        let Header { format } =
            serde_json::from_reader(open()?).map_err(SweepError::reading(&path))?;
        if format > FORMAT {
            return Err(ResultError::NewerFormat { path, format }.into());
        }
        let manifest: Self =
            serde_json::from_reader(open()?).map_err(SweepError::reading(&path))?;
        if !(1..=MAX_POINTS).contains(&manifest.grid.points())
            || !(1..=MAX_SHARDS).contains(&manifest.shards)
        {
            return Err(SweepError::reading(&path)(
                "its points or shards are none, or pass their limit",
            ));
        }
        Ok(manifest)
    }
}

fn problem_at(spec: &Spec, grid: &Grid, flags: Flags, point: usize) -> Result<Problem, SpecError> {
    let mut spec = spec.clone();
    grid.settings(point).try_for_each(|(name, value)| spec.set(name, &value.text))?;
    let mut problem = spec.problem()?;
    let settings = &mut problem.settings;
    settings.method = flags.method.unwrap_or(settings.method);
    settings.starts = flags.starts.or(settings.starts);
    settings.seed = flags.seed.unwrap_or(settings.seed);
    settings.complete = flags.complete.then_some(true).or(settings.complete);
    Ok(problem)
}

/// Every number below `count` once, in an order that soon covers the whole range evenly.
pub(super) fn scattered(count: usize) -> impl Fn(usize) -> usize {
    use dashu_base::Gcd;
    let golden = (count as f64 * 0.618) as usize;
    let stride = (golden.max(1)..count).find(|&stride| stride.gcd(count) == 1).unwrap_or(1);
    move |k| (k as u64 * stride as u64 % count as u64) as usize
}

impl Plan {
    pub fn new(spec: Spec, flags: Flags, shards: usize) -> Result<Self, SweepError> {
        let grid = sweep::grid(&spec)?;
        let at = |point| problem_at(&spec, &grid, flags, point);
        let trials = (1..grid.points().min(TRIAL_POINTS)).map(scattered(grid.points()));
        let sample = at(0)
            .or_else(|error| trials.into_iter().find_map(|point| at(point).ok()).ok_or(error))?;
        let mut stored = StoredSpec::of(&sample);
        stored.overrides.retain(|name, _| grid.axes.iter().all(|axis| axis.name != *name));
        let files: Vec<&str> = stored.files.iter().map(|file| file.sha256.as_str()).collect();
        let identity = serde_json::json!([sweep::essence(&spec, &grid), files, flags]);
        let objective = sample
            .goal
            .objective
            .map(|goal| Objective { text: goal.text, maximize: goal.maximize });
        let manifest = Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            name: sample.name,
            description: sample.description,
            kind: sample.kind,
            family: log::checksum(identity.to_string().as_bytes()),
            flags,
            shards,
            objective,
            eigenvalue_unit: sample.unit,
            spec: stored,
            grid,
        };
        Ok(Self { spec, manifest })
    }

    pub(super) fn problem(&self, point: usize) -> Result<Problem, SpecError> {
        problem_at(&self.spec, &self.manifest.grid, self.manifest.flags, point)
    }

    /// Checks that the folder holds no other family, and returns its manifest if it has one.
    pub fn check_folder(&self, folder: &Path) -> Result<Option<Manifest>, SweepError> {
        if !folder.join(FILE).exists() {
            return Ok(None);
        }
        let (old, new) = (Manifest::read(folder)?, &self.manifest);
        let names = |manifest: &Manifest| {
            manifest.grid.axes.iter().map(|axis| axis.name.clone()).collect::<Vec<_>>()
        };
        let what = match () {
            () if old.family == new.family => return Ok(Some(old)),
            () if old.flags != new.flags => "--method, --starts, --seed or --complete has",
            () if old.spec.overrides != new.spec.overrides => "--set has",
            () if old.spec.files != new.spec.files => "a matrix file has",
            () if names(&old) != names(new) => "the swept names have",
            () => "the spec has",
        };
        Err(SweepError::OtherFamily { folder: folder.into(), what })
    }

    /// Replaces the folder's manifest, which was `old`. The result of a single search is moved
    /// aside, and its new place is returned.
    pub(super) fn install(
        &self,
        folder: &Path,
        old: Option<&Manifest>,
    ) -> Result<Option<PathBuf>, SweepError> {
        let occupied = old.is_none() && OUTPUTS.iter().any(|name| folder.join(name).exists());
        let moved_to = occupied
            .then(|| store::move_aside(folder))
            .transpose()
            .map_err(atomic::WriteError::at(folder))?;
        if old.is_some_and(|old| old.grid != self.manifest.grid) {
            // They number the designs of the old grid. The logs still hold all that was in them.
            for path in OUTPUTS.map(|name| folder.join(name)).iter().filter(|path| path.exists()) {
                std::fs::remove_file(path).map_err(atomic::WriteError::at(path))?;
            }
        }
        if old != Some(&self.manifest) {
            atomic::write_with(&folder.join(FILE), |file| {
                Ok(serde_json::to_writer(file, &self.manifest)?)
            })?;
        }
        Ok(moved_to)
    }
}
