//! The Jordan structure wanted.

use crate::expr::Value;
use crate::jordan::Partition;
use crate::numeric::{C64, CBall};

#[derive(Clone, Debug)]
pub struct Target {
    /// The blocks whose equations are solved. For `any` that is [2], which every defective
    /// eigenvalue solves too.
    pub partition: Partition,
    /// Whether every eigenvalue with a block of two or more is wanted.
    pub any: bool,
    /// What the eigenvalue must be; it may depend on the parameters.
    pub eigenvalue: Option<Value>,
    /// The modes nearest this value are the ones that must coalesce.
    pub near: Option<C64>,
    /// The same, to the working precision.
    pub near_enclosure: Option<CBall>,
    /// The bounds on the real and the imaginary part of the eigenvalue. These aim the search; the
    /// goal holds them exactly, as requirements.
    pub within: [[f64; 2]; 2],
}

impl Target {
    pub const ANYWHERE: [[f64; 2]; 2] = [[f64::NEG_INFINITY, f64::INFINITY]; 2];

    pub fn accepts(&self, blocks: &Partition) -> bool {
        if self.any { blocks.order() > 1 } else { *blocks == self.partition }
    }

    /// As a result states it: `any` has no blocks.
    pub fn stated(&self) -> Partition {
        if self.any { Partition::default() } else { self.partition.clone() }
    }

    /// How far an eigenvalue is outside `within`.
    pub fn distance(&self, eigenvalue: C64) -> f64 {
        let beyond = |x: f64, [min, max]: [f64; 2]| (min - x).max(x - max).max(0.0);
        beyond(eigenvalue.re, self.within[0]).hypot(beyond(eigenvalue.im, self.within[1]))
    }
}
