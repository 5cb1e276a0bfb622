//! A response in words.

use std::fmt::Write;

use crate::family::Kind;
use crate::numeric::decimal::{short, short_complex};
use crate::report::caveats::qualifier;
use crate::report::layout::{columns, wrap};
use crate::response::Meaning;
use crate::run::response::{Device, Response, Spectra, Time, Tolerance};
use crate::search::reduced::Examined;

/// The most ports that the summary describes.
const LISTED_PORTS: usize = 4;
/// The most populations that it gives.
const LISTED_LEVELS: usize = 6;

/// The findings, one to a line, and the table of sensitivities.
pub fn summary(device: &Device<'_>, response: &Response, width: usize) -> String {
    let mut text = String::new();
    for (name, value) in figures(device, response).into_iter().chain(findings(device, response)) {
        let _ = writeln!(text, "  {name:<15}{value}");
    }
    let rows = Some(sensitivities(&response.tolerance)).filter(|rows| rows.len() > 1);
    let table = rows.and_then(|rows| columns(&rows, usize::MAX)).unwrap_or_default();
    format!("{text}\n{}{table}", wrap(&spread(device, &response.tolerance), width))
}

/// A value in the unit of H.
pub(super) fn rate(device: &Device<'_>, value: f64) -> String {
    with_unit(short(value, 4), &device.problem.unit)
}

fn with_unit(value: String, unit: &Option<String>) -> String {
    unit.as_ref().map_or(value.clone(), |unit| format!("{value} {unit}"))
}

/// What a design's growth says of it.
pub fn stability(meaning: Meaning, growth: f64, examined: Option<Examined>) -> String {
    match (meaning.kind.is_stable(growth), growth > 0.0) {
        (true, _) => format!("stable{}", qualifier(examined)),
        (false, true) if meaning.has_cavities() => "lasing".into(),
        (false, false) if meaning.has_cavities() => "at threshold".into(),
        (false, true) => "unstable".into(),
        (false, false) => "marginal".into(),
    }
}

pub(super) fn figures(device: &Device<'_>, response: &Response) -> Vec<(String, String)> {
    let meaning = device.model.meaning;
    let growth = |value: f64| match meaning.kind {
        Kind::Map => format!("{} per step", short(value, 4)),
        _ => rate(device, value),
    };
    let mut figures = Vec::new();
    let mut add = |name: &str, value: String| figures.push((name.to_owned(), value));
    if meaning.kind != Kind::Hamiltonian {
        add("kind", meaning.kind.name().into());
    }
    add("partition", response.partition.to_string());
    add(
        "eigenvalue",
        with_unit(short_complex(device.shown_eigenvalue(), 10), &device.problem.unit),
    );
    add("strength", short(response.strength, 6));
    if let Some(gain) = response.gain {
        let passive = match response.passive {
            Some(true) => "passive",
            _ if meaning.has_cavities() => "needs gain",
            _ => "some state grows at first",
        };
        add("gain", format!("{} ({passive})", growth(gain)));
    }
    add(
        "growth",
        format!(
            "{} ({})",
            growth(response.growth),
            stability(meaning, response.growth, device.examined)
        ),
    );
    if device.loss > 0.0 {
        add("added loss", rate(device, device.loss));
    }
    if response.reduced {
        let whole = match &response.spectra {
            Some(spectra) if spectra.resonant_part => None,
            Some(_) => Some("spectra"),
            None => response.time.steady_state.as_ref().map(|_| "steady state"),
        };
        let letter = meaning.letter();
        add(
            "model",
            whole.map_or("the coalescing modes only".into(), |what| {
                format!("{what} of all of {letter}; the rest of the coalescing modes only")
            }),
        );
    }
    if meaning.has_levels() {
        add("steady state", steady_state(&response.time));
    }
    figures
}

