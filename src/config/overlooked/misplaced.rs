//! Files that are in a folder where their kind is not read.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::kind::Kind;
use super::paths::{entries, is_same, name_of, warning, without_addition};
use crate::config::Config;
use crate::source::{self, Diagnostic};

const MAX_SUBFOLDERS: usize = 64;
const MAX_COMPARED_BYTES: u64 = 16 << 20;
/// They wait in a subfolder until they are wanted.
const SHIPPED_EXAMPLES: [&str; 4] = [
    "aleph.toml",
    "float-indices.toml",
    "max-devices.toml",
    "soundweb.toml",
];

/// The roots, their subfolders with likely names, and the configured folders with theirs. No other
/// subfolder is opened, since macOS would ask for leave to read Documents or the Desktop.
fn likely_folders(config: &Config, roots: &[&Path]) -> Vec<PathBuf> {
    let subfolders = |folder: &Path| entries(folder).into_iter().filter(|path| path.is_dir());
    let is_likely =
        |path: &PathBuf| source::nearest(&name_of(path), Kind::ALL.map(Kind::key)).is_some();
    let mut all = Vec::new();
    for &root in roots {
        all.push(root.to_owned());
        all.extend(subfolders(root).filter(is_likely).take(MAX_SUBFOLDERS));
    }
    for folder in Kind::ALL.map(|kind| kind.folder(config)) {
        all.push(folder.to_owned());
        if !roots.iter().any(|root| is_same(root, folder)) {
            all.extend(subfolders(folder).take(MAX_SUBFOLDERS));
        }
    }
    let mut seen = HashSet::new();
    all.retain(|folder| folder.canonicalize().is_ok_and(|real| seen.insert(real)));
    all
}

pub fn files(config: &Config, roots: &[&Path], data: Option<&Path>) -> Vec<Diagnostic> {
    let mut groups: BTreeMap<(PathBuf, Kind), Vec<String>> = BTreeMap::new();
    for folder in likely_folders(config, roots) {
        let is_read = |kind: &Kind| is_same(kind.folder(config), &folder);
        let read_as = Vec::from_iter(Kind::ALL.into_iter().filter(is_read));
        for path in entries(&folder) {
            let name = name_of(&path);
            // What is read as the wrong kind has an error of its own.
            let is_loaded = read_as
                .iter()
                .any(|kind| source::is_listed(&path, kind.extension()));
            let has_extension = |extension| {
                source::is_listed(&path, extension) || without_addition(&name, extension).is_some()
            };
            let is_example =
                folder.ends_with("examples") && SHIPPED_EXAMPLES.contains(&name.as_str());
            if is_loaded || is_example || !["toml", "json"].into_iter().any(has_extension) {
                continue;
            }
            // `init` leaves the data folder's files behind, and their copies go on changing.
            let is_copied = |kind: &Kind| {
                let copy = kind.folder(config).join(&name);
                let is_left_behind = data.is_some_and(|data| folder.starts_with(data));
                let read = |path: &Path| source::read_bytes(path, MAX_COMPARED_BYTES).ok();
                copy.exists() && (is_left_behind || read(&copy) == read(&path))
            };
            if let Some(kind) =
                Kind::of_contents(&path).filter(|kind| !is_read(kind) && !is_copied(kind))
            {
                groups.entry((folder.clone(), kind)).or_default().push(name);
            }
        }
    }
    let describe = |((folder, kind), names): ((PathBuf, Kind), Vec<String>)| {
        let key = kind.key();
        let own = kind.folder(config).display();
        let more = match names.len().saturating_sub(5) {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let listed = names[..names.len().min(5)].join(", ");
        let cause = format!("{key} are read only from {own}, so this is not: {listed}{more}");
        let help = match data.is_some_and(|data| folder == data.join(key)) {
            true => "`unitosc init` in your configuration's folder copies them there",
            false if config.path.is_none() => {
                "move them there, or run `unitosc init` to have this folder's `rules`, `profiles` and `snapshots` read"
            }
            false => {
                "move them there, or change [files]; a file or folder whose name begins with ~ is passed over"
            }
        };
        warning(&folder, cause, help)
    };
    groups.into_iter().map(describe).collect()
}
