//! The region that a proof of completeness must cover, in the scaled unknowns of the equations.

use crate::equations::Equations;
use crate::numeric::{Ball, Interval, Scalar};
use crate::search::examiner::Examiner;
use crate::search::goal::Judge;
use crate::search::{Stage, Watch};

/// The steps of the progress bar.
const STEPS: u64 = 1000;

pub struct Domain<'a> {
    pub equations: &'a Equations<'a>,
    judge: &'a Judge<'a>,
    watch: Watch<'a>,
    /// Each coordinate's `min` and `max`.
    pub bounds: Vec<[Ball; 2]>,
}

impl<'a> Domain<'a> {
    /// Nothing for a solver that has no equations to enclose.
    pub fn new(Examiner { problem, solver, judge, watch }: Examiner<'a>) -> Option<Self> {
        let equations = solver.equations()?;
        let mut bounds = Vec::new();
        for (coordinate, axis) in problem.coordinates.iter().zip(&equations.axes) {
            bounds.push(problem.bounds(coordinate).map(|bound| axis.positions(bound)));
        }
        Some(Self { equations, judge, watch, bounds })
    }

    /// A box around all of it. An unknown eigenvalue has no bounds, unless N depends on it.
    pub fn sides(&self) -> Vec<Interval> {
        let side = |&[min, max]: &[Ball; 2]| Interval::from(min).hull(max.into());
        let mut sides: Vec<Interval> = self.bounds.iter().map(side).collect();
        let within = self.equations.problem.target.within;
        for (axis, [min, max]) in self.equations.axes[sides.len()..].iter().zip(within) {
            sides.push(match self.has_whole_spectrum() || (max - min).is_infinite() {
                true => Interval::ENTIRE,
                false => side(&[min.next_down(), max.next_up()].map(|x| axis.positions(x.into()))),
            });
        }
        sides
    }

    /// Whether every eigenvalue of N is one of the family's, whatever λ is.
    pub fn has_whole_spectrum(&self) -> bool {
        self.equations.problem.expansion().is_none()
    }

    pub fn has_free_eigenvalue(&self) -> bool {
        self.equations.unknowns() > self.bounds.len()
    }

    /// Whether no point of a region is inside the bounds and meets the requirements.
    pub fn excludes(&self, region: &[Ball]) -> bool {
        self.is_outside(region) || self.fails(region, Ball::is_negative)
    }

    pub fn is_outside(&self, region: &[Ball]) -> bool {
        let mut sides = region.iter().zip(&self.bounds);
        sides.any(|(&x, &[min, max])| (x - min).is_negative() || (max - x).is_negative())
    }

    /// Whether one requirement fails on all of a region, whatever the figures of merit are.
    pub fn fails<S>(&self, region: &[S], is_negative: impl Fn(S) -> bool) -> bool
    where
        S: Scalar + Default + nalgebra::Scalar,
    {
        if self.equations.problem.goal.requirements.is_empty() {
            return false;
        }
        let coordinates = region.iter().zip(&self.equations.axes).take(self.bounds.len());
        let mut place: Vec<S> = coordinates.map(|(&x, axis)| axis.values(x)).collect();
        let (_, eigenvalue) = self.equations.matrix.at(region);
        place.extend([eigenvalue.re, eigenvalue.im]);
        self.judge.margins(place).into_iter().any(is_negative)
    }

    pub fn is_stopped(&self) -> bool {
        self.watch.stop().is_some()
    }

    /// Reports the share of a route that is done.
    pub fn report(&self, share: f64) {
        self.watch.report(Stage::Covering, (share * STEPS as f64) as u64, STEPS, 0);
    }
}
