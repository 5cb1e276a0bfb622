//! The modes along a line, or over a plane.

mod gaps;
mod grid;
mod survey;

use serde::Serialize;

pub use gaps::Closest;
pub use grid::Vary;

use self::grid::Grid;
use self::survey::{Line, Survey};
use super::{Bead, Options, Place, Sighting, Stage, Subject, ViewError, slice};
use crate::numeric::C64;
use crate::response::paths::Modes;
use crate::search::Watch;
use crate::spec::slice::{Name, is_complex};

/// The most eigenvalues in all.
const MAX_VALUES: usize = 4_000_000;
/// An eigenvalue this many times larger than at any point of the grid is beside a pole.
const POLE: f64 = 1e6;
#[derive(Serialize)]
pub struct Range {
    /// For a complex name, that of the part which changes most.
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
}

/// The modes at one value along a line.
pub struct Moment {
    pub at: f64,
    pub eigenvalues: Vec<C64>,
    pub rigidity: Vec<f64>,
}

/// A value that does not exist is NaN.
#[derive(Serialize)]
pub struct Spectrum {
    #[serde(flatten)]
    pub place: Place,
    pub axes: Vec<Range>,
    /// By point, with the last axis changing fastest, and then by mode.
    pub eigenvalues: Vec<Vec<C64>>,
    pub rigidity: Vec<Vec<f64>>,
    /// The least distance between two modes, but for those that never part.
    pub gap: Vec<f64>,
    pub closest: Vec<Closest>,
    pub designs: Vec<Sighting>,
    pub warnings: Vec<String>,
    /// For a line, its points and those of the refined steps between them.
    #[serde(skip)]
    pub trail: Vec<Moment>,
    /// The result's curves, with nothing where the pen lifts.
    #[serde(skip)]
    pub curves: Vec<Option<Bead>>,
}

pub fn spectrum(
    subject: &Subject,
    options: &Options,
    vary: &[Vary],
    watch: Watch,
) -> Result<Spectrum, ViewError> {
    if !(1..=2).contains(&vary.len()) {
        return Err(ViewError::input(
            format!("--vary is given {} times", vary.len()),
            "give it once for a line, or twice for a plane",
        ));
    }
    let named = |vary: &Vary| {
        (Name::parse(&vary.name), vary.range.iter().flatten().any(|end| is_complex(end)))
    };
    let mut slice = slice(subject, options, &vary.iter().map(named).collect::<Vec<_>>())?;
    let mut grid = Grid::read(&mut slice, vary)?;
    let last: Vec<f64> = grid.counts.iter().map(|&count| (count - 1) as f64).collect();
    let stage = Stage::new(subject, options, slice, &[grid.origin.clone(), grid.point(&last)])?;
    let (anchor, chosen) = survey::anchor(&stage, options, &grid)?;
    let (start, count, mut axes) = (&chosen.modes, chosen.count, Vec::new());
    for (axis, k) in grid.shown.clone().into_iter().enumerate() {
        let ends =
            [grid.origin[k], grid.point(&last)[k]].map(|end| (end - stage.slice.centre[k]).upper());
        let (zero, name, unit) = stage.scale(k, ends[0].max(ends[1]));
        grid.zeros[axis] = zero;
        let values = (0..grid.counts[axis]).map(|index| grid.value(axis, index as f64)).collect();
        axes.push(Range { name, unit, values });
    }
    if grid.counts.iter().product::<usize>() * start.all.len() > MAX_VALUES {
        let cause = format!(
            "the points times the {} modes pass the limit of {MAX_VALUES}",
            start.all.len()
        );
        return Err(ViewError::input(cause, "ask for fewer points"));
    }

    let survey = Survey { stage: &stage, grid: &grid, count, watch, done: 0.into() };
    let line =
        if vary.len() == 1 { survey.line(0, &anchor, start) } else { survey.plane(&anchor, start) };
    Ok(survey.conclude(stage.place(&chosen), axes, line))
}

