//! The modes along a line, or over a plane.
//!
//! The modes are chosen once, and followed from there along the first axis and then along the second.
//! So the lines of a plane continue one another, except where an exceptional point lies between them.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use serde::Serialize;

use super::{Options, Place, Sighting, Stage, Subject, ViewError, label, slice};
use crate::expr::quote;
use crate::numeric::{Ball, C64};
use crate::response::paths::{Choice, Modes, Pace, PathError, Walker, Waypoint, pairs};
use crate::search::{self, Watch};
use crate::spec::slice::{Name, Slice, is_complex};

/// The most points, and the most eigenvalues in all.
pub const MAX_POINTS: usize = 1_000_000;
pub const MAX_VALUES: usize = 4_000_000;
/// The points on an axis that does not say: of a line and of a plane, for small and for large families.
const POINTS: [[usize; 2]; 2] = [[201, 41], [101, 15]];
/// The most places that are listed where modes come close.
const CLOSEST: usize = 5;
/// The most points that are tried for a start where the family is defined.
const STARTS: usize = 16;

/// What `--vary` asks for.
#[derive(Clone, Debug)]
pub struct Vary {
    pub name: String,
    /// Expressions; by default the bounds.
    pub range: Option<[String; 2]>,
    pub points: Option<usize>,
}

#[derive(Serialize)]
pub struct Range {
    /// For a complex name, that of the part which changes most.
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
}

/// A point at which two modes are closer than at its neighbours.
#[derive(Serialize)]
pub struct Closest {
    pub at: Vec<f64>,
    pub gap: f64,
    /// The mean of the two, and the lesser of their rigidities.
    pub eigenvalue: C64,
    pub rigidity: f64,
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
    pub curves: Vec<Option<Vec<f64>>>,
}

/// The points origin + Σ index · step.
struct Grid {
    origin: Vec<Ball>,
    steps: Vec<Vec<Ball>>,
    counts: Vec<usize>,
    /// The coordinate that stands for each axis.
    shown: Vec<usize>,
}

impl Grid {
    fn point(&self, indices: &[f64]) -> Vec<Ball> {
        let mut point = self.origin.clone();
        for (step, &index) in self.steps.iter().zip(indices) {
            for (x, &step) in point.iter_mut().zip(step).filter(|(_, step)| !step.is_exactly_zero())
            {
                *x = *x + step * index.into();
            }
        }
        point
    }

    fn value(&self, axis: usize, index: f64) -> f64 {
        let k = self.shown[axis];
        (self.origin[k] + self.steps[axis][k] * index.into()).settled().to_f64()
    }

    fn values(&self, indices: &[f64]) -> Vec<f64> {
        indices.iter().enumerate().map(|(axis, &index)| self.value(axis, index)).collect()
    }

    /// The indices of the point of the ranges that is nearest to another.
    fn nearest(&self, point: &[Ball]) -> Vec<f64> {
        let index = |(axis, &k): (usize, &usize)| {
            let index = ((point[k] - self.origin[k]) / self.steps[axis][k]).mid.to_f64();
            index.clamp(0.0, (self.counts[axis] - 1) as f64)
        };
        self.shown.iter().enumerate().map(index).collect()
    }

