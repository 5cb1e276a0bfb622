//! One grammar for the matrices of every language that is read.
//!
//! ```text
//! product = { number ( "*" | "/" | " " ) } signed { ( "*" | "/" ) number }
//! signed  = { "-" | "+" } primary { postfix }
//! primary = [ type ] list | "(" product ")" | function "(" { option "," } product { "," option } ")"
//! list    = "[" row { ( ";" | line end ) row } "]" | "[" "[" row "]" { [ "," ] "[" row "]" } "]"
//! row     = number { ( "," | " " ) number }
//! ```
//!
//! A number is any constant expression, and braces may stand for square brackets. The languages
//! differ only in the tables below. Whatever is not in them is refused.

use std::ops::Range;

use super::rows;
use super::span::{Group, OPENERS, Span, opened, outside};
use super::spelling::expression;
use crate::expr::{self, quote};
use crate::formats::matrix::error::Fault;
use crate::formats::matrix::text::cell::{has_chained_power, is_value};
use crate::formats::matrix::text::found::Found;
use crate::formats::matrix::text::remark::is_word_letter;
use crate::numeric::C64;

/// The most brackets, signs and postfixes around a matrix, and the most factors in a product.
const MAX_DEPTH: usize = 24;
/// The longest factor, in bytes.
const MAX_FACTOR: usize = 1000;

#[derive(Clone, Copy)]
enum Action {
    Keep,
    Transpose,
    Conjugate,
    Dagger,
}

/// `adjoint` is missing from both tables: in Maxima and in old Sage it is the adjugate.
#[rustfmt::skip]
const POSTFIXES: &[(Action, &[&str])] = &[
    (Action::Transpose, &[".'", ".T", ".transpose()", ".trans()", "^T", "^(T)", "^((T))", "ᵀ"]),
    (Action::Dagger, &["'", ".H", ".dag()", ".conjugate_transpose()", "^†", "^(†)", "^(H)", "†"]),
    (Action::Conjugate, &[".C", ".conj()", ".conjugate()", "^(*)"]),
    (Action::Keep, &["//MatrixForm", "// MatrixForm", ".full()", ".toarray()", ".todense()", ".copy()"]),
];
#[rustfmt::skip]
const FUNCTIONS: &[(Action, &[&str])] = &[
    (Action::Transpose, &["transpose", "Transpose"]),
    (Action::Dagger, &["ctranspose", "ConjugateTranspose", "Dagger"]),
    (Action::Conjugate, &["conj", "conjugate", "Conjugate"]),
    (Action::Keep, &[
        "array", "Array", "asarray", "asanyarray", "ascontiguousarray", "asfortranarray", "mat", "asmatrix",
        "matrix", "Matrix", "ImmutableMatrix", "MutableMatrix", "SparseMatrix", "ImmutableDenseMatrix",
        "MutableDenseMatrix", "ImmutableSparseMatrix", "MutableSparseMatrix", "csr_matrix", "csc_matrix",
        "coo_matrix", "lil_matrix", "dok_matrix", "dia_matrix", "bsr_matrix", "csr_array", "csc_array",
        "coo_array", "lil_array", "dok_array", "dia_array", "bsr_array", "tensor", "Tensor", "as_tensor",
        "convert_to_tensor", "DeviceArray", "Qobj", "sparse", "full", "double", "complex", "sym",
        "MatrixForm", "print", "pprint", "disp", "display",
    ]),
];
/// Options that leave the entries as they are.
#[rustfmt::skip]
const OPTIONS: &[&str] = &[
    "dims", "copy", "order", "device", "requires_grad", "grad_fn", "weak_type", "sparse", "isherm",
];

/// What a type of entries, or a ring in Sage, can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    Bits,
    Naturals,
    Integers,
    Reals,
    Everything,
}

