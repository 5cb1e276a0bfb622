//! A stretch of code that knows its line, and can be cut outside its brackets.

use std::ops::Range;

use crate::formats::matrix::error::Fault;

pub const OPENERS: [char; 3] = ['(', '[', '{'];
pub const CLOSERS: [char; 3] = [')', ']', '}'];

#[derive(Clone, Copy, Debug)]
pub struct Span<'a> {
    /// The line on which it starts.
    pub line: usize,
    pub text: &'a str,
}

/// Text like `head(inner)`.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub head: &'a str,
    pub bracket: char,
    pub inner: Span<'a>,
}

/// How many more brackets the text opens than it closes.
pub fn opened(text: &str) -> isize {
    text.matches(OPENERS).count() as isize - text.matches(CLOSERS).count() as isize
}

/// The characters outside all brackets, with the outermost opening brackets themselves.
pub fn outside(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut depth = 0usize;
    text.char_indices().filter(move |&(_, c)| {
        let is_outside = depth == 0;
        if OPENERS.contains(&c) {
            depth += 1;
        } else if CLOSERS.contains(&c) {
            depth = depth.saturating_sub(1);
        }
        is_outside
    })
}

impl<'a> Span<'a> {
    pub fn last_line(self) -> usize {
        self.line + self.text.matches('\n').count()
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        let before = Self { text: &self.text[..range.start], ..self };
        Self { line: before.last_line(), text: &self.text[range] }
    }

    pub fn from(self, start: usize) -> Self {
        self.slice(start..self.text.len())
    }

    pub fn trim(self) -> Self {
        let start = self.text.len() - self.text.trim_start().len();
        self.slice(start..start + self.text.trim().len())
    }

    pub fn strip_suffix(self, suffix: &str) -> Option<Self> {
        Some(Self { text: self.text.strip_suffix(suffix)?.trim_end(), ..self })
    }

    /// The trimmed pieces between the characters outside brackets for which `cuts` holds, each with
    /// the character before it. `cuts` takes a position and the character there.
    pub fn split(self, mut cuts: impl FnMut(usize, char) -> bool) -> Vec<(Option<char>, Self)> {
        let (mut pieces, mut rest, mut start, mut mark) = (Vec::new(), self, 0, None);
        for (at, c) in outside(self.text) {
            if cuts(at, c) {
                pieces.push((mark, rest.slice(0..at - start).trim()));
                rest = rest.from(at + c.len_utf8() - start);
                (start, mark) = (at + c.len_utf8(), Some(c));
            }
        }
        pieces.push((mark, rest.trim()));
        pieces
    }

    /// The pieces between these separators.
    pub fn parts(self, separators: &[char]) -> Vec<Self> {
        self.split(|_, c| separators.contains(&c)).into_iter().map(|(_, part)| part).collect()
    }

    /// The brackets with which the text ends, and what stands before them.
    pub fn last_group(self) -> Option<Group<'a>> {
        let (at, bracket) = outside(self.text).last()?;
        let closer = CLOSERS[OPENERS.iter().position(|&opener| opener == bracket)?];
        if !self.text.ends_with(closer) || opened(&self.text[at..]) != 0 {
            return None;
        }
        let inner = self.slice(at + 1..self.text.len() - 1).trim();
        Some(Group { head: &self.text[..at], bracket, inner })
    }

    /// The text on one line, with single spaces.
    pub fn words(self) -> String {
        self.text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn fault(self, cause: impl Into<String>, remedy: &str) -> Fault {
        Fault::new(cause, remedy).at_line(self.line)
    }
}
