//! A design as it is reported and stored.

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize, Serializer};

use super::Continuum;
use crate::jordan::Partition;
use crate::numeric::{Ball, C64, CBall, Wide, decimal, rounded};
use crate::problem::{Parameter, Problem};
use crate::proof::{DIGITS, Evidence, Proof, significant_digits};
use crate::response::Validation;
use crate::search::Found;
use crate::search::reduced::{Examined, Stability};

/// The value of a parameter. In JSON, a complex one is `[re, im]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Number<T = f64> {
    /// A real parameter.
    Real(T),
    /// The real and imaginary parts of a complex parameter.
    Complex([T; 2]),
}

impl<T> Number<T> {
    /// The one or two real parts.
    pub fn parts(&self) -> &[T] {
        match self {
            Self::Real(value) => std::slice::from_ref(value),
            Self::Complex(parts) => parts,
        }
    }
}

impl Number {
    /// The value as a complex number.
    pub fn complex(self) -> C64 {
        match self {
            Self::Real(value) => value.into(),
            Self::Complex([re, im]) => C64::new(re, im),
        }
    }
}

/// A design in decimal text. Each value has its good digits, at least [`Evidence::digits`] of them,
/// without trailing zeros.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Digits {
    /// The parameters, by name.
    pub parameters: IndexMap<String, Number<String>>,
    /// The real and imaginary parts of the eigenvalue.
    pub eigenvalue: [String; 2],
}

/// A point of the family, and an eigenvalue there, with the target partition.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Design {
    /// The parameters by name, in the spec's order; a vector has `g[1]`, `g[2]` and so on.
    pub parameters: IndexMap<String, Number>,
    /// The same in full precision.
    pub digits: Digits,
    /// For an exact design, each parameter as an expression.
    pub closed_form: IndexMap<String, String>,
    /// The eigenvalue at which the modes coalesce.
    pub eigenvalue: C64,
    /// For an exact design, the eigenvalue as an expression, if it has one.
    #[serde(default)]
    pub eigenvalue_closed_form: Option<String>,
    /// The Jordan blocks at the eigenvalue.
    pub partition: Partition,
    /// How firmly the design is established.
    pub proof: Proof,
    /// The figures behind that label.
    pub evidence: Evidence,
    /// Wiersig's response strength ‖(H − λ)^(p−1) P‖₂, for the largest block p.
    pub strength: f64,
    /// The most that any state grows at first: the largest eigenvalue of (H − H†)/2i, or of
    /// (H + H†)/2 for a generator, or ln‖H‖₂ for a map. A Liouvillian and a problem that depends on
    /// its eigenvalue have none: it is then NaN, and JSON has neither it nor `passive`.
    #[serde(default = "no_gain")]
    pub gain: f64,
    /// The largest Im λ among the eigenvalues; Re λ for a generator, and ln|λ| for a map.
    pub growth: f64,
    /// Whether `gain` is at most zero.
    #[serde(default)]
    pub passive: bool,
    /// Whether `growth` is below zero, or is the zero of a Liouvillian's steady state.
    pub stable: bool,
    /// For a large family, which other modes `growth` and `stable` cover.
    #[serde(default)]
    pub stability: Option<Stability>,
    /// For a Maxwell family, the design as best known without the grid. All other fields are the grid's.
    #[serde(default)]
    pub continuum: Option<Continuum>,
    /// The value of `maximize` or `minimize`.
    #[serde(default)]
    pub objective: Option<f64>,
    /// The dimension of the set of designs around this one; zero when it is isolated.
    pub free_directions: usize,
    /// The response measured on H.
    pub validation: Validation,
}

fn no_gain() -> f64 {
    f64::NAN
}

/// What a design states, as it is written and compared. A missing gain equals another.
#[derive(PartialEq, Serialize)]
struct Stated<'a> {
    parameters: &'a IndexMap<String, Number>,
    digits: &'a Digits,
    closed_form: &'a IndexMap<String, String>,
    eigenvalue: &'a C64,
    #[serde(skip_serializing_if = "Option::is_none")]
    eigenvalue_closed_form: &'a Option<String>,
    partition: &'a Partition,
    proof: &'a Proof,
    evidence: &'a Evidence,
    strength: &'a f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    gain: Option<&'a f64>,
    growth: &'a f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    passive: Option<&'a bool>,
    stable: &'a bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    stability: &'a Option<Stability>,
    #[serde(skip_serializing_if = "Option::is_none")]
    continuum: &'a Option<Continuum>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: &'a Option<f64>,
    free_directions: &'a usize,
    validation: &'a Validation,
}

