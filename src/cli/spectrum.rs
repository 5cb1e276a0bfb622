//! `hep-search spectrum`.

use super::progress::Bar;
use super::terminal::{Exit, Outcome, Terminal};
use super::view::{Opened, View, failure};
use super::{interrupt, source};
use crate::report::views::spectrum as report;
use crate::run::views::spectrum::{Vary, spectrum};
use crate::search::Clock;

/// Follow the eigenvalues along a line or over a plane, and draw them
#[derive(clap::Args)]
#[command(
    after_help = "FROM, TO and VALUE are expressions, in which a name has its value at the centre: \
                        --vary g=g-0.1:g+0.1:101. A parameter alone, as in --vary g, spans its bounds."
)]
pub struct Args {
    /// A parameter, a part such as re(mu), or a constant; once for a line, twice for a plane
    #[arg(long, value_name = "NAME=FROM:TO:POINTS", required = true, value_parser = vary)]
    vary: Vec<Vary>,
    #[command(flatten)]
    view: View,
}

fn vary(text: &str) -> Result<Vary, String> {
    let Some((name, range)) = text.split_once('=') else {
        return Ok(Vary { name: text.into(), range: None, points: None });
    };
    let (range, points) = match range.split(':').collect::<Vec<_>>()[..] {
        [from, to] => ([from, to], None),
        [from, to, points] => {
            let wrong = "the last value is the number of points, not a step, as in g=0:2:101";
            ([from, to], Some(points.trim().parse().or(Err(wrong))?))
        }
        _ => return Err("write it like --vary g=0:2:101".into()),
    };
    Ok(Vary { name: name.into(), range: Some(range.map(String::from)), points })
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let Opened { subject, options, name, folder } = args.view.open("spectrum", terminal)?;
    interrupt::install();
    let bar = Bar::new(terminal);
    let spectrum = spectrum(&subject, &options, &args.vary, &Clock::new(&bar, None));
    bar.clear();
    let (spectrum, title) = (spectrum.map_err(failure)?, format!("Spectrum of {name}"));
    spectrum.warnings.iter().for_each(|warning| terminal.warn(warning));

    let save = || source::save(&folder, &report::all(&title, &spectrum), &report::OPTIONAL_FILES);
    // Indented, the numbers of a plane would take millions of lines.
    let (saved, json) =
        rayon::join(save, || terminal.json.then(|| serde_json::to_string(&spectrum)));
    saved?;
    terminal.print(&json.transpose()?.unwrap_or_else(|| {
        let (summary, page) =
            (report::summary(&spectrum, terminal.width()), folder.join("spectrum.html"));
        format!("{title}\n{summary}\nSaved {}, with CSV and SVG files beside it", page.display())
    }))?;
    Ok(if interrupt::requested() { Exit::Interrupted } else { Exit::Done })
}
