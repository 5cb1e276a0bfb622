//! What a run on a large family does differently.

use std::path::Path;

use super::{Design, SearchResult};
use crate::formats::atomic::WriteError;
use crate::spec::Problem;

/// Checks a design of a large family again; the error says what does not hold.
pub fn verify(_problem: &Problem, _design: &Design) -> Result<(), String> {
    Err("large families are not available yet".into())
}

/// Saves the files that only a large family has, and returns their names.
pub fn save(
    _problem: &Problem,
    _result: &SearchResult,
    _folder: &Path,
) -> Result<Vec<String>, WriteError> {
    Ok(Vec::new())
}
