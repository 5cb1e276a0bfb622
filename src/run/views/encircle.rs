//! The modes round a circle in a plane of two real names.

use std::f64::consts::TAU;

use serde::Serialize;

use super::{Bead, Options, Place, Sighting, Stage, Subject, ViewError, place, slice};
use crate::expr::quote;
use crate::numeric::decimal::short_complex;
use crate::numeric::{Ball, C64};
use crate::response::paths::{Braid, Modes, Pace, PathError, Walker, Waypoint, pairs};
use crate::search::{self, Watch};
use crate::spec::slice::{Name, Slice};

/// Modes that meet with a rigidity below this are at an exceptional point.
const DEFECTIVE: f64 = 1e-2;

#[derive(Serialize)]
pub struct Side {
    pub name: String,
    pub unit: Option<String>,
    pub centre: f64,
    pub radius: f64,
}

#[derive(Serialize)]
pub struct Circuit {
    #[serde(flatten)]
    pub place: Place,
    /// The loop starts on the first, and turns towards the second.
    pub plane: [Side; 2],
    /// The lengths of the permutation's cycles, in falling order.
    pub cycles: Vec<usize>,
    /// The turns of Π (λᵢ − λⱼ)².
    pub winding: i64,
    /// Counted from 0: mode k ends as mode `permutation[k]` began.
    pub permutation: Vec<usize>,
    /// ±k exchanges the strands in the places k and k + 1; anticlockwise if positive.
    pub braid: Vec<i32>,
    /// Every step of the loop, in radians.
    pub angles: Vec<f64>,
    pub eigenvalues: Vec<Vec<C64>>,
    pub rigidity: Vec<Vec<f64>>,
    pub designs: Vec<Sighting>,
    pub notes: Vec<String>,
    /// The modes of each cycle.
    #[serde(skip)]
    pub members: Vec<Vec<usize>>,
    #[serde(skip)]
    pub curves: Vec<Option<Bead>>,
}

/// In turns.
fn pace(is_costly: bool) -> Pace {
    let (longest, shortest, points) =
        if is_costly { (1.0 / 32.0, 1e-7, 200) } else { (1.0 / 256.0, 1e-13, 4000) };
    let (bold, crowded) = if is_costly { (longest, longest / 64.0) } else { (1e-5, shortest) };
    Pace { longest, bold, crowded, shortest, points, avoids_meetings: true }
}

/// The two coordinates that the names stand for.
fn plane(slice: &Slice, names: &[String]) -> Result<[usize; 2], ViewError> {
    let mut coordinates = Vec::new();
    for text in names {
        coordinates.extend(slice.coordinates(&Name::parse(text))?);
    }
    match coordinates[..] {
        [a, b] if a != b => Ok([a, b]),
        _ => {
            let names: Vec<String> = names.iter().map(|name| quote(name)).collect();
            let remedy = "give two different real names, such as `g w` or `re(mu) im(mu)`, or one complex name";
            Err(ViewError::input(format!("{} make no plane", names.join(" and ")), remedy))
        }
    }
}

/// `radius` is one expression, or one for each axis with a colon between them.
fn radii(slice: &mut Slice, radius: &str) -> Result<[Ball; 2], ViewError> {
    let (first, second) = radius.split_once(':').unwrap_or((radius, radius));
    let radii = [slice.value("--radius", first)?, slice.value("--radius", second)?];
    if radii.iter().any(|radius| !radius.re.is_positive() || radius.im.excludes_zero()) {
        return Err(ViewError::input(
            format!("the radius is {}", quote(radius)),
            "make it positive",
        ));
    }
    Ok(radii.map(|radius| radius.re))
}

