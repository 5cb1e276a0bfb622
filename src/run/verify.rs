//! Redoes the proofs of a stored result, from its spec and its digits.

use rayon::prelude::*;

use super::{Design, ResultError, SearchResult, large};
use crate::equations::Equations;
use crate::expr;
use crate::numeric::{Wide, decimal};
use crate::problem::Problem;
use crate::proof::{DIGITS, Proof, Proved, Prover, Rejection, locate, polish};
use crate::search::{self, Found, goal::Judge};

/// How closely stored doubles must match: the parameters, and the figures computed from them.
const SAME_DOUBLE: f64 = 1e-15;
const SAME_FIGURE: f64 = 1e-7;
/// How closely the measured exponents must match.
const SAME_EXPONENT: f64 = 0.02;
/// Polishing that starts on a multiple root cannot see its multiplicity, and assumes a fourfold one:
/// 26 digits, where the search may have reached 30.
const DIGITS_SLACK: usize = 4;

/// What a stored design claims and is not so.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Refutation(String);

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Refutation> {
    if holds { Ok(()) } else { Err(Refutation(otherwise())) }
}

impl SearchResult {
    /// Proves each design again, and checks that all it states about itself follows.
    pub fn verify(&self) -> Result<Vec<Result<(), Refutation>>, ResultError> {
        Ok(Verifier::new(&self.problem()?).check_all(&self.designs))
    }
}

pub struct Verifier<'a> {
    problem: &'a Problem,
}

impl<'a> Verifier<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem }
    }

    pub fn check_all(&self, designs: &[Design]) -> Vec<Result<(), Refutation>> {
        match search::compile(self.problem) {
            Ok(Some(equations)) => {
                let (prover, judge) = (Prover::new(equations), Judge::new(self.problem));
                designs
                    .par_iter()
                    .map(|design| check(&prover.equations, &prover, &judge, design))
                    .collect()
            }
            Ok(None) => designs
                .iter()
                .map(|design| large::verify(self.problem, design).map_err(Refutation))
                .collect(),
            Err(error) => vec![Err(Refutation(error.to_string())); designs.len()],
        }
    }
}

fn check(
    equations: &Equations<'_>,
    prover: &Prover<'_>,
    judge: &Judge<'_>,
    design: &Design,
) -> Result<(), Refutation> {
    let problem = equations.problem;
    let target = &problem.target.partition;
    require(design.partition == *target, || {
        format!("it claims the blocks {}, but the spec asks for {target}", design.partition)
    })?;
    let proved = prove_again(equations, prover, design)?;
    require(proved.proof() >= design.proof, || {
        format!("it is labelled {}, but earns only {}", design.proof, proved.proof())
    })?;
    let figures = search::measure(problem, &proved)
        .ok_or_else(|| Refutation("its strength cannot be computed".into()))?;
    let found = judge.admit(proved, figures).map_err(|shortfall| {
        Refutation(format!(
            "it fails the requirement `{}`",
            problem.goal.requirements[shortfall.requirement].text
        ))
    })?;
    check_closed_forms(problem, design, &found)?;
    check_figures(design, &Design::new(problem, found))
}

