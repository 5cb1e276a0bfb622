//! The stored result: `result.json`.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{Curve, Design};
use crate::family::Kind;
use crate::formats::encoding;
use crate::jordan::Partition;
use crate::problem::{FileHash, Method, Problem};
use crate::search::{Findings, Summary};
use crate::spec::{Spec, SpecError};

/// The version of the stored formats.
pub const FORMAT: u64 = 1;
/// The largest result that is read, in bytes.
pub const MAX_BYTES: u64 = 256 << 20;
/// The most unknown fields that are remembered.
const MAX_IGNORED: usize = 20;

/// A stored result cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ResultError {
    /// The file cannot be read.
    #[error("cannot read {}: {source}; give a result.json, or the folder that holds one", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// The file is not a result, or is damaged.
    #[error("{} is not a result of hep-search: {cause}; give a result.json, or run the search again", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A later release wrote it.
    #[error("{} has format {format}, and this release reads formats up to {FORMAT}; upgrade hep-search", path.display())]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its format.
        format: u64,
    },
    /// The spec inside it does not give a problem.
    #[error("the spec stored in the result cannot be used: {0}")]
    Spec(#[from] SpecError),
    /// A matrix file is not the one that the search read.
    #[error(
        "the matrix file {0} has changed since the search; restore it, or run the search again"
    )]
    ChangedFile(String),
}

/// All that is needed to repeat a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredSpec {
    pub text: String,
    /// The spec's file name; its full path when matrix files are found relative to it.
    pub path: String,
    pub overrides: IndexMap<String, String>,
    pub files: Vec<FileHash>,
    pub method: Method,
    pub starts: Option<u64>,
    pub seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub complete: Option<bool>,
}

/// The designs that a search found, how it went, and the spec that it ran.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchResult {
    /// The version of this format.
    pub format: u64,
    /// The release that wrote it.
    pub version: String,
    /// The spec's name.
    pub name: String,
    /// The spec's description.
    pub description: Option<String>,
    /// What the matrix means. JSON leaves out that it is a Hamiltonian.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) kind: Kind,
    /// The partition searched for. It has no blocks for `any`, which is how JSON spells it.
    #[serde(with = "target")]
    pub target: Partition,
    /// Every parameter, in the spec's order, with its unit if it has one.
    pub units: IndexMap<String, Option<String>>,
    /// The unit of the eigenvalues.
    pub eigenvalue_unit: Option<String>,
    /// The designs, best first.
    pub designs: Vec<Design>,
    /// The curves that designs with one free direction lie on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curves: Vec<Curve>,
    /// How the search went.
    pub search: Summary,
    pub(crate) spec: StoredSpec,
    /// The folder that it was read from.
    #[serde(skip)]
    folder: Option<PathBuf>,
    /// The fields of that file that this release does not know.
    #[serde(skip)]
    pub(super) ignored: BTreeSet<String>,
    /// Whether a design in that file has one of `gain` and `passive` without the other.
    #[serde(skip)]
    pub(super) half_states_gain: bool,
}

/// A Hamiltonian is not named in JSON.
pub(super) fn is_default(kind: &Kind) -> bool {
    *kind == Kind::default()
}

/// Whether a design in the text of a result has one of `gain` and `passive` without the other,
/// which a [`Design`] cannot show once it is read.
fn half_states_gain(text: &str) -> serde_json::Result<bool> {
    #[derive(Deserialize)]
    struct Fields {
        gain: Option<IgnoredAny>,
        passive: Option<IgnoredAny>,
    }
    #[derive(Deserialize)]
    struct Listed {
        designs: Vec<Fields>,
    }
    let Listed { designs } = serde_json::from_str(text)?;
    Ok(designs.iter().any(|design| design.gain.is_some() != design.passive.is_some()))
}

/// A target in JSON: its blocks, or `"any"`.
pub(super) mod target {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::jordan::Partition;

    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Stored {
        Any,
        #[serde(untagged)]
        Blocks(Partition),
    }

