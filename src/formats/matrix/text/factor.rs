//! Factors that stand beside a matrix with no sign of multiplication: `1e-3 x`, `H = 1/2`.

use super::cell::is_value;
use super::found::Found;
use super::split::Separator;
use super::{Line, code, remark, triplets};
use crate::formats::matrix::error::Fault;

/// The longest line that is taken for a factor, in bytes.
const MAX_LENGTH: usize = 1000;
/// Words that make `g = 2` a parameter in a title.
const CONDITIONS: [&str; 7] = ["at", "for", "with", "where", "when", "if", "and"];
const SIZE_NAMES: [&str; 6] = ["n", "d", "dim", "dimension", "size", "order"];

fn is_constant(text: &str) -> bool {
    is_value(text) || is_value(&code::expression(text))
}

/// Whether the letter x multiplies here, as in `0.001 x`, `H = g x` or `x 2`.
pub fn has_letter_x(text: &str) -> bool {
    if text.len() > MAX_LENGTH {
        return false;
    } else if let Some(factor) = text.strip_prefix("x ") {
        return !factor.trim().contains(' ') && is_constant(factor);
    }
    let Some(before) = text.strip_suffix(['x', 'X']) else { return false };
    let factor = before.trim_end().rsplit([' ', '=', ':']).next().unwrap_or("");
    let ends_a_word = before.ends_with(char::is_alphabetic);
    !ends_a_word && (is_constant(factor) || (before.contains('=') && before.ends_with(' ')))
}

/// Whether the line is like `H = 1/2`, and could go on with the matrix.
fn could_be_prefactor(line: &str, size: usize) -> bool {
    let Some((left, value)) = line.rsplit_once('=') else { return false };
    let (left, value) = (left.trim().to_lowercase(), value.trim().trim_end_matches(','));
    // A sign of multiplication has been applied or refused already.
    let is_settled = value.ends_with(';') || value.ends_with(remark::OPERATORS);
    let is_parameter =
        left.contains([',', ';']) || left.split(' ').any(|word| CONDITIONS.contains(&word));
    let is_size = SIZE_NAMES.contains(&&left[..]) && value == size.to_string();
    let is_fraction = value.contains('/') && !value.contains(' ');
    let is_factor = is_constant(value) || is_fraction || has_letter_x(line.trim());
    !is_settled && !is_parameter && !is_size && is_factor
}

/// Refuses a line like `H = 1/2` directly above a matrix that has no name of its own.
pub fn check_above(lines: &[Line], found: &Found) -> Result<(), Fault> {
    let (above, rest) = lines.split_at(lines.partition_point(|line| line.0 < *found.lines.start()));
    let mut above = above.iter().rev().filter(|(_, text)| !remark::is_rule(text));
    let heads_columns = |text: &str| {
        let names = Separator::Spaces.split(&text.replace([',', ';', '|'], " "));
        !text.contains('=') && (names.len() >= found.size || triplets::is_heading(text))
    };
    let nearest = match above.next() {
        Some((_, text)) if heads_columns(text) => above.next(),
        nearest => nearest,
    };
    let Some(&(number, text)) = nearest else { return Ok(()) };
    let mut own = rest.iter().take_while(|(number, _)| found.lines.contains(number));
    if text.len() <= MAX_LENGTH
        && could_be_prefactor(text, found.size)
        && !own.any(|(_, text)| text.contains('=') || text.contains("(["))
    {
        return Err(remark::could_change((number, text)));
    }
    Ok(())
}
