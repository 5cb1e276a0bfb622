//! How much work a search on compiled equations gets.

use super::nelder_mead;
use crate::equations::Equations;
use crate::numeric::Work;
use crate::problem::Method;
use crate::search::solver::{ALLOWANCE, Effort, Plan, Tracing};

/// What a start of Newton's is taken to need before any has run.
const TYPICAL_ITERATIONS: f64 = 15.0;

/// One iteration of one start.
pub fn iteration_work(equations: &Equations<'_>) -> Work {
    let length = equations.newton.length() as f64;
    // A long program's registers do not fit the cache, and a bordered matrix does not use the lanes.
    let each = match equations.is_bordered() {
        true => 1.6,
        false if length > 1e4 => 0.4,
        false => 0.15,
    };
    15.0 + each * length + 0.15 * (equations.unknowns().pow(2) * equations.count) as f64
}

/// One start of Nelder–Mead's.
pub fn simplex_work(equations: &Equations<'_>) -> Work {
    let size = equations.pencil.size;
    let products = if equations.problem.target.partition.order() == size { 2 } else { 20 };
    let evaluations = nelder_mead::max_evaluations(equations.unknowns()).max(1);
    0.5 * ((200 + size.pow(3) * products) * evaluations) as f64
}

pub fn starts(equations: &Equations<'_>, method: Method) -> Plan {
    let unknowns = equations.unknowns();
    // Whatever the size of the bounds, more unknowns make for more and smaller basins.
    let breadth: u64 = 1 << unknowns.clamp(1, 6);
    // Costly equations keep most of their allowance for the case that new roots go on appearing.
    let (most, least, persistence, chunk) = if method == Method::NelderMead {
        let most = (ALLOWANCE / simplex_work(equations)).clamp(16.0, 5e4) as u64;
        (most, (16 * breadth).min(most.div_ceil(2)), 1, (1, 4))
    } else {
        let iteration = iteration_work(equations);
        let chunk = (3e5 / iteration).clamp(32.0, 2048.0) as u64;
        let most = (2.0 * ALLOWANCE / (TYPICAL_ITERATIONS * iteration)).clamp(1024.0, 1e7) as u64;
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

/// What Newton is expected to take on a family of one parameter. That has about n² designs, whose
/// basins shrink as they crowd.
pub fn expected_work(equations: &Equations<'_>) -> Work {
    let plan = starts(equations, Method::Newton);
    let crowding = (equations.pencil.size as f64 / 3.0).powi(3).max(1.0);
    let starts = (plan.least as f64 * crowding).min(plan.most as f64);
    starts * TYPICAL_ITERATIONS * iteration_work(equations)
}

pub fn effort(equations: &Equations<'_>) -> Effort {
    let problem = equations.problem;
    // A few iterations without lanes, an eigenproblem and an SVD.
    let landing =
        10.0 * equations.newton.length() as f64 + 50.0 * equations.pencil.size.pow(3) as f64;
    let tracing = Tracing {
        landings: (ALLOWANCE / 4.0 / landing).clamp(500.0, 2e4) as usize,
        longest: 0.05,
        shortest: 1e-9,
        turn: 0.1,
        accuracy: 1e-10,
        narrowings: 44,
        shortfall: 1e-3,
    };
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
        tracing,
    }
}
