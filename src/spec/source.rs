//! A spec as it was written, with the overrides given on the command line.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexMap;

use super::SpecError;
use super::document::{self, Content, Item, Table};
use crate::expr::{Fault, quote, suggest};
use crate::formats::{encoding, matrix};
use crate::problem::{FileHash, Origin};

/// The largest spec, in bytes.
pub const MAX_BYTES: usize = 4 << 20;

pub(super) const SECTIONS: &[&str] = &[
    "name",
    "description",
    "constants",
    "parameters",
    "definitions",
    "hamiltonian",
    "eigenproblem",
    "maxwell",
    "target",
    "search",
    "design",
    "ports",
    "response",
    "sweep",
];

#[derive(Debug)]
struct Written {
    text: Arc<str>,
    path: PathBuf,
    root: Item,
    /// Matrix files, read once however many problems are built.
    files: Mutex<BTreeMap<PathBuf, Arc<matrix::MatrixFile>>>,
}

/// A spec: well-formed TOML, not yet checked. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Spec {
    written: Arc<Written>,
    overrides: IndexMap<String, (String, Item)>,
    /// One line per override. Spans past the end of the text point here.
    command_line: String,
}

impl Spec {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SpecError> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
        if let Err(error) = read {
            let remedy = similar_file(path).unwrap_or_else(|| {
                "give the path of a spec; `hep-search new ep2` prints one".into()
            });
            return Err(SpecError::new(format!("cannot read {}: {error}", path.display()), remedy));
        }
        within_limit(bytes.len(), path)?;
        Self::parse(&encoding::decode(&bytes), path)
    }

    /// Parses text as if it stood in the file `path`, which gives the default name and the folder
    /// of any matrix files.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, SpecError> {
        let path = path.as_ref().to_owned();
        within_limit(text.len(), &path)?;
        let located = |fault| SpecError::locate(fault, &path.display().to_string(), text);
        let root = document::parse(text).map_err(located)?;
        root.table(SECTIONS).map_err(located)?;
        let written = Written { text: text.into(), path, root, files: Mutex::default() };
        Ok(Self {
            written: written.into(),
            overrides: IndexMap::new(),
            command_line: String::new(),
        })
    }

    /// Replaces a constant by an expression or a list, or `partition` by a list such as `[3, 1]`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SpecError> {
        let (name, value) = (name.trim(), value.trim().replace('\n', " "));
        let constants = self.root().section("constants").map_err(|fault| self.locate(fault))?;
        let known = || constants.iter().map(|entry| entry.key.as_str());
        if name != "partition" && !known().any(|key| key == name) {
            let remedy = suggest(name, known())
                .unwrap_or_else(|| "only a name in [constants], or `partition`, can be set".into());
            return Err(SpecError::new(
                format!("{} has no constant {}", self.path().display(), quote(name)),
                remedy,
            ));
        }
        self.command_line += &format!("{name}=");
        let offset = self.text().len() + 1 + self.command_line.len();
        self.command_line += &format!("{value}\n");
        let item = if value.starts_with(['[', '"']) {
            document::parse_value(&value, offset).map_err(|fault| self.locate(fault))?
        } else {
            Item {
                content: Content::Text(value.clone(), Some(offset)),
                span: offset..offset + value.len(),
            }
        };
        self.overrides.insert(name.to_owned(), (value, item));
        Ok(())
    }

    /// What a problem built from this spec and these files remembers of them.
    pub(super) fn origin(&self, files: Vec<FileHash>) -> Origin {
        let Written { text, path, .. } = &*self.written;
        let (overrides, notes) = (self.overrides(), self.file_notes());
        Origin { text: text.clone(), path: path.clone(), overrides, files, notes }
    }

    /// The spec that a problem was built from.
    pub(crate) fn of(origin: &Origin) -> Result<Self, SpecError> {
        let mut spec = Self::parse(&origin.text, &origin.path)?;
        origin.overrides.iter().try_for_each(|(name, value)| spec.set(name, value))?;
        Ok(spec)
    }

    pub(crate) fn text(&self) -> &str {
        &self.written.text
    }

    pub(crate) fn path(&self) -> &Path {
        &self.written.path
    }

    /// The `name` key, or the file's stem.
    pub(crate) fn name(&self) -> String {
        let stem = || {
            self.path()
                .file_stem()
                .map_or("search".into(), |stem| stem.to_string_lossy().into_owned())
        };
        self.root().text("name").ok().flatten().unwrap_or_else(stem)
    }

    pub(crate) fn description(&self) -> Option<String> {
        self.root().text("description").ok().flatten()
    }

    /// What the readers of the matrix files skipped or assumed.
    pub(crate) fn file_notes(&self) -> Vec<String> {
        let files = self.written.files.lock().unwrap_or_else(PoisonError::into_inner);
        files
            .iter()
            .flat_map(|(path, file)| {
                file.notes().iter().map(move |note| format!("{}: {note}", path.display()))
            })
            .collect()
    }

    pub(crate) fn is_swept(&self) -> bool {
        self.root().get("sweep").is_some()
    }

    /// What [`Self::set`] was given.
    pub(crate) fn overrides(&self) -> IndexMap<String, String> {
        self.overrides.iter().map(|(name, (text, _))| (name.clone(), text.clone())).collect()
    }

    pub(super) fn override_of(&self, name: &str) -> Option<&Item> {
        self.overrides.get(name).map(|(_, item)| item)
    }

    pub(super) fn root(&self) -> Table<'_> {
        let root = &self.written.root;
        Table { entries: root.entries().unwrap_or_default(), span: &root.span }
    }

    pub(super) fn locate(&self, mut fault: Fault) -> SpecError {
        match fault.span.start.checked_sub(self.text().len() + 1) {
            None => SpecError::locate(fault, &self.path().display().to_string(), self.text()),
            Some(start) => {
                fault.span = start..start + fault.span.len();
                SpecError::locate(fault, "--set", &self.command_line)
            }
        }
    }

    /// The matrix file that `item` names, relative to the spec.
    pub(super) fn matrix(&self, item: &Item) -> Result<Arc<matrix::MatrixFile>, Fault> {
        let path = self.path().with_file_name(item.text()?);
        let mut files = self.written.files.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = files.get(&path) {
            return Ok(file.clone());
        }
        let file = matrix::read(&path)
            .map_err(|error| item.fault(error.to_string(), "the path is relative to the spec"))?;
        Ok(files.entry(path).or_insert(file.into()).clone())
    }
}

fn within_limit(bytes: usize, path: &Path) -> Result<(), SpecError> {
    if bytes > MAX_BYTES {
        let message =
            format!("{} passes the limit of {} MiB for a spec", path.display(), MAX_BYTES >> 20);
        return Err(SpecError::new(message, "give large matrices as files, in `terms`"));
    }
    Ok(())
}

/// "did you mean …?" among the specs beside a path that cannot be read.
fn similar_file(path: &Path) -> Option<String> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = std::fs::read_dir(folder)
        .ok()?
        .take(10_000)
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let specs: Vec<String> = names
        .filter(|name| name.ends_with(".toml") && Some(name.as_ref()) != path.file_name())
        .collect();
    suggest(path.with_extension("toml").file_name()?.to_str()?, specs.iter().map(String::as_str))
}