impl<'a> From<&'a Design> for Stated<'a> {
    fn from(design: &'a Design) -> Self {
        Self {
            parameters: &design.parameters,
            digits: &design.digits,
            closed_form: &design.closed_form,
            eigenvalue: &design.eigenvalue,
            eigenvalue_closed_form: &design.eigenvalue_closed_form,
            partition: &design.partition,
            proof: &design.proof,
            evidence: &design.evidence,
            strength: &design.strength,
            gain: design.has_gain().then_some(&design.gain),
            growth: &design.growth,
            passive: design.has_gain().then_some(&design.passive),
            stable: &design.stable,
            stability: &design.stability,
            continuum: &design.continuum,
            objective: &design.objective,
            free_directions: &design.free_directions,
            validation: &design.validation,
        }
    }
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        Stated::from(self).serialize(to)
    }
}

impl PartialEq for Design {
    fn eq(&self, other: &Self) -> bool {
        Stated::from(self) == Stated::from(other)
    }
}

/// A double has up to this many digits.
const DOUBLE_DIGITS: usize = 17;
/// Enough to tell any two roots that a search keeps apart.
const CROWDED_DIGITS: usize = 80;

pub(super) fn by_parameter<S: Copy, T>(
    parameters: &[Parameter],
    coordinates: &[S],
    part: impl Fn(S) -> T,
) -> IndexMap<String, Number<T>> {
    let number = |parts: &[S]| match *parts {
        [re, im] => Number::Complex([part(re), part(im)]),
        _ => Number::Real(part(parts[0])),
    };
    parameters.iter().map(|p| (p.name.clone(), number(&coordinates[p.coordinates()]))).collect()
}

/// One real number of a design, in both its stored forms.
pub(crate) struct Written<'a> {
    pub text: &'a str,
    pub value: Wide,
    pub double: f64,
}

impl<'a> Written<'a> {
    fn new(text: &'a str, double: f64) -> Option<Self> {
        Some(Self { text, value: Wide::from(&decimal::parse(text).ok()?), double })
    }

    /// The significant digits of the text.
    pub fn length(&self) -> usize {
        let mantissa = self.text.chars().take_while(|c| !matches!(c, 'e' | 'E'));
        mantissa.filter(char::is_ascii_digit).collect::<String>().trim_matches('0').len()
    }

    /// The better of the two forms, within its rounding, for a design with this many good digits.
    fn enclosure(&self, digits: usize) -> Ball {
        let (value, length) = match self.length().max(digits) {
            ..DOUBLE_DIGITS => (self.double.into(), DOUBLE_DIGITS - 1),
            length => (self.value, length),
        };
        match value.to_f64().abs() * 10f64.powi(1 - length.min(100) as i32) {
            0.0 => value.into(),
            rounding => Ball::from(value).widened(rounding),
        }
    }
}

impl Design {
    /// Designs that doubles cannot tell apart are written with all the digits that may.
    pub(crate) fn list(problem: &Problem, all: Vec<Found>) -> Vec<Self> {
        let place = |found: &Found| -> Vec<u64> {
            let parts = [found.proved.coordinates(), &found.proved.eigenvalue().parts()].concat();
            parts.iter().map(|x| x.settled().to_f64().to_bits()).collect()
        };
        let mut counts: FxHashMap<Vec<u64>, usize> = FxHashMap::default();
        all.iter().for_each(|found| *counts.entry(place(found)).or_default() += 1);
        let design = |found: Found| {
            let most = if counts[&place(&found)] > 1 { CROWDED_DIGITS } else { DIGITS };
            Self::new(problem, found, most)
        };
        all.into_par_iter().map(design).collect()
    }

