//! A view of the spectrum as text, CSV, SVG and one page.

mod braid;
pub mod encircle;
pub mod spectrum;

use std::fmt::Write;

use maud::{Markup, html};

use super::designs_csv::text_cell;
use super::html::{self, Page};
use super::plot::{Axis, BREAK, Point, Series};
use crate::numeric::C64;
use crate::numeric::decimal::short_complex;
use crate::run::views::{Bead, Place};

/// The most modes that a legend names, and the most values of a centre that are shown.
const NAMED: usize = 7;
const SHOWN: usize = 24;

/// A file's name and its content.
pub type File = (String, String);

/// An SVG file, and its caption on the page.
struct Picture {
    name: &'static str,
    svg: String,
    caption: String,
}

impl Picture {
    fn new(name: &'static str, svg: String, caption: impl Into<String>) -> Self {
        Self { name, svg, caption: caption.into() }
    }
}

/// The name, the label and the value of each part of an eigenvalue.
type Part = (&'static str, &'static str, fn(&C64) -> f64);
const PARTS: [Part; 2] = [("real", "Re", |z| z.re), ("imaginary", "Im", |z| z.im)];

fn part_axis(place: &Place, (_, label, _): Part) -> Axis {
    axis(&format!("{label} {}", if place.is_frequency { "f" } else { "λ" }), &place.unit)
}

fn axis(name: &str, unit: &Option<String>) -> Axis {
    Axis::linear(name).unit(unit.clone().unwrap_or_default())
}

/// Mode k of so many, in its colour.
fn branch(k: usize, count: usize, points: impl IntoIterator<Item = Point>) -> Series {
    let name = if (2..=NAMED).contains(&count) { format!("mode {}", k + 1) } else { String::new() };
    Series::line(name, points).colour(k % NAMED)
}

fn curve_path(curves: &[Option<Bead>]) -> impl Iterator<Item = Point> {
    curves.iter().map(|bead| bead.as_ref().map_or(BREAK, |(at, _)| (at[0], at[1])))
}

/// The values of the names that stay as they are.
fn fixed(place: &Place, varied: &[&str]) -> Vec<(String, String)> {
    let rest = place.centre.iter().filter(|(name, _)| !varied.contains(&name.as_str())).take(SHOWN);
    rest.map(|(name, value)| (name.clone(), short_complex(value.complex(), 10))).collect()
}

/// A row for each point: its place, then each mode's parts and rigidity. A value that does not exist is
/// an empty cell.
fn table<'a>(
    names: &[&str],
    rows: impl Iterator<Item = (Vec<f64>, &'a [C64], &'a [f64])>,
) -> String {
    let (mut rows, mut headings) =
        (rows.peekable(), Vec::from_iter(names.iter().map(|name| text_cell(name))));
    for k in 1..=rows.peek().map_or(0, |row| row.1.len()) {
        // No name in a spec has a dot.
        let prefix =
            if names.iter().any(|name| name.ends_with(&format!("_{k}"))) { "ep." } else { "" };
        headings.extend(["re", "im", "rigidity"].map(|what| format!("{prefix}{what}_{k}")));
    }
    let mut text = headings.join(",") + "\n";
    for (place, eigenvalues, rigidity) in rows {
        let modes =
            eigenvalues.iter().zip(rigidity).flat_map(|(z, &rigidity)| [z.re, z.im, rigidity]);
        for value in place.into_iter().chain(modes) {
            if let Some(number) = serde_json::Number::from_f64(value) {
                // Writing to a string cannot fail.
                let _ = write!(text, "{number}");
            }
            text.push(',');
        }
        text.pop();
        text.push('\n');
    }
    text
}

/// The table, the pictures and the page that holds them.
fn files(
    stem: &str,
    title: &str,
    introduction: Markup,
    table: String,
    pictures: Vec<Picture>,
) -> Vec<File> {
    let figures = html::figures(
        pictures.iter().map(|picture| (picture.svg.clone(), picture.caption.clone())),
    );
    let page = Page::new(title, html! { (introduction) (figures) }).render();
    let own = [(format!("{stem}.csv"), table), (format!("{stem}.html"), page)];
    pictures
        .into_iter()
        .map(|picture| (format!("{}.svg", picture.name), picture.svg))
        .chain(own)
        .collect()
}
