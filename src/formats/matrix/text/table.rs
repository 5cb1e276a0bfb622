//! Tables of values, also as MATLAB and Octave print them: under a common factor, and with the
//! columns in several blocks.

use super::found::Found;
use super::heading::Heading;
use super::split::Separator;
use super::{Line, Row, cell, code, frame, remark, sparse};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::number;

/// The factor in a line like `1.0e+03 *` or `H = 0.5 *`.
fn common_factor(line: &str) -> Option<&str> {
    let factor = line.trim_end().strip_suffix('*')?;
    let factor = match factor.split_once('=') {
        Some((name, factor)) if code::is_name(name) => factor,
        _ => factor,
    };
    number::real(factor.trim()).map(|_| factor.trim())
}

/// The first and the last column in `Columns 1 through 4`, `Columns 5 and 6:` or `Column 7`.
fn column_range(line: &str) -> Option<[usize; 2]> {
    let rest = line.trim().strip_prefix("Column")?.trim_end_matches(':');
    match rest.split(' ').collect::<Vec<_>>()[..] {
        ["", only] => Some([only.parse().ok()?; 2]),
        ["s", first, "through" | "and", last] => Some([first.parse().ok()?, last.parse().ok()?]),
        _ => None,
    }
}

/// The lines with the blocks of columns put side by side, if there are any such blocks.
fn side_by_side(lines: &[Line]) -> Result<Option<Vec<(usize, String)>>, Fault> {
    let is_range = |(_, text): &Line| column_range(text).is_some();
    let Some(start) = lines.iter().position(is_range) else { return Ok(None) };
    let owned = |&(number, text): &Line| (number, text.to_owned());
    let mut joined: Vec<(usize, String)> = lines[..start].iter().map(owned).collect();
    let (mut columns, mut height, mut footer) = (0, None, &lines[..0]);
    for block in lines[start..].chunk_by(|_, next| !is_range(next)) {
        let (number, range) = block[0];
        let [first, last] = column_range(range).unwrap_or([0; 2]);
        let is_row = |(_, text): &&Line| {
            let cells = Separator::Spaces.split(text);
            first.checked_add(cells.len()) == last.checked_add(1) && cell::is_value(&cells[0])
        };
        let count = if first <= last { block[1..].iter().take_while(is_row).count() } else { 0 };
        if first != columns + 1
            || !footer.is_empty()
            || *height.get_or_insert(count) != count
            || count == 0
        {
            let cause = "this block of columns does not fit its heading, or the blocks before it";
            return Err(Fault::new(cause, "copy the whole printout").at_line(number));
        }
        let rows;
        (rows, footer) = block[1..].split_at(count);
        if columns == 0 {
            joined.extend(rows.iter().map(|(number, _)| (*number, String::new())));
        }
        for ((_, whole), (_, text)) in joined[start..].iter_mut().zip(rows) {
            *whole += &format!("  {text}");
        }
        columns = last;
    }
    joined.extend(footer.iter().map(owned));
    Ok(Some(joined))
}

/// Cuts the lines into cells, and drops the empty ones at the end of each.
pub fn rows(lines: &[Line], separator: Separator) -> Vec<Row> {
    let mut rows = Vec::with_capacity(lines.len());
    for &(line, text) in lines {
        let mut cells = separator.split(text);
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    rows
}

/// Reads the lines with the first separator that makes them a square.
fn square(lines: &[Line], heading: &Heading) -> Result<Found, Fault> {
    let attempt = |separator: Separator| {
        let mut rows = rows(lines, separator);
        for cell in rows.iter_mut().flat_map(|row| &mut row.cells) {
            if heading.dots_are_zeros && cell == "⋅" {
                *cell = "0".into();
            } else if cell.contains("//") {
                *cell = cell::julia_fractions(cell);
            }
        }
        frame::square(rows).map(|(rows, notes)| (separator, rows, notes))
    };
    let likely = Separator::of(lines);
    let (separator, mut rows, notes) = attempt(likely).or_else(|fault| {
        likely.alternatives().iter().find_map(|&other| attempt(other).ok()).ok_or(fault)
    })?;
    sparse::refuse_look_alike(&rows)?;
    cell::settle_decimal_mark(&mut rows, separator)?;
    let mut found = Found::dense(rows);
    found.notes = notes;
    Ok(found)
}

pub fn read(lines: &[Line], heading: &Heading) -> Result<Found, Fault> {
    let joined = side_by_side(lines)?;
    let mut lines: Vec<Line> = match &joined {
        Some(joined) => joined.iter().map(|(number, text)| (*number, &text[..])).collect(),
        None => lines.to_vec(),
    };
    let factor = lines.iter().enumerate().find_map(|(k, line)| Some((k, common_factor(line.1)?)));
    let Some((position, factor)) = factor else { return square(&lines, heading) };
    let factor_line = lines.remove(position);
    let mut found = square(&lines, heading)?;
    if lines.get(position).map(|(number, _)| number) != Some(found.lines.start()) {
        return Err(remark::could_change(factor_line));
    }
    found.operations.multiply(&code::expression(factor));
    found.notes.extend(found.operations.note());
    Ok(found)
}
