//! The parameters of the designs along one swept name, joined into branches.

use indexmap::IndexMap;

use super::direction::{Direction, MAX_CURVES};
use crate::report::plot::{Axis, Plot, Point, Series};
use crate::run::sweep::survey::Survey;
use crate::run::sweep::{Sweep, SweepError};

/// An SVG picture and its caption.
pub type Figure = (String, String);

const MAX_PLOTS: usize = 12;
/// The most swept values in a plot, and the most designs at each.
const MAX_POSITIONS: usize = 60;
const MAX_DESIGNS: usize = 40;

/// A real parameter, or one part of a complex one.
struct Part<'a> {
    name: &'a str,
    index: usize,
    label: String,
}

/// One design at one swept value, with NaN for the parts that it lacks.
struct Sample {
    x: f64,
    values: Vec<f64>,
    isolated: bool,
}

/// The parts, and for each vector or scalar parameter its unit and the positions of its parts.
type Parts<'a> = (Vec<Part<'a>>, IndexMap<&'a str, (&'a str, Vec<usize>)>);

fn parts(survey: &Survey) -> Parts<'_> {
    let (mut parts, mut plots): Parts = Default::default();
    for (name, (complex, unit)) in &survey.parameters {
        let stem = name.split('[').next().unwrap_or(name);
        let (_, members) =
            plots.entry(stem).or_insert((unit.as_deref().unwrap_or_default(), Vec::new()));
        for index in (0..=usize::from(*complex)).take(MAX_CURVES.saturating_sub(members.len())) {
            members.push(parts.len());
            let label =
                if *complex { format!("{}({name})", ["re", "im"][index]) } else { name.clone() };
            parts.push(Part { name, index, label });
        }
    }
    (parts, plots)
}

/// Joins designs at neighbouring values that are each other's nearest, with every part measured
/// against its own range. Designs on a curve or surface are a sample of it, and stay apart.
fn branches(columns: &[Vec<Sample>], joined: bool) -> Vec<Vec<&Sample>> {
    let all = || columns.iter().flatten();
    let range = |k: usize| {
        let values = || all().map(|sample| sample.values[k]);
        (values().fold(f64::NAN, f64::max) - values().fold(f64::NAN, f64::min))
            .max(f64::MIN_POSITIVE)
    };
    let ranges: Vec<f64> =
        (0..all().next().map_or(0, |sample| sample.values.len())).map(range).collect();
    let distance = |a: &Sample, b: &Sample| -> f64 {
        let pairs = a
            .values
            .iter()
            .zip(&b.values)
            .zip(&ranges)
            .filter(|((x, y), _)| !(x.is_nan() && y.is_nan()));
        pairs.map(|((x, y), range)| ((x - y) / range).powi(2)).sum()
    };
    let nearest = |sample: &Sample, among: &[Sample]| {
        let distances = among.iter().map(|other| distance(sample, other)).enumerate();
        distances
            .filter(|(_, d)| joined && sample.isolated && !d.is_nan())
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(k, _)| k)
    };
    let (mut branches, mut open) = (Vec::<Vec<&Sample>>::new(), Vec::<usize>::new());
    let mut before: &[Sample] = &[];
    for column in columns {
        let extend = |(k, sample)| {
            let parent =
                nearest(sample, before).filter(|&j| nearest(&before[j], column) == Some(k));
            let branch = parent.map_or(branches.len(), |j| open[j]);
            branches.resize(branches.len().max(branch + 1), Vec::new());
            branches[branch].push(sample);
            branch
        };
        open = column.iter().enumerate().map(extend).collect();
        before = column;
    }
    branches
}

pub fn figures(
    sweep: &Sweep,
    survey: &Survey,
    direction: &Direction,
) -> Result<Vec<Figure>, SweepError> {
    let (parts, plots) = parts(survey);
    let mut figures = Vec::new();
    for (first, place) in direction.slices((MAX_PLOTS / plots.len().max(1)).clamp(1, MAX_CURVES)) {
        let mut columns = Vec::new();
        for (x, point) in direction.along(first, MAX_POSITIONS) {
            let designs =
                if sweep.is_finished(point) { sweep.record(point)?.designs } else { Vec::new() };
            let sample = |design: &crate::run::Design| {
                let value = |part: &Part| {
                    design.parameters.get(part.name)?.parts().get(part.index).copied()
                };
                let values = parts.iter().map(|part| value(part).unwrap_or(f64::NAN)).collect();
                Sample { x, values, isolated: design.free_directions == 0 }
            };
            columns.push(designs.iter().take(MAX_DESIGNS).map(sample).collect());
        }
        let branches = branches(&columns, direction.numbers.is_some());
        for (stem, (unit, members)) in plots.iter().take(MAX_PLOTS) {
            let series = |(colour, &k): (usize, &usize)| {
                let line = |branch: &Vec<&Sample>| -> Vec<Point> {
                    branch
                        .iter()
                        .map(|sample| (sample.x, sample.values[k]))
                        .chain([(f64::NAN, f64::NAN)])
                        .collect()
                };
                let points: Vec<Point> = branches.iter().flat_map(line).collect();
                let label = if members.len() > 1 { &parts[k].label } else { "" };
                points
                    .iter()
                    .any(|point| !point.1.is_nan())
                    .then(|| Series::joined(label, points).colour(colour))
            };
            let series: Vec<Series> = members.iter().enumerate().filter_map(series).collect();
            let at = if place.is_empty() { String::new() } else { format!(", at {place}") };
            if !series.is_empty() {
                let plot = Plot::new(
                    format!("{stem}{at}"),
                    direction.plot_axis(),
                    Axis::linear(*stem).unit(*unit),
                );
                let caption = format!(
                    "{stem} against {}{at}. Lines join each design to its nearest at the next value.",
                    direction.axis.name
                );
                figures.push((plot.with_all(series).svg(), caption));
            }
        }
    }
    Ok(figures)
}
