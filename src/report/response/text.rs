//! A response in words.

use std::fmt::Write;

use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};
use crate::report::layout::{columns, wrap};
use crate::run::response::{Device, Response, Spectra, Tolerance};

/// The most ports that the summary describes.
const LISTED_PORTS: usize = 4;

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

pub(super) fn figures(device: &Device<'_>, response: &Response) -> Vec<(String, String)> {
    let passive = if response.passive { "passive" } else { "needs gain" };
    let stable = match response.growth {
        ..0.0 => "stable",
        0.0 => "at threshold",
        _ => "lasing",
    };
    let figures = [
        Some(("partition", response.partition.to_string())),
        Some((
            "eigenvalue",
            with_unit(
                short_complex(device.shown_eigenvalue - C64::I * device.loss, 10),
                &device.problem.unit,
            ),
        )),
        Some(("strength", short(response.strength, 6))),
        Some(("gain", format!("{} ({passive})", rate(device, response.gain)))),
        Some(("growth", format!("{} ({stable})", rate(device, response.growth)))),
        (response.loss > 0.0).then(|| ("added loss", rate(device, response.loss))),
        response.reduced.then(|| {
            (
                "model",
                match response.spectra.resonant_part {
                    true => "the coalescing modes only".into(),
                    false => "spectra of all of H; the rest of the coalescing modes only".into(),
                },
            )
        }),
    ];
    figures.into_iter().flatten().map(|(name, value)| (name.into(), value)).collect()
}

fn findings(device: &Device<'_>, response: &Response) -> Vec<(String, String)> {
    let Response { spectra, splitting, time, .. } = response;
    let mut lines = spectral_findings(device, spectra);
    let mut line =
        |name: &str, value: Option<String>| lines.extend(value.map(|value| (name.into(), value)));
    let norms = time.moments.iter().filter_map(|moment| Some((moment.norm?, moment.time)));
    // Without the other modes, the norm starts at that of the projector.
    let peak = norms.reduce(|a, b| if b.0 > a.0 { b } else { a }).filter(|_| !response.reduced);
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
    let window = format!(
        "{} from {from} to {}{on_poles}",
        frequency.len(),
        with_unit(to, &device.problem.unit)
    );
    let mut lines = vec![("frequencies".to_owned(), window)];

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
    if ports == 0 {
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
    lines
}

/// What the random errors do, as a sentence.
pub(super) fn spread(device: &Device<'_>, tolerance: &Tolerance) -> String {
    let Some(spread) = &tolerance.spread else {
        return "H has no value at any of the samples with random errors.".into();
    };
    let disorder = match tolerance.disorder {
        0.0 => String::new(),
        disorder => format!(", and site frequencies off by {}", rate(device, disorder)),
    };
    let unresolved = match spread.splittings.first() {
        Some(0.0) => format!(
            " Splittings below {} cannot be resolved, and count as 0.",
            rate(device, spread.resolution)
        ),
        _ => String::new(),
    };
    format!(
        "With the random errors of the table{disorder}, the splitting is {} rms; 90 % of {} samples lie \
         from {} to {}, and in {:.0} % a mode grows.{unresolved}",
        rate(device, spread.rms),
        spread.splittings.len(),
        short(spread.percentile_5, 4),
        short(spread.percentile_95, 4),
        100.0 * spread.growing,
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
