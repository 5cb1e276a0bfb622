//! The eigenvalues of T at one point, as the zeros of f = det T.
//!
//! f′/f = tr T⁻¹T′ is k/(λ − r) near a zero r of order k, and near a pole with k negative. So the
//! secant method on its reciprocal finds either, whatever the order. Each that is found is subtracted.
//! If T is rational, all are found when nothing is left. In a window they are taken to be when the
//! integral of what is left around its edge is zero. A weak pole and the zero beside it would cancel
//! in either, so the poles are first found as the zeros of T's divisors. These are estimates, and no label
//! rests on them.

use super::Window;
use crate::expr::{Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::lu::{Factors, Solve, Vector};
use crate::numeric::{Ball, C64, CBall, CWide, Cartesian, Estimate, Wide, rounded, widened};

/// The most starts, and the steps of each in one precision.
const MAX_STARTS: usize = 400;
const MAX_STEPS: usize = 80;
/// A window gets at least this many starts in a row that find nothing in it.
const PATIENCE: usize = 12;
/// Relative to the scale: the first step, and the last in doubles and in extended precision.
const FIRST_STEP: f64 = 1e-3;
const ROUGH: f64 = 1e-7;
const FINE: f64 = 1e-24;
/// A start that strays this many times the size of its window is given up.
const STRAYED: f64 = 4.0;
/// The order of a pole is read this far from it, relative to the scale. A weak pole shows only at the
/// closer distances, where rounding may drown a strong one, so a reading must be this nearly whole, and this accurate.
const BESIDE_POLE: [f64; 3] = [1e-20, 1e-45, 1e-70];
const WHOLE: f64 = 1e-3;
/// The points on each side of a window's edge.
const EDGE_POINTS: usize = 64;
/// Where what is left of a rational T is looked at, relative to the scale.
const REACHES: [f64; 3] = [0.7, 1e10, 1e25];
/// What may be left of λ f′/f, and of the number of turns, when all is found.
const NOTHING_LEFT: f64 = 1e-18;
const NO_TURN: f64 = 0.2;

/// T and T′, compiled.
pub struct Zeros {
    size: usize,
    places: Vec<(usize, usize)>,
    program: Program,
    /// Each divisor in its entries, inner ones first, as a problem of its own.
    divisors: Vec<Self>,
}

pub struct Survey {
    /// The distinct eigenvalues that were not known before.
    pub modes: Vec<CBall>,
    /// Whether nothing suggests that there are more.
    pub is_settled: bool,
}

/// The search at one point.
struct Hunt<'a> {
    zeros: &'a Zeros,
    point: &'a [Ball],
    scale: f64,
    /// Zeros and poles, with their orders.
    found: Vec<(CWide, f64)>,
}

impl Zeros {
    pub fn new(t: &MatrixFamily, coordinates: usize, graph: &Graph) -> Option<Self> {
        let (mut graph, formulas) = (graph.clone(), t.formulas().collect::<Vec<_>>());
        let series = graph.taylor(&formulas, coordinates, 2, usize::MAX)?;
        let pair = |series: Vec<Value>| [0, 1].map(|k| series.get(k).copied().unwrap_or_default());
        let parts = Value::flatten(series.into_iter().flat_map(pair));
        let program = Program::compile(&graph, coordinates + 2, &parts);
        let mut divisors = Vec::new();
        for norm in graph.divisors(&formulas, coordinates) {
            // For an analytic d, d′/d is (∂ₓ − i∂ᵧ)|d|² over 2|d|².
            let mut half_slope = |part: usize| {
                let series = graph.taylor(&[norm], coordinates + part, 2, usize::MAX)?.pop()?;
                Some(graph.times(pair(series)[1].re, 1, 2))
            };
            let slope = Value { re: half_slope(0)?, im: -half_slope(1)? };
            let program = Program::compile(&graph, coordinates + 2, &Value::flatten([norm, slope]));
            divisors.push(Self { size: 1, places: vec![(0, 0)], program, divisors: Vec::new() });
        }
        Some(Self { size: t.size, places: t.entries.keys().copied().collect(), program, divisors })
    }

