//! `[hamiltonian]` and `[eigenproblem]`: the matrix is the sum of the keys given.

use super::Spec;
use super::document::{Content, Item, Table};
use super::lindblad::{self, JUMP_KEYS, Jump};
use super::matrices::{Given, Reader};
use super::scope::{Scope, expression};
use crate::expr::{Expr, Fault, Matrix, Value};
use crate::family::{Kind, MAX_DENSE_SIZE, MatrixFamily, Term};
use crate::problem::FileHash;

/// The largest size of H.
pub const MAX_SIZE: usize = 20_000_000;
/// The most sites that a formula is expanded for.
pub const MAX_FORMULA_SITES: usize = 100_000;

pub const KEYS: &[&str] =
    &["size", "matrix", "onsite", "couplings", "entries", "terms", "mass", "jumps", "unit", "kind"];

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

/// A matrix times a coefficient, or a jump operator with its rate.
struct Part<'a> {
    matrix: Given,
    factor: Value,
    item: &'a Item,
}

/// The keys that hold whole matrices.
#[derive(Default)]
struct Parts<'a> {
    terms: Vec<Part<'a>>,
    mass: Option<Part<'a>>,
    jumps: Vec<Part<'a>>,
}

pub fn read(
    table: Table<'_>,
    spec: &Spec,
    scope: &mut Scope,
    hashes: &mut Vec<FileHash>,
) -> Result<(MatrixFamily, Kind), Fault> {
    let section =
        if spec.root().get("eigenproblem").is_some() { "eigenproblem" } else { "hamiltonian" };
    let kind = read_kind(table, section)?;
    if ["matrix", "onsite", "couplings", "entries", "terms", "jumps"]
        .iter()
        .all(|key| table.get(key).is_none())
    {
        return Err(Fault::new(
            table.span,
            format!("[{section}] has no entries"),
            "add `matrix`, `onsite`, `couplings`, `entries` or `terms`",
        ));
    }
    let parts = read_parts(table, &mut Reader { spec, hashes }, scope)?;
    let size = read_size(table, &parts, scope)?;
    // A small file's entries are added as the exact numbers that it holds, so that designs can be proved.
    let keep_files = size > MAX_DENSE_SIZE && kind != Kind::Liouvillian;
    let mut family = MatrixFamily { size, ..MatrixFamily::default() };
    if let Some(part) = parts.mass {
        let mut mass = family.clone();
        add_part(part, keep_files, &mut mass, scope)?;
        family.mass = Some(mass.into());
    }
    add_chain(table, &mut family, scope)?;
    for entry in table.read("entries", |item| item.list(ENTRIES))?.unwrap_or_default() {
        add_entry(entry, &mut family, scope)?;
    }
    for part in parts.terms {
        add_part(part, keep_files, &mut family, scope)?;
    }
    if let Some(item) = table.get("jumps") {
        family = open_system(family, parts.jumps, item, scope)?;
    }
    Ok((family, kind))
}

/// The kind, if the keys that bear on it can stand together.
fn read_kind(table: Table<'_>, section: &str) -> Result<Kind, Fault> {
    let kinds =
        [("hamiltonian", Kind::Hamiltonian), ("generator", Kind::Generator), ("map", Kind::Map)];
    let kind = table.read("kind", |item| item.choice(&kinds))?.unwrap_or_default();
    match (table.get("jumps"), table.get("mass")) {
        (Some(jumps), _) if section == "eigenproblem" => Err(jumps.fault(
            "[eigenproblem] gives T itself, so it has no `jumps`",
            "write the Hamiltonian and its jumps in [hamiltonian]",
        )),
        (_, Some(mass)) if section == "eigenproblem" => Err(mass.fault(
            "[eigenproblem] gives T itself, so it has no `mass`",
            "write the mass into T, as in `lambda*M - H`",
        )),
        (Some(_), Some(mass)) => {
            Err(mass.fault("a Liouvillian has no `mass`", "remove `mass` or `jumps`"))
        }
        (Some(jumps), _) if kind == Kind::Map => Err(jumps.fault(
            "`jumps` make a Liouvillian, which is a generator and not a map",
            "remove `kind`",
        )),
        (Some(_), _) => Ok(Kind::Liouvillian),
        (None, _) => Ok(kind),
    }
}

