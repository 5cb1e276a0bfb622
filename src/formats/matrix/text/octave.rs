//! Octave's text format, whose comments give each variable's name, type and shape.

use super::comments::Comments;
use super::found::Found;
use super::heading::Heading;
use super::split::Separator;
use super::{Line, Row, cell, table};
use crate::expr::quote;
use crate::formats::matrix::check_shape;
use crate::formats::matrix::error::{Fault, choose_among};
use crate::formats::matrix::market::index;

fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let rest = line.trim_start().strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?;
    Some(rest.strip_prefix(':')?.trim())
}

pub fn is_octave(text: &str) -> bool {
    let has = |key| text.lines().any(|line| field(line, key).is_some());
    has("name") && has("type") && (has("rows") || has("ndims"))
}

pub fn read(text: &str, member: Option<&str>) -> Result<Found, Fault> {
    let lines: Vec<Line> = (1..).zip(text.lines()).collect();
    let variables: Vec<(&str, &[Line])> = lines
        .chunk_by(|_, (_, next)| field(next, "name").is_none())
        .filter_map(|lines| Some((field(lines[0].1, "name")?, lines)))
        .collect();
    let mut chosen = variables.iter().filter(|(name, _)| member.is_none_or(|m| m == *name));
    match (chosen.next(), chosen.next()) {
        (Some((_, lines)), None) => variable(lines),
        _ => Err(choose_among(member, variables.iter().map(|(name, _)| *name))),
    }
}

fn variable(lines: &[Line]) -> Result<Found, Fault> {
    let get = |key| lines.iter().find_map(|(_, line)| field(line, key));
    let count = |key| get(key).and_then(|value| value.parse::<u64>().ok());
    let (first, kind) = (lines[0].0, get("type").unwrap_or("unknown"));
    let (Some(rows), Some(columns), false) = (
        count("rows"),
        count("columns"),
        kind.contains("permutation") || !kind.ends_with("matrix"),
    ) else {
        let cause = format!("a variable of type {} is not read", quote(kind));
        return Err(Fault::new(cause, "save double(full(H)), with two dimensions").at_line(first));
    };
    let size = check_shape(rows, columns).map_err(|fault| fault.at_line(first))?;
    let (sparse, diagonal) = (kind.contains("sparse"), kind.contains("diagonal"));
    let mut comments = Comments::default();
    let mut body: Vec<Line> = lines.iter().map(|&(k, line)| (k, comments.strip(line))).collect();
    body.retain(|(_, line)| !line.trim().is_empty());
    let expected = if sparse { count("nnz").unwrap_or(0) } else { rows };
    if body.len() as u64 != expected {
        let cause =
            format!("the header announces {expected} lines of data, and there are {}", body.len());
        let last = body.last().map_or(first, |line| line.0);
        return Err(Fault::new(cause, "check that the file is not truncated").at_line(last));
    } else if !sparse && !diagonal {
        let found = table::read(&body, &Heading::default())?;
        if found.size != size {
            let cause =
                format!("the header announces {size} columns, and there are {}", found.size);
            return Err(Fault::new(cause, "save it again").at_line(first));
        }
        return Ok(found);
    }
    let (mut values, mut places) = (Vec::new(), Vec::new());
    for (k, &(line, text)) in body.iter().enumerate() {
        let entry = || match &Separator::Spaces.split(text)[..] {
            [value] if diagonal => Ok(((k, k), value.clone())),
            [row, column, value] if sparse => {
                Ok(((index(row, size)?, index(column, size)?), value.clone()))
            }
            _ => Err(cell::not_a_value(text)),
        };
        let (place, value) = entry().map_err(|fault| fault.at_line(line))?;
        places.push(place);
        values.push(Row { line, cells: vec![value] });
    }
    Ok(Found::listed(size, values, places))
}
