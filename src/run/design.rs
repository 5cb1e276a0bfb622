//! A design as it is reported and stored.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::jordan::Partition;
use crate::numeric::{C64, CWide, Wide, decimal};
use crate::problem::Problem;
use crate::proof::{Evidence, Proof};
use crate::response::{self, Validation};
use crate::search::Found;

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

/// A design in decimal text, with as many digits as [`Evidence::digits`] says.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Digits {
    /// The parameters, by name.
    pub parameters: IndexMap<String, Number<String>>,
    /// The real and imaginary parts of the eigenvalue.
    pub eigenvalue: [String; 2],
}

/// A point of the family, and an eigenvalue there, with the target partition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eigenvalue_closed_form: Option<String>,
    /// The Jordan blocks at the eigenvalue.
    pub partition: Partition,
    /// How firmly the design is established.
    pub proof: Proof,
    /// The figures behind that label.
    pub evidence: Evidence,
    /// Wiersig's response strength ‖(H − λ)^(p−1) P‖₂, for the largest block p.
    pub strength: f64,
    /// The largest eigenvalue of (H − H†)/2i.
    pub gain: f64,
    /// The largest imaginary part of an eigenvalue of H.
    pub growth: f64,
    /// Whether `gain` is at most zero.
    pub passive: bool,
    /// Whether `growth` is below zero.
    pub stable: bool,
    /// The value of `maximize` or `minimize`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// The dimension of the set of designs around this one; zero when it is isolated.
    pub free_directions: usize,
    /// The response measured on H.
    pub validation: Validation,
}

fn by_parameter<T>(
    problem: &Problem,
    coordinates: &[Wide],
    part: impl Fn(Wide) -> T,
) -> IndexMap<String, Number<T>> {
    let number = |at: usize, complex: bool| match complex {
        true => Number::Complex([part(coordinates[at]), part(coordinates[at + 1])]),
        false => Number::Real(part(coordinates[at])),
    };
    problem.parameters.iter().map(|p| (p.name.clone(), number(p.coordinate, p.complex))).collect()
}

impl Design {
    /// Measures the response of a proved point, and writes it down.
    pub(crate) fn new(problem: &Problem, Found { proved, figures, objective }: Found) -> Self {
        let partition = problem.target.partition.clone();
        let CWide { re, im } = proved.eigenvalue;
        // Digits beyond the good ones are kept up to a double's, so that both forms give one point.
        let text = |x: Wide| x.to_digits(proved.evidence.digits.max(17));
        Self {
            parameters: by_parameter(problem, &proved.coordinates, Wide::to_f64),
            digits: Digits {
                parameters: by_parameter(problem, &proved.coordinates, text),
                eigenvalue: [re, im].map(text),
            },
            eigenvalue: C64::new(re.to_f64(), im.to_f64()),
            validation: response::validate(&proved.shifted, &partition),
            partition,
            proof: proved.proof(),
            closed_form: problem
                .parameters
                .iter()
                .map(|p| p.name.clone())
                .zip(proved.closed_forms)
                .collect(),
            eigenvalue_closed_form: proved.eigenvalue_closed_form,
            evidence: proved.evidence,
            strength: figures.strength,
            gain: figures.gain,
            growth: figures.growth,
            passive: figures.passive(),
            stable: figures.stable(),
            objective,
            free_directions: proved.free_directions,
        }
    }

    /// The problem's coordinates and the eigenvalue, from the digits; nothing if they do not fit it.
    pub(crate) fn point(&self, problem: &Problem) -> Option<(Vec<Wide>, CWide)> {
        let read = |text: &String| decimal::parse(text).ok().map(|value| Wide::from(&value));
        let mut coordinates = Vec::new();
        for parameter in &problem.parameters {
            let parts = self.digits.parameters.get(&parameter.name)?.parts();
            (parts.len() == 1 + usize::from(parameter.complex)).then_some(())?;
            coordinates.extend(parts.iter().map(read).collect::<Option<Vec<_>>>()?);
        }
        let [re, im] = &self.digits.eigenvalue;
        (self.digits.parameters.len() == problem.parameters.len())
            .then_some((coordinates, CWide::new(read(re)?, read(im)?)))
    }
}
