//! Takes comments off lines, in the spellings of every language that is read.

use super::cell::is_value;
use super::{code, triplets};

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
    /// The brackets that earlier lines left open.
    depth: isize,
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

/// Whether a `%` could be the remainder of Python or Julia, as in `array(…) % 2` or `[3, 5 % 2`.
/// `depth` counts the brackets that are open at the start of the line.
fn is_remainder(before: &str, after: &str, depth: isize) -> bool {
    let Some(rest) = after.strip_prefix(" % ") else { return false };
    let is_number = is_value(rest.split([',', ';', '#']).next().unwrap_or("").trim());
    let before = before.trim_end();
    let follows_value = before.ends_with(|c: char| c.is_alphanumeric() || c == '.' || c == ')');
    match depth + code::opened(before) {
        _ if before.ends_with("])") && is_number => true,
        ..=0 => false,
        1 => follows_value && is_number,
        _ => follows_value,
    }
}

fn without_trailing_comment(line: &str, depth: isize) -> &str {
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
    if is_remainder(before, after, depth) { line } else { before }
}

impl Comments {
    /// What the line holds besides comments.
    pub fn strip<'a>(&mut self, line: &'a str) -> &'a str {
        let kept = self.uncommented(line);
        self.depth = (self.depth + code::opened(kept)).max(0);
        kept
    }

    fn uncommented<'a>(&mut self, mut line: &'a str) -> &'a str {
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
            return without_trailing_comment(line, self.depth);
        }
        // NumPy's savetxt writes a heading as a comment.
        let comment = start.trim_start_matches(['#', '%', '!', '/']);
        if triplets::is_heading(comment) {
            comment
        } else if starts_with_value(start) {
            without_trailing_comment(line, self.depth)
        } else if self.depth > 1 && start.starts_with(['%', '/']) && is_value(comment.trim()) {
            // In Python's nested lists, `% 2` and `// 2` go on with the line above.
            line
        } else {
            ""
        }
    }
}
