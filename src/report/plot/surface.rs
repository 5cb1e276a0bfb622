//! Surfaces over a plane, in perspective.
//!
//! Sheets cut through one another, which sorted polygons draw with ragged edges. So they are drawn with a
//! depth buffer into an embedded image, at print resolution. The axes and the text stay vectors.

use super::Point;
use super::axis::Axis;
use super::colour::{GREY, GRID, INK, Ramp};
use super::frame::{HEADER, Scale, WIDTH};
use super::map::colour_bar;
use super::raster::{Raster, Vertex};
use super::svg::{Anchor, BREAK, Pixels, Svg, clipped, text_width};

const HEIGHT: f64 = 400.0;
/// The box spans −1 to 1 in the plane, and this much up and down.
const HALF_HEIGHT: f64 = 0.9;
/// The eye: its turn round the upright axis and its height, in radians, and its distance.
const AZIMUTH: f64 = 0.62;
const ELEVATION: f64 = 0.40;
const DISTANCE: f64 = 9.0;
/// Where the centre of the box lies on the page, and the pixels to its unit.
const MIDDLE: Point = (222.0, 192.0);
const ZOOM: f64 = 108.0;
/// The direction of the light, and the brightness of a face that it only grazes.
const LIGHT: [f64; 3] = [-0.27, -0.53, 0.8];
const SHADOW: f64 = 0.66;
const TICKS: f64 = 4.0;

/// x, y, z and the value that gives the colour.
pub type Corner = [f64; 4];

/// A piece of a surface.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    /// In order round its edge.
    pub corners: [Corner; 4],
    /// Whether the edge from each corner to the next is a line of the mesh.
    pub lines: [bool; 4],
}

pub struct Surface {
    pub title: String,
    /// For x, y, z and the colour.
    pub axes: [Axis; 4],
    pub patches: Vec<Patch>,
    /// Points that get a symbol, and a line down to the floor.
    pub marks: Vec<[f64; 3]>,
    /// A line in front of the surfaces. It breaks at NaN, and outside the box.
    pub lines: Vec<[f64; 3]>,
}

/// A point of the box on the page, and its distance from the eye.
fn project([x, y, z]: [f64; 3]) -> (Point, f64) {
    let ((sin, cos), (rise, run)) = (AZIMUTH.sin_cos(), ELEVATION.sin_cos());
    let (across, away) = (x * cos - y * sin, x * sin + y * cos);
    let (up, depth) = (z * run + away * rise, DISTANCE + away * run - z * rise);
    let zoom = ZOOM * DISTANCE / depth;
    ((MIDDLE.0 + zoom * across, MIDDLE.1 - zoom * up), depth)
}

fn page(point: [f64; 3]) -> Point {
    project(point).0
}

impl Surface {
    pub fn svg(&self) -> String {
        let scales: [Scale; 4] = std::array::from_fn(|k| {
            let values =
                self.patches.iter().flat_map(|patch| patch.corners.map(|corner| corner[k]));
            let pixels = [(-1.0, 1.0), (-1.0, 1.0), (-HALF_HEIGHT, HALF_HEIGHT), (0.0, 1.0)][k];
            Scale {
                axis: &self.axes[k],
                extent: self.axes[k].extent(values, [0.0, 0.0, 0.06, 0.0][k]),
                pixels,
            }
        });
        let mut svg = Svg::new(WIDTH, HEIGHT, &self.title);
        svg.title(&self.title);
        (0..3).for_each(|k| axis(&mut svg, &scales[k], k));
        self.raster(&scales).embed(&mut svg);
        let on_page = |point: &[f64; 3]| match [0, 1, 2].map(|k| scales[k].pixel(point[k])) {
            inside if inside.iter().all(|x| x.abs() <= 1.001) => page(inside),
            _ => BREAK,
        };
        for (colour, width) in
            [(INK, 3.2), ("#fff", 1.6)].into_iter().filter(|_| !self.lines.is_empty())
        {
            svg.path(self.lines.iter().map(on_page), &Svg::stroke(colour, width));
        }
        for mark in &self.marks {
            let [x, y, z] = [0, 1, 2].map(|k| scales[k].pixel(mark[k]));
            let plumb = Svg::stroke(INK, 0.8) + " stroke-dasharray=\"1 3\"";
            svg.segments([[page([x, y, z]), page([x, y, -HALF_HEIGHT])]], &plumb);
            svg.symbol(page([x, y, z]), 0);
        }
        let [.., colour] = scales;
        let bar = Scale { pixels: (HEADER + 250.0, HEADER + 70.0), ..colour };
        colour_bar(&mut svg, WIDTH - 74.0, &bar, Ramp::Sequential);
        svg.finish()
    }

