//! How far a save has got, and what it has found.

use super::device::DeviceReading;
use crate::context::{Mark, NodeId};
use crate::engine::jobs::snapshot::matching::{DeadEnd, Entry, Matches};
use crate::engine::parts::scheduler::Unsaved;
use crate::live::Children;
use crate::snapshot::Outline;

#[derive(Default)]
pub enum SaveStage {
    #[default]
    Waiting,
    Reading(Box<Gathered>),
    /// With the number of its values, and then with what the disk has said.
    Writing(usize, Option<Result<(), String>>),
}

impl SaveStage {
    pub fn unsaved(&self) -> Unsaved {
        match self {
            Self::Waiting => Unsaved::Song,
            Self::Reading(gathered) => gathered
                .only
                .first()
                .map_or(Unsaved::Song, |&track| Unsaved::Track(track)),
            Self::Writing(..) => Unsaved::Nothing,
        }
    }
}

/// What a save has found so far.
pub struct Gathered {
    /// Only what Live says after this counts.
    pub mark: Mark,
    /// The way to the track or device that is saved alone. Empty for the whole set.
    pub only: Vec<NodeId>,
    pub outline: Outline,
    /// In the order of the file.
    pub things: Vec<Thing>,
    /// How many sends there are, once one too many has been asked for. That makes AbletonOSC raise,
    /// which costs everybody a tick, and the back end would ask a second track to be sure.
    pub sends: Option<i32>,
    pub old: Option<OldFile>,
}

/// A track, a chain or a device.
pub struct Thing {
    pub node: NodeId,
    /// Its heading in the file.
    pub track: String,
    pub device: Option<String>,
    /// Its keys in the outline, from its track down.
    pub keys: Vec<String>,
    /// What it holds, until that has been listed.
    pub unlisted: Option<Children>,
    /// False for what is only on the way to the thing that is saved.
    pub is_wanted: bool,
    /// The key of each value, and the entries that go with those.
    pub values: Option<(Vec<String>, Vec<Entry>)>,
    pub reading: DeviceReading,
    pub is_read: bool,
}

/// The file that a save without the companion is going to replace.
pub struct OldFile {
    pub matches: Matches,
    /// The sections that have yet to be looked for.
    pub unmatched: Vec<usize>,
    pub out_of_reach: Vec<(usize, DeadEnd)>,
    /// The titles of the tracks and racks whose chains cannot be kept, since several could be meant.
    pub unplaced: Vec<String>,
}
