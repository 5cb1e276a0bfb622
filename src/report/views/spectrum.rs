//! The modes along a line, or over a plane.

use maud::{Markup, html};
use rayon::prelude::*;

use super::{
    File, NAMED, PARTS, Part, Picture, axis, branch, curve_path, files, fixed, part_axis, table,
};
use crate::numeric::decimal::{short, short_complex};
use crate::report::html::{self, Cell, Table};
use crate::report::layout::{columns, wrap};
use crate::report::plot::{Axis, Map, Patch, Plot, Point, Series, Surface};
use crate::report::response::sentence;
use crate::response::paths::assignment;
use crate::run::views::spectrum::{Closest, Moment, Range, Spectrum};
use crate::run::views::{Bead, Sighting};

/// The pictures that only a line or only a plane has.
pub const OPTIONAL_FILES: [&str; 2] = ["paths.svg", "gap.svg"];
/// The most patches along a side of the sheets, and the lines of their mesh.
const MAX_SIDE: usize = 200;
const MESH: usize = 16;
/// The most patches in all, so that many modes get fewer each.
const MAX_PATCHES: usize = 150_000;
/// The most designs that are marked on a line or on the sheets.
const MARKED: usize = 30;
/// Lines coincide within this share of the plot's height, as seen at so many points.
const COINCIDING: f64 = 1e-6;
const SAMPLED: usize = 200;
/// The colours of the gap span at most this factor.
const GAP_RANGE: f64 = 1e4;

fn description(spectrum: &Spectrum) -> String {
    let range = |Range { name, values, .. }: &Range| {
        let [from, to] = [values[0], values[values.len() - 1]].map(|x| short(x, 7));
        format!("{name} from {from} to {to} in {} points", values.len())
    };
    let ranges: Vec<String> = spectrum.axes.iter().map(range).collect();
    format!("This follows {} for {}.", spectrum.place.modes, ranges.join(", and "))
}

fn names(spectrum: &Spectrum) -> Vec<&str> {
    spectrum.axes.iter().map(|range| range.name.as_str()).collect()
}

fn closest(spectrum: &Spectrum) -> (Vec<String>, Vec<Vec<String>>) {
    let headings = names(spectrum).into_iter().chain(["eigenvalue", "gap", "rigidity"]);
    let row = |Closest { at, gap, eigenvalue, rigidity }: &Closest| {
        let rigidity = if rigidity.is_nan() { "–".into() } else { short(*rigidity, 2) };
        at.iter()
            .map(|&x| short(x, 7))
            .chain([short_complex(*eigenvalue, 5), short(*gap, 2), rigidity])
            .collect()
    };
    (headings.map(String::from).collect(), spectrum.closest.iter().map(row).collect())
}

const ADVICE: &str = "A low rigidity there points to an exceptional point: put the bounds around it, and `near` at its eigenvalue.";

pub fn summary(spectrum: &Spectrum, width: usize) -> String {
    let mut text = wrap(&description(spectrum), width);
    let fixed: Vec<String> = fixed(&spectrum.place, &names(spectrum))
        .iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    if !fixed.is_empty() {
        text += &wrap(&format!("The centre has {}.", fixed.join(", ")), width);
    }
    if !spectrum.designs.is_empty() {
        let numbers: Vec<String> =
            spectrum.designs.iter().take(MARKED).map(|design| design.design.to_string()).collect();
        text += &wrap(&format!("Designs in view: {}.", numbers.join(", ")), width);
    }
    let (headings, rows) = closest(spectrum);
    if !rows.is_empty() {
        let table = columns(&[vec![headings], rows].concat(), usize::MAX).unwrap_or_default();
        text += &format!("\nThe modes come closest at:\n{table}{}", wrap(ADVICE, width));
    }
    text
}

pub fn all(title: &str, spectrum: &Spectrum) -> Vec<File> {
    let place = |point: usize| match &spectrum.axes[..] {
        [slow, fast] => {
            vec![slow.values[point / fast.values.len()], fast.values[point % fast.values.len()]]
        }
        axes => vec![axes[0].values[point]],
    };
    let rows = spectrum.eigenvalues.iter().zip(&spectrum.rigidity).enumerate();
    let rows = rows
        .map(|(point, (eigenvalues, rigidity))| (place(point), &eigenvalues[..], &rigidity[..]));
    let pictures = || if spectrum.axes.len() == 1 { line(spectrum) } else { plane(spectrum) };
    let (table, pictures) = rayon::join(|| table(&names(spectrum), rows), pictures);
    files("spectrum", title, introduction(spectrum), table, pictures)
}

fn introduction(spectrum: &Spectrum) -> Markup {
    let (headings, rows) = closest(spectrum);
    html! {
        p { (description(spectrum)) }
        (html::facts(fixed(&spectrum.place, &names(spectrum))))
        @for warning in &spectrum.warnings { (html::warning(&sentence(warning))) }
        @if !rows.is_empty() {
            p { "The modes come closest at these points. " (ADVICE.replace('`', "")) }
            (Table::new(headings, rows.into_iter().map(|row| row.into_iter().map(Cell::text).collect())))
        }
    }
}

