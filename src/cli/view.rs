//! What `spectrum` and `encircle` share: their source, their centre and their modes.

use std::path::PathBuf;

use super::options::{Overrides, assignment, default_folder};
use super::source::{self, Stored};
use super::terminal::{Exit, Failure, Terminal};
use crate::numeric::C64;
use crate::run::views::{Centre, Options, Subject, ViewError};
use crate::run::{SearchResult, store, sweep};
use crate::spec::Spec;

#[derive(clap::Args)]
pub struct View {
    /// A spec, a result.json, or the folder of a search or a sweep
    source: PathBuf,
    /// The design to centre on, counted from 1 [default: 1; for a spec, the parameters' starts]
    #[arg(long, value_name = "K")]
    design: Option<usize>,
    /// Move the centre: a parameter, a part such as re(mu), or a constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    at: Vec<(String, String)>,
    /// Follow the modes nearest this eigenvalue [default: all of a small H; else those in `within`, or at `near`]
    #[arg(long, value_name = "F", allow_hyphen_values = true, value_parser = super::chain::complex)]
    near: Option<C64>,
    /// How many of the nearest modes to follow [default: as many as are to coalesce]
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// Where to save [default: a folder named after the command, beside the result or in results/NAME]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

pub struct Opened {
    pub subject: Subject,
    pub options: Options,
    /// As in "design 2 of ep7".
    pub name: String,
    pub folder: PathBuf,
}

impl View {
    pub fn open(self, command: &str, terminal: &Terminal) -> Result<Opened, Failure> {
        let (path, mut at) = (&self.source, self.at.clone());
        let alone =
            |spec: Spec| Subject { spec, centre: None, designs: Vec::new(), curves: Vec::new() };
        let (subject, beside) = if path.is_dir()
            || path.extension().is_some_and(|ending| ending == "json")
        {
            // The designs are those of the constants that the result has.
            at.splice(0..0, self.overrides.set.clone());
            let result =
                sweep::folder_of(path).is_none().then(|| SearchResult::read(path)).transpose()?;
            let number = self.design.unwrap_or(1);
            match result {
                Some(result) if result.designs.is_empty() && self.design.is_none() => {
                    terminal.note(
                        "The result holds no design, so the centre is the parameters' starts.",
                    );
                    (alone(Spec::of(&result.problem()?.origin)?), source::folder_of(path))
                }
                Some(result) => around(Stored::of(result, path, number)?, number)?,
                None => around(Stored::read(path, number)?, number)?,
            }
        } else if self.design.is_some() {
            return Err(Failure::input(
                "a spec has no designs yet; give its result, or leave out --design",
            ));
        } else {
            let spec = self.overrides.read(path)?;
            (alone(spec.clone()), default_folder(&spec))
        };
        let (name, own) = match &subject.centre {
            Some(Centre { number, .. }) => (
                format!("design {number} of {}", subject.spec.name()),
                format!("{command}-{number}"),
            ),
            None => (subject.spec.name(), command.into()),
        };
        let options = Options { at, near: self.near, count: self.count };
        if let Some(folder) = &self.out {
            store::check_writable(folder)?;
        }
        Ok(Opened { subject, options, name, folder: self.out.unwrap_or_else(|| beside.join(own)) })
    }
}

fn around(
    Stored { problem, design, folder, result }: Stored,
    number: usize,
) -> Result<(Subject, PathBuf), Failure> {
    let centre = Some(Centre::of(&problem, &design, number)?);
    let (designs, curves) = match result {
        Some(result) => ((1..).zip(result.designs).collect(), result.curves),
        None => (vec![(number, design)], Vec::new()),
    };
    Ok((Subject { spec: Spec::of(&problem.origin)?, centre, designs, curves }, folder))
}

pub fn failure(error: ViewError) -> Failure {
    match error {
        ViewError::Modes { .. } => Failure::negative(error),
        ViewError::Interrupted => Failure { exit: Exit::Interrupted, message: error.to_string() },
        _ => Failure::input(error),
    }
}
