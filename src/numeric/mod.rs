//! Scalars (lanes, extended precision, intervals, exact) and linear algebra.

mod ball;
mod complex;
pub mod decimal;
mod elementary;
pub mod exact;
mod halt;
pub mod lanes;
pub mod least_squares;
pub mod linalg;
mod long;
mod presumed;
mod scalar;
pub mod sparse;
mod wide;

pub use ball::Ball;
pub use complex::{CBall, rounded, scaled, widened};
pub use halt::Halt;
pub use long::Long;
pub use presumed::Presumed;
pub use scalar::{Function, Relation, Scalar};
pub use wide::Wide;

/// A complex number in double precision.
pub type C64 = num_complex::Complex64;
/// A complex number in extended precision.
pub type CWide = num_complex::Complex<Wide>;
/// A dense complex matrix.
pub type CMatrix = nalgebra::DMatrix<C64>;
/// An exact fraction of any size.
pub type Rational = dashu_ratio::RBig;
