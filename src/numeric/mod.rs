//! Scalars (lanes, extended precision, intervals, exact) and linear algebra.

mod affine;
mod ball;
mod cartesian;
mod complex;
pub mod decimal;
mod disc;
mod dot;
mod elementary;
pub mod exact;
mod exponential;
mod halt;
mod interval;
pub mod lanes;
pub mod least_squares;
pub mod linalg;
mod long;
pub mod lu;
mod presumed;
pub mod roots;
mod scalar;
pub mod sparse;
mod wide;

pub use affine::{Affine, SYMBOLS};
pub use ball::Ball;
pub use cartesian::Cartesian;
pub use complex::{CBall, rounded, scaled, widened};
pub use disc::Disc;
pub use halt::Halt;
pub use interval::Interval;
pub use long::Long;
pub use presumed::Presumed;
pub use scalar::{Enclosure, Estimate, Function, Relation, Scalar};
pub use wide::Wide;

/// Operations, each weighted by about the nanoseconds that it takes. Unlike a time, a count of them is
/// the same in every run.
pub type Work = f64;
/// A complex number in double precision.
pub type C64 = num_complex::Complex64;
/// A complex number in extended precision.
pub type CWide = num_complex::Complex<Wide>;
/// A dense complex matrix.
pub type CMatrix = nalgebra::DMatrix<C64>;
/// An exact fraction of any size.
pub type Rational = dashu_ratio::RBig;