    /// The rows of T, and the columns of T′.
    pub fn matrices<S: Estimate>(
        &self,
        point: &[Ball],
        lambda: CWide,
    ) -> (Vec<Vector<S>>, Vec<Vector<S>>) {
        let Self { size, places, program, .. } = self;
        let inputs = point.iter().map(|x| x.mid).chain([lambda.re, lambda.im]);
        let inputs: Vec<S> = inputs.map(|x| S::constant(x.into())).collect();
        let values = Cartesian::pairs(&program.evaluate(&inputs));
        let zero = Cartesian { re: S::constant(Ball::ZERO), im: S::constant(Ball::ZERO) };
        let (mut rows, mut slopes) =
            (vec![vec![zero; *size]; *size], vec![vec![zero; *size]; *size]);
        for (&(row, column), &[value, slope]) in places.iter().zip(values.as_chunks().0) {
            (rows[row][column], slopes[column][row]) = (value, slope);
        }
        (rows, slopes)
    }

    /// The diagonal of T⁻¹T′,
    fn diagonal<S: Estimate>(&self, point: &[Ball], lambda: CWide) -> Vector<S> {
        let (rows, slopes) = self.matrices(point, lambda);
        let factors = Factors::new(rows);
        slopes.into_iter().enumerate().map(|(k, column)| factors.solve(column)[k]).collect()
    }

    /// which sums to f′/f.
    pub fn logarithmic_slope<S: Estimate + Into<Wide>>(
        &self,
        point: &[Ball],
        lambda: CWide,
    ) -> CWide {
        self.diagonal::<S>(point, lambda)
            .into_iter()
            .map(|z| CWide::new(z.re.into(), z.im.into()))
            .sum()
    }

    /// All eigenvalues of a rational T but one that is `known`, with its multiplicity. `scale` is a
    /// typical distance between them.
    pub fn everywhere(&self, point: &[Ball], known: Option<(CWide, usize)>, scale: f64) -> Survey {
        let centre = known.map_or(C64::ZERO, |(value, _)| rounded(value));
        self.survey(point, known, scale, |hunt| hunt.exhaust_plane(centre))
    }

    /// The others in a window.
    pub fn within(&self, point: &[Ball], known: Option<(CWide, usize)>, window: Window) -> Survey {
        let wider = Window { halves: window.halves.map(|half| 1.03 * half), ..window };
        let mut survey = self.survey(point, known, window.size(), |hunt| hunt.exhaust(wider));
        survey.modes.retain(|mode| window.holds(rounded(mode.mid())));
        survey
    }

    /// Runs `exhaust` on each divisor and then on T, each time with the poles that are known by then.
    fn survey(
        &self,
        point: &[Ball],
        known: Option<(CWide, usize)>,
        scale: f64,
        exhaust: impl Fn(&mut Hunt) -> bool,
    ) -> Survey {
        let (mut poles, mut is_settled) = (Vec::new(), true);
        for divisor in &self.divisors {
            let mut hunt = Hunt::new(divisor, point, None, scale, &poles);
            is_settled &= exhaust(&mut hunt);
            poles.extend(hunt.zeros_found());
        }
        let mut hunt = Hunt::new(self, point, known, scale, &poles);
        is_settled &= exhaust(&mut hunt);
        let new = hunt.zeros_found().skip(usize::from(known.is_some()));
        Survey { modes: new.map(|z| CBall::around(z, 1e2 * FINE * scale)).collect(), is_settled }
    }
}

impl<'a> Hunt<'a> {
    fn new(
        zeros: &'a Zeros,
        point: &'a [Ball],
        known: Option<(CWide, usize)>,
        scale: f64,
        poles: &[CWide],
    ) -> Self {
        let found = Vec::from_iter(known.map(|(value, order)| (value, order as f64)));
        let mut hunt = Self { zeros, point, scale, found };
        poles.iter().for_each(|&place| hunt.add_pole(place));
        hunt
    }

    fn zeros_found(&self) -> impl Iterator<Item = CWide> {
        self.found.iter().filter(|(_, order)| *order > 0.0).map(|&(place, _)| place)
    }

    /// Searches until nothing is left of a rational f, and says whether it came to that.
    fn exhaust_plane(&mut self, centre: C64) -> bool {
        for index in 0..MAX_STARTS {
            let is_empty_at = |reach: &f64| {
                let offset = C64::from_polar(reach * self.scale, 0.9);
                (rounded(self.remainder::<Wide>(widened(centre + offset))) * offset).norm()
                    < NOTHING_LEFT
            };
            if REACHES.iter().all(is_empty_at) {
                return true;
            }
            // Later starts range over more and more decades.
            let decades =
                (index as f64 / 16.0) * (2.0 * (0.618_033_989 * index as f64).fract() - 1.0);
            let distance = self.scale * 10f64.powf(decades);
            self.add(centre + C64::from_polar(distance, 2.4 * index as f64 + 0.3), f64::INFINITY);
        }
        false
    }