impl Survey<'_> {
    fn conclude(&self, place: Place, axes: Vec<Range>, line: Line) -> Spectrum {
        let Self { stage, grid, count, .. } = *self;
        // The modes are numbered by their real parts at the first point.
        let mut order: Vec<usize> = (0..count).collect();
        if let Some(first) = line.points.iter().flatten().next() {
            let is_tied =
                |i: usize, j: usize| first.difference(i, j).re.abs() <= first.resolution(i, j);
            order.sort_by(|&i, &j| first.all[i].offset.re.total_cmp(&first.all[j].offset.re));
            for tied in order.chunk_by_mut(|&i, &j| is_tied(i, j)) {
                tied.sort_by(|&i, &j| first.all[i].offset.im.total_cmp(&first.all[j].offset.im));
            }
        }
        let listed = |modes: Option<&Modes>| -> (Vec<C64>, Vec<f64>) {
            let missing = (C64::new(f64::NAN, f64::NAN), f64::NAN);
            order
                .iter()
                .map(|&k| modes.map_or(missing, |modes| (modes.settled(k), modes.all[k].rigidity)))
                .unzip()
        };
        let (eigenvalues, rigidity) =
            line.points.iter().map(|modes| listed(modes.as_ref().ok())).unzip();
        let moment = |at: f64, modes: Option<&Modes>| {
            let (eigenvalues, rigidity) = listed(modes);
            Moment { at: grid.value(0, at), eigenvalues, rigidity }
        };
        let mut trail: Vec<(f64, Option<&Modes>)> =
            line.trail.iter().map(|point| (point.at, Some(&point.modes))).collect();
        if grid.counts.len() == 1 {
            trail.extend(
                line.points
                    .iter()
                    .enumerate()
                    .filter(|(_, modes)| modes.is_err())
                    .map(|(k, _)| (k as f64, None)),
            );
            // Steps that close in on a pole would leave nothing else to see.
            let size =
                |modes: &Modes| (0..count).map(|k| modes.eigenvalue(k).norm()).fold(0.0, f64::max);
            let usual = line.points.iter().flatten().map(size).fold(0.0, f64::max);
            if trail.iter().filter_map(|step| step.1).any(|modes| size(modes) > POLE * usual) {
                trail
                    .iter_mut()
                    .for_each(|step| step.1 = step.1.filter(|modes| size(modes) <= 2.0 * usual));
            }
            trail.sort_by(|a, b| a.0.total_cmp(&b.0));
        }

        let is_inside = |at: &[f64]| {
            at.iter()
                .zip(&grid.counts)
                .all(|(x, &count)| (-1e-6..=count as f64 - 1.0 + 1e-6).contains(x))
        };
        let designs = stage
            .designs(&grid.origin, &grid.steps)
            .into_iter()
            .filter(|design| is_inside(&design.at));
        let points: Vec<Option<&Modes>> =
            line.points.iter().map(|modes| modes.as_ref().ok()).collect();
        let gaps = gaps::of(&points, count);
        let closest = match grid.counts[..] {
            [_, columns] => {
                gaps::closest(&points, &gaps, columns, |point| grid.values(&grid.indices(point)))
            }
            // The refined steps come closer than the points.
            _ => {
                let steps: Vec<Option<&Modes>> = trail.iter().map(|step| step.1).collect();
                gaps::closest(&steps, &gaps::of(&steps, count), 1, |step| {
                    grid.values(&[trail[step].0])
                })
            }
        };
        Spectrum {
            place,
            axes,
            eigenvalues,
            rigidity,
            closest,
            gap: gaps.iter().map(|gap| gap.map_or(f64::NAN, |gap| gap.size)).collect(),
            designs: designs
                .map(|design| Sighting { at: grid.values(&design.at), ..design })
                .collect(),
            warnings: self.warnings(&line),
            trail: trail.into_iter().map(|(at, modes)| moment(at, modes)).collect(),
            curves: stage
                .curves(&grid.origin, &grid.steps)
                .into_iter()
                .map(|bead| bead.map(|(at, eigenvalue)| (grid.values(&at), eigenvalue)))
                .collect(),
        }
    }

    fn warnings(&self, line: &Line) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut missing = line
            .points
            .iter()
            .enumerate()
            .filter_map(|(point, modes)| Some((point, modes.as_ref().err()?)));
        if let Some((point, error)) = missing.next() {
            let cause = match self.watch.stop() {
                Some(_) => ViewError::Interrupted,
                None => {
                    self.stage.failure(error.clone(), &self.grid.point(&self.grid.indices(point)))
                }
            };
            warnings.push(format!(
                "{} of the {} points have no values: {cause}",
                1 + missing.count(),
                line.points.len()
            ));
        }
        if line.guesses > 0 {
            let cause = "the modes could not be matched for certain, so branches may be swapped";
            warnings.push(format!(
                "at {} steps {cause}; ask for more points, or a shorter range",
                line.guesses
            ));
        }
        warnings
    }
}
