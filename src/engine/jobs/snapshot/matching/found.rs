//! The results of matching: what each section of a snapshot means in the song, and what has been
//! read there.

use std::sync::Arc;

use crate::context::{Mark, NodeId, ParameterId, Table};
use crate::engine::values::Trail;
use crate::live::{Children, Detail, Device, Listing, Parameter, Reading};
use crate::snapshot::Snapshot;

/// Why something in a file cannot be recalled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Absence {
    Missing,
    /// Several things could be meant.
    Ambiguous,
    /// Only the companion could tell whether it is there.
    OutOfReach,
}

/// What has become of a saved track, return, device or chain: its node in the song, or why it has
/// none.
pub type MemberFate = Result<NodeId, Absence>;

/// One list of the song, such as the devices of a track, matched with the file's keys for it.
pub struct MatchedList {
    /// The listings that were matched. The match holds until the song has newer ones.
    pub listings: Vec<Arc<Listing>>,
    /// Each key, and what it means in the song.
    pub fates: Vec<(String, MemberFate)>,
    /// Only in the list of tracks: for each saved return, the index that its sends had at the save,
    /// and what has become of it.
    pub returns: Vec<(usize, MemberFate)>,
}

/// For each value of a section, the index of its parameter in the device, or why it has none.
pub type Indices = Arc<[Result<usize, Absence>]>;

/// A snapshot, and all that has been matched of it so far.
#[derive(Clone)]
pub struct Matches {
    pub snapshot: Arc<Snapshot>,
    /// By the list of the song, and the path in the file that leads to it.
    pub lists: Table<(Children, String), Arc<MatchedList>>,
    /// By the heading of a device's section. The indices hold for as long as the device has the
    /// `Device::key` that is kept with them.
    pub indices: Table<(String, Option<String>), (u64, Indices)>,
}

/// Why the path of a section could not be followed to its end, and how far it could.
#[derive(Clone)]
pub struct DeadEnd {
    pub absence: Absence,
    /// What a warning calls the thing that was not found.
    pub title: String,
    /// The keys of the path that were found.
    pub keys: Vec<String>,
    /// What the last of those keys stands for.
    pub last: Option<NodeId>,
}

/// One value of a section, with its parameter in the song and what has been read of that.
pub struct ValueEntry {
    /// The index of the value in its section.
    pub at: usize,
    pub parameter: Parameter,
    /// The raw value that was saved with the text. `None` if the text has been typed or edited.
    pub saved_raw: Option<f32>,
    /// What has to be read. Where there is a saved raw value, the raw value is enough.
    pub detail: Detail,
    pub reading: Option<Reading>,
    pub failure: Option<ReadFailure>,
    pub is_automated: bool,
}

/// Why a value could not be read.
#[derive(Clone, Copy, PartialEq)]
pub enum ReadFailure {
    /// Its mixer has no such control.
    Absent,
    /// Live raised an exception when it was asked.
    Raised,
}

/// A section's mixer or device in the song, with an entry for each value whose parameter was found.
pub struct Binding {
    pub node: NodeId,
    pub trail: Trail,
    /// `None` for a mixer.
    pub device: Option<Arc<Device>>,
    pub entries: Vec<ValueEntry>,
    /// The indices of the values that have no entry since several parameters could be meant.
    pub ambiguous: Vec<usize>,
    /// The indices of the saved sends whose return is not known, so that they go by their letter.
    pub lettered_sends: Vec<usize>,
}

/// One reading of a section's mixer or device.
pub struct Survey {
    /// Only readings from after this mark count.
    pub mark: Mark,
    /// The node that an earlier survey of the section has found. The section stays with that node,
    /// wherever it moves.
    pub kept: Option<NodeId>,
    /// In an undo, the parameter of each value. A send then stays with its return, whatever its
    /// letter has become.
    pub kept_controls: Vec<ParameterId>,
    /// `None` until the section has been looked for.
    pub found: Option<Result<Binding, DeadEnd>>,
    pub is_done: bool,
}

impl Matches {
    pub fn new(snapshot: Arc<Snapshot>) -> Self {
        Self {
            snapshot,
            lists: Table::default(),
            indices: Table::default(),
        }
    }

    /// A new survey for each section, in the order of the file.
    pub fn surveys(&self, mark: Mark) -> Vec<Survey> {
        let sections = self.snapshot.sections.iter();
        sections.map(|_| Survey::after(mark)).collect()
    }
}

impl ValueEntry {
    pub fn is_unread(&self) -> bool {
        self.reading.is_none() && self.failure.is_none()
    }

    pub fn new(at: usize, parameter: Parameter, saved_raw: Option<f32>) -> Self {
        Self {
            at,
            parameter,
            saved_raw,
            detail: saved_raw.map_or(Detail::Both, |_| Detail::Raw),
            reading: None,
            failure: None,
            is_automated: false,
        }
    }
}

impl Survey {
    pub fn after(mark: Mark) -> Self {
        Self {
            mark,
            kept: None,
            kept_controls: Vec::new(),
            found: None,
            is_done: false,
        }
    }

    pub fn binding(&self) -> Option<&Binding> {
        self.found.as_ref()?.as_ref().ok()
    }

    /// Begins another reading of the same mixer or device.
    pub fn repeat(&mut self, mark: Mark) {
        *self = Self {
            kept: self.binding().map(|binding| binding.node).or(self.kept),
            kept_controls: std::mem::take(&mut self.kept_controls),
            ..Self::after(mark)
        };
    }
}
