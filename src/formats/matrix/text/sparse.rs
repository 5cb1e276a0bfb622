//! Sparse matrices as MATLAB, Octave, SciPy and Julia print them: lines like `(2,1)  0.5`.

use super::cell::is_value;
use super::found::Found;
use super::heading::Heading;
use super::split::Separator;
use super::triplets::{List, split_footer};
use super::{Line, Row, code};
use crate::formats::matrix::error::Fault;

const AS_TRIPLETS: &str =
    "write a list under the heading `row, column, value`, or a table with 1+2i";

struct Printed<'a> {
    place: [u64; 2],
    value: &'a str,
    /// Whether it is spelled as by SciPy, which alone counts from 0.
    like_scipy: bool,
}

/// The row and the column in `(2, 1)` at the start of the text, and the rest of the text.
fn leading_place(text: &str) -> Option<([u64; 2], &str)> {
    let (place, rest) = text.trim().strip_prefix(['(', '['])?.split_once([')', ']'])?;
    let (row, column) = place.split_once(',')?;
    Some(([row.trim().parse().ok()?, column.trim().parse().ok()?], rest))
}

/// Refuses a table that has places in its first column and no brackets like theirs elsewhere.
pub fn refuse_look_alike(rows: &[Row]) -> Result<(), Fault> {
    let is_entry = |row: &Row| {
        leading_place(&row.cells[0]).is_some() && !row.cells[1..].iter().any(|c| c.contains(','))
    };
    if rows.len() > 1 && rows.iter().all(is_entry) {
        let cause = "this could be a sparse printout, or a table with complex numbers on the left";
        return Err(Fault::new(cause, AS_TRIPLETS).at_line(rows[0].line));
    }
    Ok(())
}

fn printed(line: &str) -> Option<Printed<'_>> {
    let (place, rest) = leading_place(line)?;
    let marked = rest.trim_start().strip_prefix("->").or(rest.trim_start().strip_prefix('='));
    let value = marked.or(rest.strip_prefix([' ', '\t']))?.trim();
    // A row of a table has further cells, or complex numbers in the same brackets.
    if value.contains([',', ';', '|'])
        || Separator::PaddedSpaces.split(value).len() != 1
        || !is_value(&code::plain(value))
    {
        return None;
    }
    Some(Printed { place, value, like_scipy: marked.is_none() && line.contains(", ") })
}

/// The matrix, or `None` if the text is not such a list.
pub fn read(lines: &[Line], heading: &Heading) -> Result<Option<Found>, Fault> {
    let Some(start) = lines.iter().position(|(_, line)| printed(line).is_some()) else {
        return Ok(None);
    };
    let (titles, rest) = lines.split_at(start);
    let (body, footer) = split_footer(rest, |line| printed(line).is_some());
    let is_row = |(_, line): &Line| {
        printed(line).is_none()
            && Separator::Spaces.split(line).first().is_some_and(|c| is_value(c))
    };
    let size = heading.size()?;
    // Two entries also make a square table, which `refuse_look_alike` then judges.
    let is_square = size.is_none() && body.len() == 2 && !body[0].1.contains(['>', '=']);
    if is_square || lines.iter().any(is_row) {
        return Ok(None);
    }
    let (mut list, mut like_scipy) = (List::default(), false);
    for &(line, text) in body {
        let entry = printed(text).ok_or_else(|| {
            let remedy = "save the matrix instead of printing it, if the printout is cut short";
            Fault::new("this line is not an entry of the sparse matrix", remedy).at_line(line)
        })?;
        like_scipy |= entry.like_scipy;
        list.places.push(entry.place);
        list.values.push(Row { line, cells: vec![code::plain(entry.value)] });
    }
    let refuse = |cause: String, remedy| Err(Fault::new(cause, remedy).at_line(body[0].0));
    if let Some(count) = heading.count.filter(|&count| count != body.len() as u64) {
        let cause = format!("the heading announces {count} entries, and there are {}", body.len());
        return refuse(cause, "save the matrix instead of printing it");
    } else if heading.first_index.is_none() && like_scipy && !list.has_zero() {
        return refuse("this sparse printout could count from 0 or from 1".into(), AS_TRIPLETS);
    }
    list.into_matrix(heading.first_index, size, titles, footer).map(Some)
}
