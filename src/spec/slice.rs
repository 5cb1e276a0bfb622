//! The part of a family that a view looks at: a centre, and the names that vary around it.
//!
//! A constant that varies becomes one more coordinate, and all that is defined from it follows.

use std::ops::Range;

use super::names::Freed;
use super::scope::Scope;
use super::{Sketch, Spec, SpecError};
use crate::expr::{self, Binding, Fault, Lowering, Program, quote, suggest};
use crate::numeric::{Ball, CBall};
use crate::problem::Coordinate;

/// The text of a flag such as `--vary g=0:2:101`, before and after its `=`.
pub type Assignment = (String, String);

/// A name that a view moves: a parameter or a constant, or one part of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    /// As in `g`, or `g[2]`.
    whole: String,
    /// 0 for the real part, and 1 for the imaginary part.
    part: Option<usize>,
}

pub struct Slice {
    pub sketch: Sketch,
    pub centre: Vec<Ball>,
    /// The values that the spec gives to the constants that have become coordinates.
    pub constants: Vec<Ball>,
    /// Whether `--at` has changed a constant, so that the family is no longer the spec's.
    pub is_altered: bool,
    lowering: Lowering,
}

impl Name {
    pub fn parse(text: &str) -> Self {
        let text: String = text.split_whitespace().collect();
        for (function, part) in
            [("re(", 0), ("Re(", 0), ("real(", 0), ("im(", 1), ("Im(", 1), ("imag(", 1)]
        {
            if let Some(whole) = text.strip_prefix(function).and_then(|rest| rest.strip_suffix(')'))
            {
                return Self { whole: whole.into(), part: Some(part) };
            }
        }
        Self { whole: text, part: None }
    }

    /// The name without its index, and that index from 0.
    fn element(&self) -> (&str, Option<usize>) {
        let indexed = || {
            let (name, index) = self.whole.strip_suffix(']')?.split_once('[')?;
            Some((name, Some(index.parse::<usize>().ok()?.checked_sub(1)?)))
        };
        indexed().unwrap_or((&self.whole, None))
    }
}

impl Slice {
    /// `design` is the centre, unless that is the parameters' starts. Each varied name comes with whether
    /// it will be given complex values.
    pub fn new(
        spec: &Spec,
        design: Option<&[Ball]>,
        at: &[Assignment],
        varied: &[(Name, bool)],
    ) -> Result<Self, SpecError> {
        let constants = spec.root().section("constants").map_err(|fault| spec.locate(fault))?;
        let is_constant = |name: &str| constants.iter().any(|entry| entry.key == name);
        let (mut spec, mut moves, mut is_altered) = (spec.clone(), Vec::new(), false);
        for (name, text) in at {
            let name = Name::parse(name);
            is_altered |= is_constant(name.element().0);
            if name.part.is_none() && is_constant(&name.whole) {
                spec.set(&name.whole, text)?;
            } else {
                moves.push((name, text));
            }
        }

        let mut scope = Scope::default();
        let mut sketch = Sketch::read(&spec, &mut scope).map_err(|fault| spec.locate(fault))?;
        let own = sketch.coordinates.len();
        let mut freed: Vec<Freed> = Vec::new();
        let moved = moves.iter().map(|(name, text)| (name, is_complex(text)));
        for (name, is_complex) in
            varied.iter().map(|(name, is_complex)| (name, *is_complex)).chain(moved)
        {
            if sketch.parameters.iter().any(|parameter| parameter.name == name.whole) {
                continue;
            }
            let (key, element) = name.element();
            let is_number = match (scope.lowering.names.get(key), element) {
                (Some(Binding::Scalar(_)), None) => true,
                (Some(Binding::Vector(elements)), Some(k)) => k < elements.len(),
                _ => false,
            };
            if !(is_number && is_constant(key)) {
                return Err(unknown(
                    name,
                    &sketch,
                    &scope.lowering,
                    constants.iter().map(|entry| entry.key.as_str()),
                ));
            }
            let is_complex = is_complex || name.part == Some(1);
            match freed.iter_mut().find(|other| other.name == name.whole) {
                Some(other) => other.is_complex |= is_complex,
                None => freed.push(Freed {
                    name: name.whole.clone(),
                    key: key.into(),
                    element,
                    is_complex,
                    value: None,
                }),
            }
        }
        if !freed.is_empty() {
            let names: Vec<String> = freed.iter().map(|freed| quote(&freed.name)).collect();
            scope = Scope { freed, ..Scope::default() };
            sketch = sketch.with_family(&spec, &mut scope).map_err(|fault| {
                let message =
                    format!("{} cannot vary continuously: {}", names.join(" or "), fault.message);
                spec.locate(Fault::new(
                    &fault.span,
                    message,
                    "give it one value with --at, or several with [sweep]",
                ))
            })?;
        }

        let first =
            |coordinate: &Coordinate| sketch.graph.enclosure(coordinate.first).unwrap_or_default();
        let mut centre: Vec<Ball> = sketch.coordinates.iter().map(first).collect();
        let constants = centre[own..].to_vec();
        match design {
            Some(design) if design.len() == own => centre[..own].copy_from_slice(design),
            Some(_) => {
                return Err(SpecError::new(
                    "with these constants the design has other parameters than the spec",
                    "give the spec instead of the result",
                ));
            }
            None => {}
        }
        let mut slice = Self { sketch, centre, constants, is_altered, lowering: scope.lowering };
        // Each value is read at the centre as it was before any move.
        let mut moved = slice.centre.clone();
        for (name, text) in moves {
            let values = slice.values(&name, "--at", text)?;
            moved[slice.coordinates(&name)?].copy_from_slice(&values);
        }
        slice.centre = moved;
        Ok(slice)
    }

