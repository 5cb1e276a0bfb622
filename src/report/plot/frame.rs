//! The box that a plot is drawn in, with its title, ticks and labels.

use super::Point;
use super::axis::{Axis, Ticks};
use super::colour::{GREY, GRID};
use super::svg::{Anchor, CHARACTER_WIDTH, Pixels, Svg, clipped, text_width};

/// The width of every plot, in pixels.
pub const WIDTH: f64 = 480.0;
/// The room above the frame for the title, and below it for the ticks and the label.
pub const HEADER: f64 = 30.0;
const FOOTER: f64 = 46.0;
/// The room to the left of the frame, unless its ticks need more.
pub const LEFT: f64 = 62.0;
const TICK: f64 = 4.0;
/// The pixels from one tick to the next, across and up.
const TICK_SPACING: Point = (68.0, 46.0);

/// An axis with a linearised range, laid between two pixel positions.
pub struct Scale<'a> {
    pub axis: &'a Axis,
    pub extent: (f64, f64),
    pub pixels: (f64, f64),
}

impl Scale<'_> {
    pub fn pixel(&self, value: f64) -> f64 {
        self.place(self.axis.linearised(value))
    }

    pub fn place(&self, linearised: f64) -> f64 {
        let ((low, high), (from, to)) = (self.extent, self.pixels);
        from + (linearised - low) / (high - low) * (to - from)
    }

    pub fn length(&self) -> f64 {
        (self.pixels.1 - self.pixels.0).abs()
    }

    /// A label that reads upwards, centred on a vertical scale, with its baseline at `x`.
    pub fn upright_label(&self, svg: &mut Svg, x: f64, label: &str) {
        let middle = (self.pixels.0 + self.pixels.1) / 2.0;
        let label = clipped(label, ((self.length() + 2.0 * FOOTER) / CHARACTER_WIDTH) as usize);
        svg.text((-middle, x), Anchor::Middle, "transform=\"rotate(-90)\"", &label);
    }

    /// Ticks for a vertical scale.
    pub fn upright_ticks(&self) -> Ticks {
        self.axis.ticks(self.extent, (self.length() / TICK_SPACING.1).max(2.0))
    }
}

pub struct Frame<'a> {
    pub x: Scale<'a>,
    pub y: Scale<'a>,
}

impl Frame<'_> {
    pub fn pixel(&self, (x, y): Point) -> Point {
        (self.x.pixel(x), self.y.pixel(y))
    }

    /// The top left corner.
    pub fn corner(&self) -> Point {
        (self.x.pixels.0, self.y.pixels.1)
    }

    pub fn size(&self) -> Point {
        (self.x.length(), self.y.length())
    }

    /// Moves the left edge so that the ticks' text and the label both fit beside it.
    pub fn make_room_for_ticks(&mut self) {
        self.x.pixels.0 = self.x.pixels.0.max(widest(&self.y.upright_ticks()) + 30.0);
    }

    /// Starts a document with the title and the axes.
    pub fn draw(&self, title: &str) -> Svg {
        let ((left, right), (bottom, top)) = (self.x.pixels, self.y.pixels);
        let mut svg = Svg::new(WIDTH, bottom + FOOTER, title);
        svg.title(title);

        let across = self.x.axis.ticks(self.x.extent, (self.x.length() / TICK_SPACING.0).max(2.0));
        let upright = self.y.upright_ticks();
        let columns = || across.marks.iter().map(|(at, text)| (self.x.place(*at), text));
        let rows = || upright.marks.iter().map(|(at, text)| (self.y.place(*at), text));
        let lines = |end_x: f64, end_y: f64| {
            let columns = columns().map(move |(x, _)| [(x, bottom), (x, end_y)]);
            columns.chain(rows().map(move |(y, _)| [(left, y), (end_x, y)]))
        };
        svg.segments(lines(right, top), &format!("stroke=\"{GRID}\""));
        svg.segments(lines(left - TICK, bottom + TICK), &format!("stroke=\"{GREY}\""));
        let mut free_from = f64::NEG_INFINITY;
        for (x, text) in columns() {
            if x - text_width(text) / 2.0 >= free_from {
                svg.text((x, bottom + 17.0), Anchor::Middle, "", text);
                free_from = x + text_width(text) / 2.0 + TICK;
            }
        }
        rows().for_each(|(y, text)| svg.text((left - 7.0, y + 4.0), Anchor::End, "", text));
        let label = clipped(&across.label, (WIDTH / CHARACTER_WIDTH) as usize - 8);
        svg.text(((left + right) / 2.0, bottom + 37.0), Anchor::Middle, "", &label);
        let beside = (left - widest(&upright) - 16.0).min(left - LEFT + 18.0);
        self.y.upright_label(&mut svg, beside, &upright.label);
        svg
    }

    /// Draws inside the frame, hiding what falls outside, and then the border. A nested document
    /// clips without an id, which would clash between the plots of one page.
    pub fn inside(&self, svg: &mut Svg, draw: impl FnOnce(&mut Svg)) {
        let ((x, y), (width, height)) = (self.corner(), self.size());
        let [x, y, width, height] = [x, y, width, height].map(Pixels);
        svg.markup(format_args!(
            "<svg x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"{x} {y} {width} {height}\">"
        ));
        draw(svg);
        svg.markup(format_args!("</svg>"));
        svg.rectangle(self.corner(), self.size(), &format!("fill=\"none\" stroke=\"{GREY}\""));
    }
}

pub fn widest(ticks: &Ticks) -> f64 {
    ticks.marks.iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max)
}
