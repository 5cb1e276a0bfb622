//! A solver and a goal together: what a point turns out to be, and whether it is wanted.

use super::Watch;
use super::findings::{Fate, Finding};
use super::goal::Judge;
use super::solver::{Inspection, Solver};
use crate::numeric::{SYMBOLS, Wide};
use crate::problem::Problem;
use crate::proof::NearMiss;

/// The most copies of one root, at the corners of the periods. No list is complete in more unknowns.
const MAX_CORNERS: usize = 1 << SYMBOLS;

#[derive(Clone, Copy)]
pub struct Examiner<'a> {
    pub problem: &'a Problem,
    pub solver: &'a dyn Solver,
    pub judge: &'a Judge<'a>,
    pub watch: Watch<'a>,
}

impl Examiner<'_> {
    /// Applies the goal. That need not repeat with a periodic coordinate, so a root at its `min` which
    /// fails there is tried at its `max`.
    pub fn judged(self, finding: Finding) -> Finding {
        let finding = self.judge.apply(finding);
        if !finding.isolated || !matches!(finding.fate, Fate::Failed(_)) {
            return finding;
        }
        let mut copies = vec![finding.point.clone()];
        for (k, coordinate) in
            self.problem.coordinates.iter().enumerate().filter(|(_, c)| c.periodic)
        {
            let [min, max] =
                self.problem.bounds(coordinate).map(|end| coordinate.axis().position(end.mid));
            if (finding.point[k] - min).to_f64().abs() <= 20.0 * finding.radius
                && copies.len() < MAX_CORNERS
            {
                let before = copies.len();
                copies.extend_from_within(..);
                copies[before..].iter_mut().for_each(|copy| copy[k] = copy[k] + max - min);
            }
        }
        let others = copies[1..].iter().filter_map(|point| self.solver.unwrapped(point));
        others
            .map(|other| self.judge.apply(other))
            .find(|other| other.design().is_some())
            .unwrap_or(finding)
    }

    /// Inspects a design. A growing mode may then fail it, which spares the rest.
    pub fn inspected(self, mut finding: Finding, wanted: Inspection) -> Finding {
        if let Fate::Design(found) = &mut finding.fate {
            self.solver.inspect(found, Inspection { continuum: false, ..wanted });
            if found.stability.as_ref().is_some_and(|stability| !stability.growing.is_empty()) {
                finding = self.judge.apply(finding);
            }
        }
        if let Fate::Design(found) = &mut finding.fate {
            self.solver.inspect(found, Inspection { stability: false, ..wanted });
        }
        finding
    }

    /// The first of [`Solver::examine`]'s attempts that meets the goal, or else the last.
    pub fn examine(
        self,
        point: &[Wide],
        digits: &[i64],
        wanted: &dyn Fn(&[f64]) -> bool,
    ) -> Result<Option<Finding>, NearMiss> {
        let mut last = None;
        for finding in self.solver.examine(point, digits, wanted)? {
            let finding = self.judged(finding);
            if finding.isolated || finding.design().is_some() {
                return Ok(Some(finding));
            }
            last = Some(finding);
        }
        Ok(last)
    }
}