fn steady_state(time: &Time) -> String {
    let Some(steady) = &time.steady_state else {
        return "cannot be told from the slowest decay in double precision".into();
    };
    let mut ranked: Vec<(usize, f64)> =
        time.places.iter().copied().zip(steady.population.iter().copied()).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let listed = ranked.iter().take(LISTED_LEVELS);
    let listed: Vec<String> = listed
        .map(|(level, population)| format!("{} in level {level}", short(*population, 4)))
        .collect();
    let more = if ranked.len() > LISTED_LEVELS { ", …" } else { "" };
    format!("{}{more}; purity {}", listed.join(", "), short(steady.purity, 4))
}

fn findings(device: &Device<'_>, response: &Response) -> Vec<(String, String)> {
    let Response { spectra, splitting, time, .. } = response;
    let mut lines =
        spectra.as_ref().map_or_else(Vec::new, |found| spectral_findings(device, found));
    let mut line =
        |name: &str, value: Option<String>| lines.extend(value.map(|value| (name.into(), value)));
    let norms = time.moments.iter().filter_map(|moment| Some((moment.norm?, moment.time)));
    // Without the other modes, the norm starts at that of the projector. That of a density
    // matrix is no amplitude.
    let has_amplitude = !response.reduced && !device.model.meaning.has_levels();
    let peak = norms.reduce(|a, b| if b.0 > a.0 { b } else { a }).filter(|_| has_amplitude);
    let end = time.moments.last().map_or(0.0, |moment| moment.time);
    line(
        "in time",
        peak.map(|(norm, at)| match short(norm, 4) {
            one if one == "1" => "no state's amplitude grows".into(),
            norm if at == end => format!(
                "an amplitude can grow {norm}-fold by t = {}, and is still growing",
                short(at, 4)
            ),
            norm => format!("an amplitude can grow {norm}-fold, at t = {}", short(at, 4)),
        }),
    );
    line(
        "splitting",
        Some(match splitting.scan.exponent {
            Some(exponent) => format!(
                "grows as ε^{exponent:.3} with the {} (1/{} is {:.3})",
                splitting.perturbation,
                response.partition.order(),
                1.0 / response.partition.order() as f64
            ),
            None => {
                format!("none that can be resolved, from the {}", splitting.perturbation)
            }
        }),
    );
    let first = splitting.scan.steps.iter().find_map(|step| Some((step.petermann?, step.size)));
    line(
        "Petermann",
        first.map(|(factor, size)| {
            format!("{} at ε = {}", short(factor, 3), with_unit(short(size, 3), &splitting.unit))
        }),
    );
    let residual = response.chains.iter().map(|chain| chain.residual).reduce(f64::max);
    line(
        "Jordan chain",
        residual.map(|residual| format!("relative residual {}", short(residual, 2))),
    );
    lines
}

fn spectral_findings(device: &Device<'_>, spectra: &Spectra) -> Vec<(String, String)> {
    let Spectra { frequency, gaps, .. } = spectra;
    let [from, to] =
        [frequency.first(), frequency.last()].map(|end| short(*end.unwrap_or(&0.0), 9));
    let on_poles =
        if gaps.is_empty() { String::new() } else { format!(", {} on a pole", gaps.len()) };
    let (name, unit) = match device.model.meaning.kind {
        Kind::Map => ("phases", &Some("rad".into())),
        _ => ("frequencies", &device.problem.unit),
    };
    let window = format!("{} from {from} to {}{on_poles}", frequency.len(), with_unit(to, unit));
    let mut lines = vec![(name.to_owned(), window)];

    let ports = device.ports.direct.nrows();
    for port in 0..ports.min(LISTED_PORTS) {
        let range = |spectrum: &[Option<Vec<f64>>]| {
            // Rounding leaves a perfect null at 1e-32 or so.
            let values =
                || spectrum.iter().flatten().map(|powers| (powers[port] * 1e12).round() / 1e12);
            let ends = values().reduce(f64::min).zip(values().reduce(f64::max));
            ends.map_or("nothing".into(), |(low, high)| {
                format!("{} to {}", short(low, 4), short(high, 4))
            })
        };
        let through = if ports > 1 {
            format!(", transmittance {}", range(&spectra.transmittance))
        } else {
            String::new()
        };
        lines.push((
            format!("port {}", port + 1),
            format!("reflectance {}{through}", range(&spectra.reflectance)),
        ));
    }
    if ports == 0 && device.model.meaning.has_cavities() {
        lines.push((
            "ports".into(),
            "none; [[ports]] or --port SITE=RATE gives the S matrix".into(),
        ));
    }
    let values =
        spectra.ldos.iter().zip(frequency).filter_map(|(row, omega)| Some((row.as_ref()?, omega)));
    let values = values.flat_map(|(row, omega)| {
        row.iter().zip(&spectra.sites).map(move |(&ldos, site)| (ldos, site, *omega))
    });
    let peak = values
        .reduce(|a, b| if b.0 > a.0 { b } else { a })
        .filter(|_| device.model.figures.stable());
    lines.extend(peak.map(|(ldos, site, omega)| {
        let enhancement = short(device.model.enhancement(ldos).unwrap_or_default(), 4);
        (
            "LDOS peak".into(),
            format!(
                "{} on site {site} at {}: {enhancement} times a single cavity's",
                short(ldos, 4),
                short(omega, 9)
            ),
        )
    }));
    lines.extend(amplitude_peak(device, spectra).map(|peak| ("peak".into(), peak)));
    lines
}

