//! A response as CSV files. A value that does not exist is an empty cell.

use std::fmt::Write;

use crate::response::Readings;
use crate::run::response::{Response, Spectra};

/// The name and content of each file.
pub fn all(response: &Response) -> Vec<(String, String)> {
    let spread = response.tolerance.spread.iter().flat_map(|spread| &spread.splittings);
    let tables = [
        ("time", time(response)),
        ("splitting", splitting(response)),
        ("sensitivity", sensitivity(response)),
        ("spread", table(["splitting"], spread.map(|&splitting| vec![Some(splitting)]))),
        ("chain", chain(response)),
    ];
    let spectra = response.spectra.as_ref().map(|found| ("spectra", spectra(found)));
    spectra.into_iter().chain(tables).map(|(name, text)| (format!("{name}.csv"), text)).collect()
}

type Row = Vec<Option<f64>>;

/// Short rows are padded. No heading holds users' text, so nothing needs quoting.
fn table<S: ToString>(
    headings: impl IntoIterator<Item = S>,
    rows: impl Iterator<Item = Row>,
) -> String {
    let headings: Vec<String> = headings.into_iter().map(|heading| heading.to_string()).collect();
    let mut text = headings.join(",") + "\n";
    for mut row in rows {
        row.resize(headings.len(), None);
        push_row(&mut text, &row);
    }
    text
}

fn push_row(text: &mut String, row: &[Option<f64>]) {
    for (k, value) in row.iter().enumerate() {
        text.extend((k > 0).then_some(','));
        // Both forms keep every digit; the first is for counts.
        let _ = match value.filter(|value| value.is_finite()) {
            Some(value) if value.fract() == 0.0 && value.abs() < 1e9 => write!(text, "{value}"),
            Some(value) => write!(text, "{value:?}"),
            None => Ok(()),
        };
    }
    text.push('\n');
}

/// Nothing on a pole, or of a spectrum that this kind of matrix lacks.
fn at<T: Clone>(spectrum: &[Option<T>], point: usize) -> Option<T> {
    spectrum.get(point)?.clone()
}

fn spectra(spectra: &Spectra) -> String {
    let ports = spectra.s.iter().flatten().next().map_or(0, Vec::len);
    let mut headings = vec!["frequency".to_owned(), "on_pole".to_owned()];
    for port in 1..=ports {
        headings.extend(["reflectance", "transmittance"].map(|name| format!("{name}_{port}")));
    }
    for (to, from) in (1..=ports).flat_map(|to| (1..=ports).map(move |from| (to, from))) {
        headings.extend(["re", "im", "power", "phase"].map(|part| format!("s_{to}_{from}_{part}")));
    }
    if spectra.driven.is_some() {
        for site in &spectra.sites {
            headings.extend(["re", "im", "abs"].map(|part| format!("amplitude_{site}_{part}")));
        }
    } else {
        for name in ["ldos", "enhancement"] {
            headings.extend(spectra.sites.iter().map(|site| format!("{name}_{site}")));
        }
    }
    let row = |(k, &frequency): (usize, &f64)| {
        let of = |spectrum: &[Option<Vec<f64>>]| at(spectrum, k).unwrap_or_default();
        let (s, amplitudes) = (at(&spectra.s, k), at(&spectra.amplitude, k));
        let on_pole = s.is_none() && amplitudes.is_none();
        let powers = of(&spectra.reflectance).into_iter().zip(of(&spectra.transmittance));
        let entries = s.iter().flatten().flatten();
        let values = [frequency, f64::from(on_pole)]
            .into_iter()
            .chain(powers.flat_map(<[f64; 2]>::from))
            .chain(entries.flat_map(|z| [z.re, z.im, z.norm_sqr(), z.arg()]))
            .chain(of(&spectra.ldos))
            .chain(of(&spectra.enhancement))
            .chain(amplitudes.iter().flatten().flat_map(|z| [z.re, z.im, z.norm()]));
        values.map(Some).collect()
    };
    table(headings, spectra.frequency.iter().enumerate().map(row))
}

fn time(response: &Response) -> String {
    let time = &response.time;
    let mut headings = ["time", "norm", "polynomial", "asymptote"].map(String::from).to_vec();
    for place in &time.places {
        match time.moments.first().map(|moment| &moment.readings) {
            Some(Readings::Energy(_)) | None => headings.push(format!("energy_{place}")),
            Some(Readings::Population(_)) => headings.push(format!("population_{place}")),
            Some(Readings::State(_)) => {
                headings.extend(["re", "im"].map(|part| format!("state_{place}_{part}")))
            }
        }
    }
    let rows = time.moments.iter().map(|moment| {
        let mut row = vec![Some(moment.time), moment.norm, moment.polynomial, moment.asymptote];
        match &moment.readings {
            Readings::Energy(values) | Readings::Population(values) => row.extend(values),
            Readings::State(values) => {
                row.extend(values.iter().flat_map(|z| [z.map(|z| z.re), z.map(|z| z.im)]))
            }
        }
        row
    });
    table(headings, rows)
}

fn splitting(response: &Response) -> String {
    let headings = ["size", "splitting", "petermann"].map(String::from);
    let modes = 1..=response.partition.multiplicity();
    let shifts = modes.flat_map(|k| ["re", "im"].map(|part| format!("shift_{k}_{part}")));
    let rows = response.splitting.scan.steps.iter().map(|step| {
        let shifts = step.shifts.iter().flat_map(|z| [Some(z.re), Some(z.im)]);
        [Some(step.size), step.splitting, step.petermann].into_iter().chain(shifts).collect()
    });
    table(headings.into_iter().chain(shifts), rows)
}

fn sensitivity(response: &Response) -> String {
    let mut text = String::from("parameter,error,splitting,exponent,shift,coefficient\n");
    for parameter in &response.tolerance.parameters {
        // A name is an identifier, so it holds no comma and cannot start a formula.
        let effect = parameter.sensitivity;
        text.extend([&parameter.name, ","]);
        push_row(
            &mut text,
            &[
                Some(effect.error),
                effect.splitting,
                effect.exponent,
                effect.shift,
                effect.coefficient,
            ],
        );
    }
    text
}

fn chain(response: &Response) -> String {
    let place = if response.time.levels.is_some() { "entry" } else { "site" };
    let mut headings = vec![place.to_owned()];
    for (block, chain) in (1..).zip(&response.chains) {
        let prefix =
            if response.chains.len() > 1 { format!("block{block}_") } else { String::new() };
        for k in 0..chain.vectors.ncols() {
            let name = if k == 0 { "x".into() } else { format!("j{k}") };
            headings.extend(["re", "im"].map(|part| format!("{prefix}{name}_{part}")));
        }
    }
    let row = |site: usize| {
        let vectors = response.chains.iter().flat_map(|chain| chain.vectors.column_iter());
        let parts = vectors.flat_map(|vector| [vector[site].re, vector[site].im]);
        [(site + 1) as f64].into_iter().chain(parts).map(Some).collect()
    };
    table(headings, (0..response.chains.first().map_or(0, |chain| chain.vectors.nrows())).map(row))
}
