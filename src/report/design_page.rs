//! `report.html` of one search: its designs, pictures of the leading ones, and its spec.

use maud::{Markup, html};

use super::caveats::{self, with_error};
use super::designs_text::remarks;
use super::html::{self, Cell, Page, Table};
use super::plot::{Axis, Plot, Series};
use super::response::{cavities, plots, sentence, stability, transient};
use super::{curves, maxwell};
use crate::family::Kind;
use crate::numeric::Halt;
use crate::numeric::decimal::{short, short_complex};
use crate::problem::Problem;
use crate::proof::Proof;
use crate::response::Meaning;
use crate::run::response::{Device, DeviceError};
use crate::run::{Design, Number, SearchResult};

/// The most designs that get pictures; a family with more sites than `FEW_SITES` gets one.
const PICTURED: usize = 3;
const FEW_SITES: usize = 24;
const FREQUENCIES: usize = 161;
/// The most parameters that get a column.
const COLUMNS: usize = 24;
/// Fewer designs than this make no overview worth drawing.
const OVERVIEW_FROM: usize = 8;
/// Figures that agree to this, relative to their size, mark a design's mirror image.
const SAME: f64 = 1e-9;

/// Once `halt` is due, the pictures that remain are left out.
pub fn render(problem: &Problem, result: &SearchResult, halt: Halt) -> String {
    let mut page = Page::new(&result.name, introduction(problem, result));
    let pictured = leading(problem, &result.designs);
    if !result.designs.is_empty() {
        page = page.section("Designs", designs(problem, result, &pictured));
    }
    if !result.curves.is_empty() {
        page = page.section("Curves", curves::section(problem, result));
    }
    for &k in &pictured {
        page = page.section(
            format!("Design {}", k + 1),
            design(problem, result, &result.designs[k], halt),
        );
    }
    for (heading, body) in result
        .designs
        .iter()
        .take(1)
        .filter(|_| !halt.is_due())
        .flat_map(|best| maxwell::sections(problem, best))
    {
        page = page.section(heading, body);
    }
    if result.designs.len() >= OVERVIEW_FROM {
        page = page.section("All designs", overview(problem, result));
    }
    let overrides =
        result.spec.overrides.iter().map(|(name, value)| (format!("--set {name}"), value));
    page.section("Spec", html! { (html::facts(overrides)) (html::source(&result.spec.text)) })
        .render()
}

fn introduction(problem: &Problem, result: &SearchResult) -> Markup {
    let designs = &result.designs;
    let count = |proof| (designs.iter().filter(|design| design.proof == proof).count(), proof);
    let proofs = [Proof::Exact, Proof::Certified, Proof::Numerical].map(count);
    let proofs: Vec<String> =
        proofs.iter().filter(|(n, _)| *n > 0).map(|(n, proof)| format!("{n} {proof}")).collect();
    let mut facts = vec![("target partition", result.target.as_target())];
    if problem.kind != Kind::Hamiltonian {
        facts.push(("kind", problem.kind.name().into()));
    }
    facts.push(("designs", if proofs.is_empty() { "none".into() } else { proofs.join(", ") }));
    if problem.has_gain() {
        facts.push(("passive", designs.iter().filter(|design| design.passive).count().to_string()));
    }
    let (stable, qualifier) = caveats::stable_count(designs);
    facts.push(("stable", format!("{stable}{qualifier}")));
    facts.push(("seed", result.search.seed.to_string()));
    html! {
        @if let Some(description) = &result.description { p { (description) } }
        (html::facts(facts))
        // The first remark says what the facts do.
        @for remark in remarks(result).iter().skip(1) { p { (remark) } }
    }
}

/// The first designs that are not mirror images of an earlier one.
fn leading(problem: &Problem, designs: &[Design]) -> Vec<usize> {
    let same = |a: &Design, b: &Design| {
        let gain = |d: &Design| if d.has_gain() { d.gain } else { 0.0 };
        let figures =
            |d: &Design| [d.strength, gain(d), d.growth, d.eigenvalue.re, d.eigenvalue.im];
        figures(a).into_iter().zip(figures(b)).all(|(x, y)| (x - y).abs() <= SAME * x.abs())
    };
    let most = if problem.family.size() <= FEW_SITES { PICTURED } else { 1 };
    let mut chosen: Vec<usize> = Vec::new();
    for (k, design) in designs.iter().enumerate().take(Table::MAX_ROWS) {
        if chosen.len() < most && !chosen.iter().any(|&earlier| same(&designs[earlier], design)) {
            chosen.push(k);
        }
    }
    chosen
}

fn with_unit(name: &str, unit: &Option<String>) -> String {
    unit.as_ref().map_or(name.into(), |unit| format!("{name} ({unit})"))
}

