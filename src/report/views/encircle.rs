//! The modes round a loop.

use maud::html;

use super::{
    File, NAMED, PARTS, Part, Picture, axis, braid, branch, curve_path, files, fixed, part_axis,
    table,
};
use crate::numeric::decimal::short;
use crate::report::html;
use crate::report::layout::{columns, wrap};
use crate::report::plot::{Axis, Plot, Point, Series};
use crate::run::views::encircle::{Circuit, Side};

/// A braid may be too long to draw.
pub const OPTIONAL_FILES: [&str; 1] = ["braid.svg"];
/// The most letters of a braid that are spelt out.
const SPELT: usize = 40;
/// The picture of the loop reaches this many radii from its centre.
const VIEW: f64 = 1.6;

fn description(circuit: &Circuit) -> String {
    let [a, b] = &circuit.plane;
    let size = match a.radius == b.radius {
        true => format!("radius {}", short(a.radius, 7)),
        false => format!("radii {} and {}", short(a.radius, 7), short(b.radius, 7)),
    };
    let centre =
        [a, b].map(|side| format!("{} = {}", side.name, short(side.centre, 10))).join(", ");
    format!(
        "This follows {} round a loop of {size} about {centre}, turning from {} towards {}.",
        circuit.place.modes, a.name, b.name
    )
}

fn facts(circuit: &Circuit) -> Vec<(String, String)> {
    let cycle = |members: &Vec<usize>| {
        let numbers: Vec<String> =
            members.iter().chain(members.first()).map(|k| (k + 1).to_string()).collect();
        numbers.join(" → ")
    };
    let moved: Vec<String> =
        circuit.members.iter().filter(|members| members.len() > 1).map(cycle).collect();
    let letter = |&k: &i32| format!("σ{}{}", k.abs(), if k < 0 { "⁻¹" } else { "" });
    let mut word: Vec<String> = circuit.braid.iter().take(SPELT).map(letter).collect();
    word.extend((circuit.braid.len() > SPELT).then(|| "…".into()));
    let facts = [
        ("cycles", format!("{:?}", circuit.cycles)),
        ("winding", circuit.winding.to_string()),
        (
            "permutation",
            if moved.is_empty() {
                "every mode returns to itself".into()
            } else {
                moved.join(";  ")
            },
        ),
        ("braid", if word.is_empty() { "trivial".into() } else { word.join(" ") }),
    ];
    facts.map(|(name, value)| (name.to_owned(), value)).into()
}

pub fn summary(circuit: &Circuit, width: usize) -> String {
    let rows: Vec<Vec<String>> =
        facts(circuit).into_iter().map(|(name, value)| vec![name, value]).collect();
    let notes: String = circuit.notes.iter().map(|note| wrap(note, width)).collect();
    format!(
        "{}\n{}{notes}",
        wrap(&description(circuit), width),
        columns(&rows, usize::MAX).unwrap_or_default()
    )
}

fn point([a, b]: &[Side; 2], angle: f64) -> Point {
    (a.centre + a.radius * angle.cos(), b.centre + b.radius * angle.sin())
}

pub fn all(title: &str, circuit: &Circuit) -> Vec<File> {
    let [a, b] = circuit.plane.each_ref().map(|side| side.name.as_str());
    let rows = circuit.angles.iter().zip(&circuit.eigenvalues).zip(&circuit.rigidity).map(
        |((&angle, eigenvalues), rigidity)| {
            let (x, y) = point(&circuit.plane, angle);
            (vec![angle, x, y], &eigenvalues[..], &rigidity[..])
        },
    );
    let table = table(&[if [a, b].contains(&"angle") { "ep.angle" } else { "angle" }, a, b], rows);
    let introduction = html! {
        p { (description(circuit)) }
        (html::facts(facts(circuit).into_iter().chain(fixed(&circuit.place, &[a, b]))))
        @for note in &circuit.notes { p { (note) } }
    };
    files("encircle", title, introduction, table, pictures(circuit))
}

