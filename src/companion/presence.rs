//! Whether the companion can be counted on, where AbletonOSC cannot.

use std::time::Duration;

use super::library::Folders;
use super::script::Installed;
use super::visit::Visit;
use crate::config::Config;

const ANSWER_WAIT: Duration = Duration::from_secs(1);

/// Whether these settings use it, and it runs in Live now and is able to work there.
pub fn serves(config: &Config) -> bool {
    let mut serves = false;
    if config.companion.enabled
        && let Ok(visit) = Visit::begin(config.companion.address, "/prove", &[])
    {
        let _ = visit.receive(ANSWER_WAIT, |reply| serves |= reply.address == "/serves");
    }
    serves
}

/// Whether these settings use it, and Live can load it when it starts.
pub fn is_installed(config: &Config) -> bool {
    let port = config.companion.address.port();
    let scripts = Folders::of_this_computer().remote_scripts();
    config.companion.enabled
        && scripts.is_some_and(|scripts| Installed::in_folder(&scripts, port) == Installed::Current)
}
