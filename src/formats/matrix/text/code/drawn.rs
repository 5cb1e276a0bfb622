//! Rewrites as nested lists the matrices that have a pair of brackets on every line.
//!
//! ```text
//! [1 + I   1/2]      ⎡        1 ⎤
//! [    0 1 - I]      ⎢1 + ⅈ   ─ ⎥
//!                    ⎢        2 ⎥
//!                    ⎢          ⎥
//!                    ⎣  0    -ⅈ ⎦
//! ```
//!
//! Sage and MATLAB print a row on each line. SymPy and Maxima put a blank line between rows and two
//! blank columns between cells, and draw fractions, powers and roots.

use std::ops::Range;

use super::span::{Span, opened, outside};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::text::{Line, remark};

pub const LEFT: [char; 10] = ['[', '⎡', '⎢', '⎣', '⎛', '⎜', '⎝', '┌', '│', '└'];
const RIGHT: [char; 10] = [']', '⎤', '⎥', '⎦', '⎞', '⎟', '⎠', '┐', '│', '┘'];
const BARS: [char; 2] = ['-', '─'];
/// The most fractions and powers inside one another, and the most lines and columns in one cell.
const MAX_DEPTH: usize = 16;
const MAX_HEIGHT: usize = 32;
const MAX_WIDTH: usize = 500;

/// A line like `before [inner] after`.
struct Strip<'a> {
    before: &'a str,
    inner: &'a str,
    after: &'a str,
}

impl<'a> Strip<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let (before, rest) = line.split_once(LEFT)?;
        let (inner, after) = rest.rsplit_once(RIGHT)?;
        let is_one_row = opened(before) == 0
            && opened(inner) == 0
            && !inner.trim_start().starts_with('[')
            && !before.ends_with(char::is_alphabetic)
            && !outside(inner).any(|(_, c)| c == ']' || c == ';');
        if is_one_row { Some(Self { before, inner, after }) } else { None }
    }

    fn has_margin(&self) -> bool {
        !self.before.trim().is_empty() || !matches!(self.after.trim(), "" | ",")
    }

    fn is_blank(&self) -> bool {
        self.inner.trim().is_empty()
    }
}

/// A rectangle of characters.
#[derive(Clone)]
struct Picture<'a> {
    grid: &'a [Vec<char>],
    lines: Range<usize>,
    columns: Range<usize>,
}

impl Picture<'_> {
    fn part(&self, lines: Range<usize>, columns: Range<usize>) -> Self {
        Self { grid: self.grid, lines, columns }
    }

    /// The lines that have ink in a column.
    fn inked(&self, column: usize) -> impl Iterator<Item = usize> {
        self.lines.clone().filter(move |&line| self.grid[line][column] != ' ')
    }

    fn is_blank(&self) -> bool {
        self.columns.clone().all(|column| self.inked(column).next().is_none())
    }

    /// Where the run of such characters that starts here ends.
    fn run_end(&self, line: usize, start: usize, wanted: &[char]) -> usize {
        let end = (start..self.columns.end).find(|&k| !wanted.contains(&self.grid[line][k]));
        end.unwrap_or(self.columns.end)
    }

    /// The numerator and the denominator, if a fraction's bar starts here.
    fn fraction(&self, line: usize, column: usize) -> Option<[Self; 2]> {
        let columns = column..self.run_end(line, column, &BARS);
        let top = self.part(self.lines.start..line, columns.clone());
        let bottom = self.part(line + 1..self.lines.end, columns);
        if top.is_blank() || bottom.is_blank() { None } else { Some([top, bottom]) }
    }

    /// The line that the formula stands on: that of its first character, or of its longest bar.
    fn baseline(&self, first: usize) -> Option<usize> {
        let inked: Vec<usize> = self.inked(first).collect();
        if let [only] = inked[..] {
            return Some(only);
        }
        let end = |line: &usize| self.run_end(*line, first, &BARS);
        let longest = inked.iter().map(end).max()?;
        let mut bars = inked.into_iter().filter(|line| end(line) == longest);
        bars.next().filter(|_| bars.next().is_none())
    }

    /// The formula on one line, or `None` if it has a shape that is not known.
    fn formula(&self, depth: usize) -> Option<String> {
        if depth > MAX_DEPTH || self.lines.len() > MAX_HEIGHT || self.columns.len() > MAX_WIDTH {
            return None;
        }
        let mut column = self.columns.clone().find(|&k| self.inked(k).next().is_some())?;
        let base = self.baseline(column)?;
        let (row, end) = (&self.grid[base], self.columns.end);
        let mut text = String::new();
        // Each round takes at least one column.
        while column < end {
            if let Some([top, bottom]) = self.fraction(base, column) {
                text +=
                    &format!("(({})/({}))", top.formula(depth + 1)?, bottom.formula(depth + 1)?);
                column = top.columns.end;
            } else if let Some((radicand, after)) = self.root(base, column) {
                text += &format!("sqrt({})", radicand.trim());
                column = after;
            } else if self.inked(column).all(|line| line == base) {
                text.push(row[column]);
                column += 1;
            } else {
                let after = self.run_end(base, column, &[' ']);
                let below = self.part(base + 1..self.lines.end, column..after);
                if text.ends_with(' ') || !below.is_blank() {
                    return None;
                }
                let exponent = self.part(self.lines.start..base, column..after);
                text += &format!("^({}) ", exponent.formula(depth + 1)?);
                column = after;
            }
        }
        Some(text.trim().to_owned())
    }

    /// The text under the roof of a root drawn as `\/`, and the column after it.
    fn root(&self, base: usize, column: usize) -> Option<(String, usize)> {
        let radicand = self.grid[base][column..self.columns.end].strip_prefix(&['\\', '/'])?;
        let start = self.columns.end - radicand.len();
        let roof = base.checked_sub(1).filter(|roof| self.lines.contains(roof))?;
        let end = self.run_end(roof, start, &['_']);
        if !(column..end)
            .all(|k| self.inked(k).all(|line| line == base || (line == roof && k >= start)))
        {
            return None;
        }
        Some((self.grid[base][start..end].iter().collect(), end))
    }
}

