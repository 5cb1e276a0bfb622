//! What limits the designs of a large family: the grid, and the modes that were not examined.

use indexmap::IndexMap;

use super::layout::counted;
use super::plot::{Axis, Plot, Series};
use crate::family::Kind;
use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};
use crate::run::{Continuum, Design, Number, SearchResult};
use crate::search::reduced::{Examined, Rung};

/// The most designs that get a sentence of their own, and the most parameters that get a picture.
const TOLD: usize = 3;
const PICTURED: usize = 4;

/// What must follow the word "stable" for this design.
pub fn qualifier(examined: Option<Examined>) -> &'static str {
    match examined {
        Some(Examined::Followed) => " in the followed modes",
        Some(Examined::Window) => " in the window searched",
        _ => "",
    }
}

/// As in "2 stable in the window searched".
pub fn stable_count(designs: &[Design]) -> (usize, &'static str) {
    let stable = || designs.iter().filter(|design| design.stable);
    (stable().count(), qualifier(stable().filter_map(Design::examined).min()))
}

/// A value with its error, if it has one.
pub fn with_error(value: String, error: Option<f64>) -> String {
    match error {
        Some(error) => format!("{value} ± {}", short(error, 2)),
        None => value,
    }
}

pub fn remarks(result: &SearchResult) -> Vec<String> {
    let unit = result.eigenvalue_unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
    let mut remarks = Vec::from_iter(grids(&result.designs));
    for (number, design) in (1..=TOLD).zip(&result.designs) {
        let Some(sentence) = stability(design, result.kind, &unit) else { continue };
        let is_shared = result
            .designs
            .iter()
            .all(|other| stability(other, result.kind, &unit).as_ref() == Some(&sentence));
        remarks.push(if is_shared { sentence } else { format!("Design {number}: {sentence}") });
        if is_shared {
            break;
        }
    }
    remarks
}

/// Which modes were examined, and which of them grow.
fn stability(design: &Design, kind: Kind, unit: &str) -> Option<String> {
    let stability = design.stability.as_ref()?;
    let place = match (stability.examined, stability.frequencies.zip(stability.up_to)) {
        (Examined::Passive, _) => {
            return Some("There is no gain, so no other mode can grow.".into());
        }
        (Examined::All, _) => "among all the modes".into(),
        (_, Some(([from, to], up_to))) => {
            let (what, unit) =
                if kind == Kind::Map { ("phases", "") } else { ("frequencies", unit) };
            format!(
                "at {what} from {} to {}{unit}, with growth up to {}",
                short(from, 4),
                short(to, 4),
                short(up_to, 2)
            )
        }
        _ if stability.growing.is_empty() => {
            return Some("Growth and stability are those of the followed modes alone.".into());
        }
        _ => "in a search that did not finish".into(),
    };
    let growing: Vec<String> =
        stability.growing.iter().map(|&mode| short_complex(mode, 4)).collect();
    let sentence = match growing.len() {
        0 if stability.examined == Examined::All => "No other mode grows.".into(),
        0 => format!(
            "No other mode grows {place}; `stability = [from, to]` in [search] looks elsewhere."
        ),
        _ => {
            format!("Other modes grow: {}{unit}. They were looked for {place}.", growing.join(", "))
        }
    };
    Some(sentence + &marginal(design, &stability.slowest, unit).unwrap_or_default())
}

/// The modes that decay by less than the grid is off at the design's own.
fn marginal(design: &Design, slowest: &[C64], unit: &str) -> Option<String> {
    let continuum = design.extrapolated()?;
    let error = continuum.eigenvalue_error + (continuum.eigenvalue.im - design.eigenvalue.im).abs();
    let modes: Vec<String> = slowest
        .iter()
        .filter(|mode| -mode.im < error)
        .map(|&mode| short_complex(mode, 4))
        .collect();
    (!modes.is_empty()).then(|| {
        format!(
            " These decay by less than the grid's error, and may grow without it: {}{unit}.",
            modes.join(", ")
        )
    })
}

fn pixels(rung: &Rung) -> String {
    format!("{} × {}", rung.pixels[0], rung.pixels[1])
}

fn grids(designs: &[Design]) -> Option<String> {
    let all: Vec<&Continuum> = designs.iter().filter_map(Design::extrapolated).collect();
    let (first, last) = (all.first()?.grids.first()?, all[0].grids.last()?);
    let mut text = format!(
        "The values shown are estimates without the grid, from {} of {} to {} pixels; the files also have those of the \
         search's own grid. For more digits raise `resolution`, set `continuum = 4` in [search] for grids up to four times as \
         fine, or for circles in open space use `solver = \"multipole\"`.",
        counted(all[0].grids.len(), "grid"),
        pixels(first),
        pixels(last),
    );
    let lost: Vec<String> = (1..)
        .zip(designs)
        .filter(|(_, d)| d.extrapolated().is_some_and(|c| c.order.is_none()))
        .map(|(k, _): (usize, _)| k.to_string())
        .collect();
    if !lost.is_empty() {
        text += &format!(
            " Too few other grids have design {}, so it may be one of this grid alone.",
            lost.join(", ")
        );
    }
    Some(text)
}

/// Each real unknown against the size of a pixel, and its limit.
pub fn convergence(continuum: &Continuum) -> Vec<(String, String)> {
    let Some(finest) = continuum.grids.last().filter(|_| continuum.order.is_some()) else {
        return Vec::new();
    };
    let parts = |values: &IndexMap<String, Number>| {
        values.values().flat_map(|value| value.parts().to_vec()).collect::<Vec<f64>>()
    };
    let limits = parts(&continuum.parameters).into_iter().zip(parts(&continuum.errors));
    let picture = |(name, (value, error)): (&String, (f64, f64))| {
        let place = |rung: &Rung| {
            Some((finest.pixels[0] as f64 / rung.pixels[0] as f64, *rung.coordinates.get(name)?))
        };
        let x = Axis::linear(format!("pixel size, in that of {}", pixels(finest)));
        let plot = Plot::new(format!("{name} on finer grids"), x, Axis::linear(name))
            .with(Series::dots("grids", continuum.grids.iter().filter_map(place)))
            .with(Series::line("error", [(0.0, value - error), (0.0, value + error)]))
            .with(Series::symbols("estimate", [(0.0, value)], 0));
        (plot.svg(), String::new())
    };
    finest.coordinates.keys().zip(limits).take(PICTURED).map(picture).collect()
}
