//! The values of one swept name: a list, or a linear or logarithmic range.

use rustc_hash::FxHashSet;

use super::{Axis, MAX_VALUES, Setting, spelling};
use crate::expr::{Fault, Operand, quote};
use crate::numeric::{Ball, Rational, Wide, decimal};
use crate::spec::document::{Content, Item};
use crate::spec::scope::{Scope, expressions, has_rows, not_constant};

pub const RANGE_KEYS: &[&str] = &["from", "to", "steps", "scale"];

/// A fraction that is a decimal of at most this many digits is written as one.
const PLAIN_DIGITS: usize = 30;
/// The inner values of a logarithmic range are decimals of this many digits.
const LOG_DIGITS: usize = 15;

pub struct Reader {
    pub scope: Scope,
    /// The names whose values change from point to point.
    pub varying: FxHashSet<String>,
}

/// An end of a range.
struct End {
    setting: Setting,
    fraction: Option<Rational>,
    ball: Ball,
}

pub fn names_in(item: &Item) -> Vec<String> {
    expressions(item)
        .flatten()
        .flat_map(|e| e.names().iter().map(|(name, _)| name.to_string()).collect::<Vec<_>>())
        .collect()
}

fn exactly(value: &Rational) -> Setting {
    let plain = decimal::format(value, PLAIN_DIGITS);
    let text = if decimal::parse(&plain).as_ref() == Ok(value) { plain } else { value.to_string() };
    Setting { text, number: Some(Wide::from(value).to_f64()) }
}

impl Reader {
    pub fn axis(&mut self, name: &str, item: &Item) -> Result<Axis, Fault> {
        let items = item.one_or_more();
        match item.content {
            _ if name == "partition"
                && items
                    .iter()
                    .any(|item| item.as_list().is_none() && item.text() != Ok("any")) =>
            {
                Err(item.fault(
                    "each partition needs brackets of its own",
                    "write it like [[4], [3, 1]]",
                ))
            }
            Content::Table(_) => self.range(name, item),
            _ if items.is_empty() => {
                Err(item.fault(format!("{} has no values", quote(name)), "list at least one"))
            }
            _ => self.listed(name, items),
        }
    }

    pub fn listed(&mut self, name: &str, items: &[Item]) -> Result<Axis, Fault> {
        let values = items.iter().map(|item| self.setting(item)).collect::<Result<_, _>>()?;
        distinct(Axis { name: name.into(), values, logarithmic: false }, |k| &items[k])
    }

    fn varies(&self, item: &Item) -> bool {
        names_in(item).iter().any(|name| self.varying.contains(name))
    }

    fn constant(&mut self, item: &Item) -> Result<Operand, Fault> {
        let operand = self.scope.operand(item)?;
        if operand.values().iter().any(|value| value.number(&self.scope.lowering.graph).is_none()) {
            return Err(not_constant(item));
        }
        Ok(operand)
    }

    fn setting(&mut self, item: &Item) -> Result<Setting, Fault> {
        // `--set` reads a text that begins with a bracket as TOML, so such a formula keeps its quotes.
        if item.as_list().is_some() || item.text().is_ok_and(|text| text.trim().starts_with('[')) {
            let parts =
                if has_rows(item) { std::slice::from_ref(item) } else { item.one_or_more() };
            for part in parts {
                self.constant(part)?;
            }
            return Ok(Setting { text: spelling(item), number: None });
        }
        let as_written = |number| Setting {
            text: item
                .text()
                .map_or_else(|_| spelling(item), |text| text.trim().replace('\n', " ")),
            number,
        };
        if self.varies(item) || matches!(self.constant(item)?, Operand::Matrix(_)) {
            return Ok(as_written(None));
        }
        let number = self.scope.complex(item)?;
        let value = self.scope.value(item)?;
        Ok(match self.scope.lowering.graph.as_fraction(value.re) {
            _ if number.im != 0.0 => as_written(None),
            Some(fraction) => exactly(&fraction),
            None => as_written(Some(number.re)),
        })
    }

