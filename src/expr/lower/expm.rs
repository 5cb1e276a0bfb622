//! `expm`, in the form that leaves the most for exact algebra to see.
//!
//! Each part X of a direct sum is taken apart, with μ = tr X / n and Y = X − μ:
//!
//! | Where | exp X |
//! |---|---|
//! | Y is nilpotent | e^μ Σ Yᵏ/k!, which ends |
//! | Y is 2 × 2, and a multiple of a constant matrix | e^μ (cosh r + Y sinh r / r), with r² = −det Y |
//! | Y is small | e^μ Σ aₖYᵏ by Cayley–Hamilton. The aₖ are the first row of the exponential of the companion matrix, so they are real if the characteristic polynomial is |
//! | Otherwise | The exponential node of X itself |

use super::Lowering;
use crate::expr::graph::Node;
use crate::expr::{Fault, Graph, Id, Matrix, Span, Value, polynomial};

/// The most rows in a part that is not nilpotent.
pub const MAX_EXPONENTIAL_ROWS: usize = 32;
/// The most rows for Cayley–Hamilton. With more, the coefficients would lose digits in doubles.
const MAX_COMPANION_ROWS: usize = 4;
/// The most operations on terms in showing that a value vanishes.
const ALGEBRA_BUDGET: usize = 5_000;
/// What such an attempt counts for in the expansion limit.
const ALGEBRA_WORK: usize = 20;

impl Lowering {
    pub(super) fn expm(&mut self, matrix: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        self.spend_on_entries(matrix.rows, span)?;
        let mut result = Matrix::zero(matrix.rows, matrix.rows);
        for (sites, part) in self.collected(matrix, span)?.parts() {
            self.spend(40, span)?;
            let exponential = self.exponential_of_part(&part, span)?;
            for &value in exponential.entries.values() {
                self.defined(value, span)?;
            }
            result.place(&sites, &exponential);
        }
        Ok(result)
    }

    fn exponential_of_part(&mut self, x: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        let (n, g) = (x.rows, &mut self.graph);
        let mean = x.trace(g).map(|part| g.times(part, 1, n)).map(|part| g.collect(part));
        let (mut y, identity) = (x.clone(), self.identity(n, span)?);
        self.add_scaled(&mut y, -mean, &identity, span)?;
        let y = self.collected(&y, span)?;
        let of_y = if let Some(sum) = self.nilpotent_series(&y, span)? {
            sum
        } else if let Some(rotation) = self.rotation(&y, span)? {
            rotation
        } else if n <= MAX_COMPANION_ROWS {
            self.cayley_hamilton(&y, span)?
        } else {
            return self.exponential_node(x, span);
        };
        let factor = mean.exp(&mut self.graph);
        self.mapped(&of_y, span, |value, g| value.mul(factor, g))
    }

    pub(super) fn vanishes_identically(&mut self, value: Value) -> bool {
        self.without_zero_parts(value) == Value::ZERO
    }

    /// The value, with zero for a real or imaginary part that exact algebra shows to vanish.
    fn without_zero_parts(&mut self, value: Value) -> Value {
        self.work += ALGEBRA_WORK;
        let g = &mut self.graph;
        value.map(|part| if polynomial::is_zero(g, part, ALGEBRA_BUDGET) { Id::ZERO } else { part })
    }

    /// Σ Yᵏ/k!, if that ends.
    fn nilpotent_series(&mut self, y: &Matrix, span: &Span) -> Result<Option<Matrix>, Fault> {
        let (mut sum, mut term) = (self.identity(y.rows, span)?, y.clone());
        for k in 2..=y.rows + 1 {
            if term.entries.values().all(|&value| self.vanishes_identically(value)) {
                return Ok(Some(sum));
            }
            // Every power of a nilpotent matrix is traceless.
            let trace = term.trace(&mut self.graph);
            if !self.vanishes_identically(trace) {
                break;
            }
            self.add_scaled(&mut sum, Value::ONE, &term, span)?;
            let next = self.product(&term, y, span)?;
            term = self.mapped(&next, span, |value, g| value.map(|part| g.times(part, 1, k)))?;
        }
        Ok(None)
    }

    /// exp(tB) = cosh(tr) + B sinh(tr)/r, for a constant traceless 2 × 2 matrix B with B² = r² ≠ 0.
    fn rotation(&mut self, y: &Matrix, span: &Span) -> Result<Option<Matrix>, Fault> {
        if y.rows != 2 {
            return Ok(None);
        }
        let g = &mut self.graph;
        let Some((t, b)) = common_factor(y, g) else { return Ok(None) };
        let square = Value::dot([(b.at(0, 0), b.at(0, 0)), (b.at(0, 1), b.at(1, 0))], g);
        let square = self.without_zero_parts(square);
        let g = &mut self.graph;
        let r = square.sqrt(g);
        if !r.enclosure(g).is_some_and(|r| r.is_bounded() && r.excludes_zero()) {
            return Ok(None);
        }
        // With θ = i t r, cosh(tr) = cos θ and sinh(tr) = −i sin θ.
        let angle = r.scale(t, g).times_i().map(|part| g.collect(part));
        let (sin, cos) = angle.sin_cos(g);
        let ratio = (-sin.times_i()).div(r, g);
        let mut sum = Matrix::with_entries(2, 2, [((0, 0), cos), ((1, 1), cos)]);
        self.add_scaled(&mut sum, ratio, &b, span)?;
        Ok(Some(sum))
    }

