//! Notices when the user saves a file. Folders are watched rather than files, since a save by
//! rename replaces the file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crossbeam_channel::{Receiver, bounded};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::config::Config;
use crate::source;

/// What has to be read again. The greater includes the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Changed {
    /// Profiles and snapshots, which the proxy also writes itself.
    Stored,
    /// The profiles folder itself, which the proxy makes and writes to while it is played.
    ProfilesFolder,
    /// Also `proxy.toml`, the rules and their tables.
    Everything,
}

/// Tells by names alone what a path is: the system may report it by another route, as macOS does for /tmp.
struct Names {
    /// Every part of the paths that lead to the folders and the configuration.
    on_the_way: Vec<OsString>,
    /// Only a folder with a name of its own tells a snapshot from the other files.
    snapshots: Option<OsString>,
    profiles: Option<OsString>,
}

impl Names {
    fn change_of(&self, path: &Path) -> Option<Changed> {
        if self.profiles.is_some() && path.file_name() == self.profiles.as_deref() {
            return Some(Changed::ProfilesFolder);
        }
        let is_on_the_way = self
            .on_the_way
            .iter()
            .any(|name| path.file_name() == Some(name));
        let folder = path.parent().and_then(Path::file_name);
        let is_toml = source::is_listed(path, "toml");
        let is_snapshot = is_toml && folder.is_some() && folder == self.snapshots.as_deref();
        if is_on_the_way || is_toml && !is_snapshot || source::is_listed(path, "dat") {
            return Some(Changed::Everything);
        }
        (is_snapshot || source::is_listed(path, "json")).then_some(Changed::Stored)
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
        let parts = folders.iter().chain(&config).flat_map(|path| path.iter());
        let on_the_way = Vec::from_iter(parts.map(ToOwned::to_owned));
        let unique_name = |folder: &Path| {
            let is_unique = |own: &_| on_the_way.iter().filter(|&name| name == own).count() == 1;
            folder.file_name().map(ToOwned::to_owned).filter(is_unique)
        };
        let names = Names {
            profiles: unique_name(&folders[1]),
            snapshots: unique_name(&folders[2]),
            on_the_way,
        };
        let (sender, changes) = bounded(1024);
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let changed = match event {
                Ok(event) if matches!(event.kind, EventKind::Access(_)) => None,
                Ok(event) if !event.need_rescan() => event
                    .paths
                    .iter()
                    .filter_map(|path| names.change_of(path))
                    .max(),
                _ => Some(Changed::Everything),
            };
            if let Some(changed) = changed {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeping_the_listeners_does_not_reload_the_rules() {
        let names = Names {
            on_the_way: ["show", "rules", "profiles"].map(OsString::from).into(),
            snapshots: None,
            profiles: Some("profiles".into()),
        };
        let change = |path| names.change_of(Path::new(path));
        assert_eq!(change("show/profiles"), Some(Changed::ProfilesFolder));
        assert_eq!(change("show/profiles/.listeners"), None);
        assert_eq!(change("show/rules"), Some(Changed::Everything));
    }
}
