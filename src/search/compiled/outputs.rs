//! The residuals and their Jacobian at one point in each SIMD lane.

use crate::equations::Equations;
use crate::expr::Machine;
use crate::numeric::lanes::{LANES, Lanes};

pub struct Outputs<'a, const FUSED: bool> {
    equations: &'a Equations<'a>,
    /// A program runs on all lanes at once.
    machine: Option<Machine<'a, Lanes<FUSED>>>,
    /// Otherwise each lane has pivots of its own, and is evaluated apart.
    gathered: Vec<Lanes<FUSED>>,
}

impl<'a, const FUSED: bool> Outputs<'a, FUSED> {
    pub fn new(equations: &'a Equations<'a>) -> Self {
        let machine = equations.newton.program().map(|program| program.machine());
        let count =
            if machine.is_some() { 0 } else { equations.count * (1 + equations.unknowns()) };
        Self { equations, machine, gathered: vec![Lanes::splat(0.0); count] }
    }

    #[inline(always)]
    pub fn run(&mut self, x: &[Lanes<FUSED>], is_busy: impl Fn(usize) -> bool) {
        if let Some(machine) = &mut self.machine {
            return machine.run(x);
        }
        for lane in (0..LANES).filter(|&lane| is_busy(lane)) {
            let point: Vec<f64> = x.iter().map(|x| x.0[lane]).collect();
            let values = self.equations.newton.evaluate(&point);
            self.gathered.iter_mut().zip(values).for_each(|(lanes, value)| lanes.0[lane] = value);
        }
    }

    #[inline(always)]
    pub fn output(&self, k: usize) -> Lanes<FUSED> {
        match &self.machine {
            Some(machine) => machine.output(k),
            None => self.gathered[k],
        }
    }
}
