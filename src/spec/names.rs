//! `[constants]`, `[parameters]` and `[definitions]`.

use rustc_hash::FxHashMap;

use super::Spec;
use super::document::{Content, Entry, Item, Table};
use super::scope::{Scope, expressions, has_rows};
use crate::expr::{Binding, Fault, Id, Operand, Value, is_name, is_reserved, quote};
use crate::problem::{Coordinate, Parameter};

/// The most real unknowns; a complex parameter counts twice.
pub const MAX_COORDINATES: usize = 256;

/// Its multiples, less their whole parts, are evenly spread and never simple fractions.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// A constant, or an element of one, that a view varies like a parameter.
#[derive(Clone, Debug)]
pub struct Freed {
    /// As in `c`, or `c[2]`; and the same as a key and a place from 0.
    pub name: String,
    pub key: String,
    pub element: Option<usize>,
    /// Whether it needs an imaginary part even if its value has none.
    pub is_complex: bool,
    /// Its coordinates, once it has them.
    pub value: Option<Value>,
}

impl Freed {
    fn slot<'a>(&self, binding: &'a mut Binding) -> Option<&'a mut Value> {
        match binding {
            Binding::Scalar(value) => Some(value),
            Binding::Vector(elements) => elements.get_mut(self.element?),
            _ => None,
        }
    }
}

/// Defines every name of the spec in `scope`.
pub fn read(spec: &Spec, scope: &mut Scope) -> Result<(Vec<Parameter>, Vec<Coordinate>), Fault> {
    let [constants, parameters, definitions] =
        ["constants", "parameters", "definitions"].map(|key| spec.root().section(key));
    let (constants, parameters, definitions) = (constants?, parameters?, definitions?);
    let mut sections = FxHashMap::default();
    for (section, entries) in
        [("constants", constants), ("parameters", parameters), ("definitions", definitions)]
    {
        for entry in entries {
            check_name(entry, sections.insert(entry.key.as_str(), section))?;
            scope.lowering.declared.push(entry.key.clone());
        }
    }
    // An unknown name that is defined further down is no misspelling.
    let too_early = |fault: Fault| {
        let late = sections
            .iter()
            .find(|(name, _)| fault.message == format!("unknown name {}", quote(name)));
        late.map_or(fault.clone(), |(name, section)| {
            let message =
                format!("{} is in [{section}], but only [constants] can be used here", quote(name));
            Fault::new(
                &fault.span,
                message,
                "an expression of the parameters belongs in [definitions]",
            )
        })
    };
    let overridden =
        constants.iter().map(|entry| (entry, spec.override_of(&entry.key).unwrap_or(&entry.item)));
    let overridden: Vec<_> = overridden.collect();
    define_in_order(&overridden, scope).map_err(too_early)?;
    let mut unknowns = Unknowns::default();
    let bindings: Result<Vec<_>, _> = parameters
        .iter()
        .map(|entry| Ok((entry.key.clone(), unknowns.declare(entry, scope)?)))
        .collect();
    scope.lowering.names.extend(bindings.map_err(too_early)?);
    if !scope.freed.is_empty() {
        // The bounds keep the values that the constants had.
        unknowns.free_constants(scope);
        constants.iter().for_each(|entry| _ = scope.lowering.names.swap_remove(&entry.key));
        define_in_order(&overridden, scope)?;
    }
    for (k, Coordinate { min, max, .. }) in unknowns.coordinates.iter().enumerate() {
        scope.typical_point.push(min + (max - min) * (GOLDEN_RATIO * (k + 1) as f64).fract());
    }
    let [re, im] = [0, 1].map(|k| scope.lowering.graph.variable(unknowns.coordinates.len() + k));
    scope.lowering.eigenvalue = Some(Value { re, im });
    define_in_order(
        &definitions.iter().map(|entry| (entry, &entry.item)).collect::<Vec<_>>(),
        scope,
    )?;
    Ok((unknowns.parameters, unknowns.coordinates))
}

fn check_name(entry: &Entry, earlier: Option<&str>) -> Result<(), Fault> {
    let (problem, remedy) = match earlier {
        Some(section) => (format!("is already defined in [{section}]"), "rename one of the two"),
        None if is_reserved(&entry.key) || entry.key == "partition" => {
            ("is a reserved name".into(), "choose another")
        }
        None if !is_name(&entry.key) => (
            "cannot be used in an expression".into(),
            "use letters, digits and `_`, starting with a letter",
        ),
        None if entry.key.chars().count() > 100 => {
            ("passes the limit of 100 characters in a name".into(), "shorten it")
        }
        None => return Ok(()),
    };
    Err(Fault::new(&entry.key_span, format!("{} {problem}", quote(&entry.key)), remedy))
}

