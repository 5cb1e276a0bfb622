//! A TOML document in which every value knows its place and numbers keep their digits.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::expr::{Fault, Span, quote, suggest};

#[derive(Clone, Debug)]
pub enum Content {
    /// The digits as typed.
    Number(String),
    /// A string, and where its characters stand in the document if they are there verbatim.
    Text(String, Option<usize>),
    Flag(bool),
    List(Vec<Item>),
    /// In the order written.
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Item {
    pub content: Content,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub item: Item,
}

/// A table whose keys have been checked.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub entries: &'a [Entry],
    pub span: &'a Span,
}

/// Parses a whole document.
pub fn parse(text: &str) -> Result<Item, Fault> {
    let table = DeTable::parse(text).map_err(|error| syntax_fault(&error, text, 0))?;
    convert(Spanned::new(0..0, DeValue::Table(table.into_inner())), text, 0)
}

/// Parses one value that stands at `offset` of the document.
pub fn parse_value(text: &str, offset: usize) -> Result<Item, Fault> {
    convert(DeValue::parse(text).map_err(|error| syntax_fault(&error, text, offset))?, text, offset)
}

fn syntax_fault(error: &toml::de::Error, text: &str, offset: usize) -> Fault {
    let span = error.span().unwrap_or(0..0);
    let (before, after) = text.split_at_checked(span.start).unwrap_or((text, ""));
    let left = before.rsplit('\n').next().unwrap_or_default();
    let line = [left, after.lines().next().unwrap_or_default()].concat();
    let message = error.message();
    if message.contains("recurs") {
        return Fault::new(
            &(span.start + offset..span.end + offset),
            "the brackets pass TOML's nesting limit",
            "flatten them",
        );
    }
    let remedy = if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes: \"…\""
    } else if message.contains("duplicate") {
        "keep one of the two"
    } else if message.contains("escape") {
        "write a path with `/`, or in single quotes"
    } else if message.contains("key") && !line.is_ascii() {
        "a name outside A–Z goes in quotes, as in \"γ\" = …"
    } else if left.contains('=') {
        "an expression goes in quotes, as in \"2*pi\"; a plain number is written like 0.5 or 1e-3"
    } else {
        "a spec is TOML; `hep-search new ep2` prints an example"
    };
    let message: String = message.chars().take(200).collect();
    Fault::new(
        &(span.start + offset..span.end + offset),
        format!("this is not valid TOML: {message}"),
        remedy,
    )
}

fn convert(value: Spanned<DeValue<'_>>, text: &str, offset: usize) -> Result<Item, Fault> {
    let shifted = |span: Span| span.start + offset..span.end + offset;
    let (raw, span) = (text.get(value.span()).unwrap_or_default(), shifted(value.span()));
    let content = match value.into_inner() {
        DeValue::String(string) => {
            let quotes = if raw.starts_with("\"\"\"") || raw.starts_with("'''") { 3 } else { 1 };
            let inside = raw.get(..raw.len().saturating_sub(quotes)).unwrap_or_default();
            let verbatim =
                inside.ends_with(&*string).then(|| span.start + inside.len() - string.len());
            Content::Text(string.into_owned(), verbatim)
        }
        DeValue::Integer(whole) if whole.radix() == 10 => Content::Number(whole.as_str().into()),
        DeValue::Integer(whole) => match u128::from_str_radix(whole.as_str(), whole.radix()) {
            Ok(whole) => Content::Number(whole.to_string()),
            Err(_) => {
                return Err(Fault::new(
                    &span,
                    "this number passes the limit of 128 bits",
                    "write it in decimal",
                ));
            }
        },
        DeValue::Float(float) => Content::Number(float.as_str().into()),
        DeValue::Boolean(flag) => Content::Flag(flag),
        DeValue::Datetime(_) => {
            return Err(Fault::new(
                &span,
                "TOML reads this as a date or a time",
                "put it in quotes",
            ));
        }
        DeValue::Array(items) => Content::List(
            items.into_iter().map(|item| convert(item, text, offset)).collect::<Result<_, _>>()?,
        ),
        DeValue::Table(table) => {
            let mut entries = Vec::new();
            for (key, item) in table {
                let key_span = shifted(key.span());
                entries.push(Entry {
                    key: key.into_inner().into_owned(),
                    key_span,
                    item: convert(item, text, offset)?,
                });
            }
            entries.sort_by_key(|entry| entry.key_span.start);
            Content::Table(entries)
        }
    };
    Ok(Item { content, span })
}

