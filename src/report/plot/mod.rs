//! Plots as compact SVG text, which works inline in a page and as a file of its own.
//!
//! All labels are escaped. A point that is not finite, or not positive on a logarithmic axis,
//! leaves a gap.

mod axis;
mod chart;
pub mod colour;
mod frame;
mod map;
mod raster;
mod surface;
mod svg;

pub use axis::Axis;
pub(crate) use axis::axis_for;
pub use chart::{Plot, Series};
pub use map::Map;
pub(crate) use surface::{Patch, Surface};
pub(crate) use svg::BREAK;
pub use svg::{Anchor, Svg};

/// A position in the units of the axes.
pub type Point = (f64, f64);
