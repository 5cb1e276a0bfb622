//! `[design]`: what a design must meet, and what makes one better than another.

use super::Spec;
use super::document::Item;
use super::scope::{Scope, expression};
use crate::expr::{Binding, Comparison, Fault, Value};
use crate::problem::{Goal, Objective, Problem, Requirement};

/// The most inequalities in `require`.
pub const MAX_REQUIREMENTS: usize = 256;

pub const KEYS: &[&str] = &["require", "maximize", "minimize"];

pub fn read(item: &Item, scope: &mut Scope, coordinates: usize) -> Result<Goal, Fault> {
    let table = item.table(KEYS)?;
    let plain_names = scope.lowering.names.len();
    let [re, im, strength, gain, growth] =
        std::array::from_fn(|k| scope.lowering.graph.variable(coordinates + k));
    let figures = [
        ("eigenvalue", Value { re, im }),
        ("strength", strength.into()),
        ("gain", gain.into()),
        ("growth", growth.into()),
    ];
    scope
        .lowering
        .names
        .extend(figures.map(|(name, value)| (format!("ep.{name}"), Binding::Scalar(value))));

    let mut goal = Goal::default();
    for item in table.get("require").map_or(&[][..], Item::one_or_more) {
        read_requirement(item, scope, &mut goal.requirements)?;
    }
    for (key, maximize) in [("maximize", true), ("minimize", false)] {
        let Some(item) = table.get(key) else { continue };
        let (text, value) = (item.text()?.to_owned(), scope.real(item)?);
        let objective = Objective { text, value, maximize, undefined: scope.lowering.take_guard() };
        if goal.objective.replace(objective).is_some() {
            return Err(item.fault(
                "there can be only one of `maximize` and `minimize`",
                "combine them in one expression",
            ));
        }
    }
    scope.lowering.names.truncate(plain_names);
    Ok(goal)
}

/// Refuses `ep.gain` where it has no meaning.
pub fn fit(spec: &Spec, problem: &Problem) -> Result<(), Fault> {
    let Some(item) = spec.root().get("design").filter(|_| !problem.has_gain()) else {
        return Ok(());
    };
    for item in item.entries()?.iter().flat_map(|entry| entry.item.one_or_more()) {
        if let Some((_, span)) =
            expression(item)?.names().into_iter().find(|(name, _)| *name == "ep.gain")
        {
            let message = "`ep.gain` has no meaning for a Liouvillian, or for a problem that depends on the eigenvalue";
            return Err(Fault::new(span, message, "use `ep.growth`, or the parameters"));
        }
    }
    Ok(())
}

fn read_requirement(
    item: &Item,
    scope: &mut Scope,
    requirements: &mut Vec<Requirement>,
) -> Result<(), Fault> {
    let (text, expr) = (item.text()?, expression(item)?);
    if expr.comparisons().is_empty() {
        return Err(item.fault("a requirement is an inequality", "write it like \"ep.gain <= 0\""));
    }
    for (left, comparison, right) in expr.comparisons() {
        let (left, right) = (scope.lowering.real(left)?, scope.lowering.real(right)?);
        let (greater, lesser) = match comparison {
            Comparison::Less | Comparison::AtMost => (right, left),
            Comparison::Greater | Comparison::AtLeast => (left, right),
            Comparison::Equal | Comparison::Unequal => {
                let remedy =
                    "use <, <=, > or >=; to tie two parameters, make one of them a definition";
                return Err(item.fault("a requirement is an inequality", remedy));
            }
        };
        let strict = matches!(comparison, Comparison::Less | Comparison::Greater);
        let (text, undefined) = (text.to_owned(), scope.lowering.take_guard());
        requirements.push(Requirement { text, greater, lesser, strict, undefined });
        if requirements.len() > MAX_REQUIREMENTS {
            return Err(item.fault(
                format!("`require` passes the limit of {MAX_REQUIREMENTS} inequalities"),
                "combine some with `max(…)`",
            ));
        }
    }
    Ok(())
}
