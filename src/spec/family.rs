//! Which family a spec describes: `[hamiltonian]`, `[eigenproblem]` or `[maxwell]`.

use super::scope::Scope;
use super::{Spec, hamiltonian, maxwell};
use crate::expr::{Fault, Graph, Id, Value};
use crate::family::{Family, Kind, MatrixFamily};
use crate::problem::{Coordinate, FileHash};

const SECTIONS: [&str; 3] = ["hamiltonian", "eigenproblem", "maxwell"];

pub struct Described {
    pub family: Family,
    pub kind: Kind,
    /// Of the eigenvalue.
    pub unit: Option<String>,
    pub files: Vec<FileHash>,
    /// Zero exactly where every operation in it is defined.
    pub undefined: Id,
}

/// After this, no formula may depend on the eigenvalue.
pub fn read(
    spec: &Spec,
    scope: &mut Scope,
    coordinates: &[Coordinate],
) -> Result<Described, Fault> {
    let (root, mut files) = (spec.root(), Vec::new());
    let given: Vec<_> =
        SECTIONS.into_iter().filter_map(|key| Some((key, root.get(key)?))).collect();
    let item =
        match given[..] {
            [(first, _), (second, item), ..] => {
                return Err(item
                    .fault(format!("a spec has [{first}] or [{second}], not both"), "remove one"));
            }
            [("maxwell", item)] => {
                let (family, unit, undefined) = maxwell::read(item, scope, coordinates)?;
                scope.lowering.eigenvalue = None;
                if let Family::Multipole(_) = family {
                    maxwell::refuse_sites(root)?;
                }
                let (kind, unit) = (Kind::Hamiltonian, Some(unit.name.into()));
                return Ok(Described { family, kind, unit, files, undefined });
            }
            [(_, item)] => item,
            [] => root
                .require("hamiltonian", "[hamiltonian]; `hep-search new ep2` prints an example")?,
        };
    let table = item.table(hamiltonian::KEYS)?;
    let (written, kind) = hamiltonian::read(table, spec, scope, &mut files)?;
    let undefined = scope.lowering.take_guard();
    let has_eigenvalue = written
        .formulas()
        .chain([undefined.into()])
        .any(|value| scope.lowering.depends_on_eigenvalue(value));
    let lambda = scope.lowering.eigenvalue.take().unwrap_or_default();
    let graph = &mut scope.lowering.graph;
    let is_mass_constant =
        written.mass.iter().flat_map(|mass| mass.formulas()).all(|z| z.number(graph).is_some());
    let family = if root.get("eigenproblem").is_some() {
        Family::Eigenproblem(written)
    } else if has_eigenvalue || !is_mass_constant {
        Family::Eigenproblem(characteristic_matrix(&written, lambda, graph))
    } else {
        Family::Matrix(written)
    };
    Ok(Described { family, kind, unit: table.text("unit")?, files, undefined })
}

/// T = λM − H.
fn characteristic_matrix(h: &MatrixFamily, lambda: Value, graph: &mut Graph) -> MatrixFamily {
    let mut t = MatrixFamily { size: h.size, ..MatrixFamily::default() };
    t.add_scaled(-Value::ONE, h, graph);
    match &h.mass {
        Some(mass) => t.add_scaled(lambda, mass, graph),
        None => (0..h.size).for_each(|site| t.add(site, site, lambda, graph)),
    }
    t
}
