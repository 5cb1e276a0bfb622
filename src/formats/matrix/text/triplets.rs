//! Lists of entries under a heading like `row, column, value`.

use rustc_hash::FxHashSet;

use super::cell::{self, is_value, not_a_value};
use super::found::Found;
use super::split::Separator;
use super::{Line, Row, remark, table};
use crate::expr::quote;
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::{check_shape, number};

/// The most columns that a heading has: a pandas index, two indices and two parts.
const MAX_COLUMNS: usize = 5;
/// The longest heading, in bytes.
const MAX_HEADING: usize = 200;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Row,
    Column,
    Value,
    Imaginary,
    /// An index that is a row or a column by convention only, such as the end of an edge.
    Node,
    /// A margin, or the index that pandas adds.
    Unnamed,
    Unknown,
}

impl Role {
    fn is_index(self) -> bool {
        matches!(self, Self::Row | Self::Column | Self::Node)
    }

    fn of(heading: &str) -> Self {
        let lower = heading.to_lowercase();
        // Without a unit or an argument, as in `value (MHz)` or `Re(H)`.
        let name = lower.split(['(', '[']).next().unwrap_or("").replace([' ', '_', '.', '-'], "");
        let endings = ["indices", "index", "idx", "ind", "number", "id", "part", "s"];
        let stem = endings.iter().find_map(|ending| name.strip_suffix(ending));
        match stem.filter(|stem| !stem.is_empty()).unwrap_or(&name) {
            "row" | "irow" | "i" | "r" => Self::Row,
            "column" | "col" | "icol" | "jcol" | "j" | "c" => Self::Column,
            "value" | "val" | "v" | "data" | "entry" | "element" | "weight" | "amplitude"
            | "coefficient" | "coupling" | "a" | "h" | "s" | "x" | "z" | "aij" | "hij" | "re"
            | "real" => Self::Value,
            "im" | "imag" | "imaginary" => Self::Imaginary,
            "from" | "to" | "source" | "target" | "src" | "dst" => Self::Node,
            "" if heading.is_empty() => Self::Unnamed,
            _ => Self::Unknown,
        }
    }
}

/// The columns under a heading that names a row, a column and something else.
struct Columns(Vec<Role>);

impl Columns {
    fn of(line: &str) -> Option<Self> {
        if line.len() > MAX_HEADING || !line.contains(char::is_alphabetic) {
            return None;
        }
        let mark = [';', '\t', '|', ','].into_iter().find(|&mark| line.contains(mark));
        let row =
            table::rows(&[(0, line)], mark.map_or(Separator::Spaces, Separator::Mark)).pop()?;
        let mut columns = Self(row.cells.iter().map(|cell| Role::of(cell)).collect());
        let named: Vec<usize> =
            (0..row.cells.len()).filter(|&k| !row.cells[k].is_empty()).collect();
        let [first, second, third, ..] = named[..] else { return None };
        let has_indices = columns.count(Role::Row) == 1 && columns.count(Role::Column) == 1;
        if named.len() > MAX_COLUMNS {
            return None;
        } else if has_indices && columns.is_complete() {
            return Some(columns);
        }
        // Other headings are doubtful if they start as a list's would. A sentence does not.
        let starts_with_indices = [first, second].iter().all(|&k| columns.0[k].is_index());
        let is_value_word = |k: usize| columns.0[k] == Role::Value && row.cells[k].len() > 2;
        let is_name = |k: usize| !is_value_word(k) && (mark.is_some() || row.cells[k].len() == 1);
        if starts_with_indices || (has_indices && mark.is_some()) {
            Some(columns)
        } else if is_name(first) && is_name(second) && is_value_word(third) {
            // As in `m, n, value`.
            (columns.0[first], columns.0[second]) = (Role::Node, Role::Node);
            Some(columns)
        } else {
            None
        }
    }

    fn count(&self, role: Role) -> usize {
        self.0.iter().filter(|&&known| known == role).count()
    }

