//! Curves of designs: in words, as a table of points, and as pictures.

use std::collections::BTreeMap;
use std::io::{self, Write};

use maud::{Markup, html};

use super::designs_csv::{number_cell, text_cell};
use super::html::{self, Cell, Table};
use super::layout::counted;
use super::plot::{Axis, BREAK, Plot, Point, Series};
use crate::numeric::decimal::{short, short_complex};
use crate::problem::Problem;
use crate::run::{Curve, CurvePoint, Mark, Number, SearchResult};
use crate::search::curves::{CurveEnd, MarkKind};

/// The most curves that a legend names, and the most marks that the terminal lists.
const NAMED: usize = 7;
const LISTED: usize = 8;
/// A coordinate that changes by less than this share of its range is the same all along the curves.
const FIXED: f64 = 1e-9;

fn kind(kind: MarkKind) -> &'static str {
    match kind {
        MarkKind::Cusp => "cusp",
        MarkKind::Crossing => "crossing",
        MarkKind::Corner => "corner",
        MarkKind::Change => "change",
    }
}

fn blocks(mark: &Mark) -> String {
    mark.partition.as_ref().map_or("undecided".into(), ToString::to_string)
}

fn ending(curve: &Curve) -> String {
    let place = |end| match end {
        CurveEnd::Bound => "a bound",
        CurveEnd::Requirement => "the edge of a requirement",
        CurveEnd::Junction => "another curve",
        CurveEnd::Lost => "a point where it was lost",
        CurveEnd::Unfinished => "where tracing stopped",
    };
    match curve.ends {
        None => "closed".into(),
        Some([first, last]) => format!("from {} to {}", place(first), place(last)),
    }
}

/// Each mark once, with the number of its curve and its point.
fn marks(curves: &[Curve]) -> Vec<(usize, &Mark, &CurvePoint)> {
    let mut all: Vec<(usize, &Mark, &CurvePoint)> = Vec::new();
    for (number, curve) in (1..).zip(curves) {
        for mark in &curve.marks {
            let Some(point) = curve.points.get(mark.index) else { continue };
            let is_listed = |other: &(usize, &Mark, &CurvePoint)| {
                place(other.1) == place(mark) && other.1.partition == mark.partition
            };
            if !all.iter().any(is_listed) {
                all.push((number, mark, point));
            }
        }
    }
    all
}

/// Each parameter's value, with its closed form if that says more.
fn values(mark: &Mark) -> Vec<String> {
    let value = |(name, value): (&String, &Number)| {
        let Some(design) = &mark.design else {
            return short_complex(value.complex(), 10);
        };
        let digits = short_complex(design.shown(name).unwrap_or(*value).complex(), 10);
        match design.closed_form.get(name) {
            Some(form) if *form != digits && form.len() <= 48 => format!("{digits} = {form}"),
            _ => digits,
        }
    };
    mark.parameters.iter().map(value).collect()
}

