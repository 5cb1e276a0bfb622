//! `[[ports]]` and `[response]`.

use super::SpecError;
use super::document::{Content, Item, Table};
use super::scope::{Scope, expression};
use crate::expr::{Binding, Fault, Id, Value, quote};
use crate::family::{Family, Kind};
use crate::problem::Problem;
use crate::problem::response::{MAX_SITES, Perturbation, Port, ResponseSpec};
use crate::response::Meaning;

pub const MAX_PORTS: usize = 64;
/// The most entries of W, sites times ports.
pub const MAX_AMPLITUDES: usize = 10_000_000;
/// The most frequencies, and the most random samples.
pub const MAX_POINTS: usize = 100_000;

pub const PORT_KEYS: &[&str] = &["site", "rate", "amplitudes"];
pub const KEYS: &[&str] = &[
    "from", "to", "points", "direct", "loss", "sites", "excite", "duration", "perturb", "error",
    "errors", "disorder", "samples", "seed",
];

pub fn read(
    root: Table<'_>,
    scope: &mut Scope,
    family: &Family,
    kind: Kind,
) -> Result<ResponseSpec, Fault> {
    let mut reader = Reader::new(ResponseSpec::default(), scope, family, kind);
    let ports = root.read("ports", |item| match item.as_list() {
        Some(ports) => Ok(ports),
        None => Err(item.expected("a list of ports", "[[ports]], with two pairs of brackets")),
    })?;
    for item in ports.unwrap_or_default() {
        let port = reader.port(item)?;
        reader.add(port, item)?;
    }
    if let Some(item) = root.get("response") {
        let entries = item.table(KEYS)?.entries;
        entries.iter().try_for_each(|entry| reader.set(&entry.key, &entry.item))?;
    }
    Ok(reader.spec)
}

/// Replaces keys of `[response]` by the text of flags. The key `port` has the form `SITE=RATE`,
/// and its values together replace `[[ports]]`.
pub fn adjust(problem: &mut Problem, flags: &[(&str, &str)]) -> Result<(), SpecError> {
    let mut scope = Scope { lowering: problem.lowering.clone(), ..Scope::default() };
    let spec = problem.response.clone();
    let mut reader = Reader::new(spec, &mut scope, &problem.family, problem.kind);
    if flags.iter().any(|&(key, _)| key == "port") {
        (reader.spec.ports, reader.spec.direct) = (Vec::new(), None);
    }
    if ["from", "to"].iter().all(|end| flags.iter().any(|(key, _)| key == end)) {
        (reader.spec.from, reader.spec.to) = (None, None);
    }
    for &(key, text) in flags {
        let located = |fault| SpecError::locate(fault, &format!("--{key}"), text);
        reader.flag(key, text).map_err(located)?;
    }
    (problem.response, problem.lowering) = (reader.spec, scope.lowering);
    Ok(())
}

struct Reader<'a> {
    spec: ResponseSpec,
    scope: &'a mut Scope,
    /// The number of sites, or of levels.
    size: usize,
    meaning: Meaning,
}

impl<'a> Reader<'a> {
    fn new(spec: ResponseSpec, scope: &'a mut Scope, family: &Family, kind: Kind) -> Self {
        let meaning = Meaning::of(family, kind);
        Self { spec, scope, size: meaning.places(family.size()), meaning }
    }

    fn admit(&self, key: &str, item: &Item) -> Result<(), Fault> {
        self.meaning
            .refusal(key)
            .map_or(Ok(()), |refusal| Err(item.fault(refusal.cause, refusal.remedy)))
    }

    /// A site or a level, from 0.
    fn site(&mut self, item: &Item) -> Result<usize, Fault> {
        match self.meaning.has_levels() {
            true => Ok(self.scope.count(item, "a level", 1..=self.size)? - 1),
            false => self.scope.site(item, self.size),
        }
    }

    fn duration(&mut self, item: &Item) -> Result<Id, Fault> {
        let id = self.not_negative(item, "`duration`")?;
        let is_broken =
            self.scope.lowering.graph.number(id).is_some_and(|time| time.fract() != 0.0);
        if is_broken && self.meaning.kind == Kind::Map {
            return Err(item.fault("a map's `duration` counts its steps", "give a whole number"));
        }
        Ok(id)
    }