/// Defines each entry after those that it mentions, by a depth-first walk with its own stack.
fn define_in_order(entries: &[(&Entry, &Item)], scope: &mut Scope) -> Result<(), Fault> {
    let positions: FxHashMap<&str, usize> =
        entries.iter().enumerate().map(|(k, (entry, _))| (entry.key.as_str(), k)).collect();
    let mut needs = vec![Vec::new(); entries.len()];
    for (needed, (_, item)) in needs.iter_mut().zip(entries) {
        for expr in expressions(item) {
            let expr = expr?;
            needed.extend(
                expr.names()
                    .into_iter()
                    .filter_map(|(name, span)| Some((*positions.get(name)?, span.clone()))),
            );
        }
    }
    let mut entered = vec![false; entries.len()];
    for first in 0..entries.len() {
        let mut path =
            if std::mem::replace(&mut entered[first], true) { Vec::new() } else { vec![first] };
        while let Some(&current) = path.last() {
            let (entry, item) = entries[current];
            match needs[current].pop() {
                Some((next, _)) if scope.lowering.names.contains_key(&entries[next].0.key) => {}
                Some((next, span)) if entered[next] => {
                    let cycle = path.iter().skip_while(|&&k| k != next).take(6).chain([&next]);
                    let cycle: Vec<String> = cycle.map(|&k| quote(&entries[k].0.key)).collect();
                    let message =
                        format!("these names are defined in a circle: {}", cycle.join(" → "));
                    return Err(Fault::new(&span, message, "give one of them a value of its own"));
                }
                Some((next, _)) => {
                    entered[next] = true;
                    path.push(next);
                }
                None => {
                    define(&entry.key, item, scope)?;
                    path.pop();
                }
            }
        }
    }
    Ok(())
}

/// A number or a matrix, or a vector of them.
fn define(name: &str, item: &Item, scope: &mut Scope) -> Result<(), Fault> {
    let mut guards = Vec::new();
    let mut binding = if let Some(list) = item.as_list().filter(|_| !has_rows(item)) {
        let (mut elements, mut numbers) = (Vec::new(), Vec::new());
        for element in list {
            let operand = scope.cell(element)?;
            if let Operand::Number(value) = operand {
                numbers.push(value);
            }
            elements.push(operand);
            guards.push(scope.lowering.take_guard());
        }
        if numbers.len() == list.len() {
            Binding::Vector(numbers)
        } else {
            Binding::Operators(elements)
        }
    } else {
        let operand = scope.operand(item)?;
        guards.push(scope.lowering.take_guard());
        match operand {
            Operand::Number(value) => Binding::Scalar(value),
            Operand::Matrix(matrix) => Binding::Matrix(matrix),
        }
    };
    for freed in scope.freed.iter().filter(|freed| freed.key == name) {
        if let (Some(slot), Some(value)) = (freed.slot(&mut binding), freed.value) {
            *slot = value;
        }
    }
    scope.lowering.define(name, binding, guards);
    Ok(())
}

#[derive(Default)]
struct Unknowns {
    parameters: Vec<Parameter>,
    coordinates: Vec<Coordinate>,
}

impl Unknowns {
    /// Gives each freed constant coordinates, which start at its value and range over its own size.
    fn free_constants(&mut self, Scope { lowering, freed, .. }: &mut Scope) {
        for freed in freed {
            let binding = lowering.names.get_mut(&freed.key);
            let value =
                binding.and_then(|binding| freed.slot(binding).copied()).unwrap_or_default();
            let (complex, graph) = (freed.is_complex || value.im != Id::ZERO, &mut lowering.graph);
            let size = value
                .number(graph)
                .map(|z| z.norm())
                .filter(|size| size.is_normal())
                .unwrap_or(1.0);
            let parameter = Parameter {
                name: freed.name.clone(),
                unit: None,
                coordinate: self.coordinates.len(),
                complex,
            };
            for (part, first) in
                value.parts().into_iter().take(parameter.coordinates().len()).enumerate()
            {
                let (name, start) = (label(&freed.name, complex, part), graph.number(first));
                let [min, max] = [-size, size].map(|side| start.unwrap_or(0.0) + side);
                let bounds = [min, max].map(|end| graph.double(end));
                self.coordinates.push(Coordinate {
                    name,
                    bounds,
                    min,
                    max,
                    start,
                    first,
                    periodic: false,
                });
            }
            let variables: Vec<Id> =
                (0..self.coordinates.len()).map(|k| graph.variable(k)).collect();
            freed.value = Some(parameter.value(&variables));
            self.parameters.push(parameter);
        }
    }

