//! Heat maps and field maps: a grid of values as an embedded image, with a colour bar.

use super::Point;
use super::axis::Axis;
use super::colour::{GREY, INK, Ramp};
use super::frame::{Frame, HEADER, LEFT, Scale, WIDTH, widest};
use super::svg::{Anchor, BREAK, Svg};

/// The most pixels of the image along a side; larger grids are sampled.
const MAX_SIDE: usize = 360;
const HEIGHT: f64 = 264.0;
/// The right edge of the frame, which leaves room for the colour bar.
const RIGHT: f64 = WIDTH - 96.0;
const BAR_WIDTH: f64 = 12.0;
/// The least length of a side in pixels, which overrides an equal aspect.
const MIN_SIDE: f64 = 90.0;
/// The image's colours. One more, a light grey, marks cells with no value.
const LEVELS: u8 = 127;
const MISSING: [u8; 3] = [0xd9; 3];

/// A grid of cells that fills the ranges of its axes.
#[derive(Clone, Debug)]
pub struct Map {
    title: String,
    x: Axis,
    y: Axis,
    colour: Axis,
    columns: usize,
    values: Vec<f64>,
    ramp: Ramp,
    outlines: Vec<Point>,
    marks: Vec<Point>,
    equal: bool,
}

impl Map {
    /// `values` holds rows of `columns` cells, the bottom row first; NaN is drawn grey. `x` and
    /// `y` are categories, or have the range from the grid's one outer edge to the other.
    pub fn new(
        title: impl Into<String>,
        [x, y, colour]: [Axis; 3],
        columns: usize,
        values: Vec<f64>,
    ) -> Self {
        let (title, columns, ramp) = (title.into(), columns.max(1), Ramp::Sequential);
        Self {
            title,
            x,
            y,
            colour,
            columns,
            values,
            ramp,
            outlines: Vec::new(),
            marks: Vec::new(),
            equal: false,
        }
    }

    /// Blue below zero and red above, on a symmetric range.
    pub fn diverging(self) -> Self {
        Self { ramp: Ramp::Diverging, ..self }
    }

    /// Gives a unit the same length on both axes.
    pub fn equal_aspect(self) -> Self {
        Self { equal: true, ..self }
    }

    /// Overlays a line through these points; repeat the first to close it.
    pub fn outline(mut self, points: impl IntoIterator<Item = Point>) -> Self {
        self.outlines.extend(points.into_iter().chain([BREAK]));
        self
    }

    /// Puts a circle on each of these points.
    pub fn marks(self, points: impl IntoIterator<Item = Point>) -> Self {
        Self { marks: points.into_iter().collect(), ..self }
    }

    /// The finished document.
    pub fn svg(&self) -> String {
        let frame = self.frame();
        let mut extent = self.colour.extent(self.values.iter().copied(), 0.0);
        if self.ramp == Ramp::Diverging {
            let reach = extent.0.abs().max(extent.1.abs());
            extent = (-reach, reach);
        }
        let levels = Scale { axis: &self.colour, extent, pixels: (0.0, f64::from(LEVELS - 1)) };
        let mut svg = frame.draw(&self.title);
        frame.inside(&mut svg, |svg| {
            let (columns, cells) = self.cells(&levels);
            image(svg, [frame.corner(), frame.size()], self.ramp, columns, &cells);
            if !self.outlines.is_empty() {
                let colour = if self.ramp == Ramp::Diverging { INK } else { "#fff" };
                svg.path(self.outlines.iter().map(|&p| frame.pixel(p)), &Svg::stroke(colour, 1.0));
            }
        });
        self.marks.iter().for_each(|&mark| svg.symbol(frame.pixel(mark), 0));
        colour_bar(
            &mut svg,
            frame.x.pixels.1 + 12.0,
            &Scale { pixels: frame.y.pixels, ..levels },
            self.ramp,
        );
        svg.finish()
    }

