//! `[target]`.

use super::Spec;
use super::scope::Scope;
use crate::expr::Fault;
use crate::jordan::Partition;
use crate::problem::Target;

/// The most modes that may coalesce.
pub const MAX_MULTIPLICITY: usize = crate::family::MAX_DENSE_SIZE;

pub const KEYS: &[&str] = &["partition", "eigenvalue", "near"];

/// `large` says that the family cannot be searched without knowing which modes to follow.
pub fn read(spec: &Spec, scope: &mut Scope, size: usize, large: bool) -> Result<Target, Fault> {
    let table = spec.root().require("target", "[target] with `partition = [2]`")?.table(KEYS)?;
    let item = spec
        .override_of("partition")
        .map_or_else(|| table.require("partition", "`partition = [2]`"), Ok)?;
    let block = |item| scope.count(item, "a block of the `partition`", 1..=MAX_MULTIPLICITY);
    let partition = Partition::new(item.one_or_more().iter().map(block).collect::<Result<_, _>>()?);
    match partition.multiplicity() {
        modes if modes > size => {
            return Err(item.fault(
                format!("the `partition` needs {modes} modes, but H has {size}"),
                "use smaller blocks, or a larger H",
            ));
        }
        modes if modes > MAX_MULTIPLICITY => {
            return Err(item.fault(
                format!("the `partition` passes the limit of {MAX_MULTIPLICITY} modes"),
                "use smaller blocks",
            ));
        }
        0 | 1 => {
            return Err(item.fault(
                "the `partition` must hold at least two modes",
                "[2] is an ordinary exceptional point",
            ));
        }
        _ => {}
    }
    let eigenvalue = table.read("eigenvalue", |item| scope.value(item))?;
    let near = table.read("near", |item| scope.complex(item))?;
    let near_enclosure = table.read("near", |item| scope.value(item))?;
    let near_enclosure = near_enclosure.and_then(|near| near.enclosure(&scope.lowering.graph));
    if large && near.or_else(|| eigenvalue?.number(&scope.lowering.graph)).is_none() {
        let remedy = "add `near = …`, a value close to the modes that should coalesce";
        return Err(Fault::new(
            table.span,
            "a large family needs to know which modes to follow",
            remedy,
        ));
    }
    Ok(Target { partition, eigenvalue, near, near_enclosure })
}