impl Domain {
    /// From a name like `np.float32`, `'complex128'`, `Complex{Int64}` or `QQ`.
    fn of(name: &str) -> Option<Self> {
        let name = name.trim().trim_matches(['\'', '"']);
        let name = name.split_once('{').map_or(name, |(outer, _)| outer);
        let stem =
            name.rsplit('.').next()?.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_');
        Some(match stem {
            "bool" | "Bool" => Self::Bits,
            "uint" | "UInt" => Self::Naturals,
            "int" | "Int" | "BigInt" | "long" | "ZZ" => Self::Integers,
            "float" | "Float" | "BigFloat" | "double" | "single" | "longdouble" | "Real"
            | "Rational" | "QQ" | "RR" | "RDF" | "AA" => Self::Reals,
            "complex" | "Complex" | "ComplexF" | "cdouble" | "cfloat" | "csingle"
            | "clongdouble" | "object" | "Any" | "Number" | "CC" | "CDF" | "SR" | "QQbar"
            | "SA" => Self::Everything,
            _ => return None,
        })
    }

    fn holds(self, z: C64) -> bool {
        let whole = z.im == 0.0 && z.re.fract() == 0.0;
        match self {
            Self::Bits => z == C64::ONE,
            Self::Naturals => whole && z.re > 0.0,
            Self::Integers => whole,
            Self::Reals => z.im == 0.0,
            Self::Everything => true,
        }
    }
}

fn not_applied(span: Span, text: &str) -> Fault {
    let text = Span { text, ..span }.words();
    span.fault(
        format!("{} could change the matrix, and is not applied", quote(&text)),
        "write the matrix with that done; only a factor, a transpose and a conjugate are applied",
    )
}

/// Refuses a type that is unknown, or that would cut the entries down.
fn check_type(found: &Found, span: Span, name: &str) -> Result<(), Fault> {
    let domain = Domain::of(name).ok_or_else(|| not_applied(span, name))?;
    if domain != Domain::Everything && !found.entries()?.iter().all(|&(_, _, z)| domain.holds(z)) {
        let cause = format!("the type {} cannot hold all of these entries", quote(name.trim()));
        return Err(span.fault(cause, "leave the type out, or write the entries as it makes them"));
    }
    Ok(())
}

/// Whether the text has a bracket that starts a list. That of `Sqrt[2]` does not.
fn has_list(text: &str) -> bool {
    let starts_list = |(at, _): (usize, &str)| {
        let name = &text[text[..at].trim_end_matches(is_word_letter).len()..at];
        !name.starts_with(char::is_alphabetic) || Domain::of(name).is_some()
    };
    text.contains('{') || text.match_indices('[').any(starts_list)
}

/// The first outermost brackets that are a list or hold one.
fn first_list(text: &str) -> Option<Range<usize>> {
    let mut marks = outside(text).peekable();
    // Where the name before the brackets starts.
    let mut name = 0;
    while let Some((at, c)) = marks.next() {
        let end = marks.peek().map_or(text.len(), |&(next, _)| next);
        if OPENERS.contains(&c) && has_list(&text[name..end]) {
            return Some(at..end);
        } else if !is_word_letter(c) {
            name = end;
        }
    }
    None
}

/// Whether a sign at the end of this text would add or subtract.
fn ends_with_term(text: &str) -> bool {
    let text = text.trim_end();
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let awaits_exponent =
        text.strip_suffix(['e', 'E']).is_some_and(|rest| rest.ends_with(is_digit));
    !awaits_exponent && text.ends_with(|c: char| c.is_alphanumeric() || ").]".contains(c))
}

/// The text as a constant expression that can stand in a product without brackets.
fn number(text: &str, dividing: bool) -> Option<String> {
    if text.len() > MAX_FACTOR {
        return None;
    }
    let text = expression(text);
    if has_list(&text)
        || !is_value(&text)
        || has_chained_power(&text)
        || expr::constants(&[&text]).is_err()
    {
        return None;
    }
    let binds_loosely = |(at, c): (usize, char)| match c {
        '+' | '-' => ends_with_term(&text[..at]),
        // In `M/2 i` the i could be above or below the line.
        '*' => dividing,
        _ => "<>≤≥≠".contains(c),
    };
    if outside(&text).any(binds_loosely) { None } else { Some(text) }
}

