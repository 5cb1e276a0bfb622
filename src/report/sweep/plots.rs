//! The number of designs, the best figure and the parameters against the swept values.

use super::branches::{self, Figure};
use super::direction::{Direction, MAX_CURVES};
use crate::report::plot::{Axis, Map, Plot, Point, Series, axis_for};
use crate::run::sweep::survey::{Survey, Yield};
use crate::run::sweep::{Sweep, SweepError};

/// The most swept names that get plots.
const MAX_AXES: usize = 4;
/// The most positions along a curve, and the most that are marked with dots.
const MAX_POSITIONS: usize = 400;
const MAX_MARKED: usize = 40;

pub struct Plots<'a> {
    sweep: &'a Sweep,
    survey: &'a Survey,
    /// The names with several values, those with the most first.
    directions: Vec<Direction<'a>>,
}

/// What is plotted of each point.
struct Quantity<'a> {
    title: String,
    axis: Axis,
    of: fn(&Yield) -> f64,
    /// Picks the value to show of two, ignoring NaN.
    better: fn(f64, f64) -> f64,
    best: &'a str,
}

impl<'a> Plots<'a> {
    pub fn new(sweep: &'a Sweep, survey: &'a Survey) -> Self {
        let grid = &sweep.manifest.grid;
        let mut directions: Vec<_> =
            (0..grid.axes.len()).map(|k| Direction::new(grid, k)).filter(|d| d.len() > 1).collect();
        directions.sort_by_key(|direction| {
            std::cmp::Reverse((direction.numbers.is_some(), direction.len()))
        });
        directions.truncate(MAX_AXES);
        Self { sweep, survey, directions }
    }

    pub fn counts(&self) -> Vec<Figure> {
        let axis = Axis::linear("designs").including(0.0).whole();
        self.figures(&Quantity {
            title: "Number of designs".into(),
            axis,
            of: |t| t.designs.into(),
            better: f64::max,
            best: "largest",
        })
    }

    pub fn merits(&self) -> Vec<Figure> {
        let manifest = &self.sweep.manifest;
        let axis = axis_for(manifest.merit(), self.survey.yields.iter().map(|point| point.best));
        let better = if manifest.maximizes() { f64::max } else { f64::min };
        self.figures(&Quantity {
            title: format!("Best {}", manifest.merit()),
            axis,
            of: |t| t.best,
            better,
            best: "best",
        })
    }

    fn figures(&self, quantity: &Quantity) -> Vec<Figure> {
        let curves = self.directions.iter().map(|direction| {
            let curve = |(first, label)| {
                let points = direction
                    .along(first, MAX_POSITIONS)
                    .map(|(x, point)| (x, (quantity.of)(&self.survey.yields[point])));
                let points: Vec<Point> = points.collect();
                // A value between two gaps makes no line.
                let gaps = points.iter().any(|point| point.1.is_nan());
                if gaps || points.len() <= MAX_MARKED {
                    Series::joined(label, points)
                } else {
                    Series::line(label, points)
                }
            };
            let slices = self.sweep.points() / direction.len();
            let some = if slices > MAX_CURVES {
                format!(", for {MAX_CURVES} of the {slices} combinations of the other values")
            } else {
                String::new()
            };
            let plot = Plot::new(&quantity.title, direction.plot_axis(), quantity.axis.clone());
            (
                plot.with_all(direction.slices(MAX_CURVES).map(curve)).svg(),
                format!("{} against {}{some}.", quantity.title, direction.axis.name),
            )
        });
        self.map(quantity).into_iter().chain(curves).collect()
    }

    fn map(&self, quantity: &Quantity) -> Option<Figure> {
        let [across, up, rest @ ..] = &self.directions[..] else { return None };
        let [columns, rows] = [across, up].map(|direction| {
            let mut ranks = vec![0; direction.len()];
            direction.order.iter().enumerate().for_each(|(rank, &position)| ranks[position] = rank);
            ranks
        });
        let mut values = vec![f64::NAN; across.len() * up.len()];
        for (point, found) in self.survey.yields.iter().enumerate() {
            let cell = &mut values
                [rows[up.position_of(point)] * across.len() + columns[across.position_of(point)]];
            *cell = (quantity.better)(*cell, (quantity.of)(found));
        }
        let mut caption =
            format!("{} over {} and {}", quantity.title, across.axis.name, up.axis.name);
        if !rest.is_empty() {
            caption += &format!(": the {} for any of the other values", quantity.best);
        }
        caption += if values.iter().any(|value| value.is_nan()) {
            ". Grey points have none, or failed."
        } else {
            "."
        };
        let axes = [across.map_axis(), up.map_axis(), quantity.axis.clone()];
        Some((Map::new(&quantity.title, axes, across.len(), values).svg(), caption))
    }

    /// The parameters of the designs, along the name with the most values.
    pub fn branches(&self) -> Result<Vec<Figure>, SweepError> {
        self.directions.first().map_or(Ok(Vec::new()), |direction| {
            branches::figures(self.sweep, self.survey, direction)
        })
    }
}
