//! The solver for small families: Newton and Nelder–Mead on compiled equations, and proofs.

mod diagnosis;
mod nelder_mead;
mod newton;
mod plan;
mod step;
mod surface;

use std::ops::Range;

pub use diagnosis::normal_family;

use super::findings::{Fate, Finding, Found, Harvest};
use super::solver::{Attempts, Effort, Failure, Plan, Solver, Surface};
use super::tally::{Batch, Tally};
use super::{SearchError, Summary, Watch};
use crate::equations::{Equations, EquationsError};
use crate::numeric::{C64, CWide};
use crate::problem::{Method, Problem};
use crate::proof::{NearMiss, Proved, Prover, Rejection, Root, is_simple_root, locate};
use crate::response::{self, Figures};

/// The relative error of a strength in doubles above which it is computed in extended precision.
const ACCURATE: f64 = 1e-11;
/// Polished roots closer than this in scaled units, or than their errors, are one root.
const SAME_ROOT: f64 = 1e-40;

/// The compiled equations, or nothing for a problem that must follow a few modes of a large matrix.
pub fn compile(problem: &Problem) -> Result<Option<Equations<'_>>, SearchError> {
    let Some(family) = problem.family.dense() else { return Ok(None) };
    match Equations::new(problem, family) {
        Ok(equations) => Ok(Some(equations)),
        Err(EquationsError::TooLarge) if problem.target.near.is_some() => Ok(None),
        Err(error) => {
            let remedy = match error {
                EquationsError::TooLarge => {
                    "add `near` to [target], so that the search can follow just those modes"
                }
                EquationsError::Undefined => "check the bounds and the units",
            };
            Err(SearchError::Unsuitable { cause: error.to_string(), remedy: remedy.into() })
        }
    }
}

/// The strength, gain and growth of a proved point.
pub fn measure(problem: &Problem, proved: &Proved) -> Option<Figures> {
    let rounded = |z: CWide| C64::new(z.re.to_f64(), z.im.to_f64());
    let (eigenvalue, partition) = (rounded(proved.eigenvalue), &problem.target.partition);
    let quick = response::figures(&proved.shifted.map(rounded), eigenvalue, partition).ok();
    quick.filter(|figures| figures.error < ACCURATE).or_else(|| {
        let precise = response::crowded_figures(&proved.shifted, eigenvalue, partition).ok()?;
        // The error stays that of doubles, as a mark of how crowded the design is.
        Some(Figures { error: quick.map_or(1.0, |figures| figures.error), ..precise })
    })
}

pub struct Compiled<'a> {
    prover: Prover<'a>,
}

impl<'a> Compiled<'a> {
    pub fn new(equations: Equations<'a>) -> Self {
        Self { prover: Prover::new(equations) }
    }

    fn equations(&self) -> &Equations<'a> {
        &self.prover.equations
    }

    fn fate(&self, root: &Root) -> Result<Fate, Rejection> {
        let proved = self.prover.prove(root)?;
        let figures = measure(self.equations().problem, &proved).ok_or(Rejection::Unclear)?;
        if !self.equations().is_at_near(&root.rounded()) {
            return Ok(Fate::Elsewhere);
        }
        Ok(Fate::Design(Found { proved, figures, objective: None }.into()))
    }

    fn finding(&self, root: Root) -> Finding {
        let fate = self.fate(&root).unwrap_or_else(Fate::Rejected);
        Finding::new(root.point, SAME_ROOT.max(1e3 * root.error), root.fixed.is_empty(), fate)
    }
}

impl Solver for Compiled<'_> {
    fn plan(&self, method: Method) -> Plan {
        plan::starts(self.equations(), method)
    }

    fn descend(&self, method: Method, starts: Range<u64>, _: Watch) -> Result<Batch, Failure> {
        let equations = self.equations();
        let mut batch = Batch::new(starts.clone(), equations.unknowns());
        for (k, index) in starts.enumerate() {
            equations.start(equations.problem.settings.seed, index, batch.point_mut(k));
        }
        match method {
            Method::NelderMead => nelder_mead::solve(equations, &mut batch),
            _ => newton::solve(equations, &mut batch),
        }
        Ok(batch)
    }

    fn confirms(&self, point: &[f64]) -> bool {
        is_simple_root(self.equations(), point)
    }

    fn examine<'a>(
        &'a self,
        point: &[f64],
        digits: &'a [i64],
        wanted: &'a dyn Fn(&[f64]) -> bool,
    ) -> Result<Attempts<'a>, NearMiss> {
        let locus = locate(self.equations(), point)?;
        Ok(Box::new(digits.iter().filter_map(move |length| {
            let root = locus.pin(self.equations(), *length)?;
            let only_choice = root.fixed.is_empty() || digits.last() == Some(length);
            (only_choice || wanted(&root.rounded())).then(|| self.finding(root))
        })))
    }

    fn effort(&self) -> Effort {
        plan::effort(self.equations().problem)
    }

    fn surface(&self, _: &[f64]) -> Box<dyn Surface + '_> {
        Box::new(self.equations())
    }

    fn diagnose(&self, tally: &Tally, harvest: &Harvest, summary: &mut Summary) {
        diagnosis::explain(&self.prover, tally, harvest, summary);
    }
}