/// The factors of a product, each with whether it divides.
fn factors(span: Span<'_>) -> Vec<(bool, Span<'_>)> {
    let text = span.text;
    // `**`, `*^` and `//` are other operators.
    let multiplies = |at: usize, c: char| match c {
        '*' => !text[..at].ends_with(['*', '^']) && !text[at + 1..].starts_with(['*', '^']),
        '/' => !text[..at].ends_with('/') && !text[at + 1..].starts_with('/'),
        _ => "×·⋅".contains(c),
    };
    let mut factors: Vec<(bool, Span)> = Vec::new();
    for (sign, mut factor) in span.split(multiplies) {
        // The point of `.*` and `./`.
        if let Some((_, previous)) = factors.last_mut() {
            *previous = previous.strip_suffix(".").unwrap_or(*previous);
        }
        let mut dividing = sign == Some('/');
        // A number may stand directly before the brackets: `2[1 2; 3 4]`, `1/2 {{1, 2}, {3, 4}}`.
        if let Some(Range { start: at, .. }) = first_list(factor.text) {
            let head = factor.slice(0..at);
            let apart = head.text.ends_with(char::is_whitespace)
                || (!dividing && head.text.ends_with(|c: char| c.is_ascii_digit() || c == ')'));
            if apart && number(head.text, dividing).is_some() {
                factors.push((dividing, head));
                (dividing, factor) = (false, factor.from(at));
            }
        }
        factors.push((dividing, factor));
    }
    factors
}

pub fn matrix(span: Span) -> Result<Found, Fault> {
    product(span, 0)
}

fn product(span: Span, depth: usize) -> Result<Found, Fault> {
    let mut factors = factors(span);
    if factors.len() > MAX_DEPTH {
        return Err(too_deep(span));
    }
    let position = factors.iter().position(|(_, factor)| has_list(factor.text));
    let (dividing, inner) = factors.remove(position.unwrap_or(factors.len() - 1));
    if dividing {
        return Err(not_applied(inner, "/"));
    }
    let mut found = signed(inner, depth)?;
    for (dividing, factor) in factors {
        let sign = if dividing { "/" } else { "*" };
        let text = number(factor.text, dividing)
            .ok_or_else(|| not_applied(factor, &format!("{sign} {}", factor.text)))?;
        found.operations.multiply(&if dividing { format!("1/({text})") } else { text });
    }
    Ok(found)
}

fn too_deep(span: Span) -> Fault {
    span.fault(
        format!("this passes the limit of {MAX_DEPTH} operations on a matrix"),
        "simplify it",
    )
}

fn apply(action: Action, mut found: Found) -> Found {
    if matches!(action, Action::Conjugate | Action::Dagger) {
        found.operations.conjugate();
    }
    if matches!(action, Action::Transpose | Action::Dagger) {
        found.operations.transpose();
    }
    found
}

fn signed(span: Span, depth: usize) -> Result<Found, Fault> {
    if depth > MAX_DEPTH {
        return Err(too_deep(span));
    } else if span.text.starts_with(['+', '-']) {
        let mut found = signed(span.from(1).trim(), depth + 1)?;
        if span.text.starts_with('-') {
            found.operations.multiply("-1");
        }
        return Ok(found);
    }
    for &(action, spellings) in POSTFIXES {
        if let Some(inner) = spellings.iter().find_map(|postfix| span.strip_suffix(postfix)) {
            return Ok(apply(action, signed(inner, depth + 1)?));
        }
    }
    primary(span, depth + 1)
}

/// The error for what is no primary: it quotes what follows the matrix, or else what precedes it.
fn unknown(span: Span) -> Fault {
    let text = span.text;
    match first_list(text) {
        Some(list) if list.end < text.len() => {
            not_applied(span.from(list.end).trim(), &text[list.end..])
        }
        Some(list) if list.start > 0 => not_applied(span, &text[..list.start]),
        _ => span.fault(format!("{} is not a matrix", quote(&span.words())), "check its brackets"),
    }
}

