//! Equations for one block of a dense matrix, whose Jacobian is a trace. That costs far less than
//! differentiating the determinant's recurrence.

use super::MAX_NODES;
use super::determinant::{Square, TooLarge};
use crate::expr::{Graph, Id, Value};

/// Complex equations, and the Jacobian of their real and imaginary parts, row by row.
type System = (Vec<Value>, Vec<Id>);

/// dN/dxₖ for each variable, row by row.
pub fn slopes(
    matrix: Square<'_>,
    variables: usize,
    g: &mut Graph,
) -> Result<Vec<Vec<Value>>, TooLarge> {
    let all = g
        .jacobian(
            &Value::flatten(matrix.entries.iter().copied()),
            variables,
            MAX_NODES,
            matrix.halt,
        )
        .ok_or(TooLarge)?;
    let of = |k: usize| {
        Value::pairs(&all.iter().skip(k).step_by(variables).copied().collect::<Vec<_>>())
    };
    Ok((0..variables).map(of).collect())
}

fn push_rows(jacobian: &mut Vec<Id>, derivatives: &[Value]) {
    jacobian.extend(derivatives.iter().map(|value| value.re));
    jacobian.extend(derivatives.iter().map(|value| value.im));
}

fn identity(n: usize) -> Vec<Value> {
    (0..n * n).map(|at| if at % (n + 1) == 0 { Value::ONE } else { Value::ZERO }).collect()
}

/// tr(AB), with A given column by column and B row by row.
fn trace_of_product(a: &[Value], b: &[Value], g: &mut Graph) -> Value {
    Value::dot(a.iter().copied().zip(b.iter().copied()), g)
}

/// tr Nᵏ for k from 1 to n, with d tr Nᵏ = k tr(Nᵏ⁻¹ dN).
///
/// Powers above n/2 are products of two lower ones, so only those of their entries that meet dN are
/// ever computed.
pub fn traces(matrix: Square<'_>, variables: usize, g: &mut Graph) -> Result<System, TooLarge> {
    let (n, slopes) = (matrix.size, slopes(matrix, variables, g)?);
    let by_rows =
        |columns: &[Value]| (0..n * n).map(|at| columns[at % n * n + at / n]).collect::<Vec<_>>();
    // Column by column.
    let mut powers = vec![identity(n), by_rows(matrix.entries)];
    let (mut values, mut jacobian) = (Vec::new(), Vec::new());
    for k in 1..=n {
        if (2..n).contains(&k) {
            let left = if k > n.div_ceil(2) { n.div_ceil(2) } else { 1 };
            let factor = Square { size: n, entries: &by_rows(&powers[left]), ..matrix };
            powers.push(
                powers[k - left].chunks(n).flat_map(|column| factor.apply(column, g)).collect(),
            );
        }
        values.push(trace_of_product(&powers[k / 2], &by_rows(&powers[k.div_ceil(2)]), g));
        let derivative = |slope: &Vec<Value>| {
            trace_of_product(&powers[k - 1], slope, g).map(|part| g.times(part, k as i64, 1))
        };
        push_rows(&mut jacobian, &slopes.iter().map(derivative).collect::<Vec<_>>());
        matrix.within_limits(g)?;
    }
    Ok((values, jacobian))
}

/// The lowest `count` coefficients cₖ of det(x − N), highest first.
///
/// With adj(x − N) = Σ Bₖxᵏ, so that Bₖ₋₁ = NBₖ + cₖ, Jacobi's formula gives dcₖ = −tr(Bₖ dN). A
/// multiple of the identity in dN needs only tr Bₖ = (k + 1)cₖ₊₁, and the rest only the columns of
/// Bₖ that it meets.
pub fn low_coefficients(
    matrix: Square<'_>,
    count: usize,
    variables: usize,
    g: &mut Graph,
) -> Result<System, TooLarge> {
    let (n, mut slopes) = (matrix.size, slopes(matrix, variables, g)?);
    let coefficients = matrix.characteristic(n + 1, g)?;
    let mut take_uniform_part = |slope: &mut Vec<Value>| {
        let diagonal: Vec<Value> = slope.iter().step_by(n + 1).copied().collect();
        let commonest = diagonal.iter().max_by_key(|a| diagonal.iter().filter(|b| a == b).count());
        let uniform = commonest.copied().unwrap_or_default();
        slope.iter_mut().step_by(n + 1).for_each(|entry| *entry = entry.sub(uniform, g));
        uniform
    };
    let uniform: Vec<Value> = slopes.iter_mut().map(&mut take_uniform_part).collect();
    let is_met = |column: &usize| {
        slopes
            .iter()
            .any(|slope| slope[column * n..][..n].iter().any(|&entry| entry != Value::ZERO))
    };
    let columns: Vec<usize> = (0..n).filter(is_met).collect();
    let (mut adjugate, mut jacobian) = (identity(n), Vec::new());
    for k in (0..n).rev() {
        for &column in columns.iter().filter(|_| k + 1 < n) {
            let mut next = matrix.apply(&adjugate[column * n..][..n], g);
            next[column] = next[column].add(coefficients[k + 1], g);
            adjugate[column * n..][..n].copy_from_slice(&next);
        }
        if k < count {
            let trace = coefficients[k + 1].map(|part| g.times(part, k as i64 + 1, 1));
            let derivative = |(slope, &uniform): (&Vec<Value>, &Value)| {
                -trace_of_product(&adjugate, slope, g).add_product(uniform, trace, g)
            };
            push_rows(
                &mut jacobian,
                &slopes.iter().zip(&uniform).map(derivative).collect::<Vec<_>>(),
            );
        }
        matrix.within_limits(g)?;
    }
    Ok((coefficients[..count].iter().rev().copied().collect(), jacobian))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Program;
    use crate::numeric::Halt;

    #[test]
    fn both_jacobians_agree_with_differentiating_their_equations() {
        let (g, mut rng) = (&mut Graph::default(), fastrand::Rng::with_seed(5));
        let [x, y] = [0, 1].map(|k| g.variable(k));
        let product = g.mul(x, y);
        let mut entry = |at: usize| {
            let constant = Value::ONE.map(|_| g.integer(rng.i64(-3..4)));
            let moving = Value {
                re: if at % 7 == 1 { product } else { Id::ZERO },
                im: if at.is_multiple_of(6) { y } else { Id::ZERO },
            };
            constant.add(moving, g)
        };
        let entries: Vec<Value> = (0..25).map(&mut entry).collect();
        let matrix = Square { size: 5, entries: &entries, halt: Halt::NEVER };
        for (values, jacobian) in
            [traces(matrix, 2, g).unwrap(), low_coefficients(matrix, 3, 2, g).unwrap()]
        {
            let direct = g.jacobian(&Value::flatten(values), 2, usize::MAX, Halt::NEVER).unwrap();
            // Every operation is exact in doubles at this point.
            let [found, wanted] =
                [jacobian, direct].map(|ids| Program::compile(g, 2, &ids).evaluate(&[0.5, -1.25]));
            assert_eq!(found, wanted);
        }
    }
}
