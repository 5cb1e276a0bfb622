//! Looking at the spectrum: along a line or over a plane, and round a loop.

pub mod encircle;
pub mod spectrum;

use indexmap::IndexMap;

use super::{Curve, CurvePoint, Design, Number, verify};
use crate::family::Family;
use crate::numeric::decimal::{short, short_complex};
use crate::numeric::{Ball, C64};
use crate::problem::{Coordinate, Problem, Target};
use crate::response::paths::{
    Choice, Chosen, MAX_MODES, Pace, PathError, Region, Spectra, Walker, Waypoint,
};
use crate::search::reduced::widths;
use crate::spec::slice::{Assignment, Name, Slice};
use crate::spec::{Spec, SpecError};

/// A design lies in a view if it is off it by less than this share of each range.
const IN_VIEW: f64 = 1e-8;
/// A view that stays within this share of the centre's value gives offsets from it.
const ZOOMED: f64 = 1e-10;

#[derive(Debug, thiserror::Error)]
pub enum ViewError {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error("{cause}; {remedy}")]
    Input { cause: String, remedy: String },
    #[error(
        "an expression of the family is undefined at {0}; keep clear of it, or move the centre with --at"
    )]
    Undefined(String),
    /// The input is sound, but the modes are not as the view needs them.
    #[error("{cause}; {remedy}")]
    Modes { cause: String, remedy: String },
    #[error("it was interrupted")]
    Interrupted,
}

impl ViewError {
    fn input(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Input { cause: cause.into(), remedy: remedy.into() }
    }

    /// A failure at a place.
    fn at(error: PathError, place: &str) -> Self {
        match error {
            PathError::Undefined => Self::Undefined(place.into()),
            PathError::Jump => Self::Modes {
                cause: format!(
                    "the modes jump at {place}, where a formula has a branch cut, a step or a pole"
                ),
                remedy: "keep the loop clear of it".into(),
            },
            PathError::Empty => Self::input(
                format!("no mode lies inside `within` at {place}"),
                "give --near, or move the centre with --at",
            ),
            PathError::Crowded | PathError::Unplaced => {
                Self::input(error.to_string(), "choose them with --near and --count")
            }
            PathError::Large(error) if !error.concerns_the_modes() => {
                Self::input(format!("at {place}, {}", error.cause()), error.remedy())
            }
            _ => Self::Modes {
                cause: format!("the modes could not be followed at {place}"),
                remedy: "choose others with --near and --count, or stay closer to the centre"
                    .into(),
            },
        }
    }
}

/// What is looked at: a spec, and the designs that are known of it.
pub struct Subject {
    pub spec: Spec,
    /// The design at the centre, unless that is the parameters' starts.
    pub centre: Option<Centre>,
    /// With their numbers.
    pub designs: Vec<(usize, Design)>,
    pub curves: Vec<Curve>,
}

pub struct Centre {
    /// Counted from 1.
    pub number: usize,
    coordinates: Vec<Ball>,
    eigenvalue: C64,
    multiplicity: usize,
}

impl Centre {
    pub fn of(problem: &Problem, design: &Design, number: usize) -> Result<Self, ViewError> {
        let misfit = || {
            ViewError::input(
                "the design does not have the parameters of its spec",
                "run the search again",
            )
        };
        let (stored, _) = design.point(problem).ok_or_else(misfit)?;
        let coordinates =
            problem.dense().and_then(|_| verify::sharpened(problem, design)).unwrap_or(stored);
        let multiplicity = design.partition.multiplicity().clamp(2, MAX_MODES);
        Ok(Self { number, coordinates, eigenvalue: design.eigenvalue, multiplicity })
    }
}

/// What both views let the user say.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub at: Vec<Assignment>,
    pub near: Option<C64>,
    pub count: Option<usize>,
}

/// What both views report of where they are.
#[derive(serde::Serialize)]
pub struct Place {
    /// The design that it is centred on, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<usize>,
    pub centre: IndexMap<String, Number>,
    /// Of the eigenvalues.
    pub unit: Option<String>,
    /// Which modes are followed, in words.
    pub modes: String,
    /// Whether the eigenvalues are the frequencies of a Maxwell structure.
    #[serde(skip)]
    pub is_frequency: bool,
}

/// A family, ready to be walked through.
pub struct Stage<'a> {
    subject: &'a Subject,
    slice: Slice,
    spectra: Spectra,
    choice: Choice,
}

