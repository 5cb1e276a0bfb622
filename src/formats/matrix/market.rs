//! The Matrix Market exchange format.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::error::Fault;
use super::literal::Literal;
use super::{Scanned, Sink, check_entries, check_shape, number};
use crate::expr::quote;

const EXAMPLE: &str = "%%MatrixMarket matrix coordinate complex general";

#[derive(Clone, Copy)]
struct Banner {
    coordinate: bool,
    /// The numbers in one value: none for a pattern, two when complex.
    parts: usize,
    /// Which of the real and imaginary part change sign across the diagonal; `None` if general.
    mirror: Option<[bool; 2]>,
}

fn banner_words(line: &str) -> Option<&str> {
    const NAME: &str = "MatrixMarket";
    let comment = line.trim().strip_prefix('%')?.trim_start_matches(['%', ' ']);
    let (word, rest) = comment.split_at_checked(NAME.len())?;
    if word.eq_ignore_ascii_case(NAME) { Some(rest) } else { None }
}

/// The banner's line and words, if only comments come before it.
fn find_banner(text: &str) -> Option<(usize, &str)> {
    let mut head = (1..).zip(text.lines()).take_while(|(_, line)| content(line).is_empty());
    head.find_map(|(number, line)| Some((number, banner_words(line)?)))
}

pub fn has_banner(text: &str) -> bool {
    find_banner(text).is_some()
}

fn content(line: &str) -> &str {
    let end = line.bytes().position(|b| b == b'%' || b == b'#').unwrap_or(line.len());
    line[..end].trim()
}

impl Banner {
    fn parse(words: &str) -> Result<Self, Fault> {
        let words = words.to_lowercase();
        let unknown = |word: &str, known: &str| {
            Fault::new(format!("the banner has {}", quote(word)), format!("expected {known}"))
        };
        let ["matrix", layout, field, symmetry] = words.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(unknown(words.trim(), &format!("one like `{EXAMPLE}`")));
        };
        let coordinate = match layout {
            "coordinate" | "array" => layout == "coordinate",
            _ => return Err(unknown(layout, "coordinate or array")),
        };
        let parts = match field {
            "pattern" if coordinate => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => {
                return Err(unknown(field, "real, integer, complex or, with coordinates, pattern"));
            }
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" => Some([false, false]),
            "skew-symmetric" | "skew" => Some([true, true]),
            "hermitian" => Some([false, true]),
            _ => return Err(unknown(symmetry, "general, symmetric, skew-symmetric or hermitian")),
        };
        Ok(Self { coordinate, parts, mirror })
    }

    /// The first row that an array stores of this column.
    fn top(self, column: usize) -> usize {
        self.mirror.map_or(0, |[skew, _]| column + usize::from(skew))
    }

    /// The size, and the number of entries, that a size line announces.
    fn sizes(self, line: &str) -> Result<(usize, usize), Fault> {
        let whole = |word: &str| {
            if !word.bytes().all(|b| b.is_ascii_digit()) {
                return None;
            }
            // Too many digits pass every limit.
            Some(word.parse().unwrap_or(u64::MAX))
        };
        let numbers: Option<Vec<u64>> = line.split_whitespace().take(4).map(whole).collect();
        let (size, count) = match (self.coordinate, numbers.as_deref()) {
            (true, Some(&[rows, columns, count])) => (check_shape(rows, columns)?, count),
            (false, Some(&[n, columns])) => {
                let size = check_shape(n, columns)?;
                let triangle = |[skew, _]: [bool; 2]| n * (n + 1) / 2 - n * u64::from(skew);
                (size, self.mirror.map_or(n * n, triangle))
            }
            _ => {
                let wanted = if self.coordinate { "ROWS COLUMNS ENTRIES" } else { "ROWS COLUMNS" };
                let cause = format!("{} is not a size line", quote(line));
                return Err(Fault::new(cause, format!("expected {wanted}")));
            }
        };
        check_entries(count)?;
        Ok((size, count as usize))
    }
}

/// A row or column, counted from 1 in the text and from 0 in the result.
pub fn index(word: &str, size: usize) -> Result<usize, Fault> {
    match word.parse::<usize>() {
        Ok(index) if (1..=size).contains(&index) => Ok(index - 1),
        _ => Err(Fault::new(
            format!("{} is not a row or column of this matrix", quote(word)),
            format!("they are whole numbers from 1 to {size}"),
        )),
    }
}

