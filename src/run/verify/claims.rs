//! Compares what one stored design states with what has been proved at its digits.

use indexmap::IndexMap;

use crate::expr;
use crate::numeric::{Ball, C64, Wide, decimal, rounded};
use crate::problem::Problem;
use crate::proof::{BOX_RADII, DIGITS, OTHER_MODES, Proof, Proved};
use crate::response::Balanced;
use crate::run::{Continuum, Design, Number};
use crate::search::reduced::Examined;
use crate::search::{Claim, Fate, Finding, Found};

/// How closely stored doubles must match: the parameters, and the figures computed from them.
const SAME_DOUBLE: f64 = 1e-15;
const SAME_FIGURE: f64 = 1e-7;
/// Growth in format 1 may come from eigenvalues in doubles.
const SAME_GROWTH: f64 = 1e-4;
/// How closely the measured exponents must match.
const SAME_EXPONENT: f64 = 0.02;
/// The error of a `numerical` design is an estimate. Two estimates may differ by this factor,
const ESTIMATES: f64 = 1e3;
/// and the digits that they leave by this many, of which all but one are named as not confirmed.
const DIGITS_SLACK: usize = 5;
/// Two errors of a `continuum` may differ by this factor.
const SAME_ERROR: f64 = 1.5;
/// Errors below this, relative to half a range, are all as good as none.
const WORKING_PRECISION: f64 = 1e-60;
/// The largest error, relative to half a range, that needs no second estimate to bear it out.
const LOCATED: f64 = 1e-6;

/// What a stored result claims and is not so.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Refutation(pub(super) String);

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Refutation> {
    if holds { Ok(()) } else { Err(Refutation(otherwise())) }
}

fn field(holds: bool, name: &str) -> Result<(), Refutation> {
    require(holds, || format!("its field `{name}` does not follow from its digits"))
}

/// The point that a design gives.
pub fn claim(problem: &Problem, design: &Design) -> Result<Claim, Refutation> {
    require(problem.target.accepts(&design.partition), || {
        let target = problem.target.stated().as_target();
        format!("it claims the blocks {}, but the spec asks for {target}", design.partition)
    })?;
    let misfit = || Refutation("its digits are not numbers for the spec's parameters".into());
    let (coordinates, eigenvalue) = design.point(problem).ok_or_else(misfit)?;
    let (written, mut fixed) = (design.written(problem).ok_or_else(misfit)?, Vec::new());
    for (k, coordinate) in problem.coordinates.iter().enumerate() {
        if design.evidence.fixed.contains(&coordinate.name) {
            fixed.push((k, decimal::parse(written[k].text).map_err(|_| misfit())?));
        }
    }
    field(fixed.len() == design.evidence.fixed.len(), "evidence.fixed")?;
    Ok(Claim { coordinates, eigenvalue, fixed })
}

/// Checks every field against the finding at the design's digits. Returns what stays unchecked.
pub fn check(
    problem: &Problem,
    design: &Design,
    finding: &Finding,
) -> Result<Vec<String>, Refutation> {
    let found = match &finding.fate {
        Fate::Design(found) => found,
        Fate::Rejected(rejection) => return Err(Refutation(rejection.to_string())),
        Fate::Elsewhere => return Err(Refutation("other modes are closer to `near`".into())),
        Fate::Failed(shortfall) => {
            let text = &problem.goal.requirements[shortfall.requirement].text;
            return Err(Refutation(format!("it fails the requirement `{text}`")));
        }
    };
    let (proved, mut unchecked) = (&found.proved, Vec::new());
    require(design.partition == proved.partition, || {
        format!("it claims the blocks {}, but they are {}", design.partition, proved.partition)
    })?;
    require(proved.proof() >= design.proof, || {
        format!("it is labelled {}, but earns only {}", design.proof, proved.proof())
    })?;
    let chosen = design.evidence.fixed.len();
    require(
        design.free_directions == proved.free_directions && chosen == proved.evidence.fixed.len(),
        || format!("it misstates its free directions, which number {}", proved.free_directions),
    )?;
    check_evidence(problem, design, proved, &mut unchecked)?;
    check_digits(problem, design, proved)?;
    check_closed_forms(problem, design, proved)?;
    check_figures(problem, design, found, &mut unchecked)?;
    check_stability(design, found, &mut unchecked)?;
    check_continuum(problem, design, found, &mut unchecked)?;
    check_validation(design, found, &mut unchecked)?;
    for text in &proved.evidence.undecided {
        unchecked.push(match text.as_str() {
            OTHER_MODES => "that T has no other mode than those found".into(),
            _ => format!("`{text}`, where a comparison is too close to decide"),
        });
    }
    Ok(unchecked)
}