    /// The same in a window.
    fn exhaust(&mut self, window: Window) -> bool {
        let mut idle = 0;
        for index in 0..MAX_STARTS {
            let root = self.add(window.point(index), STRAYED * self.scale);
            idle = if root.is_some_and(|root| window.holds(root)) { 0 } else { idle + 1 };
            if idle > 0 && idle % PATIENCE == 0 && self.turns(window) < NO_TURN {
                return true;
            }
        }
        false
    }

    /// f′/f, less the share of all that is found.
    fn remainder<S: Estimate + Into<Wide>>(&self, lambda: CWide) -> CWide {
        let mut sum = self.zeros.logarithmic_slope::<S>(self.point, lambda);
        for &(root, order) in &self.found {
            sum -= (lambda - root).inv().scale(order.into());
        }
        sum
    }

    /// Where the secant method ends from a start and a first step, and the order there.
    fn converge<S: Estimate + Into<Wide>>(
        &self,
        (start, first): (CWide, f64),
        tolerance: f64,
        leash: f64,
    ) -> Option<(CWide, C64)> {
        let mut before = (start, self.remainder::<S>(start).inv());
        let (mut here, mut order) = (start + widened(C64::from_polar(first, 0.7)), C64::ZERO);
        for _ in 0..MAX_STEPS {
            let value = self.remainder::<S>(here).inv();
            if !rounded(value).is_finite() {
                // T is singular or infinite at this very point, or else nothing is left to find.
                return (rounded(here - before.0).norm() < first).then_some((here, order));
            }
            let ratio = (here - before.0) * (value - before.1).inv();
            (before, here, order) = ((here, value), here - value * ratio, rounded(ratio));
            let floor = tolerance * (self.scale + ROUGH * rounded(here).norm());
            if rounded(here - before.0).norm() <= floor {
                return Some((here, order));
            } else if !(0.0..leash).contains(&rounded(here - start).norm()) {
                break;
            }
        }
        None
    }

    /// Adds the zero of a divisor, if f has a new pole there.
    fn add_pole(&mut self, place: CWide) {
        let distances = BESIDE_POLE.map(|distance| distance * self.scale);
        if self.found.iter().any(|&(known, _)| rounded(known - place).norm() < distances[0]) {
            return;
        }
        let mut order = 0.0;
        for offset in distances.map(|distance| C64::from_polar(distance, 0.7)) {
            let reading = rounded(self.remainder::<Wide>(place + widened(offset))) * offset;
            let whole = reading.re.round();
            if whole < order && (reading - whole).norm() < WHOLE {
                // Where a pole cancels, the rounding of its terms is a pole too.
                let terms = self.zeros.diagonal::<Ball>(self.point, place + widened(offset));
                let error: f64 = terms.iter().map(|term| term.re.radius + term.im.radius).sum();
                if error * offset.norm() < WHOLE {
                    order = whole;
                }
            }
        }
        if order < 0.0 {
            self.found.push((place, order));
        }
    }

    /// Adds the zero or pole that a start leads to, if it leads to one.
    fn add(&mut self, start: C64, leash: f64) -> Option<C64> {
        let first = FIRST_STEP * (self.scale + ROUGH * start.norm());
        let rough = self.converge::<f64>((widened(start), first), ROUGH, leash);
        // Beside a multiple root doubles are noise, and the search for all must not depend on them.
        let from = match rough {
            Some((near, _)) => (near + widened(ROUGH * self.scale * C64::I), ROUGH * self.scale),
            None if leash.is_infinite() => (widened(start), first),
            None => return None,
        };
        let (root, order) = self.converge::<Wide>(from, FINE, leash)?;
        let whole = order.re.round();
        if whole == 0.0 || !(0.0..0.1).contains(&(order - whole).norm()) {
            return None;
        }
        self.found.push((root, whole));
        Some(rounded(root))
    }