fn real(word: &str) -> Result<Cow<'_, str>, Fault> {
    number::real(word).ok_or_else(|| {
        number::check_unambiguous(word).err().unwrap_or_else(|| {
            let cause = format!("{} is not a real number", quote(word));
            Fault::new(cause, "write it like -1.5e3, with a decimal point")
        })
    })
}

struct Reader<'s> {
    banner: Banner,
    size: usize,
    sink: Sink<'s>,
    /// Where an array's next value goes.
    next: (usize, usize),
    /// The entries off the diagonal of a mirrored matrix, with their lines.
    mirrored: Vec<(usize, usize, usize)>,
    notes: Vec<String>,
}

impl Reader<'_> {
    fn entry(&mut self, number: usize, line: &str) -> Result<(), Fault> {
        let Banner { coordinate, parts, mirror } = self.banner;
        let start = 2 * usize::from(coordinate);
        let (mut words, mut count) = ([""; 4], 0);
        let take = |word| {
            words[count.min(3)] = word;
            count += 1;
        };
        if line.is_ascii() {
            line.split_ascii_whitespace().for_each(take)
        } else {
            line.split_whitespace().for_each(take)
        }
        if count != start + parts {
            return Err(Fault::new(
                format!(
                    "{} has {count} fields, and the banner calls for {}",
                    quote(line),
                    start + parts
                ),
                "check the banner, and that the file is not truncated",
            ));
        }
        let (row, column) = if coordinate {
            (index(words[0], self.size)?, index(words[1], self.size)?)
        } else {
            let (row, column) = self.next;
            let last = row + 1 == self.size;
            self.next =
                if last { (self.banner.top(column + 1), column + 1) } else { (row + 1, column) };
            (row, column)
        };
        let (re, im) = match words[start..count] {
            [re, im] => (real(re)?, real(im)?),
            [re] => (real(re)?, "0".into()),
            _ => ("1".into(), "0".into()),
        };
        let literal = |negated| Literal::Decimal([&re, &im], negated);
        (self.sink)(row, column, literal([false; 2]))?;
        match mirror {
            Some(negated) if row != column => {
                self.mirrored.push((row, column, number));
                (self.sink)(column, row, literal(negated))?;
            }
            Some(negated @ [_, true])
                if self.notes.is_empty()
                    && literal(negated).value()? != literal([false; 2]).value()? =>
            {
                self.notes.push(format!(
                    "the diagonal entry on line {number} lacks the banner's symmetry; \
                     it is read as written"
                ));
            }
            _ => {}
        }
        Ok(())
    }

    /// Mirroring a file that already has both triangles would double every coupling.
    fn check_one_triangle(&self) -> Result<(), Fault> {
        let upper: FxHashSet<_> =
            self.mirrored.iter().filter(|e| e.0 < e.1).map(|e| (e.1, e.0)).collect();
        match self.mirrored.iter().find(|e| upper.contains(&(e.0, e.1))) {
            Some(&(row, column, line)) => Err(Fault::new(
                "the file also lists the mirror image of this entry, which is ambiguous",
                "keep one triangle, or say `general` in the banner",
            )
            .at_line(line)
            .at_entry(row, column)),
            None => Ok(()),
        }
    }
}

pub fn scan(text: &str, sink: Sink) -> Result<Scanned, Fault> {
    let (first, words) = find_banner(text).ok_or_else(|| {
        let remedy = format!("start the file with a line like `{EXAMPLE}`");
        Fault::new("the Matrix Market banner is missing", remedy).at_line(1)
    })?;
    let banner = Banner::parse(words).map_err(|fault| fault.at_line(first))?;
    let mut lines = (1..).zip(text.lines().map(content)).filter(|(_, line)| !line.is_empty());
    let (mut last, line) =
        lines.next().ok_or_else(|| Fault::truncated("the size is missing").at_line(first))?;
    let (size, count) = banner.sizes(line).map_err(|fault| fault.at_line(last))?;
    let next = (banner.top(0), 0);
    let mut reader = Reader { banner, size, sink, next, mirrored: Vec::new(), notes: Vec::new() };
    for done in 0..count {
        let (number, line) = lines.next().ok_or_else(|| {
            Fault::truncated(format!("it ends after {done} of {count} entries")).at_line(last)
        })?;
        reader.entry(number, line).map_err(|fault| fault.at_line(number))?;
        last = number;
    }
    if let Some((number, _)) = lines.next() {
        let cause = format!("there are more than the {count} entries announced");
        return Err(Fault::new(cause, "check the banner and the size line").at_line(number));
    }
    reader.check_one_triangle()?;
    Ok(Scanned { size, notes: reader.notes })
}
