//! Up to so many eigenvalues of a T(λ) around a value. `radius` is a step that changes T by its own size.

use super::{Follower, LargeError};
use crate::expr::{Dependence, Graph};
use crate::family::MatrixFamily;
use crate::family::eigenproblem::{Window, Zeros};
use crate::jordan::chain::ChainError;
use crate::numeric::{Ball, C64, rounded};

/// The window doubles this often, until it holds enough.
const DOUBLINGS: i32 = 7;
/// Zeros of two windows are one within this share of their size and the radius.
const SAME: f64 = 1e-15;
/// The most expansions on the way from one guess to a mode.
const MAX_EXPANSIONS: usize = 12;
/// Relative to the radius: modes this close to the centre of an expansion are right,
const CENTRAL: f64 = 1e-3;
/// and a guess has arrived when it moves by less than this.
const ARRIVED: f64 = 1e-5;

/// An eigenvalue and its vector.
type Mode = (C64, Vec<C64>);

fn nearest(mut modes: Vec<C64>, (near, count): (C64, usize)) -> Result<Vec<C64>, LargeError> {
    modes.sort_by(|a, b| (a - near).norm().total_cmp(&(b - near).norm()));
    modes.truncate(count);
    if modes.is_empty() { Err(ChainError::Unresolved { near }.into()) } else { Ok(modes) }
}

/// The distinct zeros of det T.
pub fn of_small(
    t: &MatrixFamily,
    graph: &Graph,
    point: &[f64],
    (near, count): (C64, usize),
    radius: f64,
) -> Result<Vec<C64>, LargeError> {
    let zeros = Zeros::new(t, point.len(), graph).ok_or(LargeError::TooManyDerivatives)?;
    let (point, mut modes): (Vec<Ball>, Vec<C64>) =
        (point.iter().map(|&x| x.into()).collect(), Vec::new());
    let dependences = graph.dependence(&Vec::from_iter(t.formulas()), point.len());
    if dependences.iter().all(|&dependence| dependence <= Dependence::Rational) {
        let survey = zeros.everywhere(&point, None, radius);
        if survey.is_settled {
            let all = survey.modes.iter().map(|mode| rounded(mode.mid()));
            return nearest(all.collect(), (near, count));
        }
    }
    for half in (0..=DOUBLINGS).map(|k| radius * 2f64.powi(k)) {
        let survey = zeros.within(&point, None, Window::square(near, half));
        let found = survey.modes.iter().map(|mode| rounded(mode.mid()));
        // A corner of the window is further than some modes outside it.
        for mode in found.filter(|mode| (mode - near).norm() <= half) {
            // A wider window may overlook what a narrower one has shown.
            if modes.iter().all(|known| (known - mode).norm() > SAME * (radius + mode.norm())) {
                modes.push(mode);
            }
        }
        if modes.len() >= count || (!survey.is_settled && !modes.is_empty()) {
            break;
        }
    }
    nearest(modes, (near, count))
}

/// Those that the modes of an expansion about `near` lead to, when T is expanded about each in turn.
pub fn of_large(
    follower: &mut Follower,
    point: &[f64],
    (near, count): (C64, usize),
    radius: f64,
) -> Result<Vec<C64>, LargeError> {
    Ok(with_vectors(follower, point, (near, count), radius)?
        .into_iter()
        .map(|mode| mode.0)
        .collect())
}

/// The same, each with its eigenvector of the pencil.
pub fn with_vectors(
    follower: &mut Follower,
    point: &[f64],
    (near, count): (C64, usize),
    radius: f64,
) -> Result<Vec<Mode>, LargeError> {
    let sort = |modes: &mut [Mode], near: C64| {
        modes.sort_by(|a, b| (a.0 - near).norm().total_cmp(&(b.0 - near).norm()));
    };
    let mut around = |centre: C64, count: usize| -> Result<Vec<Mode>, LargeError> {
        let found = follower.survey(point, centre, count)?;
        let vectors = found.subspace.modes().map(|(_, vector)| vector);
        let mut modes: Vec<Mode> = found.eigenvalues().into_iter().zip(vectors).collect();
        sort(&mut modes, centre);
        Ok(modes)
    };
    let guesses = around(near, count).or_else(|_| around(near, 2)).or_else(|_| around(near, 1))?;
    let mut modes: Vec<Mode> = Vec::new();
    for (mut centre, _) in guesses {
        for _ in 0..MAX_EXPANSIONS {
            let Ok(found) = around(centre, 2).or_else(|_| around(centre, 1)) else { break };
            let first = found[0].0;
            if modes.iter().any(|known| (known.0 - first).norm() < CENTRAL * radius) {
                break;
            } else if (first - centre).norm() < ARRIVED * radius {
                let is_central = |mode: &Mode| (mode.0 - centre).norm() < CENTRAL * radius;
                modes.extend(found.into_iter().filter(is_central));
                break;
            }
            centre = first;
        }
    }
    sort(&mut modes, near);
    modes.truncate(count);
    if modes.is_empty() { Err(ChainError::Unresolved { near }.into()) } else { Ok(modes) }
}
