//! Line and scatter plots.

use rustc_hash::FxHashSet;

use super::Point;
use super::axis::Axis;
use super::colour::{GREY, INK, SERIES};
use super::frame::{Frame, HEADER, LEFT, Scale, WIDTH};
use super::svg::{Anchor, Svg, clipped, is_finite, text_width};

/// The height of the frame and the legend together, in pixels.
const HEIGHT: f64 = 264.0;
const RIGHT: f64 = WIDTH - 18.0;
/// The free space around the data, relative to its range.
const MARGIN: f64 = 0.04;
const LEGEND_ROW: f64 = 17.0;
const LEGEND_ENTRIES: usize = 14;
const LEGEND_LENGTH: usize = 36;
/// The length of a legend's sample, in pixels.
const SAMPLE: f64 = 18.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Line,
    Dots,
    LineAndDots,
    Crosses,
    Symbols(usize),
    Guide,
    Rules,
}

/// One set of points. A series with an empty name stays out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    points: Vec<Point>,
    mark: Mark,
    colour: Option<usize>,
    dashed: bool,
}

impl Series {
    fn new(mark: Mark, name: String, points: impl IntoIterator<Item = Point>) -> Self {
        Self { name, points: points.into_iter().collect(), mark, colour: None, dashed: false }
    }

    /// A line through the points.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Line, name.into(), points)
    }

    /// A dot at each point.
    pub fn dots(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Dots, name.into(), points)
    }

    /// A line with a dot at each point.
    pub fn joined(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::LineAndDots, name.into(), points)
    }

    /// Black crosses, for a few special points.
    pub fn crosses(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Crosses, name.into(), points)
    }

    /// Hollow symbols, of a shape that goes by its number.
    pub fn symbols(
        name: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
        shape: usize,
    ) -> Self {
        Self::new(Mark::Symbols(shape), name.into(), points)
    }

    /// A dashed grey line that does not widen the axes.
    pub fn guide(name: impl Into<String>, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Guide, name.into(), points)
    }

    /// Dotted vertical lines at these x, which do not widen the axes.
    pub fn rules(name: impl Into<String>, at: impl IntoIterator<Item = f64>) -> Self {
        Self::new(Mark::Rules, name.into(), at.into_iter().map(|x| (x, f64::NAN)))
    }

    /// Takes the palette's colour of this number instead of the next one.
    pub fn colour(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }

    /// Dashes the line, so that one beneath it shows.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    fn is_data(&self) -> bool {
        !matches!(self.mark, Mark::Guide | Mark::Rules)
    }

    /// Draws the line through `path` and the markers at `markers`, both in pixels.
    fn draw(&self, svg: &mut Svg, path: &[Point], markers: &[Point]) {
        let index = self.colour.unwrap_or(0);
        let colour = SERIES[index % SERIES.len()];
        // Once the palette runs out, dashes tell the series apart.
        let dashed = self.dashed || index / SERIES.len() % 2 == 1;
        let line = match self.mark {
            Mark::Dots | Mark::Crosses | Mark::Symbols(_) => None,
            Mark::Guide => Some(Svg::stroke(GREY, 1.2) + " stroke-dasharray=\"5 4\""),
            Mark::Rules => Some(Svg::stroke(INK, 1.2) + " stroke-dasharray=\"1 4\""),
            _ if dashed => Some(Svg::stroke(colour, 1.8) + " stroke-dasharray=\"6 5\""),
            _ => Some(Svg::stroke(colour, 1.8)),
        };
        if let Some(line) = line {
            svg.path(path.iter().copied(), &line);
        }
        let mut seen = FxHashSet::default();
        let distinct = markers.iter().copied().filter(|&point| is_finite(point));
        let distinct = distinct.filter(|&(x, y)| seen.insert(((x / 1.5) as i32, (y / 1.5) as i32)));
        match self.mark {
            Mark::Dots | Mark::LineAndDots => svg.dots(distinct, 5.5, colour),
            Mark::Crosses => {
                let arm = |(x, y): Point, tilt: f64| [(x - 4.0, y - tilt), (x + 4.0, y + tilt)];
                let arms = distinct.flat_map(|point| [arm(point, 4.0), arm(point, -4.0)]);
                svg.segments(arms, &Svg::stroke(INK, 2.0));
            }
            Mark::Symbols(shape) => distinct.for_each(|centre| svg.symbol(centre, shape)),
            _ => {}
        }
    }
}

/// Series on a pair of axes, with a legend above them.
#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    equal: bool,
}

