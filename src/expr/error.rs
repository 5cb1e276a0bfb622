//! Mistakes that point at their place in a text.

use std::ops::Range;

/// A range of bytes.
pub type Span = Range<usize>;

/// A mistake: what is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}{}{remedy}", if remedy.is_empty() { "" } else { "; " })]
pub struct Fault {
    pub span: Span,
    pub message: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(span: &Span, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span: span.clone(), message: message.into(), remedy: remedy.into() }
    }
}

/// A user's word in backticks, cut short if it is long.
pub fn quote(word: &str) -> String {
    match word.char_indices().nth(40) {
        Some((end, _)) => format!("`{}…`", &word[..end]),
        None => format!("`{word}`"),
    }
}

/// "did you mean …?" for the closest of `known`, if one is close.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word: String = word.to_lowercase().chars().take(60).collect();
    let length = word.chars().count();
    let distance = |name: &'a str| {
        let lower: String = name.to_lowercase().chars().take(60).collect();
        (strsim::osa_distance(&word, &lower), name)
    };
    let (edits, name) = known.into_iter().map(distance).min()?;
    (edits <= (length / 3).max(1) && edits < length)
        .then(|| format!("did you mean {}?", quote(name)))
}
