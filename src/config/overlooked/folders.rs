//! The entries of `[files]` that do not lead where their writer thinks.

use std::path::Path;

use super::kind::Kind;
use super::paths::{entries, name_of};
use crate::config::{Config, MAX_BYTES};
use crate::source::toml::{Document, Node};
use crate::source::{self, Diagnostic, Source};

/// `path` is the file that `config` was read from.
pub fn mistaken(config: &Config, path: &Path) -> Vec<Diagnostic> {
    let Ok(source) = Source::read(path, MAX_BYTES) else {
        return Vec::new();
    };
    let Ok(document) = Document::parse(&source) else {
        return Vec::new();
    };
    let tables = document.root().entries().unwrap_or_default();
    let files = tables.into_iter().filter(|table| table.key() == "files");
    files
        .flat_map(|files| files.entries().unwrap_or_default())
        .filter_map(|entry| mistake_in(entry, config))
        .map(Diagnostic::into_warning)
        .collect()
}

fn mistake_in(entry: Node, config: &Config) -> Option<Diagnostic> {
    let kind = Kind::ALL
        .into_iter()
        .find(|kind| kind.key() == entry.key())?;
    let written = entry.text().ok()?;
    let folder = kind.folder(config);
    let shown = folder.display();
    if let Some(variable) = source::variable_in(written) {
        let cause = format!("`{variable}` is taken as it stands, so the folder is {shown}");
        let help = "write the path in full, or begin it with ~/ for your home folder";
        return Some(entry.error(cause).with_help(help));
    }
    // The usual folders for what unitosc writes are made when they are first needed.
    if folder.exists() || kind != Kind::Rules && written == kind.key() {
        return None;
    }
    let siblings = entries(folder.parent()?);
    let names = Vec::from_iter(
        siblings
            .iter()
            .filter(|path| path.is_dir())
            .map(|path| name_of(path)),
    );
    let help = match source::nearest(&name_of(folder), names.iter().map(String::as_str)) {
        Some(near) => format!("did you mean `{near}`? If not, create the folder"),
        None => "create it, or correct the path, which is relative to this file".into(),
    };
    let cause = format!(
        "the folder {shown} does not exist, so no {} are loaded",
        kind.key()
    );
    Some(entry.error(cause).with_help(help))
}
