//! Judges the lines around a matrix. A title or a footer is skipped with a note; a line that could
//! change the matrix is refused.

use std::ops::RangeInclusive;

use super::cell::is_value;
use super::{Line, code, factor};
use crate::expr::{self, quote};
use crate::formats::matrix::error::Fault;

/// The most notes about skipped lines.
const MAX_NOTES: usize = 4;
/// The longest remark, in bytes.
const MAX_LENGTH: usize = 1 << 20;

pub const OPERATORS: [char; 12] = ['+', '-', '*', '/', '^', '×', '·', '⋅', '÷', '@', '\\', '⊗'];
const TIMES: [char; 4] = ['*', '×', '·', '⋅'];
const DECORATIONS: &str = "-=*_~+|:#─━═┼ \t";

/// Words that say that the numbers are not the matrix as they stand.
#[rustfmt::skip]
const CHANGES: &[&str] = &[
    "transpose", "transposed", "ctranspose", "conjugate", "conjugated", "conj", "adjoint", "dagger",
    "negate", "negated", "columnwise",
];
#[rustfmt::skip]
const CHANGING_PAIRS: &[[&str; 2]] = &[
    ["column", "major"], ["upper", "triangle"], ["lower", "triangle"], ["upper", "half"], ["lower", "half"],
];
/// The Hermitian and the complex conjugate.
const ABBREVIATIONS: [&str; 4] = ["h.c", "h. c", "c.c", "c. c"];
/// Words that carry a formula on below the matrix.
const CONTINUATIONS: [&str; 7] =
    ["plus", "minus", "times", "add", "subtract", "multiplied", "divided"];
/// Words that say so when a number follows.
#[rustfmt::skip]
const SCALINGS: &[&str] = &[
    "times", "multiply", "multiplied", "multiplier", "divide", "divided", "scale", "scaled", "scaling",
    "factor", "prefactor", "plus", "minus",
];
const FILLERS: &[&str] = &["by", "of", "is", "with", "a", "all", "it", "entries", "values"];
/// Functions that look at a matrix and leave it as it is.
#[rustfmt::skip]
const INSPECTIONS: &[&str] = &[
    "print", "println", "pprint", "disp", "display", "show", "latex", "matrixform", "size", "shape", "rank",
    "det", "tr", "trace", "norm", "eig", "eigs", "eigen", "eigvals", "eigvecs", "eigenvals", "eigenvects",
    "eigenvalues", "eigenvectors", "eigensystem", "eigenenergies", "eigenstates", "charpoly", "jordan",
    "jordan_form", "jordandecomposition", "diagonalize", "is_diagonalizable", "schur",
];
/// The names that cells take for constants, with their values.
#[rustfmt::skip]
const CONSTANTS: [(&str, &str); 8] = [
    ("i", "i"), ("j", "i"), ("I", "i"), ("im", "i"), ("pi", "pi"), ("Pi", "pi"), ("e", "exp(1)"),
    ("E", "exp(1)"),
];

pub fn note_skipped(notes: &mut Vec<String>, (number, text): Line) {
    if notes.len() < MAX_NOTES {
        notes.push(format!("skipped line {number}: {}", quote(text.trim())));
    }
}

pub fn could_change((number, text): Line) -> Fault {
    let cause = format!("{} could change the matrix, and is not applied", quote(text.trim()));
    let remedy =
        "save the matrix with that done; or, if it is only a remark, start its line with #";
    Fault::new(cause, remedy).at_line(number)
}

pub fn is_word_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn last_word(text: &str) -> &str {
    &text[text.trim_end_matches(is_word_letter).len()..]
}

fn first_word(text: &str) -> &str {
    &text[..text.len() - text.trim_start_matches(is_word_letter).len()]
}

/// The text before and after each place where it has this word.
fn mentions<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let sides =
        text.match_indices(word).map(move |(at, _)| (&text[..at], &text[at + word.len()..]));
    sides.filter(|(before, after)| {
        !before.ends_with(is_word_letter) && !after.starts_with(is_word_letter)
    })
}

