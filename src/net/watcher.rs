//! Notices when the user saves a file. Folders are watched rather than files, since a save by
//! rename replaces the file.

use std::path::{Path, PathBuf};

use crossbeam_channel::{Receiver, bounded};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::config::Config;
use crate::source;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Changed {
    /// `proxy.toml`, rules or their tables.
    pub rules: bool,
    /// Profiles or snapshots, which the proxy also writes itself.
    pub stored: bool,
}

impl Changed {
    pub const ALL: Self = Self {
        rules: true,
        stored: true,
    };

    pub fn add(&mut self, other: Self) {
        self.rules |= other.rules;
        self.stored |= other.stored;
    }
}

pub struct Watcher {
    inner: RecommendedWatcher,
    watched: Vec<PathBuf>,
    config: Option<PathBuf>,
    folders: [PathBuf; 3],
    pub changes: Receiver<Changed>,
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.into())
}

impl Watcher {
    pub fn new(config: &Config) -> notify::Result<Self> {
        let folders = [
            &config.files.rules,
            &config.files.profiles,
            &config.files.snapshots,
        ]
        .map(|folder| absolute(folder));
        let config = config.path.as_deref().map(absolute);
        // Names only: the system may report a path by another route, as macOS does for /tmp.
        let on_the_way = folders.iter().chain(&config).flat_map(|path| path.iter());
        let names: Vec<_> = on_the_way.map(ToOwned::to_owned).collect();
        // Only a folder with a name of its own tells a snapshot from the other files.
        let snapshots = folders[2]
            .file_name()
            .filter(|own| names.iter().filter(|name| name == own).count() == 1)
            .map(ToOwned::to_owned);
        let (sender, changes) = bounded(1024);
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let mut changed = Changed::default();
            match event {
                Ok(event) if matches!(event.kind, EventKind::Access(_)) => {}
                Ok(event) if !event.need_rescan() => event.paths.iter().for_each(|path| {
                    let is_on_the_way = path
                        .file_name()
                        .is_some_and(|name| names.iter().any(|other| other == name));
                    let is_toml = source::is_listed(path, "toml");
                    let is_snapshot = is_toml
                        && snapshots.is_some()
                        && path.parent().and_then(Path::file_name) == snapshots.as_deref();
                    changed.stored |= is_snapshot;
                    changed.rules |=
                        is_on_the_way || is_toml && !is_snapshot || source::is_listed(path, "dat");
                    changed.stored |= is_on_the_way || source::is_listed(path, "json");
                }),
                _ => changed = Changed::ALL,
            }
            if changed != Changed::default() {
                let _ = sender.try_send(changed);
            }
        })?;
        let mut watcher = Self {
            inner,
            watched: Vec::new(),
            config,
            folders,
            changes,
        };
        watcher.rearm()?;
        Ok(watcher)
    }

    /// Watches the folders as they are now: each may have been made, removed or replaced.
    pub fn rearm(&mut self) -> notify::Result<()> {
        let rule_files = source::list(&self.folders[0], "toml").unwrap_or_default();
        let linked = rule_files
            .iter()
            .chain(&self.config)
            .filter(|file| file.is_symlink());
        let linked: Vec<_> = linked.filter_map(|file| file.canonicalize().ok()).collect();
        let parents = self
            .folders
            .iter()
            .chain(&self.config)
            .chain(&linked)
            .filter_map(|path| path.parent());
        let folders = self.folders.iter().map(PathBuf::as_path).chain(parents);
        let existing = folders.filter_map(|folder| folder.ancestors().find(|path| path.is_dir()));
        let mut wanted: Vec<_> = existing
            .filter_map(|folder| folder.canonicalize().ok())
            .collect();
        wanted.sort();
        wanted.dedup();
        for folder in std::mem::replace(&mut self.watched, wanted) {
            let _ = self.inner.unwatch(&folder);
        }
        self.watched
            .iter()
            .try_for_each(|folder| self.inner.watch(folder, RecursiveMode::NonRecursive))
    }
}
