//! The response of a design: in words, as tables and plots, and as a page.

mod cavities;
pub mod plots;
mod tables;
mod text;
pub mod transient;

use maud::html;

pub use self::cavities::cavities;
use self::plots::Figure;
pub use self::text::{stability, summary};
use super::html::{self, Cell, Page, Table};
use crate::run::response::{Device, Response};

/// The files that a response has only sometimes, so that an earlier run's can be removed.
pub const OPTIONAL_FILES: [&str; 11] = [
    "spectra.csv",
    "ldos.svg",
    "amplitude.svg",
    "petermann.svg",
    "cavities.svg",
    "scattering.svg",
    "phase.svg",
    "enhancement.svg",
    "growth.svg",
    "tolerance.svg",
    "chain.svg",
];

/// The name and content of each file that shows a response; `title` heads its page.
pub fn files(title: &str, device: &Device<'_>, response: &Response) -> Vec<(String, String)> {
    let Response { spectra, splitting, time, tolerance, .. } = response;
    let spectral = |spectra| {
        vec![
            plots::scattering(device, spectra),
            plots::phase(device, spectra),
            Some(plots::at_sites(device, spectra)),
            plots::enhancement(device, spectra),
        ]
    };
    let sections = [
        (
            "Design",
            vec![
                cavities(device),
                Some(plots::eigenvalues(device, &response.paths)),
                plots::chain(device, response),
            ],
        ),
        ("Spectra", spectra.as_ref().map_or_else(Vec::new, spectral)),
        ("Time", vec![Some(transient::response(device, time)), transient::growth(device, time)]),
        (
            "Sensitivity",
            vec![
                Some(plots::splitting(device, splitting)),
                plots::petermann(device, splitting),
                plots::spread(device, tolerance),
            ],
        ),
    ];
    let introduction = html! {
        (html::facts(text::figures(device, response)))
        @for warning in &response.warnings { (html::warning(&sentence(warning))) }
    };
    let (mut page, mut files) = (Page::new(title, introduction), tables::all(response));
    for (heading, figures) in sections.into_iter().filter(|(_, figures)| !figures.is_empty()) {
        let figures: Vec<Figure> = figures.into_iter().flatten().collect();
        files.extend(
            figures.iter().map(|figure| (format!("{}.svg", figure.name), figure.svg.clone())),
        );
        page = page.section(heading, plots::grid(figures));
    }
    let [headings, rows @ ..] = &text::sensitivities(tolerance)[..] else { return files };
    let cells = |row: &Vec<String>| row.iter().map(Cell::text).collect();
    let table = Table::new(headings.clone(), rows.iter().map(cells));
    let page =
        page.section("Fabrication", html! { p { (text::spread(device, tolerance)) } (table) });
    files.push(("response.html".into(), page.render()));
    files
}

/// A message of the terminal, with a capital and a full stop.
pub fn sentence(message: &str) -> String {
    let mut characters = message.trim_end_matches('.').chars();
    let first = characters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(characters).chain(['.']).collect()
}