    fn frame(&self) -> Frame<'_> {
        let extent = |axis: &Axis, cells: usize| axis.extent([0.0, cells as f64].into_iter(), 0.0);
        let x = extent(&self.x, self.columns);
        let y = extent(&self.y, self.values.len() / self.columns);
        let mut frame = Frame {
            x: Scale { axis: &self.x, extent: x, pixels: (LEFT, RIGHT) },
            y: Scale { axis: &self.y, extent: y, pixels: (HEADER + HEIGHT, HEADER) },
        };
        frame.make_room_for_ticks();
        if self.equal {
            let (aspect, width) = ((y.1 - y.0) / (x.1 - x.0), frame.x.length());
            frame.y.pixels.0 = HEADER + (width * aspect).clamp(MIN_SIDE, width);
            frame.x.pixels.1 = frame.x.pixels.0 + (width / aspect).clamp(MIN_SIDE, width);
        }
        frame
    }

    /// The width of the image and its palette indices, the top row first.
    fn cells(&self, levels: &Scale<'_>) -> (usize, Vec<u8>) {
        let rows = self.values.len() / self.columns;
        let sampled = |count: usize| {
            let kept = count.min(MAX_SIDE);
            (0..kept).map(move |k| (2 * k + 1) * count / (2 * kept))
        };
        let level = |value: f64| match levels.pixel(value) {
            level if level.is_nan() => LEVELS,
            level => (level.round() as u8).min(LEVELS - 1),
        };
        let row =
            |r: usize| sampled(self.columns).map(move |c| level(self.values[r * self.columns + c]));
        (self.columns.min(MAX_SIDE), sampled(rows).rev().flat_map(row).collect())
    }
}

fn image(svg: &mut Svg, [corner, size]: [Point; 2], ramp: Ramp, columns: usize, cells: &[u8]) {
    let colour = |level: u8| ramp.rgb(f64::from(level) / f64::from(LEVELS - 1));
    let mut bytes = Vec::new();
    let mut png = png::Encoder::new(&mut bytes, columns as u32, (cells.len() / columns) as u32);
    png.set_color(png::ColorType::Indexed);
    png.set_palette((0..LEVELS).flat_map(colour).chain(MISSING).collect::<Vec<u8>>());
    // Only an empty grid fails to encode, and it has nothing to show.
    if png.write_header().and_then(|mut writer| writer.write_image_data(cells)).is_ok() {
        svg.image(corner, size, "style=\"image-rendering:pixelated\"", &bytes);
    }
}

/// An upright scale of colours, whose left edge is at `left`.
pub(super) fn colour_bar(svg: &mut Svg, left: f64, scale: &Scale<'_>, ramp: Ramp) {
    let (corner, size) = ((left, scale.pixels.1), (BAR_WIDTH, scale.length()));
    image(svg, [corner, size], ramp, 1, &(0..LEVELS).rev().collect::<Vec<u8>>());
    svg.rectangle(corner, size, &format!("fill=\"none\" stroke=\"{GREY}\""));
    let (ticks, edge) = (scale.upright_ticks(), left + BAR_WIDTH);
    let rows = || ticks.marks.iter().map(|(at, text)| (scale.place(*at), text));
    svg.segments(rows().map(|(y, _)| [(edge, y), (edge + 3.0, y)]), &Svg::stroke(GREY, 1.0));
    rows().for_each(|(y, text)| svg.text((edge + 6.0, y + 4.0), Anchor::Start, "", text));
    scale.upright_label(svg, (edge + widest(&ticks) + 22.0).min(WIDTH - 4.0), &ticks.label);
}

#[cfg(test)]
mod tests {
    use base64::Engine;

    use super::*;

    #[test]
    fn the_image_has_the_bottom_row_last_and_marks_missing_cells() {
        let axes = ["x", "y", "z"].map(Axis::linear);
        let svg = Map::new("", axes, 2, vec![-2.0, 0.0, 2.0, f64::NAN]).diverging().svg();
        let encoded = svg.split("base64,").nth(1).unwrap().split('"').next().unwrap();
        let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).unwrap();
        let mut cells = [0; 4];
        let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        reader.next_frame(&mut cells).unwrap();
        assert_eq!(cells, [LEVELS - 1, LEVELS, 0, LEVELS / 2]);
    }
}
