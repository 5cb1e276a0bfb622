//! The trace constraints tr Nᵏ = 0 as they stand. For a dense matrix their Jacobian,
//! d tr Nᵏ = k tr(Nᵏ⁻¹ dN), costs far less than that of the characteristic polynomial.

use super::MAX_NODES;
use super::determinant::Square;
use crate::expr::{Graph, Id, Value};

/// tr Nᵏ for k from 1 to n, and the Jacobian of their real and imaginary parts, row by row.
pub fn traces(
    matrix: Square<'_>,
    variables: usize,
    g: &mut Graph,
) -> Option<(Vec<Value>, Vec<Id>)> {
    let n = matrix.size;
    let slopes =
        g.jacobian(&Value::flatten(matrix.entries.iter().copied()), variables, MAX_NODES)?;
    let slope = |at: usize, k: usize| Value {
        re: slopes[2 * at * variables + k],
        im: slopes[(2 * at + 1) * variables + k],
    };
    // Column by column, so that entry `at` of it meets entry `at` of N in tr(Nᵏ⁻¹ N).
    let mut power: Vec<Value> =
        (0..n * n).map(|at| if at / n == at % n { Value::ONE } else { Value::ZERO }).collect();
    let (mut values, mut jacobian) = (Vec::new(), Vec::new());
    for k in 1..=n {
        if k > 1 {
            power = power.chunks(n).flat_map(|column| matrix.apply(column, g)).collect();
        }
        values.push(Value::dot(power.iter().copied().zip(matrix.entries.iter().copied()), g));
        let derivative = |variable: usize| {
            let terms = power.iter().enumerate().map(|(at, &entry)| (entry, slope(at, variable)));
            Value::dot(terms, g).map(|part| g.times(part, k as i64, 1))
        };
        let row: Vec<Value> = (0..variables).map(derivative).collect();
        jacobian.extend(row.iter().map(|value| value.re).chain(row.iter().map(|value| value.im)));
        (g.size() < MAX_NODES).then_some(())?;
    }
    Some((values, jacobian))
}
