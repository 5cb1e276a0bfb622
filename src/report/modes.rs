//! The modes near a value: a table, and a page of their fields.

use maud::html;

use super::html::{Cell, Page, Table, figures};
use super::layout::columns;
use super::maxwell::maps::Maps;
use crate::numeric::decimal::{short, short_complex};
use crate::run::large::modes::{Mode, Spectrum};

fn rows(spectrum: &Spectrum) -> (Vec<String>, Vec<Vec<String>>) {
    let name = if spectrum.scene.is_some() { "frequency" } else { "eigenvalue" };
    let unit = spectrum.unit.as_ref().map_or_else(String::new, |unit| format!(" ({unit})"));
    let mut headings = vec!["mode".into(), format!("{name}{unit}"), "Q".into()];
    let absorbs = spectrum.modes.iter().any(|mode| mode.absorbed.is_some_and(|share| share > 0.0));
    headings.extend(absorbs.then(|| "in the PML".into()));
    let row = |(number, mode): (usize, &Mode)| {
        let mut row = vec![number.to_string(), short_complex(mode.eigenvalue, 7), quality(mode)];
        row.extend(
            mode.absorbed.filter(|_| absorbs).map(|share| format!("{:.0} %", 100.0 * share)),
        );
        row
    };
    (headings, (1..).zip(&spectrum.modes).map(row).collect())
}

fn quality(mode: &Mode) -> String {
    match mode.q {
        Some(q) if q.is_sign_negative() => format!("{} (grows)", short(q, 4)),
        Some(q) => short(q, 4),
        None => "∞".into(),
    }
}

pub fn table(spectrum: &Spectrum) -> String {
    let (headings, rows) = rows(spectrum);
    columns(&[vec![headings], rows].concat(), usize::MAX).unwrap_or_default()
}

/// None for a family without shapes, whose modes have no picture.
pub fn page(name: &str, spectrum: &Spectrum) -> Option<String> {
    let scene = spectrum.scene.as_ref()?;
    let (maps, (headings, rows)) = (Maps::of(scene), rows(spectrum));
    let table =
        Table::new(headings, rows.into_iter().map(|row| row.into_iter().map(Cell::text).collect()));
    let picture = |(number, mode): (usize, &Mode)| {
        let caption = format!("{}, Q = {}", short_complex(mode.eigenvalue, 6), quality(mode));
        (maps.field(&format!("Mode {number}"), &mode.field), caption)
    };
    let introduction = html! {
        p {
            "The modes nearest " (short_complex(spectrum.near, 6)) " " (scene.unit.name)
            ", with every parameter at its start. Set " code { "near" }
            " to the mean of those that should coalesce."
        }
        (table)
    };
    let page = Page::new(format!("Modes of {name}"), introduction)
        .section("Structure", figures(maps.permittivity()))
        .section("Fields", figures((1..).zip(&spectrum.modes).map(picture)));
    Some(page.render())
}
