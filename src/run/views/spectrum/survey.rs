//! Follows the modes to every point of a grid.
//!
//! They are chosen once, and followed from there along the first axis and then along the second. So the
//! lines of a plane continue one another, except where an exceptional point lies between them.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::grid::Grid;
use crate::response::paths::{Choice, Chosen, Modes, Pace, PathError, Walker, Waypoint};
use crate::run::views::{Options, Stage, ViewError};
use crate::search::{self, Watch};

/// The most points that are tried for a start at which the family is defined.
const STARTS: usize = 16;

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
pub struct Line {
    pub points: Vec<Result<Modes, PathError>>,
    pub trail: Vec<Waypoint>,
    pub guesses: usize,
}

pub struct Survey<'a> {
    pub stage: &'a Stage<'a>,
    pub grid: &'a Grid,
    pub count: usize,
    pub watch: Watch<'a>,
    pub done: AtomicU64,
}

impl Survey<'_> {
    /// Walks both ways along an axis from the point `through`, which has these modes or ones like them.
    pub fn line(&self, axis: usize, through: &[f64], start: &Modes) -> Line {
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
            let mut reached = if index == first { Ok(()) } else { walker.go(index as f64) };
            // A zero of det T may pass through a pole. If all modes are followed, they can be listed anew.
            if reached == Err(PathError::Lost)
                && self.stage.choice == Choice::All
                && let Ok(chosen) = self.stage.spectra.choose(&path(index as f64), Choice::All)
                && chosen.count == self.count
            {
                walker.leap(index as f64, &chosen.modes);
                reached = Ok(());
            }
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

    pub fn plane(&self, anchor: &[f64], start: &Modes) -> Line {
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

/// The indices of a point next to the centre, and its modes.
pub fn anchor(
    stage: &Stage,
    options: &Options,
    grid: &Grid,
) -> Result<(Vec<f64>, Chosen), ViewError> {
    let (centre, pace) = (&stage.slice.centre, pace(2, stage.spectra.is_costly(), false));
    let nearest = grid.nearest(centre);
    // A design's modes are known at the design. Others are chosen inside the ranges.
    let is_at_design = stage.subject.centre.is_some() && options.near.is_none();
    let from = if is_at_design { centre.clone() } else { grid.point(&nearest) };
    let mut indices: Vec<f64> = nearest.iter().map(|index| index.round()).collect();
    let (mut outcome, mut rng) =
        (stage.set_out(&from, &grid.point(&indices), pace), fastrand::Rng::with_seed(0));
    for _ in 0..STARTS {
        if !matches!(outcome, Err(ViewError::Undefined(_))) {
            break;
        }
        indices = grid.counts.iter().map(|&count| rng.usize(..count) as f64).collect();
        outcome = stage.set_out(&grid.point(&indices), &grid.point(&indices), pace);
    }
    outcome.map(|chosen| (indices, chosen))
}
