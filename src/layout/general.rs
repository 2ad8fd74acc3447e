//! The layouts that are not for one device.

use std::path::{Path, PathBuf};

use super::save::{KEPT, existing, write};
use super::surface::Ports;
use super::touchosc;
use crate::source::Diagnostic;

/// A TouchOSC layout that fits any set and needs no rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum General {
    Mixer,
    Selected,
}

impl General {
    pub const ALL: [Self; 2] = [Self::Mixer, Self::Selected];

    pub fn name(self) -> &'static str {
        match self {
            Self::Mixer => "mixer",
            Self::Selected => "selected",
        }
    }

    pub fn write(self, ports: &Ports) -> Vec<u8> {
        match self {
            Self::Mixer => touchosc::mixer::write(ports),
            Self::Selected => touchosc::selected::write(ports),
        }
    }

    /// With no rules file to hold a checksum, any other content counts as an edit.
    pub fn save(self, ports: &Ports, folder: &Path, force: bool) -> Result<PathBuf, Diagnostic> {
        let path = folder.join(format!("{}.tosc", self.name()));
        let bytes = self.write(ports);
        if !force && existing(&path)?.is_some_and(|old| old != bytes) {
            let cause = "this file was edited, or written for other ports or by another version";
            return Err(Diagnostic::about(&path, cause).with_help(KEPT));
        }
        write(&path, &bytes)?;
        Ok(path)
    }
}
