//! Checks that the family does repeat with each parameter that is called `periodic`.

use nalgebra::DMatrix;

use super::Spec;
use crate::expr::{Fault, Program, Value, quote};
use crate::family::{Family, MAX_DENSE_SIZE};
use crate::numeric::{Ball, C64, CBall, CWide, rounded};
use crate::problem::Problem;
use crate::response::characteristic;

/// The points at which the family is compared with itself one period on.
const PROBES: usize = 4;
/// Coefficients of det(x − H) are equal if they agree to this, relative to the size of their terms.
const SAME: f64 = 1e-70;

pub fn check(spec: &Spec, problem: &Problem) -> Result<(), Fault> {
    for (k, coordinate) in problem.coordinates.iter().enumerate().filter(|(_, c)| c.periodic) {
        if !repeats(problem, k) {
            let is_its = |key: &str| {
                let name = coordinate.name.strip_prefix("re(").unwrap_or(&coordinate.name);
                name.split(['[', ')']).next() == Some(key)
            };
            let entries = spec.root().section("parameters")?;
            let span = entries.iter().find(|entry| is_its(&entry.key)).map(|e| e.item.span.clone());
            return Err(Fault::new(
                &span.unwrap_or_default(),
                format!(
                    "H does not repeat when {} grows by `max` − `min`",
                    quote(&coordinate.name)
                ),
                "give one whole period exactly, such as min = \"-pi\", max = \"pi\", or remove \
                 `periodic`",
            ));
        }
    }
    Ok(())
}

/// Whether every formula repeats along coordinate k, or at least the spectrum of a small H does, as
/// that of a Bloch Hamiltonian does in any gauge.
fn repeats(problem: &Problem, k: usize) -> bool {
    let (Family::Matrix(family) | Family::Eigenproblem(family)) = &problem.family else {
        return true;
    };
    let terms = family.terms.iter().map(|term| term.coefficient);
    let formulas = family.entries.values().copied().chain(terms).chain(problem.target.eigenvalue);
    let count = problem.coordinates.len() + 2;
    let program = Program::compile(problem.graph(), count, &Value::flatten(formulas));
    let at = |point: &[Ball]| -> Vec<CBall> {
        program.evaluate(point).as_chunks().0.iter().map(|&[re, im]| CBall::new(re, im)).collect()
    };
    let matrix = |values: &[CBall]| {
        let mut h = DMatrix::from_element(family.size, family.size, CWide::default());
        family.entries.keys().zip(values).for_each(|(&place, value)| h[place] = value.mid());
        h
    };
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..PROBES {
        let mut point: Vec<Ball> = Vec::new();
        for coordinate in &problem.coordinates {
            point.push(coordinate.axis().value((2.0 * rng.f64() - 1.0).into()).into());
        }
        // Any eigenvalue that the formulas depend on.
        let window = problem.expansion().map(|expansion| expansion.window.point(rng.usize(..100)));
        let lambda = window.or(problem.target.near).unwrap_or(C64::new(0.37, 0.21));
        point.extend([lambda.re, lambda.im].map(Ball::from));
        let here = at(&point);
        let [min, max] = problem.bounds(&problem.coordinates[k]);
        point[k] = point[k] + max - min;
        let there = at(&point);
        let differs = |at: usize| (here[at] - there[at]).excludes_zero();
        let entries_repeat = || {
            !(0..family.entries.len()).any(differs)
                || (family.size <= MAX_DENSE_SIZE
                    && family.mass.is_none()
                    && same_spectrum(&matrix(&here), &matrix(&there)))
        };
        if (family.entries.len()..here.len()).any(differs) || !entries_repeat() {
            return false;
        }
    }
    true
}

fn same_spectrum(a: &DMatrix<CWide>, b: &DMatrix<CWide>) -> bool {
    let unit = a.iter().map(|&z| rounded(z).norm()).fold(f64::MIN_POSITIVE, f64::max).recip();
    let [first, second] = [a, b].map(|h| characteristic(&h.map(|z| z.scale(unit.into()))));
    let size: f64 = first.iter().map(|&c| rounded(c).norm()).sum();
    first.iter().zip(second).all(|(&x, y)| rounded(x - y).norm() <= SAME * size)
}