    fn read(slice: &mut Slice, vary: &[Vary]) -> Result<Self, ViewError> {
        let mut grid = Self {
            origin: slice.centre.clone(),
            steps: Vec::new(),
            counts: Vec::new(),
            shown: Vec::new(),
        };
        let is_large = slice.sketch.family.size() > crate::family::MAX_DENSE_SIZE;
        let mut taken = Vec::new();
        for Vary { name: text, range, points } in vary {
            let (name, quoted) = (Name::parse(text), quote(text));
            let own = slice.coordinates(&name)?;
            if own.clone().any(|k| taken.contains(&k)) {
                return Err(ViewError::input(
                    format!("{quoted} is varied twice"),
                    "give each --vary its own name",
                ));
            }
            taken.extend(own.clone());
            let [from, to] = match range {
                Some([from, to]) => {
                    [slice.values(&name, "--vary", from)?, slice.values(&name, "--vary", to)?]
                }
                None => slice.bounds(&name)?.map(|bound| vec![bound]),
            };
            let count = points.unwrap_or(POINTS[vary.len() - 1][usize::from(is_large)]);
            if count < 2 || !from.iter().zip(&to).any(|(&from, &to)| (to - from).excludes_zero()) {
                let remedy = "give two different ends and at least 2 points, or fix it with --at";
                return Err(ViewError::input(
                    format!("the range of {quoted} is one point"),
                    remedy,
                ));
            }
            let mut step = vec![Ball::ZERO; grid.origin.len()];
            for (k, (from, to)) in own.clone().zip(from.into_iter().zip(to)) {
                let way = Some(to - from).filter(|way| way.excludes_zero());
                (grid.origin[k], step[k]) =
                    (from, way.map_or(Ball::ZERO, |way| way / Ball::from((count - 1) as f64)));
            }
            grid.shown.push(
                own.rev().max_by(|&a, &b| step[a].upper().total_cmp(&step[b].upper())).unwrap_or(0),
            );
            grid.steps.push(step);
            grid.counts.push(count);
        }
        if grid.counts.iter().fold(1usize, |all, &count| all.saturating_mul(count)) > MAX_POINTS {
            return Err(ViewError::input(
                format!("the points pass the limit of {MAX_POINTS}"),
                "ask for fewer; the steps between them are refined anyway",
            ));
        }
        Ok(grid)
    }
}

/// In cells of an axis with so many points.
fn pace(points: usize, is_costly: bool, is_line: bool) -> Pace {
    let cells = (points - 1) as f64;
    let (steps, bold, shortest, points) = match (is_costly, is_line) {
        (false, true) => (256.0, 1e-5, 1e-12, 4000),
        (false, false) => (32.0, 1.0, 1e-6, 1000),
        (true, _) => (8.0, 1.0, 1e-6, 100),
    };
    let longest = (cells / steps).min(1.0);
    let crowded = if is_costly { longest / 64.0 } else { shortest * cells };
    Pace {
        longest,
        bold: bold * cells,
        crowded,
        shortest: shortest * cells,
        points,
        avoids_meetings: false,
    }
}

/// The modes at each point of one axis.
struct Line {
    points: Vec<Result<Modes, PathError>>,
    trail: Vec<Waypoint>,
    guesses: usize,
}

struct Survey<'a> {
    stage: &'a Stage<'a>,
    grid: &'a Grid,
    count: usize,
    watch: Watch<'a>,
    done: AtomicU64,
}

impl Survey<'_> {
    /// Walks both ways along an axis from the point `through`, which has these modes or ones like them.
    fn line(&self, axis: usize, through: &[f64], start: &Modes) -> Line {
        let (grid, first) = (self.grid, through[axis] as usize);
        let path =
            |index: f64| grid.point(&[&through[..axis], &[index], &through[axis + 1..]].concat());
        let (points, is_last) = (grid.counts[axis], axis + 1 == grid.counts.len());
        let pace = pace(points, self.stage.spectra.is_costly(), grid.counts.len() == 1);
        let mut source = self.stage.spectra.source();
        let mut walker = Walker::new(
            &mut *source,
            &path,
            pace,
            self.count,
            Waypoint { at: first as f64, modes: start.clone() },
        );
        let mut found = vec![Err(PathError::Lost); points];
        for index in (0..=first).rev().chain(first + 1..points) {
            if self.watch.stop().is_some() {
                break;
            } else if index == first + 1 {
                walker.turn_round();
            }
            let reached = if index == first { Ok(()) } else { walker.go(index as f64) };
            found[index] = reached.map(|()| walker.here().modes.clone());
            let done = self.done.fetch_add(u64::from(is_last), Ordering::Relaxed);
            self.watch.report(
                search::Stage::Following,
                done,
                grid.counts.iter().product::<usize>() as u64,
                self.count,
            );
        }
        if first + 1 == points {
            walker.turn_round();
        }
        let trail = if grid.counts.len() == 1 { walker.trail } else { Vec::new() };
        Line { points: found, trail, guesses: walker.guesses }
    }

    fn plane(&self, anchor: &[f64], start: &Modes) -> Line {
        let spine = self.line(0, anchor, start);
        let row = |(index, own): (usize, &Result<Modes, PathError>)| {
            // Where the spine has no modes, those of its nearest point are the guess.
            let known = spine
                .points
                .iter()
                .enumerate()
                .filter_map(|(k, modes)| Some((k.abs_diff(index), modes.as_ref().ok()?)));
            let guess = own
                .as_ref()
                .ok()
                .or_else(|| Some(known.min_by_key(|pair| pair.0)?.1))
                .unwrap_or(start);
            let mut row = self.line(1, &[index as f64, anchor[1]], guess);
            row.points[anchor[1] as usize] = own.clone();
            row
        };
        let rows: Vec<Line> = spine.points.par_iter().enumerate().map(row).collect();
        let guesses = spine.guesses + rows.iter().map(|row| row.guesses).sum::<usize>();
        Line {
            points: rows.into_iter().flat_map(|row| row.points).collect(),
            trail: Vec::new(),
            guesses,
        }
    }
}

