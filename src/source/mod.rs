//! The one place that reads and writes users' files, and says where they are wrong.

mod decode;
mod diagnostic;
mod files;
mod hint;
mod lines;
pub mod toml;

use std::path::Path;

pub use diagnostic::{Diagnostic, Severity};
pub use files::{
    MAX_FILES, check_writable, is_listed, list, read_bytes, variable_in, write_atomically,
};
pub use hint::{nearest, suggest};
pub use lines::Lines;

/// A text file as UTF-8 with `\n` line ends, however it was saved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn read(path: impl AsRef<Path>, max_bytes: u64) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        Self::from_bytes(path.display().to_string(), &read_bytes(path, max_bytes)?)
    }

    pub fn from_bytes(name: String, bytes: &[u8]) -> Result<Self, Diagnostic> {
        match decode::decode(bytes) {
            Ok(text) => Ok(Self::from_text(name, text)),
            Err(flaw) => {
                let before = Self::from_text(&name, &flaw.before).text.len();
                let whole = Self::from_text(name, flaw.before + &flaw.rest);
                Err(whole.error_at(before, flaw.cause).with_help(flaw.fix))
            }
        }
    }

    pub fn from_text(name: impl Into<String>, text: impl AsRef<str>) -> Self {
        let text = text.as_ref().trim_start_matches('\u{feff}');
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let after_breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self {
            name: name.into(),
            line_starts: std::iter::once(0).chain(after_breaks).collect(),
            text,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line, counted from 1, that holds a byte of `text`.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The line that holds `offset`, split there.
    fn split_line(&self, offset: usize) -> (&str, &str) {
        let mut at = offset.min(self.text.len());
        while !self.text.is_char_boundary(at) {
            at -= 1;
        }
        let start = self.line_starts[self.line_of(at) - 1];
        let after = self.text[at..].split('\n').next().unwrap_or_default();
        (&self.text[start..at], after)
    }

    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        let (before, after) = self.split_line(offset);
        Diagnostic::at(&self.name, self.line_of(offset), before, after, message)
    }

    /// A parser's error, with a hint if the line holds what word processors and locales put there.
    pub fn syntax_error_at(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        let (before, after) = self.split_line(offset);
        let mut error = self.error_at(offset, message);
        error.help = match error.message.contains("duplicate key") {
            true => Some(hint::repeated_key(
                self.text.get(..offset).unwrap_or_default(),
                before,
                after,
            )),
            false => hint::typing(before, after),
        };
        error
    }

    /// A parser's error at a line and a byte column, both counted from 1 as `serde_json` does.
    pub fn error_at_line(
        &self,
        line: usize,
        column: usize,
        message: impl Into<String>,
    ) -> Diagnostic {
        let start = self.line_starts.get(line.saturating_sub(1));
        let start = start.copied().unwrap_or(self.text.len());
        let length = self.split_line(start).1.len();
        self.syntax_error_at(start + column.saturating_sub(1).min(length), message)
    }
}

#[cfg(test)]
mod tests;
