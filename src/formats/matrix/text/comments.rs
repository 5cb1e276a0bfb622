//! Takes comments off lines, in the spellings of every language that is read.

use super::cell::is_value;
use super::triplets;

const LINE_MARKS: [&str; 5] = ["#", "%", "!", "//", "```"];
/// Inside a line, a mark starts a comment only between spaces, which keeps `5%` in view.
const INNER_MARKS: [&str; 4] = [" # ", " % ", " ! ", "\t# "];
/// The marks around comments that may start a line and span several.
const BLOCKS: [(&str, &str); 2] = [("(*", "*)"), ("/*", "*/")];
/// The same, where the opening mark must have a line to itself.
const LONE_BLOCKS: [(&str, &str); 2] = [("%{", "%}"), ("#=", "=#")];
const EXCEL_ERRORS: [&str; 6] = ["#DIV/0!", "#N/A", "#NUM!", "#REF!", "#VALUE!", "#NAME?"];
const MAXIMA_CONSTANTS: [&str; 3] = ["%i", "%pi", "%e"];

/// Reads the lines of one text in order.
#[derive(Default)]
pub struct Comments {
    /// The mark that ends the comment which an earlier line opened.
    closing: Option<&'static str>,
}

/// Whether the line starts with a value that only looks like a comment.
fn starts_with_value(line: &str) -> bool {
    let maxima = |constant| {
        line.strip_prefix(constant).is_some_and(|rest: &str| {
            rest.is_empty() || rest.starts_with([',', ']', ')', '*', '/', '+', '-', '^'])
        })
    };
    EXCEL_ERRORS.iter().any(|error| line.starts_with(error))
        || MAXIMA_CONSTANTS.into_iter().any(maxima)
}

/// Python's `array(…) % 2` is a remainder.
fn is_remainder(before: &str, after: &str) -> bool {
    let divisor = after.strip_prefix(" % ");
    before.trim_end().ends_with("])") && divisor.is_some_and(|divisor| is_value(divisor.trim()))
}

fn without_trailing_comment(line: &str) -> &str {
    for (opening, closing) in BLOCKS {
        if let Some(rest) = line.trim_end().strip_suffix(closing)
            && let Some((before, _)) = rest.rsplit_once(opening)
        {
            return before;
        }
    }
    let Some(end) = INNER_MARKS.iter().filter_map(|mark| line.find(mark)).min() else {
        return line;
    };
    let (before, after) = line.split_at(end);
    if is_remainder(before, after) { line } else { before }
}

impl Comments {
    /// What the line holds besides comments.
    pub fn strip<'a>(&mut self, mut line: &'a str) -> &'a str {
        if self.closing.is_none() {
            let start = line.trim();
            let block = BLOCKS.iter().find(|(opening, _)| start.starts_with(opening));
            let lone = LONE_BLOCKS.iter().find(|(opening, _)| start == *opening);
            if let Some(&(opening, closing)) = block.or(lone) {
                (line, self.closing) = (&start[opening.len()..], Some(closing));
            }
        }
        if let Some(closing) = self.closing {
            let Some((_, rest)) = line.split_once(closing) else { return "" };
            (line, self.closing) = (rest, None);
        }
        let start = line.trim_start();
        if start.trim_matches('"').starts_with("sep=") {
            return "";
        } else if !LINE_MARKS.iter().any(|mark| start.starts_with(mark)) {
            return without_trailing_comment(line);
        }
        // NumPy's savetxt writes a heading as a comment.
        let comment = start.trim_start_matches(['#', '%', '!', '/']);
        if triplets::is_heading(comment) {
            comment
        } else if starts_with_value(start) {
            without_trailing_comment(line)
        } else {
            ""
        }
    }
}
