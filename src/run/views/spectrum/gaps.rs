//! How close the modes come.

use rayon::prelude::*;
use serde::Serialize;

use crate::numeric::C64;
use crate::response::paths::{Modes, pairs};

/// The most places that are listed.
const LISTED: usize = 5;
/// Gaps that differ by less than this share are level.
const LEVEL: f64 = 1e-12;

/// A point at which two modes are closer than at its neighbours.
#[derive(Serialize)]
pub struct Closest {
    pub at: Vec<f64>,
    pub gap: f64,
    /// The mean of the two, and the lesser of their rigidities.
    pub eigenvalue: C64,
    pub rigidity: f64,
}

#[derive(Clone, Copy)]
pub struct Gap {
    pub size: f64,
    pair: (usize, usize),
}

/// At each point, the closest pair after as many as coincide at every point.
pub fn of(points: &[Option<&Modes>], count: usize) -> Vec<Option<Gap>> {
    let coinciding =
        |modes: &&Modes| pairs(count, count).filter(|&(i, j)| modes.coincide(i, j)).count();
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
    points.par_iter().map(|modes| gap((*modes)?)).collect()
}

/// The lowest minima that are not on an edge, among points in rows of so many. A line has one to a row.
pub fn closest(
    points: &[Option<&Modes>],
    gaps: &[Option<Gap>],
    columns: usize,
    place: impl Fn(usize) -> Vec<f64>,
) -> Vec<Closest> {
    let strides = if columns == 1 { vec![1] } else { vec![1, columns - 1, columns, columns + 1] };
    let mut minima = Vec::new();
    for point in columns..points.len().saturating_sub(columns) {
        let (Some(modes), Some(Gap { size, pair: (i, j) })) = (points[point], gaps[point]) else {
            continue;
        };
        let is_inner = columns == 1 || (1..columns - 1).contains(&(point % columns));
        let (beside, noise) = (
            |point: usize| gaps[point].map_or(0.0, |gap| gap.size),
            modes.resolution(i, j) + LEVEL * size,
        );
        if is_inner
            && strides.iter().all(|stride| {
                size + noise < beside(point - stride) && size <= beside(point + stride) + noise
            })
        {
            let mean = (modes.eigenvalue(i) + modes.eigenvalue(j)) / 2.0;
            let [re, im] = [mean.re, mean.im]
                .map(|part| if part.abs() > noise + LEVEL * mean.norm() { part } else { 0.0 });
            let rigidity = modes.all[i].rigidity.min(modes.all[j].rigidity);
            minima.push(Closest {
                at: place(point),
                gap: size,
                eigenvalue: C64::new(re, im),
                rigidity,
            });
        }
    }
    minima.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    minima.truncate(LISTED);
    minima
}
