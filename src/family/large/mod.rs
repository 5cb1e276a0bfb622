//! Families too large for dense algebra.

#[derive(Clone, Debug)]
pub struct MaxwellFamily {}

impl MaxwellFamily {
    pub fn size(&self) -> usize {
        0
    }
}
