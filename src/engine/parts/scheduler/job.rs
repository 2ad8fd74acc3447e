//! What a waiting request is to do, as far as the scheduler has to know.
//!
//! A cue, a save, a recall and a check take many attempts, and `jobs` keeps how far each has got.
//! Here they say only what they still touch.

use super::lane::Lane;
use crate::context::{Mark, NodeId};
use crate::engine::request::Places;
use crate::protocol::{BankCommand, Check, Command, Length, Recalled, SceneChoice, StoredCommand};
use crate::snapshot::Name;

pub enum Job {
    Command(StoredCommand),
    Cue(Footprint),
    /// A client's `/live` packet, which is to be passed on to Live.
    Pass(Vec<u8>),
    Bank(BankCommand),
    Save(Box<SaveJob>),
    Recall(Box<RecallJob>),
    DeleteSnapshot(String),
    Launch(LaunchJob),
    ListScenes,
    Check(Check),
    ListSnapshots,
    CurrentSnapshot,
    Refresh,
    /// A `/unit/sync`, with the number of replies that it owes. Merged syncs owe more than one.
    Sync(usize),
}

impl Job {
    /// Whether `jobs` remembers between attempts how far this job has got.
    pub(super) fn keeps_progress(&self) -> bool {
        matches!(
            self,
            Self::Cue(_)
                | Self::Save(_)
                | Self::Recall(_)
                | Self::DeleteSnapshot(_)
                | Self::Check(_)
        )
    }
}

/// What the remaining steps of a cue touch.
#[derive(Default)]
pub struct Footprint {
    pub lanes: Vec<Lane>,
    /// If the cue has nothing but sets, a key of what it sets. A newer cue with the same key may
    /// replace it.
    pub key: Option<u64>,
    /// The numbers that it sends for controls with pickup.
    pub positions: Vec<f64>,
    /// The indices of tracks and devices by which its remaining steps name their targets.
    pub places: Vec<Places>,
}

/// The number in a set, which is the position of the control that has sent it.
pub fn position_of(command: &Command) -> Option<f64> {
    command.words.get(command.words_before_number())?.number()
}

/// A `/unit/scene/fire`.
pub enum LaunchJob {
    Unsent(SceneChoice),
    /// The launch has left at this mark, and only a sync waits for Live to confirm it.
    Sent(Mark),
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
    /// The save has read everything, and only waits for the disk.
    Nothing,
}

pub struct RecallJob {
    pub which: Recalled,
    pub fade: Option<Length>,
    /// It has found its snapshot, which is the current one from then on.
    pub has_begun: bool,
    /// The mixers and devices that the recall may yet write to. `None` stands for one that it has
    /// not found yet.
    pub unwritten: Vec<Option<NodeId>>,
    /// Live has all its writes, or all its fades have begun. From then on only a sync waits for it.
    pub is_applied: bool,
}
