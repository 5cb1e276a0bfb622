//! `report.html` of one search.

use crate::run::SearchResult;
use crate::spec::Problem;

pub fn render(_problem: &Problem, _result: &SearchResult) -> String {
    String::new()
}