fn check_evidence(
    problem: &Problem,
    design: &Design,
    proved: &Proved,
    unchecked: &mut Vec<String>,
) -> Result<(), Refutation> {
    let (stored, again) = (&design.evidence, &proved.evidence);
    let slack = if design.proof == Proof::Numerical { DIGITS_SLACK } else { 1 };
    let least =
        if design.proof == Proof::Numerical { 1 } else { again.digits.saturating_sub(1).max(1) };
    // In format 1 the digits of a `numerical` design may count from its range, as its error does.
    let reached =
        again.digits.max(again.error.map_or(0, |error| -error.max(f64::EPSILON).log10() as usize));
    require((least..=DIGITS.min(reached + slack)).contains(&stored.digits), || {
        format!("it misstates how many digits are good, which is {}", again.digits)
    })?;
    if stored.digits > again.digits + 1 {
        unchecked.push("the last digits of some `numerical` designs".into());
    }
    let holds_the_root = |radius: f64| {
        let mut sides = proved.coordinates().iter().zip(&problem.coordinates);
        BOX_RADII.contains(&radius) && sides.all(|(x, c)| x.radius <= radius * c.axis().half)
    };
    let certified = design.proof == Proof::Certified;
    field(
        stored.box_radius.map_or(!certified, |radius| certified && holds_the_root(radius)),
        "evidence.box_radius",
    )?;
    if design.proof > Proof::Numerical {
        let estimates = [stored.error, stored.residual, stored.rank_gap];
        return field(estimates == [None; 3] && stored.reason.is_none(), "evidence");
    }
    let (error, reached) = (stored.error.unwrap_or(f64::NAN), again.error.unwrap_or(0.0));
    let least =
        if reached < WORKING_PRECISION { Wide::EPSILON } else { reached / ESTIMATES.powi(2) };
    field((least..=LOCATED.max(ESTIMATES * reached)).contains(&error), "evidence.error")?;
    if reached >= WORKING_PRECISION && 10.0 * error < reached {
        unchecked.push("an `error` that is below the one reached on solving again".into());
    }
    unchecked.push(
        "the stored `residual`, `rank_gap` and `reason`; the rank tests were made anew".into(),
    );
    Ok(())
}

/// The value of the last of `digits` significant digits.
fn last_place(value: Wide, digits: usize) -> f64 {
    10f64.powf(value.to_f64().abs().log10().floor() + 1.0 - digits as f64)
}

/// Both forms of every parameter and of the eigenvalue must be the root's.
fn check_digits(problem: &Problem, design: &Design, proved: &Proved) -> Result<(), Refutation> {
    let (eigenvalue, numerical) = (proved.eigenvalue(), design.proof == Proof::Numerical);
    let size = rounded(eigenvalue.mid()).norm().max(Balanced::new(&proved.local.shifted).size());
    let mut truths: Vec<(&str, f64, Ball)> = Vec::new();
    for (coordinate, &value) in problem.coordinates.iter().zip(proved.coordinates()) {
        truths.push((&coordinate.name, coordinate.axis().half, value));
    }
    truths.extend(eigenvalue.parts().map(|part| ("the eigenvalue", size, part)));
    for ((name, range, truth), written) in
        truths.into_iter().zip(design.written(problem).into_iter().flatten())
    {
        let error = match design.evidence.error {
            // Both the error and the digits are claims, and in format 1 the digits may count from the range.
            Some(error) => {
                10.0 * range * error.min(10f64.powi(-(design.evidence.digits as i32)))
                    + 100.0 * truth.radius
            }
            None => 2.0 * truth.radius,
        };
        let is_within = |value: Wide, more: f64| (value - truth.mid).to_f64().abs() <= error + more;
        // A `numerical` design of format 1 may have more digits written than it claims.
        let length = written.length().max(design.evidence.digits);
        let place = last_place(
            truth.mid,
            if numerical { length.min(design.evidence.digits.max(17)) } else { length },
        );
        require(is_within(written.value, 0.6 * place), || {
            format!(
                "{name} is {}, but the root is at {}",
                written.text,
                truth.settled().to_digits(DIGITS)
            )
        })?;
        let rounding = SAME_DOUBLE * written.double.abs();
        let agree = (written.value.to_f64() - written.double).abs() <= rounding + place;
        require(agree && is_within(written.double.into(), rounding), || {
            format!("{name} as a double does not follow from its digits")
        })?;
    }
    Ok(())
}

