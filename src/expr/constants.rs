//! From the text of constant expressions to their values.

use super::exact::{Inexact, evaluate};
use super::{Fault, Lowering, parse};
use crate::numeric::C64;
use crate::numeric::exact::{Field, Surd};

/// The values of constant expressions.
pub struct Constants {
    pub doubles: Vec<C64>,
    /// All the values in one field, or the first cell that exact arithmetic cannot hold, and why.
    pub exact: Result<(Field, Vec<Surd>), (usize, Inexact)>,
}

/// Evaluates constant expressions. A mistake comes with the position of its cell.
pub fn constants(cells: &[&str]) -> Result<Constants, (usize, Fault)> {
    let mut lowering = Lowering::of_numbers();
    let (mut values, mut doubles) = (Vec::new(), Vec::new());
    for (position, cell) in cells.iter().enumerate() {
        let value = parse(cell, 0)
            .and_then(|expr| lowering.lower(&expr))
            .map_err(|fault| (position, fault))?;
        let not_finite =
            || Fault::new(&(0..cell.len()), "this passes the limit of 1e308", "rescale the matrix");
        let double = value.number(&lowering.graph).filter(|z| z.is_finite());
        doubles.push(double.ok_or_else(|| (position, not_finite()))?);
        values.push(value.map(|part| lowering.graph.collect(part)));
    }
    let exact =
        evaluate(&lowering.graph, &values).map_err(|why| (0, why)).and_then(|(field, values)| {
            let located = values
                .into_iter()
                .enumerate()
                .map(|(position, value)| value.map_err(|why| (position, why)));
            Ok((field, located.collect::<Result<_, _>>()?))
        });
    Ok(Constants { doubles, exact })
}
