//! `hep-search response`.

use std::path::PathBuf;

use serde::Serialize;

use super::source::{self, Stored};
use super::terminal::{Exit, Outcome, Terminal};
use crate::report;
use crate::run::response::{Device, Response};
use crate::spec;

/// Compute a design's spectra, time response, splitting and fabrication tolerance
#[derive(clap::Args)]
#[command(after_help = "Each flag under [response] replaces the spec's key of the same name, and \
                        takes an expression of the spec's names.")]
pub struct Args {
    /// A result.json, or the folder of a search or a sweep
    result: PathBuf,
    /// Which design, counted from 1 as in designs.csv
    #[arg(long, value_name = "K", default_value_t = 1)]
    design: usize,
    /// Where to save [default: response-K beside the result]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    keys: Keys,
}

#[derive(clap::Args)]
#[command(next_help_heading = "[response]")]
struct Keys {
    /// A port with this energy decay rate, instead of the spec's; may be repeated
    #[arg(long, value_name = "SITE=RATE")]
    port: Vec<String>,
    /// The lowest frequency; for a map, the phase [default: four linewidths below the eigenvalue]
    #[arg(long, value_name = "OMEGA", allow_hyphen_values = true)]
    from: Option<String>,
    /// The highest frequency [default: four linewidths above it]
    #[arg(long, value_name = "OMEGA", allow_hyphen_values = true)]
    to: Option<String>,
    /// The number of frequencies [default: 401]
    #[arg(long, value_name = "N")]
    points: Option<String>,
    /// Add this amplitude decay to every site, to make a growing design stable
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    loss: Option<String>,
    /// The sites, or a Liouvillian's levels, whose response is given, such as 1,4 [default: all]
    #[arg(long, value_name = "LIST")]
    sites: Option<String>,
    /// The site or level that is excited [default: the first port's]
    #[arg(long, value_name = "SITE")]
    excite: Option<String>,
    /// The length of the time response; for a map, in steps
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    duration: Option<String>,
    /// What splits the eigenvalues: a site (3), a coupling (1,2) or a parameter (g1) [default: the
    /// most sensitive site]
    #[arg(long, value_name = "WHAT")]
    perturb: Option<String>,
    /// The random error of each parameter, relative to its value [default: 0.001]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    error: Option<String>,
    /// The random error of each site's frequency [default: 0]
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    disorder: Option<String>,
    /// The number of devices with random errors [default: 1000]
    #[arg(long, value_name = "N")]
    samples: Option<String>,
    /// The seed of the random errors [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<String>,
}

impl Keys {
    fn given(&self) -> Vec<(&str, &str)> {
        let keys = [
            ("from", &self.from),
            ("to", &self.to),
            ("points", &self.points),
            ("loss", &self.loss),
            ("sites", &self.sites),
            ("excite", &self.excite),
            ("duration", &self.duration),
            ("perturb", &self.perturb),
            ("error", &self.error),
            ("disorder", &self.disorder),
            ("samples", &self.samples),
            ("seed", &self.seed),
        ];
        let keys = keys.into_iter().filter_map(|(key, text)| Some((key, text.as_deref()?)));
        self.port.iter().map(|text| ("port", text.as_str())).chain(keys).collect()
    }
}

#[derive(Serialize)]
struct Reply<'a> {
    design: usize,
    #[serde(flatten)]
    response: &'a Response,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let Stored { mut problem, design, folder: beside, .. } =
        Stored::read(&args.result, args.design)?;
    spec::response::adjust(&mut problem, &args.keys.given())?;
    let device = Device::new(&problem, &design)?;
    let response = device.response()?;

    let folder = args.out.unwrap_or_else(|| beside.join(format!("response-{}", args.design)));
    let title = format!("Response of design {} of {}", args.design, problem.name);
    let reply = Reply { design: args.design, response: &response };
    let mut files = report::response::files(&title, &device, &response);
    files.push(("response.json".into(), serde_json::to_string(&reply)?));
    source::save(&folder, &files, &report::response::OPTIONAL_FILES)?;

    response.warnings.iter().for_each(|warning| terminal.warn(warning));
    if !response.stable && device.model.meaning.has_loss() {
        terminal.note("--loss RATE adds a uniform loss, which leaves the exceptional point intact");
    }
    terminal.result(&reply, || {
        let (summary, page) = (
            report::response::summary(&device, &response, terminal.width()),
            folder.join("response.html"),
        );
        format!("{title}\n{summary}\nSaved {}, with CSV and SVG files beside it", page.display())
    })?;
    Ok(Exit::Done)
}