/// The stored expressions must have the values of those just proved, however they are spelt.
fn check_closed_forms(
    problem: &Problem,
    design: &Design,
    proved: &Proved,
) -> Result<(), Refutation> {
    let equal = |stored: &str, proved: Option<&String>| {
        let values = proved.and_then(|proved| expr::constants(&[stored, proved]).ok()?.exact.ok());
        values.is_some_and(|(_, values)| values[0] == values[1])
    };
    let all_given = design.closed_form.len() == problem.parameters.len();
    require(design.proof != Proof::Exact || all_given, || {
        "it is labelled exact, but lacks a closed form".into()
    })?;
    for (name, stored) in &design.closed_form {
        let position = problem.parameters.iter().position(|p| p.name == *name);
        require(equal(stored, position.and_then(|k| proved.closed_forms.get(k))), || {
            format!("the closed form of {} is not its value", expr::quote(name))
        })?;
    }
    let eigenvalue = design.eigenvalue_closed_form.as_ref();
    let holds =
        eigenvalue.is_none_or(|stored| equal(stored, proved.eigenvalue_closed_form.as_ref()));
    require(holds, || "the closed form of the eigenvalue is not its value".into())
}

fn check_figures(
    problem: &Problem,
    stored: &Design,
    found: &Found,
    unchecked: &mut Vec<String>,
) -> Result<(), Refutation> {
    let matches = |stored: f64, (value, enclosure): (f64, Ball), tolerance: f64| {
        let radius = if enclosure.is_bounded() { enclosure.radius } else { 0.0 };
        (stored - value).abs() <= tolerance * value.abs() + 10.0 * radius
    };
    let (merits, figures) = (&found.merits, found.merits.figures());
    field(matches(stored.strength, (figures.strength, merits.strength), SAME_FIGURE), "strength")?;
    let is_gain = |gain: Ball| matches(stored.gain, (figures.gain, gain), SAME_FIGURE);
    let gain = merits.gain.filter(|_| problem.has_gain());
    field(gain.map_or(!stored.has_gain(), is_gain), "gain")?;
    field(matches(stored.growth, (figures.growth, merits.growth), SAME_GROWTH), "growth")?;
    if !matches(stored.growth, (figures.growth, merits.growth), SAME_FIGURE) {
        unchecked.push("the `growth` of some designs beyond its fourth digit".into());
    }
    field(
        stored.passive == (gain.is_some() && figures.passive())
            && stored.passive == (stored.gain <= 0.0),
        "passive",
    )?;
    field(
        stored.stable == figures.stable() && stored.stable == figures.kind.is_stable(stored.growth),
        "stable",
    )?;
    let objective = match (stored.objective, found.objective_value().zip(found.objective)) {
        (Some(stored), Some(again)) => matches(stored, again, SAME_FIGURE),
        (stored, again) => stored.is_none() && again.is_none(),
    };
    field(objective, "objective")
}

