//! The conditions for a partition without expanding a determinant, in n³ operations.
//!
//! For b blocks, border N − x with b fixed, generic, real columns B (Spence and Poulton, J. Comput.
//! Phys. 204, 65, 2005):
//!
//! ```text
//! [ N − x  B ] [ V(x) ]   [ 0 ]
//! [ Bᵀ     0 ] [ T(x) ] = [ 1 ]
//! ```
//!
//! Where that matrix M is invertible at x = 0, the b × b matrix T has the partial multiplicities of
//! N − x. One factorisation gives its Taylor coefficients, and their derivatives −Wᵀ dN V, where W
//! solves the transposed system. For one block of size m, the lowest m coefficients vanish. For
//! several, the conditions are those of [`super::sufficient`], on the minors of T.

use super::MAX_NODES;
use super::conditions::determinant;
use super::determinant::{Series, Square, TooLarge};
use crate::expr::{Graph, Id, Program, Value};
use crate::jordan::Partition;
use crate::numeric::lu::Solve;
use crate::numeric::{Ball, Cartesian, Estimate, Scalar};

/// Some entries of a matrix, and a program for them.
struct Entries {
    /// Row and column.
    places: Vec<(usize, usize)>,
    program: Program,
}

impl Entries {
    fn new(g: &Graph, unknowns: usize, entries: &[Value]) -> Self {
        let size = entries.len().isqrt();
        let filled = || entries.iter().enumerate().filter(|(_, entry)| **entry != Value::ZERO);
        Self {
            places: filled().map(|(at, _)| (at / size, at % size)).collect(),
            program: Program::compile(g, unknowns, &Value::flatten(filled().map(|(_, z)| *z))),
        }
    }

    fn at<S: Scalar>(&self, point: &[S]) -> impl Iterator<Item = ((usize, usize), Cartesian<S>)> {
        self.places.iter().copied().zip(Cartesian::pairs(&self.program.evaluate(point)))
    }
}

pub struct Bordered {
    size: usize,
    /// B, column by column.
    borders: Vec<Vec<f64>>,
    /// How many Taylor coefficients of T are needed.
    orders: usize,
    matrix: Entries,
    /// dN along each unknown.
    slopes: Vec<Entries>,
    /// From zero, the coefficients of T and a change in them: what must vanish, and what must not.
    conditions: Program,
    /// From the same, the change in what must vanish.
    changes: Program,
    /// For each quantity that must vanish, whether it repeats another when N is symmetric.
    pub mirrored: Vec<bool>,
}

/// The conditions at a point or on a box.
pub struct Reduction<S> {
    pub vanishing: Vec<Cartesian<S>>,
    /// The rest are known only if the slopes were asked for.
    pub non_zero: Vec<Cartesian<S>>,
    /// For each unknown, the derivatives of `vanishing`.
    pub slopes: Vec<Vec<Cartesian<S>>>,
    /// Their product is ± det M.
    pub pivots: Vec<Cartesian<S>>,
}

impl<S> Reduction<S> {
    pub fn map<T>(self, change: impl Fn(S) -> T) -> Reduction<T> {
        let all = |values: Vec<Cartesian<S>>| {
            values.into_iter().map(|z| Cartesian { re: change(z.re), im: change(z.im) }).collect()
        };
        let Self { vanishing, non_zero, slopes, pivots } = self;
        let slopes = slopes.into_iter().map(all).collect();
        Reduction {
            vanishing: all(vanishing),
            non_zero: all(non_zero),
            slopes,
            pivots: all(pivots),
        }
    }
}

/// For each power of x, the columns of V or W, each with its b entries of T below it.
type Solutions<S> = Vec<Vec<Vec<Cartesian<S>>>>;

impl Bordered {
    pub fn new(
        matrix: Square<'_>,
        partition: &Partition,
        unknowns: usize,
        g: &mut Graph,
    ) -> Result<Self, TooLarge> {
        let (width, orders) = (partition.blocks().len(), partition.multiplicity() + 1);
        let mut rng = fastrand::Rng::with_seed(0x5eed);
        let mut border = |_| (0..matrix.size).map(|_| 2.0 * rng.f64() - 1.0).collect();
        let slopes = super::traces::slopes(matrix, unknowns, g)?;

        let small = &mut Graph::default();
        let (t, count) = (small.variable(0), 2 * width * width * orders);
        let mut moved = |k: usize| {
            let terms = [(small.variable(1 + k), Id::ONE), (small.variable(1 + count + k), t)];
            small.dot(terms)
        };
        let coefficients = Value::pairs(&(0..count).map(&mut moved).collect::<Vec<_>>());
        let series: Vec<Series> = coefficients.chunks(orders).map(<[_]>::to_vec).collect();
        let Minors { vanishing, non_zero, mirrored } = minors(&series, partition, matrix, small)?;
        let parts = Value::flatten(vanishing);
        let changes = small.jacobian(&parts, 1, MAX_NODES, matrix.halt).ok_or(TooLarge)?;
        let outputs = [parts, Value::flatten(non_zero)].concat();
        Ok(Self {
            size: matrix.size,
            borders: (0..width).map(&mut border).collect(),
            orders,
            matrix: Entries::new(g, unknowns, matrix.entries),
            slopes: slopes.iter().map(|slope| Entries::new(g, unknowns, slope)).collect(),
            conditions: Program::compile(small, 1 + 2 * count, &outputs),
            changes: Program::compile(small, 1 + 2 * count, &changes),
            mirrored,
        })
    }

    /// Roughly the real operations of one evaluation with its slopes.
    pub fn length(&self) -> usize {
        let (size, vectors) = (self.size + self.borders.len(), self.orders * self.borders.len());
        let slopes: usize = self.slopes.iter().map(|slope| slope.places.len()).sum();
        4 * (size.pow(3) / 3 + vectors * (2 * size * size + slopes))
            + self.matrix.program.length()
            + self.changes.length() * self.slopes.len()
    }

