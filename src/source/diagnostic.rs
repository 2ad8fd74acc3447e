//! A problem in a user's file, with its place.

use std::fmt::{self, Write};
use std::path::Path;

use serde::Serialize;

use crate::quote::plain;

/// Characters of a line shown on each side of the caret: a JSON file may be one long line.
const CONTEXT: usize = 120;

/// Characters kept of a message or its help, which may quote the file.
const MAX_MESSAGE: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub file: String,
    /// Counted from 1.
    pub line: Option<u32>,
    /// In characters, counted from 1.
    pub column: Option<u32>,
    pub message: String,
    pub line_text: Option<String>,
    pub help: Option<String>,
    /// Characters of `line_text` before the place, which differs from the column in a cut line.
    #[serde(skip)]
    caret: u16,
}

fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

impl Diagnostic {
    /// An error about a whole file or folder.
    pub fn about(path: impl AsRef<Path>, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            file: path.as_ref().display().to_string(),
            line: None,
            column: None,
            message: shortened(&message.into(), MAX_MESSAGE),
            line_text: None,
            help: None,
            caret: 0,
        }
    }

    pub(super) fn at(
        file: &str,
        line: usize,
        before: &str,
        after: &str,
        message: impl Into<String>,
    ) -> Self {
        let lead = match before.char_indices().nth_back(CONTEXT) {
            Some((start, _)) => format!("…{}", &before[start..]),
            None => before.into(),
        };
        Self {
            line: u32::try_from(line).ok(),
            column: u32::try_from(before.chars().count() + 1).ok(),
            caret: lead.chars().count() as u16,
            line_text: Some(lead + &shortened(after, CONTEXT)),
            ..Self::about(file, message)
        }
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(shortened(&help.into(), MAX_MESSAGE));
        self
    }

    pub fn into_warning(mut self) -> Self {
        self.severity = Severity::Warning;
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// Text that cannot steer a terminal.
fn escaped(text: impl Iterator<Item = char>) -> String {
    let mut shown = String::new();
    for c in text {
        match c {
            '\t' => shown.push_str("    "),
            // Such a letter has no width, so it could be a mistake that nobody can see.
            '\u{200b}' | '\u{200e}' | '\u{200f}' => shown += &format!("<U+{:04X}>", u32::from(c)),
            c => shown.push(c),
        }
    }
    plain(&shown)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&escaped(self.file.chars()))?;
        for number in [self.line, self.column].into_iter().flatten() {
            write!(f, ":{number}")?;
        }
        f.write_str(if self.is_error() { ": " } else { ": warning: " })?;
        f.write_str(&escaped(self.message.chars()))?;
        if let Some(line) = self.line_text.as_ref().filter(|line| !line.is_empty()) {
            let lead = escaped(line.chars().take(self.caret.into()));
            write!(f, "\n  | {}\n  | ", escaped(line.chars()))?;
            lead.chars().try_for_each(|_| f.write_char(' '))?;
            f.write_char('^')?;
        }
        match &self.help {
            Some(help) => write!(f, "\n  help: {}", escaped(help.chars())),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Diagnostic {}
