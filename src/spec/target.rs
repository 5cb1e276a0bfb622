//! `[target]`.

use super::Spec;
use super::document::{Item, Table};
use super::scope::Scope;
use crate::expr::{Fault, Id, Value, quote};
use crate::family::Family;
use crate::jordan::Partition;
use crate::numeric::C64;

use crate::numeric::decimal::short;
use crate::problem::{Problem, Requirement, Target};

/// The most modes that may coalesce.
pub const MAX_MULTIPLICITY: usize = crate::family::MAX_DENSE_SIZE;

pub const KEYS: &[&str] = &["partition", "eigenvalue", "near", "within"];

/// The target, and the requirements that `within` stands for.
pub fn read(
    spec: &Spec,
    scope: &mut Scope,
    coordinates: usize,
) -> Result<(Target, Vec<Requirement>), Fault> {
    let (table, item) = places(spec)?;
    let any = item.text().is_ok_and(|text| text.trim() == "any")
        && !scope.lowering.names.contains_key("any");
    let partition = if any { Partition::new(vec![2]) } else { blocks(item, scope)? };
    let eigenvalue = table.read("eigenvalue", |item| scope.value(item))?;
    let near = table.read("near", |item| scope.complex(item))?;
    let near_enclosure = table.read("near", |item| scope.value(item))?;
    let near_enclosure = near_enclosure.and_then(|near| near.enclosure(&scope.lowering.graph));
    let (mut within, mut requirements) = (Target::ANYWHERE, Vec::new());
    if let Some(item) = table.get("within") {
        within = window(item, scope, coordinates, &mut requirements)?;
    }
    Ok((Target { partition, any, eigenvalue, near, near_enclosure, within }, requirements))
}

/// What a `[target]` that may be missing or unfinished says of the modes.
pub struct Whereabouts {
    /// `near`, or else a constant `eigenvalue`, or else the middle of `within`.
    pub near: Option<C64>,
    pub within: [[f64; 2]; 2],
    /// How many are to coalesce.
    pub modes: usize,
}

impl Whereabouts {
    pub const NOWHERE: Self = Self { near: None, within: Target::ANYWHERE, modes: 2 };
}

pub fn whereabouts(
    spec: &Spec,
    scope: &mut Scope,
    coordinates: usize,
) -> Result<Whereabouts, Fault> {
    let Some(table) = spec.root().read("target", |item| item.table(KEYS))? else {
        return Ok(Whereabouts::NOWHERE);
    };
    let near = table.read("near", |item| scope.complex(item))?;
    let within = table.read("within", |item| window(item, scope, coordinates, &mut Vec::new()))?;
    let demanded = table.get("eigenvalue").and_then(|item| scope.complex(item).ok());
    let partition = places(spec).and_then(|(_, item)| blocks(item, scope));
    Ok(Whereabouts {
        near: near.or(demanded).or(within.and_then(middle)),
        within: within.unwrap_or(Target::ANYWHERE),
        modes: partition.map_or(2, |blocks| blocks.multiplicity().clamp(2, MAX_MULTIPLICITY)),
    })
}

fn middle(within: [[f64; 2]; 2]) -> Option<C64> {
    let [re, im] = within.map(|[min, max]| min.midpoint(max));
    Some(C64::new(re, im)).filter(|centre| centre.is_finite())
}

/// The table, and its `partition`.
fn places(spec: &Spec) -> Result<(Table<'_>, &Item), Fault> {
    let table = spec.root().require("target", "[target] with `partition = [2]`")?.table(KEYS)?;
    let written = || table.require("partition", "`partition = [2]`");
    Ok((table, spec.override_of("partition").map_or_else(written, Ok)?))
}

