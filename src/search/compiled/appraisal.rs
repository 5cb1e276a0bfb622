//! The figures of merit of a small family's design, and its other modes. Those of a companion matrix
//! are taken back to the problem that it stands for.

use nalgebra::DMatrix;

use crate::expr::{Program, Value};
use crate::family::eigenproblem::{Expansion, Survey, Window, Zeros};
use crate::family::{Family, MatrixFamily};
use crate::jordan::Partition;
use crate::numeric::decimal::short;
use crate::numeric::{Ball, CBall, CWide, rounded};
use crate::problem::{Problem, Target};
use crate::response::{Ends, Figures, Local, Merits, Needs, ResponseError, WideMatrix};

/// A zero of det T is one of the design's own if it is within this many times their scatter.
const SCATTER: f64 = 10.0;

pub struct Appraiser<'a> {
    problem: &'a Problem,
    needs: Needs,
    /// The entries of the companion's input, for a T.
    input: Option<Program>,
    /// For a T that is expanded about the eigenvalue.
    zeros: Option<Zeros>,
}

pub struct Appraisal {
    pub merits: Merits,
    /// As offsets from the eigenvalue.
    pub others: Vec<CBall>,
    /// Whether these seem to be all that matter.
    pub is_settled: bool,
}

impl<'a> Appraiser<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (graph, count) = (problem.graph(), problem.coordinates.len());
        let needs = if problem.goal.tests_figures(graph, count) {
            Needs::Figures
        } else if problem.target.near.is_some() {
            Needs::OtherModes
        } else {
            Needs::Nothing
        };
        let (mut input, mut zeros) = (None, None);
        if let (Family::Eigenproblem(t), Some(companion)) = (&problem.family, &problem.companion) {
            let parts = Value::flatten(companion.input.iter().map(|entry| entry.2));
            input = Some(Program::compile(graph, count, &parts));
            zeros = companion.expansion.as_ref().and_then(|_| Zeros::new(t, count, graph));
        }
        Self { problem, needs, input, zeros }
    }

    pub fn of(
        &self,
        point: &[Ball],
        local: &Local,
        blocks: &Partition,
    ) -> Result<Appraisal, ResponseError> {
        let kind = self.problem.kind;
        if let (Some(expansion), Some(ends)) = (self.problem.expansion(), self.ends(point)) {
            let Survey { modes, is_settled } = self.survey(expansion, point, local, blocks);
            let growth = modes.iter().map(|&mode| kind.enclosed_growth(mode));
            let growth = growth.fold(kind.enclosed_growth(local.eigenvalue), Ball::max);
            let strength = ends.strength(local, blocks)?;
            let merits = Merits { strength, kind, gain: None, growth, crowding: 0.0 };
            let others = modes.into_iter().map(|mode| mode - local.eigenvalue).collect();
            return Ok(Appraisal { merits, others, is_settled });
        }
        let (mut merits, others) = Merits::of(local, blocks, kind, self.needs)?;
        if let Some(ends) = self.ends(point) {
            (merits.strength, merits.gain) = (ends.strength(local, blocks)?, None);
        } else if let Family::Matrix(MatrixFamily { mass: Some(mass), .. }) = &self.problem.family {
            let entries = mass.rows().into_iter().filter_map(|z| z.enclosure(self.problem.graph()));
            if let Some(weighted) =
                local.in_norm_of(&DMatrix::from_row_iterator(mass.size, mass.size, entries))
            {
                merits.gain = Merits::gain(&weighted, kind, self.needs)?;
            }
        }
        Ok(Appraisal { merits, others, is_settled: true })
    }

    /// Which modes the growth is that of, if not all.
    pub fn caveat(&self) -> Option<String> {
        let window = self.problem.expansion().filter(|expansion| !expansion.is_rational)?.window;
        let place = if self.problem.target.within == Target::ANYWHERE {
            format!("within {} of a design's eigenvalue", short(window.size(), 3))
        } else {
            let [low, high] = [[-1.0; 2], [1.0; 2]].map(|corner| window.at(corner));
            let [left, right, bottom, top] =
                [low.re, high.re, low.im, high.im].map(|x| short(x, 6));
            format!(
                "with real parts from {left} to {right}, and imaginary parts from {bottom} to {top}"
            )
        };
        Some(format!("Growth and stability are only those of the modes {place}."))
    }

    /// Whether the goal uses a figure that the companion matrix does not have.
    pub fn corrects_figures(&self) -> bool {
        let Problem { goal, coordinates, companion, .. } = self.problem;
        companion.is_some() && goal.uses_figures(self.problem.graph(), coordinates.len())
    }

    /// The same for the optimiser, in doubles. Finding T's other modes is slow, so that is left out
    /// unless the goal asks for the growth.
    pub fn corrected(&self, figures: Figures, point: &[Ball], local: &Local) -> Option<Figures> {
        let Problem { goal, coordinates, target, .. } = self.problem;
        match self
            .ends(point)
            .filter(|_| !goal.uses_growth(self.problem.graph(), coordinates.len()))
        {
            Some(ends) => {
                let strength = ends.strength(local, &target.partition).ok()?.mid.to_f64();
                Some(Figures { strength, log10_strength: strength.log10(), ..figures })
            }
            None => Some(self.of(point, local, &target.partition).ok()?.merits.figures()),
        }
    }

    fn ends(&self, point: &[Ball]) -> Option<Ends<'a>> {
        let (companion, parts) =
            (self.problem.companion.as_ref()?, self.input.as_ref()?.presume(point));
        let mut input = WideMatrix::zeros(companion.matrix.size, companion.sites.len());
        for (&(row, equation, _), [re, im]) in companion.input.iter().zip(parts.as_chunks().0) {
            input[(row, equation)] = CWide::new(re.mid, im.mid);
        }
        Some(Ends { sites: &companion.sites, input })
    }

    /// T's other eigenvalues: all, or those in its window and any that could be closer to `near`.
    fn survey(
        &self,
        expansion: &Expansion,
        point: &[Ball],
        local: &Local,
        blocks: &Partition,
    ) -> Survey {
        let Some(zeros) = &self.zeros else {
            return Survey { modes: Vec::new(), is_settled: false };
        };
        let (known, size) =
            ((local.eigenvalue.mid(), blocks.multiplicity()), expansion.window.size());
        let (target, own) = (&self.problem.target, rounded(known.0));
        let mut windows = vec![expansion.window];
        if target.within == Target::ANYWHERE {
            windows = vec![Window::square(own, size)];
        }
        let around_near = target.near.map(|near| Window::square(near, (own - near).norm()));
        let is_covered = |window: &Window| {
            [[1.0; 2], [-1.0; 2]].iter().all(|&at| windows[0].holds(window.at(at)))
        };
        windows.extend(around_near.filter(|window| !is_covered(window)));

        let mut survey = Survey { modes: Vec::new(), is_settled: true };
        if expansion.is_rational {
            survey = zeros.everywhere(point, Some(known), size);
        }
        for window in windows.into_iter().filter(|_| !expansion.is_rational) {
            let Survey { modes, is_settled } = zeros.within(point, Some(known), window);
            survey.modes.extend(modes);
            survey.is_settled &= is_settled;
        }
        let axes = self.problem.coordinates.iter().map(|coordinate| coordinate.axis().half);
        let errors = point.iter().zip(axes).map(|(x, half)| x.radius / half);
        let error = errors.fold(local.eigenvalue.radius() / size, f64::max);
        let scatter = SCATTER * size * error.powf(1.0 / blocks.order() as f64);
        survey.modes.retain(|mode| rounded(mode.mid() - known.0).norm() > scatter);
        survey
    }
}