fn line(spectrum: &Spectrum) -> Vec<Picture> {
    let (range, count) = (&spectrum.axes[0], spectrum.eigenvalues[0].len());
    let designs = || spectrum.designs.iter().take(MARKED);
    let against = |title: &str, y: Axis| Plot::new(title, axis(&range.name, &range.unit), y);
    let part = |(part @ (name, _, of), title): (Part, &str)| {
        let plot = against(title, part_axis(&spectrum.place, part))
            .with_all(branches(spectrum, &|moment, k| (moment.at, of(&moment.eigenvalues[k]))))
            .with(Series::symbols(
                "design",
                designs().map(|design| (design.at[0], of(&design.eigenvalue))),
                0,
            ));
        Picture::new(name, plot.svg(), "")
    };
    let rigidity = against("Phase rigidity", Axis::linear("|y†x| / ‖x‖‖y‖").including(0.0))
        .with_all(branches(spectrum, &|moment, k| (moment.at, moment.rigidity[k])))
        .with(Series::rules("design", designs().map(|design| design.at[0])));
    let [x, y] = PARTS.map(|part| part_axis(&spectrum.place, part));
    let first = spectrum.trail.iter().find(|moment| moment.eigenvalues[0].is_finite());
    let start = |k: usize| {
        Series::dots("", first.map(|moment| (moment.eigenvalues[k].re, moment.eigenvalues[k].im)))
            .colour(k % NAMED)
    };
    let paths = Plot::new("Paths in the complex plane", x, y)
        .with_all(branches(spectrum, &|moment, k| {
            (moment.eigenvalues[k].re, moment.eigenvalues[k].im)
        }))
        .with_all((0..count).map(start))
        .with(Series::symbols(
            "design",
            designs().map(|design| (design.eigenvalue.re, design.eigenvalue.im)),
            0,
        ));
    let mut pictures: Vec<Picture> =
        PARTS.into_iter().zip(["Real parts", "Imaginary parts"]).map(part).collect();
    pictures.push(Picture::new(
        "rigidity",
        rigidity.svg(),
        "It is 1 for orthogonal modes, and falls to 0 at an exceptional point.",
    ));
    pictures.push(Picture::new(
        "paths",
        paths.svg(),
        format!(
            "The dots are at {} = {}.",
            range.name,
            short(first.map_or(f64::NAN, |moment| moment.at), 6)
        ),
    ));
    pictures
}

/// Each mode's line. One that runs along an earlier one is dashed, and lets that show.
fn branches(spectrum: &Spectrum, place: &dyn Fn(&Moment, usize) -> Point) -> Vec<Series> {
    let (count, trail) = (spectrum.eigenvalues[0].len(), &spectrum.trail);
    let sample = || trail.iter().step_by(trail.len().div_ceil(SAMPLED).max(1));
    let heights = || sample().flat_map(|moment| (0..count).map(move |k| place(moment, k).1));
    let thickness =
        COINCIDING * (heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min));
    let runs_along = |i: usize, j: usize| {
        let is_on = |moment: &&Moment| {
            place(moment, i).0 == place(moment, j).0
                && (place(moment, i).1 - place(moment, j).1).abs() <= thickness
        };
        10 * sample().filter(is_on).count() > sample().count()
    };
    let line = |k: usize| {
        let line = branch(k, count, trail.iter().map(|moment| place(moment, k)));
        if (0..k).any(|earlier| runs_along(earlier, k)) { line.dashed() } else { line }
    };
    (0..count).map(line).collect()
}

/// Samples of a curve that is drawn would only hide it, so then the centre alone is marked.
fn marked(spectrum: &Spectrum) -> (Vec<&Sighting>, String) {
    let has_curves = spectrum.curves.iter().any(Option::is_some);
    let is_marked =
        |design: &&Sighting| !has_curves || Some(design.design) == spectrum.place.design;
    let designs: Vec<&Sighting> = spectrum.designs.iter().filter(is_marked).collect();
    let caption = match (has_curves, designs.is_empty()) {
        (true, true) => "Lines are the curves of designs.",
        (true, false) => {
            "Lines are the curves of designs, and the circle is the one at the centre."
        }
        (false, false) => "Circles mark the designs.",
        (false, true) => "",
    };
    (designs, caption.into())
}

