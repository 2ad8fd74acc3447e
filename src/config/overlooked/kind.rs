//! The kinds of file that unitosc reads, and how each is known by its contents.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::config::Config;

/// A file says what it is within so many bytes.
const SNIFFED_BYTES: u64 = 16 * 1024;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Rules,
    Profiles,
    Snapshots,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Rules, Self::Profiles, Self::Snapshots];

    /// Its key under `[files]`, which is also its usual folder.
    pub fn key(self) -> &'static str {
        match self {
            Self::Rules => "rules",
            Self::Profiles => "profiles",
            Self::Snapshots => "snapshots",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Profiles => "json",
            Self::Rules | Self::Snapshots => "toml",
        }
    }

    pub fn folder(self, config: &Config) -> &Path {
        match self {
            Self::Rules => &config.files.rules,
            Self::Profiles => &config.files.profiles,
            Self::Snapshots => &config.files.snapshots,
        }
    }

    pub fn of_contents(path: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        // Opening a named pipe would block.
        let file = path.is_file().then(|| File::open(path).ok())??;
        file.take(SNIFFED_BYTES).read_to_end(&mut bytes).ok()?;
        // What is left is the same in UTF-16 and in any code page.
        bytes.retain(|byte| byte.is_ascii() && ![0, b' ', b'\t'].contains(byte));
        let text = String::from_utf8_lossy(&bytes);
        let has_line = |start: &str| text.split(['\n', '\r']).any(|line| line.starts_with(start));
        if has_line("[[rule]]") || text.starts_with("{\\rtf") && text.contains("[[rule]]") {
            Some(Self::Rules)
        } else if text.starts_with('{')
            && (text.contains("\"fingerprint\":") || text.contains("\"plugin_name\":"))
        {
            text.contains("\"parameters\":").then_some(Self::Profiles)
        } else {
            let has_value = ["volume=", "mute=", "_raw="].into_iter().any(has_line);
            (has_value && has_line("[") && !has_line("[calibration]")).then_some(Self::Snapshots)
        }
    }
}