/// The largest response to a drive, if it settles.
fn amplitude_peak(device: &Device<'_>, spectra: &Spectra) -> Option<String> {
    let driven = spectra.driven.filter(|_| device.model.figures.stable())?;
    let mut peak: Option<(f64, usize, f64)> = None;
    for (row, &omega) in spectra.amplitude.iter().zip(&spectra.frequency) {
        for (z, &site) in row.iter().flatten().zip(&spectra.sites) {
            if peak.is_none_or(|(most, ..)| z.norm() > most) {
                peak = Some((z.norm(), site, omega));
            }
        }
    }
    let (size, site, omega) = peak?;
    let (size, omega) = (short(size, 4), short(omega, 9));
    Some(format!("amplitude {size} on site {site} at {omega}, for a unit drive on site {driven}"))
}

/// What the random errors do, as a sentence.
pub(super) fn spread(device: &Device<'_>, tolerance: &Tolerance) -> String {
    let meaning = device.model.meaning;
    let letter = meaning.letter();
    let Some(spread) = &tolerance.spread else {
        return format!("{letter} has no value at any of the samples with random errors.");
    };
    let disorder = match tolerance.disorder {
        0.0 => String::new(),
        disorder if meaning.has_cavities() || meaning.has_levels() => {
            format!(", and {} frequencies off by {}", meaning.place(), rate(device, disorder))
        }
        disorder => format!(", and the diagonal of {letter} off by {}", short(disorder, 4)),
    };
    let mode = if device.model.is_reduced() { "coalescing mode" } else { "mode" };
    let growing = spread.growing.map_or_else(String::new, |share| {
        format!(", and in {:.0} % a {mode} grows", 100.0 * share)
    });
    let unresolved = match spread.splittings.first() {
        Some(0.0) => format!(
            " Splittings below {} cannot be resolved, and count as 0.",
            rate(device, spread.resolution)
        ),
        _ => String::new(),
    };
    format!(
        "With the random errors of the table{disorder}, the splitting is {} rms; 90 % of {} samples lie \
         from {} to {}{growing}.{unresolved}",
        rate(device, spread.rms),
        spread.splittings.len(),
        short(spread.percentile_5, 4),
        short(spread.percentile_95, 4),
    )
}

/// The headings, and then a row for each parameter.
pub(super) fn sensitivities(tolerance: &Tolerance) -> Vec<Vec<String>> {
    let headings = ["parameter", "error", "splitting", "exponent", "mean shift"].map(String::from);
    let number = |value: Option<f64>| value.map_or("–".into(), |value| short(value, 4));
    let rows = tolerance.parameters.iter().map(|parameter| {
        let effect = parameter.sensitivity;
        let given = [parameter.name.clone(), with_unit(short(effect.error, 4), &parameter.unit)];
        given
            .into_iter()
            .chain([effect.splitting, effect.exponent, effect.shift].map(number))
            .collect()
    });
    [headings.to_vec()].into_iter().chain(rows).collect()
}
