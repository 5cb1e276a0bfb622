//! Small real least-squares problems in any precision, by modified Gram–Schmidt with column
//! pivoting, which reveals the rank.

use super::{Estimate, Function, Wide};

/// A scalar with an order.
pub trait Real: Estimate + PartialOrd + From<f64> + Default {}

impl Real for f64 {}

impl Real for Wide {}

fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::default(), |sum, (&x, &y)| sum + x * y)
}

/// Takes the component along `direction` out of `vector`, and returns its coefficient.
fn deflate<T: Real>(vector: &mut [T], (direction, inverse_norm): &(Vec<T>, T)) -> T {
    let coefficient = dot(vector, direction) * *inverse_norm;
    vector.iter_mut().zip(direction).for_each(|(v, &d)| *v = *v - coefficient * d);
    coefficient
}

/// The largest entry in size; NaN if any is.
pub fn largest<T: Real>(values: &[T]) -> f64 {
    values
        .iter()
        .map(|x| x.rough().abs())
        .fold(0.0, |most, x| if x > most || x.is_nan() { x } else { most })
}

/// The middle value, if there is any.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The rows of a Y with Y A near one, as far as the rank of A allows. The sizes of its columns do
/// not matter.
pub fn left_inverse<T: Real>(mut columns: Vec<Vec<T>>) -> Vec<Vec<T>> {
    let (height, mut units) = (columns.first().map_or(0, Vec::len), Vec::new());
    for column in &mut columns {
        let size = largest(column);
        let unit = T::from(if size.is_normal() { size.recip() } else { 0.0 });
        column.iter_mut().for_each(|entry| *entry = *entry * unit);
        units.push(unit);
    }
    let (factored, mut rows) = (Factored::new(columns, 0.0), vec![Vec::new(); units.len()]);
    for k in 0..height {
        let solution = factored.solve((0..height).map(|r| f64::from(r == k).into()).collect());
        for ((row, entry), &unit) in rows.iter_mut().zip(solution).zip(&units) {
            row.push(entry * unit);
        }
    }
    rows
}

/// A P = Q R, with orthogonal columns in Q and ones on the diagonal of R.
pub struct Factored<T> {
    /// Each column of Q, and the inverse of its squared norm.
    q: Vec<(Vec<T>, T)>,
    /// `r[column]` holds that column's coefficients on the columns of Q before it.
    r: Vec<Vec<T>>,
    /// The columns in the order chosen; the first `rank` are independent.
    pub order: Vec<usize>,
    /// The norm of each column of Q.
    pub pivots: Vec<f64>,
}

impl<T: Real> Factored<T> {
    /// A column counts as dependent once it falls to `tolerance` times the largest.
    pub fn new(columns: Vec<Vec<T>>, tolerance: f64) -> Self {
        Self::biased(columns, tolerance, |_| 1.0)
    }

    /// As `new`, but a column's norm is multiplied by `bias` when pivots are chosen.
    pub fn biased(mut columns: Vec<Vec<T>>, tolerance: f64, bias: impl Fn(usize) -> f64) -> Self {
        let count = columns.len();
        let mut this = Self {
            q: Vec::new(),
            r: vec![Vec::new(); count],
            order: (0..count).collect(),
            pivots: Vec::new(),
        };
        let norm = |column: &[T]| match largest(column) {
            0.0 => 0.0,
            size => size * column.iter().map(|x| (x.rough() / size).powi(2)).sum::<f64>().sqrt(),
        };
        let floor = tolerance * columns.iter().map(|column| norm(column)).fold(0.0, f64::max);
        for k in 0..count {
            let sizes = (k..count)
                .map(|at| (at, norm(&columns[this.order[at]])))
                .filter(|&(_, size)| size > floor);
            let weight = |&(at, size): &(usize, f64)| size * bias(this.order[at]);
            let Some((at, size)) = sizes.max_by(|a, b| weight(a).total_cmp(&weight(b))) else {
                break;
            };
            this.order.swap(k, at);
            let column = std::mem::take(&mut columns[this.order[k]]);
            let inverse_norm = dot(&column, &column).apply(Function::Recip);
            let direction = (column, inverse_norm);
            for &later in &this.order[k + 1..] {
                this.r[later].push(deflate(&mut columns[later], &direction));
            }
            this.pivots.push(size);
            this.q.push(direction);
            if this.q.len() == this.q[0].0.len() {
                break;
            }
        }
        this
    }

    pub fn rank(&self) -> usize {
        self.q.len()
    }

    /// The x on the independent columns with R x = `coefficients`.
    fn back_substitute(&self, mut coefficients: Vec<T>) -> Vec<T> {
        let mut x = vec![T::default(); self.order.len()];
        for (k, &column) in self.order[..self.rank()].iter().enumerate().rev() {
            x[column] = coefficients[k];
            coefficients
                .iter_mut()
                .zip(&self.r[column])
                .for_each(|(c, &r)| *c = *c - r * x[column]);
        }
        x
    }

    /// An orthogonal basis of the null space, with the inverse of each squared norm.
    fn kernel(&self) -> Vec<(Vec<T>, T)> {
        let mut basis: Vec<(Vec<T>, T)> = Vec::new();
        for &column in &self.order[self.rank()..] {
            let mut vector = self.back_substitute(self.r[column].clone());
            vector[column] = T::from(-1.0);
            basis.iter().for_each(|direction| _ = deflate(&mut vector, direction));
            let inverse_norm = dot(&vector, &vector).apply(Function::Recip);
            basis.push((vector, inverse_norm));
        }
        basis
    }

    /// An orthonormal basis of the null space.
    pub fn null_space(&self) -> Vec<Vec<T>> {
        let unit = |(vector, inverse_norm): (Vec<T>, T)| {
            let factor = inverse_norm.apply(Function::Sqrt);
            vector.into_iter().map(|x| x * factor).collect()
        };
        self.kernel().into_iter().map(unit).collect()
    }

    /// The shortest x that minimises ‖A x − b‖.
    pub fn solve(&self, mut b: Vec<T>) -> Vec<T> {
        let mut x = self
            .back_substitute(self.q.iter().map(|direction| deflate(&mut b, direction)).collect());
        self.kernel().iter().for_each(|direction| _ = deflate(&mut x, direction));
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_deficient_system_gets_its_shortest_solution() {
        // x + y = 2 and x + y = 4 have the best fit x + y = 3; z = 5.
        let factored = Factored::new(
            vec![vec![1.0, 1.0, 0.0], vec![1.0, 1.0, 0.0], vec![0.0, 0.0, 2.0]],
            1e-12,
        );
        let x = factored.solve(vec![2.0, 4.0, 10.0]);
        assert_eq!(factored.rank(), 2);
        assert!(largest(&[x[0] - 1.5, x[1] - 1.5, x[2] - 5.0]) < 1e-14);
        assert!((factored.null_space()[0][0].abs() - 0.5f64.sqrt()).abs() < 1e-14);
    }
}
