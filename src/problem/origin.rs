//! Where a problem came from.

use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// A matrix file as a spec names it, with the SHA-256 of its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileHash {
    pub path: String,
    pub sha256: String,
}

/// The text that a problem was read from, which a result stores so that it can be read again.
#[derive(Clone, Debug)]
pub struct Origin {
    pub text: Arc<str>,
    pub path: PathBuf,
    /// Constants that were replaced, with the text of their new values.
    pub overrides: IndexMap<String, String>,
    pub files: Vec<FileHash>,
    /// What the readers of the matrix files skipped or assumed.
    pub notes: Vec<String>,
}