    fn flag(&mut self, key: &str, text: &str) -> Result<(), Fault> {
        let piece = |start: usize, piece: &str| Item {
            content: Content::Text(piece.into(), Some(start)),
            span: start..start + piece.len(),
        };
        let whole = piece(0, text);
        self.admit(key, &whole)?;
        match (key, text.split_once('=')) {
            ("port", Some((site, rate))) => {
                let port = self.site_port(&piece(0, site), &piece(site.len() + 1, rate))?;
                self.add(port, &whole)
            }
            ("port", None) => {
                Err(whole.fault("a port needs a site and a rate", "write it like 1=0.8"))
            }
            ("sites" | "perturb", _) if text.contains(',') => {
                let starts = [0].into_iter().chain(text.match_indices(',').map(|(at, _)| at + 1));
                let pieces = starts.zip(text.split(',')).map(|(start, text)| piece(start, text));
                self.set(key, &Item { content: Content::List(pieces.collect()), ..whole })
            }
            _ => self.set(key, &whole),
        }
    }

    fn set(&mut self, key: &str, item: &Item) -> Result<(), Fault> {
        self.admit(key, item)?;
        match key {
            "from" => self.spec.from = Some(self.scope.real(item)?),
            "to" => self.spec.to = Some(self.scope.real(item)?),
            "points" => {
                self.spec.points = Some(self.scope.count(item, "`points`", 1..=MAX_POINTS)?)
            }
            "direct" => self.spec.direct = Some(self.direct(item)?),
            "loss" => self.spec.loss = Some(self.not_negative(item, "`loss`")?),
            "sites" => self.spec.sites = Some(self.sites(item)?),
            "excite" => self.spec.excite = Some(self.site(item)?),
            "duration" => self.spec.duration = Some(self.duration(item)?),
            "perturb" => self.spec.perturb = Some(self.perturbation(item)?),
            "error" => self.spec.error = Some(self.relative_error(item)?),
            "errors" => self.spec.errors = self.errors(item)?,
            "disorder" => self.spec.disorder = Some(self.not_negative(item, "`disorder`")?),
            "samples" => {
                self.spec.samples = Some(self.scope.count(item, "`samples`", 1..=MAX_POINTS)?)
            }
            "seed" => {
                self.spec.seed = Some(self.scope.count(item, "`seed`", 0..=usize::MAX)? as u64)
            }
            _ => return Err(item.fault(format!("unknown key {}", quote(key)), "")),
        }
        // A window that depends on the parameters is checked once they have values.
        let number = |id: Option<Id>| self.scope.lowering.graph.number(id?);
        match (key, number(self.spec.from), number(self.spec.to)) {
            ("from" | "to", Some(from), Some(to)) if from > to => {
                Err(item.fault("`to` is below `from`", "swap them"))
            }
            _ => Ok(()),
        }
    }

    fn port(&mut self, item: &Item) -> Result<Port, Fault> {
        self.admit("port", item)?;
        let table = item.table(PORT_KEYS)?;
        let Some(amplitudes) = table.get("amplitudes") else {
            let site = table.require("site", "`site = 1` and a `rate`, or `amplitudes = […]`")?;
            return self
                .site_port(site, table.require("rate", "`rate = …`, an energy decay rate")?);
        };
        if let Some(other) = table.get("site").or(table.get("rate")) {
            return Err(other
                .fault("a port has `amplitudes`, or `site` and `rate`, not both", "remove one"));
        }
        match amplitudes.as_list().map(<[Item]>::len) {
            Some(count) if count != self.size => Err(amplitudes.fault(
                format!("`amplitudes` has {count} values, but there are {} sites", self.size),
                "give one for each site",
            )),
            _ => Ok(Port::Amplitudes(self.scope.series(amplitudes, self.size)?)),
        }
    }

    fn site_port(&mut self, site: &Item, rate: &Item) -> Result<Port, Fault> {
        Ok(Port::Site { site: self.site(site)?, rate: self.not_negative(rate, "a port's `rate`")? })
    }

    fn add(&mut self, port: Port, item: &Item) -> Result<(), Fault> {
        let most = MAX_PORTS.min(MAX_AMPLITUDES / self.size.max(1));
        if self.spec.ports.len() >= most {
            let message = format!("the ports pass the limit of {most} for a family of this size");
            return Err(item.fault(message, "keep those that you will measure"));
        }
        self.spec.ports.push(port);
        Ok(())
    }

