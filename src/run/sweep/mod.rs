//! Sweeps: one search for each point of a grid, durable point by point.
//!
//! A sweep's folder holds `sweep.json`, which says what is swept, and in `points/` one append-only
//! log for each shard, with a line for each finished point. Everything else is derived from those.
//! A point is known by its family and its values, never by its position, so a grid can grow or be
//! shared out differently without losing work.

mod error;
mod log;
mod manifest;
mod record;
mod runner;
mod shard;
mod stored;
pub mod survey;

pub use error::SweepError;
pub use manifest::{Flags, Manifest, OUTPUTS, Plan, folder_of};
pub use record::{Record, Status};
pub use runner::{Observer, Runner};
pub use shard::{MAX_SHARDS, Shard};
pub use stored::Sweep;
