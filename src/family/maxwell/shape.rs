//! Ellipses and rectangles, with edges that are soft on the scale of a subpixel.

use std::f64::consts::TAU;

use super::Pair;
use crate::numeric::C64;

/// Straight pieces in a drawn ellipse.
const ARCS: usize = 28;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    Ellipse,
    Rectangle,
}

/// A region of one permittivity.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub outline: Outline,
    pub center: Pair,
    /// Half the size along its own axes. A shape with none is not there.
    pub half: Pair,
    /// The cosine and sine of its turn, anticlockwise.
    pub turn: Pair,
    pub epsilon: C64,
    /// The permittivity at the frequency that the grid is made for. Whatever in the grid is not analytic
    /// in ε is taken from this, so that the matrices are analytic in the frequency.
    pub tuned: C64,
}

/// The integral of the unit hat function up to t.
fn ramp(t: f64) -> f64 {
    let tail = (1.0 - t.abs()).max(0.0).powi(2) / 2.0;
    if t > 0.0 { 1.0 - tail } else { tail }
}

/// How much of a hat of this half width lies in a slab, from `depth` inside the slab's near face.
fn slab(depth: f64, thickness: f64, width: f64) -> f64 {
    ramp(depth / width) - ramp((depth - thickness) / width)
}

fn length([x, y]: Pair) -> f64 {
    (x * x + y * y).sqrt()
}

impl Shape {
    pub fn is_empty(&self) -> bool {
        self.half[0] <= 0.0 || self.half[1] <= 0.0
    }

    fn rotated(&self, [x, y]: Pair) -> Pair {
        let [cos, sin] = self.turn;
        [cos * x - sin * y, sin * x + cos * y]
    }

    fn local(&self, point: Pair) -> Pair {
        let ([cos, sin], x, y) = (self.turn, point[0] - self.center[0], point[1] - self.center[1]);
        [cos * x + sin * y, cos * y - sin * x]
    }

    /// The half widths of a box around it.
    pub fn extent(&self) -> Pair {
        let ([cos, sin], [a, b]) = (self.turn.map(f64::abs), self.half);
        [cos * a + sin * b, sin * a + cos * b]
    }

    /// Positive inside and negative outside, and no larger in size than the distance to the edge.
    pub(super) fn clearance(&self, point: Pair) -> f64 {
        let ([x, y], [a, b]) = (self.local(point), self.half);
        match self.outline {
            Outline::Ellipse => (1.0 - length([x / a, y / b])) * a.min(b),
            Outline::Rectangle => (a - x.abs()).min(b - y.abs()),
        }
    }

    /// The share of a subpixel that the shape covers, which has a continuous derivative in all of
    /// the shape's dimensions, and the outward unit normal of the edge there.
    pub(super) fn cover(&self, point: Pair, subpixel: Pair) -> (f64, Pair) {
        let ([x, y], [a, b]) = (self.local(point), self.half);
        let width = |direction: Pair| {
            let [x, y] = self.rotated(direction);
            length([x * subpixel[0], y * subpixel[1]])
        };
        let unit = |v: Pair| if length(v) > 0.0 { v.map(|t| t / length(v)) } else { [1.0, 0.0] };
        let (share, outward) = match self.outline {
            Outline::Ellipse => {
                let (radius, slope) = (length([x / a, y / b]), [x / (a * a), y / (b * b)]);
                let steepness = Some(length(slope)).filter(|steepness| *steepness > 0.0);
                let depth = steepness.map_or(a.min(b), |s| (1.0 - radius) * radius / s);
                (slab(depth, 2.0 * a.min(b), width(unit(slope))), slope)
            }
            Outline::Rectangle => {
                let across_x = slab(a - x.abs(), 2.0 * a, width([1.0, 0.0]));
                let across_y = slab(b - y.abs(), 2.0 * b, width([0.0, 1.0]));
                let (edge_x, edge_y) = ((1.0 - across_x) * across_y, across_x * (1.0 - across_y));
                (across_x * across_y, [edge_x.copysign(x), edge_y.copysign(y)])
            }
        };
        (share, self.rotated(unit(outward)))
    }

    /// Points around the edge, the first repeated at the end.
    pub fn edge(&self) -> Vec<Pair> {
        let on_circle = |k: usize| (TAU * k as f64 / ARCS as f64).sin_cos().into();
        let unit: Vec<Pair> = match self.outline {
            Outline::Ellipse => (0..=ARCS).map(on_circle).collect(),
            Outline::Rectangle => vec![[1., 1.], [-1., 1.], [-1., -1.], [1., -1.], [1., 1.]],
        };
        let place = |[x, y]: Pair| {
            let [x, y] = self.rotated([x * self.half[0], y * self.half[1]]);
            [x + self.center[0], y + self.center[1]]
        };
        unit.into_iter().map(place).collect()
    }
}
