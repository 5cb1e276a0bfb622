//! The `exact` label: closed forms, checked by the exact classifier.

use nalgebra::DMatrix;

use super::Root;
use super::closed_form::{ClosedForm, recognise};
use crate::equations::Equations;
use crate::expr::{Branches, Graph, Id, Value, exact};
use crate::jordan::{Partition, exact::partition_at_zero};
use crate::numeric::exact::{Field, Surd};
use crate::numeric::{Ball, CBall, Halt, Rational};
use crate::response::Local;

/// What exact arithmetic says about a point with closed forms.
pub struct Exact {
    /// Empty when λ is no eigenvalue there.
    pub partition: Partition,
    pub inside_bounds: bool,
    /// One for each unknown.
    pub forms: Vec<ClosedForm>,
    pub local: Local,
    /// As expressions.
    pub parameters: Vec<String>,
    pub eigenvalue: Option<String>,
}

/// H is undefined at the point.
pub struct Undefined;

/// A closed form for every unknown, within its enclosure once that is shrunk by `sharpening`.
pub fn guess(
    root: &Root,
    values: &[Ball],
    sharpening: f64,
    radicands: &[Rational],
) -> Option<Vec<ClosedForm>> {
    let form = |(k, value): (usize, &Ball)| match root.held(k) {
        Some(held) => Some(ClosedForm::from(held.clone())),
        None => recognise(value.mid, 10.0 * value.radius * sharpening, radicands),
    };
    values.iter().enumerate().map(form).collect()
}

/// The blocks at zero of a square matrix of exact numbers, given row by row.
pub fn blocks_of(field: &Field, entries: &[Surd], halt: Halt) -> Option<Partition> {
    let rows: Vec<_> = entries.chunks(entries.len().isqrt()).map(<[_]>::to_vec).collect();
    partition_at_zero(field, &rows, halt).ok()
}

/// Classifies N at a point; nothing if exact arithmetic cannot hold it.
pub fn classify(
    equations: &Equations<'_>,
    forms: Vec<ClosedForm>,
    halt: Halt,
) -> Option<Result<Exact, Undefined>> {
    let (problem, mut graph) = (equations.problem, Graph::default());
    let unknowns: Vec<Id> = forms.iter().map(|form| form.node(&mut graph)).collect();
    let mut inside_bounds = true;
    for (coordinate, &value) in problem.coordinates.iter().zip(&unknowns) {
        inside_bounds &= problem.admits(coordinate, value, &mut graph)?;
    }
    let mut pencil = equations.pencil.substitute(graph, &unknowns, &Branches::default());
    if pencil.graph.constant_sign(pencil.undefined)?.is_ne() {
        return Some(Err(Undefined));
    }
    let parameters = problem.parameters.iter().map(|parameter| parameter.value(&unknowns));
    // The parts of λ and of the rates need not be expressible, and one may be where another is not.
    let reals: Vec<Id> = [pencil.eigenvalue.parts().to_vec(), pencil.rates()].concat();
    let wanted: Vec<Value> = (pencil.shifted.iter().copied().chain(parameters))
        .chain(reals.iter().map(|&part| part.into()))
        .collect();
    let (field, mut surds) = exact::evaluate(&pencil.graph, &wanted).ok()?;
    let parts = surds.split_off(wanted.len() - reals.len());
    let mut entries: Vec<Surd> = surds.into_iter().collect::<Result<_, _>>().ok()?;
    let parameters = entries.split_off(pencil.shifted.len());

    let mut enclosures = Vec::new();
    for (part, &id) in parts.iter().zip(&reals) {
        let tight = part.as_ref().ok().map(|surd| field.enclosure(surd).re);
        enclosures.push(tight.or(pencil.graph.enclosure(id)).filter(|ball| ball.is_bounded())?);
    }
    let shifted = entries.iter().map(|entry| field.enclosure(entry));
    let local = Local {
        shifted: DMatrix::from_row_iterator(pencil.size, pencil.size, shifted),
        rates: enclosures.split_off(2),
        eigenvalue: CBall::new(enclosures[0], enclosures[1]),
    };
    let eigenvalue = match &parts[..] {
        [Ok(re), Ok(im), ..] => Some(field.format(&(re + &field.mul(&Surd::i(), im)))),
        _ => None,
    };
    Some(Ok(Exact {
        partition: blocks_of(&field, &entries, halt)?,
        inside_bounds,
        forms,
        local,
        parameters: parameters.iter().map(|value| field.format(value)).collect(),
        eigenvalue,
    }))
}