/// Whether the line is like `-----` or `|---|---|`.
pub fn is_rule(text: &str) -> bool {
    text.chars().all(|c| DECORATIONS.contains(c))
        && text.chars().filter(|c| !c.is_whitespace()).count() >= 3
}

/// The title in `--- Title ---` or `**Title**`.
fn undecorated(text: &str) -> &str {
    let text = text.trim();
    for mark in ["--", "**", "==", "++"] {
        if text.starts_with(mark) && text.ends_with(mark) {
            return text.trim_matches(|c| DECORATIONS.contains(c));
        }
    }
    text.trim_end_matches([';', ' '])
}

/// Whether the words speak of a factor or a transpose: `scaled by 1e3`, `x 1000`, `transposed`.
fn speaks_of_a_change(text: &str) -> bool {
    let lower = text.to_lowercase().replace("self-adjoint", "").replace("conjugate pair", "");
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphabetic()).collect();
    if words.iter().any(|word| CHANGES.contains(word))
        || ABBREVIATIONS.iter().any(|short| mentions(&lower, short).next().is_some())
        || words.windows(2).any(|pair| CHANGING_PAIRS.iter().any(|known| known == pair))
    {
        return true;
    }
    let parted = |c: char| c.is_whitespace() || ",;:=[]".contains(c);
    let mut terms: Vec<&str> = lower.split(parted).map(|t| t.trim_matches(['(', ')'])).collect();
    terms.retain(|term| !term.is_empty() && !FILLERS.contains(term));
    let is_number =
        |term: &str| term.contains(char::is_numeric) && is_value(term) || term.starts_with("sqrt(");
    let is_power_of_ten = |term: &str| {
        ["10^", "100", "1e", "1.0e"].iter().any(|start| term.starts_with(start)) && is_value(term)
    };
    // Columns may be headed x1 to x100.
    let mut after_x = terms.iter().filter_map(|term| term.strip_prefix('x'));
    if let (Some(only), None) = (after_x.next(), after_x.next())
        && is_power_of_ten(only)
    {
        return true;
    }
    terms.windows(2).any(|pair| {
        let [first, second] = [pair[0], pair[1]];
        (SCALINGS.contains(&first) && is_number(second))
            || (is_number(first) && second == "times")
            || (["x", "units", "unit"].contains(&first) && is_power_of_ten(second))
    })
}

/// Whether a sign of multiplication joins a number to what is not one: `2*H`, `values ×10^3`.
fn has_factor(text: &str) -> bool {
    text.match_indices(TIMES).any(|(at, sign)| {
        let left = last_word(text[..at].trim_end().trim_end_matches('.'));
        let right = first_word(text[at + sign.len()..].trim_start().trim_start_matches(['(', '-']));
        let is_number = |word: &str| word.starts_with(char::is_numeric);
        let is_constant = |word: &str| is_number(word) || is_value(word) || word == "sqrt";
        (is_number(left) && !is_constant(right)) || (is_number(right) && !is_constant(left))
    })
}

/// What is refused on either side of the matrix.
fn is_doubtful(text: &str) -> bool {
    let divides = text.strip_prefix(['/', '÷']).is_some_and(|rest| is_value(rest.trim()));
    text.len() > MAX_LENGTH
        || !text.contains(char::is_alphanumeric)
        || code::opened(text) > 0
        || text.starts_with([')', ']', '}'])
        || divides
        || has_factor(text)
        || factor::has_letter_x(text)
        || speaks_of_a_change(text)
}

fn is_blank(text: &str) -> bool {
    is_rule(text) || text.chars().all(|c| ";,\"= \t".contains(c))
}

/// Refuses a line above the matrix that could change it.
pub fn check_before((number, line): Line) -> Result<(), Fault> {
    let text = undecorated(line);
    let dangling = text.trim_end_matches('=').ends_with(OPERATORS);
    if !is_blank(text) && (dangling || is_doubtful(text)) {
        return Err(could_change((number, line)));
    }
    Ok(())
}

/// The same for the headings of columns, which may be names like `+` or `a*`.
pub fn check_headings((number, line): Line) -> Result<(), Fault> {
    let last = line.split_whitespace().next_back().unwrap_or("");
    if line.contains('=') || last.starts_with(TIMES) || code::opened(line) > 0 {
        return check_before((number, line));
    } else if speaks_of_a_change(line) {
        return Err(could_change((number, line)));
    }
    Ok(())
}