    fn cayley_hamilton(&mut self, y: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        let n = y.rows;
        let mut entries: Vec<_> = (1..n).map(|k| ((k - 1, k), Value::ONE)).collect();
        // The last coefficient is the trace, which is zero.
        for (k, &coefficient) in self.characteristic(y, span)?.0[..n - 1].iter().enumerate() {
            let coefficient = self.without_zero_parts(-coefficient);
            entries.push(((n - 1, k), coefficient.map(|part| self.graph.collect(part))));
        }
        let weights = self.exponential_node(&Matrix::with_entries(n, n, entries), span)?;
        let (mut sum, mut power) = (Matrix::zero(n, n), self.identity(n, span)?);
        for k in 0..n {
            self.add_scaled(&mut sum, weights.at(0, k), &power, span)?;
            if k + 1 < n {
                power = self.product(&power, y, span)?;
            }
        }
        Ok(sum)
    }

    /// Through the real matrix [[Re X, −Im X], [Im X, Re X]], whose exponential has the same form.
    fn exponential_node(&mut self, x: &Matrix, span: &Span) -> Result<Matrix, Fault> {
        let n = x.rows;
        if n > MAX_EXPONENTIAL_ROWS {
            let message =
                format!("`expm` of {n} coupled rows passes the limit of {MAX_EXPONENTIAL_ROWS}");
            let remedy = "exp(X) has the Jordan blocks of X, so search X itself if it stands alone";
            return Err(Fault::new(span, message, remedy));
        }
        let mut real = Vec::new();
        for (&(r, c), &Value { re, im }) in &x.entries {
            let blocks = [((r, c), re), ((r, n + c), -im), ((n + r, c), im), ((n + r, n + c), re)];
            real.extend(blocks.map(|(place, part)| (place, Value::from(part))));
        }
        let mut result = Matrix::zero(n, n);
        for (sites, part) in Matrix::with_entries(2 * n, 2 * n, real).parts() {
            // The real matrix may be two copies of one part, and either gives all of exp X.
            if sites[0] != 0 {
                continue;
            }
            let size = part.rows;
            self.spend(size.pow(3), span)?;
            let rows: Vec<Id> =
                (0..size * size).map(|at| part.at(at / size, at % size).re).collect();
            let whole = self.graph.exponential(&rows);
            for (r, c) in connected_pairs(&part) {
                let (row, column) = (sites[r], sites[c]);
                if row >= n && size == 2 * n {
                    continue;
                }
                let entry = Value::from(self.graph.entry(whole, r, c));
                let value = match (row < n, column < n) {
                    (true, false) => -entry.times_i(),
                    (false, true) => entry.times_i(),
                    _ => entry,
                };
                result.add((row % n, column % n), value, &mut self.graph);
            }
        }
        Ok(result)
    }
}

/// The places where some power of a matrix may have an entry, by Warshall's algorithm.
fn connected_pairs(matrix: &Matrix) -> Vec<(usize, usize)> {
    let n = matrix.rows;
    let pairs = || (0..n * n).map(|at| (at / n, at % n));
    let mut joined: Vec<bool> =
        pairs().map(|(r, c)| r == c || matrix.entries.contains_key(&(r, c))).collect();
    for middle in 0..n {
        for (r, c) in pairs() {
            joined[r * n + c] |= joined[r * n + middle] && joined[middle * n + c];
        }
    }
    pairs().filter(|&(r, c)| joined[r * n + c]).collect()
}

/// The real t and the constant B for which a matrix, with its like terms gathered, is tB.
fn common_factor(matrix: &Matrix, g: &Graph) -> Option<(Id, Matrix)> {
    let (mut common, mut constant) = (None, matrix.clone());
    for value in constant.entries.values_mut() {
        for part in [&mut value.re, &mut value.im].into_iter().filter(|part| **part != Id::ZERO) {
            let (coefficient, factor) = match g.node(*part) {
                _ if g.is_constant(*part) => (part.unsigned(), Id::ONE),
                Node::Multiply(a, b) if g.is_constant(a) => (a, b),
                Node::Multiply(a, b) if g.is_constant(b) => (b, a),
                _ => (Id::ONE, part.unsigned()),
            };
            if *common.get_or_insert(factor) != factor {
                return None;
            }
            *part = part.sign(coefficient);
        }
    }
    Some((common?, constant))
}
