//! The `exact` label: closed forms, checked by the exact classifier.

use super::Root;
use super::closed_form::{ClosedForm, recognise};
use crate::equations::Equations;
use crate::expr::{Branches, Graph, Id, Value, exact};
use crate::jordan::{Partition, exact::partition_at_zero};
use crate::numeric::{Rational, Wide};

/// What exact arithmetic says about a point with closed forms.
pub struct Verdict {
    /// Empty when λ is no eigenvalue there.
    pub partition: Partition,
    pub inside_bounds: bool,
    /// The unknowns, in the spec's units.
    pub values: Vec<Wide>,
    pub closed_forms: Vec<String>,
    pub eigenvalue_closed_form: Option<String>,
}

/// The error of unknown k in the spec's units, with a margin for the estimate.
pub fn error_of(equations: &Equations<'_>, root: &Root, k: usize) -> f64 {
    let axis = equations.axes[k];
    100.0 * root.error * axis.half + 1e-110 * axis.centre.abs()
}

/// Recognises every unknown and classifies N there; nothing when either cannot be done.
pub fn classify(
    equations: &Equations<'_>,
    root: &Root,
    values: &[Wide],
    radicands: &[Rational],
) -> Option<Verdict> {
    let form = |k: usize| match root.fixed.iter().find(|(held, _)| *held == k) {
        Some((_, value)) => Some(ClosedForm::from(value.clone())),
        None => recognise(values[k], error_of(equations, root, k), radicands),
    };
    let forms: Vec<ClosedForm> = (0..values.len()).map(form).collect::<Option<_>>()?;
    let mut graph = Graph::default();
    let unknowns: Vec<Id> = forms.iter().map(|form| form.node(&mut graph)).collect();
    let problem = equations.problem;
    let mut inside_bounds = true;
    for (coordinate, &value) in problem.coordinates.iter().zip(&unknowns) {
        let bounds = graph.import(problem.graph(), &coordinate.bounds, &[]);
        for margin in [graph.sub(value, bounds[0]), graph.sub(bounds[1], value)] {
            inside_bounds &= graph.constant_sign(margin)?.is_ge();
        }
    }
    let pencil = equations.pencil.substitute(graph, &unknowns, &Branches::default(), 1.0);
    (pencil.undefined == Id::ZERO).then_some(())?;
    let parameter = |p: &crate::problem::Parameter| Value {
        re: unknowns[p.coordinate],
        im: if p.complex { unknowns[p.coordinate + 1] } else { Id::ZERO },
    };
    let wanted: Vec<Value> = pencil
        .shifted
        .iter()
        .copied()
        .chain(problem.parameters.iter().map(parameter))
        .chain([pencil.eigenvalue])
        .collect();
    let (field, mut surds) = exact::evaluate(&pencil.graph, &wanted).ok()?;
    let eigenvalue = surds.pop()?.ok();
    let surds: Vec<_> = surds.into_iter().collect::<Result<_, _>>().ok()?;
    let (entries, parameters) = surds.split_at(pencil.shifted.len());
    let rows: Vec<_> = entries.chunks(pencil.size).map(<[_]>::to_vec).collect();
    Some(Verdict {
        partition: partition_at_zero(&field, &rows).ok()?,
        inside_bounds,
        values: forms.iter().map(ClosedForm::value).collect(),
        closed_forms: parameters.iter().map(|value| field.format(value)).collect(),
        eigenvalue_closed_form: eigenvalue.map(|value| field.format(&value)),
    })
}
