//! Extrapolates values on several grids to x(0), by weighted least squares on x(h) = x(0) + c hᵖ.
//!
//! The pixel h is in units of the finest. The error has two parts: the scatter about the curve, as a
//! multiple of the standard error of x(0); and a share of c, the way from the finest grid to the limit,
//! in case the order is not quite p.

/// The orders that are tried, in hundredths.
const ORDERS: std::ops::RangeInclusive<u32> = 50..=300;
/// The multiple of the standard error is the first of these, and the second over the degrees of freedom.
const STANDARD_ERRORS: [f64; 2] = [2.3, 5.0];
/// The share of c. It covers a true order of two thirds of p.
const OF_THE_WAY: f64 = 0.6;
/// The scatter is taken to fall no faster than this power of h.
const STEEPEST_SCATTER: f64 = 1.5;

struct Fit {
    limit: f64,
    slope: f64,
    /// The weighted sum of the squared residuals, and the variance of the limit for a mean of one.
    misfit: f64,
    variance: f64,
}

/// The scatter is taken to be h to the power `scatter`.
fn fit(steps: &[f64], values: &[f64], order: f64, scatter: f64) -> Fit {
    let points =
        || steps.iter().zip(values).map(|(h, &x)| (h.powf(-2.0 * scatter), h.powf(order), x));
    let total: f64 = points().map(|(weight, ..)| weight).sum();
    let mean_t = points().map(|(weight, t, _)| weight * t).sum::<f64>() / total;
    let mean_x = points().map(|(weight, _, x)| weight * x).sum::<f64>() / total;
    let spread: f64 = points().map(|(weight, t, _)| weight * (t - mean_t).powi(2)).sum();
    let slope =
        points().map(|(weight, t, x)| weight * (t - mean_t) * (x - mean_x)).sum::<f64>() / spread;
    let limit = mean_x - slope * mean_t;
    let misfit = points().map(|(weight, t, x)| weight * (x - limit - slope * t).powi(2)).sum();
    Fit { limit, slope, misfit, variance: 1.0 / total + mean_t * mean_t / spread }
}

/// The order that fits all these series best.
pub fn order(steps: &[f64], series: &[Vec<f64>]) -> f64 {
    let misfit = |order: &f64| {
        series.iter().map(|values| fit(steps, values, *order, 1.0).misfit).sum::<f64>()
    };
    let orders = ORDERS.step_by(5).map(|hundredths| f64::from(hundredths) / 100.0);
    orders.min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(1.0)
}

/// x(0) and its error, from at least three grids.
pub fn limit(steps: &[f64], values: &[f64], order: f64) -> (f64, f64) {
    let Fit { limit, slope, misfit, variance } =
        fit(steps, values, order, order.min(STEEPEST_SCATTER));
    let freedom = (steps.len() - 2) as f64;
    let multiple = STANDARD_ERRORS[0] + STANDARD_ERRORS[1] / freedom;
    (limit, multiple * (variance * misfit / freedom).sqrt() + OF_THE_WAY * slope.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps() -> Vec<f64> {
        (0..9).rev().map(|k| (f64::from(k) / 4.0).exp2()).collect()
    }

    #[test]
    fn a_power_law_gives_its_order_and_its_limit() {
        let values: Vec<f64> = steps().iter().map(|h| 3.0 + 0.01 * h.powf(1.4)).collect();
        assert_eq!(order(&steps(), std::slice::from_ref(&values)), 1.4);
        assert!((limit(&steps(), &values, 1.4).0 - 3.0).abs() < 1e-12);
    }

    #[test]
    fn the_error_holds_under_scatter_and_a_wrong_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let holds = (0..1000).filter(|_| {
            let (order, scatter) = (0.7 + 0.8 * rng.f64(), 2.0 * rng.f64());
            let values: Vec<f64> = steps()
                .iter()
                .map(|h| h.powf(order) * (1.0 + scatter * (rng.f64() - 0.5)))
                .collect();
            let (value, error) = limit(&steps(), &values, 1.0);
            value.abs() <= error
        });
        assert!(holds.count() >= 950);
    }
}
