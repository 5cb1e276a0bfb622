//! What can be said about a problem without searching it.

use serde::Serialize;

use crate::equations::{Census, Equations, uniform_point};
use crate::expr::{Graph, Id, Value};
use crate::family::Family;
use crate::jordan::Partition;
use crate::numeric::least_squares::Factored;
use crate::numeric::{Halt, Wide};
use crate::problem::Problem;
use crate::response::Meaning;
use crate::search::reduced::Setting;
use crate::search::{self, SearchError};

/// The most entries of H that are listed.
const LISTED: usize = 200;

#[derive(Clone, Debug, Serialize)]
pub struct Range {
    pub name: String,
    pub min: f64,
    pub max: f64,
    pub unit: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Outline {
    pub name: String,
    pub size: usize,
    /// The name of the matrix: H, L or T.
    #[serde(skip)]
    pub letter: &'static str,
    /// Row, column (both from 1) and formula; matrix files of a large family are left out.
    pub entries: Vec<(usize, usize, String)>,
    pub entries_omitted: usize,
    pub files: Vec<String>,
    pub unknowns: Vec<Range>,
    #[serde(with = "super::result::target")]
    pub target: Partition,
    /// Complex conditions in a general matrix.
    pub codimension: usize,
    /// Whether the search follows a few modes of a large matrix, without proofs.
    pub large: bool,
    /// The real equations that neither vanish nor repeat, by name.
    pub equations: Vec<String>,
    /// Whether the eigenvalue is two more real unknowns.
    pub eigenvalue_unknown: bool,
    /// Real conditions on the parameters.
    pub conditions: usize,
    /// Where a symmetry mirrors the spectrum, `conditions` is for modes that meet on its axis. This
    /// is the larger count for those that meet off it, if they can.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions_off_axis: Option<usize>,
    /// The expected dimension of the set of designs; negative when there are too few parameters.
    pub free_directions: i64,
    pub warnings: Vec<String>,
}

impl Outline {
    pub fn of(problem: &Problem) -> Result<Self, SearchError> {
        let equations = search::compile(problem, Halt::NEVER)?;
        let (target, count) = (&problem.target, problem.coordinates.len());
        let codimension = target.partition.codimension() + usize::from(target.eigenvalue.is_some());
        let general = Census { conditions: 2 * codimension, off_axis: None };
        let Census { conditions, off_axis } = equations.as_ref().map_or(general, Census::of);
        let written = if let Family::Matrix(family) | Family::Eigenproblem(family) = &problem.family
        {
            Some(&family.entries)
        } else {
            None
        };
        // An analytic function is known by its values on the real axis, where it is shorter to write.
        let names: Vec<&str> =
            problem.coordinates.iter().map(|c| c.name.as_str()).chain(["lambda"]).collect();
        let formula = |(&(row, column), &value): (&(usize, usize), &Value)| {
            let mut graph = Graph::default();
            let variables: Vec<Id> = (0..names.len()).map(|k| graph.variable(k)).collect();
            let value = Value::pairs(&graph.import(problem.graph(), &value.parts(), &variables))[0]
                .map(|part| graph.collect(part));
            (row + 1, column + 1, graph.show(value, &names))
        };
        let range = |(k, coordinate): (usize, &crate::problem::Coordinate)| {
            let parameter = problem.parameters.iter().rfind(|parameter| parameter.coordinate <= k);
            Range {
                name: coordinate.name.clone(),
                min: coordinate.min,
                max: coordinate.max,
                unit: parameter.and_then(|p| p.unit.clone()),
            }
        };
        Ok(Self {
            name: problem.name.clone(),
            size: size(problem),
            letter: Meaning::of(&problem.family, problem.kind).letter(),
            entries: written.into_iter().flatten().take(LISTED).map(formula).collect(),
            entries_omitted: written.map_or(0, |entries| entries.len().saturating_sub(LISTED)),
            files: problem.origin.files.iter().map(|file| file.path.clone()).collect(),
            unknowns: problem.coordinates.iter().enumerate().map(range).collect(),
            target: target.stated(),
            codimension,
            large: equations.is_none(),
            equations: equations.as_ref().map(Equations::names).unwrap_or_default(),
            eigenvalue_unknown: equations
                .as_ref()
                .is_some_and(|equations| equations.unknowns() > count),
            conditions,
            conditions_off_axis: off_axis,
            free_directions: count as i64 - conditions as i64,
            warnings: [
                problem.warnings.clone(),
                equations.as_ref().map(warnings).unwrap_or_default(),
            ]
            .concat(),
        })
    }
}

/// For multipoles, the unknowns that a search begins with.
fn size(problem: &Problem) -> usize {
    let first = || Some(Setting::new(problem).ok()?.family.lift()?.sites);
    let is_chosen = matches!(problem.family, Family::Multipole(_));
    is_chosen.then(first).flatten().unwrap_or(problem.family.size())
}

fn warnings(equations: &Equations<'_>) -> Vec<String> {
    let (problem, pencil) = (equations.problem, &equations.pencil);
    let used = pencil.graph.variables(&pencil.roots());
    let unused = problem.coordinates.iter().enumerate().filter(|(k, _)| !used.contains(k));
    let mut warnings: Vec<String> = unused
        .map(|(_, coordinate)| format!("H does not depend on {}.", coordinate.name))
        .collect();
    if let Some(kind) =
        search::normal_family(equations).filter(|_| problem.target.partition.order() > 1)
    {
        warnings.push(format!("H is {kind} for all parameters, so it has no exceptional point."));
    }
    let mut point = vec![0.0; equations.unknowns()];
    uniform_point(0, 0, &mut point);
    let rank = Factored::new(
        equations.linearise(&point.iter().map(|&x| Wide::from(x)).collect::<Vec<_>>()).1,
        1e-80,
    )
    .rank();
    if rank < equations.count.min(used.len()) {
        warnings.push(format!(
            "The unknowns move the equations in only {rank} independent directions."
        ));
    }
    warnings
}
