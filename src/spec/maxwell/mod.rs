//! `[maxwell]`.

mod premises;
pub(super) mod shapes;

use super::document::{Item, Table};
use super::scope::Scope;
use crate::expr::{Fault, Id, Value};
use crate::family::Family;
use crate::family::large::{Emission, FrequencyUnit, MaxwellFamily};
use crate::family::maxwell::{Boundary, Dipole, Mirrors, Parity, Polarization};
use crate::family::multipole::MultipoleFamily;
use crate::numeric::decimal::short;
use crate::problem::Coordinate;

pub const KEYS: &[&str] = &[
    "solver",
    "mirror",
    "momentum",
    "polarization",
    "cell",
    "resolution",
    "pixels",
    "boundary",
    "pml",
    "k_point",
    "background",
    "smoothing",
    "length_unit",
    "frequency_unit",
    "shapes",
    "dipole",
];
const GRID_KEYS: &[&str] =
    &["cell", "resolution", "pixels", "pml", "smoothing", "boundary", "k_point"];
pub const DIPOLE_KEYS: &[&str] = &["position", "direction", "from", "to", "points"];

/// The frequencies at which the emission is solved for directly, by default and at most.
const POINTS: usize = 25;
const MAX_POINTS: usize = 2000;
const LENGTHS: [(&str, (&str, f64)); 7] = [
    ("nm", ("nm", 1e-9)),
    ("um", ("µm", 1e-6)),
    ("µm", ("µm", 1e-6)),
    ("μm", ("µm", 1e-6)),
    ("mm", ("mm", 1e-3)),
    ("cm", ("cm", 1e-2)),
    ("m", ("m", 1.0)),
];

/// The family, the unit of its frequencies, and what is zero exactly where its formulas are defined.
pub fn read(
    item: &Item,
    scope: &mut Scope,
    coordinates: &[Coordinate],
) -> Result<(Family, FrequencyUnit, Id), Fault> {
    let table = item.table(KEYS)?;
    let solvers = [("grid", false), ("multipole", true)];
    if table.read("solver", |item| item.choice(&solvers))? == Some(true) {
        let family = multipoles(table, scope, coordinates)?;
        let unit = family.unit;
        return Ok((Family::Multipole(family.into()), unit, scope.lowering.take_guard()));
    }
    let mut family = grid(table, scope)?;
    let (unit, undefined) = (family.unit, scope.lowering.take_guard());
    let materials = family.shapes.iter().map(|shape| shape.epsilon);
    let mut formulas = materials.chain([family.background, undefined.into()]).collect::<Vec<_>>();
    formulas.dedup();
    family.is_dispersive =
        formulas.iter().any(|&value| scope.lowering.depends_on_eigenvalue(value));
    premises::of_grid(table, &family, &scope.lowering.graph, coordinates)?;
    Ok((Family::Maxwell(family.into()), unit, undefined))
}

/// Refuses the keys that number a site, since the unknowns of multipoles are no places.
pub fn refuse_sites(root: Table) -> Result<(), Fault> {
    let asked =
        root.section("response")?.iter().filter(|entry| ["sites", "excite"].contains(&&*entry.key));
    match root.get("ports").or(asked.map(|entry| &entry.item).next()) {
        Some(item) => Err(item.fault(
            "multipoles have no sites",
            "remove this; `dipole` in [maxwell] gives the response at a position",
        )),
        None => Ok(()),
    }
}