impl Plot {
    /// An empty plot.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), equal: false }
    }

    /// Adds a series on top, in the next colour unless it has its own.
    pub fn with(mut self, mut series: Series) -> Self {
        if series.is_data() && !matches!(series.mark, Mark::Crosses | Mark::Symbols(_)) {
            let taken = self.series.iter().filter_map(|series| series.colour).max();
            series.colour.get_or_insert(taken.map_or(0, |index| index + 1));
        }
        self.series.push(series);
        self
    }

    /// Adds each series in turn.
    pub fn with_all(self, series: impl IntoIterator<Item = Series>) -> Self {
        series.into_iter().fold(self, Self::with)
    }

    /// Gives a unit the same length on both axes, as the complex plane needs.
    pub fn equal_aspect(self) -> Self {
        Self { equal: true, ..self }
    }

    /// The finished document.
    pub fn svg(&self) -> String {
        let legend = self.legend();
        let top = legend.last().map_or(HEADER, |(_, _, (_, y))| y + 8.0);
        let frame = self.frame(top);
        let mut svg = frame.draw(&self.title);
        for (series, name, (x, y)) in legend {
            if let Some(series) = series {
                let sample = [(x, y - 4.0), (x + SAMPLE, y - 4.0)];
                series.draw(&mut svg, &sample, &[(x + SAMPLE / 2.0, y - 4.0)]);
            }
            svg.text((x + SAMPLE + 5.0, y), Anchor::Start, "", &name);
        }
        frame.inside(&mut svg, |svg| {
            for series in &self.series {
                let pixels = series.points.iter().map(|&point| frame.pixel(point));
                let (bottom, top) = frame.y.pixels;
                let pixels: Vec<Point> = match series.mark {
                    Mark::Rules => {
                        pixels.flat_map(|(x, y)| [(x, bottom), (x, top), (x, y)]).collect()
                    }
                    _ => pixels.collect(),
                };
                series.draw(svg, &pixels, &pixels);
            }
        });
        svg.finish()
    }

    fn frame(&self, top: f64) -> Frame<'_> {
        let shown = |&&(x, y): &&Point| is_finite((self.x.linearised(x), self.y.linearised(y)));
        let data =
            || self.series.iter().filter(|s| s.is_data()).flat_map(|s| &s.points).filter(shown);
        let x = self.x.extent(data().map(|point| point.0), MARGIN);
        let y = self.y.extent(data().map(|point| point.1), MARGIN);
        let mut frame = Frame {
            x: Scale { axis: &self.x, extent: x, pixels: (LEFT, RIGHT) },
            y: Scale { axis: &self.y, extent: y, pixels: (HEADER + HEIGHT, top) },
        };
        if self.equal {
            // An axis on which the data is flat got an arbitrary width, which must not count.
            let spread = |part: fn(&Point) -> f64| {
                data().map(part).fold(f64::MIN, f64::max)
                    - data().map(part).fold(f64::MAX, f64::min)
            };
            let per_pixel =
                (spread(|p| p.0) / frame.x.length()).max(spread(|p| p.1) / frame.y.length());
            for scale in [&mut frame.x, &mut frame.y] {
                let middle = (scale.extent.0 + scale.extent.1) / 2.0;
                let half = (0.5 + MARGIN) * per_pixel * scale.length();
                if half.is_finite() && middle + half > middle {
                    scale.extent = (middle - half, middle + half);
                }
            }
        }
        frame.make_room_for_ticks();
        frame
    }

    /// Each entry's series, text and position, wrapped into rows.
    fn legend(&self) -> Vec<(Option<&Series>, String, Point)> {
        let named: Vec<_> =
            self.series.iter().filter(|s| !s.name.is_empty() && !s.points.is_empty()).collect();
        let listed =
            named.iter().take(LEGEND_ENTRIES).map(|&s| (Some(s), clipped(&s.name, LEGEND_LENGTH)));
        let unlisted = named.len().saturating_sub(LEGEND_ENTRIES);
        let (mut x, mut y) = (LEFT, HEADER + 9.0);
        let place = |(series, name): (_, String)| {
            let width = SAMPLE + 5.0 + text_width(&name);
            if x + width > WIDTH && x > LEFT {
                (x, y) = (LEFT, y + LEGEND_ROW);
            }
            let at = (x, y);
            x += width + 12.0;
            (series, name, at)
        };
        listed
            .chain((unlisted > 0).then(|| (None, format!("and {unlisted} more"))))
            .map(place)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_land_where_the_axes_say() {
        let (x, y) = (Axis::linear("x").range(0.0, 4.0), Axis::log("y").range(1.0, 100.0));
        let points = [(0.0, 1.0), (1.0, 10.0), (2.0, 0.0), (4.0, 100.0)];
        let svg = Plot::new("", x, y).with(Series::line("", points)).svg();
        assert!(svg.contains("d=\"M62,294 162,162M462,30h0\""), "{svg}");
    }

    #[test]
    fn a_million_points_make_a_small_file() {
        let points = || (0..1_000_000).map(|k| f64::from(k) * 1e-5).map(|x| (x, x.sin()));
        let plot = Plot::new("", Axis::linear("x"), Axis::linear("y"));
        assert!(plot.with(Series::joined("sine", points())).svg().len() < 50_000);
    }
}
