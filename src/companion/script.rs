//! The script's files, and the folder that Live loads them from.

use std::borrow::Cow;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

/// The folder's name, which is also the entry in Live's settings.
pub const NAME: &str = "unitosc";

/// How every version's `__init__.py` begins, and so how its folder is known.
const MARK: &str = "\"\"\"The companion of unitosc";
const SHIPPED_PORT: &str = "PORT = 11012";

macro_rules! embedded {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../companion/unitosc/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embedded![
    "__init__.py",
    "browse.py",
    "controls.py",
    "descriptions.py",
    "events.py",
    "faults.py",
    "flaws.py",
    "handles.py",
    "link.py",
    "listeners.py",
    "osc.py",
    "parameters.py",
    "proof.py",
    "report.py",
    "scenes.py",
    "server.py",
    "session.py",
    "settings.py",
    "steps.py",
    "subjects.py",
    "surface.py",
    "sweep.py",
    "undo.py",
    "values.py",
    "writes.py",
];

fn files(port: u16) -> impl Iterator<Item = (&'static str, Cow<'static, str>)> {
    FILES.iter().map(move |&(name, text)| match name {
        "settings.py" => {
            let text = text.replace(SHIPPED_PORT, &format!("PORT = {port}"));
            (name, text.into())
        }
        _ => (name, text.into()),
    })
}

/// What a folder of remote scripts has under the script's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Installed {
    Nothing,
    /// Something that `install` did not write.
    Foreign,
    /// Another version, or this one with files changed.
    Outdated,
    OtherPort,
    Current,
}

impl Installed {
    pub fn in_folder(scripts: &Path, port: u16) -> Self {
        let folder = scripts.join(NAME);
        let Ok(found) = fs::symlink_metadata(&folder) else {
            return Self::Nothing;
        };
        let read = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
        if found.is_dir() && fs::read_dir(&folder).is_ok_and(|mut all| all.next().is_none()) {
            return Self::Nothing;
        }
        if !read("__init__.py").starts_with(MARK) {
            return Self::Foreign;
        }
        let differing = files(port).filter(|(name, text)| read(name) != *text);
        match differing.map(|(name, _)| name).collect::<Vec<_>>()[..] {
            [] => Self::Current,
            ["settings.py"] => Self::OtherPort,
            _ => Self::Outdated,
        }
    }
}

/// Puts the whole script in place of whatever has its name, or else leaves that as it was.
pub fn write(scripts: &Path, port: u16) -> io::Result<()> {
    fs::create_dir_all(scripts)?;
    // Beside the folder, since a rename cannot cross disks. Dropping it deletes the old script.
    let staging = tempfile::Builder::new()
        .prefix(".unitosc-")
        .tempdir_in(scripts)?;
    let new = staging.path().join("new");
    let old = staging.path().join("old");
    fs::create_dir(&new)?;
    for (name, text) in files(port) {
        fs::write(new.join(name), &*text)?;
    }
    let folder = scripts.join(NAME);
    match fs::rename(&folder, &old) {
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    fs::rename(&new, &folder).inspect_err(|_| drop(fs::rename(&old, &folder)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_of_the_script_is_embedded() {
        let entries = fs::read_dir("companion/unitosc").unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .filter(|name| name.ends_with(".py"))
            .collect();
        names.sort();
        assert_eq!(names, FILES.iter().map(|file| file.0).collect::<Vec<_>>());
    }

    #[test]
    fn the_script_speaks_this_version() {
        let protocol = format!("VERSION = {}", crate::companion::VERSION);
        let release = format!("RELEASE = \"{}\"", crate::companion::RELEASE);
        for wanted in [protocol, release] {
            let mut lines = FILES.iter().flat_map(|(_, text)| text.lines());
            assert!(lines.any(|line| line == wanted), "{wanted}");
        }
    }
}