    fn cell<'a>(&self, row: &'a Row, role: Role) -> Option<&'a str> {
        Some(row.cells.get(self.0.iter().position(|&known| known == role)?)?)
    }

    /// Whether the meaning of every column is certain.
    fn is_complete(&self) -> bool {
        [Role::Row, Role::Column, Role::Value].iter().all(|&role| self.count(role) == 1)
            && self.count(Role::Imaginary) <= 1
            && self.count(Role::Node) + self.count(Role::Unknown) == 0
    }

    /// Whether the row has whole numbers where the indices belong.
    fn has_indices(&self, row: &Row) -> bool {
        let mut cells = self.0.iter().zip(&row.cells).filter(|(role, _)| role.is_index());
        row.cells.len() == self.0.len() && cells.all(|(_, cell)| index(cell).is_ok())
    }

    /// The row's place and value.
    fn entry(&self, row: &Row) -> Result<([u64; 2], String), Fault> {
        if row.cells.len() != self.0.len() {
            let cause = format!(
                "this row has {} cells, and the heading has {}",
                row.cells.len(),
                self.0.len()
            );
            return Err(Fault::new(cause, "give each entry a row, a column and a value"));
        }
        let cell = |role| self.cell(row, role).unwrap_or("");
        let place = [index(cell(Role::Row))?, index(cell(Role::Column))?];
        let value = cell(Role::Value);
        let parts = [Some(value), self.cell(row, Role::Imaginary)];
        for part in parts.into_iter().flatten().filter(|part| number::complex(part).is_none()) {
            if !is_value(part) {
                return Err(not_a_value(part));
            }
            number::check_unambiguous(part)?;
        }
        let value = match parts {
            [_, Some(im)] => match (number::real(value), number::real(im)) {
                (Some(re), Some(im)) => format!("({re},{im})"),
                _ => format!("({value}) + ({im})*i"),
            },
            _ => value.to_owned(),
        };
        Ok((place, value))
    }
}

/// A whole number, which `savetxt` writes as 1.000e+00.
fn index(cell: &str) -> Result<u64, Fault> {
    match number::real(cell).and_then(|text| text.parse::<f64>().ok()) {
        Some(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as u64),
        _ => Err(Fault::new(
            format!("{} is not the number of a row or a column", quote(cell)),
            "under this heading, they are whole numbers",
        )),
    }
}

/// Whether the first two cells could be the numbers of a row and a column.
pub fn starts_with_indices(row: &Row) -> bool {
    row.cells.iter().take(2).all(|cell| index(cell).is_ok())
}

pub fn is_heading(line: &str) -> bool {
    Columns::of(line).is_some()
}

/// The lines up to the last entry, and those after it.
pub fn split_footer<'l, 'a>(
    lines: &'l [Line<'a>],
    is_entry: impl Fn(&str) -> bool,
) -> (&'l [Line<'a>], &'l [Line<'a>]) {
    lines.split_at(lines.iter().rposition(|(_, line)| is_entry(line)).map_or(0, |last| last + 1))
}

/// Entries with their places as the text numbers them.
#[derive(Default)]
pub struct List {
    pub places: Vec<[u64; 2]>,
    /// One cell for each place.
    pub values: Vec<Row>,
}

impl List {
    pub fn has_zero(&self) -> bool {
        self.places.iter().any(|place| place.contains(&0))
    }

    /// Takes the number of the first row and the size where they are stated, and the lines around.
    pub fn into_matrix(
        self,
        stated_first: Option<u64>,
        stated_size: Option<usize>,
        titles: &[Line],
        footer: &[Line],
    ) -> Result<Found, Fault> {
        let mut notes = Vec::new();
        for &line in titles {
            remark::check_before(line)?;
            remark::note_skipped(&mut notes, line);
        }
        let name = titles.last().and_then(|(_, title)| remark::assigned_name(title));
        for &line in footer {
            remark::check_after(line, name)?;
            remark::note_skipped(&mut notes, line);
        }
        let first = stated_first.unwrap_or(u64::from(!self.has_zero()));
        let (mut size, mut places) = (stated_size.unwrap_or(0), Vec::new());
        for (&[row, column], value) in self.places.iter().zip(&self.values) {
            let needed = (row.max(column).saturating_add(1)).saturating_sub(first);
            if row.min(column) < first || stated_size.is_some_and(|size| needed > size as u64) {
                let cause = "this entry lies outside the matrix that the heading announces";
                return Err(Fault::new(cause, "copy one whole printout").at_line(value.line));
            }
            size = size.max(check_shape(needed, needed).map_err(|f| f.at_line(value.line))?);
            places.push(((row - first) as usize, (column - first) as usize));
        }
        if stated_size.is_none() {
            notes.push(format!(
                "read as a list of entries that counts from {first}; \
                 the size, {size} × {size}, comes from the largest index"
            ));
        }
        if places.iter().collect::<FxHashSet<_>>().len() < places.len() {
            notes.push("entries at the same place are summed".into());
        }
        let mut found = Found::listed(size, self.values, places);
        found.notes = notes;
        found.inferred_first = stated_size.is_none().then_some(first);
        Ok(found)
    }
}

