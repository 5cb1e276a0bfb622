//! What a closed path does to the modes: their permutation, their winding and their braid.
//!
//! Between two points of a walk each difference λᵢ − λⱼ turns by less than a half turn, so the turns of
//! the discriminant Π (λᵢ − λⱼ)² are twice the sum of those angles. The braid is read from the order of the
//! real parts. Each exchange of two is half a turn of their difference, so its letters sum to the winding.

use std::f64::consts::PI;

use super::link::pairs;
use super::{Mode, Modes, Waypoint, assignment};
use crate::numeric::C64;

/// The strands are seen from this angle off the real axis, on which symmetric modes would tie.
const TILT: f64 = 1.234_567e-3;
/// A mode has come back if it is within this many errors, or this share of the next mode's distance.
const ERRORS: f64 = 100.0;
const SAME: f64 = 1e-3;

pub struct Braid {
    /// Mode k ends as mode `permutation[k]` began.
    pub permutation: Vec<usize>,
    pub winding: i64,
    /// ±k exchanges the strands in the places k and k + 1, counted from 1; anticlockwise if positive.
    pub word: Vec<i32>,
    /// The pairs that coincide all the way. The winding leaves them out.
    pub twins: usize,
}

impl Braid {
    /// The place of a mode among the strands.
    pub fn height(mode: &Mode) -> f64 {
        (mode.offset * C64::cis(-TILT)).re
    }

    /// The trail's first `count` modes must begin in the order of their heights. The error is a mode that
    /// ends as none of those began.
    pub fn of(trail: &[Waypoint], count: usize) -> Result<Self, usize> {
        let (first, last) = (&trail[0].modes, &trail[trail.len() - 1].modes);
        let permutation = permutation(first, last, count)?;
        let parted: Vec<(usize, usize)> =
            pairs(count, count).filter(|&(i, j)| !first.coincide(i, j)).collect();
        let (mut angle, mut word, mut strands) = (0.0, Vec::new(), Vec::from_iter(0..count));
        for [from, to] in trail.array_windows().map(|[from, to]| [&from.modes, &to.modes]) {
            let mut exchanges = Vec::new();
            for &(i, j) in &parted {
                let turn = to.difference(i, j).fdiv(from.difference(i, j)).arg();
                angle += turn;
                let [before, after] = [from, to]
                    .map(|modes| Self::height(&modes.all[i]) - Self::height(&modes.all[j]));
                if (before > 0.0) != (after > 0.0) {
                    exchanges.push((before / (before - after), i, j, turn));
                }
            }
            exchanges.sort_by(|a, b| a.0.total_cmp(&b.0));
            // Where three strands meet at once, only neighbours can go first.
            let place =
                |strands: &[usize], k: usize| strands.iter().position(|&own| own == k).unwrap_or(0);
            while let Some(next) = exchanges
                .iter()
                .position(|e| place(&strands, e.1).abs_diff(place(&strands, e.2)) == 1)
            {
                let (_, i, j, turn) = exchanges.remove(next);
                let lower = place(&strands, i).min(place(&strands, j));
                strands.swap(lower, lower + 1);
                word.push((lower as i32 + 1) * if turn > 0.0 { 1 } else { -1 });
            }
        }
        let twins = count * (count - 1) / 2 - parted.len();
        Ok(Self { permutation, winding: (angle / PI).round() as i64, word, twins })
    }

    /// The modes of each cycle in the order in which they follow one another, the longest cycle first.
    pub fn cycles(&self) -> Vec<Vec<usize>> {
        let mut cycles: Vec<Vec<usize>> = Vec::new();
        for first in 0..self.permutation.len() {
            if !cycles.iter().flatten().any(|&k| k == first) {
                let onwards = |&k: &usize| Some(self.permutation[k]).filter(|&next| next != first);
                cycles.push(std::iter::successors(Some(first), onwards).collect());
            }
        }
        cycles.sort_by_key(|cycle| std::cmp::Reverse(cycle.len()));
        cycles
    }
}

fn permutation(first: &Modes, last: &Modes, count: usize) -> Result<Vec<usize>, usize> {
    let [starts, ends] = [first, last]
        .map(|modes| modes.all[..count].iter().map(|mode| mode.offset).collect::<Vec<_>>());
    let mut permutation = assignment(&ends, &starts);
    for (k, &start) in permutation.iter().enumerate() {
        let others = (0..first.all.len()).filter(|&j| !first.coincide(start, j));
        let next = others
            .map(|j| first.difference(start, j).norm())
            .fold(first.all[start].clearance, f64::min);
        let allowed = ERRORS * (first.all[start].error + last.all[k].error) + SAME * next;
        if (ends[k] - starts[start]).norm() > allowed {
            return Err(k);
        }
    }
    // Modes that never part keep their order, which makes the cycles as short as they can be.
    for (i, j) in pairs(count, count) {
        if first.coincide(i, j) && permutation[i] > permutation[j] {
            permutation.swap(i, j);
        }
    }
    Ok(permutation)
}
