//! What Live's `Log.txt` says about the script.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::script::NAME;

/// The log grows over every run of Live, and only its end is of the present one.
const MOST_BYTES: u64 = 8 << 20;

/// How the script's last start went.
#[derive(Debug, PartialEq)]
pub enum Start {
    Listening,
    NoPort,
    /// With the last line of Python's error.
    Failed(String),
}

#[derive(Debug, Default, PartialEq)]
pub struct Log {
    /// `None` if the log lists no control surfaces.
    pub is_chosen: Option<bool>,
    pub start: Option<Start>,
}

impl Log {
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut bytes = Vec::new();
        let from = file.metadata()?.len().saturating_sub(MOST_BYTES);
        file.seek(SeekFrom::Start(from))?;
        file.take(MOST_BYTES).read_to_end(&mut bytes)?;
        Ok(Self::parse(&String::from_utf8_lossy(&bytes)))
    }

    fn parse(text: &str) -> Self {
        let mut rows = HashMap::new();
        let mut start = None;
        let mut is_our_error = false;
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            // A traceback takes many lines, of which only some name the script's folder.
            if let Some((_, error)) = line.split_once("RemoteScriptError") {
                let error = error.trim_start_matches(':').trim();
                is_our_error &= !error.starts_with("Traceback");
                is_our_error |= error.contains(NAME);
                if is_our_error && !error.is_empty() {
                    start = Some(Start::Failed(error.into()));
                }
                continue;
            }
            is_our_error = false;
            if let Some((row, name)) = control_surface(line) {
                rows.insert(row, name);
            } else if line.contains("unitosc: listening on port") {
                start = Some(Start::Listening);
            } else if line.contains("unitosc: cannot open port") {
                start = Some(Start::NoPort);
            }
        }
        let is_chosen = (!rows.is_empty()).then(|| rows.values().any(|&name| name == NAME));
        Self { is_chosen, start }
    }
}

fn control_surface(line: &str) -> Option<(&str, &str)> {
    let (_, rest) = line.split_once("MidiRemoteScript ")?;
    let (row, rest) = rest.split_once(" [Control Surface=\"")?;
    Some((row, rest.split_once('"')?.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_word_counts_and_other_scripts_errors_do_not() {
        let log = Log::parse(
            "info: MidiRemoteScript 2 [Control Surface=\"unitosc\" Input=\"None\"]\n\
             info: RemoteScriptMessage: (Unitosc) unitosc: listening on port 11012\n\
             info: RemoteScriptError: Traceback (most recent call last):\n\
             info: RemoteScriptError:   File \"C:\\Remote Scripts\\unitosc\\link.py\", line 5\n\
             info: RemoteScriptError: ImportError: ours\n\
             info: RemoteScriptError: \n\
             info: RemoteScriptError: Traceback (most recent call last):\n\
             info: RemoteScriptError: KeyError: theirs\n\
             info: MidiRemoteScript 2 [Control Surface=\"None\" Input=\"None\"]\n",
        );
        assert_eq!(log.is_chosen, Some(false));
        assert_eq!(log.start, Some(Start::Failed("ImportError: ours".into())));
        assert_eq!(Log::parse("info: nothing of note"), Log::default());
    }
}