fn read_parts<'a>(
    table: Table<'a>,
    reader: &mut Reader<'_>,
    scope: &mut Scope,
) -> Result<Parts<'a>, Fault> {
    let mut parts = Parts::default();
    if let Some(item) = table.get("matrix") {
        let matrix = reader.read(item, "matrix", scope)?;
        parts.terms.push(Part { matrix, factor: Value::ONE, item });
    }
    for item in table.get("terms").map_or(&[][..], Item::one_or_more) {
        let term = item.table(&["file", "matrix", "coefficient"])?;
        let (matrix, item) = match (term.get("file"), term.get("matrix")) {
            (Some(_), Some(matrix)) => {
                return Err(matrix.fault("a term has `file` or `matrix`, not both", "remove one"));
            }
            (None, Some(matrix)) => (reader.read(matrix, "matrix", scope)?, matrix),
            _ => {
                let file = term.require("file", "`file = \"a.mtx\"`, or `matrix = …`")?;
                (reader.file(file)?, file)
            }
        };
        let factor = term.read("coefficient", |item| scope.value(item))?.unwrap_or(Value::ONE);
        parts.terms.push(Part { matrix, factor, item });
    }
    if let Some(item) = table.get("mass") {
        let matrix = reader.read(item, "mass", scope)?;
        parts.mass = Some(Part { matrix, factor: Value::ONE, item });
    }
    for mut item in table.get("jumps").map_or(&[][..], Item::one_or_more) {
        let mut factor = Value::ONE;
        if matches!(item.content, Content::Table(_)) {
            let jump = item.table(JUMP_KEYS)?;
            factor = jump.read("rate", |rate| scope.value(rate))?.unwrap_or(Value::ONE);
            item = jump.require("operator", "`operator = \"sigmam()\"`")?;
        }
        parts.jumps.push(Part { matrix: reader.read(item, "jumps", scope)?, factor, item });
    }
    Ok(parts)
}

fn read_size(table: Table<'_>, parts: &Parts<'_>, scope: &mut Scope) -> Result<usize, Fault> {
    let mut size = Size::default();
    if let Some(item) = table.get("size") {
        size.implied(scope.count(item, "`size`", 1..=MAX_SIZE)?, "size", item)?;
    }
    let (matrix, terms) = parts.terms.split_at(usize::from(table.get("matrix").is_some()));
    let imply = |key, parts: &[Part<'_>], size: &mut Size| {
        for part in parts {
            if let Some(rows) = part.matrix.size() {
                size.implied(rows, key, part.item)?;
            }
        }
        Ok::<(), Fault>(())
    };
    imply("matrix", matrix, &mut size)?;
    for (key, extra) in [("onsite", 0), ("couplings", 1)] {
        if let Some((item, list)) = table.get(key).and_then(|item| Some((item, item.as_list()?))) {
            size.implied(list.len() + extra, key, item)?;
        }
    }
    imply("terms", terms, &mut size)?;
    imply("mass", parts.mass.as_slice(), &mut size)?;
    imply("jumps", &parts.jumps, &mut size)?;
    match size.0 {
        Some((size, _)) => Ok(size),
        None if parts.terms.iter().any(|part| matches!(part.matrix, Given::Number(_))) => Ok(1),
        None => Err(Fault::new(table.span, "nothing here gives the size of H", "add `size = …`")),
    }
}

