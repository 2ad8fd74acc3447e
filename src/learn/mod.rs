//! Makes a rule of a control that a person moves, for `unitosc learn` and the dashboard's Map.
//!
//! The steps are each in a file of their own. Only `target` talks to the proxy, and only `file`
//! touches the disk.
//!
//! 1. `target` finds the parameter, and what it can be set to.
//! 2. `recording` keeps what controllers send.
//! 3. `control` tells from that what kind of control it is, and `choice` which of several is meant.
//! 4. `rule` spells the rule.
//! 5. `file` puts it into `learned.toml`.

mod choice;
mod control;
mod error;
mod file;
mod recording;
mod rule;
mod target;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use choice::choose;
pub use control::Control;
pub use error::LearnError;
pub use file::RulesFile;
pub use recording::Recording;
pub use target::{Target, mixer_control, parameter_called};

use crate::client::Client;
use crate::config;

/// What has been written, for the user to read.
#[derive(Debug)]
pub struct Learned {
    /// Such as `The fader /knob/7 now sets Bass / Auto Filter / Frequency.`
    pub summary: String,
    pub file: PathBuf,
    pub rule: String,
    /// The earlier rule for the same control, or nothing.
    pub replaced: String,
    pub notes: Vec<String>,
}

/// Measures the parameter if it has no profile, which may sweep it, and writes the rule.
pub fn learn(
    client: &mut Client,
    control: &Control,
    mut target: Target,
    rules_folder: &Path,
    receivers: &[config::Target],
) -> Result<Learned, LearnError> {
    // Nothing is swept for a rule that could not be written.
    rule::check_suits(control, &target)?;
    RulesFile::read(rules_folder, receivers)?.check_is_free(control)?;
    let mut notes = Vec::from_iter(target.measure(client)?);
    notes.extend(rule::notes(control, &target));

    // A sweep can take seconds, in which the file may have been saved again.
    let file = RulesFile::read(rules_folder, receivers)?;
    let edit = file.with_rule(control, &target)?;
    file.save(&edit.bytes)?;
    Ok(Learned {
        summary: format!("The {control} now sets {}.", target.title),
        file: file.path,
        rule: edit.rule,
        replaced: edit.replaced,
        notes,
    })
}