fn multipoles(
    table: Table,
    scope: &mut Scope,
    coordinates: &[Coordinate],
) -> Result<MultipoleFamily, Fault> {
    if let Some((key, item)) = GRID_KEYS.iter().find_map(|key| Some((key, table.get(key)?))) {
        let message = format!(
            "`{key}` has no meaning for multipoles, which are in open space and have no grid"
        );
        return Err(item.fault(message, "remove it, or use `solver = \"grid\"`"));
    }
    let (polarization, (length_unit, unit)) = (polarization(table)?, units(table)?);
    let listed =
        table.require("shapes", "`shapes = [{ shape = \"circle\", radius = 1, epsilon = 12 }]`")?;
    let (shapes, items) = shapes::read(table, false, true, scope)?;
    if shapes.is_empty() {
        return Err(listed.fault("empty space has no modes", "add a circle"));
    }
    let orders = 0..=MultipoleFamily::MAX_ORDER;
    let family = MultipoleFamily {
        polarization,
        background: table.read("background", |item| material(item, scope))?.unwrap_or(Value::ONE),
        shapes,
        mirrors: table.read("mirror", mirrors)?.unwrap_or_default(),
        momentum: table.read("momentum", |item| scope.count(item, "`momentum`", orders))?,
        length_unit,
        unit,
        emission: table
            .read("dipole", |item| emission(item, polarization, [f64::INFINITY; 2], scope))?,
    };
    premises::of_multipoles(table, (&family, &items), &scope.lowering.graph, coordinates)?;
    let is_round = family.shapes.iter().all(|shape| shape.center == family.shapes[0].center);
    if is_round && family.momentum.is_none() && family.mirrors == [None; 2] {
        scope.warnings.push(
            "The circles have one centre, so the orders m and −m always share their frequencies, and \
             a design of one is a design of both. Give `momentum` or `mirror` to keep one of them."
                .into(),
        );
    }
    Ok(family)
}

fn polarization(table: Table) -> Result<Polarization, Fault> {
    use Polarization::{Te, Tm};
    table.require("polarization", "`polarization = \"TM\"` for Ez, or \"TE\" for Hz")?.choice(&[
        ("TM", Tm),
        ("TE", Te),
        ("Ez", Tm),
        ("Hz", Te),
    ])
}

fn mirrors(item: &Item) -> Result<Mirrors, Fault> {
    let table = item.table(&["x", "y"])?;
    let parity = |item: &Item| item.choice(&[("even", Parity::Even), ("odd", Parity::Odd)]);
    match [table.read("x", parity)?, table.read("y", parity)?] {
        [None, None] => Err(item.fault("`mirror` is empty", "write it like { y = \"even\" }")),
        mirrors => Ok(mirrors),
    }
}

fn grid(table: Table, scope: &mut Scope) -> Result<MaxwellFamily, Fault> {
    if let Some(item) = table.get("momentum") {
        let message = "a square grid mixes the angular orders, so it cannot keep one";
        return Err(item.fault(message, "use `solver = \"multipole\"`, or `mirror` on the grid"));
    }
    let polarization = polarization(table)?;
    let cell =
        pair(table.require("cell", "`cell = [width, height]`")?, |item| length(item, scope))?;
    let boundaries = boundaries(table, cell, scope)?;
    let (length_unit, unit) = units(table)?;
    let mut family = MaxwellFamily {
        polarization,
        cell,
        pixels: pixels(table, cell, scope)?,
        boundaries,
        background: table.read("background", |item| material(item, scope))?.unwrap_or(Value::ONE),
        shapes: shapes::read(table, matches!(boundaries[0], Boundary::Bloch(_)), false, scope)?.0,
        smoothing: table.read("smoothing", Item::flag)?.unwrap_or(true),
        mirrors: table.read("mirror", mirrors)?.unwrap_or_default(),
        is_dispersive: false,
        length_unit,
        unit,
        emission: None,
    };
    let mut geometry: Vec<Id> = cell.into();
    geometry.extend(family.shapes.iter().flat_map(|s| [s.center, s.size, [s.angle; 2]]).flatten());
    let moves = !geometry.iter().all(|&id| scope.lowering.graph.is_constant(id));
    if let Some(item) = table.get("smoothing").filter(|_| moves && !family.smoothing) {
        let message = "without smoothing the modes jump as an edge moves, and no search converges";
        return Err(item.fault(message, "remove this, or let only permittivities be parameters"));
    }
    let room = [0, 1].map(|axis| {
        let number = |id| scope.lowering.graph.number(id);
        let layer = match boundaries[axis] {
            Boundary::Absorbing(thickness) => number(thickness).unwrap_or(0.0),
            _ => 0.0,
        };
        number(cell[axis]).map_or(f64::INFINITY, |size| size / 2.0 - layer)
    });
    family.emission = table.read("dipole", |item| emission(item, polarization, room, scope))?;
    Ok(family)
}

