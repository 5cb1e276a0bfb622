//! BFGS with a weak Wolfe line search, which also converges on functions with kinks, such as an
//! exact penalty (Lewis and Overton, Math. Program. 141, 135, 2013). argmin's line searches ask for
//! the strong Wolfe conditions, which a kink cannot meet.

use nalgebra::{DMatrix, DVector};

/// The step of the difference quotients, where the unknowns are of size one.
const DIFFERENCE: f64 = 1e-8;
/// The constants of sufficient decrease and of curvature.
const DECREASE: f64 = 1e-4;
const CURVATURE: f64 = 0.7;
const MAX_BISECTIONS: usize = 30;
/// The step taken when the line search finds no descent.
const NULL_STEP: f64 = 100.0 * DIFFERENCE;

type Vector = DVector<f64>;

/// Minimises from the origin of a space of `dimension`; `cost` is infinite where it is undefined.
/// The first step has the length `reach`, and the search ends beyond ten times that.
pub fn minimise(
    cost: &mut dyn FnMut(&[f64]) -> f64,
    dimension: usize,
    reach: f64,
    iterations: usize,
) -> Vec<f64> {
    let mut x = Vector::zeros(dimension);
    let mut value = cost(x.as_slice());
    let mut null_steps = 0;
    let mut slope = gradient(cost, &x, value);
    let mut inverse_hessian = DMatrix::identity(dimension, dimension) * (reach / slope.norm());
    for _ in 0..iterations {
        let direction = -(&inverse_hessian * &slope);
        let descent = direction.dot(&slope);
        if !(descent < 0.0 && descent.is_finite()) || x.norm() > 10.0 * reach {
            break;
        }
        let (mut low, mut high, mut t, mut accepted) =
            (0.0, f64::INFINITY, 1f64.min(3.0 * reach / direction.norm()), None);
        for _ in 0..MAX_BISECTIONS {
            let trial = &x + &direction * t;
            let trial_value = cost(trial.as_slice());
            if trial_value < value + DECREASE * t * descent {
                let trial_slope = gradient(cost, &trial, trial_value);
                let done = trial_slope.dot(&direction) > CURVATURE * descent
                    || t * direction.norm() > 3.0 * reach;
                (accepted, low) = (Some((trial, trial_value, trial_slope)), t);
                if done {
                    break;
                }
            } else {
                high = t;
            }
            t = if high.is_finite() { (low + high) / 2.0 } else { 2.0 * t };
        }
        // At a kink the one-sided slope may lead nowhere. A short step shows the other side.
        let (next, next_value, next_slope) = match accepted {
            Some(step) => step,
            None if null_steps < dimension + 2 => {
                null_steps += 1;
                let trial = &x + direction.normalize() * NULL_STEP;
                let trial_value = cost(trial.as_slice());
                let trial_slope = gradient(cost, &trial, trial_value);
                (trial, trial_value, trial_slope)
            }
            None => break,
        };
        let (s, y) = (&next - &x, &next_slope - &slope);
        if s.dot(&y) > 0.0 {
            let left = DMatrix::identity(dimension, dimension) - &s * y.transpose() / s.dot(&y);
            inverse_hessian =
                &left * inverse_hessian * left.transpose() + &s * s.transpose() / s.dot(&y);
        }
        (x, value, slope) = (next, next_value, next_slope);
    }
    x.as_slice().to_vec()
}

fn gradient(cost: &mut dyn FnMut(&[f64]) -> f64, x: &Vector, value: f64) -> Vector {
    Vector::from_fn(x.len(), |k, _| {
        let mut moved = x.clone();
        moved[k] += DIFFERENCE;
        (cost(moved.as_slice()) - value) / DIFFERENCE
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_minimum_at_a_kink_is_found() {
        let cost = &mut |x: &[f64]| {
            30.0 * (x[1] - x[0] * x[0]).abs() + (x[0] - 0.5).abs() + (x[2] - 0.1).powi(2)
        };
        let x = super::minimise(cost, 3, 0.1, 200);
        assert!(
            (x[0] - 0.5).abs() + (x[1] - 0.25).abs() < 1e-5 && (x[2] - 0.1).abs() < 1e-2,
            "{x:?}"
        );
    }
}
