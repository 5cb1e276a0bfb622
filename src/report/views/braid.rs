//! A braid as it is drawn in a paper: one exchange of two strands after another.

use crate::report::plot::colour::{GREY, SERIES};
use crate::report::plot::{Anchor, Point, Svg};

const WIDTH: f64 = 480.0;
/// The strands run between these columns, from this row down.
const SPAN: (f64, f64) = (70.0, 410.0);
const TOP: f64 = 52.0;
/// The most room for each strand, and for all.
const PITCH: f64 = 90.0;
const HEIGHT: f64 = 230.0;
/// The points of one exchange.
const ARC: usize = 16;
/// The most columns of exchanges that are drawn.
pub const MAX_COLUMNS: usize = 48;

/// Exchanges of different strands share a column.
pub fn columns(word: &[i32]) -> Vec<Vec<i32>> {
    let mut columns: Vec<Vec<i32>> = Vec::new();
    for &letter in word {
        let touches =
            |column: &Vec<i32>| column.iter().any(|other| other.abs().abs_diff(letter.abs()) <= 1);
        let first = columns.iter().rposition(touches).map_or(0, |last| last + 1);
        columns.resize(columns.len().max(first + 1), Vec::new());
        columns[first].push(letter);
    }
    columns
}

/// The lowest strand has the least real part. In an anticlockwise exchange the one that falls has the
/// greater imaginary part, and is drawn in front.
pub fn svg(columns: &[Vec<i32>], count: usize) -> String {
    let pitch = (HEIGHT / (count.max(2) - 1) as f64).min(PITCH);
    let row = |place: usize| TOP + pitch * (count - 1 - place) as f64;
    let bottom = row(0) + 28.0;
    let mut svg = Svg::new(WIDTH, bottom + 34.0, "The braid");
    svg.title("The braid");
    let (width, thickness) =
        ((SPAN.1 - SPAN.0) / columns.len().max(1) as f64, (pitch / 6.0).clamp(1.0, 3.5));
    let mut strands: Vec<usize> = (0..count).collect();
    let label = |svg: &mut Svg, strands: &[usize], x: f64, anchor: Anchor| {
        for (place, mode) in strands.iter().enumerate().filter(|_| pitch >= 12.0) {
            svg.text((x, row(place) + 4.0), anchor, "", &format!("mode {}", mode + 1));
        }
    };
    label(&mut svg, &strands, SPAN.0 - 8.0, Anchor::End);
    for k in 0..columns.len().max(1) {
        let (left, letters) =
            (SPAN.0 + width * k as f64, columns.get(k).map_or(&[][..], Vec::as_slice));
        let arc = |from: usize, to: usize, steps: std::ops::RangeInclusive<usize>| -> Vec<Point> {
            let share = steps.map(|step| step as f64 / ARC as f64);
            share
                .map(|t| {
                    (left + width * t, row(from) + (row(to) - row(from)) * t * t * (3.0 - 2.0 * t))
                })
                .collect()
        };
        let stroke = |mode: usize| Svg::stroke(SERIES[mode % SERIES.len()], thickness);
        for place in (0..count).filter(|&place| {
            letters
                .iter()
                .all(|letter| !(place..=place + 1).contains(&(letter.unsigned_abs() as usize)))
        }) {
            svg.path(arc(place, place, 0..=ARC), &stroke(strands[place]));
        }
        for &letter in letters {
            let upper = letter.unsigned_abs() as usize;
            let [behind, front] = if letter > 0 { [upper - 1, upper] } else { [upper, upper - 1] };
            svg.path(arc(behind, front, 0..=ARC), &stroke(strands[behind]));
            svg.path(
                arc(front, behind, ARC / 4..=3 * ARC / 4),
                &Svg::stroke("#fff", 3.4 * thickness),
            );
            svg.path(arc(front, behind, 0..=ARC), &stroke(strands[front]));
            strands.swap(upper - 1, upper);
        }
    }
    label(&mut svg, &strands, SPAN.1 + 8.0, Anchor::Start);
    svg.path(
        [
            (SPAN.0, bottom),
            (SPAN.1, bottom),
            (SPAN.1 - 7.0, bottom - 3.0),
            (SPAN.1, bottom),
            (SPAN.1 - 7.0, bottom + 3.0),
        ],
        &Svg::stroke(GREY, 1.0),
    );
    svg.text((SPAN.0.midpoint(SPAN.1), bottom + 20.0), Anchor::Middle, "", "once round the loop");
    svg.finish()
}
