//! Checks every section of a spec, and assembles the problem.

use super::family::Described;
use super::scope::Scope;
use super::{Spec, SpecError, family, goal, names, periodic, response, settings, target};
use crate::expr::{Fault, Program};
use crate::family::eigenproblem::{Aim, Companion};
use crate::numeric::C64;

use crate::problem::Problem;

/// The longest block that `partition = "any"` tells, where T is expanded about the eigenvalue.
const LONGEST_OF_ANY: usize = 5;

impl Spec {
    /// Checks every key and expression, and reads the matrix files.
    pub fn problem(&self) -> Result<Problem, SpecError> {
        build(self).map_err(|fault| self.locate(fault))
    }
}

fn build(spec: &Spec) -> Result<Problem, Fault> {
    let (root, mut scope) = (spec.root(), Scope::default());
    root.read("name", |item| match item.text()?.trim() {
        "" => Err(item.fault("`name` is empty", "remove it to use the file's name")),
        _ => Ok(()),
    })?;
    let (parameters, coordinates) = names::read(spec, &mut scope)?;
    let Described { family, kind, unit, files, undefined } =
        family::read(spec, &mut scope, &coordinates)?;
    let (target, within) = target::read(spec, &mut scope, coordinates.len())?;
    let guards = [undefined, scope.lowering.take_guard()];
    let undefined = scope.lowering.graph.any_of(guards.into_iter());
    let settings =
        root.read("search", |item| settings::read(item, &mut scope))?.unwrap_or_default();
    let mut goal = root
        .read("design", |item| goal::read(item, &mut scope, coordinates.len()))?
        .unwrap_or_default();
    goal.requirements.extend(within);
    let mut problem = Problem {
        target,
        undefined,
        settings,
        goal,
        response: response::read(root, &mut scope, &family, kind)?,
        origin: spec.origin(files),
        name: spec.name(),
        description: root.text("description")?,
        lowering: scope.lowering,
        parameters,
        coordinates,
        family,
        companion: None,
        kind,
        unit,
        warnings: scope.warnings,
    };
    problem.companion = companion(&mut problem);
    target::fit(spec, &mut problem)?;
    goal::fit(spec, &problem)?;
    periodic::check(spec, &problem)?;
    problem.warnings.extend(target::frozen_frequency(&problem));
    Ok(problem)
}

fn companion(problem: &mut Problem) -> Option<Companion> {
    let bounds: Vec<[f64; 2]> = problem.coordinates.iter().map(|c| [c.min, c.max]).collect();
    let (target, order) = (&problem.target, problem.target.partition.order());
    let demanded = target.eigenvalue.map(|value| {
        let middle: Vec<f64> = bounds.iter().map(|[min, max]| min.midpoint(*max)).collect();
        let parts =
            Program::compile(problem.graph(), middle.len(), &value.parts()).evaluate(&middle);
        C64::new(parts[0], parts[1])
    });
    let aim = Aim {
        bounds: &bounds,
        undefined: problem.undefined,
        orders: [order, if target.any { LONGEST_OF_ANY } else { order + 1 }],
        near: target.near.or(demanded.filter(|value| value.is_finite())),
        within: target.within,
    };
    Companion::new(&problem.family, &aim, &mut problem.lowering.graph)
}
