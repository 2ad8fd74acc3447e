//! How far a save has got, and what it has found.

use super::device::DeviceReading;
use crate::context::{Mark, NodeId};
use crate::engine::jobs::snapshot::matching::{DeadEnd, Matches, ValueEntry};
use crate::engine::parts::scheduler::Unsaved;
use crate::live::Children;
use crate::snapshot::Outline;

#[derive(Default)]
pub enum SaveStage {
    /// The client's earlier requests have to land first.
    #[default]
    Waiting,
    Reading(Box<Gathered>),
    /// The disk thread has the file. This holds the number of values in it and, once that thread
    /// has answered, its result.
    Writing(usize, Option<Result<(), String>>),
}

impl SaveStage {
    /// What the save has yet to read.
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
    /// Only readings from after this mark are saved.
    pub mark: Mark,
    /// If one track or device is saved alone, the nodes from its track down to it. Empty if the
    /// whole song is saved.
    pub only: Vec<NodeId>,
    pub outline: Outline,
    /// The tracks, chains and devices that have been listed so far, in the order of the file.
    pub things: Vec<SavedThing>,
    /// How many sends a track has, once that is known. Without the companion it is learnt by asking
    /// for one send too many. That makes AbletonOSC raise an exception, which costs every client a
    /// tick, so it is not repeated for the other tracks.
    pub sends: Option<i32>,
    pub old: Option<OldFile>,
}

/// A track, a chain or a device, and what has been read of it.
pub struct SavedThing {
    pub node: NodeId,
    /// `track` and `device` make its heading in the file.
    pub track: String,
    pub device: Option<String>,
    /// Its keys in the outline, from its track down.
    pub keys: Vec<String>,
    /// The list of its devices or chains, while that has yet to be asked for.
    pub unlisted: Option<Children>,
    /// False if its own values are not saved, as for the track of a device that is saved alone.
    pub is_wanted: bool,
    /// The key in the file of each of its values, and their entries in the same order.
    pub values: Option<(Vec<String>, Vec<ValueEntry>)>,
    pub reading: DeviceReading,
    pub is_read: bool,
}

/// The file that a save without the companion is going to replace.
pub struct OldFile {
    pub matches: Matches,
    /// The indices of the old sections that have yet to be looked for in the song.
    pub unmatched: Vec<usize>,
    /// The old sections that only the companion could read: the index of each, and how far its path
    /// could be followed.
    pub out_of_reach: Vec<(usize, DeadEnd)>,
    /// The titles of old tracks and racks that could be one of several in the song. What was inside
    /// their racks cannot be carried over.
    pub unplaced: Vec<String>,
}