fn place(mark: &Mark) -> String {
    let named = mark.parameters.keys().zip(values(mark));
    named.map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

pub fn remarks(curves: &[Curve]) -> Vec<String> {
    if curves.is_empty() {
        return Vec::new();
    }
    let mut kinds: BTreeMap<String, usize> = BTreeMap::new();
    for curve in curves {
        let arcs =
            if curve.arcs() > 1 { format!(", of {} arcs", curve.arcs()) } else { String::new() };
        *kinds.entry(ending(curve) + &arcs).or_default() += 1;
    }
    let kinds: Vec<String> = kinds.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    let mut remarks =
        vec![format!("Traced {}: {}.", counted(curves.len(), "curve"), kinds.join("; "))];
    let marks = marks(curves);
    for &(_, mark, _) in marks.iter().take(LISTED) {
        let proof =
            mark.design.as_ref().map_or(String::new(), |design| format!(" ({})", design.proof));
        remarks.push(format!(
            "A {} at {}: the blocks are {}{proof}.",
            kind(mark.kind),
            place(mark),
            blocks(mark)
        ));
    }
    if let more @ 1.. = marks.len().saturating_sub(LISTED) {
        remarks.push(format!("curves.csv has {}.", counted(more, "more mark")));
    }
    remarks
}

/// `curves.csv`: a row for each point.
pub fn write(problem: &Problem, curves: &[Curve], out: &mut dyn Write) -> io::Result<()> {
    let names: Vec<&str> =
        problem.coordinates.iter().map(|coordinate| &coordinate.name[..]).collect();
    let own =
        |name: &str| if names.contains(&name) { format!("ep.{name}") } else { name.to_owned() };
    let mut csv = csv::Writer::from_writer(out);
    let after = ["eigenvalue_re", "eigenvalue_im", "partition", "mark"].map(own);
    csv.write_record(
        [own("curve")].into_iter().chain(names.iter().map(|name| text_cell(name))).chain(after),
    )?;
    for (number, curve) in (1usize..).zip(curves) {
        for (index, point) in curve.points.iter().enumerate() {
            let numbers =
                point.coordinates().into_iter().chain([point.eigenvalue.re, point.eigenvalue.im]);
            let texts = match curve.marks.iter().find(|mark| mark.index == index) {
                Some(mark) => [blocks(mark), kind(mark.kind).into()],
                None => [curve.partition.to_string(), String::new()],
            };
            csv.write_record(
                [number.to_string()].into_iter().chain(numbers.map(number_cell)).chain(texts),
            )?;
        }
    }
    csv.flush()
}

fn plot(
    problem: &Problem,
    curves: &[Curve],
    blank: Plot,
    place: &dyn Fn(&CurvePoint) -> Point,
) -> String {
    let line = |(k, curve): (usize, &Curve)| {
        let name = match curves.len() {
            1 => curve.partition.to_string(),
            2..=NAMED => format!("curve {}", k + 1),
            _ => String::new(),
        };
        Series::line(
            name,
            curve.path(&problem.coordinates).into_iter().map(|point| point.map_or(BREAK, place)),
        )
        .colour(k % NAMED)
    };
    let mut groups: BTreeMap<String, Vec<Point>> = BTreeMap::new();
    for curve in curves {
        for mark in &curve.marks {
            let group = groups.entry(format!("{} {}", kind(mark.kind), blocks(mark))).or_default();
            group.extend(curve.points.get(mark.index).map(place));
        }
    }
    let marked =
        groups.into_iter().enumerate().map(|(k, (name, points))| Series::symbols(name, points, k));
    blank.with_all(curves.iter().enumerate().map(line)).with_all(marked).svg()
}

/// The curves in planes of the coordinates that change most, and then their eigenvalues.
pub fn pictures(problem: &Problem, curves: &[Curve]) -> Vec<String> {
    let all: Vec<Vec<f64>> =
        curves.iter().flat_map(|curve| &curve.points).map(CurvePoint::coordinates).collect();
    if all.is_empty() {
        return Vec::new();
    }
    let span = |k: usize| {
        let values = || all.iter().map(|point| point[k]);
        (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min))
            / problem.coordinates[k].axis().half
    };
    let mut shown: Vec<usize> = (0..problem.coordinates.len()).collect();
    shown.sort_by(|&a, &b| span(b).total_cmp(&span(a)));
    shown.truncate(shown.iter().filter(|&&k| span(k) > FIXED).count().clamp(2, 3));
    shown.sort_unstable();

    let axis = |k: usize| {
        let parameter =
            problem.parameters.iter().find(|parameter| parameter.coordinates().contains(&k));
        Axis::linear(&problem.coordinates[k].name)
            .unit(parameter.and_then(|p| p.unit.clone()).unwrap_or_default())
    };
    let mut pictures = Vec::new();
    for (place, &x) in shown.iter().enumerate() {
        for &y in &shown[place + 1..] {
            let blank = Plot::new("Curves of designs", axis(x), axis(y));
            pictures.push(plot(problem, curves, blank, &|point| {
                (point.coordinates()[x], point.coordinates()[y])
            }));
        }
    }
    let part = |name: &str| Axis::linear(name).unit(problem.unit.clone().unwrap_or_default());
    type Part = fn(&CurvePoint) -> f64;
    let varies = |part: Part| {
        let values = || curves.iter().flat_map(|curve| &curve.points).map(part);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let parts: [(&str, Part); 2] = [("Re λ", |p| p.eigenvalue.re), ("Im λ", |p| p.eigenvalue.im)];
    let (name, of) = parts[usize::from(varies(parts[1].1) > varies(parts[0].1))];
    if let Some(&x) = shown.iter().find(|&&k| span(k) > FIXED) {
        let blank = Plot::new("The eigenvalue along them", axis(x), part(name));
        pictures.push(plot(problem, curves, blank, &|point| (point.coordinates()[x], of(point))));
    }
    pictures
}

pub fn section(problem: &Problem, result: &SearchResult) -> Markup {
    let curves = &result.curves;
    let outline = |(number, curve): (usize, &Curve)| {
        let counts =
            [curve.arcs(), curve.marks.len(), curve.points.len()].map(|count| count.to_string());
        let texts = [number.to_string(), curve.partition.to_string(), ending(curve)];
        texts.into_iter().chain(counts).map(Cell::text).collect()
    };
    let row = |(number, mark, point): (usize, &Mark, &CurvePoint)| {
        let proof = mark.design.as_ref().map_or("–".into(), |design| design.proof.to_string());
        let strength =
            mark.design.as_ref().map_or("–".into(), |design| short(design.strength, 6));
        let eigenvalue =
            mark.design.as_ref().map_or(point.eigenvalue, |design| design.shown_eigenvalue());
        let after = [
            short_complex(eigenvalue, if mark.design.is_some() { 7 } else { 3 }),
            blocks(mark),
            proof,
            strength,
        ];
        let texts = [number.to_string(), kind(mark.kind).into()].into_iter().chain(values(mark));
        texts.chain(after).map(Cell::text).collect()
    };
    let names = ["curve", "mark"].into_iter().chain(result.units.keys().map(String::as_str));
    let headings =
        names.chain(["eigenvalue", "blocks", "proof", "strength"]).map(String::from).collect();
    let marks = marks(curves);
    html! {
        (html::figures(pictures(problem, curves).into_iter().map(|svg| (svg, String::new()))))
        (Table::new(["curve", "blocks", "ends", "arcs", "marks", "points"].map(String::from).into(), (1..curves.len() + 1).zip(curves).map(outline)))
        @if !marks.is_empty() {
            h3 { "Marks" }
            (Table::new(headings, marks.into_iter().map(row)))
        }
        p.note { "The points of a curve are solved for in double precision. Only a mark with other blocks carries a label." }
    }
}
