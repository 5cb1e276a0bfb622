//! The few SVG elements that plots and drawings are made of. Positions are in pixels.

use std::fmt::{self, Write};

use base64::Engine;

use super::Point;
use super::colour::INK;

/// A generous mean width of a character at the base size, in pixels.
pub const CHARACTER_WIDTH: f64 = 6.9;
/// A path skips a point that is closer than this to the last, in pixels.
const RESOLUTION: f64 = 0.6;
/// Renderers misplace coordinates far beyond this, in pixels.
const FARTHEST: f64 = 1e6;

/// Which part of a text lies at its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// Its left end.
    Start,
    /// Its centre.
    Middle,
    /// Its right end.
    End,
}

/// A document being written.
pub struct Svg(String);

impl Svg {
    /// A white canvas; `title` is what a screen reader says.
    pub fn new(width: f64, height: f64, title: &str) -> Self {
        let (width, height) = (Pixels(width), Pixels(height));
        let mut svg = Self(String::with_capacity(4096));
        svg.markup(format_args!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" \
             width=\"{width}\" height=\"{height}\" role=\"img\" aria-label=\"{}\" fill=\"{INK}\" \
             font-family=\"Helvetica,Arial,sans-serif\" font-size=\"12\" stroke-linejoin=\"round\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>",
            Escaped(title)
        ));
        svg
    }

    /// Appends markup as it is, so it must hold none of the user's text.
    pub fn markup(&mut self, markup: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = self.0.write_fmt(markup);
    }

    /// Escaped text on a baseline; `attributes` is markup.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, attributes: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => " text-anchor=\"middle\"",
            Anchor::End => " text-anchor=\"end\"",
        };
        let (x, y, text) = (Pixels(x), Pixels(y), Escaped(text));
        self.markup(format_args!("<text x=\"{x}\" y=\"{y}\"{anchor} {attributes}>{text}</text>"));
    }

    /// A heading in the top left corner.
    pub fn title(&mut self, title: &str) {
        let style = "font-size=\"13\" font-weight=\"bold\"";
        self.text((12.0, 19.0), Anchor::Start, style, &clipped(title, 64));
    }

    /// Lines through the points, broken wherever one is not finite; `attributes` is markup.
    pub fn path(&mut self, points: impl IntoIterator<Item = Point>, attributes: &str) {
        self.0.push_str("<path fill=\"none\" d=\"");
        let mut points = points.into_iter().peekable();
        let mut last: Option<Point> = None;
        while let Some((x, y)) = points.next() {
            let ends = points.peek().is_none_or(|&next| !is_finite(next));
            let command = match last {
                _ if !is_finite((x, y)) => {
                    last = None;
                    continue;
                }
                Some((a, b)) if !ends && (x - a).abs().max((y - b).abs()) < RESOLUTION => continue,
                Some(_) => ' ',
                None => 'M',
            };
            self.0.push(command);
            Pixels(x).push_to(&mut self.0);
            self.0.push(',');
            Pixels(y).push_to(&mut self.0);
            // A lone point needs a segment for its round cap to show.
            if ends && last.is_none() {
                self.0.push_str("h0");
            }
            last = Some((x, y));
        }
        self.markup(format_args!("\" {attributes}/>"));
    }

    /// Separate straight segments in one element.
    pub fn segments(&mut self, ends: impl IntoIterator<Item = [Point; 2]>, attributes: &str) {
        self.path(ends.into_iter().flat_map(|[from, to]| [from, to, BREAK]), attributes);
    }

    /// Filled discs.
    pub fn dots(&mut self, centres: impl IntoIterator<Item = Point>, diameter: f64, colour: &str) {
        let style = Self::stroke(colour, diameter);
        self.path(centres.into_iter().flat_map(|centre| [centre, BREAK]), &style);
    }

    /// A white circle, square, triangle or diamond with a dark edge, by its number.
    pub fn symbol(&mut self, (x, y): Point, shape: usize) {
        const OUTLINES: [&str; 4] = [
            "m-4,0a4,4 0 1 0 8,0a4,4 0 1 0 -8,0",
            "m-3.5,-3.5h7v7h-7",
            "m0,-5 4.5,8h-9",
            "m0,-5 5,5 -5,5 -5,-5",
        ];
        let (x, y, outline) = (Pixels(x), Pixels(y), OUTLINES[shape % OUTLINES.len()]);
        self.markup(format_args!(
            "<path d=\"M{x},{y}{outline}z\" fill=\"#fff\" stroke=\"{INK}\" stroke-width=\"1.5\"/>"
        ));
    }

    /// A PNG file, stretched over a rectangle; `attributes` is markup.
    pub(super) fn image(
        &mut self,
        (x, y): Point,
        (width, height): Point,
        attributes: &str,
        png: &[u8],
    ) {
        let [x, y, width, height] = [x, y, width, height].map(Pixels);
        self.markup(format_args!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
             preserveAspectRatio=\"none\" {attributes} href=\"data:image/png;base64,{}\"/>",
            base64::engine::general_purpose::STANDARD.encode(png)
        ));
    }

    /// A rectangle from its top left corner; `attributes` is markup.
    pub fn rectangle(&mut self, (x, y): Point, (width, height): Point, attributes: &str) {
        let [x, y, width, height] = [x, y, width, height].map(Pixels);
        self.markup(format_args!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" {attributes}/>"
        ));
    }

    /// The attributes of a line with round ends.
    pub fn stroke(colour: &str, width: f64) -> String {
        format!("stroke=\"{colour}\" stroke-width=\"{}\" stroke-linecap=\"round\"", Pixels(width))
    }

    /// Closes the document.
    pub fn finish(mut self) -> String {
        self.0.push_str("</svg>\n");
        self.0
    }
}

