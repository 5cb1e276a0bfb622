//! Balancing a pencil: powers of two for its equations and its unknowns.

use std::borrow::Cow;

use super::{Block, Side, SparseMatrix};
use crate::numeric::C64;
use crate::numeric::linalg::balance::{self, Faint, Sizes, size};

/// Rounding in A − μM goes with μM, so the diagonal counts as at least this share of that.
const SHIFT_SHARE: f64 = 1.0 / 16.0;

/// The balanced matrices are R⁻¹ A C and R⁻¹ M C, with diagonal R and C. They have the same
/// eigenvalues, right vectors C⁻¹x and left vectors R y. The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scaling {
    /// The exponents of R and of C; both are empty, or neither.
    rows: Vec<i32>,
    columns: Vec<i32>,
}

impl Scaling {
    /// Balances A x = λ M x for eigenvalues near μ. `shifted` has the sizes of A − μM.
    pub fn new(
        shifted: &SparseMatrix,
        mass: Option<&SparseMatrix>,
        shift: C64,
        faint: Faint,
    ) -> Self {
        let count = shifted.size();
        let weights = mass.map_or_else(|| vec![0; count], |mass| row_weights(shifted, mass));
        let mut sizes = Sizes::new(count);
        for (row, &weight) in weights.iter().enumerate() {
            let own_mass = mass.map_or(C64::ONE, |mass| mass.entry(row, row));
            sizes.push_row(shifted.row(row).map(|(column, value)| {
                let least = if column as usize == row { shift * own_mass } else { C64::ZERO };
                let larger = value.l1_norm() >= SHIFT_SHARE * least.l1_norm();
                let value = if larger { value } else { SHIFT_SHARE * least };
                (column as usize, size(value) - f64::from(weight))
            }));
        }
        let columns = match sizes.levels(faint) {
            Some(levels) => levels,
            None if balance::is_mild(weights.iter().copied()) => return Self::default(),
            None => vec![0; count],
        };
        let rows = columns.iter().zip(&weights).map(|(level, weight)| level + weight).collect();
        Self { rows, columns }
    }

    pub fn is_identity(&self) -> bool {
        self.columns.is_empty()
    }

    /// Whether the other would serve about as well.
    pub fn is_close_to(&self, other: &Self) -> bool {
        let alike = |a: &[i32], b: &[i32]| {
            a.len() == b.len() && balance::is_mild(a.iter().zip(b).map(|(a, b)| a - b))
        };
        alike(&self.rows, &other.rows) && alike(&self.columns, &other.columns)
    }

    /// R⁻¹ A C.
    pub fn apply<'a>(&self, matrix: &'a SparseMatrix) -> Cow<'a, SparseMatrix> {
        if self.is_identity() {
            return Cow::Borrowed(matrix);
        }
        let mut scaled = matrix.clone();
        for (value, (row, column, _)) in scaled.values.iter_mut().zip(matrix.entries()) {
            *value = balance::times_power(*value, self.columns[column] - self.rows[row]);
        }
        Cow::Owned(scaled)
    }

    /// The exponents that take a balanced vector back to the given units: a right vector x, or on
    /// the left M†y.
    fn levels(&self, side: Side) -> Vec<i32> {
        let sign = if side == Side::Right { 1 } else { -1 };
        self.columns.iter().map(|level| sign * level).collect()
    }

    /// Takes such vectors back to the given units, but for a common factor whose exponent is
    /// returned: they may be beyond the range of a double.
    pub fn undo(&self, side: Side, vectors: &mut Block) -> i32 {
        self.rescale(&self.levels(side), vectors)
    }

    /// The same for a left vector y itself. That also balances a right-hand side.
    pub fn undo_equations(&self, vectors: &mut Block) -> i32 {
        self.rescale(&self.rows.iter().map(|level| -level).collect::<Vec<_>>(), vectors)
    }

    fn rescale(&self, levels: &[i32], vectors: &mut Block) -> i32 {
        if self.is_identity() {
            return 0;
        }
        let peak = vectors.iter().filter_map(|x| balance::peak(x, levels)).max().unwrap_or(0);
        for vector in vectors {
            for (z, level) in vector.iter_mut().zip(levels) {
                *z = balance::times_power(*z, level - peak);
            }
        }
        peak
    }
}

/// The exponent that each equation is divided by, so that M is about 1 on the diagonal. Where M is
/// small or absent, A − μM is brought to its size in the other rows instead.
fn row_weights(shifted: &SparseMatrix, mass: &SparseMatrix) -> Vec<i32> {
    let rows = 0..shifted.size();
    let own = |matrix: &SparseMatrix, row: usize| size(matrix.entry(row, row));
    let rates = rows.clone().map(|row| own(shifted, row) - own(mass, row));
    let rate = balance::median(rates).unwrap_or(0.0);
    let by_diagonal: Vec<f64> =
        rows.clone().map(|row| own(mass, row).max(own(shifted, row) - rate)).collect();
    let largest = |sizes: &mut dyn Iterator<Item = f64>| {
        sizes.filter(|size| size.is_finite()).reduce(f64::max)
    };
    let weight = |row: usize| {
        if by_diagonal[row].is_finite() {
            return by_diagonal[row];
        }
        // A constraint and its multiplier: only the product of their entries has a meaning.
        let mut pairs = shifted.row(row).map(|(column, value)| {
            let back = shifted.entry(column as usize, row);
            size(value) + size(back) - by_diagonal[column as usize] - 2.0 * rate
        });
        largest(&mut mass.row(row).map(|(_, value)| size(value)))
            .or_else(|| largest(&mut pairs))
            .or_else(|| largest(&mut shifted.row(row).map(|(_, value)| size(value) - rate)))
            .unwrap_or(0.0)
    };
    rows.map(|row| weight(row).round() as i32).collect()
}
