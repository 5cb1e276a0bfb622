//! What names stand for, and their elements and entries.

use super::calls::is_function;
use super::{Binding, Lowered, Lowering};
use crate::expr::{Expr, Fault, Id, Matrix, Operand, Span, Value, quote, suggest};

impl Lowering {
    /// Defines a name. `guards` say where it, or each element of it, is undefined.
    pub fn define(&mut self, name: &str, binding: Binding, guards: Vec<Id>) {
        let mut values: Vec<Value> = match &binding {
            Binding::Scalar(value) => vec![*value],
            Binding::Vector(elements) => elements.clone(),
            Binding::Matrix(matrix) => matrix.entries.values().copied().collect(),
            Binding::Operators(elements) => elements.iter().flat_map(Operand::values).collect(),
        };
        values.extend(guards.iter().map(|&guard| Value::from(guard)));
        if values.into_iter().any(|value| self.depends_on_eigenvalue(value)) {
            self.of_eigenvalue.insert(name.into());
        }
        if guards.iter().any(|&guard| guard != Id::ZERO) {
            self.guards.insert(name.into(), guards);
        }
        self.names.insert(name.into(), binding);
    }

    /// Lowers an expression in which these names stand for whole numbers.
    pub fn with_indices(&mut self, indices: &[(&str, i64)], expr: &Expr) -> Result<Operand, Fault> {
        let outer = self.indices.len();
        self.indices.extend(indices.iter().map(|&(name, value)| (name.to_owned(), value)));
        let operand = self.operand(expr);
        self.indices.truncate(outer);
        operand
    }

    pub(super) fn index(&self, name: &str) -> Option<i64> {
        self.indices.iter().rfind(|(index, _)| index == name).map(|&(_, value)| value)
    }

    /// For messages: " at j = 3", inside a formula with indices.
    pub(super) fn position(&self) -> String {
        let site = self.site.map(|site| format!("j = {site}"));
        let indices = self.indices.iter().map(|(name, value)| format!("{name} = {value}"));
        let all: Vec<String> = site.into_iter().chain(indices).collect();
        if all.is_empty() { String::new() } else { format!(" at {}", all.join(", ")) }
    }

    /// Notes a use of a defined name, or of one element of it.
    pub(super) fn mention(&mut self, name: &str, element: usize, span: &Span) -> Result<(), Fault> {
        if self.eigenvalue.is_none() && self.of_eigenvalue.contains(name) {
            return Err(Fault::new(
                span,
                format!("{} depends on `lambda`, which has no value here", quote(name)),
                "use it only in [definitions], [hamiltonian] and [eigenproblem]",
            ));
        }
        self.guard.extend(self.guards.get(name).and_then(|guards| guards.get(element)));
        Ok(())
    }

    pub(super) fn name(&mut self, name: &str, span: &Span) -> Result<Operand, Fault> {
        if let Some(index) = self.index(name) {
            return Ok(Value::from(self.graph.integer(index)).into());
        }
        let operand = match (name, self.names.get(name), self.site) {
            ("j", Some(_), Some(_)) => {
                let message = "`j` is the site number here, but it is also defined";
                return Err(Fault::new(span, message, "rename the other `j`"));
            }
            ("j", _, Some(site)) => Value::from(self.graph.integer(site as i64)).into(),
            (_, Some(&Binding::Scalar(value)), _) => value.into(),
            (_, Some(Binding::Matrix(matrix)), _) => Operand::Matrix(matrix.clone()),
            (_, Some(Binding::Vector(_) | Binding::Operators(_)), _) => {
                let remedy = format!("choose an element, as in {}", quote(&format!("{name}[1]")));
                return Err(Fault::new(span, format!("{} is a vector", quote(name)), remedy));
            }
            ("i" | "I" | "im", ..) => Value::I.into(),
            ("pi" | "Pi" | "π", ..) => Value::from(self.graph.pi()).into(),
            ("lambda" | "λ" | "ep.eigenvalue", ..) => {
                self.eigenvalue.ok_or_else(|| self.unknown(name, span))?.into()
            }
            _ => return Err(self.unknown(name, span)),
        };
        self.mention(name, 0, span)?;
        Ok(operand)
    }