/// The cells of each line. NumPy and pandas put spaces inside complex numbers.
fn cut(body: &[Line], width: usize) -> (Vec<Row>, Separator) {
    let likely = Separator::of(body);
    for &separator in [likely].iter().chain(likely.alternatives()) {
        let rows = table::rows(body, separator);
        if rows.iter().all(|row| row.cells.len() == width) {
            return (rows, separator);
        }
    }
    (table::rows(body, likely), likely)
}

fn starts_with_number(line: &str) -> bool {
    let start = line.trim_start_matches(|c: char| c.is_whitespace() || "\"'=,;|".contains(c));
    number::leading_real(start).is_some()
}

/// Whether a line is meant as an entry, even if its first cell is wrong. A footer is not.
fn is_entry(line: &str) -> bool {
    let mut cells = line.split([' ', '\t', ',', ';', '|']).filter(|cell| !cell.is_empty());
    let is_total = cells.next().is_some_and(|label| label.to_lowercase().contains("total"));
    let numbers: Vec<bool> = cells.map(is_value).collect();
    let is_damaged = numbers.len() > 1 && !numbers.contains(&false) && !line.contains('[');
    starts_with_number(line) || (is_damaged && !is_total)
}

/// The matrix, or `None` if the text has no such heading.
pub fn read(lines: &[Line]) -> Result<Option<Found>, Fault> {
    let heading = lines.iter().enumerate().find_map(|(k, line)| Some((k, Columns::of(line.1)?)));
    let Some((position, columns)) = heading else { return Ok(None) };
    let (titles, (number, heading)) = (&lines[..position], lines[position]);
    let (body, footer) = split_footer(&lines[position + 1..], is_entry);
    let body: Vec<Line> = body.iter().copied().filter(|(_, line)| !remark::is_rule(line)).collect();
    let (mut rows, separator) = cut(&body, columns.0.len());
    let indexed = !rows.is_empty() && rows.iter().all(|row| columns.has_indices(row));
    // Letters such as i, j, k may also head the columns of a table.
    let spelled_out = ["row", "val"].iter().any(|word| heading.to_lowercase().contains(word));
    let certain = columns.is_complete() && spelled_out;
    if !indexed && (!certain || rows.is_empty()) {
        return Ok(None);
    } else if !columns.is_complete() {
        let cause = format!("{} could head a table or a list of entries", quote(heading.trim()));
        let remedy =
            "head a list `row, column, value` or `row, column, re, im`, and a table not at all";
        return Err(Fault::new(cause, remedy).at_line(number));
    }
    // Numbers above the heading may be a size, or entries.
    let is_numbers = |line: &str| {
        let mut cells = line.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
        starts_with_number(line) && cells.all(is_value)
    };
    if let Some(&title) = titles.iter().find(|(_, line)| is_numbers(line)) {
        return Err(remark::could_change(title));
    }
    cell::settle_decimal_mark(&mut rows, separator)?;
    let mut list = List::default();
    for row in rows {
        let (place, value) = columns.entry(&row).map_err(|fault| fault.at_line(row.line))?;
        list.places.push(place);
        list.values.push(Row { line: row.line, cells: vec![value] });
    }
    list.into_matrix(None, None, titles, footer).map(Some)
}