impl<'a> Stage<'a> {
    /// `corners` are points that span the view.
    fn new(
        subject: &'a Subject,
        options: &Options,
        slice: Slice,
        corners: &[Vec<Ball>],
    ) -> Result<Self, ViewError> {
        let (sketch, centre) = (&slice.sketch, &slice.centre);
        let extent = |k: usize| {
            let values = corners.iter().chain([centre]).map(|point| point[k].mid.to_f64());
            [values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max)]
        };
        let reach: Vec<[f64; 2]> = (0..centre.len()).map(extent).collect();
        let (family, graph, undefined) = (&sketch.family, &sketch.graph, sketch.undefined);
        let region = Region {
            family,
            graph,
            undefined,
            centre,
            reach: &reach,
            widths: &widths(&sketch.coordinates),
        };
        let order = subject.centre.as_ref().map_or(sketch.modes, |design| design.multiplicity);
        let near = options
            .near
            .or(subject.centre.as_ref().map(|design| design.eigenvalue))
            .or(sketch.near);
        // A grid's absorbing layers stay those of the search.
        let aim = if subject.centre.is_some() && matches!(family, Family::Maxwell(_)) {
            sketch.near
        } else {
            near
        };
        let spectra = Spectra::new(&region, aim, order)
            .map_err(|error| ViewError::at(error, &place(&slice, centre)))?;