/// The ranges between runs of at least `gap` blanks.
fn filled_ranges(is_blank: &[bool], gap: usize) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for k in (0..is_blank.len()).filter(|&k| !is_blank[k]) {
        match ranges.last_mut() {
            Some(last) if k - last.end < gap => last.end = k + 1,
            _ => ranges.push(k..k + 1),
        }
    }
    ranges
}

/// For each strip, the row that starts on it, or nothing.
fn rows(strips: &[Strip], first_line: usize) -> Result<Vec<String>, Fault> {
    let lines = filled_ranges(&strips.iter().map(Strip::is_blank).collect::<Vec<_>>(), 1);
    let grid: Vec<Vec<char>> = strips.iter().map(|strip| strip.inner.chars().collect()).collect();
    let width = grid[0].len();
    let is_aligned = grid.iter().all(|line| line.len() == width);
    if lines.len() < 2 || (!is_aligned && lines.iter().all(|row| row.len() == 1)) {
        return Ok(strips.iter().map(|strip| strip.inner.to_owned()).collect());
    }
    let not_read = |line: usize| {
        Fault::new(
            "this drawing of a formula is not read",
            "print the matrix on one line, with print(H) in SymPy or display2d:false in Maxima",
        )
        .at_line(first_line + line)
    };
    if !is_aligned {
        return Err(not_read(0));
    }
    let is_blank = |column: usize| grid.iter().all(|line| line[column] == ' ');
    let columns = filled_ranges(&(0..width).map(is_blank).collect::<Vec<_>>(), 2);
    let mut rows = vec![String::new(); strips.len()];
    for row in lines {
        for column in &columns {
            let cell = Picture { grid: &grid, lines: row.clone(), columns: column.clone() };
            rows[row.start] += &cell.formula(0).ok_or_else(|| not_read(row.start))?;
            rows[row.start].push(',');
        }
    }
    Ok(rows)
}

/// Refuses what is drawn above a matrix: the bar of a conjugate, the `+` of an adjoint, an exponent.
pub fn check_marks(lines: &[Line]) -> Result<(), Fault> {
    for pair in lines.windows(2) {
        let ((number, mark), (_, below)) = (pair[0], pair[1]);
        if mark.contains(LEFT) || mark.contains(',') || Strip::of(below).is_none() {
            continue;
        }
        let is_sign = mark.trim() == "-" || mark.chars().all(|c| "_‾¯+ \t".contains(c));
        let indent = mark.chars().take_while(|&c| c == ' ').count();
        let is_raised = indent >= below.trim_end().chars().count();
        if is_sign || is_raised {
            return Err(remark::could_change((number, mark)));
        }
    }
    Ok(())
}

/// The text with every such matrix rewritten, on the same lines.
pub fn to_code(text: Span) -> Result<String, Fault> {
    let lines: Vec<&str> = text.text.lines().collect();
    let (mut code, mut depth, mut k) = (String::new(), 0, 0);
    while k < lines.len() {
        // Inside other brackets, these are rows already.
        let candidates = if depth > 0 { &[] } else { &lines[k..] };
        let (mut strips, mut margins) = (Vec::new(), 0);
        for strip in candidates.iter().map_while(|line| Strip::of(line)) {
            margins += usize::from(strip.has_margin());
            if margins > 1 {
                break;
            }
            strips.push(strip);
        }
        if strips.len() < 2 {
            code.extend([lines[k], "\n"]);
            depth = (depth + opened(lines[k])).max(0);
            k += 1;
            continue;
        }
        let margin = strips.iter().find(|strip| strip.has_margin()).unwrap_or(&strips[0]);
        let rows: Vec<String> =
            rows(&strips, text.line + k)?.iter().map(|row| format!("[{row}]")).collect();
        code += &format!("{}[{}]{}\n", margin.before, rows.join(",\n"), margin.after);
        k += strips.len();
    }
    Ok(code)
}