/// Whether code does more with the name than look at it.
fn uses(text: &str, name: &str) -> bool {
    let inspects = |word: &str| INSPECTIONS.iter().any(|known| known.eq_ignore_ascii_case(word));
    mentions(text, name).any(|(before, after)| {
        let (before, after) = (before.trim_end(), after.trim_start());
        if let Some(call) = before.strip_suffix(['(', '[']) {
            return !(inspects(last_word(call)) && after.starts_with([')', ']', ',']));
        } else if let Some(rest) = after.strip_prefix('.').or(after.strip_prefix("//"))
            && inspects(first_word(rest.trim_start()))
        {
            return false;
        }
        let ends_a_sentence = after == "." || after.starts_with(". ");
        before.ends_with(OPERATORS)
            || before.ends_with(['=', ','])
            || after.starts_with(OPERATORS)
            || (after.starts_with(['(', '[', '.', '\'', '=', ':', '<', '†']) && !ends_a_sentence)
    })
}

/// Whether the text is like `A(1, 2) = 5`, `A *= 2` or `A = inv(A)`.
fn modifies_something(text: &str) -> bool {
    let Some((left, right)) = text.split_once('=') else { return false };
    if left.ends_with(OPERATORS) {
        return true;
    }
    let left = left.trim_end();
    match left.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '['])) {
        Some((_, index)) => index.contains(|c: char| c.is_ascii_digit() || c == ':'),
        None => !last_word(left).is_empty() && mentions(right, last_word(left)).next().is_some(),
    }
}

/// Refuses a line below the matrix that could change it. `name` is what the text calls the matrix.
pub fn check_after((number, line): Line, name: Option<&str>) -> Result<(), Fault> {
    let text = undecorated(line);
    let continues = text.starts_with(OPERATORS)
        || text.starts_with(['\'', '.', '†', '|', 'ᵀ'])
        || text.ends_with(".T")
        || text == "T"
        || CONTINUATIONS.iter().any(|word| word.eq_ignore_ascii_case(first_word(text)));
    let changes = || {
        is_doubtful(text)
            || modifies_something(text)
            || name.into_iter().chain(["ans", "_"]).any(|name| uses(text, name))
    };
    if !is_blank(text) && (continues || changes()) {
        return Err(could_change((number, line)));
    }
    Ok(())
}

/// The name in a line like `H =`.
pub fn assigned_name(text: &str) -> Option<&str> {
    let name = last_word(text.trim_end().strip_suffix('=')?.trim_end());
    if name.is_empty() { None } else { Some(name) }
}

/// Refuses a matrix that uses `i` or `pi` after a line that gives the name another value.
pub fn check_constants(lines: &[Line], matrix: RangeInclusive<usize>) -> Result<(), Fault> {
    let value = |text: &str| Some(expr::constants(&[text]).ok()?.doubles[0]);
    for (name, meaning) in CONSTANTS {
        let redefines = |(before, after): (&str, &str)| {
            let after = after.trim_start();
            match after.strip_prefix('=').or(after.strip_prefix(":=")) {
                Some(given) => {
                    let given: String = given.chars().take_while(|&c| c != ';').take(100).collect();
                    value(&code::expression(&given)) != value(meaning)
                }
                None => ["for", "syms"].contains(&last_word(before.trim_end())),
            }
        };
        let is_used = |(_, after): (&str, &str)| !after.trim_start().starts_with(['=', ':']);
        let mut earlier = lines.iter().filter(|(number, _)| number <= matrix.start());
        let mut own = lines.iter().filter(|(number, _)| matrix.contains(number));
        if let Some((number, _)) = earlier.find(|(_, text)| mentions(text, name).any(redefines))
            && own.any(|(_, text)| mentions(text, name).any(is_used))
        {
            let cause = format!("this line sets `{name}`, which the matrix uses as a constant");
            return Err(Fault::new(cause, "write the matrix with numbers only").at_line(*number));
        }
    }
    Ok(())
}
