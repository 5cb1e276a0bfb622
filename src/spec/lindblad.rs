//! `jumps`: the Liouvillian −i[H, ρ] + Σ rate (cρc† − ½{c†c, ρ}).
//!
//! ρ is flattened row by row, so that AρB becomes (A ⊗ Bᵀ) ρ.

use std::sync::Arc;

use super::document::Item;
use super::scope::Scope;
use crate::expr::{Fault, Id, Matrix, Program, Span, Value};
use crate::numeric::Ball;

pub const JUMP_KEYS: &[&str] = &["rate", "operator"];

pub struct Jump<'a> {
    pub rate: Value,
    pub operator: Arc<Matrix>,
    pub item: &'a Item,
}

pub fn liouvillian(
    h: &Matrix,
    jumps: &[Jump<'_>],
    span: &Span,
    scope: &mut Scope,
) -> Result<Matrix, Fault> {
    warn_unless_hermitian(h, scope);
    let identity = scope.lowering.identity(h.rows, span)?;
    let mut total = Matrix::zero(h.rows * h.rows, h.rows * h.rows);
    let mut add = |factor: Value, left: &Matrix, right: &Matrix, scope: &mut Scope| {
        let both = scope.lowering.kron(&[left, &right.transposed()], span)?;
        scope.lowering.add_scaled(&mut total, factor, &both, span)
    };
    add(-Value::I, h, &identity, scope)?;
    add(Value::I, &identity, h, scope)?;
    for (k, jump) in jumps.iter().enumerate() {
        check(jump, k + 1, scope)?;
        let (c, adjoint) = (&*jump.operator, jump.operator.transposed().conjugated());
        let decay = scope.lowering.product(&adjoint, c, &jump.item.span)?;
        let half = jump.rate.map(|part| scope.lowering.graph.times(part, -1, 2));
        add(jump.rate, c, &adjoint, scope)?;
        add(half, &decay, &identity, scope)?;
        add(half, &identity, &decay, scope)?;
    }
    scope.lowering.collected(&total, span)
}

fn check(jump: &Jump<'_>, number: usize, scope: &mut Scope) -> Result<(), Fault> {
    if jump.operator.entries.values().any(|&value| scope.lowering.depends_on_eigenvalue(value)) {
        return Err(jump.item.fault(
            "a jump operator cannot depend on `lambda`, since its adjoint would not be analytic",
            "put `lambda` in its `rate`",
        ));
    }
    if jump.rate.number(&scope.lowering.graph).is_some_and(|rate| rate.re < 0.0 || rate.im != 0.0) {
        scope.warnings.push(format!(
            "The rate of jump {number} is negative or complex, so ρ may not stay positive. For \
             gain, use the adjoint operator with a positive rate."
        ));
    }
    Ok(())
}

/// Compares H with H† at one point inside the bounds, outside of which a root may turn imaginary.
fn warn_unless_hermitian(h: &Matrix, scope: &mut Scope) {
    let (mut places, mut differences) = (Vec::new(), Vec::<Id>::new());
    for (&(row, column), &value) in &h.entries {
        let difference = value.sub(h.at(column, row).conj(), &mut scope.lowering.graph);
        if difference != Value::ZERO && !scope.lowering.depends_on_eigenvalue(difference) {
            places.push((row + 1, column + 1));
            differences.extend(difference.parts());
        }
    }
    let point: Vec<Ball> = scope.typical_point.iter().map(|&x| x.into()).collect();
    let values =
        Program::compile(&scope.lowering.graph, point.len(), &differences).evaluate(&point);
    if let Some(part) = values.iter().position(|value| value.excludes_zero()) {
        let (row, column) = places[part / 2];
        scope.warnings.push(format!(
            "The Hamiltonian beside `jumps` is not Hermitian at row {row}, column {column}. It \
             enters as −i(Hρ − ρH), with no adjoint; write loss and gain as jumps."
        ));
    }
}
