//! `[[ports]]` and `[response]`.

use super::document::Table;
use super::scope::Scope;
use crate::expr::Fault;

#[derive(Clone, Debug, Default)]
pub struct ResponseSpec {}

pub fn read(_root: Table<'_>, _scope: &mut Scope, _size: usize) -> Result<ResponseSpec, Fault> {
    Ok(ResponseSpec::default())
}
