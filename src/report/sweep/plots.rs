//! The number of designs, the best figure and the parameters against the swept values.

use crate::report::plot::{Axis, Map, Plot, Point, Series};
use crate::run::sweep::survey::{Survey, Tally};
use crate::run::sweep::{Sweep, SweepError};
use crate::spec::sweep::{self, Grid};

/// An SVG picture and its caption.
pub type Figure = (String, String);

/// The most curves in a plot: one for each colour.
const MAX_CURVES: usize = 7;
/// The most swept names, and parameters, that get plots.
const MAX_AXES: usize = 4;
const MAX_PARAMETERS: usize = 12;
/// The most positions along a curve, and the most that are marked with dots.
const MAX_POSITIONS: usize = 400;
const MAX_MARKED: usize = 40;
/// The most swept values, and designs at each, in a curve of branches.
const MAX_BRANCH_POSITIONS: usize = 80;
const MAX_BRANCHES: usize = 40;
/// Positive values whose ratio passes this get a logarithmic axis.
const LOG_RATIO: f64 = 300.0;
/// Steps that agree to this, relative to the range, are even.
const EVEN: f64 = 1e-9;

/// A linear axis, or a logarithmic one for values that span decades.
pub fn axis_for(label: &str, values: impl Iterator<Item = f64>) -> Axis {
    let (least, most) =
        values.fold((f64::INFINITY, 0.0), |(least, most), x| (x.min(least), x.max(most)));
    if least > 0.0 && most > LOG_RATIO * least { Axis::log(label) } else { Axis::linear(label) }
}

/// At most `most` numbers below `count`, evenly spread, with both ends.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |k| k * (count - 1) / (taken - 1).max(1))
}

/// The grid as seen along one swept name.
struct Direction<'a> {
    grid: &'a Grid,
    axis: &'a sweep::Axis,
    /// The distance between points that are neighbours along it.
    stride: usize,
    /// The numbers, if every value is one.
    numbers: Option<Vec<f64>>,
    /// The positions, by rising number.
    order: Vec<usize>,
}

