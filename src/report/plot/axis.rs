//! Axes: their range, their ticks and their label.

use super::svg::clipped;
use crate::numeric::decimal;

/// The most characters in the name of a category.
const CATEGORY_LENGTH: usize = 14;
/// Ticks count from an offset when the range is narrower than this, relative to its distance
/// from zero.
const OFFSET_BELOW: f64 = 1e-3;
/// A range narrower than this, relative to its distance from zero, is one value.
const FLAT: f64 = 1e-13;
/// Values beyond this are drawn at it, so that the width of a range stays finite.
const LARGEST: f64 = 1e300;
/// Positive values whose ratio passes this get a logarithmic axis.
const LOG_RATIO: f64 = 300.0;

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Linear,
    Log,
    Categories(Vec<String>),
}

/// What an axis shows.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    unit: String,
    kind: Kind,
    range: Option<(f64, f64)>,
    included: Option<f64>,
    whole: bool,
}

/// A linear axis, or a logarithmic one for values that span decades.
pub(crate) fn axis_for(label: &str, values: impl Iterator<Item = f64>) -> Axis {
    let (least, most) =
        values.fold((f64::INFINITY, 0.0), |(least, most), x| (x.min(least), x.max(most)));
    if least > 0.0 && most > LOG_RATIO * least { Axis::log(label) } else { Axis::linear(label) }
}

impl Axis {
    /// Evenly spaced values; ticks get an offset or a power of ten when they need one.
    pub fn linear(label: impl Into<String>) -> Self {
        let (label, unit) = (label.into(), String::new());
        Self { label, unit, kind: Kind::Linear, range: None, included: None, whole: false }
    }

    /// Evenly spaced decades.
    pub fn log(label: impl Into<String>) -> Self {
        Self { kind: Kind::Log, ..Self::linear(label) }
    }

    /// Named positions at 0, 1, 2, …
    pub fn categories(label: impl Into<String>, names: Vec<String>) -> Self {
        let range = Some((-0.5, names.len().max(1) as f64 - 0.5));
        Self { kind: Kind::Categories(names), range, ..Self::linear(label) }
    }

    /// Shown in brackets after the label, unless it is empty.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Exactly this range, instead of that of the data with a margin.
    pub fn range(self, from: f64, to: f64) -> Self {
        Self { range: Some((from, to)), ..self }
    }

    /// Widens the range of the data to hold this value.
    pub fn including(self, value: f64) -> Self {
        Self { included: Some(value), ..self }
    }

    /// Ticks at whole numbers only.
    pub fn whole(self) -> Self {
        Self { whole: true, ..self }
    }

    /// The coordinate that is linear on the page; NaN where the axis cannot show the value.
    pub(super) fn linearised(&self, value: f64) -> f64 {
        let value = if self.kind == Kind::Log { value.log10() } else { value };
        if value.is_finite() { value.clamp(-LARGEST, LARGEST) } else { f64::NAN }
    }

    /// The linearised range that shows these values, with `margin` of its width on either side.
    pub(super) fn extent(&self, values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
        let hull = |(low, high): (f64, f64), value: f64| {
            let value = self.linearised(value);
            (low.min(value), high.max(value))
        };
        let empty = (f64::INFINITY, f64::NEG_INFINITY);
        let ((low, high), margin) = match self.range {
            Some((from, to)) => ([from, to].into_iter().fold(empty, hull), 0.0),
            None => (values.chain(self.included).fold(empty, hull), margin),
        };
        if low > high {
            (0.0, 1.0)
        } else if high - low <= (FLAT * high.abs()).max(1.0 / LARGEST) {
            let plain = self.kind == Kind::Log || self.whole || high.abs() <= 1.0 / LARGEST;
            let half = if plain { 1.0f64.max(FLAT * high.abs()) } else { 0.1 * high.abs() };
            (low - half, high + half)
        } else {
            (low - margin * (high - low), high + margin * (high - low))
        }
    }

    /// About `count` ticks over a linearised range.
    pub(super) fn ticks(&self, (low, high): (f64, f64), count: f64) -> Ticks {
        match &self.kind {
            Kind::Categories(names) => {
                let stride = (names.len() as f64 / (1.6 * count)).ceil().max(1.0) as usize;
                let mark = |(k, name): (usize, &String)| (k as f64, clipped(name, CATEGORY_LENGTH));
                self.labelled(names.iter().enumerate().step_by(stride).map(mark).collect(), 0.0, 0)
            }
            Kind::Log if high - low >= 2.0 => {
                let decades = multiples(low, high, round_step((high - low) / count).max(1.0));
                self.labelled(decades.map(|k| (k, power_of_ten(k as i32))).collect(), 0.0, 0)
            }
            Kind::Log if high - low >= 0.7 => {
                let values = multiples(low - 1.0, high, 1.0)
                    .flat_map(|k| [1.0, 2.0, 5.0].map(|leading| leading * 10f64.powf(k)));
                let marks = values.map(|value| (value.log10(), number(value, 1)));
                self.labelled(marks.filter(|(at, _)| (low..=high).contains(at)).collect(), 0.0, 0)
            }
            Kind::Log => {
                let mut ticks = self.even_ticks(10f64.powf(low), 10f64.powf(high), count);
                ticks.marks.iter_mut().for_each(|(at, _)| *at = at.log10());
                ticks
            }
            Kind::Linear => self.even_ticks(low, high, count),
        }
    }

