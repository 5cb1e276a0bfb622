//! How much work a search on compiled equations gets.

use super::nelder_mead;
use crate::equations::Equations;
use crate::problem::{Method, Problem};
use crate::search::solver::{Effort, Plan};

/// The default allowance, in starts times instructions per iteration: about ten seconds of one core.
const NEWTON_WORK: f64 = 3e9;
/// The same for Nelder–Mead, in starts times evaluations times their rough cost.
const SIMPLEX_WORK: f64 = 3e10;

pub fn starts(equations: &Equations<'_>, method: Method) -> Plan {
    let (unknowns, size) = (equations.unknowns(), equations.pencil.size);
    // Whatever the size of the bounds, more unknowns make for more and smaller basins.
    let breadth: u64 = 1 << unknowns.clamp(1, 6);
    // Costly equations keep most of their allowance for the case that new roots go on appearing.
    let (most, least, persistence, chunk) = if method == Method::NelderMead {
        let products = if equations.problem.target.partition.order() == size { 2 } else { 20 };
        let start = (200 + size.pow(3) * products) * nelder_mead::max_evaluations(unknowns).max(1);
        let most = (SIMPLEX_WORK / start as f64).clamp(16.0, 5e4) as u64;
        (most, (16 * breadth).min(most.div_ceil(2)), 1, (1, 4))
    } else {
        // A long program's registers do not fit the cache, which makes each instruction slower.
        let length = equations.newton.length();
        let iteration =
            100 + length * if length > 10_000 { 3 } else { 1 } + unknowns.pow(2) * equations.count;
        let chunk = (2_000_000 / iteration as u64).clamp(32, 2048);
        let most = (NEWTON_WORK / iteration as f64).clamp(1024.0, 1e7) as u64;
        (most, (128 * breadth).min(most.div_ceil(16)), 8, (chunk.min(128), chunk))
    };
    let most = if unknowns == 0 { 1 } else { most };
    let for_curves = (persistence * least / 2).min(most / 16).max(least);
    Plan {
        least,
        least_for_none: persistence * least,
        for_curves: (for_curves, 2 * for_curves),
        most,
        brief: most.div_ceil(32),
        chunk,
        few_singular: 96,
    }
}

pub fn effort(problem: &Problem) -> Effort {
    let choosy = !problem.goal.is_empty() || problem.target.near.is_some();
    let surveyed = if choosy { 1500 } else { 0 };
    Effort {
        surveyed,
        climbs: 12,
        rounds: 40,
        gradients: true,
        reach: 0.1,
        step: 1e-2,
        visits: 120,
    }
}
