//! Triangles drawn into an image, each pixel showing the nearest.

use super::Point;
use super::svg::Svg;

/// Pixels of the image to one of the page. A figure 9 cm wide then has 400 to the inch.
const DENSITY: f64 = 3.0;
/// A line shows if it is less than this behind the surface, and keeps this share of its colour.
const ON_SURFACE: f32 = 0.02;
const DARKENED: f64 = 0.62;

#[derive(Clone, Copy)]
pub struct Vertex {
    /// On the page.
    pub at: Point,
    pub depth: f64,
    /// Red, green and blue, up to 255.
    pub colour: [f64; 3],
}

pub struct Raster {
    corner: Point,
    size: Point,
    columns: usize,
    /// Red, green, blue and opacity, the top row first.
    pixels: Vec<[u8; 4]>,
    depths: Vec<f32>,
    is_darkened: Vec<bool>,
}

impl Raster {
    /// A clear image for a rectangle of the page.
    pub fn new(corner: Point, size: Point) -> Self {
        let [columns, rows] = [size.0, size.1].map(|length| (length * DENSITY) as usize);
        let count = columns * rows;
        Self {
            corner,
            size,
            columns,
            pixels: vec![[0; 4]; count],
            depths: vec![f32::INFINITY; count],
            is_darkened: vec![false; count],
        }
    }

    fn place(&self, vertex: &Vertex) -> Point {
        ((vertex.at.0 - self.corner.0) * DENSITY, (vertex.at.1 - self.corner.1) * DENSITY)
    }

    pub fn triangle(&mut self, vertices: [Vertex; 3]) {
        let [a, b, c] = vertices.each_ref().map(|vertex| self.place(vertex));
        let twice_area =
            |p: Point, q: Point, r: Point| (q.0 - p.0) * (r.1 - p.1) - (q.1 - p.1) * (r.0 - p.0);
        let inverse = twice_area(a, b, c).recip();
        let span = |values: [f64; 3], count: usize| {
            let (low, high) = (
                values.into_iter().fold(f64::MAX, f64::min),
                values.into_iter().fold(f64::MIN, f64::max),
            );
            (low + 0.5) as usize..((high + 0.5) as usize).min(count)
        };
        let columns = span([a.0, b.0, c.0], self.columns);
        for row in span([a.1, b.1, c.1], self.pixels.len() / self.columns) {
            for column in columns.clone() {
                let centre = (column as f64 + 0.5, row as f64 + 0.5);
                let weights =
                    [(b, c), (c, a), (a, b)].map(|(q, r)| twice_area(centre, q, r) * inverse);
                if !weights.iter().all(|weight| (-1e-9..=1.0 + 1e-9).contains(weight)) {
                    continue;
                }
                let blend = |of: &dyn Fn(&Vertex) -> f64| {
                    weights[0] * of(&vertices[0])
                        + weights[1] * of(&vertices[1])
                        + weights[2] * of(&vertices[2])
                };
                let (at, depth) =
                    (row * self.columns + column, blend(&|vertex| vertex.depth) as f32);
                // Of two sheets that coincide, the first stays.
                if depth < self.depths[at] * (1.0 - 1e-6) {
                    let [red, green, blue] =
                        [0, 1, 2].map(|part| blend(&|vertex| vertex.colour[part]) as u8);
                    (self.pixels[at], self.depths[at]) = ([red, green, blue, u8::MAX], depth);
                }
            }
        }
    }

    /// Darkens a line that lies on the surfaces, where nothing hides it.
    pub fn darken(&mut self, ends: [Vertex; 2]) {
        let ([from, to], rows) =
            (ends.each_ref().map(|vertex| self.place(vertex)), self.pixels.len() / self.columns);
        let steps = ((to.0 - from.0).abs().max((to.1 - from.1).abs()).ceil() as usize)
            .clamp(1, self.columns + rows);
        for share in (0..=steps).map(|step| step as f64 / steps as f64) {
            let between = |a: f64, b: f64| a + share * (b - a);
            let (column, row) = (between(from.0, to.0) as usize, between(from.1, to.1) as usize);
            let at = row * self.columns + column;
            let depth = between(ends[0].depth, ends[1].depth) as f32;
            if column < self.columns
                && row < rows
                && depth < self.depths[at] + ON_SURFACE
                && !self.is_darkened[at]
            {
                self.pixels[at][..3]
                    .iter_mut()
                    .for_each(|part| *part = (f64::from(*part) * DARKENED) as u8);
                self.is_darkened[at] = true;
            }
        }
    }

    pub fn embed(&self, svg: &mut Svg) {
        let mut bytes = Vec::new();
        let mut png = png::Encoder::new(
            &mut bytes,
            self.columns as u32,
            (self.pixels.len() / self.columns) as u32,
        );
        png.set_color(png::ColorType::Rgba);
        png.set_deflate_compression(png::DeflateCompression::Level(2));
        png.set_filter(png::Filter::Sub);
        // Writing to memory cannot fail.
        if png
            .write_header()
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()))
            .is_ok()
        {
            svg.image(self.corner, self.size, "", &bytes);
        }
    }
}
