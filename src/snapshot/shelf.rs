//! The snapshots of a folder, as they were last read.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::contents::Snapshot;
use super::name;

/// A file's last good version, or else what is wrong with it.
pub type Loaded = Result<Arc<Snapshot>, String>;

/// All snapshots of a folder.
#[derive(Clone, Debug, Default)]
pub struct Shelf {
    by_key: BTreeMap<String, (String, Loaded)>,
    /// What is wrong now with the files whose last good version is used.
    mistakes: BTreeMap<String, String>,
}

impl Shelf {
    pub fn insert(&mut self, name: &str, loaded: Loaded) {
        self.by_key.insert(name::key(name), (name.into(), loaded));
    }

    pub fn note_mistake(&mut self, name: &str, mistake: String) {
        self.mistakes.insert(name::key(name), mistake);
    }

    pub fn mistake(&self, name: &str) -> Option<&str> {
        self.mistakes.get(&name::key(name)).map(String::as_str)
    }

    /// The name as its file spells it.
    pub fn spelling<'a>(&'a self, name: &'a str) -> &'a str {
        let known = self.by_key.get(&name::key(name));
        known.map_or(name, |(spelling, _)| spelling)
    }

    pub fn get(&self, name: &str) -> Option<&Loaded> {
        self.by_key.get(&name::key(name)).map(|(_, loaded)| loaded)
    }

    /// In counting order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Loaded)> {
        let mut all = Vec::from_iter(&self.by_key);
        all.sort_by_cached_key(|(key, _)| name::padded(key));
        all.into_iter()
            .map(|(_, (name, loaded))| (name.as_str(), loaded))
    }
}