    fn new(problem: &Problem, found: Found, most_digits: usize) -> Self {
        let objective = found.objective_value();
        let Found { proved, merits, validation, stability, limit, .. } = found;
        let (figures, eigenvalue) = (merits.figures(), proved.eigenvalue());
        let text = |x: Ball| {
            significant_digits(x, most_digits).map_or("0".into(), |digits| x.mid.to_digits(digits))
        };
        let names = problem.parameters.iter().map(|p| p.name.clone());
        Self {
            parameters: by_parameter(&problem.parameters, proved.coordinates(), |x| {
                x.settled().to_f64()
            }),
            digits: Digits {
                parameters: by_parameter(&problem.parameters, proved.coordinates(), text),
                eigenvalue: eigenvalue.parts().map(text),
            },
            eigenvalue: rounded(eigenvalue.settled()),
            validation,
            proof: proved.proof(),
            partition: proved.partition,
            closed_form: names.zip(proved.closed_forms).collect(),
            eigenvalue_closed_form: proved.eigenvalue_closed_form,
            evidence: proved.evidence,
            strength: figures.strength,
            gain: if problem.has_gain() { figures.gain } else { no_gain() },
            growth: figures.growth,
            passive: problem.has_gain() && figures.passive(),
            stable: figures.stable(),
            stability,
            continuum: limit.map(|limit| Continuum::new(problem, limit)),
            objective,
            free_directions: proved.free_directions,
        }
    }

    /// Whether `gain` and `passive` have a meaning.
    pub(crate) fn has_gain(&self) -> bool {
        !self.gain.is_nan()
    }

    /// The problem's coordinates and then the eigenvalue's parts; nothing if they do not fit it.
    pub(crate) fn written(&self, problem: &Problem) -> Option<Vec<Written<'_>>> {
        let mut written = Vec::new();
        for parameter in &problem.parameters {
            let texts = self.digits.parameters.get(&parameter.name)?.parts();
            let doubles = self.parameters.get(&parameter.name)?.parts();
            if [texts.len(), doubles.len()] != [parameter.coordinates().len(); 2] {
                return None;
            }
            for (text, &double) in texts.iter().zip(doubles) {
                written.push(Written::new(text, double)?);
            }
        }
        let [re, im] = &self.digits.eigenvalue;
        written
            .extend([Written::new(re, self.eigenvalue.re)?, Written::new(im, self.eigenvalue.im)?]);
        let counts = [self.digits.parameters.len(), self.parameters.len()];
        (counts == [problem.parameters.len(); 2]).then_some(written)
    }

    /// The problem's coordinates and the eigenvalue, each within its last stored digit.
    pub(crate) fn point(&self, problem: &Problem) -> Option<(Vec<Ball>, CBall)> {
        let enclosure = |written: &Written| written.enclosure(self.evidence.digits);
        let mut values: Vec<Ball> = self.written(problem)?.iter().map(enclosure).collect();
        let (im, re) = (values.pop()?, values.pop()?);
        Some((values, CBall::new(re, im)))
    }

    /// Whether it was found by following a few modes of a large family.
    pub(crate) fn is_by_modes(&self) -> bool {
        self.evidence.reason.as_deref().is_some_and(|reason| reason.starts_with("a large family"))
    }

    /// Which modes `stable` is about, for a large family.
    pub(crate) fn examined(&self) -> Option<Examined> {
        let stated = self.stability.as_ref().map(|stability| stability.examined);
        stated.or(self.is_by_modes().then_some(Examined::Followed))
    }

    /// Its `continuum`, if that comes from grids.
    pub(crate) fn extrapolated(&self) -> Option<&Continuum> {
        self.continuum.as_ref().filter(|continuum| !continuum.grids.is_empty())
    }

    /// The error of [`Self::shown`], if that is an estimate from grids.
    pub(crate) fn shown_error(&self, name: &str) -> Option<f64> {
        Some(self.extrapolated()?.shown(name)?.1)
    }

    /// A parameter with no digits but its good ones, for showing. On a grid it is the estimate without it.
    pub(crate) fn shown(&self, name: &str) -> Option<Number> {
        if let Some(continuum) = self.extrapolated() {
            return Some(continuum.shown(name)?.0);
        }
        let read = |text: &String| text.parse().ok();
        Some(match self.digits.parameters.get(name)? {
            Number::Real(text) => Number::Real(read(text)?),
            Number::Complex([re, im]) => Number::Complex([read(re)?, read(im)?]),
        })
    }

    /// The eigenvalue likewise.
    pub(crate) fn shown_eigenvalue(&self) -> C64 {
        self.extrapolated()
            .map_or(self.own_eigenvalue(), |continuum| continuum.shown_eigenvalue().0)
    }

    /// That of its own matrix, with its good digits.
    pub(crate) fn own_eigenvalue(&self) -> C64 {
        match self.digits.eigenvalue.each_ref().map(|text| text.parse()) {
            [Ok(re), Ok(im)] => C64::new(re, im),
            _ => self.eigenvalue,
        }
    }
}