impl<'a> Direction<'a> {
    fn new(grid: &'a Grid, position: usize) -> Self {
        let axis = &grid.axes[position];
        let numbers: Option<Vec<f64>> = axis.values.iter().map(|value| value.number).collect();
        let mut order: Vec<usize> = (0..axis.values.len()).collect();
        if let Some(numbers) = &numbers {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        let stride = grid.axes[position + 1..].iter().map(|axis| axis.values.len()).product();
        Self { grid, axis, stride, numbers, order }
    }

    fn len(&self) -> usize {
        self.order.len()
    }

    fn position_of(&self, point: usize) -> usize {
        point / self.stride % self.len()
    }

    fn x(&self, position: usize) -> f64 {
        self.numbers.as_ref().map_or(position as f64, |numbers| numbers[position])
    }

    fn categories(&self) -> Axis {
        Axis::categories(
            &self.axis.name,
            self.order.iter().map(|&k| self.axis.values[k].short()).collect(),
        )
    }

    fn plot_axis(&self) -> Axis {
        match &self.numbers {
            None => self.categories(),
            Some(numbers) if self.axis.logarithmic && numbers[0] > 0.0 => {
                Axis::log(&self.axis.name)
            }
            Some(numbers) if numbers.iter().all(|x| x.fract() == 0.0 && x.abs() < 1e3) => {
                Axis::linear(&self.axis.name).whole()
            }
            Some(numbers) => axis_for(&self.axis.name, numbers.iter().copied()),
        }
    }

    /// An axis on which every value has a cell of one width.
    fn map_axis(&self) -> Axis {
        let at = |k: usize| self.x(self.order[k]);
        let (first, last, steps) = (at(0), at(self.len() - 1), (self.len() - 1) as f64);
        let step = (last - first) / steps;
        let even = (0..self.len())
            .all(|k| (at(k) - first - k as f64 * step).abs() <= EVEN * (last - first));
        if self.numbers.is_some() && self.axis.logarithmic && first > 0.0 {
            let half = (last / first).powf(0.5 / steps);
            self.plot_axis().range(first / half, last * half)
        } else if self.numbers.is_some() && even && self.len() > MAX_CURVES {
            Axis::linear(&self.axis.name).range(first - step / 2.0, last + step / 2.0)
        } else {
            self.categories()
        }
    }

    /// Some of the lines of points that run this way: the first point of each, and its label.
    fn slices(&self) -> impl Iterator<Item = (usize, String)> {
        spread(self.grid.points() / self.len(), MAX_CURVES).map(|k| {
            let first = k / self.stride * self.stride * self.len() + k % self.stride;
            let varied = |name: &str| {
                self.grid.axes.iter().any(|axis| axis.name == name && axis.values.len() > 1)
            };
            let others = self
                .grid
                .settings(first)
                .filter(|(name, _)| *name != self.axis.name && varied(name));
            (
                first,
                others
                    .map(|(name, value)| format!("{name} = {}", value.short()))
                    .collect::<Vec<_>>()
                    .join(", "),
            )
        })
    }

    /// Up to `most` points of a slice, each with its x.
    fn along(&self, first: usize, most: usize) -> impl Iterator<Item = (f64, usize)> {
        spread(self.len(), most)
            .map(move |k| (self.x(self.order[k]), first + self.order[k] * self.stride))
    }

    fn caption(&self, subject: &str) -> String {
        let slices = self.grid.points() / self.len();
        let some = format!(", for {MAX_CURVES} of the {slices} combinations of the other values");
        format!(
            "{subject} against {}{}.",
            self.axis.name,
            if slices > MAX_CURVES { &some } else { "" }
        )
    }
}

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
    of: fn(&Tally) -> f64,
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
        let axis = axis_for(manifest.merit(), self.survey.tallies.iter().map(|tally| tally.best));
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
                    .map(|(x, point)| (x, (quantity.of)(&self.survey.tallies[point])));
                let points: Vec<Point> = points.collect();
                // A value between two gaps makes no line.
                let gaps = points.iter().any(|point| point.1.is_nan());
                if gaps || points.len() <= MAX_MARKED {
                    Series::joined(label, points)
                } else {
                    Series::line(label, points)
                }
            };
            let plot = Plot::new(&quantity.title, direction.plot_axis(), quantity.axis.clone());
            (plot.with_all(direction.slices().map(curve)).svg(), direction.caption(&quantity.title))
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
        for (point, tally) in self.survey.tallies.iter().enumerate() {
            let cell = &mut values
                [rows[up.position_of(point)] * across.len() + columns[across.position_of(point)]];
            *cell = (quantity.better)(*cell, (quantity.of)(tally));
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

    /// Each real part of each parameter, of every design, along the name with the most values.
    pub fn branches(&self) -> Result<Vec<Figure>, SweepError> {
        let Some(direction) = self.directions.first() else { return Ok(Vec::new()) };
        let parameters = self.survey.parameters.iter();
        let parts = parameters.flat_map(|(name, (complex, unit))| {
            (0..=usize::from(*complex)).map(move |part| (name, part, *complex, unit))
        });
        let parts: Vec<_> = parts.take(MAX_PARAMETERS).collect();
        let mut series = vec![Vec::new(); parts.len()];
        for (colour, (first, label)) in direction.slices().enumerate() {
            let mut dots: Vec<Vec<Point>> = vec![Vec::new(); parts.len()];
            for (x, point) in direction
                .along(first, MAX_BRANCH_POSITIONS)
                .filter(|&(_, point)| self.sweep.is_finished(point))
            {
                for design in self.sweep.record(point)?.designs.iter().take(MAX_BRANCHES) {
                    for (dots, (name, part, ..)) in dots.iter_mut().zip(&parts) {
                        dots.extend(
                            design
                                .parameters
                                .get(*name)
                                .and_then(|value| value.parts().get(*part))
                                .map(|&y| (x, y)),
                        );
                    }
                }
            }
            for (series, dots) in series.iter_mut().zip(dots).filter(|(_, dots)| !dots.is_empty()) {
                series.push(Series::dots(&label, dots).colour(colour));
            }
        }
        let figure = |(&(name, part, complex, unit), series): (
            &(&String, usize, bool, &Option<String>),
            Vec<Series>,
        )| {
            let label =
                if complex { format!("{}({name})", ["re", "im"][part]) } else { name.clone() };
            let y = Axis::linear(&label).unit(unit.clone().unwrap_or_default());
            (
                Plot::new(&label, direction.plot_axis(), y).with_all(series).svg(),
                direction.caption(&format!("{label} of the designs")),
            )
        };
        Ok(parts.iter().zip(series).filter(|(_, series)| !series.is_empty()).map(figure).collect())
    }
}