    fn even_ticks(&self, low: f64, high: f64, count: f64) -> Ticks {
        let step = round_step((high - low) / count).max(if self.whole { 1.0 } else { 0.0 });
        let grain = 10f64.powf((high - low).log10().floor() - 2.0);
        let far = high - low < OFFSET_BELOW * low.abs().min(high.abs());
        let offset = if far { ((low + high) / 2.0 / grain).round() * grain } else { 0.0 };
        let (low, high) = (low - offset, high - offset);
        let exponent = match low.abs().max(high.abs()).log10().floor() as i32 {
            -2..=4 => 0,
            leading => leading.div_euclid(3) * 3,
        };
        let mark = |value: f64| (value + offset, number(value / 10f64.powi(exponent), 6));
        self.labelled(multiples(low, high, step).map(mark).collect(), offset, exponent)
    }

    fn labelled(&self, marks: Vec<(f64, String)>, offset: f64, exponent: i32) -> Ticks {
        let mut label = self.label.clone();
        if offset != 0.0 {
            label +=
                &format!(" {} {}", if offset > 0.0 { '−' } else { '+' }, number(offset.abs(), 14));
        }
        label += &match (exponent, self.unit.as_str()) {
            (0, "") => String::new(),
            (0, unit) => format!(" ({unit})"),
            (_, "") => format!(" (×{})", power_of_ten(exponent)),
            (_, unit) => format!(" ({} {unit})", power_of_ten(exponent)),
        };
        Ticks { marks, label }
    }
}

/// Linearised positions with their text, and the label that goes with that text.
pub(super) struct Ticks {
    pub marks: Vec<(f64, String)>,
    pub label: String,
}

/// 1, 2 or 5 times a power of ten, near `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = 10f64.powf(rough.log10().floor());
    let leading = [1.0, 2.0, 5.0].into_iter().find(|leading| rough / decade <= 1.4 * leading);
    decade * leading.unwrap_or(10.0)
}

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    const SLACK: f64 = 1e-9;
    const MOST: usize = 40;
    let (first, last) = ((low / step - SLACK).ceil(), (high / step + SLACK).floor());
    (0..MOST).map(move |k| first + k as f64).take_while(move |&k| k <= last).map(move |k| k * step)
}

fn number(value: f64, digits: usize) -> String {
    decimal::short(value, digits).replace('-', "−")
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => "10".chars().chain(exponent.to_string().chars().map(raised)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(axis: &Axis, values: &[f64]) -> (Vec<String>, String) {
        let ticks = axis.ticks(axis.extent(values.iter().copied(), 0.0), 5.0);
        (ticks.marks.into_iter().map(|(_, text)| text).collect(), ticks.label)
    }

    #[test]
    fn a_narrow_band_at_an_optical_frequency_counts_from_an_offset() {
        let (marks, label) =
            shown(&Axis::linear("ω").unit("rad/s"), &[1.2e15 - 2e10, 1.2e15 + 2e10]);
        assert_eq!(marks, ["−20", "−10", "0", "10", "20"]);
        assert_eq!(label, "ω − 1.2e15 (10⁹ rad/s)");
    }

    #[test]
    fn a_logarithmic_axis_skips_what_it_cannot_show() {
        let (marks, _) = shown(&Axis::log("ε"), &[0.0, -1.0, 1e-3, f64::NAN, 10.0, f64::INFINITY]);
        assert_eq!(marks, ["10⁻³", "10⁻²", "10⁻¹", "1", "10"]);
    }

    #[test]
    fn any_data_gets_a_finite_range_with_ticks() {
        let cases: [&[f64]; 6] = [
            &[],
            &[0.0],
            &[7.0, 7.0],
            &[f64::MAX, f64::MIN],
            &[1e-320, 2e-320],
            &[1.0, 1.0 + 1e-12],
        ];
        for (values, axis) in cases.iter().flat_map(|v| [(v, Axis::linear("")), (v, Axis::log(""))])
        {
            let (low, high) = axis.extent(values.iter().copied(), 0.05);
            assert!(low < high && (high - low).is_finite(), "{values:?}");
            assert!(axis.ticks((low, high), 5.0).marks.len() <= 12, "{values:?}");
        }
    }
}
