//! What a soundcheck has found.

use serde::Serialize;

use crate::protocol::Finding;
use crate::source::Diagnostic;

const MAX_ENTRIES: usize = 1000;
const MAX_SWEEPS: usize = 4096;
const MAX_SOURCES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// It will not work.
    Problem,
    /// It works in part, or it is in doubt.
    Warning,
    /// It could not be checked in full.
    Note,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Entry {
    pub level: Level,
    /// Such as `my.toml:12` or `snapshot Verse`.
    pub source: String,
    pub message: String,
}

/// A parameter that its first set would sweep. Twin devices have one between them.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Sweep {
    /// Such as `Bass / Auto Filter / Frequency`.
    pub parameter: String,
    /// The first few rules and snapshots that set it.
    pub sources: Vec<String>,
    #[serde(skip)]
    pub profile: String,
    /// A set for `/unit/prepare`.
    #[serde(skip)]
    pub message: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Report {
    /// How many were checked against the Live set.
    pub rules: usize,
    pub snapshots: usize,
    /// The problems come first.
    pub entries: Vec<Entry>,
    pub sweeps: Vec<Sweep>,
    /// How many entries and sweeps there was no room for.
    pub omitted: usize,
}

impl Report {
    pub fn count(&self, level: Level) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.level == level)
            .count()
    }

    pub(super) fn add(&mut self, level: Level, source: &str, message: impl Into<String>) {
        let entry = Entry {
            level,
            source: source.into(),
            message: message.into(),
        };
        if self.entries.contains(&entry) {
            return;
        }
        // Each level has its own room, so that warnings cannot crowd out a problem.
        match self.count(level) {
            MAX_ENTRIES.. => self.omitted += 1,
            _ => self.entries.push(entry),
        }
    }

    pub(super) fn add_diagnostic(&mut self, level: Level, problem: &Diagnostic) {
        let line = problem
            .line
            .map_or(String::new(), |line| format!(":{line}"));
        let help = problem
            .help
            .as_ref()
            .map_or(String::new(), |help| format!("; {help}"));
        let source = format!("{}{line}", problem.file);
        self.add(level, &source, format!("{}{help}", problem.message));
    }

    pub(super) fn add_sweep(&mut self, source: &str, finding: &Finding) {
        let has_room = self.sweeps.len() < MAX_SWEEPS;
        match self
            .sweeps
            .iter_mut()
            .find(|sweep| sweep.profile == finding.profile)
        {
            Some(Sweep { sources, .. }) => {
                if sources.len() < MAX_SOURCES && sources.iter().all(|other| other != source) {
                    sources.push(source.into());
                }
            }
            None if has_room => self.sweeps.push(Sweep {
                parameter: finding.text.clone(),
                sources: vec![source.into()],
                profile: finding.profile.clone(),
                message: finding.message.clone(),
            }),
            None => self.omitted += 1,
        }
    }
}
