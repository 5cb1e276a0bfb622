//! From the text of a spec to a checked [`Problem`](crate::Problem).

mod build;
mod document;
mod error;
mod family;
mod goal;
mod hamiltonian;
mod lindblad;
mod matrices;
pub mod maxwell;
mod names;
mod periodic;
pub mod response;
mod schema;
mod scope;
mod settings;
mod sketch;
pub mod slice;
mod source;
pub mod sweep;
mod target;

pub use error::SpecError;
pub use schema::SCHEMA;
pub use settings::MAX_STARTS;
pub use sketch::Sketch;
pub use source::Spec;