/// The unit of gain and growth.
fn rate_unit(problem: &Problem) -> Option<String> {
    if problem.kind == Kind::Map { Some("per step".into()) } else { problem.unit.clone() }
}

fn state(problem: &Problem, design: &Design) -> String {
    let stability =
        stability(Meaning::of(&problem.family, problem.kind), design.growth, design.examined());
    match (design.passive, design.growth > 0.0 || design.stable) {
        (true, true) => format!("passive, {stability}"),
        (true, false) => "passive, undamped".into(),
        (false, _) => stability,
    }
}

fn measured(value: Option<f64>, decimals: usize) -> String {
    value.map_or("none".into(), |value| format!("{value:.decimals$}"))
}

fn designs(problem: &Problem, result: &SearchResult, pictured: &[usize]) -> Markup {
    let objective =
        problem.goal.objective.as_ref().filter(|objective| objective.text.trim() != "ep.strength");
    let free = result.designs.iter().any(|design| design.free_directions > 0);
    let rate = |name| with_unit(name, &rate_unit(problem));
    let mut headings = vec!["#".to_owned()];
    headings.extend(result.units.iter().take(COLUMNS).map(|(name, unit)| with_unit(name, unit)));
    headings.extend([with_unit("eigenvalue", &result.eigenvalue_unit), "proof".into()]);
    headings.extend(objective.map(|_| "objective".into()));
    headings.push("strength".into());
    headings.extend(problem.has_gain().then(|| rate("gain")));
    headings.extend([rate("growth"), "state".into()]);
    headings.extend(["pole order", "splitting exponent"].map(String::from));
    headings.extend(free.then(|| "free directions".into()));

    let row = |(k, design): (usize, &Design)| {
        let number = Cell::text((k + 1).to_string());
        let mut cells = vec![if pictured.contains(&k) {
            number.link(format!("#design-{}", k + 1))
        } else {
            number
        }];
        cells.extend(design.parameters.iter().take(COLUMNS).map(|(name, &value)| {
            let value = design.shown(name).unwrap_or(value);
            let cell = match value {
                _ if let error @ Some(_) = design.shown_error(name) => {
                    Cell::text(with_error(short_complex(value.complex(), 12), error))
                        .sorted_by(value.complex().re)
                }
                Number::Real(value) => Cell::number(value),
                Number::Complex([re, _]) => {
                    Cell::text(short_complex(value.complex(), 6)).sorted_by(re)
                }
            };
            design.closed_form.get(name).into_iter().fold(cell, Cell::tooltip)
        }));
        cells.push(
            Cell::text(short_complex(design.shown_eigenvalue(), 7)).sorted_by(design.eigenvalue.re),
        );
        cells.push(
            design.evidence.reason.iter().fold(Cell::text(design.proof.to_string()), Cell::tooltip),
        );
        cells.extend(objective.map(|_| Cell::number(design.objective.unwrap_or(f64::NAN))));
        cells.push(Cell::number(design.strength));
        cells.extend(problem.has_gain().then(|| Cell::number(design.gain)));
        cells.push(Cell::number(design.growth));
        cells.push(Cell::text(state(problem, design)));
        let validation = design.validation;
        let measurements =
            [measured(validation.pole_order, 2), measured(validation.splitting_exponent, 4)];
        cells.extend(measurements.map(|text| Cell::text(text).flagged(!validation.agrees)));
        cells.extend(free.then(|| Cell::text(design.free_directions.to_string())));
        cells
    };
    let expected = match result.target.order() {
        0 => "the size of the largest block and its inverse".into(),
        order => format!("{order} and {:.4}", 1.0 / order as f64),
    };
    html! {
        p.note {
            @match &problem.goal.objective {
                Some(goal) => { "Best first, by the " (if goal.maximize { "largest " } else { "smallest " }) code { (goal.text) } ". " }
                None => "Strongest first. ",
            }
            "Press a heading to sort. The pole order and the splitting exponent are measured on "
            (Meaning::of(&problem.family, problem.kind).letter()) ", and should be "
            (expected) "."
            @if result.units.len() > COLUMNS { " The CSV file holds the other parameters." }
        }
        (Table::new(headings, result.designs.iter().enumerate().map(row)))
    }
}

