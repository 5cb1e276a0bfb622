//! A solver and a goal together: what a point turns out to be, and whether it is wanted.

use super::Watch;
use super::findings::Finding;
use super::goal::Judge;
use super::solver::Solver;
use crate::numeric::Wide;
use crate::problem::Problem;
use crate::proof::NearMiss;

#[derive(Clone, Copy)]
pub struct Examiner<'a> {
    pub problem: &'a Problem,
    pub solver: &'a dyn Solver,
    pub judge: &'a Judge<'a>,
    pub watch: Watch<'a>,
}

impl Examiner<'_> {
    /// The first of [`Solver::examine`]'s attempts that meets the goal, or else the last.
    pub fn examine(
        self,
        point: &[Wide],
        digits: &[i64],
        wanted: &dyn Fn(&[f64]) -> bool,
    ) -> Result<Option<Finding>, NearMiss> {
        let mut last = None;
        for finding in self.solver.examine(point, digits, wanted)? {
            let finding = self.judge.apply(finding);
            if finding.isolated || finding.design().is_some() {
                return Ok(Some(finding));
            }
            last = Some(finding);
        }
        Ok(last)
    }
}
