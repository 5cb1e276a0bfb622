//! The plots of a response, each with a caption that says how to read it.

use std::f64::consts::PI;

use maud::Markup;

use super::text::rate;
use crate::family::Kind;
use crate::numeric::C64;
use crate::numeric::decimal::short;
use crate::problem::response::MAX_SITES;
use crate::report::html;
use crate::report::plot::{Axis, Plot, Point, Series};
use crate::run::response::{Device, Paths, Response, Spectra, Splitting, Tolerance};

/// The most curves in a plot: one for each colour.
const CURVES: usize = 7;
/// Other eigenvalues are drawn when they are within this many times the paths' extent.
const NEARBY: f64 = 6.0;
/// Below this amplitude, an entry of S has no phase worth drawing.
const NO_PHASE: f64 = 1e-12;
/// A vector of a chain below this, relative to the size that N gives it, is zero.
const NO_VECTOR: f64 = 1e-10;
/// The straight pieces of each half of an arc.
const ARC_STEPS: i32 = 32;

pub struct Figure {
    /// The stem of its file.
    pub name: &'static str,
    pub svg: String,
    pub caption: String,
}

pub fn grid(figures: impl IntoIterator<Item = Figure>) -> Markup {
    html::figures(figures.into_iter().map(|figure| (figure.svg, figure.caption)))
}

pub(super) fn figure(name: &'static str, plot: Plot, caption: impl Into<String>) -> Figure {
    Figure { name, svg: plot.svg(), caption: caption.into() }
}

/// Whether the eigenvalues are rates in the unit of a matrix H.
fn is_in_units_of_h(device: &Device<'_>) -> bool {
    let meaning = device.model.meaning;
    meaning.kind != Kind::Map && !meaning.is_eigenproblem
}

pub(super) fn unit(device: &Device<'_>) -> String {
    let unnamed = if is_in_units_of_h(device) { "units of H" } else { "" };
    device.problem.unit.clone().unwrap_or(unnamed.into())
}

pub(super) fn inverse_unit(device: &Device<'_>) -> String {
    match device.problem.unit.as_deref() {
        None if is_in_units_of_h(device) => "units of 1/H".into(),
        None => String::new(),
        Some("rad/s" | "1/s") => "s".into(),
        Some(unit) if unit.chars().all(char::is_alphanumeric) => format!("1/{unit}"),
        Some(unit) => format!("1/({unit})"),
    }
}