pub fn encircle(
    subject: &Subject,
    options: &Options,
    names: &[String],
    radius: &str,
    watch: Watch,
) -> Result<Circuit, ViewError> {
    let varied: Vec<_> = names.iter().map(|name| (Name::parse(name), names.len() == 1)).collect();
    let mut slice = slice(subject, options, &varied)?;
    let (plane, radii, centre) =
        (plane(&slice, names)?, radii(&mut slice, radius)?, slice.centre.clone());
    let moved = |shares: [f64; 2]| {
        let mut point = centre.clone();
        (0..2).for_each(|side| {
            point[plane[side]] = point[plane[side]] + radii[side] * shares[side].into()
        });
        point
    };
    // The last point is the first, to the bit.
    let path = |turns: f64| moved([(TAU * turns.fract()).cos(), (TAU * turns.fract()).sin()]);
    let stage = Stage::new(subject, options, slice, &[moved([1.0; 2]), moved([-1.0; 2])])?;
    let pace = pace(stage.spectra.is_costly());
    let chosen = stage.set_out(&centre, &path(0.0), pace)?;
    let (mut modes, count) = (chosen.modes.clone(), chosen.count);
    modes.all[..count].sort_by(|a, b| Braid::height(a).total_cmp(&Braid::height(b)));
    if let Some((i, j)) = pairs(count, modes.all.len()).find(|&(i, j)| is_defective(&modes, i, j)) {
        let meeting = PathError::Meeting {
            at: 0.0,
            eigenvalue: modes.settled(i),
            rigidity: modes.all[j].rigidity,
        };
        return Err(refusal(&stage, meeting, &path(0.0)));
    }

    let mut source = stage.spectra.source();
    let mut walker = Walker::new(&mut *source, &path, pace, count, Waypoint { at: 0.0, modes });
    let steps = pace.longest.recip().round() as u64;
    for step in 1..=steps {
        if watch.stop().is_some() {
            return Err(ViewError::Interrupted);
        }
        let outcome = match walker.go(step as f64 / steps as f64) {
            Ok(()) if walker.guesses > 0 => Err(PathError::Lost),
            outcome => outcome,
        };
        outcome.map_err(|error| {
            let at = if let PathError::Meeting { at, .. } = error { at } else { walker.attempted };
            refusal(&stage, error, &path(at))
        })?;
        watch.report(search::Stage::Following, step, steps, count);
    }
    let braid = Braid::of(&walker.trail, count).map_err(|k| {
        let [first, last] =
            [&walker.trail[0], walker.here()].map(|point| short_complex(point.modes.settled(k), 6));
        ViewError::Modes {
            cause: format!(
                "the loop takes the mode at {first} to {last}, which is not among {}",
                stage.place(&chosen).modes
            ),
            remedy: "follow more with --count, or make the radius smaller".into(),
        }
    })?;

    let scales = [0, 1].map(|side| stage.scale(plane[side], radii[side].upper()));
    let side = |side: usize| {
        let (zero, name, unit) = scales[side].clone();
        Side {
            name,
            unit,
            centre: (centre[plane[side]] - zero).settled().to_f64(),
            radius: radii[side].mid.to_f64(),
        }
    };
    let unit = |k: usize| (0..centre.len()).map(|j| Ball::from(f64::from(j == k))).collect();
    let (mut origin, directions) = (centre.clone(), plane.map(unit));
    (0..2).for_each(|side| origin[plane[side]] = scales[side].0);
    let listed = |point: &Waypoint| {
        (0..count).map(|k| (point.modes.settled(k), point.modes.all[k].rigidity)).unzip()
    };
    let (eigenvalues, rigidity) = walker.trail.iter().map(listed).unzip();
    let twins = "Some modes coincide all round the loop. The winding leaves those pairs out, and their cycles are the shortest that fit.";
    let members = braid.cycles();
    Ok(Circuit {
        place: stage.place(&chosen),
        plane: [0, 1].map(side),
        cycles: members.iter().map(Vec::len).collect(),
        winding: braid.winding,
        angles: walker.trail.iter().map(|point| TAU * point.at).collect(),
        eigenvalues,
        rigidity,
        designs: stage.designs(&origin, &directions),
        notes: Vec::from_iter((braid.twins > 0).then(|| twins.into())),
        members,
        curves: stage.curves(&origin, &directions),
        permutation: braid.permutation,
        braid: braid.word,
    })
}

fn is_defective(modes: &Modes, i: usize, j: usize) -> bool {
    modes.coincide(i, j) && modes.all[i].rigidity.max(modes.all[j].rigidity) < DEFECTIVE.powi(2)
}

fn refusal(stage: &Stage, error: PathError, point: &[Ball]) -> ViewError {
    let PathError::Meeting { eigenvalue, rigidity, .. } = error else {
        return stage.failure(error, point);
    };
    let what =
        if rigidity < DEFECTIVE { "an exceptional point" } else { "a point where two modes meet" };
    let place = place(&stage.slice, point);
    ViewError::Modes {
        cause: format!("the loop passes through {what}, or too close to tell, at {place} with the eigenvalue {}", short_complex(eigenvalue, 4)),
        remedy: "change --radius or move the centre with --at; if such points form a curve in this plane, choose a plane across it, or other modes with --near".into(),
    }
}