fn add_part(
    part: Part<'_>,
    keep_files: bool,
    family: &mut MatrixFamily,
    scope: &mut Scope,
) -> Result<(), Fault> {
    match part.matrix {
        Given::File(matrix) if keep_files => {
            family.terms.push(Term { matrix, coefficient: part.factor })
        }
        given => {
            let matrix = given.entries(family.size, part.item, scope)?;
            let lowering = &mut scope.lowering;
            for (&(row, column), value) in &matrix.entries {
                family.add(
                    row,
                    column,
                    value.mul(part.factor, &mut lowering.graph),
                    &mut lowering.graph,
                );
                lowering.spend(0, &part.item.span)?;
            }
        }
    }
    Ok(())
}

fn within_formula_limit(key: &str, size: usize, item: &Item) -> Result<(), Fault> {
    if size > MAX_FORMULA_SITES {
        let message = format!("`{key}` on {size} sites passes the limit of {MAX_FORMULA_SITES}");
        return Err(item.fault(message, "give the matrix as a file, in `terms`"));
    }
    Ok(())
}

/// `onsite` and `couplings`.
fn add_chain(table: Table<'_>, family: &mut MatrixFamily, scope: &mut Scope) -> Result<(), Fault> {
    for (key, reach) in [("onsite", 0), ("couplings", 1)] {
        let Some(item) = table.get(key) else { continue };
        within_formula_limit(key, family.size, item)?;
        for (j, value) in scope.series(item, family.size - reach)?.into_iter().enumerate() {
            family.add(j, j + reach, value, &mut scope.lowering.graph);
            if reach > 0 {
                family.add(j + reach, j, value, &mut scope.lowering.graph);
            }
        }
    }
    Ok(())
}

const ENTRIES: &str = "[[1, 3, \"0.5*i\"]]: row, column, value";

/// One triple, which repeats along the sites if its row or column uses `j`.
fn add_entry(entry: &Item, family: &mut MatrixFamily, scope: &mut Scope) -> Result<(), Fault> {
    let [row, column, value] = entry.list(ENTRIES)? else {
        let remedy = format!("write it like {ENTRIES}");
        return Err(entry.fault("an entry has a row, a column and a value", remedy));
    };
    let (size, place) = (family.size, [expression(row)?, expression(column)?]);
    if !place.iter().any(|site| scope.is_free_in("j", site)) {
        let (row, column) = (scope.site(row, size)?, scope.site(column, size)?);
        family.add(row, column, scope.value(value)?, &mut scope.lowering.graph);
        return Ok(());
    }
    within_formula_limit("entries", size, entry)?;
    let formula = expression(value)?;
    for j in 1..=size {
        scope.lowering.site = Some(j);
        let found = entry_in_range(&place, &formula, size, scope);
        scope.lowering.site = None;
        if let Some((row, column, found)) = found? {
            family.add(row, column, scope.finite(found, value)?, &mut scope.lowering.graph);
        }
    }
    Ok(())
}

/// Outside the matrix the value is not read, so it may have an index out of range there.
fn entry_in_range(
    [row, column]: &[Expr; 2],
    formula: &Expr,
    size: usize,
    scope: &mut Scope,
) -> Result<Option<(usize, usize, Value)>, Fault> {
    let row = scope.lowering.integer(row, "a site number")?;
    let column = scope.lowering.integer(column, "a site number")?;
    if [row, column].iter().any(|site| !(1..=size as i64).contains(site)) {
        return Ok(None);
    }
    Ok(Some((row as usize - 1, column as usize - 1, scope.lowering.lower(formula)?)))
}

/// The Liouvillian of a Hamiltonian and its jumps.
fn open_system(
    h: MatrixFamily,
    parts: Vec<Part<'_>>,
    item: &Item,
    scope: &mut Scope,
) -> Result<MatrixFamily, Fault> {
    let mut jumps = Vec::new();
    for Part { matrix, factor, item } in parts {
        jumps.push(Jump { rate: factor, operator: matrix.entries(h.size, item, scope)?, item });
    }
    let h = Matrix { rows: h.size, columns: h.size, entries: h.entries };
    let Matrix { rows, entries, .. } = lindblad::liouvillian(&h, &jumps, &item.span, scope)?;
    Ok(MatrixFamily { size: rows, entries, ..MatrixFamily::default() })
}