fn plane(spectrum: &Spectrum) -> Vec<Picture> {
    let sheet = |k: usize| {
        let (part @ (name, _, of), other) = (PARTS[k], PARTS[1 - k]);
        let [x, y] = [0, 1].map(|k| axis(&spectrum.axes[k].name, &spectrum.axes[k].unit));
        let (designs, caption) = marked(spectrum);
        let bead = |bead: &Option<Bead>| {
            bead.as_ref().map_or([f64::NAN; 3], |(at, z)| [at[0], at[1], of(z)])
        };
        let marks = designs
            .iter()
            .take(MARKED)
            .map(|design| [design.at[0], design.at[1], of(&design.eigenvalue)]);
        let surface = Surface {
            title: format!("Sheets of the {name} part"),
            axes: [x, y, part_axis(&spectrum.place, part), part_axis(&spectrum.place, other)],
            patches: patches(spectrum, [part, other]),
            marks: marks.collect(),
            lines: spectrum.curves.iter().map(bead).collect(),
        };
        Picture::new(name, surface.svg(), caption)
    };
    let mut pictures: Vec<Picture> = (0..2).into_par_iter().map(sheet).collect();
    let largest = spectrum.gap.iter().copied().fold(0.0, f64::max);
    if largest > 0.0 {
        // A point that is exactly on a meeting takes the colour of the closest other.
        let least = spectrum
            .gap
            .iter()
            .copied()
            .filter(|&gap| gap > 0.0)
            .fold(largest, f64::min)
            .max(largest / GAP_RANGE);
        let colour =
            Axis::log("smallest gap").unit(spectrum.place.unit.clone().unwrap_or_default());
        let gaps =
            |point: usize| if spectrum.gap[point] < least { least } else { spectrum.gap[point] };
        pictures.push(map(spectrum, "gap", "The smallest gap between two modes", colour, gaps));
    }
    let rigidity = |point: usize| spectrum.rigidity[point].iter().copied().fold(f64::NAN, f64::min);
    pictures.push(map(
        spectrum,
        "rigidity",
        "The least phase rigidity",
        Axis::linear("|y†x| / ‖x‖‖y‖").including(0.0),
        rigidity,
    ));
    pictures
}

/// The first axis runs across, and both rise.
fn map(
    spectrum: &Spectrum,
    name: &'static str,
    title: &str,
    colour: Axis,
    value: impl Fn(usize) -> f64,
) -> Picture {
    let rising = |k: usize| {
        let Range { name, unit, values } = &spectrum.axes[k];
        let (first, last, half) =
            (values[0], values[values.len() - 1], (values[1] - values[0]) / 2.0);
        let mut order: Vec<usize> = (0..values.len()).collect();
        if first > last {
            order.reverse();
        }
        (axis(name, unit).range(first - half, last + half), order)
    };
    let ((x, across), (y, up)) = (rising(0), rising(1));
    let values = up.iter().flat_map(|row| across.iter().map(move |column| (row, column)));
    let values = values.map(|(row, column)| value(column * up.len() + row)).collect();
    let (designs, caption) = marked(spectrum);
    let map = Map::new(title, [x, y, colour], across.len(), values)
        .outline(curve_path(&spectrum.curves))
        .marks(designs.iter().map(|design| (design.at[0], design.at[1])));
    Picture::new(name, map.svg(), caption)
}

/// Each patch joins the modes that continue one another, whatever their numbers, so no cut shows.
fn patches(spectrum: &Spectrum, [height, colour]: [Part; 2]) -> Vec<Patch> {
    let (count, columns) = (spectrum.eigenvalues[0].len(), spectrum.axes[1].values.len());
    let side = (MAX_PATCHES / count).isqrt().min(MAX_SIDE);
    let [slow, fast] = [0, 1].map(|k| {
        let cells = spectrum.axes[k].values.len() - 1;
        let kept = cells.min(side);
        (0..=kept).map(|step| step * cells / kept).collect::<Vec<_>>()
    });
    let is_line = |kept: &[usize], at: usize| {
        at == 0
            || at + 1 == kept.len()
            || at * MESH / (kept.len() - 1) != (at - 1) * MESH / (kept.len() - 1)
    };
    let mut patches = Vec::new();
    for (r, &[row, next_row]) in slow.array_windows().enumerate() {
        let modes = |row: usize, column: usize| &spectrum.eigenvalues[row * columns + column];
        let orders: Vec<Vec<usize>> = fast
            .iter()
            .map(|&column| assignment(modes(row, column), modes(next_row, column)))
            .collect();
        for (c, &[column, next_column]) in fast.array_windows().enumerate() {
            let corner = |row: usize, column: usize, k: usize| {
                let z = &modes(row, column)[k];
                [
                    spectrum.axes[0].values[row],
                    spectrum.axes[1].values[column],
                    height.2(z),
                    colour.2(z),
                ]
            };
            for (k, (&above, &across)) in orders[c].iter().zip(&orders[c + 1]).enumerate() {
                let corners = [
                    corner(row, column, k),
                    corner(row, next_column, k),
                    corner(next_row, next_column, across),
                    corner(next_row, column, above),
                ];
                patches.push(Patch {
                    corners,
                    lines: [
                        is_line(&slow, r),
                        c + 2 == fast.len(),
                        r + 2 == slow.len(),
                        is_line(&fast, c),
                    ],
                });
            }
        }
    }
    patches
}
