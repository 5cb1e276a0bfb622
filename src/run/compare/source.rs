//! Finds the results and sweeps under the paths given.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::CompareError;
use crate::family::Kind;
use crate::problem::Problem;
use crate::run::sweep::{Sweep, folder_of};
use crate::run::{Design, SearchResult};
use crate::spec::sweep::Grid;

/// How many levels of folders are searched for results.
const MAX_DEPTH: usize = 3;

pub struct Source {
    /// The path as it was given, without `result.json`.
    pub name: String,
    content: Content,
}

enum Content {
    Search(Box<SearchResult>),
    Sweep(Box<Sweep>),
}

/// The designs of one search, of which there is at least one.
pub struct Group<'a> {
    pub point: usize,
    /// The number of the first design.
    pub first: usize,
    pub units: IndexMap<String, String>,
    pub designs: Cow<'a, [Design]>,
}

pub fn gather(paths: &[PathBuf]) -> Result<Vec<Source>, CompareError> {
    let (mut sources, mut seen) = (Vec::new(), Vec::new());
    for path in paths {
        let mut found = Vec::new();
        search(path, MAX_DEPTH, &mut found);
        if found.is_empty() {
            return Err(CompareError::Empty(path.clone()));
        }
        for path in found {
            let shown = path
                .parent()
                .filter(|p| path.ends_with("result.json") && !p.as_os_str().is_empty());
            let identity = shown.unwrap_or(&path).canonicalize().ok();
            if identity.is_some() && seen.contains(&identity) {
                continue;
            }
            seen.push(identity);
            let content = match folder_of(&path) {
                Some(folder) => Content::Sweep(Sweep::open(&folder)?.into()),
                None => Content::Search(SearchResult::read(&path)?.into()),
            };
            let name = shown.unwrap_or(&path).components().as_path().display().to_string();
            sources.push(Source { name, content });
        }
    }
    Ok(sources)
}

fn search(path: &Path, depth: usize, found: &mut Vec<PathBuf>) {
    if !path.is_dir() || folder_of(path).is_some() || path.join("result.json").is_file() {
        found.push(path.to_owned());
    } else if depth > 0 {
        let entries = std::fs::read_dir(path).into_iter().flatten().flatten();
        let mut folders: Vec<PathBuf> =
            entries.map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
        folders.sort();
        folders.iter().for_each(|folder| search(folder, depth - 1, found));
    }
}

impl Source {
    pub fn groups(&self) -> Box<dyn Iterator<Item = Result<Group<'_>, CompareError>> + '_> {
        let groups: Box<dyn Iterator<Item = _>> = match &self.content {
            Content::Search(result) => {
                let units = result
                    .units
                    .iter()
                    .filter_map(|(name, unit)| Some((name.clone(), unit.clone()?)));
                let group = Group {
                    point: 0,
                    first: 1,
                    units: units.collect(),
                    designs: (&result.designs[..]).into(),
                };
                Box::new(std::iter::once(Ok(group)))
            }
            Content::Sweep(sweep) => Box::new(sweep.records().map(|entry| {
                let (point, first, record) = entry?;
                Ok(Group { point, first, units: record.units, designs: record.designs.into() })
            })),
        };
        Box::new(groups.filter(|group| !group.as_ref().is_ok_and(|group| group.designs.is_empty())))
    }

    pub fn designs(&self, point: usize) -> Result<Cow<'_, [Design]>, CompareError> {
        Ok(match &self.content {
            Content::Search(result) => (&result.designs[..]).into(),
            Content::Sweep(sweep) => sweep.record(point)?.designs.into(),
        })
    }

    pub fn problem(&self, point: usize) -> Result<Problem, CompareError> {
        Ok(match &self.content {
            Content::Search(result) => result.problem()?,
            Content::Sweep(sweep) => sweep.problem(point)?,
        })
    }

    pub fn grid(&self) -> Option<&Grid> {
        match &self.content {
            Content::Search(_) => None,
            Content::Sweep(sweep) => Some(&sweep.manifest.grid),
        }
    }

    pub fn unit(&self) -> Option<&str> {
        match &self.content {
            Content::Search(result) => result.eigenvalue_unit.as_deref(),
            Content::Sweep(sweep) => sweep.manifest.eigenvalue_unit.as_deref(),
        }
    }

    pub fn kind(&self) -> Kind {
        match &self.content {
            Content::Search(result) => result.kind,
            Content::Sweep(sweep) => sweep.manifest.kind,
        }
    }

    /// What a reader of the comparison should know about this source.
    pub fn reservation(&self) -> Option<String> {
        let first = self.groups().next().and_then(Result::ok);
        let cause = match (&self.content, first.map(|group| self.problem(group.point))) {
            (Content::Sweep(sweep), _) if sweep.missing().0 > 0 => {
                format!("{} of its {} points are not finished", sweep.missing().0, sweep.points())
            }
            (_, Some(problem)) => {
                format!("fragility and the spec's names are unknown, since {}", problem.err()?)
            }
            (_, None) => "it has no designs".into(),
        };
        Some(format!("{}: {cause}", self.name))
    }
}