fn primary(span: Span, depth: usize) -> Result<Found, Fault> {
    let Group { head, bracket, inner } = span.last_group().ok_or_else(|| unknown(span))?;
    let head = head.trim_end();
    if head.is_empty() && bracket == '(' && has_list(inner.text) {
        return product(inner, depth);
    } else if head.is_empty() {
        return rows::list(inner);
    } else if let Some(converted) = span.slice(0..head.len()).strip_suffix(".astype") {
        let found = signed(converted, depth)?;
        check_type(&found, inner, inner.text)?;
        return Ok(found);
    }
    // `np.array` or `Matrix{Float64}`.
    let (path, parameter) = match head.strip_suffix('}').and_then(|rest| rest.split_once('{')) {
        Some((path, parameter)) if opened(parameter) == 0 => (path, Some(parameter)),
        _ => (head, None),
    };
    if !path.chars().all(|c| is_word_letter(c) || c == '.')
        || !path.starts_with(char::is_alphabetic)
    {
        return Err(unknown(span));
    } else if bracket == '[' && Domain::of(path).is_some() {
        let found = rows::list(inner)?;
        check_type(&found, span, path)?;
        return Ok(found);
    }
    let name = path.rsplit('.').next().unwrap_or(path);
    let Some(&(action, _)) = FUNCTIONS.iter().find(|(_, names)| names.contains(&name)) else {
        return Err(not_applied(span, head));
    };
    let found = call(name, inner, depth)?;
    if let Some(parameter) = parameter {
        check_type(&found, span, parameter)?;
    }
    Ok(apply(action, found))
}

/// The matrix among the arguments of a function.
fn call(name: &str, arguments: Span, depth: usize) -> Result<Found, Fault> {
    // NumPy's `matrix('1 2; 3 4')`.
    if let Some(text) = ['\'', '"']
        .into_iter()
        .find_map(|mark| arguments.text.strip_prefix(mark)?.strip_suffix(mark))
    {
        let inner = Span { text, ..arguments };
        return if has_list(text) { product(inner, depth) } else { rows::list(inner) };
    }
    let (mut sizes, mut lists, mut options) = (Vec::new(), Vec::new(), Vec::new());
    for argument in arguments.parts(&[',']).into_iter().filter(|part| !part.text.is_empty()) {
        let is_option = outside(argument.text).any(|(_, c)| c == '=');
        match argument.text.parse::<usize>() {
            Ok(size) if lists.is_empty() && name.ends_with("atrix") => sizes.push(size),
            _ if !is_option && (has_list(argument.text) || argument.text.starts_with('(')) => {
                lists.push(argument)
            }
            _ => options.push(argument),
        }
    }
    let found = match (&lists[..], &sizes[..]) {
        ([], _) => return Err(not_applied(arguments, name)),
        ([only], []) => match rows::tuples(*only) {
            Some(tuples) => rows::nested(&tuples)?,
            None => product(*only, depth)?,
        },
        ([only], [size] | [size, _]) if sizes.iter().all(|other| other == size) => {
            rows::sized(*only, *size)?
        }
        // Maxima gives each row as an argument.
        (_, []) if name == "matrix" => rows::nested(&lists)?,
        _ => return Err(not_applied(arguments, &format!("{name}({}", arguments.text))),
    };
    for option in options {
        check_option(&found, option)?;
    }
    Ok(found)
}

fn check_option(found: &Found, option: Span) -> Result<(), Fault> {
    let Some((key, value)) = option.text.split_once('=') else {
        return check_type(found, option, option.text);
    };
    let (size, value) = (found.size, value.trim());
    match key.trim() {
        "dtype" => check_type(found, option, value),
        "shape" if value.replace(' ', "") == format!("({size},{size})") => Ok(()),
        "storage" if value == "rectangular" => Ok(()),
        key if OPTIONS.contains(&key) => Ok(()),
        _ => Err(not_applied(option, option.text)),
    }
}
