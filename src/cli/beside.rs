//! A command beside a running proxy, which may keep its files elsewhere than the command's
//! configuration says.

use std::path::{Path, PathBuf};

use super::output::warn;
use crate::client::Client;
use crate::config::{Config, Files, Listen};

/// The configuration for a command that works with the files of the client's proxy.
///
/// The demo's folders take the place of the command's own. Those of a real show never do, since
/// the user may mean to work on another one. If they differ, the user is told.
pub fn agree_on_files(client: &mut Client, config: &Config) -> Config {
    let mut config = config.clone();
    if client.own_proxy.is_some() {
        return config;
    }
    let Ok(folders) = client.folders() else {
        return config;
    };
    let running = Files {
        rules: folders.rules.into(),
        profiles: folders.profiles.into(),
        snapshots: folders.snapshots.into(),
    };
    let is_same = resolved(&running.rules) == resolved(&config.files.rules)
        && resolved(&running.snapshots) == resolved(&config.files.snapshots);
    // With no proxy.toml here, the user has not asked for any other folder than the demo's.
    let is_expected = folders.is_demo && config.path.is_none();
    if !is_same && !is_expected {
        let _ = warn(&format!(
            "the running unitosc has its rules in {} and its snapshots in {}; \
             to use the files of this folder, stop it and start it here",
            running.rules.display(),
            running.snapshots.display()
        ));
    }
    if folders.is_demo {
        config.files = running;
        config.is_demo = true;
    }
    config
}

/// The same, for a command that needs no proxy, and so must not take a controller's reply port in
/// order to look for one.
pub fn agree_with_any_proxy(config: Config) -> Config {
    let mut listeners = config.listen.clone();
    listeners.retain(Listen::answers_any_port);
    match Client::connect_to_any(&listeners) {
        Ok(mut client) => agree_on_files(&mut client, &config),
        Err(_) => config,
    }
}

/// One spelling for each folder, also for one that is not made until it is first needed.
fn resolved(folder: &Path) -> PathBuf {
    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
    match (folder.canonicalize(), folder.parent(), folder.file_name()) {
        (Ok(existing), ..) => existing,
        (_, Some(parent), Some(name)) => resolved(parent).join(name),
        _ => folder,
    }
}
