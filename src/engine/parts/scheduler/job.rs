//! What a waiting request is to do, as far as the scheduler has to know.
//!
//! A cue, a save, a recall and a check take many attempts, and `jobs` keeps how far each has got.
//! Here they say only what they still touch.

use super::lane::Lane;
use crate::context::NodeId;
use crate::engine::request::Places;
use crate::protocol::{BankCommand, Check, Command, Length, StoredCommand};
use crate::snapshot::Name;

pub enum Job {
    Command(StoredCommand),
    Cue(Footprint),
    /// A client's own packet for Live.
    Pass(Vec<u8>),
    Bank(BankCommand),
    Save(Box<SaveJob>),
    Recall(Box<RecallJob>),
    Check(Check),
    ListSnapshots,
    Refresh,
    /// With the number of replies that it owes.
    Sync(usize),
}

impl Job {
    pub(super) fn keeps_progress(&self) -> bool {
        matches!(
            self,
            Self::Cue(_) | Self::Save(_) | Self::Recall(_) | Self::Check(_)
        )
    }
}

/// What the remaining steps of a cue touch.
#[derive(Default)]
pub struct Footprint {
    pub lanes: Vec<Lane>,
    /// The same for cues that only set the same things, of which the newest may replace the others.
    pub key: Option<u64>,
    /// The numbers that it sends for controls with pickup.
    pub positions: Vec<f64>,
    /// Those that its steps still go by.
    pub places: Vec<Places>,
}

/// The number in a set, which is the position of the control that has sent it.
pub fn position_of(command: &Command) -> Option<f64> {
    command.words.get(command.words_before_number())?.number()
}

pub struct SaveJob {
    pub name: Name,
    /// The words that name the track or the device to save, if it is not the whole song.
    pub scope: StoredCommand,
    pub unsaved: Unsaved,
}

/// What a save has yet to read.
#[derive(Clone, Copy, PartialEq)]
pub enum Unsaved {
    Song,
    Track(NodeId),
    /// It only waits for the disk.
    Nothing,
}

pub struct RecallJob {
    pub name: String,
    pub fade: Option<Length>,
    /// The mixers and devices that it may yet write to. `None` stands for one that it has not found.
    pub unwritten: Vec<Option<NodeId>>,
    /// Live has all its writes, or all its fades have begun, so nothing waits for it but a sync.
    pub is_applied: bool,
}