fn check_stability(
    design: &Design,
    found: &Found,
    unchecked: &mut Vec<String>,
) -> Result<(), Refutation> {
    match design.examined() {
        Some(Examined::Followed) => {
            unchecked.push("the growth of modes that were not followed".into())
        }
        Some(Examined::Window) => {
            unchecked.push("the growth of modes outside the window searched".into())
        }
        _ => {}
    }
    let Some(stored) = design
        .stability
        .as_ref()
        .filter(|s| s.examined > Examined::Followed || !s.growing.is_empty())
    else {
        return Ok(());
    };
    let Some(again) = &found.stability else { return field(false, "stability") };
    let is_found = |mode: &C64| {
        again.growing.iter().any(|other| (other - mode).norm() <= SAME_GROWTH * mode.norm())
    };
    let is_as_thorough = stored.examined == again.examined || stored.examined == Examined::Followed;
    let has_window = stored.frequencies.is_some() && stored.up_to.is_some();
    field(
        is_as_thorough
            && stored.growing.iter().all(is_found)
            && has_window == (stored.examined == Examined::Window),
        "stability",
    )?;
    // Another processor may spend the allowance differently.
    if let (Some([from, to]), Some([low, high])) = (stored.frequencies, again.frequencies) {
        let slack = SAME_GROWTH * (high - low);
        if from < low - slack
            || to > high + slack
            || stored.up_to > again.up_to.map(|top| top * (1.0 + SAME_GROWTH))
        {
            unchecked.push("a part of the window in which growing modes were sought".into());
        }
    }
    Ok(())
}

/// Two estimates must agree within the stored error, which may not be much the smaller.
fn check_continuum(
    problem: &Problem,
    design: &Design,
    found: &Found,
    unchecked: &mut Vec<String>,
) -> Result<(), Refutation> {
    let Some(stored) = &design.continuum else { return Ok(()) };
    let Some(limit) = &found.limit else { return field(false, "continuum") };
    let again = Continuum::new(problem, limit.clone());
    let slack = if stored.grids.is_empty() { ESTIMATES } else { SAME_ERROR };
    let holds = |[value, error]: [f64; 2], [right, bound]: [f64; 2]| {
        (value - right).abs()
            <= error.max(bound) * if stored.grids.is_empty() { slack } else { 1.0 }
            && error * slack >= bound
    };
    let flat = |values: &IndexMap<String, Number>| {
        values.values().flat_map(Number::parts).copied().collect::<Vec<f64>>()
    };
    let (values, errors) = (flat(&stored.parameters), flat(&stored.errors));
    let fits = stored.parameters.keys().eq(again.parameters.keys())
        && [values.len(), errors.len()] == [limit.errors.len(); 2];
    let coordinate_holds = |k: usize| {
        holds([values[k], errors[k]], [limit.coordinates[k], limit.errors[k]])
            && stored.error * (1.0 + SAME_FIGURE) >= errors[k] / problem.coordinates[k].axis().half
    };
    let parts =
        [[stored.eigenvalue.re, again.eigenvalue.re], [stored.eigenvalue.im, again.eigenvalue.im]];
    let part_holds = |[value, right]: [f64; 2]| {
        holds([value, stored.eigenvalue_error], [right, again.eigenvalue_error])
    };
    field(
        fits && (0..values.len()).all(coordinate_holds) && parts.into_iter().all(part_holds),
        "continuum",
    )?;
    if !stored.grids.is_empty() {
        unchecked
            .push("the `grids` and the `order` of `continuum`; its estimate was made anew".into());
    }
    Ok(())
}

fn check_validation(
    design: &Design,
    found: &Found,
    unchecked: &mut Vec<String>,
) -> Result<(), Refutation> {
    let (stored, again) = (design.validation, found.validation);
    let close = |a: Option<f64>, b: Option<f64>| match (a, b) {
        (Some(a), Some(b)) => (a - b).abs() <= SAME_EXPONENT * a.abs().max(b.abs()),
        _ => a == b,
    };
    let same = close(stored.pole_order, again.pole_order)
        && close(stored.splitting_exponent, again.splitting_exponent);
    if same && stored.agrees == again.agrees {
        return Ok(());
    }
    // A measurement that failed claims nothing, and one on a rounded matrix depends on the rounding.
    let failed = !stored.agrees && !stored.shows(&design.partition);
    let noisy = design.proof == Proof::Numerical
        && again.agrees
        && stored.agrees
        && stored.shows(&design.partition);
    field(failed || noisy, "validation")?;
    unchecked.push("the `validation` of some designs, which comes out otherwise now".into());
    Ok(())
}