    pub fn serialize<S: Serializer>(target: &Partition, out: S) -> Result<S::Ok, S::Error> {
        let is_any = target.blocks().is_empty();
        if is_any { Stored::Any } else { Stored::Blocks(target.clone()) }.serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Partition, D::Error> {
        Ok(match Stored::deserialize(input)? {
            Stored::Any => Partition::default(),
            Stored::Blocks(blocks) => blocks,
        })
    }
}

impl StoredSpec {
    pub fn of(problem: &Problem) -> Self {
        let (origin, settings) = (&problem.origin, &problem.settings);
        let path = match origin.files.is_empty() {
            true => origin.path.file_name().map(PathBuf::from),
            false => std::path::absolute(&origin.path).ok(),
        };
        Self {
            text: origin.text.to_string(),
            path: path.unwrap_or_default().to_string_lossy().into_owned(),
            overrides: origin.overrides.clone(),
            files: origin.files.clone(),
            method: settings.method,
            starts: settings.starts,
            seed: settings.seed,
            complete: settings.complete,
        }
    }

    /// The problem, with its matrix files where they were or else in `elsewhere`.
    pub fn problem(&self, elsewhere: Option<&Path>) -> Result<Problem, ResultError> {
        let original = Path::new(&self.path);
        let holds_files =
            |path: &PathBuf| self.files.iter().all(|file| path.with_file_name(&file.path).exists());
        let moved = elsewhere
            .into_iter()
            .chain([Path::new("")])
            .map(|folder| folder.join(original.file_name().unwrap_or_default()));
        let path = [original.to_owned()].into_iter().chain(moved).find(holds_files);
        let mut spec = Spec::parse(&self.text, path.as_deref().unwrap_or(original))?;
        for (name, value) in &self.overrides {
            spec.set(name, value)?;
        }
        let mut problem = spec.problem()?;
        if let Some(changed) = problem.origin.files.iter().find(|file| !self.files.contains(file)) {
            return Err(ResultError::ChangedFile(changed.path.clone()));
        }
        (problem.settings.method, problem.settings.starts, problem.settings.seed) =
            (self.method, self.starts, self.seed);
        problem.settings.complete = self.complete;
        Ok(problem)
    }
}

impl SearchResult {
    pub(crate) fn new(problem: &Problem, findings: Findings) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            name: problem.name.clone(),
            description: problem.description.clone(),
            kind: problem.kind,
            target: problem.target.stated(),
            units: problem.parameters.iter().map(|p| (p.name.clone(), p.unit.clone())).collect(),
            eigenvalue_unit: problem.unit.clone(),
            designs: Design::list(problem, findings.designs),
            curves: findings.curves.into_iter().map(|traced| Curve::new(problem, traced)).collect(),
            search: findings.summary,
            spec: StoredSpec::of(problem),
            folder: None,
            ignored: BTreeSet::new(),
            half_states_gain: false,
        }
    }

    /// Whether its designs have `gain` and `passive`.
    pub(crate) fn has_gain(&self) -> bool {
        self.designs.first().map_or(self.kind != Kind::Liouvillian, Design::has_gain)
    }

    /// Reads a `result.json`, or the one in a folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ResultError> {
        let path = path.as_ref();
        let path = if path.is_dir() { path.join("result.json") } else { path.to_owned() };
        let mut bytes = Vec::new();
        if let Err(source) = std::fs::File::open(&path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        {
            return Err(ResultError::Unreadable { path, source });
        }
        let malformed = |cause: String| ResultError::Malformed {
            path: path.clone(),
            cause: cause.chars().take(200).collect(),
        };
        if bytes.len() as u64 > MAX_BYTES {
            return Err(malformed(format!("it passes the limit of {} MiB", MAX_BYTES >> 20)));
        }
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let text = encoding::decode(&std::mem::take(&mut bytes));
        let Header { format } =
            serde_json::from_str(&text).map_err(|error| malformed(error.to_string()))?;
        if format > FORMAT {
            return Err(ResultError::NewerFormat { path, format });
        }
        let mut ignored = BTreeSet::new();
        let note = |field: serde_ignored::Path| {
            if ignored.len() < MAX_IGNORED {
                ignored.insert(field.to_string().chars().take(80).collect());
            }
        };
        let result: Self =
            serde_ignored::deserialize(&mut serde_json::Deserializer::from_str(&text), note)
                .map_err(|error| malformed(error.to_string()))?;
        let half_states_gain =
            half_states_gain(&text).map_err(|error| malformed(error.to_string()))?;
        Ok(Self { folder: path.parent().map(Path::to_owned), ignored, half_states_gain, ..result })
    }

    /// The problem that was searched. Matrix files are looked for where they were, then beside the
    /// result, then in the current folder.
    pub fn problem(&self) -> Result<Problem, ResultError> {
        self.spec.problem(self.folder.as_deref())
    }
}
