//! Holds a matrix against what its titles and comments state about a list of entries: that the
//! numbers are one, where its indices start, and its size. A contradiction is refused.

use super::found::Found;
use super::remark::is_word_letter;
use super::triplets;
use crate::expr::quote;
use crate::formats::matrix::error::Fault;

/// The longest line that is looked at, in bytes.
const MAX_LINE: usize = 2000;
/// The widest table that could be a list of entries.
const MAX_COLUMNS: usize = 8;

const ROWS: [&str; 4] = ["row", "rows", "irow", "ir"];
const COLUMNS: [&str; 7] = ["column", "columns", "col", "cols", "icol", "jcol", "ic"];
#[rustfmt::skip]
const INDEX_PAIRS: [[&str; 2]; 13] = [
    ["i", "j"], ["ii", "jj"], ["ia", "ja"], ["j", "k"], ["k", "l"], ["m", "n"], ["r", "c"], ["from", "to"],
    ["source", "target"], ["src", "dst"], ["bra", "ket"], ["initial", "final"], ["start", "end"],
];
/// Words that may follow the name of an index, as in `row index` or `row_id`.
const INDEX_ENDINGS: [&str; 8] = ["indices", "index", "idx", "ind", "number", "no", "id", "and"];
/// What indices count, as in `site1 site2`.
#[rustfmt::skip]
const COUNTED: [&str; 14] = [
    "site", "node", "vertex", "mode", "state", "level", "atom", "orbital", "index", "idx", "ind", "id", "i", "n",
];
#[rustfmt::skip]
const VALUES: [&str; 8] = ["value", "val", "weight", "hopping", "coupling", "amplitude", "element", "entry"];
const LISTS: [&str; 3] = ["triplets", "coo", "ijv"];
#[rustfmt::skip]
const SIZES: [&str; 14] = [
    "size", "shape", "dim", "dims", "dimension", "dimensions", "order", "n", "rows", "nrows", "cols", "ncols",
    "columns", "nsites",
];

/// The words and numbers of a line, in lower case and without underscores.
fn words(line: &str) -> Vec<String> {
    let lower = line.to_lowercase().replace('×', " x ");
    let mut words = Vec::new();
    // The corner of a table may be headed `row\column`.
    for word in lower.split(|c: char| !is_word_letter(c) && c != '.' && c != '\\') {
        let word = word.trim_end_matches('.').replace('_', "");
        match word.split_once('x') {
            Some((rows, columns)) if whole(rows).is_some() && whole(columns).is_some() => {
                words.extend([rows, "x", columns].map(str::to_owned));
            }
            _ if word.is_empty() => {}
            _ => words.push(word),
        }
    }
    words
}

fn whole(word: &str) -> Option<u64> {
    word.parse().ok()
}

/// Whether exactly two words tell one kind of thing apart, as in `site1 site2` or `node i, node j`.
fn counts_two(words: &[&str], thing: &str) -> bool {
    let mut count = 0;
    for (k, word) in words.iter().enumerate() {
        let label = match word.strip_prefix(thing) {
            Some("") if thing.len() > 1 => words.get(k + 1).copied().unwrap_or(""),
            label => label.unwrap_or(""),
        };
        let is_letter = thing.len() > 1 && ["a", "b", "c", "i", "j", "k"].contains(&label);
        count += usize::from(is_letter || whole(label).is_some());
    }
    count == 2
}

fn without_index_ending(word: &str) -> &str {
    INDEX_ENDINGS.iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word)
}

/// Whether the words name a row and a column, or another pair of indices.
fn names_indices(words: &[&str]) -> bool {
    let mut names: Vec<&str> = words.iter().map(|word| without_index_ending(word)).collect();
    names.retain(|name| !name.is_empty());
    for pair in names.windows(2) {
        for [first, second] in [[pair[0], pair[1]], [pair[1], pair[0]]] {
            if INDEX_PAIRS.contains(&[first, second])
                || (ROWS.contains(&first) && COLUMNS.contains(&second))
            {
                return true;
            }
        }
    }
    let is_like_u_v_weight =
        matches!(words, [u, v, value] if u.len() <= 2 && v.len() <= 2 && VALUES.contains(value));
    is_like_u_v_weight
        || COUNTED.iter().any(|thing| counts_two(words, thing))
        || words.iter().any(|word| LISTS.contains(word))
}

