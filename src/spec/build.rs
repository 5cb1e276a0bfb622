//! Checks every section of a spec, and assembles the problem.

use super::family::Described;
use super::scope::Scope;
use super::{Spec, SpecError, family, goal, names, periodic, response, settings, target};
use crate::expr::Fault;

use crate::problem::Problem;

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
    let Described { family, kind, unit, files } = family::read(spec, &mut scope)?;
    let (size, large) = (family.size(), family.dense().is_none());
    let context = target::Context { size, large, coordinates: coordinates.len() };
    let (target, within) = target::read(spec, &mut scope, context)?;
    let undefined = scope.lowering.take_guard();
    let settings =
        root.read("search", |item| settings::read(item, &mut scope))?.unwrap_or_default();
    let mut goal = root
        .read("design", |item| goal::read(item, &mut scope, coordinates.len()))?
        .unwrap_or_default();
    goal.requirements.extend(within);
    let problem = Problem {
        target,
        undefined,
        settings,
        goal,
        response: response::read(root, &mut scope, family.size())?,
        origin: spec.origin(files),
        name: spec.name(),
        description: root.text("description")?,
        lowering: scope.lowering,
        parameters,
        coordinates,
        family,
        kind,
        unit,
        warnings: scope.warnings,
    };
    periodic::check(spec, &problem)?;
    Ok(problem)
}
