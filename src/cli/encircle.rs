//! `hep-search encircle`.

use super::progress::Bar;
use super::terminal::{Exit, Outcome, Terminal};
use super::view::{Opened, View, failure};
use super::{interrupt, source};
use crate::report::views::encircle as report;
use crate::run::views::encircle::encircle;
use crate::search::Clock;

/// Follow the modes round a loop: their permutation, winding number and braid
#[derive(clap::Args)]
pub struct Args {
    /// The loop turns from A towards B: two real names, or one complex name
    #[arg(long, value_names = ["A", "B"], num_args = 1..=2, required = true, action = clap::ArgAction::Set)]
    plane: Vec<String>,
    /// The radius of the loop, or RA:RB for an ellipse
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    radius: String,
    #[command(flatten)]
    view: View,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let Opened { subject, options, name, folder } = args.view.open("encircle", terminal)?;
    interrupt::install();
    let bar = Bar::new(terminal);
    let circuit = encircle(&subject, &options, &args.plane, &args.radius, &Clock::new(&bar, None));
    bar.clear();
    let (circuit, title) = (circuit.map_err(failure)?, format!("A loop round {name}"));
    source::save(&folder, &report::all(&title, &circuit), &report::OPTIONAL_FILES)?;
    terminal.result(&circuit, || {
        let (summary, page) =
            (report::summary(&circuit, terminal.width()), folder.join("encircle.html"));
        format!("{title}\n{summary}\nSaved {}, with CSV and SVG files beside it", page.display())
    })?;
    Ok(Exit::Done)
}