/// `[x, y]`.
fn pair<T>(item: &Item, mut read: impl FnMut(&Item) -> Result<T, Fault>) -> Result<[T; 2], Fault> {
    match item.list("[1, 0.5]")? {
        [x, y] => Ok([read(x)?, read(y)?]),
        _ => Err(item.fault("expected two values", "write it like [1, 0.5]; the grid is 2D")),
    }
}

/// One value for both axes, or `[x, y]`.
fn per_axis<T: Copy>(
    item: &Item,
    mut read: impl FnMut(&Item) -> Result<T, Fault>,
) -> Result<[T; 2], Fault> {
    if item.as_list().is_some() { pair(item, read) } else { Ok([read(item)?; 2]) }
}

/// A part of the geometry.
fn real(item: &Item, scope: &mut Scope) -> Result<Id, Fault> {
    let value = scope.value(item)?;
    if scope.lowering.depends_on_eigenvalue(value) {
        let message = "the geometry cannot depend on `lambda`";
        return Err(item.fault(message, "use it only in `epsilon` and `background`"));
    }
    scope.real(item)
}

fn length(item: &Item, scope: &mut Scope) -> Result<Id, Fault> {
    let id = real(item, scope)?;
    match scope.lowering.graph.number(id) {
        Some(length) if length <= 0.0 => {
            Err(item.fault(format!("this length is {}", short(length, 6)), "make it positive"))
        }
        _ => Ok(id),
    }
}

fn material(item: &Item, scope: &mut Scope) -> Result<Value, Fault> {
    match scope.value(item)? {
        Value::ZERO => Err(item.fault("a permittivity cannot be zero", "vacuum is 1")),
        epsilon => Ok(epsilon),
    }
}

fn pixels(table: Table, cell: [Id; 2], scope: &mut Scope) -> Result<[usize; 2], Fault> {
    let limit = MaxwellFamily::MAX_PIXELS;
    let (item, counts) = match (table.get("pixels"), table.get("resolution")) {
        (Some(item), Some(_)) => {
            return Err(item.fault("give `resolution` or `pixels`, not both", "remove one"));
        }
        (Some(item), None) => {
            (item, per_axis(item, |item| Ok(scope.count(item, "`pixels`", 1..=limit)? as f64))?)
        }
        (None, _) => {
            let item =
                table.require("resolution", "`resolution = 20`, in pixels per unit length")?;
            let resolution = scope.number(item)?;
            let [Some(width), Some(height)] = cell.map(|id| scope.lowering.graph.number(id)) else {
                let message =
                    "the cell depends on a parameter, so `resolution` does not fix the grid";
                return Err(item.fault(message, "give `pixels = [nx, ny]` instead"));
            };
            (item, [width, height].map(|size| (size * resolution).round()))
        }
    };
    let grid = format!("a grid of {} × {} pixels", short(counts[0], 7), short(counts[1], 7));
    if counts[0].min(counts[1]) < 1.0 {
        return Err(
            item.fault(format!("{grid} is empty"), "`resolution` is pixels per unit length")
        );
    }
    if counts[0] * counts[1] > limit as f64 {
        return Err(item.fault(format!("{grid} passes the limit of {limit}"), "make it coarser"));
    }
    Ok(counts.map(|count| count as usize))
}

