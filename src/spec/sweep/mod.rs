//! `[sweep]`: the values of constants, and the partitions, whose every combination is searched.

mod grid;
mod values;

pub use grid::{Axis, Grid, Setting};
use rustc_hash::FxHashSet;

use super::document::{Content, Entry, Item};
use super::scope::Scope;
use super::{Spec, SpecError, names};
use crate::expr::{Fault, quote, suggest};

/// The most points in a sweep.
pub const MAX_POINTS: usize = 10_000_000;
/// The most values of one name.
pub const MAX_VALUES: usize = 1_000_000;

/// Keys that have no bearing on which designs a search finds.
const COSMETIC: &[&str] = &["name", "description", "sweep", "ports", "response"];

/// The spec's grid. A swept name that was given with `--set` keeps that one value.
pub fn grid(spec: &Spec) -> Result<Grid, SpecError> {
    read(spec).map_err(|fault| spec.locate(fault))
}

fn read(spec: &Spec) -> Result<Grid, Fault> {
    let section = spec.root().require("sweep", "[sweep] with a line like `n = [3, 4, 5]`")?;
    let (entries, constants) = (section.entries()?, spec.root().section("constants")?);
    if entries.is_empty() {
        return Err(section.fault("[sweep] is empty", "add a line like `n = [3, 4, 5]`"));
    }
    let mut scope = Scope::default();
    names::read(spec, &mut scope)?;
    let mut reader = values::Reader { scope, varying: varying(spec, entries, constants) };
    let (mut axes, mut points) = (Vec::new(), 1usize);
    for Entry { key, key_span, item } in entries {
        let known = || constants.iter().map(|entry| entry.key.as_str()).chain(["partition"]);
        if !known().any(|name| name == key) {
            let remedy = suggest(key, known())
                .unwrap_or_else(|| "only `partition` and names in [constants] can be swept".into());
            return Err(Fault::new(
                key_span,
                format!("there is no constant {}", quote(key)),
                remedy,
            ));
        }
        let axis = match spec.override_of(key) {
            Some(pinned) => reader.listed(key, std::slice::from_ref(pinned))?,
            None => reader.axis(key, item)?,
        };
        points = points.saturating_mul(axis.values.len());
        if points > MAX_POINTS {
            let message = format!("the sweep passes the limit of {MAX_POINTS} points");
            return Err(item.fault(message, "use fewer values, or split it into several specs"));
        }
        axes.push(axis);
    }
    Ok(Grid { axes })
}

/// The names whose values change from point to point.
fn varying(spec: &Spec, swept: &[Entry], constants: &[Entry]) -> FxHashSet<String> {
    let mut users: Vec<(String, &str)> = Vec::new();
    for entry in constants {
        let used = values::names_in(spec.override_of(&entry.key).unwrap_or(&entry.item));
        users.extend(used.into_iter().map(|name| (name, entry.key.as_str())));
    }
    users.sort();
    let mut pending: Vec<&str> = swept.iter().map(|entry| entry.key.as_str()).collect();
    let mut varying = FxHashSet::default();
    while let Some(name) = pending.pop() {
        if varying.insert(name.to_owned()) {
            let from = users.partition_point(|(used, _)| used.as_str() < name);
            pending.extend(
                users[from..].iter().take_while(|(used, _)| used == name).map(|user| user.1),
            );
        }
    }
    varying
}

/// Text that is equal for two specs when equal swept values give equal searches. Comments, layout,
/// labels, the time limit and the swept values themselves are left out.
pub fn essence(spec: &Spec, grid: &Grid) -> String {
    let swept = |name: &str| grid.axes.iter().any(|axis| axis.name == name);
    let mut lines = Vec::new();
    for section in
        spec.root().entries.iter().filter(|entry| !COSMETIC.contains(&entry.key.as_str()))
    {
        let mut line = String::new();
        for Entry { key, item, .. } in section.item.entries().unwrap_or_default() {
            let item = match (section.key.as_str(), key.as_str()) {
                ("search", "time_limit") => continue,
                ("constants", name) | ("target", name @ "partition") if swept(name) => continue,
                ("constants", name) => spec.override_of(name).unwrap_or(item),
                _ => item,
            };
            line += &format!("{:?}.{key:?}={};", section.key, spelling(item));
        }
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines.extend(spec.override_of("partition").filter(|_| !swept("partition")).map(spelling));
    lines.sort();
    lines.join("\n")
}

/// The item as TOML, in one line.
fn spelling(item: &Item) -> String {
    let joined = |parts: Vec<String>| parts.join(", ");
    match &item.content {
        Content::Number(digits) => digits.clone(),
        Content::Text(text, _) => serde_json::Value::from(text.as_str()).to_string(),
        Content::Flag(flag) => flag.to_string(),
        Content::List(items) => format!("[{}]", joined(items.iter().map(spelling).collect())),
        Content::Table(entries) => {
            let entry = |entry: &Entry| format!("{:?} = {}", entry.key, spelling(&entry.item));
            format!("{{{}}}", joined(entries.iter().map(entry).collect()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(sweep: &str) -> Result<Vec<String>, SpecError> {
        let text = format!("[constants]\na = 1\nb = 2\nc = \"2*a\"\n[sweep]\n{sweep}");
        let grid = grid(&Spec::parse(&text, "s.toml")?)?;
        Ok(grid.axes[0].values.iter().map(|value| value.text.clone()).collect())
    }

    #[test]
    fn values_are_exact_and_spelled_one_way() {
        for (sweep, wanted) in [
            ("a = [0.50, \"3/2\", \"b^2\", 1e3]", &["0.5", "1.5", "4", "1000"][..]),
            ("a = { from = 0, to = 1, steps = 4 }", &["0", "1/3", "2/3", "1"]),
            ("a = { from = 5, to = 3 }", &["5", "4", "3"]),
            (
                "a = { from = 1e-9, to = 1e-8, steps = 3, scale = \"log\" }",
                &["1e-9", "3.16227766016838e-9", "1e-8"],
            ),
            ("partition = [[3, 1], [\"a + 1\"]]", &["[3, 1]", "[\"a + 1\"]"]),
        ] {
            assert_eq!(texts(sweep).unwrap(), wanted);
        }
    }

    #[test]
    fn senseless_sweeps_are_refused() {
        for (sweep, cause) in [
            ("aa = [1]", "no constant"),
            ("a = []", "no values"),
            ("a = [1, 1.0]", "twice"),
            ("a = { from = 0, to = 1, steps = 3, scale = \"log\" }", "one sign"),
            ("a = { from = 0, to = 0.5 }", "steps"),
            ("a = [1]\nb = { from = 0, to = \"c\", steps = 2 }", "changes"),
            ("a = { from = 0, to = 1, steps = 1e12 }", "limit"),
            ("a = { from = 1, to = 9999 }\nb = { from = 1, to = 9999 }", "limit"),
            ("partition = [3, 1]", "brackets"),
        ] {
            assert!(texts(sweep).unwrap_err().to_string().contains(cause), "{sweep}");
        }
    }
}
