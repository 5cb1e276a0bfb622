//! `hep-search check`.

use std::path::PathBuf;

use super::options::{Overrides, default_folder};
use super::terminal::{Exit, Outcome, Terminal};
use crate::report::{self, layout::counted};
use crate::run::outline::Outline;

/// Show H, the independent equations and the free directions, without searching
#[derive(clap::Args)]
pub struct Args {
    /// The spec
    spec: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// Where the drawing of a [maxwell] structure goes [default: results/NAME]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let spec = args.overrides.read(&args.spec)?;
    if spec.is_swept() {
        let points = counted(crate::spec::sweep::grid(&spec)?.points(), "point");
        terminal.note(format!(
            "The sweep has {points}. This shows the values in [constants]; --set shows others."
        ));
    }
    let problem = spec.problem()?;
    spec.file_notes().iter().for_each(|note| terminal.note(note));
    let outline = Outline::of(&problem)?;
    terminal.result(&outline, || {
        report::outline::render(&outline, terminal.width()) + &report::maxwell::check(&problem)
    })?;
    super::modes::draw(&problem, &args.out.unwrap_or_else(|| default_folder(&spec)), terminal)?;
    Ok(Exit::Done)
}