        let count = options.count.unwrap_or(order);
        if !(1..=MAX_MODES).contains(&count) {
            return Err(ViewError::input(
                format!("--count is {count}"),
                format!("it must be from 1 to the limit of {MAX_MODES}"),
            ));
        }
        let is_own_choice = options.near.is_some() || options.count.is_some();
        let is_bounded = sketch.within.as_flattened().iter().all(|bound| bound.is_finite());
        let has_within = sketch.within != Target::ANYWHERE && (is_bounded || spectra.has_all());
        let choice = match near {
            Some(near) if is_own_choice => Choice::Nearest { near, count },
            None if is_own_choice => {
                return Err(ViewError::input(
                    "--count does not say where the modes are",
                    "give --near too",
                ));
            }
            _ if spectra.has_all() && matches!(family, Family::Matrix(_)) => Choice::All,
            _ if has_within => Choice::Within(sketch.within),
            _ if spectra.has_all() && sketch.near.is_none() => Choice::All,
            Some(near) => Choice::Nearest { near, count },
            None => Choice::All,
        };
        Ok(Self { subject, slice, spectra, choice })
    }

    /// The modes that are chosen at one point, followed in a straight line to another.
    fn set_out(&self, from: &[Ball], to: &[Ball], pace: Pace) -> Result<Chosen, ViewError> {
        let from = if self.choice == Choice::All { to } else { from };
        let chosen =
            self.spectra.choose(from, self.choice).map_err(|error| self.failure(error, from))?;
        if from == to {
            return Ok(chosen);
        }
        let path =
            |share: f64| from.iter().zip(to).map(|(&a, &b)| a + (b - a) * share.into()).collect();
        let (mut source, pace) = (
            self.spectra.source(),
            Pace { avoids_meetings: false, longest: 0.25, bold: 1.0, ..pace },
        );
        let mut walker = Walker::new(
            &mut *source,
            &path,
            pace,
            chosen.count,
            Waypoint { at: 0.0, modes: chosen.modes },
        );
        walker.go(1.0).map_err(|error| self.failure(error, &path(walker.here().at)))?;
        Ok(Chosen { modes: walker.here().modes.clone(), ..chosen })
    }

    fn failure(&self, error: PathError, point: &[Ball]) -> ViewError {
        ViewError::at(error, &place(&self.slice, point))
    }

    fn place(&self, &Chosen { count, is_settled, .. }: &Chosen) -> Place {
        let sketch = &self.slice.sketch;
        let (modes, many) =
            if count == 1 { ("mode", "the".into()) } else { ("modes", format!("the {count}")) };
        Place {
            design: self.subject.centre.as_ref().map(|design| design.number),
            centre: super::design::by_parameter(&sketch.parameters, &self.slice.centre, |x| {
                x.settled().to_f64()
            }),
            unit: sketch.unit.clone(),
            modes: match self.choice {
                Choice::All if count > 1 => format!("all {count} modes"),
                Choice::All => "the one mode".into(),
                Choice::Nearest { near, .. } => {
                    format!("{many} {modes} nearest {}", short_complex(near, 6))
                }
                Choice::Within(_) if is_settled => format!("{many} {modes} inside `within`"),
                Choice::Within(_) => format!("{count} {modes} inside `within` (it may hold more)"),
            },
            is_frequency: sketch.family.has_shapes(),
        }
    }

    /// The multiples of `directions` that lead from `origin` to a point of the spec's own parameters, if
    /// any do. No two directions share a coordinate.
    fn locate(
        &self,
        own: impl Iterator<Item = Ball>,
        origin: &[Ball],
        directions: &[Vec<Ball>],
    ) -> Option<Vec<f64>> {
        let Slice { sketch, constants, is_altered, .. } = &self.slice;
        let point: Vec<Ball> = own.chain(constants.iter().copied()).collect();
        if *is_altered || point.len() != origin.len() {
            return None;
        }
        let mut offset: Vec<f64> =
            point.iter().zip(origin).map(|(&x, &from)| (x - from).mid.to_f64()).collect();
        let mut multiples = Vec::new();
        for direction in directions {
            let direction: Vec<f64> = direction.iter().map(|x| x.mid.to_f64()).collect();
            let dot = |other: &[f64]| direction.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
            let multiple = dot(&offset) / dot(&direction);
            offset.iter_mut().zip(&direction).for_each(|(x, step)| *x -= multiple * step);
            multiples.push(multiple);
        }
        let mut left = offset.iter().zip(&sketch.coordinates).zip(&point);
        left.all(|((offset, c), x)| {
            offset.abs() <= IN_VIEW * c.axis().half + f64::EPSILON * x.upper()
        })
        .then_some(multiples)
    }

    /// The designs that lie in the view's line or plane.
    fn designs(&self, origin: &[Ball], directions: &[Vec<Ball>]) -> Vec<Sighting> {
        let sighted = |(number, design): &(usize, Design)| {
            let own = match self.subject.centre.as_ref().filter(|centre| centre.number == *number) {
                Some(centre) => centre.coordinates.clone(),
                None => {
                    design.parameters.values().flat_map(Number::parts).map(|&x| x.into()).collect()
                }
            };
            let at = self.locate(own.into_iter(), origin, directions)?;
            Some(Sighting { design: *number, at, eigenvalue: design.eigenvalue })
        };
        self.subject.designs.iter().filter_map(sighted).collect()
    }

    /// The result's curves in it, with nothing where one leaves it or goes round a period.
    fn curves(&self, origin: &[Ball], directions: &[Vec<Ball>]) -> Vec<Option<Bead>> {
        let bead = |point: Option<&CurvePoint>| {
            let at =
                self.locate(point?.coordinates().into_iter().map(Ball::from), origin, directions)?;
            Some((at, point?.eigenvalue))
        };
        let paths =
            self.subject.curves.iter().map(|curve| curve.path(&self.slice.sketch.coordinates));
        paths.flat_map(|path| path.into_iter().chain([None])).map(bead).collect()
    }

    /// What a view that reaches so far along a coordinate counts it from: zero, or the centre if doubles
    /// could not tell its values apart. The coordinate's label and its unit come with that.
    fn scale(&self, k: usize, reach: f64) -> (Ball, String, Option<String>) {
        let (Slice { sketch, centre, .. }, name) =
            (&self.slice, &self.slice.sketch.coordinates[k].name);
        let parameter =
            sketch.parameters.iter().find(|parameter| parameter.coordinates().contains(&k));
        let unit = parameter.and_then(|parameter| parameter.unit.clone());
        match reach < ZOOMED * centre[k].upper() {
            true => (centre[k], format!("Δ{name}"), unit),
            false => (Ball::ZERO, name.clone(), unit),
        }
    }
}

/// A point of a curve in a view: its place along each axis, and its eigenvalue.
pub type Bead = (Vec<f64>, C64);

/// A design in a view.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Sighting {
    /// Its number in the result.
    pub design: usize,
    /// Along each axis.
    pub at: Vec<f64>,
    pub eigenvalue: C64,
}

fn slice(
    subject: &Subject,
    options: &Options,
    varied: &[(Name, bool)],
) -> Result<Slice, SpecError> {
    let design = subject.centre.as_ref().map(|design| &design.coordinates[..]);
    Slice::new(&subject.spec, design, &options.at, varied)
}

/// A point, for messages.
fn place(slice: &Slice, point: &[Ball]) -> String {
    const SHOWN: usize = 12;
    let values = slice.sketch.coordinates.iter().zip(point).take(SHOWN);
    let value = |(c, x): (&Coordinate, &Ball)| {
        let x = Some(x.mid.to_f64()).filter(|x| x.abs() > 1e-11 * c.axis().half).unwrap_or(0.0);
        format!("{} = {}", c.name, short(x, 8))
    };
    match values.map(value).collect::<Vec<_>>().join(", ") {
        text if text.is_empty() => "the centre".into(),
        text => text,
    }
}
