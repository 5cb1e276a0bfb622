//! `[search]`.

use std::time::Duration;

use super::document::Item;
use super::scope::Scope;
use crate::expr::Fault;
use crate::problem::{Method, Settings, Sought};

/// The most starts that can be asked for.
pub const MAX_STARTS: usize = 1_000_000_000_000;
/// The largest sample of a curve or surface of designs.
pub const MAX_SAMPLE: usize = 2000;

pub const KEYS: &[&str] = &[
    "method",
    "starts",
    "seed",
    "sample",
    "time_limit",
    "complete",
    "curves",
    "stability",
    "continuum",
];

pub fn read(item: &Item, scope: &mut Scope) -> Result<Settings, Fault> {
    let (table, default) = (item.table(KEYS)?, Settings::default());
    let methods =
        [("auto", Method::Auto), ("newton", Method::Newton), ("nelder-mead", Method::NelderMead)];
    let mut count =
        |key: &str, range| table.read(key, |item| scope.count(item, &format!("`{key}`"), range));
    Ok(Settings {
        method: table.read("method", |item| item.choice(&methods))?.unwrap_or_default(),
        starts: count("starts", 1..=MAX_STARTS)?.map(|starts| starts as u64),
        seed: count("seed", 0..=usize::MAX)?.map_or(default.seed, |seed| seed as u64),
        sample: count("sample", 1..=MAX_SAMPLE)?.unwrap_or(default.sample),
        complete: table.read("complete", Item::flag)?,
        curves: table.read("curves", Item::flag)?.unwrap_or(default.curves),
        stability: table
            .read("stability", |item| stability(item, scope))?
            .unwrap_or(default.stability),
        continuum: table.read("continuum", |item| continuum(item, scope))?.flatten(),
        time_limit: table.read("time_limit", |item| {
            let limit = Duration::try_from_secs_f64(scope.number(item)?.min(1e9))
                .ok()
                .filter(|limit| !limit.is_zero());
            limit.ok_or_else(|| item.fault("`time_limit` must be positive", "give it in seconds"))
        })?,
    })
}

fn stability(item: &Item, scope: &mut Scope) -> Result<Sought, Fault> {
    if let Ok(is_wanted) = item.flag() {
        return Ok(if is_wanted { Sought::AroundTheDesign } else { Sought::Nowhere });
    }
    match item.list("[0.3, 0.5], the frequencies to search, or false")? {
        [from, to] => match [scope.number(from)?, scope.number(to)?] {
            [from, to] if from < to => Ok(Sought::Between([from, to])),
            _ => Err(item.fault("this range of frequencies is empty", "put the lower one first")),
        },
        _ => Err(item.fault("`stability` needs two frequencies", "write it like [0.3, 0.5]")),
    }
}

fn continuum(item: &Item, scope: &mut Scope) -> Result<Option<f64>, Fault> {
    if let Ok(is_wanted) = item.flag() {
        return Ok((!is_wanted).then_some(1.0));
    }
    match scope.number(item)? {
        factor @ 1.2..=16.0 => Ok(Some(factor)),
        _ => Err(item.fault(
            "`continuum` says how many times as fine the finest grid is",
            "give 1.2 to the limit of 16, or false",
        )),
    }
}
