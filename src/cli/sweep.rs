//! `hep-search SPEC` for a spec with a `[sweep]`.

use std::path::Path;

use super::options::Options;
use super::terminal::{Failure, Outcome, Terminal};
use crate::spec::Spec;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ShardFlag {}

impl ShardFlag {
    pub fn is_given(&self) -> bool {
        false
    }
}

pub fn run(
    _spec: Spec,
    _options: &Options,
    _shard: &ShardFlag,
    _folder: &Path,
    _terminal: &Terminal,
) -> Outcome {
    Err(Failure::input("sweeps are not available yet"))
}

pub fn verify(_path: &Path, _design: Option<usize>, _terminal: &Terminal) -> Option<Outcome> {
    None
}
