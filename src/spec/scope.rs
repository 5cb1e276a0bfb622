//! Reads the values of a document as expressions.

use std::ops::RangeInclusive;

use super::document::{Content, Item};
use super::names::Freed;
use crate::expr::{self, Expr, Fault, Id, Lowering, Operand, Row, Value};
use crate::numeric::C64;

/// The expression that a number or a string holds.
pub fn expression(item: &Item) -> Result<Expr, Fault> {
    match &item.content {
        Content::Number(text) if text.ends_with("nan") || text.ends_with("inf") => {
            Err(item.fault(format!("`{text}` is not a finite number"), "give a finite value"))
        }
        Content::Number(text) | Content::Text(text, None) => {
            // With underscores or escapes the characters are not in place, so the marks are rough.
            expr::parse(text, item.span.start)
                .map_err(|fault| Fault { span: item.span.clone(), ..fault })
        }
        Content::Text(text, Some(offset)) => expr::parse(text, *offset),
        _ => Err(item.expected("a number or an expression", "1.5 or \"2*kappa\"")),
    }
}

/// The expressions in a value, a list, or a list of rows.
pub fn expressions(item: &Item) -> impl Iterator<Item = Result<Expr, Fault>> {
    item.one_or_more().iter().flat_map(Item::one_or_more).map(expression)
}

/// Whether the item is a list of rows.
pub fn has_rows(item: &Item) -> bool {
    item.as_list().and_then(<[Item]>::first).is_some_and(|row| row.as_list().is_some())
}

/// The names defined so far, and the graph that holds their values.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub lowering: Lowering,
    /// What is allowed, but is probably not meant.
    pub warnings: Vec<String>,
    /// Coordinates inside the bounds at which nothing special happens.
    pub typical_point: Vec<f64>,
    /// The constants that are to be coordinates.
    pub freed: Vec<Freed>,
}

impl Scope {
    /// A complex expression, which may depend on the parameters.
    pub fn value(&mut self, item: &Item) -> Result<Value, Fault> {
        let value = self.lowering.lower(&expression(item)?)?;
        self.finite(value, item)
    }

    /// A number or a matrix, from an expression or a list of rows.
    pub fn operand(&mut self, item: &Item) -> Result<Operand, Fault> {
        const EXAMPLE: &str = "[[0, 1], [1, 0]], a list of rows";
        let Some(written) = item.as_list() else { return self.cell(item) };
        if written.is_empty() {
            return Err(item.fault("this matrix is empty", "give at least one site"));
        }
        let mut rows = Vec::new();
        for row in written {
            let mut cells = Vec::new();
            for cell in row.list(EXAMPLE)? {
                cells.push((cell.span.clone(), self.cell(cell)?));
            }
            rows.push(Row { span: row.span.clone(), cells });
        }
        Ok(self.lowering.assemble(rows, &item.span)?.into())
    }

    /// A number or a matrix, from an expression.
    pub fn cell(&mut self, item: &Item) -> Result<Operand, Fault> {
        let operand = self.lowering.operand(&expression(item)?)?;
        for value in operand.values() {
            self.finite(value, item)?;
        }
        Ok(operand)
    }

    /// Whether the expression uses `name` although the spec does not define it.
    pub fn is_free_in(&self, name: &str, expr: &Expr) -> bool {
        !self.lowering.names.contains_key(name)
            && expr.names().iter().any(|(used, _)| *used == name)
    }

    /// A real expression, which may depend on the parameters.
    pub fn real(&mut self, item: &Item) -> Result<Id, Fault> {
        let id = self.lowering.real(&expression(item)?)?;
        Ok(self.finite(id.into(), item)?.re)
    }

    /// A real expression without parameters, and its value.
    pub fn constant(&mut self, item: &Item) -> Result<(Id, f64), Fault> {
        let id = self.real(item)?;
        Ok((id, self.lowering.graph.number(id).ok_or_else(|| not_constant(item))?))
    }

    /// A real number.
    pub fn number(&mut self, item: &Item) -> Result<f64, Fault> {
        Ok(self.constant(item)?.1)
    }

    /// A complex number.
    pub fn complex(&mut self, item: &Item) -> Result<C64, Fault> {
        self.value(item)?.number(&self.lowering.graph).ok_or_else(|| not_constant(item))
    }

    /// A whole number in `range`, whose upper end is a limit; `what` names it in messages.
    pub fn count(
        &mut self,
        item: &Item,
        what: &str,
        range: RangeInclusive<usize>,
    ) -> Result<usize, Fault> {
        let whole = self.lowering.integer(&expression(item)?, what)?;
        let (least, most) = range.into_inner();
        match usize::try_from(whole) {
            Ok(count) if count > most => Err(item.fault(
                format!("{what} is {count}, which passes the limit of {most}"),
                "make it smaller",
            )),
            Ok(count) if count >= least => Ok(count),
            _ => {
                Err(item
                    .fault(format!("{what} is {whole}"), format!("it must be at least {least}")))
            }
        }
    }

    /// A site number, counted from 1 in the spec and from 0 in the result.
    pub fn site(&mut self, item: &Item, size: usize) -> Result<usize, Fault> {
        let site = self.lowering.integer(&expression(item)?, "a site number")?;
        let inside = usize::try_from(site).ok().filter(|site| (1..=size).contains(site));
        let outside = || {
            item.fault(format!("there is no site {site}"), format!("sites count from 1 to {size}"))
        };
        inside.map(|site| site - 1).ok_or_else(outside)
    }

    /// The values of a list, or of one formula for j = 1 to `count`.
    pub fn series(&mut self, item: &Item, count: usize) -> Result<Vec<Value>, Fault> {
        if let Some(items) = item.as_list() {
            return items.iter().map(|item| self.value(item)).collect();
        }
        let formula = expression(item)?;
        let at_site = |site: usize| {
            self.lowering.site = Some(site);
            let value = self.lowering.lower(&formula);
            self.lowering.site = None;
            self.finite(value?, item)
        };
        (1..=count).map(at_site).collect()
    }

    pub fn finite(&self, value: Value, item: &Item) -> Result<Value, Fault> {
        if value
            .parts()
            .iter()
            .any(|&part| self.lowering.graph.number(part).is_some_and(|x| !x.is_finite()))
        {
            return Err(item.fault(
                "this value is undefined, or passes the limit of 1e308",
                "choose other units",
            ));
        }
        Ok(value)
    }
}

pub fn not_constant(item: &Item) -> Fault {
    item.fault("this cannot depend on a parameter", "use only numbers and [constants] here")
}