    /// The spec's own name that is closest to a misspelt one.
    pub(super) fn similar_name(&self, name: &str) -> Option<String> {
        let indices = self.indices.iter().map(|(index, _)| index);
        let own = self.names.keys().chain(&self.declared).chain(indices).map(String::as_str);
        suggest(name, own.chain(self.eigenvalue.map(|_| "lambda")))
    }

    pub(super) fn unknown(&self, name: &str, span: &Span) -> Fault {
        let remedy = match name {
            "j" => {
                "`j` is the site number only in one formula for all sites; the imaginary unit is `i`"
                    .into()
            }
            "e" | "E" => "write `exp(1)`, or `exp(x)` for a power".into(),
            "PI" | "pI" => "did you mean `pi`?".into(),
            "lambda" | "λ" if !self.numbers_only => {
                "it is the eigenvalue only in [definitions], [hamiltonian], [eigenproblem] and a permittivity; \
                 [design] has `ep.eigenvalue`"
                    .into()
            }
            "row" | "col" if !self.numbers_only => {
                "`row` and `col` belong in one formula for a whole `matrix`".into()
            }
            _ if is_function(name, self.numbers_only) => {
                format!("it is a function: write `{name}(…)`")
            }
            _ => self.similar_name(name).unwrap_or_else(|| match name.starts_with("ep.") {
                true => "[design] can use ep.eigenvalue, ep.strength, ep.gain and ep.growth".into(),
                false => "define it in [constants], [parameters] or [definitions]".into(),
            }),
        };
        Fault::new(span, format!("unknown name {}", quote(name)), remedy)
    }

    /// `name[…]`, for a name that is defined.
    pub(super) fn subscript(
        &mut self,
        name: &str,
        indices: &[Expr],
        span: &Span,
    ) -> Result<Operand, Fault> {
        match (self.names.get(name), indices) {
            (Some(Binding::Matrix(_)), _) | (Some(Binding::Scalar(_)), [_, _]) => {
                let matrix = self.name(name, span)?.matrix();
                Ok(self.entry(&matrix, indices, span)?.into())
            }
            (_, [index]) => self.element(name, index, span),
            _ => Err(Fault::new(
                span,
                format!("{} takes one index, not {}", quote(name), indices.len()),
                "only a matrix has rows and columns, and decimals have a point",
            )),
        }
    }

    fn element(&mut self, name: &str, index: &Expr, span: &Span) -> Result<Operand, Fault> {
        let position = self.integer(index, "an index")?;
        let at = (position as usize).wrapping_sub(1);
        self.mention(name, at, span)?;
        let (found, count) = match self.names.get(name) {
            Some(Binding::Vector(elements)) => {
                (elements.get(at).map(|&value| value.into()), elements.len())
            }
            Some(Binding::Operators(elements)) => (elements.get(at).cloned(), elements.len()),
            _ => {
                let message = format!("{} is not a vector", quote(name));
                return Err(Fault::new(&index.span, message, "give it a `count`"));
            }
        };
        found.ok_or_else(|| {
            let (at, name) = (self.position(), quote(name));
            let message = format!("the index is {position}{at}, but {name} has {count} elements");
            Fault::new(&index.span, message, "elements count from 1")
        })
    }

    /// The entry at a row and a column; one index is enough for a ket or a bra.
    pub(super) fn entry(&mut self, matrix: &Matrix, indices: &[Expr], span: &Span) -> Lowered {
        let mut place = |index: &Expr, count: usize| {
            let position = self.integer(index, "an index")?;
            if (1..=count as i64).contains(&position) {
                return Ok(position as usize - 1);
            }
            let (at, shape) = (self.position(), matrix.described());
            let message = format!("the index is {position}{at}, but this is {shape}");
            Err(Fault::new(&index.span, message, "rows and columns count from 1"))
        };
        match (indices, matrix.shape()) {
            ([row, column], (rows, columns)) => {
                Ok(matrix.at(place(row, rows)?, place(column, columns)?))
            }
            ([row], (rows @ 2.., 1)) => Ok(matrix.at(place(row, rows)?, 0)),
            ([column], (1, columns @ 2..)) => Ok(matrix.at(0, place(column, columns)?)),
            _ => Err(Fault::new(
                span,
                format!("an entry of {} needs a row and a column", matrix.described()),
                "write it like `A[1, 2]`",
            )),
        }
    }
}
