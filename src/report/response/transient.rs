//! The plots of a response in time.

use super::plots::{Figure, figure, highest, inverse_unit, selection};
use crate::family::Kind;
use crate::numeric::C64;
use crate::report::plot::{Axis, Plot, Point, Series};
use crate::response::{Moment, Readings};
use crate::run::response::{Device, Time};

/// A state is real when its imaginary parts are below this, relative to its largest entry.
const REAL: f64 = 1e-8;
/// The most steps of a map that are marked with dots.
const MARKED: usize = 60;

fn over_time(time: &Time, value: impl Fn(&Moment) -> Option<f64>) -> Vec<Point> {
    time.moments.iter().map(|moment| (moment.time, value(moment).unwrap_or(f64::NAN))).collect()
}

fn time_axis(device: &Device<'_>, axis: fn(&'static str) -> Axis) -> Axis {
    match device.model.meaning.kind {
        Kind::Map => axis("step t").whole(),
        _ => axis("time").unit(inverse_unit(device)),
    }
}

fn is_real(moment: &Moment) -> bool {
    let Readings::State(state) = &moment.readings else { return true };
    let largest =
        state.iter().flatten().fold(moment.norm.unwrap_or(0.0), |most, z| most.max(z.norm()));
    state.iter().flatten().all(|z| z.im.abs() <= REAL * largest)
}

/// What each site or level holds: its energy, its population or its amplitude.
pub fn response(device: &Device<'_>, time: &Time) -> Figure {
    let (model, meaning) = (&device.model, device.model.meaning);
    // An exponential growth needs a logarithmic axis, which cannot show a sign.
    let growth = if model.is_reduced() {
        meaning.kind.growth(model.eigenvalue)
    } else {
        model.figures.growth
    };
    let grows = growth > 0.0;
    let signed = !grows && time.moments.iter().all(is_real);
    let reading = |moment: &Moment, k: usize| match &moment.readings {
        Readings::Energy(values) | Readings::Population(values) => values[k],
        Readings::State(values) => values[k].map(|z: C64| if signed { z.re } else { z.norm() }),
    };
    let y = if meaning.has_cavities() && model.figures.stable() {
        Axis::linear("energy |ψ|²").including(0.0)
    } else if meaning.has_cavities() {
        Axis::log("energy |ψ|²")
    } else if meaning.has_levels() {
        Axis::linear(if model.is_reduced() { "part of the population" } else { "population" })
            .including(0.0)
    } else if grows {
        Axis::log("amplitude |x|")
    } else {
        Axis::linear(if signed { "amplitude x" } else { "amplitude |x|" }).including(0.0)
    };
    let peak = |k: usize| {
        let readings = time.moments.iter().filter_map(|moment| reading(moment, k));
        readings.fold(0.0, |most: f64, value| most.max(value.abs()))
    };
    let drawn = highest(time.places.len(), peak);
    let mut plot = Plot::new("Time response", time_axis(device, Axis::linear), y);
    for &k in &drawn {
        let name = format!("{} {}", meaning.place(), time.places[k]);
        let points = over_time(time, |moment| reading(moment, k));
        let is_marked = meaning.kind == Kind::Map && points.len() <= MARKED;
        plot = plot.with(if is_marked {
            Series::joined(name, points)
        } else {
            Series::line(name, points)
        });
    }
    if let Some(steady) = time.steady_state.as_ref().filter(|_| !model.is_reduced()) {
        let end = time.moments.last().map_or(0.0, |moment| moment.time);
        let level = |&k: &usize| {
            [(0.0, steady.population[k]), (end, steady.population[k]), (f64::NAN, f64::NAN)]
        };
        plot = plot.with(Series::guide("steady state", drawn.iter().flat_map(level)));
    }
    figure("time", plot, caption(device, time))
}

fn caption(device: &Device<'_>, time: &Time) -> String {
    let (meaning, excited) = (device.model.meaning, time.excited);
    let is_part = device.model.is_reduced();
    let mut caption = if meaning.has_cavities() {
        format!("All the energy starts on site {excited}.")
    } else if meaning.is_eigenproblem {
        format!(
            "The part of the response to an impulse on site {excited} that the coalescing modes give."
        )
    } else if meaning.has_levels() && is_part {
        format!(
            "The part of each population that the coalescing modes give, after a start in level {excited}."
        )
    } else if meaning.has_levels() {
        format!("The system starts in level {excited}.")
    } else if is_part {
        format!(
            "The part of x that the coalescing modes give, after a start with 1 on site {excited}."
        )
    } else {
        format!("x starts with 1 on site {excited}, and 0 elsewhere.")
    };
    caption += &selection(device, time.places.len());
    if time.undersampled {
        caption +=
            " The fastest mode oscillates too often to be drawn; a shorter `duration` shows it.";
    }
    caption
}

pub fn growth(device: &Device<'_>, time: &Time) -> Option<Figure> {
    let (meaning, power) = (device.model.meaning, device.model.partition.order() - 1);
    if power == 0 || time.moments.iter().all(|moment| moment.polynomial.is_none()) {
        return None;
    }
    let (whole, own) = match meaning.kind {
        Kind::Hamiltonian => ("‖exp(−iHt)‖", "exp(−iλt)"),
        Kind::Generator => ("‖exp(Ht)‖", "exp(λt)"),
        Kind::Liouvillian => ("‖exp(Lt)‖", "exp(λt)"),
        Kind::Map => ("‖Hᵗ‖", "λᵗ"),
    };
    let whole = if meaning.is_eigenproblem { "coalescing modes" } else { whole };
    let polynomial = over_time(time, |moment| moment.polynomial);
    let plot = Plot::new("Polynomial growth", time_axis(device, Axis::log), Axis::log("amplitude"))
        .with(Series::line(whole, over_time(time, |moment| moment.norm)))
        .with(Series::line(format!("without {own}"), polynomial).dashed())
        .with(Series::guide(format!("slope {power}"), over_time(time, |moment| moment.asymptote)));
    let caption = format!(
        "Once their exponential is divided out, the coalescing modes grow as time to the power {power}."
    );
    Some(figure("growth", plot, caption))
}
