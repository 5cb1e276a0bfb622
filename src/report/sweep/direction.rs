//! The grid of a sweep as the axis of a plot.

use crate::report::plot::{Axis, axis_for};
use crate::spec::sweep::{self, Grid};

/// The most curves in a plot: one for each colour.
pub const MAX_CURVES: usize = 7;
/// Steps that agree to this, relative to the range, are even.
const EVEN: f64 = 1e-9;

/// At most `most` numbers below `count`, evenly spread, with both ends.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |k| k * (count - 1) / (taken - 1).max(1))
}

/// The grid as seen along one swept name.
pub struct Direction<'a> {
    grid: &'a Grid,
    pub axis: &'a sweep::Axis,
    /// The distance between points that are neighbours along it.
    stride: usize,
    /// The numbers, if every value is one.
    pub numbers: Option<Vec<f64>>,
    /// The positions, by rising number.
    pub order: Vec<usize>,
}

impl<'a> Direction<'a> {
    pub fn new(grid: &'a Grid, position: usize) -> Self {
        let axis = &grid.axes[position];
        let numbers: Option<Vec<f64>> = axis.values.iter().map(|value| value.number).collect();
        let mut order: Vec<usize> = (0..axis.values.len()).collect();
        if let Some(numbers) = &numbers {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        let stride = grid.axes[position + 1..].iter().map(|axis| axis.values.len()).product();
        Self { grid, axis, stride, numbers, order }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn position_of(&self, point: usize) -> usize {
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

    pub fn plot_axis(&self) -> Axis {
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
    pub fn map_axis(&self) -> Axis {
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
    pub fn slices(&self, most: usize) -> impl Iterator<Item = (usize, String)> {
        spread(self.grid.points() / self.len(), most).map(|k| {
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
    pub fn along(&self, first: usize, most: usize) -> impl Iterator<Item = (f64, usize)> {
        spread(self.len(), most)
            .map(move |k| (self.x(self.order[k]), first + self.order[k] * self.stride))
    }
}
