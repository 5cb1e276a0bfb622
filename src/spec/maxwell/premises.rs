//! What a solver presumes of the shapes throughout the bounds: their mirrors, and rods that stay apart.
//!
//! They are tried at the start, at the corners of the bounds and at points between, so that a mistake is
//! refused at once and at its place. The solvers check again at every point that they use.

use super::super::document::{Item, Table};
use crate::expr::{Fault, Graph};
use crate::family::large::{Cell, Drawing, MaxwellFamily};
use crate::family::maxwell::{Asymmetry, Mirrors, Shape, check_symmetry};
use crate::family::multipole::{MultipoleFamily, Obstacle, rods};
use crate::numeric::C64;
use crate::numeric::decimal::short;
use crate::problem::Coordinate;

/// With more corners than this, so many are picked at random. There are as many points between.
const PROBES: usize = 32;
/// Materials are compared at this frequency, where no formula is likely to be special.
const ANY_FREQUENCY: C64 = C64::new(1.372_914, -0.083_617);

fn probes(coordinates: &[Coordinate]) -> Vec<Vec<f64>> {
    let start = coordinates.iter().map(|c| c.start.unwrap_or(c.min.midpoint(c.max))).collect();
    let (mut points, mut rng) = (vec![start], fastrand::Rng::with_seed(0));
    let corners = 2usize.saturating_pow(coordinates.len() as u32);
    for corner in 0..corners.min(PROBES) {
        let mut is_high =
            |k: usize| if corners <= PROBES { corner >> k & 1 == 1 } else { rng.bool() };
        let end = |(k, c): (usize, &Coordinate)| if is_high(k) { c.max } else { c.min };
        points.push(coordinates.iter().enumerate().map(end).collect());
    }
    for _ in 0..if coordinates.is_empty() { 0 } else { PROBES } {
        points.push(coordinates.iter().map(|c| c.min + rng.f64() * (c.max - c.min)).collect());
    }
    points
}

/// ` for r = 1, s = 2`.
fn place(coordinates: &[Coordinate], point: &[f64]) -> String {
    let values =
        coordinates.iter().zip(point).map(|(c, &x)| format!("{} = {}", c.name, short(x, 6)));
    let values = values.collect::<Vec<_>>().join(", ");
    if values.is_empty() { values } else { format!(" for {values}") }
}

fn centre(shape: &Shape) -> String {
    format!("({}, {})", short(shape.center[0], 6), short(shape.center[1], 6))
}

fn check_mirrors(
    table: Table,
    mirrors: Mirrors,
    shapes: &[Shape],
    place: &str,
) -> Result<(), Fault> {
    let Some(item) = table.get("mirror") else { return Ok(()) };
    for (axis, name) in ["x", "y"].into_iter().enumerate().filter(|(k, _)| mirrors[*k].is_some()) {
        let (what, remedy) = match check_symmetry(shapes, axis) {
            Ok(()) => continue,
            Err(Asymmetry::Alone(k)) => (
                format!("the shape at {} has no equal image", centre(&shapes[k])),
                "remove this, or give both sides the same formulas; the mirror passes through the origin",
            ),
            Err(Asymmetry::Order(k)) => (
                format!(
                    "the shape at {} covers one whose image covers its own",
                    centre(&shapes[k])
                ),
                "remove this, or list the shapes of both sides in the same order",
            ),
        };
        let message =
            format!("the structure is not symmetric under {name} → −{name}{place}: {what}");
        return Err(item.fault(message, remedy));
    }
    Ok(())
}

pub fn of_grid(
    table: Table,
    family: &MaxwellFamily,
    graph: &Graph,
    coordinates: &[Coordinate],
) -> Result<(), Fault> {
    if family.mirrors == [None; 2] {
        return Ok(());
    }
    let cell = Cell::new(family, graph, coordinates.len());
    for point in probes(coordinates) {
        // Where a formula is undefined there is no structure to be wrong.
        let Ok(structure) = cell.at(&point, ANY_FREQUENCY, 1.0) else { continue };
        let shapes: Vec<Shape> = structure.images().collect();
        check_mirrors(table, family.mirrors, &shapes, &place(coordinates, &point))?;
    }
    Ok(())
}

/// `items` holds the place of each shape in the spec.
pub fn of_multipoles(
    table: Table,
    (family, items): (&MultipoleFamily, &[&Item]),
    graph: &Graph,
    coordinates: &[Coordinate],
) -> Result<(), Fault> {
    let drawing = Drawing::new(graph, coordinates.len(), family.background, &family.shapes);
    for point in probes(coordinates) {
        let Ok((_, mut circles)) = drawing.at(&point, ANY_FREQUENCY) else { continue };
        let place = place(coordinates, &point);
        let rods = rods(&circles).map_err(|obstacle| match obstacle {
            Obstacle::Overlap([first, second]) => items[second].fault(
                format!(
                    "the rods at {} and {} touch or overlap{place}, which multipoles cannot describe",
                    centre(&circles[first]),
                    centre(&circles[second])
                ),
                "keep them apart throughout the bounds, or use `solver = \"grid\"`",
            ),
            Obstacle::TooMany => items[items.len() - 1].fault(
                format!("the rods pass the multipole solver's limit of {}", MultipoleFamily::MAX_RODS),
                "use fewer, or `solver = \"grid\"`",
            ),
        })?;
        if let Some(item) = table.get("momentum").filter(|_| rods.len() > 1) {
            let message = format!(
                "the circles have several centres{place}, so no mode has one angular order"
            );
            return Err(item.fault(message, "remove this; `mirror` may still apply"));
        }
        circles.retain(|circle| !circle.is_empty());
        check_mirrors(table, family.mirrors, &circles, &place)?;
    }
    Ok(())
}
