//! Finds, reads and writes files, within limits.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Diagnostic;

/// The most files of one kind in a folder.
pub const MAX_FILES: usize = 4096;

/// The most entries of any kind that are looked at.
const MAX_ENTRIES: usize = 65536;

/// What a shell would have replaced in a path: `%APPDATA%`, `$HOME`, or a tilde.
pub fn variable_in(path: &str) -> Option<&str> {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name
                .chars()
                .all(|letter| letter.is_ascii_alphanumeric() || "_:()".contains(letter))
    };
    let is_variable = |part: &&str| {
        let between = part
            .split('%')
            .nth(1)
            .filter(|_| part.matches('%').count() >= 2);
        let after = part
            .strip_prefix('$')
            .map(|name| name.trim_matches(['{', '}']));
        between.or(after).is_some_and(is_name)
    };
    let has_lone_tilde = path == "~" || path.starts_with("~\\");
    path.split(['/', '\\'])
        .find(is_variable)
        .or(has_lone_tilde.then_some("~"))
}

fn missing(path: &Path) -> Diagnostic {
    let error = Diagnostic::about(path, "there is no such file");
    let written = path.to_string_lossy();
    let longer = ["txt", "rtf", "toml"].map(|added| format!("{written}.{added}"));
    if let Some(longer) = longer.iter().find(|longer| Path::new(longer).exists()) {
        error.with_help(format!(
            "there is {longer}: save that as plain text, under this name"
        ))
    } else if let Some(variable) = variable_in(&written) {
        error.with_help(format!(
            "`{variable}` was taken as it stands: write the path in full"
        ))
    } else {
        error
    }
}

pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Diagnostic> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => missing(path),
        _ => Diagnostic::about(path, format!("cannot read this file: {error}")),
    };
    let too_large = || {
        let limit = max_bytes.div_ceil(1024);
        Diagnostic::about(path, format!("this file is over the limit of {limit} KiB"))
            .with_help("check that it is the right file, or split it")
    };
    // Asked before opening, because opening a named pipe blocks.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        let what = match metadata.is_dir() {
            true => "this is a folder, not a file",
            false => "this is a pipe or a device, not a regular file",
        };
        return Err(Diagnostic::about(path, what));
    }
    if metadata.len() > max_bytes {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(unreadable)?;
    let mut limited = file.take(max_bytes.saturating_add(1));
    limited.read_to_end(&mut bytes).map_err(unreadable)?;
    match bytes.len() as u64 > max_bytes {
        true => Err(too_large()),
        false => Ok(bytes),
    }
}

/// Whether `list` takes a file of this name. Most swap and backup files fail on their extension.
pub fn is_listed(path: &Path, extension: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let has_extension = |found: &std::ffi::OsStr| found.eq_ignore_ascii_case(extension);
    path.extension().is_some_and(has_extension) && !name.starts_with(['.', '~'])
}

/// The files in `folder` with this extension (no dot), by name without regard to case.
pub fn list(folder: impl AsRef<Path>, extension: &str) -> io::Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut paths = Vec::new();
    for (seen, entry) in entries.enumerate() {
        let path = entry?.path();
        if is_listed(&path, extension) && !path.is_dir() {
            paths.push(path);
        }
        if paths.len() > MAX_FILES || seen >= MAX_ENTRIES {
            return Err(io::Error::other(format!(
                "it holds more than {MAX_FILES} .{extension} files or {MAX_ENTRIES} entries; \
                 move the unused ones away"
            )));
        }
    }
    paths.sort_by_cached_key(|path| (path.to_string_lossy().to_lowercase(), path.clone()));
    Ok(paths)
}

/// Writes so that a crash leaves the old file or the new one, never a part.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let draft = folder.join(format!(".draft-{}", std::process::id()));
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}

/// Tries a write in the folder, or where it would be created, and leaves nothing behind.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    let existing = folder.ancestors().find(|path| path.exists());
    tempfile::NamedTempFile::new_in(existing.unwrap_or(Path::new(".")))
        .and_then(|mut file| file.write_all(b"\n"))
        // The full error would name the temporary file.
        .map_err(|error| error.kind().into())
}
