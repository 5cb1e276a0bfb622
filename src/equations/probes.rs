//! What random points reveal about a set of equations. This guides the search and saves hopeless
//! algebra; no proof rests on it.

use crate::expr::{Graph, Id, Program};
use crate::numeric::least_squares::{Factored, median};
use crate::numeric::{Ball, Halt, Wide};

/// Probes beyond one for each equation, which make a chance dependence unlikely.
const SPARE_PROBES: usize = 5;
/// Further probes for equations with branches, which may vanish on only a part of the box.
const BRANCH_PROBES: usize = 64;
/// An equation is a combination of others when its remainder is below this, relative to its size.
const DEPENDENT: f64 = 1e-80;

/// Fills `point` from (−1, 1)ᵈ. It depends on the seed and the index alone.
pub fn uniform_point(seed: u64, index: u64, point: &mut [f64]) {
    // SplitMix64 (Steele, Lea and Flood, 2014), written out so that starts never change with a crate.
    let mix = |z: u64| {
        let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    };
    let mut state = mix(mix(seed) ^ index);
    for x in point {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        *x = ((mix(state) >> 12) as f64 + 0.5) * 2.0 * f64::EPSILON - 1.0;
    }
}

/// The positions of the equations that are neither zero nor combinations of the others, and each
/// equation's median size. `place` maps a point of (−1, 1)ᵈ to the value of a variable.
pub fn independent_at_probes(
    graph: &Graph,
    variables: usize,
    equations: &[Id],
    place: impl Fn(usize, f64) -> Wide,
    halt: Halt,
) -> (Vec<usize>, Vec<f64>) {
    let program = Program::compile(graph, variables, equations);
    let mut machine = program.machine::<Ball>();
    let evaluate = |point: &[f64]| {
        let placed: Vec<Ball> =
            point.iter().enumerate().map(|(k, &x)| place(k, x).into()).collect();
        machine.run(&placed);
        machine.outputs().collect()
    };
    let present: Vec<bool> = equations.iter().map(|&id| id != Id::ZERO).collect();
    independent_among(&present, graph.is_piecewise(equations), variables, evaluate, halt)
}

/// The same for equations that are given by their values. Those not `present` are known to be zero.
pub fn independent_among(
    present: &[bool],
    is_piecewise: bool,
    variables: usize,
    mut evaluate: impl FnMut(&[f64]) -> Vec<Ball>,
    halt: Halt,
) -> (Vec<usize>, Vec<f64>) {
    let all: Vec<usize> = (0..present.len()).filter(|&k| present[k]).collect();
    let wanted = all.len() + SPARE_PROBES + if is_piecewise { BRANCH_PROBES } else { 0 };
    let (mut columns, mut point, mut usable) =
        (vec![Vec::new(); present.len()], vec![0.0; variables], 0);
    for index in 0..4 * wanted {
        uniform_point(u64::MAX, index as u64, &mut point);
        let values = evaluate(&point);
        if values.iter().all(|value| value.mid.to_f64().is_finite()) {
            for (column, value) in columns.iter_mut().zip(values) {
                column.push(value.settled());
            }
            usable += 1;
        }
        if usable == wanted || halt.is_due() {
            break;
        }
    }
    let typical = |column: &Vec<Wide>| {
        let sizes = column.iter().map(|x| x.to_f64().abs());
        median(sizes.filter(|&size| size > 0.0).collect()).unwrap_or(0.0)
    };
    let sizes: Vec<f64> = columns.iter().map(typical).collect();
    if usable < wanted {
        return (all, sizes);
    }
    // Each probe's row is brought to one size as well, or the largest would hide the others.
    let exponents: Vec<i64> = sizes.iter().map(|&size| Wide::from(size).exponent()).collect();
    for row in 0..usable {
        let sizes = columns.iter().zip(&exponents).filter(|(column, _)| !column[row].is_zero());
        let largest =
            sizes.map(|(column, exponent)| column[row].exponent() - exponent).max().unwrap_or(0);
        columns
            .iter_mut()
            .zip(&exponents)
            .for_each(|(column, exponent)| column[row] = column[row].scaled(-exponent - largest));
    }
    let factored = Factored::new(columns, DEPENDENT);
    let mut kept = factored.order[..factored.rank()].to_vec();
    kept.sort_unstable();
    (kept, sizes)
}
