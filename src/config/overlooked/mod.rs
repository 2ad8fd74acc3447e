//! Finds files that look as if they were meant to count, and that this configuration never reads.

mod folders;
mod kind;
mod misnamed;
mod misplaced;
mod paths;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::kind::Kind;
use super::{Config, FILE_NAME, data_folder};
use crate::source::Diagnostic;

const MAX_WARNINGS: usize = 50;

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
