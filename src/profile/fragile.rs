//! The file of plug-ins that must not be asked for texts, with one name a line.

use std::io;
use std::path::{Path, PathBuf};

use crate::source::{Source, write_atomically};

fn path(folder: &Path) -> PathBuf {
    folder.join(".fragile-plugins")
}

pub fn read_fragile(folder: &Path) -> Vec<String> {
    let source = Source::read(path(folder), 1 << 20).ok();
    let lines = source
        .iter()
        .flat_map(|source| source.text().lines())
        .map(str::trim);
    lines
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

pub fn write_fragile(folder: &Path, names: &[String]) -> io::Result<()> {
    let path = path(folder);
    match names {
        [] if path.exists() => std::fs::remove_file(path),
        [] => Ok(()),
        _ => write_atomically(&path, (names.join("\n") + "\n").as_bytes()),
    }
}
