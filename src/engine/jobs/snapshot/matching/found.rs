//! A snapshot held against the song: what each of its sections means there, and how that stands.

use std::sync::Arc;

use crate::context::{Mark, NodeId, Table};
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

/// What has become of a saved track, return, device or chain.
pub type Fate = Result<NodeId, Absence>;

/// The keys of a file that belong to one list of the song.
pub struct MatchedList {
    /// The match holds for as long as these are the song's.
    pub listings: Vec<Arc<Listing>>,
    pub fates: Vec<(String, Fate)>,
    /// At the top, the saved returns, each with the index that its sends had.
    pub returns: Vec<(usize, Fate)>,
}

pub type Indices = Arc<[Result<usize, Absence>]>;

/// A snapshot, with the lists that have been matched so far, each by its path in the file.
#[derive(Clone)]
pub struct Matches {
    pub snapshot: Arc<Snapshot>,
    pub lists: Table<(Children, String), Arc<MatchedList>>,
    /// For each device, by its heading in the file: the key of its description, and the index of each
    /// value's parameter in that.
    pub indices: Table<(String, Option<String>), (u64, Indices)>,
}

/// Where the path of a section leads no further.
#[derive(Clone)]
pub struct DeadEnd {
    pub absence: Absence,
    pub title: String,
    /// The keys that were found before that, and what the last of them stands for.
    pub keys: Vec<String>,
    pub last: Option<NodeId>,
}

/// One value that is being read.
pub struct Entry {
    /// Its place among the values of its section.
    pub at: usize,
    pub parameter: Parameter,
    /// The raw value that was saved with the file's very text.
    pub saved_raw: Option<f32>,
    pub detail: Detail,
    pub reading: Option<Reading>,
    pub failure: Option<Unread>,
    pub is_automated: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unread {
    /// Its mixer has no such control.
    Absent,
    Raised,
}

/// The keys of a section, each with its parameter.
pub struct Binding {
    pub node: NodeId,
    pub trail: Trail,
    /// `None` for a mixer.
    pub device: Option<Arc<Device>>,
    pub entries: Vec<Entry>,
    /// The places of the values that have no entry since several parameters could be meant.
    pub ambiguous: Vec<usize>,
    /// The places of the saved sends that have nothing but their letter to go by.
    pub lettered_sends: Vec<usize>,
}

/// One reading of a section's mixer or device.
pub struct Survey {
    /// Only what Live says after this counts.
    pub mark: Mark,
    /// What an earlier reading has found. The section stays with that, wherever it moves.
    pub kept: Option<NodeId>,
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

    pub fn surveys(&self, mark: Mark) -> Vec<Survey> {
        let sections = self.snapshot.sections.iter();
        sections.map(|_| Survey::after(mark)).collect()
    }
}

impl Entry {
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
            found: None,
            is_done: false,
        }
    }

    pub fn binding(&self) -> Option<&Binding> {
        self.found.as_ref()?.as_ref().ok()
    }

    /// Begins another reading of the same thing.
    pub fn repeat(&mut self, mark: Mark) {
        *self = Self {
            kept: self.binding().map(|binding| binding.node).or(self.kept),
            ..Self::after(mark)
        };
    }
}
