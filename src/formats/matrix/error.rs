//! What is wrong with a matrix file, where, and what to do about it.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::expr::quote;

/// A matrix file could not be read. The message names the place, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}{fault}", path.display())]
pub struct MatrixError {
    path: PathBuf,
    fault: Box<Fault>,
}

#[derive(Clone, Debug)]
pub struct Fault {
    line: Option<usize>,
    entry: Option<(usize, usize)>,
    cause: String,
    remedy: String,
}

impl Fault {
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { line: None, entry: None, cause: cause.into(), remedy: remedy.into() }
    }

    pub fn truncated(cause: impl fmt::Display) -> Self {
        Self::new(format!("the file is truncated: {cause}"), "copy or save it again")
    }

    /// Lines count from 1.
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// Rows and columns count from 0 here, and from 1 in the message.
    pub fn at_entry(self, row: usize, column: usize) -> Self {
        Self { entry: Some((row, column)), ..self }
    }

    pub fn in_file(self, path: &Path) -> MatrixError {
        MatrixError { path: path.to_owned(), fault: Box::new(self) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        if let Some((row, column)) = self.entry {
            write!(f, " (row {}, column {})", row + 1, column + 1)?;
        }
        write!(f, ": {}; {}", self.cause, self.remedy)
    }
}

/// The refusal for a file with several matrices, or without the one that was named.
pub fn choose_among<'a>(wanted: Option<&str>, names: impl Iterator<Item = &'a str>) -> Fault {
    let names: Vec<String> = names.take(8).map(quote).collect();
    let cause = match wanted {
        Some(name) => format!("it has nothing named {}, only {}", quote(name), names.join(", ")),
        None => format!("it holds {}", names.join(", ")),
    };
    Fault::new(cause, "pick one as FILE:NAME")
}