    pub fn reduce<S: Estimate>(&self, point: &[S], with_slopes: bool) -> Reduction<S> {
        let (zero, width) = (S::constant(Ball::ZERO), self.borders.len());
        let factors = self.factor(point);
        // The highest coefficient enters only what must not vanish.
        let orders = self.orders - usize::from(!with_slopes);
        let right = self.solutions(orders, |column| factors.solve(column));
        let mut inputs = vec![zero];
        for (row, column) in (0..width * width).map(|at| (at / width, at % width)) {
            inputs.extend(right.iter().flat_map(|v| v[column][self.size + row].parts()));
            inputs.resize(inputs.len() + 2 * (self.orders - orders), zero);
        }
        let mut vanishing = Cartesian::pairs(&self.conditions.evaluate(&inputs));
        let (non_zero, mut slopes) = (vanishing.split_off(self.mirrored.len()), Vec::new());
        if with_slopes {
            let left = self.solutions(self.orders - 1, |column| factors.solve_transposed(column));
            for slope in &self.slopes {
                let change = self.change(slope.at(point).collect(), &left, &right);
                slopes.push(Cartesian::pairs(
                    &self.changes.evaluate(&[&inputs, &change[..]].concat()),
                ));
            }
        }
        let pivots = if with_slopes { factors.pivots() } else { Vec::new() };
        Reduction { vanishing, non_zero, slopes, pivots }
    }

    fn factor<S: Estimate>(&self, point: &[S]) -> Box<dyn Solve<S>> {
        let size = self.size + self.borders.len();
        let mut rows = vec![vec![Cartesian::constant(Ball::ZERO); size]; size];
        for ((row, column), entry) in self.matrix.at(point) {
            rows[row][column] = entry;
        }
        for (k, border) in self.borders.iter().enumerate() {
            for (site, &entry) in border.iter().enumerate() {
                rows[site][self.size + k] = Cartesian::constant(entry.into());
                rows[self.size + k][site] = rows[site][self.size + k];
            }
        }
        S::factored(rows)
    }

    /// Each power of x solves for the one before it, as (N − x)V = −BT shows.
    fn solutions<S: Estimate>(
        &self,
        orders: usize,
        solve: impl Fn(Vec<Cartesian<S>>) -> Vec<Cartesian<S>>,
    ) -> Solutions<S> {
        let (zero, width) = (Cartesian::constant(Ball::ZERO), self.borders.len());
        let mut powers: Solutions<S> = Vec::new();
        for _ in 0..orders {
            let mut columns = vec![vec![zero; self.size + width]; width];
            for (k, column) in columns.iter_mut().enumerate() {
                match powers.last() {
                    Some(before) => column[..self.size].copy_from_slice(&before[k][..self.size]),
                    None => column[self.size + k] = Cartesian::constant(Ball::ONE),
                }
            }
            powers.push(columns.into_iter().map(&solve).collect());
        }
        powers
    }

    /// The parts of the coefficients of −Wᵀ dN V, entry by entry.
    fn change<S: Estimate>(
        &self,
        slope: Vec<((usize, usize), Cartesian<S>)>,
        left: &Solutions<S>,
        right: &Solutions<S>,
    ) -> Vec<S> {
        let (zero, width) = (Cartesian::constant(Ball::ZERO), self.borders.len());
        let mut change = vec![zero; width * width * self.orders];
        for (power, columns) in right.iter().enumerate().take(left.len()) {
            for (column, v) in columns.iter().enumerate() {
                let mut image = vec![zero; self.size];
                for &((r, c), entry) in &slope {
                    image[r] = entry.mul_add(v[c], image[r]);
                }
                for (more, rows) in left.iter().enumerate().take(left.len() - power) {
                    for (row, w) in rows.iter().enumerate() {
                        let sum = &mut change[(row * width + column) * self.orders + power + more];
                        *sum = S::minus_dot(*sum, w, &image);
                    }
                }
            }
        }
        change.into_iter().flat_map(Cartesian::parts).collect()
    }
}

struct Minors {
    vanishing: Vec<Value>,
    non_zero: Vec<Value>,
    mirrored: Vec<bool>,
}

/// The conditions on T, whose entries are given row by row. With the rows and columns from j on
/// eliminated, the entries left are these minors over a common one that starts at the power σⱼ.
fn minors(
    series: &[Series],
    partition: &Partition,
    limits: Square<'_>,
    g: &mut Graph,
) -> Result<Minors, TooLarge> {
    let (blocks, width) = (partition.blocks(), partition.blocks().len());
    let mut all = Minors { vanishing: Vec::new(), non_zero: Vec::new(), mirrored: Vec::new() };
    for j in (1..=width).rev() {
        let sigma: usize = blocks[j..].iter().sum();
        let powers = sigma + blocks.get(j).unwrap_or(&0)..sigma + blocks[j - 1];
        for (row, column) in (0..j * j).map(|at| (at / j, at % j)) {
            let is_pivot = row == j - 1 && column == j - 1;
            if powers.is_empty() && !is_pivot {
                continue;
            }
            let with = |first: usize| [first].into_iter().chain(j..width);
            let entries = |r: usize| with(column).map(|c| series[r * width + c].clone()).collect();
            let rows: Vec<Vec<Series>> = with(row).map(entries).collect();
            let minor = determinant(&rows, powers.end + 1, limits, g)?;
            all.vanishing.extend(&minor[powers.clone()]);
            all.mirrored.extend(powers.clone().map(|_| row > column));
            all.non_zero.extend(is_pivot.then_some(minor[powers.end]));
        }
    }
    Ok(all)
}
