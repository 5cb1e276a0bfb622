//! `[hamiltonian]`: H is the sum of the keys given.

use std::sync::Arc;

use super::Spec;
use super::document::{Item, Table};
use super::scope::Scope;
use crate::expr::{self, Fault, Value};
use crate::family::{Kind, MAX_DENSE_SIZE, MatrixFamily, Term};
use crate::formats::matrix::{Cell, MatrixFile};
use crate::problem::FileHash;

/// The largest size of H.
pub const MAX_SIZE: usize = 20_000_000;
/// The most sites that a formula is expanded for.
pub const MAX_FORMULA_SITES: usize = 100_000;

pub const KEYS: &[&str] =
    &["size", "matrix", "onsite", "couplings", "entries", "terms", "mass", "unit", "kind"];

/// The size, and the key that first gave it.
#[derive(Default)]
struct Size(Option<(usize, &'static str)>);

impl Size {
    fn implied(&mut self, size: usize, key: &'static str, item: &Item) -> Result<(), Fault> {
        match *self.0.get_or_insert((size, key)) {
            (0, _) => Err(item.fault(format!("`{key}` is empty"), "give at least one site")),
            (known, first) if known != size => {
                let remedy = if key == "couplings" || first == "couplings" {
                    "n sites have n − 1 couplings"
                } else {
                    "make them agree"
                };
                Err(item.fault(
                    format!("`{key}` implies a size of {size}, but `{first}` gives {known}"),
                    remedy,
                ))
            }
            _ => Ok(()),
        }
    }
}

pub fn read(
    table: Table<'_>,
    spec: &Spec,
    scope: &mut Scope,
    hashes: &mut Vec<FileHash>,
) -> Result<(MatrixFamily, Kind), Fault> {
    let kinds =
        [("hamiltonian", Kind::Hamiltonian), ("generator", Kind::Generator), ("map", Kind::Map)];
    let kind = table.read("kind", |item| item.choice(&kinds))?.unwrap_or_default();
    let mut size = Size::default();
    if let Some(item) = table.get("size") {
        size.implied(scope.count(item, "`size`", 1..=MAX_SIZE)?, "size", item)?;
    }
    for (key, extra) in [("matrix", 0), ("onsite", 0), ("couplings", 1)] {
        if let Some((item, list)) = table.get(key).and_then(|item| Some((item, item.as_list()?))) {
            size.implied(list.len() + extra, key, item)?;
        }
    }
    let mut load = |item: &Item, key| -> Result<Arc<MatrixFile>, Fault> {
        let file = spec.matrix(item)?;
        size.implied(file.size(), key, item)?;
        hashes.push(FileHash { path: item.text()?.to_owned(), sha256: file.sha256() });
        Ok(file)
    };
    let mut terms = Vec::new();
    for item in table.get("terms").map_or(&[][..], Item::one_or_more) {
        let term = item.table(&["file", "coefficient"])?;
        let matrix = load(term.require("file", "`file = \"a.mtx\"`")?, "terms")?;
        let coefficient = term.read("coefficient", |item| scope.value(item))?.unwrap_or(Value::ONE);
        terms.push((Term { matrix, coefficient }, item));
    }
    let mass = table.read("mass", |item| Ok((load(item, "mass")?, item)))?;
    if ["matrix", "onsite", "couplings", "entries", "terms"]
        .iter()
        .all(|key| table.get(key).is_none())
    {
        return Err(Fault::new(
            table.span,
            "[hamiltonian] has no entries",
            "add `matrix`, `onsite`, `couplings`, `entries` or `terms`",
        ));
    }
    let Some((size, _)) = size.0 else {
        return Err(Fault::new(table.span, "nothing here gives the size of H", "add `size = …`"));
    };
    let mut family = MatrixFamily { size, ..MatrixFamily::default() };
    if let Some((matrix, item)) = mass {
        let mut mass = family.clone();
        add_term(Term { matrix, coefficient: Value::ONE }, item, &mut mass, scope)?;
        family.mass = Some(mass.into());
    }
    add_written(table, &mut family, scope)?;
    for (term, item) in terms {
        add_term(term, item, &mut family, scope)?;
    }
    Ok((family, kind))
}

fn add_written(
    table: Table<'_>,
    family: &mut MatrixFamily,
    scope: &mut Scope,
) -> Result<(), Fault> {
    let size = family.size;
    let rows = table.read("matrix", |item| item.list("[[0, 1], [1, 0]]"))?.unwrap_or_default();
    for (r, row) in rows.iter().enumerate() {
        let cells = row.list("[[0, 1], [1, 0]], a list of rows")?;
        if cells.len() != size {
            let message = format!(
                "row {} has {} entries, but the matrix has {size} rows",
                r + 1,
                cells.len()
            );
            return Err(row.fault(message, "H must be square"));
        }
        for (c, cell) in cells.iter().enumerate() {
            family.add(r, c, scope.value(cell)?, &mut scope.lowering.graph);
        }
    }
    for (key, reach) in [("onsite", 0), ("couplings", 1)] {
        let Some(item) = table.get(key) else { continue };
        if size > MAX_FORMULA_SITES {
            let message =
                format!("`{key}` on {size} sites passes the limit of {MAX_FORMULA_SITES}");
            return Err(item.fault(message, "give the matrix as a file, in `terms`"));
        }
        for (j, value) in scope.series(item, size - reach)?.into_iter().enumerate() {
            family.add(j, j + reach, value, &mut scope.lowering.graph);
            if reach > 0 {
                family.add(j + reach, j, value, &mut scope.lowering.graph);
            }
        }
    }
    const EXAMPLE: &str = "[[1, 3, \"0.5*i\"]]: row, column, value";
    for entry in table.read("entries", |item| item.list(EXAMPLE))?.unwrap_or_default() {
        let [row, column, value] = entry.list(EXAMPLE)? else {
            return Err(entry.fault(
                "an entry has a row, a column and a value",
                format!("write it like {EXAMPLE}"),
            ));
        };
        family.add(
            scope.site(row, size)?,
            scope.site(column, size)?,
            scope.value(value)?,
            &mut scope.lowering.graph,
        );
    }
    Ok(())
}

/// A small file's entries are added as the exact numbers that it holds, so that designs can be proved.
fn add_term(
    term: Term,
    item: &Item,
    family: &mut MatrixFamily,
    scope: &mut Scope,
) -> Result<(), Fault> {
    if family.size > MAX_DENSE_SIZE {
        family.terms.push(term);
        return Ok(());
    }
    let lowering = &mut scope.lowering;
    for (r, c, cell) in term.matrix.cells().map_err(|error| item.fault(error.to_string(), ""))? {
        let value = match cell {
            Cell::Number(re, im) => {
                Value { re: lowering.graph.fraction(re), im: lowering.graph.fraction(im) }
            }
            Cell::Expression(text) => {
                expr::parse(&text, 0).and_then(|expr| lowering.lower(&expr)).map_err(|fault| {
                    item.fault(format!("row {}, column {} of this file: {fault}", r + 1, c + 1), "")
                })?
            }
        };
        lowering.spend(4, &item.span)?;
        family.add(r, c, value.mul(term.coefficient, &mut lowering.graph), &mut lowering.graph);
    }
    Ok(())
}
