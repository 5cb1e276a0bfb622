//! `[[maxwell.shapes]]`: single shapes, and lattices of them with defects.

use indexmap::IndexMap;

use super::super::document::{Item, Table};
use super::super::scope::{Scope, expression};
use super::{length, material, pair, real};
use crate::expr::{Fault, Id, Value};
use crate::family::large::ShapeFormula;
use crate::family::maxwell::Outline;
use crate::numeric::Function;

/// The most shapes, every site of a lattice counted.
const MAX_SHAPES: usize = 20_000;

pub const SHAPE_KEYS: &[&str] =
    &["shape", "center", "radius", "size", "angle", "epsilon", "lattice", "remove", "sites"];
pub const LATTICE_KEYS: &[&str] = &["type", "spacing", "columns", "rows"];
pub const SITE_KEYS: &[&str] = &["at", "shift", "radius", "size", "angle", "epsilon"];

/// Whether the shape is a circle, and its outline.
const KINDS: [(&str, (bool, Outline)); 6] = [
    ("circle", (true, Outline::Ellipse)),
    ("ellipse", (false, Outline::Ellipse)),
    ("rectangle", (false, Outline::Rectangle)),
    ("cylinder", (true, Outline::Ellipse)),
    ("ellipsoid", (false, Outline::Ellipse)),
    ("block", (false, Outline::Rectangle)),
];

/// The shapes at a lattice's sites, by column and row.
type Sites = IndexMap<[i64; 2], ShapeFormula>;

/// Each shape, with its place in the spec.
pub(super) fn read<'a>(
    maxwell: Table<'a>,
    periodic_in_x: bool,
    only_circles: bool,
    scope: &mut Scope,
) -> Result<(Vec<ShapeFormula>, Vec<&'a Item>), Fault> {
    let (mut shapes, mut items) = (Vec::new(), Vec::new());
    for item in maxwell.get("shapes").map_or(&[][..], Item::one_or_more) {
        let table = item.table(SHAPE_KEYS)?;
        let kind = table.require("shape", "`shape = \"circle\"`")?;
        let (circle, outline) = kind.choice(&KINDS)?;
        if only_circles && !circle {
            let message = "the multipole solver takes only circles";
            return Err(kind.fault(message, "use `solver = \"grid\"` for other shapes"));
        }
        let center = table.read("center", |item| pair(item, |item| real(item, scope)))?;
        let (center, size) = (center.unwrap_or_default(), Default::default());
        let mut shape =
            ShapeFormula { outline, center, size, angle: Id::ZERO, epsilon: Value::ONE };
        describe(&mut shape, table, circle, scope)?;
        table.require("epsilon", "`epsilon = 12`")?;
        match circle {
            true => table.require("radius", "`radius = 0.2`")?,
            false => table.require("size", "`size = [width, height]`")?,
        };
        if let Some(item) = table.get("lattice") {
            let mut sites = lattice(item, &shape, periodic_in_x, scope)?;
            defects(&mut sites, table, circle, scope)?;
            shapes.extend(sites.into_values());
        } else if let Some(item) = table.get("remove").or(table.get("sites")) {
            return Err(item.fault("only a lattice has sites", "add `lattice = { … }`"));
        } else {
            shapes.push(shape);
        }
        if shapes.len() > MAX_SHAPES {
            return Err(too_many(item));
        }
        items.resize(shapes.len(), item);
    }
    Ok((shapes, items))
}

fn too_many(item: &Item) -> Fault {
    item.fault(format!("the shapes pass the limit of {MAX_SHAPES}"), "use a smaller lattice")
}

