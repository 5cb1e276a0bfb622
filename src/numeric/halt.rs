//! Ending long work early.

/// A question that long work asks itself now and then: must I give up?
#[derive(Clone, Copy)]
pub struct Halt<'a>(pub &'a (dyn Fn() -> bool + Sync));

impl Halt<'_> {
    pub const NEVER: Halt<'static> = Halt(&|| false);

    pub fn is_due(self) -> bool {
        (self.0)()
    }
}
