//! `[maxwell]`.

use super::document::Item;
use super::scope::Scope;
use crate::expr::Fault;
use crate::family::large::MaxwellFamily;

/// The family, and the unit of its frequencies.
pub fn read(item: &Item, _scope: &mut Scope) -> Result<(MaxwellFamily, Option<String>), Fault> {
    Err(item.fault("[maxwell] is not available yet", ""))
}
