//! The Jordan structure wanted.

use crate::expr::Value;
use crate::jordan::Partition;
use crate::numeric::{C64, CBall};

#[derive(Clone, Debug)]
pub struct Target {
    pub partition: Partition,
    /// What the eigenvalue must be; it may depend on the parameters.
    pub eigenvalue: Option<Value>,
    /// The modes nearest this value are the ones that must coalesce.
    pub near: Option<C64>,
    /// The same, to the working precision.
    pub near_enclosure: Option<CBall>,
}