fn pictures(circuit: &Circuit) -> Vec<Picture> {
    let (count, steps) =
        (circuit.permutation.len(), || circuit.angles.iter().zip(&circuit.eigenvalues));
    let mut pictures = Vec::new();
    let columns = braid::columns(&circuit.braid);
    if columns.len() <= braid::MAX_COLUMNS {
        let caption = "The strands are in the order of their real parts, the least at the bottom. The one with the greater imaginary part passes in front.";
        pictures.push(Picture::new("braid", braid::svg(&columns, count), caption));
    }

    // Modes that only look on would hide the few that move.
    let moving: Vec<usize> =
        circuit.members.iter().filter(|members| members.len() > 1).flatten().copied().collect();
    let shown: Vec<usize> =
        (0..count).filter(|k| moving.is_empty() || moving.contains(k)).collect();
    let left_out =
        if shown.len() < count { " Modes that return to themselves are left out." } else { "" };
    let [x, y] = PARTS.map(|part| part_axis(&circuit.place, part));
    let start = |&k: &usize| {
        Series::dots("", [(circuit.eigenvalues[0][k].re, circuit.eigenvalues[0][k].im)])
            .colour(k % NAMED)
    };
    let paths =
        Plot::new("Paths in the complex plane", x, y)
            .with_all(shown.iter().map(|&k| {
                branch(k, shown.len(), steps().map(|(_, modes)| (modes[k].re, modes[k].im)))
            }))
            .with_all(shown.iter().map(start));
    pictures.push(Picture::new(
        "paths",
        paths.equal_aspect().svg(),
        format!("Each mode starts at its dot.{left_out}"),
    ));
    pictures.push(the_loop(circuit));

    let part = |(part @ (name, _, of), title): (Part, &str)| {
        let along = |&k: &usize| {
            branch(
                k,
                shown.len(),
                steps().map(|(angle, modes)| (angle / std::f64::consts::TAU, of(&modes[k]))),
            )
        };
        let turns = Axis::linear("turns round the loop").range(0.0, 1.0);
        Picture::new(
            name,
            Plot::new(title, turns, part_axis(&circuit.place, part))
                .with_all(shown.iter().map(along))
                .svg(),
            "",
        )
    };
    pictures.extend(PARTS.into_iter().zip(["Real parts", "Imaginary parts"]).map(part));
    pictures
}

fn the_loop(circuit: &Circuit) -> Picture {
    let sides = &circuit.plane;
    let is_near = |at: &[f64]| {
        sides.iter().zip(at).all(|(side, x)| (x - side.centre).abs() <= VIEW * side.radius)
    };
    let designs = circuit
        .designs
        .iter()
        .filter(|design| is_near(&design.at))
        .map(|design| (design.at[0], design.at[1]));
    // An arrowhead on the loop, an eighth of the way round.
    let arrow = [(1.07, 0.66), (1.0, 0.8), (0.93, 0.66)].map(|(reach, angle): (f64, f64)| {
        let (x, y) = point(sides, angle);
        (
            sides[0].centre + reach * (x - sides[0].centre),
            sides[1].centre + reach * (y - sides[1].centre),
        )
    });
    let [x, y] = sides.each_ref().map(|side| axis(&side.name, &side.unit));
    let has_curves = circuit.curves.iter().flatten().any(|(at, _)| is_near(at));
    let plot = Plot::new("The loop", x, y)
        .with(Series::guide("curve of designs", curve_path(&circuit.curves).filter(|_| has_curves)))
        .with(
            Series::line("", (0..=180).map(|k| point(sides, f64::from(2 * k).to_radians())))
                .colour(0),
        )
        .with(Series::line("", arrow).colour(0))
        .with(Series::dots("start", [point(sides, 0.0)]).colour(0))
        .with(Series::symbols("design", designs, 0));
    Picture::new(
        "loop",
        if sides[0].radius == sides[1].radius { plot.equal_aspect() } else { plot }.svg(),
        "",
    )
}