fn design(problem: &Problem, result: &SearchResult, design: &Design, halt: Halt) -> Markup {
    let parameters = design.parameters.iter().take(COLUMNS).map(|(name, value)| {
        let digits = short_complex(design.shown(name).unwrap_or(*value).complex(), 12);
        let value = match design.closed_form.get(name) {
            Some(form) if *form != digits => format!("{form} = {digits}"),
            _ => with_error(digits, design.shown_error(name)),
        };
        (with_unit(name, result.units.get(name).unwrap_or(&None)), value)
    });
    let figures = [
        (
            with_unit("eigenvalue", &result.eigenvalue_unit),
            with_error(
                short_complex(design.shown_eigenvalue(), 10),
                design.extrapolated().map(|limit| limit.shown_eigenvalue().1),
            ),
        ),
        ("proof".into(), design.proof.to_string()),
        ("strength".into(), short(design.strength, 6)),
        ("state".into(), state(problem, design)),
    ];
    html! {
        (html::facts(parameters.chain(figures)))
        @if let Some(continuum) = design.extrapolated() {
            (html::figures(caveats::convergence(continuum)))
            p.note { "The strength, the state and the pictures below are those of the search's own grid." }
        }
        (pictures(problem, design, halt).unwrap_or_else(|error| html::warning(&format!("No pictures: {error}."))))
    }
}

fn pictures(problem: &Problem, design: &Design, halt: Halt) -> Result<Markup, DeviceError> {
    if halt.is_due() {
        return Ok(html::warning(
            "No pictures: the search was stopped. `hep-search response` draws them.",
        ));
    }
    let device = Device::new(problem, design)?;
    let warnings = device.warnings();
    let mut figures = Vec::from_iter(cavities(&device));
    figures.extend((!halt.is_due()).then(|| plots::eigenvalues(&device, &device.paths())));
    figures.extend((!halt.is_due()).then(|| plots::splitting(&device, &device.splitting(1))));

    // A grid has spectra of its own, which are those of a dipole.
    let meaning = device.model.meaning;
    if meaning.has_spectra() && !device.is_grid() && !halt.is_due() {
        // Spectra need a steady state: just enough loss to be passive, and some if that is undamped.
        let (rate, own) = (device.model.rate(), device.model.figures);
        let needed = if own.gain > own.growth { own.gain } else { own.growth + rate / 4.0 };
        let device =
            device.with_loss(if own.stable() || !meaning.has_loss() { 0.0 } else { needed });
        let spectra = device.spectra(FREQUENCIES)?;
        figures.extend(plots::scattering(&device, &spectra));
        figures.push(plots::at_sites(&device, &spectra));
    } else if meaning.has_levels() && !device.model.is_reduced() && !halt.is_due() {
        figures.push(transient::response(&device, &device.time()?));
    }
    Ok(html! {
        @for warning in warnings { (html::warning(&sentence(&warning.to_string()))) }
        (plots::grid(figures))
    })
}

/// The strength against the gain, or where there is none against how the coalescing modes grow.
fn trade(problem: &Problem, designs: &[Design]) -> (String, String) {
    let (name, caption) = match problem.has_gain() {
        true => ("gain", "A design is passive when its gain is at most zero."),
        false => ("growth at λ", "The coalescing modes decay when their growth is below zero."),
    };
    let place = |design: &Design| match problem.has_gain() {
        true => (design.gain, design.strength),
        false => (problem.kind.growth(design.eigenvalue), design.strength),
    };
    let unit = rate_unit(problem).or(problem.has_gain().then(|| "units of H".into()));
    let x = Axis::linear(name).unit(unit.unwrap_or_default());
    let plot = Plot::new(format!("Strength against {name}"), x, Axis::log("strength"))
        .with(Series::dots("designs", designs.iter().map(place)))
        .with(Series::crosses("design 1", designs.first().map(place)));
    (plot.svg(), caption.into())
}

fn overview(problem: &Problem, result: &SearchResult) -> Markup {
    let designs = &result.designs;
    let mut figures = vec![trade(problem, designs)];

    let axes = result.units.iter().flat_map(|(name, unit)| {
        let names = match designs[0].parameters.get(name) {
            Some(Number::Complex(_)) => vec![format!("Re {name}"), format!("Im {name}")],
            _ => vec![name.clone()],
        };
        names.into_iter().map(|name| Axis::linear(name).unit(unit.clone().unwrap_or_default()))
    });
    if let Ok([x, y]) = <[Axis; 2]>::try_from(axes.take(2).collect::<Vec<_>>()) {
        let place = |design: &Design| {
            let mut parts = design.parameters.values().flat_map(Number::parts).copied();
            parts.next().zip(parts.next())
        };
        let plot = Plot::new("Where the designs lie", x, y)
            .with(Series::dots("designs", designs.iter().filter_map(place)))
            .with(Series::crosses("design 1", designs.first().and_then(place)));
        figures.push((plot.svg(), "The first two unknowns of each design.".into()));
    }
    html::figures(figures)
}