    /// The size of the integrals of what is left around a window, over 2π: the number of zeros less
    /// that of poles, and the sum of their places in its own unit.
    fn turns(&self, window: Window) -> f64 {
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(|at| window.at(at));
        let mut sums = [C64::ZERO; 2];
        for (k, &from) in corners.iter().enumerate() {
            let step = (corners[(k + 1) % 4] - from) / EDGE_POINTS as f64;
            for place in (0..EDGE_POINTS).map(|j| from + step * (j as f64 + 0.5)) {
                let term = rounded(self.remainder::<f64>(widened(place))) * step;
                sums = [sums[0] + term, sums[1] + term * (place - window.centre) / window.size()];
            }
        }
        (sums[0].norm() + sums[1].norm()) / std::f64::consts::TAU
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Binding, Lowering, parse};

    fn zeros_of(text: &str) -> Zeros {
        let mut lowering = Lowering::default();
        let [re, im] = [0, 1].map(|k| lowering.graph.variable(k));
        lowering.names.insert("z".into(), Binding::Scalar(Value { re, im }));
        let value = lowering.lower(&parse(text, 0).unwrap()).unwrap();
        let t = MatrixFamily { size: 1, entries: [((0, 0), value)].into(), ..Default::default() };
        Zeros::new(&t, 0, &lowering.graph).unwrap()
    }

    fn assert_modes(survey: &Survey, wanted: &[C64]) {
        let found: Vec<C64> = survey.modes.iter().map(|mode| rounded(mode.mid())).collect();
        assert!(survey.is_settled && found.len() == wanted.len(), "{found:?}");
        for z in wanted {
            assert!(found.iter().any(|x| (x - z).norm() < 1e-14 * z.norm()), "{z} in {found:?}");
        }
    }

    #[test]
    fn all_zeros_of_a_fraction_are_found_beside_its_poles_and_far_away() {
        let zeros = zeros_of("z^2*(z - i)^3*(z - 2.000001)*(z + 1e6)/((z - 2)*(z + i)^2)");
        let survey = zeros.everywhere(&[], Some((CWide::default(), 2)), 1.0);
        assert_modes(&survey, &[C64::I, 2.000001.into(), (-1e6).into()]);
    }

    #[test]
    fn a_zero_beside_a_weak_pole_is_found() {
        for residue in [1e-12, 1e-20, 1e-22, 1e-50] {
            let zeros = zeros_of(&format!("exp(z)*(1 - {residue:e}/(z - 0.5 - i))"));
            let survey = zeros.within(&[], None, Window::square(C64::ZERO, 2.0));
            assert_modes(&survey, &[C64::new(0.5 + residue, 1.0)]);
        }
    }

    #[test]
    fn zeros_that_a_far_pole_hides_are_found() {
        let known = Some((CWide::default(), 2));
        let survey = zeros_of("z^2*(1 - 1e-9/(z - 1e5 - i))").everywhere(&[], known, 1.0);
        assert_modes(&survey, &[C64::new(1e5 + 1e-9, 1.0)]);

        let survey = zeros_of("z^2*(1 - 1/(z - 1000)^6)").everywhere(&[], known, 1.0);
        let ring = (0..6).map(|k| 1000.0 + C64::cis(f64::from(k) * std::f64::consts::FRAC_PI_3));
        assert_modes(&survey, &Vec::from_iter(ring));

        // The inner pole is a zero of the whole.
        let survey = zeros_of("z^2/(1 - 1e-9/(z - 1e5))").everywhere(&[], known, 1.0);
        assert_modes(&survey, &[1e5.into()]);
    }

    #[test]
    fn a_pole_that_cancels_leaves_no_zero() {
        for one in [
            "(1 + 1/(z - i))*(1 - 1/(z - i)) + 1/(z - i)^2",
            "(z^2 - 2*z*(0.1 + 0.7*i)/3 + (0.1 + 0.7*i)^2/9)/(z - (0.1 + 0.7*i)/3)^2",
            "1 + 1/(z - (0.1 + 0.7*i)/3) - 3/(3*z - 0.1 - 0.7*i)",
        ] {
            let zeros = zeros_of(&format!("(z + i)*({one})"));
            assert_modes(&zeros.everywhere(&[], None, 1.0), &[-C64::I]);
            assert_modes(&zeros.within(&[], None, Window::square(C64::ZERO, 2.0)), &[-C64::I]);
        }
    }

    #[test]
    fn the_zeros_of_a_tangent_in_a_window_are_found_among_its_poles() {
        let window = Window { centre: 5.0.into(), halves: [6.0, 1.0] };
        let survey = zeros_of("tan(z)").within(&[], Some((CWide::default(), 1)), window);
        assert_modes(&survey, &[1.0, 2.0, 3.0].map(|k| (k * std::f64::consts::PI).into()));
    }
}