/// Checks that the family can be searched for the target, and tells a large one where to look.
pub fn fit(spec: &Spec, problem: &mut Problem) -> Result<(), Fault> {
    let ((table, item), target) = (places(spec)?, &problem.target);
    let is_large = problem.dense().is_none();
    if target.any && is_large {
        let remedy = "give the blocks of the modes to follow, such as [2]";
        return Err(item.fault("a large family cannot be searched for any partition", remedy));
    }
    let modes = match (&problem.family, &problem.companion) {
        (Family::Eigenproblem(_), Some(whole)) if whole.expansion.is_none() => whole.matrix.size,
        (Family::Eigenproblem(_), _) => usize::MAX,
        (family, _) => family.size(),
    };
    check_modes(item, target.partition.multiplicity(), modes)?;

    let is_placed =
        target.near.is_some() || target.eigenvalue.is_some() || target.within != Target::ANYWHERE;
    if !is_placed && problem.expansion().is_some_and(|expansion| !expansion.is_rational) {
        return Err(Fault::new(
            table.span,
            "T is not rational in `lambda`, so it may have eigenvalues without end",
            "add `within = { re = [a, b], im = [c, d] }`, or `near = …`",
        ));
    }
    if is_large && target.near.or_else(|| target.eigenvalue?.number(problem.graph())).is_none() {
        problem.target.near = Some(middle(target.within).ok_or_else(|| {
            Fault::new(
                table.span,
                "a large family needs to know which modes to follow",
                "add `near = …`, a value close to the modes that should coalesce",
            )
        })?);
    }
    Ok(())
}

/// A parameter that stands for the frequency is frozen in H, which gives other points than the model's.
pub fn frozen_frequency(problem: &Problem) -> Option<String> {
    let (graph, Family::Matrix(family)) = (problem.graph(), &problem.family) else { return None };
    let named = problem.target.eigenvalue?.parts().into_iter().filter(|&part| part != Id::ZERO);
    let named: Vec<usize> = named.map(|part| graph.as_variable(part)).collect::<Option<_>>()?;
    let used = graph.variables(&Value::flatten(family.formulas()));
    let first = named.into_iter().find(|k| used.contains(k))?;
    let name = quote(&problem.parameters.iter().rfind(|p| p.coordinate <= first)?.name);
    Some(format!(
        "H uses {name}, which `eigenvalue` names too. If it stands for the frequency, these are \
         the points at which the frozen matrix is defective, and not the model's exceptional points: \
         write `lambda` in H instead, and remove {name} and `eigenvalue`."
    ))
}

fn blocks(item: &Item, scope: &mut Scope) -> Result<Partition, Fault> {
    let block = |item| scope.count(item, "a block of the `partition`", 1..=MAX_MULTIPLICITY);
    Ok(Partition::new(item.one_or_more().iter().map(block).collect::<Result<_, _>>()?))
}

fn check_modes(item: &Item, modes: usize, size: usize) -> Result<(), Fault> {
    if modes > size {
        Err(item.fault(
            format!("the `partition` needs {modes} modes, but H has {size}"),
            "use smaller blocks, or a larger H",
        ))
    } else if modes > MAX_MULTIPLICITY {
        Err(item.fault(
            format!("the `partition` passes the limit of {MAX_MULTIPLICITY} modes"),
            "use smaller blocks",
        ))
    } else if modes < 2 {
        Err(item.fault(
            "the `partition` must hold at least two modes",
            "[2] is an ordinary exceptional point",
        ))
    } else {
        Ok(())
    }
}

/// `within`: the bounds of each part of the eigenvalue, which are added to `requirements` too.
fn window(
    item: &Item,
    scope: &mut Scope,
    coordinates: usize,
    requirements: &mut Vec<Requirement>,
) -> Result<[[f64; 2]; 2], Fault> {
    let (table, mut within) = (item.table(&["re", "im"])?, Target::ANYWHERE);
    for (part, key) in ["re", "im"].into_iter().enumerate() {
        let Some(item) = table.get(key) else { continue };
        let [low, high] = item.list("[-1, 1]")? else {
            return Err(item.fault(format!("`{key}` needs two bounds"), "write it like [-1, 1]"));
        };
        let ((lower, min), (upper, max)) = (scope.constant(low)?, scope.constant(high)?);
        if min > max {
            return Err(
                low.fault(format!("the bounds of `{key}` are in falling order"), "swap them")
            );
        }
        within[part] = [min, max];
        let value = scope.lowering.graph.variable(coordinates + part);
        let text = format!("within.{key} = [{}, {}]", short(min, 8), short(max, 8));
        for (greater, lesser) in [(value, lower), (upper, value)] {
            let (text, undefined) = (text.clone(), Id::ZERO);
            requirements.push(Requirement { text, greater, lesser, strict: false, undefined });
        }
    }
    if requirements.is_empty() {
        return Err(item.fault("`within` is empty", "write it like { re = [0, 1], im = [-1, 0] }"));
    }
    Ok(within)
}
