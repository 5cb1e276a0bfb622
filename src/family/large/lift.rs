//! T(λ) x = 0 as a linear pencil, so that its modes are followed like any others.
//!
//! About a centre c, T(λ) x = Σ Tₖ(c) (λ − c)ᵏ x. The unknowns yₖ = ((λ − c)/ρ)ᵏ x make that linear in
//! λ. Only the sites whose columns need them get them, and a part of T that is λ times a constant is
//! the mass matrix. An invariant subspace of this pencil is (U, U (S − c)/ρ, …) for an invariant pair
//! (U, S) of T.
//!
//! A column that is a polynomial with constant leading coefficients gives those to the mass matrix too.
//! In any other the series is cut a few powers beyond the number of modes, a small term of the next
//! power keeps the mass matrix regular, and c follows the modes' mean. Where they coalesce S − c is
//! nilpotent, so neither changes them.

use std::collections::BTreeMap;

use super::formulas::MAX_DERIVATIVES;
use super::terms::{Parts, Triplets};
use super::{Aim, LargeError};
use crate::expr::{Dependence, Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::least_squares::median;
use crate::numeric::{C64, Wide};

/// The powers that are kept beyond the number of modes, and the most.
const SPARE_POWERS: usize = 3;
const MAX_POWERS: usize = 24;
/// The size of that small term, relative to the others in its column that depend on λ.
const SMALL: f64 = 1.0 / 64.0;

#[derive(Clone, Copy, Debug)]
pub struct Lift {
    /// The size of T. Its unknowns and its equations come first.
    pub sites: usize,
    /// ρ: a step in λ that changes no formula by much more than its size.
    pub radius: f64,
    /// The centre that serves all modes, if no series is cut.
    pub fixed_centre: Option<C64>,
}

/// A formula of T, the matrix that it multiplies, and its Taylor coefficients.
struct Piece {
    pattern: Triplets,
    is_term: bool,
    series: Vec<Value>,
    /// Whether those are all.
    is_whole: bool,
    /// log₂ of their sizes at the first point.
    sizes: Vec<f64>,
}

/// A column of T that needs further unknowns.
#[derive(Default)]
struct Column {
    /// Its highest power, which goes to the mass matrix.
    top: usize,
    /// Whether that is T's own, and else the size of the term that is added.
    is_closed: bool,
    size: f64,
    /// The number of y₁.
    first: usize,
}

/// The highest power that is kept for so many modes.
pub(super) fn degree(modes: usize) -> usize {
    (modes + SPARE_POWERS).min(MAX_POWERS.max(modes))
}

/// The pencil's formulas have the parts of the centre for their last two variables.
pub(super) fn lift(
    t: &MatrixFamily,
    graph: &mut Graph,
    aim: &Aim,
) -> Result<(Lift, Parts), LargeError> {
    let degree = degree(aim.modes);
    let all = pieces(t, degree, graph, aim)?;
    let is_straight = |piece: &Piece| match piece.series[..] {
        [_, slope] => piece.is_whole && slope.number(graph).is_some(),
        _ => piece.is_whole && piece.series.len() == 1,
    };
    let (straight, mut curved): (Vec<Piece>, Vec<Piece>) = all.into_iter().partition(is_straight);
    let mut parts = linear_part(t.size, straight, graph, aim);
    measure(&mut curved, graph, aim);
    let exponent = radius(&curved, aim);
    let (radius, mut columns) =
        ((exponent as f64).exp2(), columns(&curved, degree, exponent, graph));

    // These multiply λ − c. The first say that (λ − c) yₖ₋₁/ρ = yₖ.
    let mut centred = Triplets::new();
    for column in columns.values_mut() {
        column.first = parts.size;
        parts.size += column.top - 1;
    }
    let unknown = |site: usize, k: usize| if k == 0 { site } else { columns[&site].first + k - 1 };
    for (&site, column) in &columns {
        for k in 1..column.top {
            centred.push((unknown(site, k), unknown(site, k - 1), (column.size / radius).into()));
            parts.fixed.push((unknown(site, k), unknown(site, k), column.size.into()));
        }
        if !column.is_closed {
            centred.push((
                site,
                unknown(site, column.top - 1),
                (SMALL * column.size / radius).into(),
            ));
        }
    }
    for Piece { pattern, is_term, series, .. } in curved {
        for (k, coefficient) in series.into_iter().enumerate() {
            let power = graph.fraction(Wide::ONE.scaled(k as i64 * exponent).to_rational());
            let (value, mut lower) = (coefficient.scale(power, graph), Triplets::new());
            for &(row, site, z) in &pattern {
                match value.number(graph).filter(|_| k == columns[&site].top) {
                    Some(top) => centred.push((row, unknown(site, k - 1), z * top / radius)),
                    None => lower.push((row, unknown(site, k), z)),
                }
            }
            parts.add(lower, is_term, -value, graph);
        }
    }
    parts.mass.get_or_insert_default().extend(&centred);
    let [re, im] = [0, 1].map(|part| graph.variable(aim.point.len() + part));
    parts.add(centred, true, Value { re, im }, graph);
    let fixed_centre = columns.values().all(|column| column.is_closed).then_some(aim.near);
    Ok((Lift { sites: t.size, radius, fixed_centre }, parts))
}

fn pieces(
    t: &MatrixFamily,
    degree: usize,
    graph: &mut Graph,
    aim: &Aim,
) -> Result<Vec<Piece>, LargeError> {
    let (formulas, variable) = (t.formulas().collect::<Vec<_>>(), aim.point.len());
    let dependence = graph.dependence(&formulas, variable);
    let series = graph
        .taylor(&formulas, variable, degree + 1, MAX_DERIVATIVES)
        .ok_or(LargeError::TooManyDerivatives)?;
    let terms = t.terms.iter().map(|term| (term.matrix.entries().to_vec(), true));
    let patterns = terms.chain(t.entries.keys().map(|&(r, c)| (vec![(r, c, C64::ONE)], false)));
    let mut pieces = Vec::new();
    for (((pattern, is_term), series), own) in patterns.zip(series).zip(dependence) {
        let is_whole = own <= Dependence::Polynomial(degree);
        pieces.push(Piece { pattern, is_term, series, is_whole, sizes: Vec::new() });
    }
    Ok(pieces)
}

/// λM − A for pieces that are linear in λ, with a constant slope.
fn linear_part(size: usize, pieces: Vec<Piece>, graph: &mut Graph, aim: &Aim) -> Parts {
    let coordinates: Vec<_> = (0..aim.point.len()).map(|k| graph.variable(k)).collect();
    let (source, values) =
        (graph.clone(), Value::flatten(pieces.iter().map(|piece| piece.series[0])));
    let at_zero = Value::pairs(&graph.import(&source, &values, &coordinates));
    let mut parts = Parts { size, ..Parts::default() };
    for (Piece { pattern, is_term, series, .. }, value) in pieces.into_iter().zip(at_zero) {
        if let Some(slope) = series.get(1).and_then(|slope| slope.number(graph)) {
            parts
                .mass
                .get_or_insert_default()
                .extend(pattern.iter().map(|&(r, c, z)| (r, c, slope * z)));
        }
        parts.add(pattern, is_term, -value, graph);
    }
    parts
}

fn measure(pieces: &mut [Piece], graph: &Graph, aim: &Aim) {
    let parts = Value::flatten(pieces.iter().flat_map(|piece| piece.series.iter().copied()));
    let inputs = [aim.point, &[aim.near.re, aim.near.im]].concat();
    let values = Program::compile(graph, inputs.len(), &parts).evaluate(&inputs);
    let mut logs = values.as_chunks().0.iter().map(|&[re, im]| f64::hypot(re, im).log2());
    for piece in pieces {
        piece.sizes = logs.by_ref().take(piece.series.len()).collect();
    }
}

/// log₂ ρ, from the distance at which each formula's last coefficient outweighs the others. In a series
/// that is cut, the constant may be any stiffness, and says nothing of that.
fn radius(pieces: &[Piece], aim: &Aim) -> i64 {
    let mut least = f64::INFINITY;
    for Piece { sizes, is_whole, .. } in pieces {
        let Some(last) = sizes.iter().rposition(|size| size.is_finite()) else { continue };
        let (first, margin) = if *is_whole { (0, 1.0) } else { (1, -2.0) };
        // In a cut series every other coefficient may vanish at this point.
        for last in if *is_whole { last..=last } else { last.saturating_sub(1)..=last } {
            let reaches = (first..last).map(|k| (sizes[k] - sizes[last]) / (last - k) as f64);
            let reach = reaches.filter(|reach| reach.is_finite()).reduce(f64::max);
            least = least.min(reach.map_or(f64::INFINITY, |reach| reach + margin));
        }
    }
    let fallback = Some(aim.near.norm().log2()).filter(|size| size.is_finite()).unwrap_or(0.0);
    (if least.is_finite() { least } else { fallback }).round() as i64
}

/// By their sites.
fn columns(
    pieces: &[Piece],
    degree: usize,
    exponent: i64,
    graph: &Graph,
) -> BTreeMap<usize, Column> {
    let mut columns: BTreeMap<usize, Column> = BTreeMap::new();
    for Piece { pattern, series, is_whole, sizes, .. } in pieces {
        let (top, is_constant) =
            (series.len() - 1, series[series.len() - 1].number(graph).is_some());
        let weights = (1..=top).map(|k| (sizes[k] + (k as i64 * exponent) as f64).exp2());
        let weight = weights.filter(|weight| weight.is_finite()).fold(0.0, f64::max);
        for &(_, site, z) in pattern {
            let column = columns.entry(site).or_default();
            column.size = column.size.max(weight * z.norm());
            // A series that is cut counts as longer than any that is not.
            let top = if *is_whole { top } else { degree + 1 };
            if top >= column.top {
                column.is_closed =
                    *is_whole && is_constant && (top > column.top || column.is_closed);
                column.top = top;
            }
        }
    }
    let typical = median(
        columns.values().map(|column| column.size).filter(|size| size.is_normal()).collect(),
    );
    for column in columns.values_mut() {
        column.top = if column.is_closed { column.top } else { degree + 1 };
        let size = if column.size.is_normal() { column.size } else { typical.unwrap_or(1.0) };
        column.size = size.log2().round().exp2();
    }
    columns
}
