//! Finds files that look as if they were meant to count, and that this configuration never reads.

mod folders;
mod kind;
mod misnamed;
mod misplaced;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use self::kind::Kind;
use super::{Config, FILE_NAME, data_folder};
use crate::source::Diagnostic;

const MAX_WARNINGS: usize = 50;
const MAX_ENTRIES: usize = 4096;

/// What editors leave behind, and what people add in order to switch a file off.
const SET_ASIDE: [&str; 12] = [
    "bak", "backup", "old", "orig", "off", "disabled", "swp", "swo", "tmp", "save", "example",
    "sample",
];

fn warning(path: &Path, cause: impl Into<String>, help: impl Into<String>) -> Diagnostic {
    Diagnostic::about(path, cause)
        .with_help(help)
        .into_warning()
}

fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// By name, without those that are hidden or set aside.
fn entries(folder: &Path) -> Vec<PathBuf> {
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

fn is_same(first: &Path, second: &Path) -> bool {
    first
        .canonicalize()
        .is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

/// The name that a file would have without what has been added after its extension.
fn without_addition(name: &str, extension: &str) -> Option<String> {
    let end = name.to_ascii_lowercase().rfind(&format!(".{extension}"))? + 1 + extension.len();
    let is_added = name[end..].starts_with(|letter: char| !letter.is_alphanumeric());
    is_added.then(|| name[..end].into())
}

/// Warnings for all that seems meant for unitosc and does not count.
pub fn overlooked(config: &Config) -> Vec<Diagnostic> {
    find(config, Path::new("."), data_folder().as_deref())
}

/// `here` is the current folder, and `data` the one that is used when there is no configuration.
fn find(config: &Config, here: &Path, data: Option<&Path>) -> Vec<Diagnostic> {
    let parent = config.path.as_deref().and_then(Path::parent);
    let home = parent
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(here);
    let mut warnings = misnamed::configurations(config, home, data);
    if let Some(path) = &config.path {
        warnings.extend(folders::mistaken(config, path));
    }
    for kind in Kind::ALL {
        warnings.extend(misnamed::files(kind, kind.folder(config)));
    }
    let mut roots = vec![home];
    // A folder with a configuration of its own belongs to another show.
    roots.extend((!here.join(FILE_NAME).exists()).then_some(here));
    roots.extend(data);
    warnings.extend(misplaced::files(config, &roots, data));
    warnings.dedup();
    warnings.truncate(MAX_WARNINGS);
    warnings
}
