//! A save or a recall under way. Both go through the song sheet by sheet, a mixer or a device each.

use std::sync::Arc;

use super::cue::Cue;
use crate::engine::backend::{Detail, Parameter, Reading};
use crate::engine::ids::{Mark, NodeId};
use crate::engine::values::Trail;
use crate::protocol::{Check, Length, StoredCommand};
use crate::snapshot::{Name, Snapshot};

pub struct Entry {
    /// As in the file.
    pub key: String,
    pub parameter: Parameter,
    pub detail: Detail,
    pub reading: Option<Reading>,
    /// A write or a fade was on its way while it was read, so the reading may be out of date.
    pub was_changing: bool,
    /// Live raised an error when it was read, so it stays without a reading.
    pub has_raised: bool,
}

impl Entry {
    pub fn new(key: String, parameter: Parameter, detail: Detail) -> Self {
        Self {
            key,
            parameter,
            detail,
            reading: None,
            was_changing: false,
            has_raised: false,
        }
    }
}

pub enum Sheet {
    /// Its parameters have yet to be found.
    Unopened,
    Open(Trail, Vec<Entry>),
    Read(Trail, Vec<Entry>),
    Missing,
}

pub struct SavedSheet {
    pub track: String,
    pub device: Option<String>,
    pub node: NodeId,
    /// Sheets for what is on it are still to be added after it.
    pub has_contents: bool,
    pub sheet: Sheet,
}

pub enum SaveStage {
    Waiting,
    /// Only readings from after the mark count.
    Reading(Mark, Vec<SavedSheet>),
    /// With the number of its values, and then with what the disk has said.
    Writing(usize, Option<Result<(), String>>),
}

pub struct Saving {
    pub name: Name,
    pub scope: StoredCommand,
    pub stage: SaveStage,
    /// How many sends there are, once one too many has been asked for.
    pub sends: Option<usize>,
}

pub enum RecallStage {
    Waiting,
    /// One sheet for each section of the snapshot.
    Reading(Mark, Arc<Snapshot>, Vec<Sheet>),
    /// With the values whose parameters may appear once their device's switches are set.
    Writing(Box<Cue>, Snapshot),
}

pub struct Recalling {
    pub name: String,
    pub fade: Option<Length>,
    pub stage: RecallStage,
    pub is_second_pass: bool,
    pub missing: Vec<String>,
}

pub struct Checking {
    pub check: Check,
    /// How far a snapshot has been read, if the message is a recall.
    pub stage: RecallStage,
}
