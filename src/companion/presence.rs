//! Whether the companion can be counted on, where AbletonOSC cannot.

use std::time::Duration;

use super::library::Folders;
use super::script::Installed;
use super::visit::{Answer, Visit};
use crate::config::Config;

const ANSWER_WAIT: Duration = Duration::from_secs(1);

/// Whether these settings use it, and it runs in Live now.
pub fn answers(config: &Config) -> bool {
    let ping =
        || Visit::begin(config.companion.address, "/ping", &[])?.receive(ANSWER_WAIT, |_| {});
    config.companion.enabled && matches!(ping(), Ok(Answer::Companion))
}

/// Whether these settings use it, and Live can load it when it starts.
pub fn is_installed(config: &Config) -> bool {
    let port = config.companion.address.port();
    let scripts = Folders::of_this_computer().remote_scripts();
    config.companion.enabled
        && scripts.is_some_and(|scripts| Installed::in_folder(&scripts, port) == Installed::Current)
}