fn boundaries(table: Table, cell: [Id; 2], scope: &mut Scope) -> Result<[Boundary<Id>; 2], Fault> {
    let (pml, bloch) = (Boundary::Absorbing(()), Boundary::Bloch(()));
    let choices = [("pml", pml), ("periodic", bloch), ("bloch", bloch), ("metal", Boundary::Metal)];
    let kinds = table.read("boundary", |item| per_axis(item, |item| item.choice(&choices)))?;
    let kinds = kinds.unwrap_or([pml; 2]);
    if let Some(item) = table.get("pml").filter(|_| !kinds.contains(&pml)) {
        return Err(item.fault("no boundary is \"pml\"", "remove this, or change `boundary`"));
    }
    let k = table.read("k_point", |item| pair(item, |item| real(item, scope)))?.unwrap_or_default();
    let mut along = |axis: usize| {
        if let Some(item) =
            table.get("k_point").filter(|_| kinds[axis] != bloch && k[axis] != Id::ZERO)
        {
            let message = format!("the boundary in {} is not periodic", ["x", "y"][axis]);
            return Err(item.fault(message, "make that part 0, or set `boundary = \"periodic\"`"));
        }
        if kinds[axis] != pml {
            return Ok(if kinds[axis] == bloch {
                Boundary::Bloch(k[axis])
            } else {
                Boundary::Metal
            });
        }
        let item =
            table.require("pml", "`pml = 1`, the absorbing layer's thickness, or a `boundary`")?;
        let thickness =
            per_axis(item, |item| Ok((length(item, scope)?, scope.number(item)?)))?[axis];
        if scope.lowering.graph.number(cell[axis]).is_some_and(|size| size <= 2.0 * thickness.1) {
            let remedy = "the layers lie inside `cell`; make it larger, or them thinner";
            return Err(item.fault("the absorbing layers fill the cell", remedy));
        }
        Ok(Boundary::Absorbing(thickness.0))
    };
    Ok([along(0)?, along(1)?])
}

fn units(table: Table) -> Result<(Option<&'static str>, FrequencyUnit), Fault> {
    let length = table.read("length_unit", |item| item.choice(&LENGTHS))?;
    let physical = FrequencyUnit::physical(length.map_or(f64::NAN, |length| length.1));
    let all = FrequencyUnit::SCALE_FREE.into_iter().chain(physical);
    let choices: Vec<_> = all.map(|unit| (unit.name, unit)).collect();
    let unit = table.read("frequency_unit", |item| match item.choice(&choices)? {
        unit if unit.per_wavenumber.is_nan() => {
            Err(item.fault("this unit needs the unit of length", "add `length_unit = \"um\"`"))
        }
        unit => Ok(unit),
    })?;
    Ok((length.map(|length| length.0), unit.unwrap_or(FrequencyUnit::SCALE_FREE[0])))
}

/// The dipole may be as far as `room` from the origin along each axis.
fn emission(
    item: &Item,
    polarization: Polarization,
    room: [f64; 2],
    scope: &mut Scope,
) -> Result<Emission, Fault> {
    let table = item.table(DIPOLE_KEYS)?;
    let place = table.require("position", "`position = [x, y]`")?;
    let position = pair(place, |item| scope.number(item))?;
    if (0..2).any(|axis| position[axis].abs() > room[axis]) {
        let message = "the dipole is outside the cell, or in its absorbing layer";
        return Err(place.fault(message, "the origin is the centre of the cell"));
    }
    let direction = match (polarization, table.get("direction")) {
        (Polarization::Tm, None) => [0.0; 2],
        (Polarization::Tm, Some(item)) => {
            return Err(item.fault("a TM dipole points along z", "remove `direction`"));
        }
        (Polarization::Te, _) => {
            let item = table.require("direction", "`direction = [1, 0]`")?;
            let direction = Some(pair(item, |item| scope.number(item))?).filter(|d| *d != [0.0; 2]);
            direction.ok_or_else(|| item.fault("this is no direction", "write it like [1, 0]"))?
        }
    };
    let range = match ["from", "to"].map(|key| table.read(key, |item| scope.number(item))) {
        [Err(fault), _] | [_, Err(fault)] => return Err(fault),
        [Ok(None), Ok(None)] => None,
        [Ok(Some(from)), Ok(Some(to))] if 0.0 < from && from < to => Some([from, to]),
        _ => return Err(item.fault("the dipole needs 0 < `from` < `to`", "give both, or neither")),
    };
    let points = table.read("points", |item| scope.count(item, "`points`", 2..=MAX_POINTS))?;
    Ok(Emission { dipole: Dipole { position, direction }, range, points: points.unwrap_or(POINTS) })
}
