//! A mistake in a spec, drawn with the line that it stands on.

use std::fmt;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::expr::{Fault, Span};

/// Characters of a long line that are quoted on each side of a mistake's start.
const CONTEXT: usize = 60;

/// A spec cannot be read, or has a mistake. Its `Display` form quotes the line at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpecError {
    message: String,
    remedy: String,
    place: Option<Box<Place>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    origin: String,
    line: usize,
    column: usize,
    excerpt: String,
    marked: Span,
}

impl SpecError {
    pub(crate) fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { message: message.into(), remedy: remedy.into(), place: None }
    }

    /// Places a fault in `text`, which was read from `origin`.
    pub(super) fn locate(fault: Fault, origin: &str, text: &str) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(fault.span.start));
        let left = before.rsplit('\n').next().unwrap_or_default();
        let right = after.split('\n').next().unwrap_or_default();
        let head = match left.char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("…{}", &left[cut..]),
            None => left.to_owned(),
        };
        let (tail, more) =
            right.char_indices().nth(CONTEXT).map_or((right, ""), |(cut, _)| (&right[..cut], "…"));
        let place = Place {
            origin: origin.to_owned(),
            line: before.matches('\n').count() + 1,
            column: left.chars().count() + 1,
            marked: head.len()..head.len() + tail.floor_char_boundary(fault.span.len()),
            excerpt: [&head, tail, more].concat(),
        };
        Self { message: fault.message, remedy: fault.remedy, place: Some(place.into()) }
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line and column of the mistake, counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.place.as_ref().map(|place| (place.line, place.column))
    }
}

impl fmt::Display for SpecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(place) = &self.place else {
            let separator = if self.remedy.is_empty() { "" } else { "; " };
            return write!(f, "{}{separator}{}", self.message, self.remedy);
        };
        let mark = AnnotationKind::Primary.span(place.marked.clone()).label(&self.remedy);
        let snippet = Snippet::source(&place.excerpt).line_start(place.line).annotation(mark);
        let report = [annotate_snippets::Group::with_level(Level::ERROR).element(snippet)];
        // The heading is ours, because the excerpt of a long line does not start at column 1.
        let indent = " ".repeat(place.line.to_string().len());
        writeln!(
            f,
            "{}\n{indent}--> {}:{}:{}",
            self.message, place.origin, place.line, place.column
        )?;
        f.write_str(Renderer::plain().term_width(400).render(&report).trim_end())
    }
}

impl std::error::Error for SpecError {}