/// The first index, in words like `0-based`, `zero-indexed` or `indices start at 1`.
fn first_index(words: &[&str]) -> Option<u64> {
    let value = |word: &str| match word {
        "0" | "zero" => Some(0),
        "1" | "one" => Some(1),
        _ => None,
    };
    let stems = ["ind", "count", "start", "begin", "number"];
    let is_about_indices = words.iter().any(|word| stems.iter().any(|stem| word.starts_with(stem)));
    for pair in words.windows(2) {
        let stated = match [pair[0], pair[1]] {
            [first, "based" | "indexed" | "indexing" | "origin"] if value(first).is_some() => {
                value(first)
            }
            ["base" | "indexbase" | "origin" | "offset" | "index" | "indices", first] => {
                value(first)
            }
            ["from" | "at" | "with" | "is", first] if is_about_indices => value(first),
            ["c" | "python" | "numpy", "indexing" | "indices" | "style"] => Some(0),
            _ => None,
        };
        if stated.is_some() {
            return stated;
        }
    }
    words.iter().find_map(|word| value(word.strip_suffix("based")?))
}

/// Whether words like `4 x 4`, `size 4` or `4 sites` rule this size out.
fn states_another_size(words: &[&str], size: u64) -> bool {
    let differs = |word: &str| whole(word).is_some_and(|stated| stated != size);
    // A site may have several rows.
    let exceeds = |word: &str| whole(word).is_some_and(|stated| stated > size);
    for k in 0..words.len() {
        let contradicts = match words[k..] {
            [_, "x" | "by", _, "lattice" | "grid", ..] => false,
            [rows, "x" | "by", columns, ..] if whole(rows).and(whole(columns)).is_some() => {
                differs(rows) || differs(columns)
            }
            [name, "is" | "of", stated, ..] | [name, stated, ..] if SIZES.contains(&name) => {
                differs(stated)
            }
            [count, "rows" | "sites" | "nodes" | "modes" | "states" | "dimensional", ..]
            | ["sites" | "nodes" | "modes" | "states", count, ..] => exceeds(count),
            _ => false,
        };
        if contradicts {
            return true;
        }
    }
    // The rows, the columns and perhaps the number of entries.
    matches!(words, [rows, columns] | [rows, columns, _] if rows == columns && exceeds(rows))
}

/// Why a line contradicts a list that was taken to count from `first`.
fn list_fault(line: &str, words: &[&str], first: u64, size: usize) -> Option<Fault> {
    let line = quote(line.trim());
    if let Some(stated) = first_index(words).filter(|&stated| stated != first) {
        let cause =
            format!("{line} counts from {stated}, but the indices suggest counting from {first}");
        let remedy = if stated == 0 {
            "add an entry with the value 0 in row 0, column 0"
        } else {
            "correct the indices that are 0, or remove this line"
        };
        return Some(Fault::new(cause, remedy));
    } else if states_another_size(words, size as u64) {
        let cause = format!("{line} could state a size, but the indices give {size} × {size}");
        let remedy =
            "add an entry with the value 0 in the last row and column, or remove this line";
        return Some(Fault::new(cause, remedy));
    }
    None
}

/// Why a line makes it doubtful that a table with this many columns is one.
fn table_fault(line: &str, words: &[&str], size: usize) -> Option<Fault> {
    // Two columns leave no room for a value.
    if (size == 2 && words.len() != 2) || !names_indices(words) {
        return None;
    }
    let cause = format!("{} could describe a table or a list of entries", quote(line.trim()));
    let remedy =
        "head a list `row, column, value` or `row, column, re, im`; for a table, remove it";
    Some(Fault::new(cause, remedy))
}

/// Checks the matrix against the whole text, with its comments.
pub fn check(text: &str, found: &Found) -> Result<(), Fault> {
    let could_be_list = (2..=MAX_COLUMNS).contains(&found.size)
        && found.table().is_some_and(|rows| rows.iter().all(triplets::starts_with_indices));
    if !could_be_list && found.inferred_first.is_none() {
        return Ok(());
    }
    for (number, line) in (1..).zip(text.lines()) {
        let has_comment = line.contains(['#', '%', '!']);
        let is_entry = !could_be_list && found.lines.contains(&number);
        // As in `[m, n] = size(H)`.
        let is_later_code = could_be_list && number > *found.lines.end() && line.contains('=');
        if line.len() > MAX_LINE || ((is_entry || is_later_code) && !has_comment) {
            continue;
        }
        let words = words(line);
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let fault = match found.inferred_first {
            Some(first) => list_fault(line, &words, first, found.size),
            None => table_fault(line, &words, found.size),
        };
        if let Some(fault) = fault {
            return Err(fault.at_line(number));
        }
    }
    Ok(())
}
