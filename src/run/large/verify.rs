//! Checks a stored design of a large family: it is solved again, and must pass the search's tests.

use super::reduced;
use crate::family::large::{Follower, LargeError};
use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};
use crate::proof::Proof;
use crate::run::Design;
use crate::search::Watch;
use crate::search::reduced::{Root, Setting, Verdict};
use crate::spec::Problem;

/// A stored value may be this many of its estimated errors from the one found again.
const ERRORS: f64 = 100.0;
/// Two estimates of one error may differ by this many digits.
const DIGITS_SLACK: usize = 3;
/// How closely figures must match beyond their errors, relative to themselves.
const SAME_FIGURE: f64 = 1e-6;

/// Checks a design of a large family again; the error says what does not hold.
pub fn verify(problem: &Problem, design: &Design) -> Result<(), String> {
    if design.proof != Proof::Numerical {
        return Err(format!("a large family's designs are numerical, not {}", design.proof));
    }
    let (point, eigenvalue) = reduced::point(problem, design).map_err(|error| error.to_string())?;
    if !problem.coordinates.iter().zip(&point).all(|(c, x)| (c.min..=c.max).contains(x)) {
        return Err("it lies outside the bounds".into());
    }
    let root = match solve_again(problem, &point, eigenvalue).map_err(|error| error.to_string())? {
        Verdict::Design(root) => root,
        Verdict::Other(partition, _) => return Err(format!("its blocks are {partition}")),
        Verdict::Unresolved(doubt) => return Err(doubt.to_string()),
        Verdict::Missed(miss) => {
            return Err(format!(
                "its modes stay {} from their mean",
                short(miss.approach.splitting, 3)
            ));
        }
    };
    check_place(problem, &point, eigenvalue, &root)?;
    check_evidence(design, &root)?;
    check_figures(design, &root)
}

fn solve_again(problem: &Problem, point: &[f64], eigenvalue: C64) -> Result<Verdict, LargeError> {
    let (setting, watch) = (Setting::new(problem)?, Watch::new(&(), None));
    let mut follower = Follower::new(&setting.family);
    let start = follower.find(point, eigenvalue, setting.modes())?;
    let mut verdict = setting.verdict(&setting.newton(&mut follower, start, watch)?, watch)?;
    // In lopsided units the gain can depend on the last bit of a parameter.
    if let Verdict::Design(root) = &mut verdict
        && let Some(gain) = setting.family.gain(point, eigenvalue)?
    {
        root.figures.gain = gain;
    }
    Ok(verdict)
}

fn check_place(
    problem: &Problem,
    point: &[f64],
    eigenvalue: C64,
    root: &Root,
) -> Result<(), String> {
    let digits = root.proved.evidence.digits;
    for (k, coordinate) in problem.coordinates.iter().enumerate() {
        let truth = root.proved.coordinates[k].to_f64();
        if (point[k] - truth).abs() > ERRORS * root.errors[k] {
            let (name, truth) = (&coordinate.name, short(truth, digits));
            return Err(format!("{name} is {}, but the root is at {truth}", point[k]));
        }
    }
    if (root.eigenvalue - eigenvalue).norm() > ERRORS * root.uncertainty {
        return Err(format!("its eigenvalue is {}", short_complex(root.eigenvalue, digits)));
    }
    Ok(())
}

fn check_evidence(design: &Design, root: &Root) -> Result<(), String> {
    let free = root.proved.free_directions;
    if design.free_directions != free {
        return Err(format!("it misstates its free directions, which are {free}"));
    }
    // `digits` may count from the bounds, as `error` does, or from each value.
    let in_box = -root.error.max(f64::EPSILON).log10() as usize;
    let most_digits = root.proved.evidence.digits.max(in_box) + DIGITS_SLACK;
    let least_error = root.error / 10f64.powi(DIGITS_SLACK as i32);
    let is_modest = design.evidence.error.is_some_and(|error| error >= least_error);
    if !is_modest || !(1..=most_digits).contains(&design.evidence.digits) {
        return Err("it misstates how many digits are good".into());
    }
    Ok(())
}

fn check_figures(design: &Design, root: &Root) -> Result<(), String> {
    let figures = &root.figures;
    let share = SAME_FIGURE + ERRORS * root.strength_error;
    let agrees =
        |stored: f64, found: f64, slack: f64| (stored - found).abs() <= share * found.abs() + slack;
    let slack = ERRORS * root.uncertainty;
    let checks = [
        ("strength", agrees(design.strength, figures.strength, 0.0)),
        ("gain", agrees(design.gain, figures.gain, slack)),
        ("growth", agrees(design.growth, figures.growth, slack)),
        ("passive", design.passive == (design.gain <= 0.0)),
        ("stable", design.stable == (design.growth < 0.0)),
    ];
    match checks.into_iter().find(|(_, holds)| !holds) {
        Some((field, _)) => Err(format!("its field `{field}` does not follow from its digits")),
        None => Ok(()),
    }
}
