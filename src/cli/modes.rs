//! `hep-search modes`.

use std::path::{Path, PathBuf};

use super::options::{Overrides, default_folder};
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::atomic;
use crate::numeric::C64;
use crate::numeric::decimal::short_complex;
use crate::problem::Problem;
use crate::report;
use crate::run::large::modes::{mean, spectrum};
use crate::spec::Sketch;

/// List the modes near a frequency, with Q and pictures, at the parameters' starts
#[derive(clap::Args)]
pub struct Args {
    /// A spec, which needs no [target] or [parameters] yet
    spec: PathBuf,
    /// The frequency or eigenvalue to look around [default: the spec's `near`, or the middle of a small H's spectrum]
    #[arg(long, value_name = "F", allow_hyphen_values = true, value_parser = super::chain::complex)]
    near: Option<C64>,
    /// How many modes
    #[arg(long, value_name = "N", default_value_t = 6)]
    count: usize,
    /// Where to save modes.html [default: results/NAME]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let spec = args.overrides.read(&args.spec)?;
    let sketch = Sketch::of(&spec)?;
    let near = args.near.or(sketch.near).or_else(|| mean(&sketch)).ok_or_else(|| {
        Failure::input("the spec does not say where to look for modes; give --near")
    })?;
    let spectrum = spectrum(&sketch, near, args.count).map_err(|error| match error {
        _ if error.concerns_the_modes() => Failure::negative(error),
        _ => Failure::input(error),
    })?;
    if spectrum.modes.len() < args.count.min(sketch.family.size()) {
        terminal.note(match spectrum.scene.as_ref().is_some_and(|scene| !scene.is_grid) {
            true => "No more modes were found around this frequency; --near looks elsewhere.",
            false => "Only the nearest modes converged; beyond them the spectrum is crowded.",
        });
    }
    if spectrum.doubtful && spectrum.scene.is_some() {
        terminal.warn(
            "two rods are too close for the orders that multipoles can reach, so the last digits may \
             be wrong; compare with `solver = \"grid\"`",
        );
    } else if spectrum.doubtful {
        terminal.warn(format_args!(
            "double precision cannot vouch for the modes near {}: rounding may move them by as much \
             as they differ; try another --count, or a smaller matrix",
            short_complex(near, 6)
        ));
    }
    let mut text = report::modes::table(&spectrum);
    if let Some(page) = report::modes::page(&spec.name(), &spectrum) {
        let path = args.out.unwrap_or_else(|| default_folder(&spec)).join("modes.html");
        atomic::write(&path, page)?;
        text += &format!("Saved {}", path.display());
    }
    terminal.result(&spectrum, || text)?;
    Ok(Exit::Done)
}

/// Saves the drawing of a Maxwell structure, for `check`.
pub fn draw(problem: &Problem, folder: &Path, terminal: &Terminal) -> Result<(), Failure> {
    if let Some(page) = report::maxwell::drawing(problem) {
        let path = folder.join("structure.html");
        atomic::write(&path, page)?;
        terminal.note(format!("Saved {}", path.display()));
    }
    Ok(())
}
