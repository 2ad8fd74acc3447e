//! Lists folders, compares file names, and words a warning about a file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::source::Diagnostic;

const MAX_ENTRIES: usize = 4096;

/// What editors leave behind, and what people add in order to switch a file off.
const SET_ASIDE: [&str; 12] = [
    "bak", "backup", "old", "orig", "off", "disabled", "swp", "swo", "tmp", "save", "example",
    "sample",
];

pub fn warning(path: &Path, cause: impl Into<String>, help: impl Into<String>) -> Diagnostic {
    Diagnostic::about(path, cause)
        .with_help(help)
        .into_warning()
}

pub fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// By name, without those that are hidden or set aside.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.take(MAX_ENTRIES).map(|entry| entry.path()));
    paths.retain(|path| {
        let name = name_of(path).to_lowercase();
        let last = name.rsplit('.').next().unwrap_or_default();
        !name.starts_with(['.', '~', '#']) && !name.ends_with('~') && !SET_ASIDE.contains(&last)
    });
    paths.sort();
    paths
}

pub fn is_same(first: &Path, second: &Path) -> bool {
    first
        .canonicalize()
        .is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

/// The name that a file would have without what has been added after its extension.
pub fn without_addition(name: &str, extension: &str) -> Option<String> {
    let end = name.to_ascii_lowercase().rfind(&format!(".{extension}"))? + 1 + extension.len();
    let is_added = name[end..].starts_with(|letter: char| !letter.is_alphanumeric());
    is_added.then(|| name[..end].into())
}
