//! What a sweep that spans ticks has changed, so that the next start can undo it after a kill.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::source::{Diagnostic, Source, write_atomically};

/// A thing in the set, by index and by name, since it may have moved.
pub type Named = (i32, String);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Journal {
    pub format: u32,
    pub track: Named,
    pub device: Named,
    pub parameter: Named,
    pub original: f32,
    /// The raw values on which the sweep may have left the parameter.
    pub left: Vec<f32>,
    /// The mute to put back, if the sweep changed it.
    pub mute: Option<bool>,
}

impl Journal {
    pub const FORMAT: u32 = 1;

    /// The dot keeps it out of the profiles.
    fn path(folder: &Path) -> PathBuf {
        folder.join(".unfinished-sweep")
    }

    pub fn read(folder: &Path) -> Result<Option<Self>, Diagnostic> {
        let path = Self::path(folder);
        if !path.exists() {
            return Ok(None);
        }
        serde_json::from_str(Source::read(&path, 1 << 16)?.text())
            .map(Some)
            .map_err(|error| {
                Diagnostic::about(&path, format!("cannot undo the last sweep: {error}"))
                    .with_help("look for a muted track in Live, then delete this file")
            })
    }

    /// Writes the journal, or with `None` removes it.
    pub fn write(folder: &Path, journal: Option<&Self>) -> io::Result<()> {
        let path = Self::path(folder);
        match journal {
            Some(journal) => write_atomically(&path, &serde_json::to_vec(journal)?),
            None if path.exists() => std::fs::remove_file(path),
            None => Ok(()),
        }
    }
}