    fn declare(&mut self, entry: &Entry, scope: &mut Scope) -> Result<Binding, Fault> {
        if !matches!(entry.item.content, Content::Table(_)) {
            let remedy =
                "write it like { min = -1, max = 1 }, or move a fixed value to [constants]";
            return Err(entry
                .item
                .fault(format!("the parameter {} needs bounds", quote(&entry.key)), remedy));
        }
        let table =
            entry.item.table(&["min", "max", "re", "im", "start", "count", "unit", "periodic"])?;
        let ranges = ranges(table)?;
        let count =
            table.read("count", |item| scope.count(item, "`count`", 0..=MAX_COORDINATES))?;
        let periodic = table.read("periodic", Item::flag)?.unwrap_or(false);
        let mut values = Vec::new();
        for k in 0..count.unwrap_or(1) {
            let name = count.map_or(entry.key.clone(), |_| format!("{}[{}]", entry.key, k + 1));
            let (coordinate, complex) = (self.coordinates.len(), ranges.len() == 2);
            let start =
                table.read("start", |item| Ok((scope.complex(element(item, k, count)?)?, item)))?;
            if let Some((_, item)) = start.filter(|(start, _)| !complex && start.im != 0.0) {
                return Err(item.fault(
                    "a real parameter cannot have a complex `start`",
                    "give it `re` and `im` bounds",
                ));
            }
            let mut parts = [Id::ZERO; 2];
            for (part, [low, high]) in ranges.iter().enumerate() {
                let start = start.map(|(z, item)| ([z.re, z.im][part], item));
                parts[part] = scope.lowering.graph.variable(self.coordinates.len());
                let bounds = [element(low, k, count)?, element(high, k, count)?];
                let plain = coordinate_from(label(&name, complex, part), bounds, start, scope)?;
                let written = table.read("start", |item| scope.value(element(item, k, count)?))?;
                let first = written.map_or(plain.first, |value| value.parts()[part]);
                // Of a complex parameter, such as a wavenumber, it is the real part that repeats.
                self.coordinates.push(Coordinate {
                    periodic: periodic && part == 0,
                    first,
                    ..plain
                });
            }
            if self.coordinates.len() > MAX_COORDINATES {
                return Err(entry.item.fault(
                    format!("the parameters pass the limit of {MAX_COORDINATES} real unknowns"),
                    "fix some of them",
                ));
            }
            self.parameters.push(Parameter {
                name,
                unit: table.text("unit")?,
                coordinate,
                complex,
            });
            values.push(Value { re: parts[0], im: parts[1] });
        }
        Ok(if count.is_some() { Binding::Vector(values) } else { Binding::Scalar(values[0]) })
    }
}

/// The name of a coordinate.
fn label(name: &str, complex: bool, part: usize) -> String {
    if complex { format!("{}({name})", ["re", "im"][part]) } else { name.into() }
}

/// The bounds of the real part, and for a complex parameter of the imaginary part.
fn ranges(table: Table<'_>) -> Result<Vec<[&Item; 2]>, Fault> {
    if table.get("re").or(table.get("im")).is_none() {
        return Ok(vec![[table.require("min", "`min = …`")?, table.require("max", "`max = …`")?]]);
    }
    if let Some(item) = table.get("min").or(table.get("max")) {
        return Err(item.fault(
            "a complex parameter has no `min` or `max`",
            "give its bounds as `re` and `im` alone",
        ));
    }
    let pair = |key: &str| {
        let item = table.require(key, &format!("`{key} = [min, max]`"))?;
        match item.list("[-1, 1]")? {
            [low, high] => Ok([low, high]),
            _ => Err(item.fault(format!("`{key}` needs two bounds"), "write it like [-1, 1]")),
        }
    };
    Ok(vec![pair("re")?, pair("im")?])
}

/// The value for element k of a vector: one for all, or a list with one for each.
fn element(item: &Item, k: usize, count: Option<usize>) -> Result<&Item, Fault> {
    match (item.as_list(), count) {
        (Some(items), Some(count)) if items.len() == count => Ok(&items[k]),
        (Some(items), Some(count)) => Err(item.fault(
            format!("this list has {} values, but `count` is {count}", items.len()),
            "give one for each, or one for all",
        )),
        _ => Ok(item),
    }
}

fn coordinate_from(
    name: String,
    [low, high]: [&Item; 2],
    start: Option<(f64, &Item)>,
    scope: &mut Scope,
) -> Result<Coordinate, Fault> {
    let ((lower, min), (upper, max)) = (scope.constant(low)?, scope.constant(high)?);
    if min >= max {
        let remedy = if min > max {
            "swap them"
        } else {
            "widen them, or move a fixed value to [constants]"
        };
        return Err(low.fault(format!("`min` must be below `max` for {}", quote(&name)), remedy));
    } else if !(1e-150..1e150).contains(&(max - min)) {
        return Err(high.fault(
            "the distance from `min` to `max` passes the limit of 1e±150",
            "choose other units",
        ));
    }
    if let Some((_, item)) = start.filter(|(start, _)| !(min..=max).contains(start)) {
        return Err(item.fault(
            format!("`start` is outside the bounds of {}", quote(&name)),
            "move it, or widen the bounds",
        ));
    }
    let start = start.map(|(start, _)| start);
    let sum = scope.lowering.graph.add(lower, upper);
    let first = scope.lowering.graph.times(sum, 1, 2);
    Ok(Coordinate { name, bounds: [lower, upper], min, max, start, first, periodic: false })
}
