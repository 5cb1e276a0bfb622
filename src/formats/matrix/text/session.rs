//! Text with the prompts of a notebook or a console: what was typed, and what was printed.
//!
//! The matrix is the last thing printed, which nothing typed before it can change; or the input that
//! this echoes. If nothing was printed, the typed lines are one script.

use super::comments::Comments;
use super::found::Found;
use super::{Line, code, remark};
use crate::formats::matrix::error::Fault;

/// `N` stands for a number.
#[rustfmt::skip]
const INPUT: [&str; 13] = [
    "In [N]:", "In [ ]:", "In [*]:", "In[N]:=", "[N]:", ">>>", "K>>", ">>", "julia>", "sage:", "(%iN)",
    "octave:N>", "octave>",
];
const CONTINUATION: [&str; 3] = ["....:", "...:", "... "];
const OUTPUT: [&str; 5] = ["Out[N]:", "Out [N]:", "Out[N]=", "Out[N]//MatrixForm=", "(%oN)"];
/// The most inputs and outputs that are compared with the matrix.
const MAX_PIECES: usize = 1000;

/// One input, or all that stands between two.
struct Piece<'a> {
    typed: bool,
    lines: Vec<Line<'a>>,
}

fn after_prompt<'a>(line: &'a str, prompts: &[&str]) -> Option<&'a str> {
    let line = line.trim_start();
    // Most lines are rows of numbers, and are passed quickly.
    if line.is_empty() || line.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    prompts.iter().find_map(|prompt| {
        let Some((before, after)) = prompt.split_once('N') else {
            return line.strip_prefix(prompt);
        };
        let number = line.strip_prefix(before)?;
        let rest = number.trim_start_matches(|c: char| c.is_ascii_digit());
        if rest.len() < number.len() { rest.strip_prefix(after) } else { None }
    })
}

fn pieces(text: &str) -> Result<Vec<Piece<'_>>, Fault> {
    let (mut pieces, mut comments) = (Vec::<Piece>::new(), Comments::default());
    // The open brackets of an input, and whether its last line asks for another.
    let (mut depth, mut unfinished) = (0, false);
    for (number, line) in (1..).zip(text.lines()) {
        let typing = pieces.last().is_some_and(|piece| piece.typed);
        let input = after_prompt(line, &INPUT);
        let (typed, line) = if let Some(rest) = input {
            depth = 0;
            (true, rest)
        } else if typing && let Some(rest) = after_prompt(line, &CONTINUATION) {
            (true, rest)
        } else if let Some(rest) = after_prompt(line, &OUTPUT) {
            (false, rest)
        } else {
            (typing && (depth > 0 || unfinished), line)
        };
        let line = comments.strip(line);
        if input.is_some() || (typing && !typed && !line.trim().is_empty()) || pieces.is_empty() {
            pieces.push(Piece { typed, lines: Vec::new() });
        }
        if pieces.len() > MAX_PIECES {
            let cause = format!("the session passes the limit of {MAX_PIECES} inputs and outputs");
            return Err(Fault::new(cause, "keep only the matrix").at_line(number));
        }
        if typed {
            depth += code::opened(line);
            unfinished = code::is_unfinished(line);
        } else {
            (depth, unfinished) = (0, false);
        }
        if let Some(piece) = pieces.last_mut().filter(|_| !line.trim().is_empty()) {
            piece.lines.push((number, line));
        }
    }
    Ok(pieces)
}

/// Whether a piece could be a printed matrix, rather than a remark such as `done`.
fn has_values(piece: &Piece) -> bool {
    let marks = |c: char| c.is_ascii_digit() || "[{⎡".contains(c);
    piece.lines.iter().any(|(_, line)| line.contains(marks))
}

/// Reads the matrix with `reader`, which takes lines without prompts and comments.
pub fn read(text: &str, reader: fn(&[Line]) -> Result<Found, Fault>) -> Result<Found, Fault> {
    let pieces = pieces(text)?;
    let is_result = |k: &usize| !pieces[*k].typed && has_values(&pieces[*k]);
    // The first piece follows no input.
    let last = (1..pieces.len()).rfind(is_result);
    let (earlier, rest) = pieces.split_at(last.unwrap_or(0));
    let lines: Vec<Line> = rest.iter().flat_map(|piece| &piece.lines).copied().collect();
    let mut found = reader(&lines)?;
    let mut skipped = Vec::new();
    for (k, piece) in earlier.iter().enumerate().rev() {
        let matrix = reader(&piece.lines).ok().filter(|m| m.size > 1 && m.is_readable());
        match matrix {
            // An input is preferred to its echo, which has lost the roots and fractions.
            Some(typed) if piece.typed && k + 1 == earlier.len() && typed.prints_as(&found)? => {
                found = typed
            }
            Some(other) => found = other.agreeing(&found)?,
            None => skipped.push(k),
        }
    }
    let mut notes = Vec::new();
    for &k in skipped.iter().rev() {
        for &line in &earlier[k].lines {
            if k == 0 && !earlier[k].typed {
                remark::check_before(line)?;
            }
            remark::note_skipped(&mut notes, line);
        }
    }
    let before: Vec<Line> = earlier.iter().flat_map(|piece| &piece.lines).copied().collect();
    remark::check_constants(&[before, lines].concat(), found.lines.clone())?;
    found.notes.splice(..0, notes);
    Ok(found)
}