impl Item {
    pub fn fault(&self, message: impl Into<String>, remedy: impl Into<String>) -> Fault {
        Fault::new(&self.span, message, remedy)
    }

    /// The fault for a value of the wrong kind.
    pub fn expected(&self, kind: &str, example: &str) -> Fault {
        let found = match self.content {
            Content::Number(_) => "a number",
            Content::Text(..) => "a string",
            Content::Flag(_) => "true or false",
            Content::List(_) => "a list",
            Content::Table(_) => "a table",
        };
        self.fault(format!("expected {kind}, found {found}"), format!("write it like {example}"))
    }

    pub fn text(&self) -> Result<&str, Fault> {
        match &self.content {
            Content::Text(text, _) => Ok(text),
            _ => Err(self.expected("a string", "\"this\"")),
        }
    }

    pub fn flag(&self) -> Result<bool, Fault> {
        match self.content {
            Content::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false", "`true`, without quotes")),
        }
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Content::List(items) = &self.content { Some(items) } else { None }
    }

    /// The items of a list; `example` shows what the list should look like.
    pub fn list(&self, example: &str) -> Result<&[Self], Fault> {
        self.as_list().ok_or_else(|| self.expected("a list", example))
    }

    /// The items of a list, or this item alone.
    pub fn one_or_more(&self) -> &[Self] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    /// The meaning of a string that must be one of `choices`.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Fault> {
        let text = self.text()?;
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        let plain = text.trim().replace(['_', ' ', '–'], "-");
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&plain));
        found.map(|&(_, meaning)| meaning).ok_or_else(|| {
            let all = || format!("choose from {}", names.join(", "));
            self.fault(
                format!("unknown choice {}", quote(text)),
                suggest(text, names.iter().copied()).unwrap_or_else(all),
            )
        })
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(&self) -> Result<&[Entry], Fault> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table", "{ key = value }, or as a [section]")),
        }
    }

    /// A table that may hold only `keys`.
    pub fn table(&self, keys: &[&str]) -> Result<Table<'_>, Fault> {
        let entries = self.entries()?;
        if let Some(stray) = entries.iter().find(|entry| !keys.contains(&entry.key.as_str())) {
            let all = || format!("the keys here are {}", keys.join(", "));
            let remedy = suggest(&stray.key, keys.iter().copied()).unwrap_or_else(all);
            return Err(Fault::new(
                &stray.key_span,
                format!("unknown key {}", quote(&stray.key)),
                remedy,
            ));
        }
        Ok(Table { entries, span: &self.span })
    }
}

impl<'a> Table<'a> {
    pub fn get(self, key: &str) -> Option<&'a Item> {
        self.entries.iter().find(|entry| entry.key == key).map(|entry| &entry.item)
    }

    /// A key that must be there; `example` is the text to add.
    pub fn require(self, key: &str, example: &str) -> Result<&'a Item, Fault> {
        self.get(key).ok_or_else(|| {
            Fault::new(self.span, format!("`{key}` is missing"), format!("add {example}"))
        })
    }

    /// Reads a key that may be absent.
    pub fn read<T>(
        self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(key).map(read).transpose()
    }

    /// The string under a key that may be absent.
    pub fn text(self, key: &str) -> Result<Option<String>, Fault> {
        self.read(key, |item| item.text().map(str::to_owned))
    }

    /// The entries of a section that may be absent.
    pub fn section(self, key: &str) -> Result<&'a [Entry], Fault> {
        Ok(self.read(key, Item::entries)?.unwrap_or_default())
    }
}