/// Applies the keys that a shape and a single site share.
fn describe(
    shape: &mut ShapeFormula,
    table: Table,
    circle: bool,
    scope: &mut Scope,
) -> Result<(), Fault> {
    if let Some(item) = table.get(if circle { "size" } else { "radius" }) {
        let remedy = "a circle has a `radius`; other shapes have `size = [width, height]`";
        return Err(item.fault("this shape does not take this key", remedy));
    }
    if let Some(radius) = table.read("radius", |item| length(item, scope))? {
        shape.size = [scope.lowering.graph.times(radius, 2, 1); 2];
    }
    let size = table.read("size", |item| pair(item, |item| length(item, scope)))?;
    shape.size = size.unwrap_or(shape.size);
    shape.angle = table.read("angle", |item| real(item, scope))?.unwrap_or(shape.angle);
    shape.epsilon = table.read("epsilon", |item| material(item, scope))?.unwrap_or(shape.epsilon);
    Ok(())
}

fn indices(item: &Item, scope: &mut Scope) -> Result<[i64; 2], Fault> {
    pair(item, |item| scope.lowering.integer(&expression(item)?, "a lattice index"))
}

fn lattice(
    item: &Item,
    shape: &ShapeFormula,
    periodic_in_x: bool,
    scope: &mut Scope,
) -> Result<Sites, Fault> {
    let table = item.table(LATTICE_KEYS)?;
    let types = [("square", false), ("triangular", true), ("hexagonal", true)];
    let triangular = table.require("type", "`type = \"square\"`")?.choice(&types)?;
    let spacing = table.read("spacing", |item| length(item, scope))?.unwrap_or(Id::ONE);
    let mut range = |key: &str| {
        let item = table.require(key, &format!("`{key} = [-3, 3]`, the first and the last"))?;
        match indices(item, scope)? {
            [first, last] if first > last => Err(item.fault("the range is empty", "swap its ends")),
            ends if ends.iter().any(|end| end.unsigned_abs() > MAX_SHAPES as u64) => {
                Err(too_many(item))
            }
            ends => Ok(ends),
        }
    };
    let ([left, right], [bottom, top]) = (range("columns")?, range("rows")?);
    if (right - left + 1) * (top - bottom + 1) > MAX_SHAPES as i64 {
        return Err(too_many(item));
    }
    let graph = &mut scope.lowering.graph;
    let square = graph.times(Id::ONE, if triangular { 3 } else { 4 }, 4);
    let height = graph.apply(Function::Sqrt, square);
    let (pitch, mut sites) = (graph.mul(spacing, height), Sites::new());
    for row in bottom..=top {
        // Odd rows sit half a spacing to the right, and stop one short to keep the patch symmetric.
        let odd = i64::from(triangular && row % 2 != 0);
        for column in left..=right - if periodic_in_x { 0 } else { odd } {
            let offset = [graph.times(spacing, 2 * column + odd, 2), graph.times(pitch, row, 1)];
            let center = [0, 1].map(|axis| graph.add(shape.center[axis], offset[axis]));
            sites.insert([column, row], ShapeFormula { center, ..*shape });
        }
    }
    Ok(sites)
}

/// Removes, moves and resizes single sites.
fn defects(sites: &mut Sites, table: Table, circle: bool, scope: &mut Scope) -> Result<(), Fault> {
    let missing = |item: &Item| {
        let remedy = "a site is [column, row], within `columns` and `rows`, and not yet removed";
        item.fault("the lattice has no such site", remedy)
    };
    for item in table.read("remove", |item| item.list("[[0, 0], [1, 0]]"))?.unwrap_or_default() {
        item.list("[[0, 0]], a list of sites")?;
        sites.shift_remove(&indices(item, scope)?).ok_or_else(|| missing(item))?;
    }
    for item in table.get("sites").map_or(&[][..], Item::one_or_more) {
        let table = item.table(SITE_KEYS)?;
        let at = table.require("at", "`at = [column, row]`")?;
        let shape = sites.get_mut(&indices(at, scope)?).ok_or_else(|| missing(at))?;
        describe(shape, table, circle, scope)?;
        let shift = table.read("shift", |item| pair(item, |item| real(item, scope)))?;
        for (centre, shift) in shape.center.iter_mut().zip(shift.unwrap_or_default()) {
            *centre = scope.lowering.graph.add(*centre, shift);
        }
    }
    Ok(())
}
