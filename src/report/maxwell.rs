//! Maxwell families in reports.

use crate::spec::Problem;

pub fn check(_problem: &Problem) -> String {
    String::new()
}
