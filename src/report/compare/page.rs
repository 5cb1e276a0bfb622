//! A comparison as one self-contained page.

use maud::html;

use super::Sheet;
use crate::report::html::{Cell, Page, Table, figures, warning};
use crate::report::plot::axis_for;
use crate::report::plot::{Plot, Series};
use crate::run::compare::{Aim, Row};

/// The most designs that are drawn, on the front and off it.
const MAX_DOTS: usize = 3000;

pub fn html(sheet: &Sheet) -> String {
    let introduction = html! {
        p { (sheet.caption()) }
        @for note in &sheet.comparison.notes { (warning(note)) }
    };
    let cells = |row: &Row| {
        let cell = |cell: super::sheet::Cell| match cell.number() {
            Some(number) => Cell::text(cell.text()).sorted_by(number.parts()[0]),
            None => Cell::text(cell.text()),
        };
        sheet.columns.iter().map(|column| cell((column.cell)(row))).collect()
    };
    let headings = sheet.columns.iter().map(|column| column.heading()).collect();
    let table = Table::new(headings, sheet.comparison.rows.iter().map(cells));
    let mut page = Page::new("Comparison of designs", introduction);
    if let Some(aims) = &sheet.query.pareto {
        let caption = "No design beats one on the front in both figures.".to_owned();
        page = page
            .section("Pareto front", figures([(front(&sheet.comparison.cloud, aims), caption)]));
    }
    page.section("Designs", html! { (table) }).render()
}

fn front(cloud: &[([f64; 2], bool)], aims: &[Aim; 2]) -> String {
    let points = |wanted: bool| {
        let mut points: Vec<_> = cloud
            .iter()
            .filter(|(_, on_front)| *on_front == wanted)
            .map(|([x, y], _)| (*x, *y))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let stride = points.len().div_ceil(MAX_DOTS).max(1);
        points.into_iter().step_by(stride)
    };
    let [x, y] = [0, 1].map(|k| {
        let label = format!(
            "{} ({} is better)",
            aims[k].text,
            if aims[k].maximize { "more" } else { "less" }
        );
        axis_for(&label, cloud.iter().map(|(figures, _)| figures[k]))
    });
    Plot::new("Pareto front", x, y)
        .with(Series::dots("other designs", points(false)))
        .with(Series::joined("front", points(true)))
        .svg()
}