/// The numbers of the curves that peak highest, in their own order.
pub(super) fn highest(curves: usize, peak: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut ranked: Vec<(f64, usize)> = (0..curves).map(|k| (peak(k), k)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut kept: Vec<usize> = ranked.into_iter().take(CURVES).map(|(_, k)| k).collect();
    kept.sort_unstable();
    kept
}

pub(super) fn selection(device: &Device<'_>, sites: usize) -> String {
    if sites > CURVES {
        format!(" The {CURVES} highest of {sites} {}s are drawn.", device.model.meaning.place())
    } else {
        String::new()
    }
}

pub fn eigenvalues(device: &Device<'_>, paths: &Paths) -> Figure {
    let model = &device.model;
    let at = |z: &C64| (z.re + model.eigenvalue.re, z.im + model.eigenvalue.im);
    let extent =
        paths.below.iter().chain(&paths.above).fold(0.0, |most: f64, z| most.max(z.norm()));
    let others = model.others.iter().filter(|z| z.norm() <= NEARBY * extent);
    let (re, im) =
        (Axis::linear("Re λ").unit(unit(device)), Axis::linear("Im λ").unit(unit(device)));
    let plot = Plot::new("Eigenvalues meeting", re, im)
        .with_all(unit_circle(device, extent))
        .with(Series::dots("ε < 0", paths.below.iter().map(at)))
        .with(Series::dots("ε > 0", paths.above.iter().map(at)))
        .with(Series::dots("other modes", others.map(at)))
        .with(Series::crosses("ε = 0", [at(&C64::ZERO)]))
        .equal_aspect();
    let caption = format!(
        "The {} eigenvalues, with ε the {}, from −{reach} to {reach}.",
        model.partition.multiplicity(),
        paths.perturbation,
        reach = short(paths.reach, 2)
    );
    figure("eigenvalues", plot, caption)
}

/// The arc of the unit circle that passes within `extent` of a map's eigenvalue.
fn unit_circle(device: &Device<'_>, extent: f64) -> Option<Series> {
    let own = device.model.eigenvalue;
    if device.model.meaning.kind != Kind::Map || (own.norm() - 1.0).abs() > extent {
        return None;
    }
    let half = if extent < 1.0 { extent } else { PI };
    let point = |k: i32| C64::cis(own.arg() + half * f64::from(k) / f64::from(ARC_STEPS));
    Some(Series::guide("|λ| = 1", (-ARC_STEPS..=ARC_STEPS).map(point).map(|z| (z.re, z.im))))
}

fn size_axis(splitting: &Splitting) -> Axis {
    let unit = splitting.unit.clone().unwrap_or_default();
    Axis::log(format!("ε, the {}", splitting.perturbation)).unit(unit)
}

pub fn splitting(device: &Device<'_>, splitting: &Splitting) -> Figure {
    let (order, steps) = (device.model.partition.order(), &splitting.scan.steps);
    let points: Vec<Point> =
        steps.iter().filter_map(|step| Some((step.size, step.splitting?))).collect();
    let guide = points.first().into_iter().flat_map(|&(x, y)| {
        steps.iter().map(move |step| (step.size, y * (step.size / x).powf(1.0 / order as f64)))
    });
    let plot =
        Plot::new("Splitting", size_axis(splitting), Axis::log("splitting").unit(unit(device)))
            .with(Series::guide(format!("slope 1/{order}"), guide))
            .with(Series::dots("computed", points));
    let caption = match splitting.scan.exponent {
        Some(slope) => {
            format!("The slope at small ε is {slope:.3}; 1/{order} is {:.3}.", 1.0 / order as f64)
        }
        None => "This perturbation gives no splitting that can be resolved.".into(),
    };
    figure("splitting", plot, caption)
}

pub fn petermann(device: &Device<'_>, splitting: &Splitting) -> Option<Figure> {
    let caption = match device.model.meaning {
        meaning if meaning.is_eigenproblem => return None,
        meaning if meaning.has_cavities() => "The excess noise",
        _ => "The squared condition number",
    };
    let points = splitting.scan.steps.iter().filter_map(|step| Some((step.size, step.petermann?)));
    let plot = Plot::new("Petermann factor", size_axis(splitting), Axis::log("largest factor K"));
    let caption =
        format!("{caption} of the least orthogonal mode. It diverges at an exceptional point.");
    Some(figure("petermann", plot.with(Series::joined("", points)), caption))
}

/// Curves over the frequencies, with the poles marked.
fn spectral(title: &str, device: &Device<'_>, spectra: &Spectra, y: Axis) -> Plot {
    let (from, to) = (spectra.frequency.first(), spectra.frequency.last());
    let x = match device.model.meaning.kind {
        Kind::Map => Axis::linear("phase ω").unit("rad per step"),
        _ => Axis::linear("frequency ω").unit(unit(device)),
    };
    let x = x.range(*from.unwrap_or(&0.0), *to.unwrap_or(&0.0));
    Plot::new(title, x, y).with(Series::rules("pole", spectra.gaps.iter().copied()))
}

fn curve<T>(spectra: &Spectra, spectrum: &[Option<T>], value: impl Fn(&T) -> f64) -> Vec<Point> {
    let values = spectrum.iter().map(|point| point.as_ref().map_or(f64::NAN, &value));
    spectra.frequency.iter().copied().zip(values).collect()
}

/// What a reader of a spectrum must know first.
fn caveat(device: &Device<'_>, spectra: &Spectra) -> String {
    let part = if spectra.resonant_part { " Only the coalescing modes are included." } else { "" };
    part.to_owned()
        + &match (device.model.figures.stable(), device.loss) {
            (false, _) => {
                " The design has no steady state, so this is only a formal result.".into()
            }
            (true, 0.0) => String::new(),
            (true, loss) => format!(" A uniform loss of {} has been added.", rate(device, loss)),
        }
}

/// The entries of S that are drawn: all for two ports, else those from the first.
fn entries(device: &Device<'_>) -> Option<Vec<(usize, usize)>> {
    let ports = device.ports.direct.nrows();
    let inputs = if ports == 2 { 2 } else { 1 };
    let entries = (0..inputs).flat_map(|from| (0..ports.min(CURVES)).map(move |to| (to, from)));
    (ports > 0).then(|| entries.collect())
}

fn entry_series(name: String, from: usize, points: Vec<Point>) -> Series {
    // Reciprocity puts the second input's curves on top of the first's.
    let series = Series::line(name, points);
    if from > 0 { series.dashed() } else { series }
}

pub fn scattering(device: &Device<'_>, spectra: &Spectra) -> Option<Figure> {
    let series = entries(device)?.into_iter().map(|(to, from)| {
        let name = match to == from {
            true => format!("R {}", from + 1),
            false => format!("T {}→{}", from + 1, to + 1),
        };
        entry_series(name, from, curve(spectra, &spectra.s, |s| s[to][from].norm_sqr()))
    });
    let plot = spectral("Scattering", device, spectra, Axis::linear("power |S|²").including(0.0));
    let caption =
        format!("Reflectance R and transmittance T between the ports.{}", caveat(device, spectra));
    Some(figure("scattering", plot.with_all(series), caption))
}

pub fn phase(device: &Device<'_>, spectra: &Spectra) -> Option<Figure> {
    let series = entries(device)?.into_iter().map(|(to, from)| {
        let half_turns = |s: &Vec<Vec<C64>>| match s[to][from] {
            z if z.norm() > NO_PHASE => z.arg() / PI,
            _ => f64::NAN,
        };
        let mut points = curve(spectra, &spectra.s, half_turns);
        let mut last = 0.0;
        for (_, phase) in points.iter_mut().filter(|(_, phase)| phase.is_finite()) {
            *phase -= 2.0 * ((*phase - last) / 2.0).round_ties_even();
            last = *phase;
        }
        entry_series(format!("{}→{}", from + 1, to + 1), from, points)
    });
    let plot = spectral("Phase", device, spectra, Axis::linear("arg S").unit("π rad"));
    Some(figure(
        "phase",
        plot.with_all(series),
        format!("Unwrapped from the left.{}", caveat(device, spectra)),
    ))
}

fn per_site(spectra: &Spectra, spectrum: &[Option<Vec<f64>>]) -> Vec<Series> {
    let peak =
        |k: usize| spectrum.iter().flatten().fold(0.0, |most: f64, row| most.max(row[k].abs()));
    let series = |k: usize| {
        Series::line(format!("site {}", spectra.sites[k]), curve(spectra, spectrum, |row| row[k]))
    };
    highest(spectra.sites.len(), peak).into_iter().map(series).collect()
}

/// The LDOS of cavities, and otherwise the amplitudes under a drive.
pub fn at_sites(device: &Device<'_>, spectra: &Spectra) -> Figure {
    match spectra.driven {
        Some(driven) => amplitude(device, spectra, driven),
        None => ldos(device, spectra),
    }
}

fn amplitude(device: &Device<'_>, spectra: &Spectra, driven: usize) -> Figure {
    let meaning = device.model.meaning;
    let z = match meaning.kind {
        Kind::Hamiltonian => "ω",
        Kind::Generator | Kind::Liouvillian => "−iω",
        Kind::Map => "exp(iω)",
    };
    let green =
        if meaning.is_eigenproblem { format!("T({z})⁻¹") } else { format!("({z} − H)⁻¹") };
    let sizes = |row: &Option<Vec<C64>>| Some(row.as_ref()?.iter().map(|z| z.norm()).collect());
    let sizes: Vec<Option<Vec<f64>>> = spectra.amplitude.iter().map(sizes).collect();
    let y = match device.model.figures.stable() {
        true => Axis::linear("amplitude |x|").including(0.0),
        false => Axis::log("amplitude |x|"),
    };
    let y = y.unit(if is_in_units_of_h(device) { inverse_unit(device) } else { String::new() });
    let plot = spectral("Response to a drive", device, spectra, y);
    let caption = format!(
        "x = {green} f, for a unit drive f on site {driven}.{}{}",
        selection(device, spectra.sites.len()),
        caveat(device, spectra)
    );
    figure("amplitude", plot.with_all(per_site(spectra, &sizes)), caption)
}

fn ldos(device: &Device<'_>, spectra: &Spectra) -> Figure {
    let y = Axis::linear("LDOS").unit(inverse_unit(device)).including(0.0);
    let plot = spectral("Local density of states", device, spectra, y);
    let caption = format!(
        "−Im G / π on each site.{}{}",
        selection(device, spectra.sites.len()),
        caveat(device, spectra)
    );
    figure("ldos", plot.with_all(per_site(spectra, &spectra.ldos)), caption)
}

pub fn enhancement(device: &Device<'_>, spectra: &Spectra) -> Option<Figure> {
    let width = device.model.linewidth().filter(|_| device.model.meaning.has_cavities());
    let (width, centre) = (width?, device.model.eigenvalue.re);
    let lorentzian = |&omega: &f64| (omega, 1.0 / (1.0 + ((omega - centre) / width).powi(2)));
    let y = Axis::linear("LDOS / peak of one cavity").including(0.0);
    let plot = spectral("Enhancement", device, spectra, y)
        .with(Series::guide("one cavity", spectra.frequency.iter().map(lorentzian)))
        .with_all(per_site(spectra, &spectra.enhancement));
    let caption = format!(
        "Against a single cavity with the same linewidth, {}.{}",
        rate(device, width),
        caveat(device, spectra)
    );
    Some(figure("enhancement", plot, caption))
}

pub fn spread(device: &Device<'_>, tolerance: &Tolerance) -> Option<Figure> {
    let spread = tolerance.spread.as_ref()?;
    let count = spread.splittings.len() as f64;
    let points = spread
        .splittings
        .iter()
        .zip(1..)
        .map(|(&splitting, k)| (splitting, 100.0 * f64::from(k) / count));
    let x = Axis::linear("splitting").unit(unit(device)).including(0.0);
    let plot = Plot::new(
        "Spread under fabrication errors",
        x,
        Axis::linear("devices below").unit("%").including(0.0),
    )
    .with(Series::line("", points))
    .with(Series::rules("median", [spread.median]));
    Some(figure(
        "tolerance",
        plot,
        format!("{count} devices with independent normal errors, from seed {}.", tolerance.seed),
    ))
}

pub fn chain(device: &Device<'_>, response: &Response) -> Option<Figure> {
    let meaning = device.model.meaning;
    let fewest = if meaning.is_eigenproblem { 2 } else { 1 };
    let vectors = &response.chains.first()?.vectors;
    if !(fewest..=MAX_SITES).contains(&vectors.nrows()) {
        return None;
    }
    let mut series = Vec::new();
    for (k, vector) in vectors.column_iter().take(CURVES).enumerate() {
        let (name, norm) = (if k == 0 { "x".into() } else { format!("j{k}") }, vector.norm());
        // The later vectors of a chain of T(λ) may vanish.
        if !meaning.is_eigenproblem || norm * device.model.rate().powi(k as i32) > NO_VECTOR {
            let points = (1..).zip(&vector).map(|(site, z)| (f64::from(site), z.norm() / norm));
            series.push(Series::joined(name, points));
        }
    }
    let plot = Plot::new(
        "Jordan chain",
        Axis::linear(if meaning.has_levels() { "entry of ρ, row by row" } else { "site" }).whole(),
        Axis::linear("|entry| / norm").including(0.0),
    );
    let equations = match meaning.letter() {
        _ if meaning.is_eigenproblem => "T j1 + T′x = 0, T j2 + T′j1 + T″x/2 = 0".into(),
        letter => format!("({letter} − λ) j1 = x, ({letter} − λ) j2 = j1"),
    };
    let caption = format!("The eigenvector x, and the vectors with {equations} and so on.");
    Some(figure("chain", plot.with_all(series), caption))
}