/// Polishes from the digits, and proves the root, which must lie within the last of them.
fn prove_again(
    equations: &Equations<'_>,
    prover: &Prover<'_>,
    design: &Design,
) -> Result<Proved, Refutation> {
    let (problem, refuted) = (equations.problem, |reason: &str| Refutation(reason.into()));
    let (coordinates, eigenvalue) = design
        .point(problem)
        .ok_or_else(|| refuted("its digits are not numbers for the spec's parameters"))?;
    let point = equations.point_of(&coordinates, eigenvalue);
    let written = problem.parameters.iter().flat_map(|p| design.digits.parameters[&p.name].parts());
    let held = problem
        .coordinates
        .iter()
        .zip(written)
        .enumerate()
        .filter(|(_, (c, _))| design.evidence.fixed.contains(&c.name));
    let fixed: Vec<_> =
        held.filter_map(|(k, (_, text))| Some((k, decimal::parse(text).ok()?))).collect();
    let root = polish(equations, &point, &fixed)
        .map_err(|_| refuted("the equations have no root at its digits"))?;
    let proved = prover.prove(&root).map_err(|rejection| match rejection {
        Rejection::OutsideBounds => refuted("it is outside the bounds"),
        Rejection::Partition(found) => Refutation(format!("the blocks there are {found}")),
        Rejection::Unclear => refuted("the ranks there show no clear gap"),
    })?;
    // Only a multiple root without a proof has fewer digits, and their number is an estimate.
    let (claimed, reached) = (design.evidence.digits, proved.evidence.digits);
    let honest = if design.proof > Proof::Numerical {
        claimed == DIGITS
    } else {
        claimed <= DIGITS.min(reached + DIGITS_SLACK)
    };
    require(honest, || "it misstates how many digits are good".into())?;
    let digits = claimed.min(reached);
    let names = problem.coordinates.iter().map(|c| c.name.as_str()).chain(["the eigenvalue"; 2]);
    let ranges = equations.axes[..coordinates.len()]
        .iter()
        .map(|axis| axis.half)
        .chain([equations.scale; 2]);
    let stored = coordinates.iter().chain([&eigenvalue.re, &eigenvalue.im]);
    let truths = proved.coordinates.iter().chain([&proved.eigenvalue.re, &proved.eigenvalue.im]);
    for ((name, range), (&stored, &truth)) in names.zip(ranges).zip(stored.zip(truths)) {
        let last_place = 10f64.powf(truth.to_f64().abs().log10().floor() + 1.0 - digits as f64);
        let allowed = 0.6 * last_place + 1e3 * range * proved.evidence.error.unwrap_or(0.0);
        require((stored - truth).to_f64().abs() <= allowed, || {
            format!(
                "{name} is {}, but the root is at {}",
                stored.to_digits(DIGITS),
                truth.to_digits(DIGITS)
            )
        })?;
    }
    let free = if fixed.is_empty() {
        0
    } else {
        locate(equations, &root.rounded()).map_or(0, |locus| locus.free.len())
    };
    require(design.free_directions == fixed.len() && free >= fixed.len(), || {
        "it misstates its free directions".into()
    })?;
    require(equations.is_at_near(&root.rounded()), || "other modes are closer to `near`".into())?;
    Ok(proved)
}

/// The stored expressions must have the values of those just proved, however they are spelt.
fn check_closed_forms(problem: &Problem, design: &Design, found: &Found) -> Result<(), Refutation> {
    let equal = |stored: &str, proved: Option<&String>| {
        let values = proved.and_then(|proved| expr::constants(&[stored, proved]).ok()?.exact.ok());
        values.is_some_and(|(_, values)| values[0] == values[1])
    };
    for (name, stored) in &design.closed_form {
        let proved = problem
            .parameters
            .iter()
            .position(|p| p.name == *name)
            .and_then(|k| found.proved.closed_forms.get(k));
        require(equal(stored, proved), || {
            format!("the closed form of {} is not its value", expr::quote(name))
        })?;
    }
    let eigenvalue = design
        .eigenvalue_closed_form
        .as_ref()
        .is_none_or(|stored| equal(stored, found.proved.eigenvalue_closed_form.as_ref()));
    require(eigenvalue, || "the closed form of the eigenvalue is not its value".into())
}

fn check_figures(stored: &Design, again: &Design) -> Result<(), Refutation> {
    let close = |a: f64, b: f64, tolerance: f64| (a - b).abs() <= tolerance * a.abs().max(b.abs());
    let read =
        |text: &String| decimal::parse(text).map_or(f64::NAN, |value| Wide::from(&value).to_f64());
    let agrees = |doubles: &[f64], digits: &[String]| {
        doubles.len() == digits.len()
            && doubles.iter().zip(digits).all(|(&x, text)| close(x, read(text), SAME_DOUBLE))
    };
    let parameters = stored.parameters.len() == again.parameters.len()
        && stored.digits.parameters.iter().all(|(name, digits)| {
            stored.parameters.get(name).is_some_and(|value| agrees(value.parts(), digits.parts()))
        });
    let both = |a: Option<f64>, b: Option<f64>, tolerance| {
        a.zip(b).map_or(a == b, |(a, b)| close(a, b, tolerance))
    };
    let (old, new) = (stored.validation, again.validation);
    let checks = [
        ("parameters", parameters),
        (
            "eigenvalue",
            agrees(&[stored.eigenvalue.re, stored.eigenvalue.im], &stored.digits.eigenvalue),
        ),
        ("strength", close(stored.strength, again.strength, SAME_FIGURE)),
        ("gain", close(stored.gain, again.gain, SAME_FIGURE) && stored.passive == again.passive),
        (
            "growth",
            close(stored.growth, again.growth, 1e3 * SAME_FIGURE) && stored.stable == again.stable,
        ),
        ("objective", both(stored.objective, again.objective, SAME_FIGURE)),
        (
            "validation",
            both(old.pole_order, new.pole_order, SAME_EXPONENT)
                && both(old.splitting_exponent, new.splitting_exponent, SAME_EXPONENT),
        ),
    ];
    checks.into_iter().try_for_each(|(field, holds)| {
        require(holds, || format!("its field `{field}` does not follow from its digits"))
    })
}
