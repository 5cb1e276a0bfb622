//! The flags that change what a spec says, shared by the commands that run one.

use std::path::{Path, PathBuf};

use super::terminal::Failure;
use crate::problem::{Method, Settings};
use crate::spec::{MAX_STARTS, Spec};

/// `--set`.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Overrides {
    /// Replace a constant, or the target with partition=[3,1]; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Options {
    /// Where to save [default: results/NAME]; with several specs, each gets a folder inside
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub overrides: Overrides,
    /// The optimiser [default: the spec's, else auto]
    #[arg(long)]
    pub method: Option<Method>,
    /// Run exactly this many starts [default: until new designs stop appearing]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_STARTS as u64))]
    pub starts: Option<u64>,
    /// The seed of the starts [default: the spec's, else 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Go on until it is proved that no design is missing; exit code 1 if it is not
    #[arg(long)]
    pub complete: bool,
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it like n=7")?;
    Ok((name.into(), value.into()))
}

impl Overrides {
    /// Reads a spec and applies the overrides.
    pub fn read(&self, path: &Path) -> Result<Spec, Failure> {
        let mut spec = Spec::read(path)?;
        for (name, value) in &self.set {
            spec.set(name, value)?;
        }
        Ok(spec)
    }
}

impl Options {
    pub fn apply(&self, settings: &mut Settings) {
        settings.method = self.method.unwrap_or(settings.method);
        settings.starts = self.starts.or(settings.starts);
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.complete = self.complete.then_some(true).or(settings.complete);
    }
}

/// The spec's name as one folder name, whatever characters it has.
pub fn folder_name(spec: &Spec) -> String {
    let safe = |c: char| if c.is_alphanumeric() || " -_.+=,".contains(c) { c } else { '_' };
    let name: String = spec.name().chars().take(60).map(safe).collect();
    match name.trim_matches(['.', ' ']) {
        "" => "search".into(),
        name => name.into(),
    }
}

/// `results/NAME`.
pub fn default_folder(spec: &Spec) -> PathBuf {
    Path::new("results").join(folder_name(spec))
}