    /// The one or two coordinates of a name that was given to [`Self::new`].
    pub fn coordinates(&self, name: &Name) -> Result<Range<usize>, SpecError> {
        let parameter =
            self.sketch.parameters.iter().find(|parameter| parameter.name == name.whole);
        let all = parameter.map_or(0..0, |parameter| parameter.coordinates());
        match name.part.map(|part| all.start + part) {
            None => Ok(all),
            Some(k) if all.contains(&k) => Ok(k..k + 1),
            Some(_) => Err(SpecError::new(
                format!("{} is real, and has no imaginary part", quote(&name.whole)),
                "give it `re` and `im` bounds in [parameters]",
            )),
        }
    }

    /// `min` and `max` of a real parameter, or of one part of a complex one.
    pub fn bounds(&self, name: &Name) -> Result<[Ball; 2], SpecError> {
        let (own, whole) = (self.coordinates(name)?, &name.whole);
        if own.end > self.centre.len() - self.constants.len() {
            return Err(SpecError::new(
                format!("the constant {} has no bounds", quote(whole)),
                format!("give a range, as in --vary {whole}=0:1:101"),
            ));
        } else if own.len() > 1 {
            return Err(SpecError::new(
                format!("{} is complex", quote(whole)),
                format!("vary re({whole}) or im({whole}), or give both ends of a line"),
            ));
        }
        Ok(self.sketch.coordinates[own.start]
            .bounds
            .map(|id| self.sketch.graph.enclosure(id).unwrap_or_default()))
    }

    /// The value of an expression, in which each name has its value at the centre.
    pub fn value(&mut self, flag: &str, text: &str) -> Result<CBall, SpecError> {
        let located = |fault| SpecError::locate(fault, flag, text);
        let value =
            expr::parse(text, 0).and_then(|expr| self.lowering.lower(&expr)).map_err(located)?;
        let parts = Program::compile(&self.lowering.graph, self.centre.len(), &value.parts())
            .presume(&self.centre);
        if !parts.iter().all(|part| part.is_bounded() && part.mid.to_f64().abs() < 1e150) {
            return Err(located(Fault::new(
                &(0..text.len()),
                "this is undefined, or passes the limit of 1e150",
                "choose another value",
            )));
        }
        Ok(CBall::new(parts[0], parts[1]))
    }

    /// The same, as the values of a name's coordinates.
    pub fn values(&mut self, name: &Name, flag: &str, text: &str) -> Result<Vec<Ball>, SpecError> {
        let (count, value) = (self.coordinates(name)?.len(), self.value(flag, text)?);
        if count == 1 && value.im.excludes_zero() {
            let fault = Fault::new(
                &(0..text.len()),
                "this is complex, but the name that it is for is real",
                "give a real value",
            );
            return Err(SpecError::locate(fault, flag, text));
        }
        Ok(value.parts()[..count].to_vec())
    }
}

/// Whether a text is a complex number, or may be one. It is read in earnest once the names are known.
pub fn is_complex(text: &str) -> bool {
    match expr::constants(&[text]) {
        Ok(constants) => constants.doubles[0].im != 0.0,
        Err(_) => expr::parse(text, 0)
            .is_ok_and(|expr| expr.names().iter().any(|(name, _)| ["i", "I", "im"].contains(name))),
    }
}

fn unknown<'a>(
    name: &Name,
    sketch: &'a Sketch,
    lowering: &Lowering,
    constants: impl Iterator<Item = &'a str>,
) -> SpecError {
    let (key, quoted) = (name.element().0, quote(&name.whole));
    match lowering.names.get(key) {
        Some(Binding::Vector(elements)) if name.element().1.is_none_or(|k| k >= elements.len()) => {
            SpecError::new(
                format!("{} is a vector of {} elements", quote(key), elements.len()),
                format!("choose one of them, as in {}", quote(&format!("{key}[1]"))),
            )
        }
        Some(_) => SpecError::new(
            format!("{quoted} is neither a parameter nor a number in [constants]"),
            "vary a name that it is made of",
        ),
        None => {
            let known: Vec<&str> =
                sketch.parameters.iter().map(|p| p.name.as_str()).chain(constants).collect();
            let listed: Vec<String> = known.iter().take(12).map(|name| quote(name)).collect();
            let remedy =
                suggest(&name.whole, known.iter().copied()).unwrap_or_else(|| {
                    match listed.is_empty() {
                        true => "give the spec [parameters] or [constants]".into(),
                        false => format!("it has {}", listed.join(", ")),
                    }
                });
            SpecError::new(format!("the spec has no parameter or constant {quoted}"), remedy)
        }
    }
}
