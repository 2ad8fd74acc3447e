//! The file of listeners that a proxy has in Live, so that the next one knows them after a kill.
//!
//! It holds an OSC bundle of the messages that stop them. The engine makes that and checks it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::source::write_atomically;

const MAX_BYTES: u64 = 1 << 22;

fn path(folder: &Path) -> PathBuf {
    folder.join(".listeners")
}

/// Empty if there is no file, or it cannot be read.
pub fn read_listeners(folder: &Path) -> Vec<u8> {
    let mut stops = Vec::new();
    let read = File::open(path(folder)).and_then(|it| it.take(MAX_BYTES).read_to_end(&mut stops));
    read.map(|_| stops).unwrap_or_default()
}

/// Writes the file, or removes it if `stops` is empty.
pub fn write_listeners(folder: &Path, stops: &[u8]) -> io::Result<()> {
    let path = path(folder);
    match stops {
        [] if path.exists() => std::fs::remove_file(path),
        [] => Ok(()),
        _ => write_atomically(&path, stops),
    }
}