/// A point of the grid next to the centre, its modes, and how many of them are followed.
fn anchor(
    stage: &Stage,
    options: &Options,
    grid: &Grid,
) -> Result<(Vec<f64>, Modes, usize), ViewError> {
    let centre = &stage.slice.centre;
    let nearest = grid.nearest(centre);
    // A design's modes are known at the design. Others are chosen inside the ranges.
    let is_at_design = stage.subject.centre.is_some() && options.near.is_none();
    let mut from = if is_at_design { centre.clone() } else { grid.point(&nearest) };
    let (mut indices, mut rng): (Vec<f64>, _) =
        (nearest.iter().map(|index| index.round()).collect(), fastrand::Rng::with_seed(0));
    let pace = pace(2, stage.spectra.is_costly(), false);
    let first = stage.set_out(&from, &grid.point(&indices), pace);
    let mut outcome = first.map(|(modes, count)| (indices.clone(), modes, count));
    for _ in 0..STARTS * usize::from(stage.choice == Choice::All || !stage.spectra.is_costly()) {
        if outcome.is_ok()
            || stage.spectra.choose(&from, stage.choice).err() != Some(PathError::Undefined)
                && stage.choice != Choice::All
        {
            break;
        }
        indices = grid.counts.iter().map(|&count| rng.usize(..count) as f64).collect();
        from = grid.point(&indices);
        outcome = stage
            .set_out(&from, &from, pace)
            .map(|(modes, count)| (indices.clone(), modes, count))
            .or(outcome);
    }
    outcome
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
    let grid = Grid::read(&mut slice, vary)?;
    let last: Vec<f64> = grid.counts.iter().map(|&count| (count - 1) as f64).collect();
    let stage = Stage::new(subject, options, slice, &[grid.origin.clone(), grid.point(&last)])?;
    let (anchor, start, count) = anchor(&stage, options, &grid)?;
    if grid.counts.iter().product::<usize>() * start.all.len() > MAX_VALUES {
        let cause = format!(
            "the points times the {} modes pass the limit of {MAX_VALUES}",
            start.all.len()
        );
        return Err(ViewError::input(cause, "ask for fewer points"));
    }

    let survey = Survey { stage: &stage, grid: &grid, count, watch, done: AtomicU64::new(0) };
    let line = if vary.len() == 1 {
        survey.line(0, &anchor, &start)
    } else {
        survey.plane(&anchor, &start)
    };
    Ok(survey.conclude(line))
}

