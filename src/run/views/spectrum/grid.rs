//! The points that `--vary` asks for. They are exact, so that a round value hits an exceptional point.

use crate::expr::quote;
use crate::family::{Family, MAX_DENSE_SIZE};
use crate::numeric::Ball;
use crate::run::views::ViewError;
use crate::spec::slice::{Name, Slice};

const MAX_POINTS: usize = 1_000_000;
/// The points on an axis that does not say: of a line and of a plane, for small and for large families.
const POINTS: [[usize; 2]; 2] = [[201, 41], [101, 15]];

/// What `--vary` asks for.
#[derive(Clone, Debug)]
pub struct Vary {
    pub name: String,
    /// Expressions; by default the bounds.
    pub range: Option<[String; 2]>,
    pub points: Option<usize>,
}

/// The points origin + Σ index · step.
pub struct Grid {
    pub origin: Vec<Ball>,
    pub steps: Vec<Vec<Ball>>,
    pub counts: Vec<usize>,
    /// The coordinate that stands for each axis.
    pub shown: Vec<usize>,
    /// What its values are counted from.
    pub zeros: Vec<Ball>,
}

impl Grid {
    pub fn point(&self, indices: &[f64]) -> Vec<Ball> {
        let mut point = self.origin.clone();
        for (step, &index) in self.steps.iter().zip(indices) {
            for (x, &step) in point.iter_mut().zip(step).filter(|(_, step)| !step.is_exactly_zero())
            {
                *x = *x + step * index.into();
            }
        }
        point
    }

    /// Those of a point's number. The last changes fastest.
    pub fn indices(&self, point: usize) -> Vec<f64> {
        match self.counts[..] {
            [_, columns] => vec![(point / columns) as f64, (point % columns) as f64],
            _ => vec![point as f64],
        }
    }

    pub fn value(&self, axis: usize, index: f64) -> f64 {
        let k = self.shown[axis];
        (self.origin[k] + self.steps[axis][k] * index.into() - self.zeros[axis]).settled().to_f64()
    }

    pub fn values(&self, indices: &[f64]) -> Vec<f64> {
        indices.iter().enumerate().map(|(axis, &index)| self.value(axis, index)).collect()
    }

    /// The indices of the point of the ranges that is nearest to another.
    pub fn nearest(&self, point: &[Ball]) -> Vec<f64> {
        let index = |(axis, &k): (usize, &usize)| {
            let index = ((point[k] - self.origin[k]) / self.steps[axis][k]).mid.to_f64();
            index.clamp(0.0, (self.counts[axis] - 1) as f64)
        };
        self.shown.iter().enumerate().map(index).collect()
    }

    pub fn read(slice: &mut Slice, vary: &[Vary]) -> Result<Self, ViewError> {
        let mut grid = Self {
            origin: slice.centre.clone(),
            steps: Vec::new(),
            counts: Vec::new(),
            shown: Vec::new(),
            zeros: vec![Ball::ZERO; vary.len()],
        };
        let is_large = !matches!(&slice.sketch.family, Family::Matrix(h) | Family::Eigenproblem(h) if h.size <= MAX_DENSE_SIZE);
        let mut taken = Vec::new();
        for Vary { name: text, range, points } in vary {
            let (name, quoted) = (Name::parse(text), quote(text));
            let own = slice.coordinates(&name)?;
            if own.clone().any(|k| taken.contains(&k)) {
                return Err(ViewError::input(
                    format!("{quoted} is varied twice"),
                    "give each --vary its own name",
                ));
            }
            taken.extend(own.clone());
            let [from, to] = match range {
                Some([from, to]) => {
                    [slice.values(&name, "--vary", from)?, slice.values(&name, "--vary", to)?]
                }
                None => slice.bounds(&name)?.map(|bound| vec![bound]),
            };
            let count = points.unwrap_or(POINTS[vary.len() - 1][usize::from(is_large)]);
            if count < 2 || !from.iter().zip(&to).any(|(&from, &to)| (to - from).excludes_zero()) {
                let remedy = "give two different ends and at least 2 points, or fix it with --at";
                return Err(ViewError::input(
                    format!("the range of {quoted} is one point"),
                    remedy,
                ));
            }
            let mut step = vec![Ball::ZERO; grid.origin.len()];
            for (k, (from, to)) in own.clone().zip(from.into_iter().zip(to)) {
                let way = Some(to - from).filter(|way| way.excludes_zero());
                (grid.origin[k], step[k]) =
                    (from, way.map_or(Ball::ZERO, |way| way / Ball::from((count - 1) as f64)));
            }
            grid.shown.push(
                own.rev().max_by(|&a, &b| step[a].upper().total_cmp(&step[b].upper())).unwrap_or(0),
            );
            grid.steps.push(step);
            grid.counts.push(count);
        }
        if grid.counts.iter().fold(1usize, |all, &count| all.saturating_mul(count)) > MAX_POINTS {
            return Err(ViewError::input(
                format!("the points pass the limit of {MAX_POINTS}"),
                "ask for fewer; the steps between them are refined anyway",
            ));
        }
        Ok(grid)
    }
}
