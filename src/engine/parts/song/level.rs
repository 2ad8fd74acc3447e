//! One level of the tree, and the words of a command that can name something on it.

use std::fmt::Write;
use std::sync::Arc;

use arrayvec::ArrayString;

use super::tree::Tree;
use crate::context::NodeId;
use crate::live::{Device, Listing};
use crate::osc::Arg;
use crate::protocol::{ClientError, Command, ErrorCode, whole_number};
use crate::quote::quoted;
use crate::units::Names;

/// Joins several words into one name. `None` if that is too long, or if a word is neither a text
/// nor a whole number.
pub fn join(words: &[Arg]) -> Option<ArrayString<256>> {
    let mut name = ArrayString::new();
    for &word in words {
        let space = if name.is_empty() { "" } else { " " };
        match word.text() {
            Some(text) => write!(name, "{space}{text}").ok()?,
            None => write!(name, "{space}{}", whole_number(word)?).ok()?,
        }
    }
    Some(name)
}

/// What a name can choose from at one level. It is `None` while the script has never described it.
pub enum Level {
    Tracks(Option<Arc<Listing>>),
    /// The track or chain, and the devices on it.
    Devices(Option<NodeId>, Option<Arc<Listing>>),
    Parameters(Option<Arc<Device>>),
}

impl Level {
    pub fn names(&self) -> Option<&Names> {
        match self {
            Self::Tracks(listing) | Self::Devices(_, listing) => Some(&listing.as_ref()?.names),
            Self::Parameters(device) => Some(&device.as_ref()?.names),
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Tracks(_) => "track",
            Self::Devices(..) => "device",
            Self::Parameters(_) => "parameter",
        }
    }

    /// The index of the word before which a name at this level must end, so that enough words are
    /// left for the other names and the value.
    pub fn last_end(&self, command: &Command) -> usize {
        let names_so_far = match self {
            Self::Tracks(_) => 1,
            Self::Devices(..) => 2,
            Self::Parameters(_) => 3,
        };
        let words = command.words.len() - usize::from(command.action.takes_value());
        let names_after = command.fewest_names().saturating_sub(names_so_far);
        command
            .in_address
            .unwrap_or(words)
            .saturating_sub(names_after)
    }

    /// The error for words from `start` on that name nothing here.
    #[cold]
    pub fn unknown(&self, command: &Command, start: usize, tree: &Tree) -> ClientError {
        let noun = self.noun();
        let code = match self {
            Self::Tracks(_) => ErrorCode::UnknownTrack,
            Self::Devices(..) => ErrorCode::UnknownDevice,
            Self::Parameters(_) => ErrorCode::UnknownParameter,
        };
        let words = &command.words[start..self.last_end(command).max(start + 1)];
        let owner = match self {
            Self::Parameters(Some(device)) => format!(" in {}", quoted(&device.identity.device)),
            Self::Devices(Some(track), _) => format!(" on {}", quoted(tree.name(*track))),
            _ => String::new(),
        };
        let Some(names) = self.names().filter(|names| !names.all().is_empty()) else {
            return code.because(format!("there is no {noun}{owner} at all"));
        };
        let Arg::Str(first) = words[0] else {
            let word = words[0];
            let last = names.all().len() - 1;
            return code.because(format!(
                "there is no {noun} {word}{owner}; send a name, or an index from 0 to {last}"
            ));
        };
        let several = words
            .iter()
            .take_while(|word| word.text().is_some())
            .count();
        let whole = join(&words[..several]).filter(|_| matches!(self, Self::Parameters(_)));
        let name: String = whole.as_deref().unwrap_or(first).chars().take(60).collect();
        code.because(format!(
            "no {noun} is called {}{owner}; the nearest are {}",
            quoted(&name),
            names.nearest(&name, 3)
        ))
    }
}
