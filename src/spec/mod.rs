//! From the text of a spec to a checked [`Problem`].

mod document;
mod error;
mod goal;
mod hamiltonian;
pub mod maxwell;
mod names;
mod problem;
pub mod response;
mod schema;
mod scope;
mod settings;
mod source;
pub mod sweep;
mod target;

pub use error::SpecError;
pub use goal::{EP_VARIABLES, Goal};
pub use names::{Coordinate, Parameter};
pub use problem::Problem;
pub use schema::SCHEMA;
pub use settings::{MAX_STARTS, Method, Settings};
pub use source::{FileHash, Spec};
pub use target::Target;
