//! `[target]`.

use super::Spec;
use super::document::Item;
use super::scope::Scope;
use crate::expr::{Fault, Id};
use crate::jordan::Partition;
use crate::numeric::C64;
use crate::numeric::decimal::short;
use crate::problem::{Requirement, Target};

/// The most modes that may coalesce.
pub const MAX_MULTIPLICITY: usize = crate::family::MAX_DENSE_SIZE;

pub const KEYS: &[&str] = &["partition", "eigenvalue", "near", "within"];

/// What the target depends on.
#[derive(Clone, Copy)]
pub struct Context {
    pub size: usize,
    /// Whether the family cannot be searched without knowing which modes to follow.
    pub large: bool,
    pub coordinates: usize,
}

/// The target, and the requirements that `within` stands for.
pub fn read(
    spec: &Spec,
    scope: &mut Scope,
    context: Context,
) -> Result<(Target, Vec<Requirement>), Fault> {
    let table = spec.root().require("target", "[target] with `partition = [2]`")?.table(KEYS)?;
    let item = spec
        .override_of("partition")
        .map_or_else(|| table.require("partition", "`partition = [2]`"), Ok)?;
    let any = item.text().is_ok_and(|text| text.trim() == "any")
        && !scope.lowering.names.contains_key("any");
    if any && context.large {
        let remedy = "give the blocks of the modes to follow, such as [2]";
        return Err(item.fault("a large family cannot be searched for any partition", remedy));
    }
    let partition = if any { Partition::new(vec![2]) } else { blocks(item, scope)? };
    check_modes(item, partition.multiplicity(), context.size)?;

    let eigenvalue = table.read("eigenvalue", |item| scope.value(item))?;
    let mut near = table.read("near", |item| scope.complex(item))?;
    let near_enclosure = table.read("near", |item| scope.value(item))?;
    let near_enclosure = near_enclosure.and_then(|near| near.enclosure(&scope.lowering.graph));
    let (mut within, mut requirements) = (Target::ANYWHERE, Vec::new());
    if let Some(item) = table.get("within") {
        within = window(item, scope, context.coordinates, &mut requirements)?;
    }
    if context.large && near.or_else(|| eigenvalue?.number(&scope.lowering.graph)).is_none() {
        let [re, im] = within.map(|[min, max]| min.midpoint(max));
        near = Some(C64::new(re, im)).filter(|centre| centre.is_finite());
        if near.is_none() {
            return Err(Fault::new(
                table.span,
                "a large family needs to know which modes to follow",
                "add `near = …`, a value close to the modes that should coalesce",
            ));
        }
    }
    Ok((Target { partition, any, eigenvalue, near, near_enclosure, within }, requirements))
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
