//! The expressions of a query, evaluated on designs.
//!
//! They may use every name of the design's spec, and its figures as `ep.NAME`, or as plain `NAME`
//! where the spec does not use that name itself.

use super::{CompareError, Query};
use crate::expr::{self, Binding, Expr, Id, Lowering, Program, Value, quote};
use crate::problem::Problem;
use crate::proof::Proof;
use crate::run::Design;

/// Values are rounded to this many bits, so that mirror images tie.
const KEPT_BITS: u32 = 36;

type Figure = fn(&Design, Option<f64>) -> f64;

const FIGURES: [(&str, Figure); 12] = [
    ("strength", |design, _| design.strength),
    ("gain", |design, _| design.gain),
    ("growth", |design, _| design.growth),
    ("fragility", |_, fragility| fragility.unwrap_or(f64::NAN)),
    ("objective", |design, _| design.objective.unwrap_or(f64::NAN)),
    ("order", |design, _| design.partition.order() as f64),
    ("blocks", |design, _| design.partition.blocks().len() as f64),
    ("free_directions", |design, _| design.free_directions as f64),
    ("passive", |design, _| if design.has_gain() { design.passive.into() } else { f64::NAN }),
    ("stable", |design, _| design.stable.into()),
    ("exact", |design, _| (design.proof == Proof::Exact).into()),
    ("proved", |design, _| (design.proof >= Proof::Certified).into()),
];

/// The figures that some kinds of matrix lack.
const GAIN_FIGURES: [&str; 2] = ["gain", "passive"];

#[derive(Clone, Copy)]
enum Role {
    Filter,
    Key,
    Figure(usize),
}

/// A program, and the inputs that it uses.
type Compiled = (Program, Vec<usize>);

pub struct Expressions(Vec<(Role, String, Expr)>);

/// The formulas for the designs of one search; each has a program, unless it cannot be read there.
pub struct Evaluator {
    /// The parameters, in the order of the programs' inputs.
    parameters: Vec<String>,
    coordinates: usize,
    programs: Vec<(Role, Option<Compiled>)>,
}

impl Expressions {
    pub fn parse(query: &Query) -> Result<Self, CompareError> {
        let filters = query.filters.iter().map(|text| (Role::Filter, text));
        let figures =
            query.pareto.iter().flatten().enumerate().map(|(k, aim)| (Role::Figure(k), &aim.text));
        let parse = |(role, text): (Role, &String)| match expr::parse(text, 0) {
            Ok(expr) => Ok((role, text.clone(), expr)),
            Err(fault) => {
                Err(CompareError::Formula { text: quote(text), cause: fault.to_string() })
            }
        };
        let all = filters.chain(query.sort.iter().map(|text| (Role::Key, text))).chain(figures);
        all.map(parse).collect::<Result<_, _>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn need_fragility(&self) -> bool {
        self.use_any(&["fragility"])
    }

    pub fn need_gain(&self) -> bool {
        self.use_any(&GAIN_FIGURES)
    }

    fn use_any(&self, figures: &[&str]) -> bool {
        let mut names = self.0.iter().flat_map(|(.., expr)| expr.names());
        names.any(|(name, _)| figures.contains(&name.trim_start_matches("ep.")))
    }

    /// Fails on the first formula that has a fault.
    pub fn check(&self, faults: Vec<Option<String>>) -> Result<(), CompareError> {
        let mut faulty =
            self.0.iter().zip(faults).filter_map(|((_, text, _), cause)| Some((text, cause?)));
        faulty
            .next()
            .map_or(Ok(()), |(text, cause)| Err(CompareError::Formula { text: quote(text), cause }))
    }

    /// The evaluator for designs like `sample`, and for each formula why it cannot be read.
    pub fn compile(
        &self,
        problem: Option<&Problem>,
        sample: &Design,
    ) -> (Evaluator, Vec<Option<String>>) {
        let problem = problem.filter(|problem| sample.point(problem).is_some());
        let mut lowering =
            problem.map_or_else(Lowering::default, |problem| problem.lowering.clone());
        let coordinates = problem.map_or(0, |problem| problem.coordinates.len());
        let mut variable = |k: usize| lowering.graph.variable(coordinates + k);
        let mut figures = vec![("eigenvalue", Value { re: variable(0), im: variable(1) })];
        figures.extend((2..).zip(FIGURES).map(|(k, (name, _))| (name, variable(k).into())));
        for (name, value) in figures {
            lowering.names.insert(format!("ep.{name}"), Binding::Scalar(value));
            lowering.names.entry(name.into()).or_insert(Binding::Scalar(value));
        }
        let roots: Vec<Result<Id, _>> =
            self.0.iter().map(|(.., expr)| lowering.real(expr)).collect();
        let graph = &lowering.graph;
        let program = |&root: &Id| {
            (
                Program::compile(graph, coordinates + 2 + FIGURES.len(), &[root]),
                graph.variables(&[root]),
            )
        };
        let programs = self
            .0
            .iter()
            .zip(&roots)
            .map(|((role, ..), root)| (*role, root.as_ref().ok().map(program)));
        let parameters = problem
            .iter()
            .flat_map(|problem| &problem.parameters)
            .map(|p| p.name.clone())
            .collect();
        let evaluator = Evaluator { parameters, coordinates, programs: programs.collect() };
        let is_missing = |&input: &usize| {
            let figure = input.checked_sub(coordinates + 2).and_then(|k| FIGURES.get(k));
            !sample.has_gain() && figure.is_some_and(|(name, _)| GAIN_FIGURES.contains(name))
        };
        let fault = |root: Result<Id, expr::Fault>| {
            match root {
            Ok(root) => graph.variables(&[root]).iter().any(is_missing).then(|| {
                "`gain` and `passive` have no meaning for a Liouvillian or for T(λ); use `growth` or \
                 `stable`"
                    .into()
            }),
            Err(fault) => Some(fault.to_string()),
        }
        };
        (evaluator, roots.into_iter().map(fault).collect())
    }
}

impl Evaluator {
    /// The sort key and the Pareto figures, unless a filter rejects the design.
    pub fn evaluate(&self, design: &Design, fragility: Option<f64>) -> Option<(f64, [f64; 2])> {
        let values = self.parameters.iter().filter_map(|name| design.parameters.get(name));
        let mut inputs: Vec<f64> = values.flat_map(|value| value.parts()).copied().collect();
        inputs.resize(self.coordinates, f64::NAN);
        inputs.extend([design.eigenvalue.re, design.eigenvalue.im]);
        inputs.extend(FIGURES.iter().map(|(_, figure)| figure(design, fragility)));
        let (mut key, mut figures) = (f64::NAN, [f64::NAN; 2]);
        for (role, program) in &self.programs {
            let defined =
                program.as_ref().filter(|(_, used)| used.iter().all(|&k| !inputs[k].is_nan()));
            let value = defined.map_or(f64::NAN, |(program, _)| program.evaluate(&inputs)[0]);
            match *role {
                Role::Filter if value == 0.0 || value.is_nan() => return None,
                Role::Filter => {}
                Role::Key => key = value,
                Role::Figure(k) => figures[k] = value,
            }
        }
        Some((key, figures))
    }
}

/// The value without the last bits, in which equal figures of two designs can differ.
pub fn coarse(value: f64) -> f64 {
    let dropped = f64::MANTISSA_DIGITS - KEPT_BITS;
    let rounded =
        f64::from_bits((value.to_bits().wrapping_add(1 << (dropped - 1)) >> dropped) << dropped);
    // Adding zero turns −0 into 0.
    if rounded.is_finite() { rounded + 0.0 } else { value }
}
