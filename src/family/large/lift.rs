//! T(λ) x = 0 as a linear pencil, so that its modes are followed like any others.
//!
//! About a centre c, T(λ) x = Σ Tₖ(c) (λ − c)ᵏ x. The unknowns yₖ = ((λ − c)/ρ)ᵏ x make that linear in
//! λ. Only the sites whose columns need them get them, and a part of T that is λ times a constant is
//! the mass matrix. An invariant subspace of this pencil is (U, U (S − c)/ρ, …) for an invariant pair
//! (U, S) of T. The series is cut a few powers beyond the number of modes, and c follows their mean.
//! So where they coalesce S − c is nilpotent, and nothing is cut off at all.

use std::collections::BTreeMap;

use super::formulas::MAX_DERIVATIVES;
use super::terms::{Parts, Triplets};
use super::{Aim, LargeError};
use crate::expr::{Dependence, Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::{C64, Wide};

/// The powers that are kept beyond the number of modes, and the most.
const SPARE_POWERS: usize = 3;
const MAX_POWERS: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Lift {
    /// The size of T. Its unknowns and its equations come first.
    pub sites: usize,
    /// ρ: a step in λ that changes no formula by much more than its size.
    pub radius: f64,
    /// The centre that serves all modes, if T is a polynomial that is not cut.
    pub fixed_centre: Option<C64>,
}

/// A formula of T, the matrix that it multiplies, and its Taylor coefficients.
struct Piece {
    pattern: Triplets,
    is_term: bool,
    series: Vec<Value>,
}

/// The pencil's formulas have the parts of the centre for their last two variables.
pub(super) fn lift(
    t: &MatrixFamily,
    graph: &mut Graph,
    aim: &Aim,
) -> Result<(Lift, Parts), LargeError> {
    let (formulas, variable) = (t.formulas().collect::<Vec<_>>(), aim.point.len());
    let degree = (aim.modes + SPARE_POWERS).min(MAX_POWERS.max(aim.modes));
    let dependence = graph.dependence(&formulas, variable);
    let is_whole = dependence.iter().all(|&own| own <= Dependence::Polynomial(degree));
    let series = graph.taylor(&formulas, variable, degree + 1, MAX_DERIVATIVES);
    let patterns = t.terms.iter().map(|term| (term.matrix.entries().to_vec(), true));
    let patterns = patterns.chain(t.entries.keys().map(|&(r, c)| (vec![(r, c, C64::ONE)], false)));

    let (mut parts, mut mass, mut curved) =
        (Parts { size: t.size, ..Parts::default() }, Triplets::new(), Vec::new());
    let (mut straight, series) = (Vec::new(), series.ok_or(LargeError::TooManyDerivatives)?);
    for (((pattern, is_term), series), own) in patterns.zip(series).zip(dependence) {
        let slope = series.get(1).map_or(Some(C64::ZERO), |slope| slope.number(graph));
        match slope.filter(|_| own <= Dependence::Polynomial(1)) {
            Some(slope) => {
                mass.extend(
                    pattern
                        .iter()
                        .filter(|_| slope != C64::ZERO)
                        .map(|&(r, c, z)| (r, c, slope * z)),
                );
                straight.push(Piece { pattern, is_term, series });
            }
            None => curved.push(Piece { pattern, is_term, series }),
        }
    }
    // T = λM − A, so A is −T at λ = 0 for these.
    let coordinates: Vec<_> = (0..variable).map(|k| graph.variable(k)).collect();
    let (source, values) =
        (graph.clone(), Value::flatten(straight.iter().map(|piece| piece.series[0])));
    for (piece, value) in
        straight.into_iter().zip(Value::pairs(&graph.import(&source, &values, &coordinates)))
    {
        parts.add(piece.pattern, piece.is_term, -value, graph);
    }

    let exponent = radius(&curved, graph, aim);
    let power =
        |graph: &mut Graph, k: i64| graph.fraction(Wide::ONE.scaled(k * exponent).to_rational());
    let radius = (exponent as f64).exp2();
    let mut lengths: BTreeMap<usize, usize> = BTreeMap::new();
    for Piece { pattern, series, .. } in &curved {
        for &(_, column, _) in pattern {
            let length = lengths.entry(column).or_default();
            *length = series.len().max(*length);
        }
    }
    // (λ − c) yₖ₋₁/ρ = yₖ.
    let centre = Value { re: graph.variable(variable), im: graph.variable(variable + 1) };
    let (mut links, mut firsts) = (Triplets::new(), BTreeMap::new());
    for (column, length) in lengths {
        firsts.insert(column, parts.size);
        for k in 1..length {
            links.push((
                parts.size,
                if k == 1 { column } else { parts.size - 1 },
                radius.recip().into(),
            ));
            parts.fixed.push((parts.size, parts.size, C64::ONE));
            parts.size += 1;
        }
    }
    mass.extend(&links);
    parts.add(links, true, centre, graph);
    for Piece { pattern, is_term, series } in curved {
        for (k, coefficient) in series.into_iter().enumerate() {
            let moved = |&(r, c, z): &(usize, usize, C64)| {
                (r, if k == 0 { c } else { firsts[&c] + k - 1 }, z)
            };
            let value = -coefficient.scale(power(graph, k as i64), graph);
            parts.add(pattern.iter().map(moved).collect(), is_term, value, graph);
        }
    }
    parts.mass = Some(mass);
    Ok((Lift { sites: t.size, radius, fixed_centre: is_whole.then_some(aim.near) }, parts))
}

/// log₂ ρ, from the distance at which each formula's last coefficient outweighs the others.
fn radius(pieces: &[Piece], graph: &Graph, aim: &Aim) -> i64 {
    let parts = Value::flatten(pieces.iter().flat_map(|piece| piece.series.iter().copied()));
    let inputs = [aim.point, &[aim.near.re, aim.near.im]].concat();
    let values = Program::compile(graph, inputs.len(), &parts).evaluate(&inputs);
    let mut logs = values.as_chunks().0.iter().map(|&[re, im]| f64::hypot(re, im).log2());
    let mut least = f64::INFINITY;
    for piece in pieces {
        let sizes: Vec<f64> = logs.by_ref().take(piece.series.len()).collect();
        let Some(last) = sizes.iter().rposition(|size| size.is_finite()) else { continue };
        let reaches = (0..last).map(|k| (sizes[k] - sizes[last]) / (last - k) as f64);
        least = reaches
            .filter(|reach| reach.is_finite())
            .reduce(f64::max)
            .map_or(least, |reach| least.min(reach - 2.0));
    }
    let fallback = Some(aim.near.norm().log2()).filter(|size| size.is_finite()).unwrap_or(0.0);
    (if least.is_finite() { least } else { fallback }).round() as i64
}