/// Lifts the pen.
pub const BREAK: Point = (f64::NAN, f64::NAN);

pub fn is_finite((x, y): Point) -> bool {
    x.is_finite() && y.is_finite()
}

/// At most `limit` characters, with an ellipsis for the rest.
pub fn clipped(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some(_) => text.chars().take(limit.saturating_sub(1)).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

pub fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

/// A coordinate, to a tenth of a pixel.
#[derive(Clone, Copy)]
pub struct Pixels(pub f64);

impl Pixels {
    /// Paths hold most of a page's numbers, and the general formatter would dominate its cost.
    fn push_to(self, text: &mut String) {
        let tenths = (self.0.clamp(-FARTHEST, FARTHEST) * 10.0).round() as i32;
        let (whole, fraction) = (tenths.unsigned_abs() / 10, tenths.unsigned_abs() % 10);
        let digit = |value: u32| char::from(b'0' + (value % 10) as u8);
        text.extend((tenths < 0).then_some('-'));
        let places = (0..=whole.max(1).ilog10()).rev();
        text.extend(places.map(|place| digit(whole / 10u32.pow(place))));
        if fraction > 0 {
            text.extend(['.', digit(fraction)]);
        }
    }
}

impl fmt::Display for Pixels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::with_capacity(12);
        self.push_to(&mut text);
        f.write_str(&text)
    }
}

struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => f.write_char(' '),
            _ => f.write_char(c),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_breaks_at_gaps_and_keeps_lone_points() {
        let mut svg = Svg::new(10.0, 10.0, "");
        svg.path([(0.0, 0.04), (0.1, 0.1), (-12.35, 100.0), BREAK, (5.0, 0.5)], "");
        assert!(svg.finish().contains("d=\"M0,0 -12.4,100M5,0.5h0\""));
    }

    #[test]
    fn text_stays_text() {
        let mut svg = Svg::new(10.0, 10.0, "\" onload=\"x");
        svg.text((0.0, 0.0), Anchor::Start, "", "<script>&\u{1}");
        let text = svg.finish();
        assert!(text.contains(">&lt;script&gt;&amp; <") && !text.contains("\" onload"));
    }
}