    fn raster(&self, scales: &[Scale; 4]) -> Raster {
        let (mut raster, mut lines) =
            (Raster::new((55.0, HEADER), (345.0, HEIGHT - HEADER - 35.0)), Vec::new());
        for patch in &self.patches {
            let corners = patch
                .corners
                .map(|corner| std::array::from_fn::<_, 4, _>(|k| scales[k].pixel(corner[k])));
            if corners.as_flattened().iter().any(|value| value.is_nan()) {
                continue;
            }
            let light = brightness(&corners);
            let vertices = corners.map(|[x, y, z, colour]| {
                let (at, depth) = project([x, y, z]);
                Vertex {
                    at,
                    depth,
                    colour: Ramp::Sequential.rgb(colour).map(|part| f64::from(part) * light),
                }
            });
            raster.triangle([vertices[0], vertices[1], vertices[2]]);
            raster.triangle([vertices[0], vertices[2], vertices[3]]);
            lines.extend(
                (0..4).filter(|&k| patch.lines[k]).map(|k| [vertices[k], vertices[(k + 1) % 4]]),
            );
        }
        lines.into_iter().for_each(|ends| raster.darken(ends));
        raster
    }
}

/// Both sides of a patch are lit alike.
fn brightness([a, b, c, d]: &[Corner; 4]) -> f64 {
    let diagonal = |from: &Corner, to: &Corner| nalgebra::Vector3::from_fn(|k, _| to[k] - from[k]);
    let normal = diagonal(a, c).cross(&diagonal(b, d)).normalize();
    SHADOW + (1.0 - SHADOW) * normal.dot(&nalgebra::Vector3::from(LIGHT)).abs().min(1.0)
}

/// One axis along its nearest edge, with its grid lines on the floor and the two far walls.
fn axis(svg: &mut Svg, scale: &Scale, k: usize) {
    const H: f64 = HALF_HEIGHT;
    // From the axis across the first face and on over the second.
    let line = |t: f64| match k {
        0 => [[t, -1.0, -H], [t, 1.0, -H], [t, 1.0, H]],
        1 => [[-1.0, t, -H], [1.0, t, -H], [1.0, t, H]],
        _ => [[-1.0, 1.0, t], [1.0, 1.0, t], [1.0, -1.0, t]],
    };
    let ticks = scale.axis.ticks(scale.extent, TICKS);
    let (outwards, anchor) =
        [((0.35, 0.94), Anchor::Start), ((-0.95, 0.3), Anchor::End), ((-1.0, 0.0), Anchor::End)][k];
    let beyond = |(x, y): Point, by: f64| (x + by * outwards.0, y + by * outwards.1);
    let mut widest: f64 = 0.0;
    for (value, text) in &ticks.marks {
        let points = line(scale.place(*value)).map(page);
        svg.path(points, &format!("stroke=\"{GRID}\""));
        svg.segments([[points[0], beyond(points[0], 4.0)]], &Svg::stroke(GREY, 1.0));
        let (x, y) = beyond(points[0], 7.0);
        svg.text((x - if k == 0 { 3.0 } else { 0.0 }, y + [9.0, 6.0, 4.0][k]), anchor, "", text);
        widest = widest.max(text_width(text));
    }
    let ends = [scale.pixels.0, scale.pixels.1].map(|t| line(t).map(page));
    ends.iter().for_each(|&edge| svg.path(edge, "stroke=\"#ccc\""));
    let [from, to] = ends.map(|edge| edge[0]);
    svg.segments([[from, to]], &Svg::stroke(GREY, 1.0));

    let slope =
        if k == 2 { -90.0 } else { ((to.1 - from.1) / (to.0 - from.0)).atan().to_degrees() };
    let room = [34.0 + widest / 4.0, 34.0 + widest, 14.0 + widest][k];
    let (x, y) = beyond((from.0.midpoint(to.0), from.1.midpoint(to.1)), room);
    let turn =
        format!("transform=\"rotate({} {} {})\"", Pixels(slope), Pixels(x.max(12.0)), Pixels(y));
    svg.text((x.max(12.0), y), Anchor::Middle, &turn, &clipped(&ticks.label, 36));
}