    fn direct(&mut self, item: &Item) -> Result<Vec<Value>, Fault> {
        let (count, example) = (self.spec.ports.len(), "[[0, 1], [1, 0]]");
        let misfit = |item: &Item| {
            let message =
                format!("`direct` must have a row and a column for each of the {count} ports");
            item.fault(message, "it is indexed by the outgoing and then the incoming port")
        };
        let rows = Some(item.list(example)?).filter(|rows| rows.len() == count);
        let mut values = Vec::new();
        for row in rows.ok_or_else(|| misfit(item))? {
            let cells = Some(row.list(example)?).filter(|cells| cells.len() == count);
            for cell in cells.ok_or_else(|| misfit(row))? {
                values.push(self.scope.value(cell)?);
            }
        }
        Ok(values)
    }

    fn sites(&mut self, item: &Item) -> Result<Vec<usize>, Fault> {
        if item.one_or_more().len() > MAX_SITES {
            return Err(
                item.fault(format!("`sites` passes the limit of {MAX_SITES}"), "list fewer")
            );
        }
        item.one_or_more().iter().map(|site| self.site(site)).collect()
    }

    fn perturbation(&mut self, item: &Item) -> Result<Perturbation, Fault> {
        let remedy = "give a site (3), two sites to couple ([1, 2], or 1,2 in a flag), or a parameter's name";
        match item.as_list() {
            Some([first, second]) => match (self.site(first)?, self.site(second)?) {
                (j, k) if j == k => Err(item.fault("a coupling joins two different sites", remedy)),
                (j, k) => Ok(Perturbation::Coupling(j, k)),
            },
            Some(_) => Err(item.fault("a coupling joins two sites", remedy)),
            None => {
                let value = self.scope.value(item)?;
                if value.number(&self.scope.lowering.graph).is_some() {
                    return Ok(Perturbation::Site(self.site(item)?));
                }
                let coordinate = self.coordinates(value).first().copied();
                coordinate
                    .map(Perturbation::Coordinate)
                    .ok_or_else(|| item.fault("this is not a parameter", remedy))
            }
        }
    }

    /// The coordinates of a value that is a parameter or one part of it, and none otherwise.
    fn coordinates(&mut self, value: Value) -> Vec<usize> {
        let graph = &mut self.scope.lowering.graph;
        let variables = graph.variables(&value.parts());
        let mut parts: Vec<Id> = variables.iter().map(|&k| graph.variable(k)).collect();
        parts.resize(parts.len().max(2), Id::ZERO);
        if parts == value.parts() { variables } else { Vec::new() }
    }

    fn errors(&mut self, item: &Item) -> Result<Vec<(usize, Id)>, Fault> {
        let mut errors = Vec::new();
        for entry in item.entries()? {
            let values = match self.scope.lowering.names.get(&entry.key) {
                Some(Binding::Vector(elements)) => elements.clone(),
                _ => {
                    let key = Item {
                        content: Content::Text(entry.key.clone(), None),
                        span: entry.key_span.clone(),
                    };
                    vec![
                        self.scope
                            .lowering
                            .lower(&expression(&key)?)
                            .map_err(|fault| key.fault(fault.message, fault.remedy))?,
                    ]
                }
            };
            let deviation = self.not_negative(&entry.item, "an error")?;
            for value in values {
                let coordinates = self.coordinates(value);
                if coordinates.is_empty() {
                    let message = format!("{} is not a parameter", quote(&entry.key));
                    return Err(Fault::new(
                        &entry.key_span,
                        message,
                        "only names in [parameters] can have errors",
                    ));
                }
                errors.extend(coordinates.into_iter().map(|k| (k, deviation)));
            }
        }
        Ok(errors)
    }

    fn relative_error(&mut self, item: &Item) -> Result<f64, Fault> {
        let error = Some(self.scope.number(item)?).filter(|error| (0.0..1.0).contains(error));
        error.ok_or_else(|| {
            item.fault("`error` must be at least 0 and below 1", "it is relative: 0.01 means 1 %")
        })
    }

    fn not_negative(&mut self, item: &Item, what: &str) -> Result<Id, Fault> {
        let id = self.scope.real(item)?;
        match self.scope.lowering.graph.number(id) {
            Some(value) if value < 0.0 => {
                Err(item.fault(format!("{what} cannot be negative"), "give its size"))
            }
            _ => Ok(id),
        }
    }
}
