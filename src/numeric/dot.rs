//! Complex dot products in extended precision, where dense elimination spends its time.

use super::ball::up;
use super::wide::Sum;
use super::{Ball, Cartesian, Wide};

/// start − Σ aₖbₖ of the `mid` of each part. Each part of that is off by less than [`Wide::EPSILON`]
/// times one more than the length, times the sum of the sizes of its terms.
#[inline(always)]
pub fn of_middles<S>(
    start: &Cartesian<S>,
    a: &[Cartesian<S>],
    b: &[Cartesian<S>],
    mid: impl Fn(&S) -> &Wide,
) -> Cartesian<Wide> {
    let mut tops = [&start.re, &start.im].map(|part| mid(part).ceiling());
    for (x, y) in a.iter().zip(b) {
        let [xr, xi, yr, yi] = [&x.re, &x.im, &y.re, &y.im].map(|part| mid(part).ceiling());
        tops = [tops[0].max(xr + yr).max(xi + yi), tops[1].max(xr + yi).max(xi + yr)];
    }
    let (mut re, mut im) = (Sum::new(mid(&start.re), tops[0]), Sum::new(mid(&start.im), tops[1]));
    for (x, y) in a.iter().zip(b) {
        re.add_product(mid(&x.re), mid(&y.re), true);
        re.add_product(mid(&x.im), mid(&y.im), false);
        im.add_product(mid(&x.re), mid(&y.im), true);
        im.add_product(mid(&x.im), mid(&y.re), true);
    }
    Cartesian { re: re.total(), im: im.total() }
}

/// An enclosure of start − Σ aₖbₖ, from the `ball` of each part.
#[inline(always)]
pub fn of_balls<S>(
    start: &Cartesian<S>,
    a: &[Cartesian<S>],
    b: &[Cartesian<S>],
    ball: impl Fn(&S) -> &Ball,
) -> Cartesian<Ball> {
    let rounding = (1 + a.len().min(b.len())) as f64 * Wide::EPSILON;
    let size = |x: &Ball| if x.mid.is_zero() { 0.0 } else { up(x.mid.to_f64().abs()) };
    // Only a product with an exact zero has no error at all.
    let error = |(x, rx): (f64, f64), (y, ry): (f64, f64)| {
        let spread = x * ry + (y + ry) * rx + x * y * rounding;
        if x + rx == 0.0 || y + ry == 0.0 { spread } else { up(spread) }
    };
    let mut radii =
        [&start.re, &start.im].map(|s| error((size(ball(s)), ball(s).radius), (1.0, 0.0)));
    for (x, y) in a.iter().zip(b) {
        let [xr, xi, yr, yi] =
            [&x.re, &x.im, &y.re, &y.im].map(|s| (size(ball(s)), ball(s).radius));
        radii[0] += error(xr, yr) + error(xi, yi);
        radii[1] += error(xr, yi) + error(xi, yr);
    }
    let Cartesian { re, im } = of_middles(start, a, b, |part| &ball(part).mid);
    let outward = 1.0 + 4.0 * a.len() as f64 * f64::EPSILON;
    Cartesian {
        re: Ball { mid: re, radius: radii[0] * outward },
        im: Ball { mid: im, radius: radii[1] * outward },
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;

    #[test]
    fn dot_products_enclose_their_exact_values_tightly() {
        let mut rng = fastrand::Rng::with_seed(8);
        for case in 0..600 {
            let spread = [1, 70, 200][case % 3];
            let mut part = || {
                let third =
                    Wide::from(rng.i32(-9..9) as f64) / Wide::from(f64::from(rng.i32(1..8)));
                Ball::from(third.scaled(rng.i64(-spread..spread)))
            };
            let mut vector = || -> Vec<_> {
                (0..case % 20).map(|_| Cartesian { re: part(), im: part() }).collect()
            };
            let (a, b) = (vector(), vector());
            let start = Cartesian { re: part(), im: part() };
            let (mut exact, mut sizes) = (start.parts().map(|x| x.mid.to_rational()), start.size());
            for (x, y) in a.iter().zip(&b) {
                let [xr, xi, yr, yi] = [x.re, x.im, y.re, y.im].map(|part| part.mid.to_rational());
                exact[0] -= &xr * &yr - &xi * &yi;
                exact[1] -= xr * yi + xi * yr;
                sizes += x.size() * y.size();
            }
            for (found, exact) in
                of_balls(&start, &a, &b, |part| part).parts().into_iter().zip(exact)
            {
                assert!(
                    (found.mid.to_rational() - exact).abs()
                        <= Wide::from(found.radius).to_rational()
                );
                assert!(found.radius <= 1e-112 * sizes);
            }
        }
    }
}
