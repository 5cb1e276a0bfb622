//! A spec that has been checked.

use super::response::ResponseSpec;
use super::scope::Scope;
use super::{Coordinate, FileHash, Goal, Parameter, Settings, Spec, Target};
use super::{goal, hamiltonian, maxwell, names, response, settings, target};
use crate::expr::{Fault, Graph, Lowering};
use crate::family::Family;

/// A checked spec: a family of Hamiltonians, a target, and how to search for it.
#[derive(Clone, Debug)]
pub struct Problem {
    /// How to search; the spec's `[search]` table until it is changed.
    pub settings: Settings,
    pub(crate) spec: Spec,
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    /// The graph that all expressions live in, and the spec's names.
    pub(crate) lowering: Lowering,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) coordinates: Vec<Coordinate>,
    pub(crate) family: Family,
    /// The unit of H and its eigenvalues, for labels.
    pub(crate) unit: Option<String>,
    pub(crate) target: Target,
    pub(crate) goal: Goal,
    pub(crate) response: ResponseSpec,
    pub(crate) files: Vec<FileHash>,
}

impl Problem {
    pub(super) fn build(spec: &Spec) -> Result<Self, Fault> {
        let (root, mut scope, mut files) = (spec.root(), Scope::default(), Vec::new());
        root.read("name", |item| match item.text()?.trim() {
            "" => Err(item.fault("`name` is empty", "remove it to use the file's name")),
            _ => Ok(()),
        })?;
        let (parameters, coordinates) = names::read(spec, &mut scope)?;
        let (family, unit) = match (root.get("hamiltonian"), root.get("maxwell")) {
            (Some(_), Some(item)) => {
                return Err(
                    item.fault("a spec has [hamiltonian] or [maxwell], not both", "remove one")
                );
            }
            (None, Some(item)) => {
                let (family, unit) = maxwell::read(item, &mut scope)?;
                (Family::Maxwell(family.into()), unit)
            }
            (_, None) => {
                let table = root
                    .require(
                        "hamiltonian",
                        "[hamiltonian]; `hep-search new ep2` prints an example",
                    )?
                    .table(hamiltonian::KEYS)?;
                (
                    Family::Matrix(hamiltonian::read(table, spec, &mut scope, &mut files)?),
                    table.text("unit")?,
                )
            }
        };
        Ok(Self {
            target: target::read(spec, &mut scope, family.size(), family.dense().is_none())?,
            settings: root
                .read("search", |item| settings::read(item, &mut scope))?
                .unwrap_or_default(),
            goal: root
                .read("design", |item| goal::read(item, &mut scope, coordinates.len()))?
                .unwrap_or_default(),
            response: response::read(root, &mut scope, family.size())?,
            spec: spec.clone(),
            name: spec.name(),
            description: root.text("description")?,
            lowering: scope.lowering,
            parameters,
            coordinates,
            family,
            unit,
            files,
        })
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.lowering.graph
    }
}
