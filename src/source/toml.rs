//! Strict reading of TOML: every value knows its place, and unknown keys are errors. It also spells
//! the strings of the files that the proxy writes.

use std::fmt::Write;

use ::toml::Spanned;
use ::toml::de::{DeTable, DeValue};

use super::{Diagnostic, Source, suggest};

/// A text as a TOML string, always in double quotes and on one line.
pub fn toml_string(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => quoted.extend(['\\', letter]),
            _ if letter.is_control() => _ = write!(quoted, "\\u{:04X}", u32::from(letter)),
            _ => quoted.push(letter),
        }
    }
    quoted + "\""
}

pub struct Document<'a> {
    source: &'a Source,
    root: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self, Diagnostic> {
        let table = DeTable::parse(source.text()).map_err(|error| {
            source.syntax_error_at(error.span().map_or(0, |span| span.start), error.message())
        })?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        Ok(Self { source, root })
    }

    pub fn root(&self) -> Node<'_> {
        Node {
            source: self.source,
            key: "the file",
            key_offset: 0,
            value: &self.root,
        }
    }
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    source: &'a Source,
    key: &'a str,
    key_offset: usize,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Node<'a> {
    pub fn key(self) -> &'a str {
        self.key
    }

    pub fn offset(self) -> usize {
        self.value.span().start
    }

    /// The line of its key, counted from 1.
    pub fn line(self) -> usize {
        self.source.line_of(self.key_offset)
    }

    pub fn value(self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    /// The value as it is spelt in the file.
    pub fn as_written(self) -> &'a str {
        let text = self.source.text();
        text.get(self.value.span()).unwrap_or_default()
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        self.source.error_at(self.offset(), message)
    }

    pub fn key_error(self, message: impl Into<String>) -> Diagnostic {
        self.source.error_at(self.key_offset, message)
    }

    pub fn expected(self, what: &str) -> Diagnostic {
        let found = match self.value() {
            DeValue::String(_) => "text in quotes",
            DeValue::Integer(_) => "a whole number",
            DeValue::Float(_) => "a decimal number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.error(format!("`{}` needs {what}, but this is {found}", self.key))
    }

    pub fn text(self) -> Result<&'a str, Diagnostic> {
        let text = self.value().as_str();
        text.ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn boolean(self) -> Result<bool, Diagnostic> {
        let value = self.value().as_bool();
        value.ok_or_else(|| self.expected("true or false, without quotes"))
    }

    /// Any number but NaN.
    pub fn number_or_infinity(self) -> Result<f64, Diagnostic> {
        let number = match self.value() {
            DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix())
                .ok()
                .map(|n| n as f64),
            DeValue::Float(n) => n.as_str().parse().ok(),
            _ => return Err(self.expected("a number")),
        };
        number
            .filter(|n| !n.is_nan())
            .ok_or_else(|| self.unusable())
    }

    pub fn number(self) -> Result<f64, Diagnostic> {
        let number = self.number_or_infinity()?;
        match (number as f32).is_finite() {
            true => Ok(number),
            false => Err(self.unusable()),
        }
    }

    fn unusable(self) -> Diagnostic {
        self.error(format!(
            "`{}` needs a finite number of ordinary size",
            self.key
        ))
    }

    pub fn integer(self, least: i64, most: i64) -> Result<i64, Diagnostic> {
        let number = self.number()?;
        if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) {
            return Ok(number as i64);
        }
        let key = self.key;
        Err(self.error(format!(
            "`{key}` needs a whole number from {least} to {most}"
        )))
    }

    /// The meaning of one of a few words.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Diagnostic> {
        let word = self.text()?;
        let found = choices.iter().find(|choice| choice.0 == word);
        found.map(|choice| choice.1).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            self.error(format!("unknown {} `{word}`", self.key))
                .with_help(suggest(word, &words))
        })
    }

    pub fn list(self) -> Result<Vec<Self>, Diagnostic> {
        let items = self.value().as_array();
        let items = items.ok_or_else(|| self.expected("a list in [brackets]"))?;
        Ok(items.iter().map(|value| Self { value, ..self }).collect())
    }

    /// The tables written as `[[key]]`.
    pub fn sections(self) -> Result<Vec<Self>, Diagnostic> {
        let help = || format!("write [[{}]], with two brackets on each side", self.key);
        self.list().map_err(|error| error.with_help(help()))
    }

    /// A table's values, in the file's order.
    pub fn entries(self) -> Result<Vec<Self>, Diagnostic> {
        let table = self.value().as_table();
        let table = table.ok_or_else(|| self.expected("a table"))?;
        let entries = table.iter().map(|(key, value)| Self {
            source: self.source,
            key: key.get_ref(),
            key_offset: key.span().start,
            value,
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.key_offset);
        Ok(entries)
    }

    /// A table that may hold these keys and no others.
    pub fn table(self, keys: &[&str]) -> Result<Table<'a>, Diagnostic> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !keys.contains(&entry.key)) {
            Some(unknown) => Err(unknown
                .key_error(format!("unknown key `{}`", unknown.key))
                .with_help(suggest(unknown.key, keys))),
            None => Ok(Table {
                node: self,
                entries,
            }),
        }
    }
}

pub struct Table<'a> {
    pub node: Node<'a>,
    entries: Vec<Node<'a>>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.entries.iter().copied().find(|entry| entry.key == key)
    }

    /// The first of these keys that is present.
    pub fn any(&self, keys: &[&str]) -> Option<Node<'a>> {
        keys.iter().find_map(|key| self.get(key))
    }

    /// Reads a key if it is present.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(Node<'a>) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        self.get(key).map(read).transpose()
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Node<'a>, Diagnostic> {
        self.get(key).ok_or_else(|| {
            let error = self.node.error(format!("`{key}` is missing"));
            error.with_help(format!("for example: {key} = {example}"))
        })
    }
}
