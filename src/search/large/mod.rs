//! Searches on families too large for compiled equations.

use super::{Findings, SearchError, Watch};
use crate::spec::Problem;

pub fn find(_problem: &Problem, _watch: Watch<'_>) -> Result<Findings, SearchError> {
    Err(SearchError::Unsuitable {
        cause: "large families are not available yet".into(),
        remedy: String::new(),
    })
}