impl Survey<'_> {
    fn indices(&self, point: usize) -> Vec<f64> {
        match self.grid.counts[..] {
            [_, columns] => vec![(point / columns) as f64, (point % columns) as f64],
            _ => vec![point as f64],
        }
    }

    fn conclude(&self, line: Line) -> Spectrum {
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
            trail.sort_by(|a, b| a.0.total_cmp(&b.0));
        }

        let range = |(axis, &k): (usize, &usize)| {
            let (name, unit) = label(&stage.slice, k);
            Range {
                name,
                unit,
                values: (0..grid.counts[axis])
                    .map(|index| grid.value(axis, index as f64))
                    .collect(),
            }
        };
        let is_inside = |at: &[f64]| {
            at.iter()
                .zip(&grid.counts)
                .all(|(x, &count)| (-1e-6..=count as f64 - 1.0 + 1e-6).contains(x))
        };
        let designs = stage
            .designs(&grid.origin, &grid.steps)
            .into_iter()
            .filter(|design| is_inside(&design.at));
        let gaps = gaps(&line.points, count);
        Spectrum {
            place: stage.place(count),
            axes: grid.shown.iter().enumerate().map(range).collect(),
            eigenvalues,
            rigidity,
            closest: self.closest(&line.points, &gaps),
            gap: gaps.iter().map(|gap| gap.map_or(f64::NAN, |gap| gap.size)).collect(),
            designs: designs
                .map(|design| Sighting { at: grid.values(&design.at), ..design })
                .collect(),
            warnings: self.warnings(&line),
            trail: trail.into_iter().map(|(at, modes)| moment(at, modes)).collect(),
            curves: stage
                .curves(&grid.origin, &grid.steps)
                .into_iter()
                .map(|at| Some(grid.values(&at?)))
                .collect(),
        }
    }

    /// The lowest minima of the gap that are not on an edge.
    fn closest(&self, points: &[Result<Modes, PathError>], gaps: &[Option<Gap>]) -> Vec<Closest> {
        let counts = &self.grid.counts;
        let strides: &[usize] = &match counts[..] {
            [_, columns] => vec![1, columns - 1, columns, columns + 1],
            _ => vec![1],
        };
        let mut minima = Vec::new();
        for (point, (modes, gap)) in points.iter().zip(gaps).enumerate() {
            let (Ok(modes), Some(Gap { size, pair: (i, j) })) = (modes, *gap) else { continue };
            let at = self.indices(point);
            let is_inner = at
                .iter()
                .zip(counts)
                .all(|(&index, &count)| 0.0 < index && index + 1.0 < count as f64);
            let beside = |point: usize| gaps[point].map_or(0.0, |gap| gap.size);
            let noise = modes.resolution(i, j) + 1e-12 * size;
            if is_inner
                && strides.iter().all(|stride| {
                    size + noise < beside(point - stride) && size <= beside(point + stride) + noise
                })
            {
                let rigidity = modes.all[i].rigidity.min(modes.all[j].rigidity);
                let eigenvalue = (modes.settled(i) + modes.settled(j)) / 2.0;
                minima.push(Closest { at: self.grid.values(&at), gap: size, eigenvalue, rigidity });
            }
        }
        minima.sort_by(|a, b| a.gap.total_cmp(&b.gap));
        minima.truncate(CLOSEST);
        minima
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
                None => self.stage.failure(error.clone(), &self.grid.point(&self.indices(point))),
            };
            warnings.push(format!(
                "{} of the {} points have no values: {cause}",
                1 + missing.count(),
                line.points.len()
            ));
        }
        if line.guesses > 0 {
            let cause =
                "the modes change too fast to be matched for certain, so branches may be swapped";
            warnings.push(format!(
                "at {} steps {cause}; ask for more points, or a shorter range",
                line.guesses
            ));
        }
        warnings
    }
}

#[derive(Clone, Copy)]
struct Gap {
    size: f64,
    pair: (usize, usize),
}

/// At each point, the closest pair after as many as coincide at every point.
fn gaps(points: &[Result<Modes, PathError>], count: usize) -> Vec<Option<Gap>> {
    let coinciding =
        |modes: &Modes| pairs(count, count).filter(|&(i, j)| modes.coincide(i, j)).count();
    let twins = points.iter().flatten().map(coinciding).min().unwrap_or(0);
    let gap = |modes: &Modes| {
        let size =
            |(i, j)| if modes.coincide(i, j) { 0.0 } else { modes.difference(i, j).norm_sqr() };
        let mut all: Vec<(f64, (usize, usize))> =
            pairs(count, count).map(|pair| (size(pair), pair)).collect();
        if twins >= all.len() {
            return None;
        }
        let &mut (size, pair) = all.select_nth_unstable_by(twins, |a, b| a.0.total_cmp(&b.0)).1;
        Some(Gap { size: size.sqrt(), pair })
    };
    points.par_iter().map(|modes| gap(modes.as_ref().ok()?)).collect()
}