    fn fixed<'a>(&self, item: &'a Item) -> Result<&'a Item, Fault> {
        match self.varies(item) {
            true => Err(item.fault(
                "this changes from point to point, so it cannot set a range",
                "sweep a ratio, and multiply by it in [constants]",
            )),
            false => Ok(item),
        }
    }

    fn end(&mut self, item: &Item) -> Result<End, Fault> {
        let (id, number) = self.scope.constant(self.fixed(item)?)?;
        let graph = &self.scope.lowering.graph;
        let (fraction, ball) =
            (graph.as_fraction(id), graph.enclosure(id).unwrap_or(number.into()));
        Ok(End { setting: self.setting(item)?, fraction, ball })
    }

    fn range(&mut self, name: &str, item: &Item) -> Result<Axis, Fault> {
        let table = item.table(RANGE_KEYS)?;
        let from = self.end(table.require("from", "`from = …`")?)?;
        let to = self.end(table.require("to", "`to = …`")?)?;
        let scales = [("linear", false), ("log", true), ("logarithmic", true)];
        let logarithmic = table.read("scale", |item| item.choice(&scales))?.unwrap_or(false);
        let whole = |end: &End| end.fraction.as_ref().is_some_and(Rational::is_int);
        let steps = match table.get("steps") {
            None if whole(&from) && whole(&to) && !logarithmic => {
                let distance = (to.ball - from.ball).mid.to_f64().abs().round();
                if distance >= MAX_VALUES as f64 {
                    return Err(item.fault(
                        format!("this passes the limit of {MAX_VALUES} values"),
                        "give `steps`",
                    ));
                }
                distance as usize + 1
            }
            _ => {
                let steps = table.require("steps", "`steps = 20`, the number of values")?;
                let least = 1 + usize::from(from.setting != to.setting);
                self.scope.count(self.fixed(steps)?, "`steps`", least..=MAX_VALUES)?
            }
        };
        let ratio = to.ball / from.ball;
        if logarithmic && !ratio.is_positive() {
            return Err(item.fault(
                "the ends of a logarithmic range must have one sign",
                "keep them away from zero",
            ));
        }
        let intervals = steps.max(2) - 1;
        let factor = logarithmic.then(|| (ratio.ln() / Ball::from(intervals as f64)).exp().mid);
        let mut geometric = from.ball.mid;
        let mut inner = |k: usize| {
            let share = Rational::from_parts(k.into(), intervals.into());
            if let Some(factor) = factor {
                geometric *= factor;
                return exactly(
                    &decimal::parse(&geometric.to_digits(LOG_DIGITS)).unwrap_or_default(),
                );
            } else if let (Some(first), Some(last)) = (&from.fraction, &to.fraction) {
                return exactly(&(first + share * (last - first)));
            }
            let number = (from.ball + Ball::from(&share) * (to.ball - from.ball)).mid.to_f64();
            let text = format!(
                "({})*({}) + ({})*({share})",
                from.setting.text,
                Rational::ONE - &share,
                to.setting.text
            );
            Setting { text, number: Some(number) }
        };
        let value = |k: usize| match k {
            0 => from.setting.clone(),
            _ if k == intervals => to.setting.clone(),
            _ => inner(k),
        };
        distinct(
            Axis { name: name.into(), values: (0..steps).map(value).collect(), logarithmic },
            |_| item,
        )
    }
}

fn distinct<'a>(axis: Axis, source: impl Fn(usize) -> &'a Item) -> Result<Axis, Fault> {
    let mut seen = FxHashSet::default();
    match axis.values.iter().position(|value| !seen.insert(&value.text)) {
        Some(k) => Err(source(k)
            .fault(format!("the value {} occurs twice", quote(&axis.values[k].text)), "keep one")),
        None => Ok(axis),
    }
}
