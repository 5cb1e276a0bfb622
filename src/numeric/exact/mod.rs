//! Exact arithmetic over the rationals with i and square roots adjoined.
//!
//! A [`Field`] holds pairwise coprime integers, none of them a square. Products of their roots are
//! then linearly independent over the rationals (Besicovitch), so a [`Surd`], a sum of rational
//! multiples of such products, has one form only and is zero exactly when it has no terms.

mod basis;
mod field;
mod surd;

pub use field::Field;
pub use surd::{Monomial, Span, Surd};

/// The most pairwise coprime radicands in one field.
pub const MAX_ROOTS: usize = Monomial::BITS as usize - 1;
/// The most bits in the numerator times the denominator of a radicand.
pub const MAX_RADICAND_BITS: usize = 1 << 14;

/// A calculation is beyond the limits of the exact arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ExactError {
    /// Too many coprime radicands.
    #[error("exact arithmetic has a limit of {MAX_ROOTS} independent square roots")]
    Roots,
    /// A radicand is too long.
    #[error("exact arithmetic has a limit of {MAX_RADICAND_BITS} bits under a square root")]
    Radicand,
    /// The numbers grew too long, or mixed too many roots.
    #[error("the exact calculation passes its limit of work")]
    Work,
}
