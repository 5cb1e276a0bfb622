//! What looking at the modes needs of a spec, which may still lack its `[target]`.

use super::family::Described;
use super::scope::Scope;
use super::{Spec, SpecError, family, names, target};
use crate::expr::{Fault, Graph};
use crate::family::{Family, Kind};
use crate::numeric::C64;
use crate::problem::{Coordinate, Parameter};

pub struct Sketch {
    pub family: Family,
    pub kind: Kind,
    pub graph: Graph,
    pub parameters: Vec<Parameter>,
    pub coordinates: Vec<Coordinate>,
    pub unit: Option<String>,
    /// Where the target puts the modes, if it says.
    pub near: Option<C64>,
}

impl Sketch {
    pub fn of(spec: &Spec) -> Result<Self, SpecError> {
        Self::read(spec).map_err(|fault| spec.locate(fault))
    }

    fn read(spec: &Spec) -> Result<Self, Fault> {
        let mut scope = Scope::default();
        let (parameters, coordinates) = names::read(spec, &mut scope)?;
        let Described { family, kind, unit, .. } = family::read(spec, &mut scope)?;
        let near = target::whereabouts(spec, &mut scope, coordinates.len())?;
        Ok(Self { family, kind, graph: scope.lowering.graph, parameters, coordinates, unit, near })
    }
}
