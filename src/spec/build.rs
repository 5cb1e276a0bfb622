//! Checks every section of a spec, and assembles the problem.

use super::scope::Scope;
use super::{
    Spec, SpecError, goal, hamiltonian, maxwell, names, periodic, response, settings, target,
};
use crate::expr::Fault;
use crate::family::Family;
use crate::problem::Problem;

impl Spec {
    /// Checks every key and expression, and reads the matrix files.
    pub fn problem(&self) -> Result<Problem, SpecError> {
        build(self).map_err(|fault| self.locate(fault))
    }
}

fn build(spec: &Spec) -> Result<Problem, Fault> {
    let (root, mut scope, mut files) = (spec.root(), Scope::default(), Vec::new());
    root.read("name", |item| match item.text()?.trim() {
        "" => Err(item.fault("`name` is empty", "remove it to use the file's name")),
        _ => Ok(()),
    })?;
    let (parameters, coordinates) = names::read(spec, &mut scope)?;
    let (family, unit) = match (root.get("hamiltonian"), root.get("maxwell")) {
        (Some(_), Some(item)) => {
            return Err(item.fault("a spec has [hamiltonian] or [maxwell], not both", "remove one"));
        }
        (None, Some(item)) => {
            let (family, unit) = maxwell::read(item, &mut scope)?;
            (Family::Maxwell(family.into()), unit)
        }
        (_, None) => {
            let table = root
                .require("hamiltonian", "[hamiltonian]; `hep-search new ep2` prints an example")?
                .table(hamiltonian::KEYS)?;
            (
                Family::Matrix(hamiltonian::read(table, spec, &mut scope, &mut files)?),
                table.text("unit")?,
            )
        }
    };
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
        unit,
    };
    periodic::check(spec, &problem)?;
    Ok(problem)
}
