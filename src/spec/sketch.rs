//! What looking at the modes needs of a spec, which may still lack its `[target]`.

use super::family::Described;
use super::scope::Scope;
use super::target::Whereabouts;
use super::{Spec, SpecError, family, names, target};
use crate::expr::{Fault, Graph, Id};
use crate::family::{Family, Kind};
use crate::numeric::C64;
use crate::problem::{Coordinate, Parameter};

pub struct Sketch {
    pub family: Family,
    pub kind: Kind,
    pub graph: Graph,
    /// Zero exactly where every operation in the family is defined.
    pub undefined: Id,
    pub parameters: Vec<Parameter>,
    pub coordinates: Vec<Coordinate>,
    pub unit: Option<String>,
    /// Where the target puts the modes, if it says,
    pub near: Option<C64>,
    pub within: [[f64; 2]; 2],
    /// and how many are to coalesce.
    pub modes: usize,
}

impl Sketch {
    pub fn of(spec: &Spec) -> Result<Self, SpecError> {
        Self::read(spec, &mut Scope::default()).map_err(|fault| spec.locate(fault))
    }

    pub(super) fn read(spec: &Spec, scope: &mut Scope) -> Result<Self, Fault> {
        let sketch = Self::unaimed(spec, scope)?;
        let Whereabouts { near, within, modes } =
            target::whereabouts(spec, scope, sketch.coordinates.len())?;
        Ok(Self { near, within, modes, ..sketch })
    }

    /// The same target, with the names and the family read again in another scope.
    pub(super) fn with_family(self, spec: &Spec, scope: &mut Scope) -> Result<Self, Fault> {
        Ok(Self {
            near: self.near,
            within: self.within,
            modes: self.modes,
            ..Self::unaimed(spec, scope)?
        })
    }

    fn unaimed(spec: &Spec, scope: &mut Scope) -> Result<Self, Fault> {
        let (parameters, coordinates) = names::read(spec, scope)?;
        let Described { family, kind, unit, undefined, .. } =
            family::read(spec, scope, &coordinates)?;
        let (graph, Whereabouts { near, within, modes }) =
            (scope.lowering.graph.clone(), Whereabouts::NOWHERE);
        Ok(Self {
            family,
            kind,
            graph,
            undefined,
            parameters,
            coordinates,
            unit,
            near,
            within,
            modes,
        })
    }
}
