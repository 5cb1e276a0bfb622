//! Random edits that keep enough of a file's form to get deep into its reader.

use std::ops::Range;

use fastrand::Rng;

/// Values at the edges of the types and limits that readers use.
const NUMBERS: &str = "0 -0 1 -1 2 3 7 0.5 63 64 65 255 256 257 1000 9999 65536 1000000 2147483648 \
    4294967296 9223372036854775807 18446744073709551615 18446744073709551616 1e15 1e-15 1e100 1e-100 \
    1e154 1e308 -1e308 1e309 1e-308 5e-324 1e-400 1e4999 1e-4999 1e99999999999 nan inf -inf 0x10 1_0";
const WORDS: &str = "( ) [ ] { } , ; : . = \" ' # % \\ + - * / ^ ** *^ < <= == != i j I pi g n e im \
    null true \"\" [] {} [[ ]] sqrt( exp( ln( abs( floor( if( min( conj( tan( sum( kron( inv( expm( () row col lambda − · √ ² γ \u{feff} \u{0}";
const FUNCTIONS: &str = "sqrt exp ln sin cos tan sinh cosh tanh abs floor re im conj";
const OPERATORS: &str = "sigmax() sigmay() sigmaz() sigmap() sigmam() eye(2) destroy(2) create(2) \
    jx(1/2) jy(1/2) jz(1/2) jx(1) [[1],[g]]";
/// The most bytes that repeating a piece may add.
const MAX_GROWTH: usize = 200_000;

fn word(rng: &mut Rng, list: &'static str) -> &'static str {
    rng.choice(list.split(' ').collect::<Vec<_>>()).unwrap()
}

/// A well-formed expression in `g`.
pub fn expression(rng: &mut Rng, depth: usize) -> String {
    let choice = if depth == 0 { rng.usize(..3) } else { rng.usize(..12) };
    let [a, b] =
        [0; 2].map(|_| if choice < 3 { String::new() } else { expression(rng, depth - 1) });
    match choice {
        0 => word(rng, NUMBERS).into(),
        1 | 2 => word(rng, "g g g i pi 0 1 2 3 0.1 2i").into(),
        3 | 4 => format!("{}({a})", word(rng, FUNCTIONS)),
        5 => format!("if(re({a}) {} 1, {b}, g)", word(rng, "< <= > == !=")),
        6 => format!("{}(re({a}), im({b}))", word(rng, "min max mod")),
        7 => format!("{}(k, 1, {}, k*({a}))", word(rng, "sum prod"), word(rng, "0 1 2 3 1e15")),
        8 => format!("{}({})", word(rng, "tr det"), matrix(rng, depth - 1)),
        _ => format!("({a}){}({b})", word(rng, "+ - * / ^")),
    }
}

/// A well-formed matrix expression in `g`, which is most often 2 × 2.
pub fn matrix(rng: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return word(rng, OPERATORS).into();
    }
    let [a, b] = [0; 2].map(|_| matrix(rng, depth - 1));
    let x = expression(rng, depth.min(2) - 1);
    match rng.usize(..14) {
        0 => format!("[[{x}, 1], [g, ({a})[1, 2]]]"),
        1..4 => format!("{}({a})", word(rng, "transpose conj dag inv expm expm")),
        4 => format!("{}({a}, {b})", word(rng, "kron diag")),
        5 => format!("on({a}, 1, {})", word(rng, "1 1 2 0 40")),
        6 => format!("{}({})", word(rng, "eye destroy jx"), word(rng, NUMBERS)),
        7 => format!("({a})^{}", word(rng, "0 2 3 -1 9999 0.5")),
        8 => format!("if(g > 1, {a}, {b})"),
        9 => format!("{}(j, 1, 2, j*({a}))", word(rng, "sum prod")),
        10 | 11 => format!("({x})*({a})"),
        _ => format!("({a}){}({b})", word(rng, "+ - *")),
    }
}

/// One to three edits.
pub fn mutated(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..=3) {
        let (range, replacement) = edit(rng, &bytes);
        bytes.splice(range, replacement);
    }
    bytes
}

fn edit(rng: &mut Rng, bytes: &[u8]) -> (Range<usize>, Vec<u8>) {
    let at = rng.usize(..=bytes.len());
    let piece = at..bytes.len().min(at + rng.usize(1..12));
    let line = |rng: &mut Rng| run(rng, bytes, |byte| byte != b'\n');
    let number = |rng: &mut Rng| run(rng, bytes, |byte| byte.is_ascii_digit() || byte == b'.');
    let name = |rng: &mut Rng| run(rng, bytes, |byte| byte.is_ascii_alphabetic());
    match rng.usize(..16) {
        0..7 => (number(rng), word(rng, NUMBERS).into()),
        7 => (number(rng), format!("\"{}\"", expression(rng, 2)).into()),
        8 => (name(rng), bytes[name(rng)].to_vec()),
        9 => (line(rng), Vec::new()),
        10 => (line(rng), bytes[line(rng)].to_vec()),
        11 => (at..at, word(rng, WORDS).into()),
        12 => (piece, word(rng, WORDS).into()),
        13 => (
            at..at,
            bytes[piece.clone()]
                .repeat((1 << rng.usize(..16)).min(MAX_GROWTH / piece.len().max(1))),
        ),
        14 => (piece.clone(), piece.map(|_| rng.u8(..)).collect()),
        _ => (at..bytes.len(), Vec::new()),
    }
}

/// A random stretch of bytes that all pass a test.
fn run(rng: &mut Rng, bytes: &[u8], inside: impl Fn(u8) -> bool) -> Range<usize> {
    let starts =
        (0..bytes.len()).filter(|&k| inside(bytes[k]) && (k == 0 || !inside(bytes[k - 1])));
    let start = rng.choice(starts.collect::<Vec<_>>()).unwrap_or(0);
    start..start + bytes[start..].iter().take_while(|&&byte| inside(byte)).count()
}
