//! How far a recall has got: as a whole, with each mixer and device, and with each value.

use std::collections::VecDeque;
use std::time::Instant;

use super::undo::RecallUndo;
use crate::context::{Mark, NodeId, ParameterId, Ticket};
use crate::engine::jobs::snapshot::matching::{Matches, Survey};
use crate::engine::values::Trail;
use crate::live::Parameter;

/// All that a recall keeps from one attempt to the next.
pub struct RecallProgress {
    pub matches: Matches,
    /// The name of the snapshot's file, for warnings.
    pub file: String,
    /// The time from which a morph counts.
    pub began: Instant,
    /// One for each section, in the order in which they are read.
    pub sections: Vec<SectionProgress>,
    /// What it is undoing, if it is an undo.
    pub undoing: Option<RecallUndo>,
    /// The unmutes and the ends of solos. They let sound through, so they are sent when all other
    /// writes have left.
    pub last_writes: Vec<ValueChange>,
    /// The writes that the writer may still be holding.
    pub unsent: Vec<(ParameterId, Ticket)>,
    /// The mark at which all writes had left.
    pub sent_at: Option<Mark>,
    /// Live has all the writes, or all the fades have begun. Only a sync still waits for the
    /// recall.
    pub is_applied: bool,
    /// The writes whose texts have yet to be compared with the file.
    pub unproven: VecDeque<ValueChange>,
    pub proof: Proof,
    /// The titles of the values that were left to their automation.
    pub automated: Vec<String>,
    /// The titles of the values that their device kept moving, until the recall gave up.
    pub unsettled: Vec<String>,
}

/// How far one mixer or device has got.
pub struct SectionProgress {
    /// The index of its section in the file.
    pub section: usize,
    /// How many values the file has before this section.
    pub values_before: usize,
    /// The section has a mute or a solo that is on, so it is written before all others.
    pub silences: bool,
    pub stage: SectionStage,
    pub survey: Survey,
    /// When its last reading was complete.
    pub read_at: Instant,
    /// While its device is being swept: when to read its raw values next and, once they have been
    /// asked for, the mark that the reading must follow.
    pub next_look: Option<(Instant, Option<Mark>)>,
    /// How often it has been read again after a switch or a list.
    pub rounds: u8,
    /// Its first queue of writes has been made.
    pub has_begun: bool,
    /// All its writes that a later request has to wait for have been made.
    pub is_applied: bool,
    /// One for each value of its section.
    pub values: Vec<ValueHistory>,
}

pub enum SectionStage {
    /// Its mixer or device is being surveyed.
    Reading(ReadingPurpose),
    /// The readings are there, and are compared with the file as soon as it may write.
    Comparing(ReadingPurpose),
    /// These writes have yet to be made.
    Writing(VecDeque<ValueChange>, AfterWrites),
    /// In a morph, its switches and lists are waiting for their moment.
    BeforeSwitch,
    /// Its switches and lists are on their way to Live.
    Switching,
    /// A plug-in may be loading a program until this time, and is read again afterwards.
    Loading(Instant),
    Written,
}

/// What a reading is for.
#[derive(Clone, Copy, PartialEq)]
pub enum ReadingPurpose {
    /// The reading was made ahead of a timed recall, so a fresh one must follow its writes.
    Rehearsal,
    First,
    /// The first reading has grown old while other writes went first, and a hand may have come
    /// since.
    Renewal,
    /// It is made just before the switches of a morph change, so that a move by a hand is not
    /// taken for their doing.
    BeforeSwitch,
    /// It shows what a switch or a list has done to the rest of its device.
    AfterSwitch,
}

/// What a section does once its queue of writes is empty.
#[derive(Clone, Copy, PartialEq)]
pub enum AfterWrites {
    /// The writes went by a rehearsal, so it is read for what has changed since.
    ReadAfresh,
    /// It waits for its switches and lists to change, and is then read again.
    Switch,
    /// It is done, unless a plug-in is still loading a program.
    Finish,
}

/// What a recall knows of one value.
#[derive(Clone, Copy, Default)]
pub struct ValueHistory {
    /// The raw value at the last reading, and the mark that the reading followed.
    pub found: Option<(f32, Mark)>,
    /// The latest reading that was made while another parameter of its device was being swept.
    pub beside_sweep: Option<f32>,
    /// The parameter that the recall has written, and the mark just before that write.
    pub written: Option<(ParameterId, Mark)>,
    pub is_list: bool,
    /// A hand has moved it or automation is playing it, so the recall does not write it.
    pub is_left_alone: bool,
}

/// One value that is to be written.
#[derive(Clone)]
pub struct ValueChange {
    /// The index of its section in the file.
    pub section: usize,
    /// The index of the value in its section.
    pub at: usize,
    /// The index of the value among all those of the file. Its ticket is made from this.
    pub number: usize,
    pub trail: Trail,
    pub parameter: Parameter,
    /// The saved raw value. Without one, the file's text is set as a client's would be.
    pub raw: Option<f32>,
    /// The raw value that was read, and which the write replaces.
    pub before: f32,
    /// The reading is fresh and no other work is moving the value, so a fade can start from
    /// `before`.
    pub is_before_sure: bool,
    pub order: WriteOrder,
    /// The number of the title that its errors and warnings begin with, once it has been sent.
    pub label: Option<u32>,
}

/// When a value is written, from the earliest to the latest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WriteOrder {
    /// A mute or a solo that goes on. In a morph, the mute of a track that is fading in.
    First,
    /// A switch or a list, which may change the rest of its device.
    List,
    Value,
    /// A mute or a solo that goes off. In a morph, the mute of a track that is fading out.
    Last,
}

/// How far the texts in Live have been compared with the file. That takes one round, and a second
/// for the values whose text was wrong in the first.
#[derive(Default)]
pub struct Proof {
    /// The client has been told what the recall could not do.
    pub has_reported: bool,
    /// The readings of the present round must come after this mark.
    pub mark: Option<Mark>,
    /// The values that showed another text, which may only be late.
    pub doubtful: Vec<ValueChange>,
    /// When the second round is due. `None` during the first.
    pub last_round: Option<Instant>,
}

impl RecallProgress {
    /// The mixers and devices that the recall may yet write to. `None` stands for one that has not
    /// been found yet.
    pub fn unwritten(&self) -> Vec<Option<NodeId>> {
        let open = self.sections.iter().filter(|progress| !progress.is_applied);
        let nodes = open.filter_map(|progress| match &progress.survey.found {
            Some(Ok(binding)) => Some(Some(binding.node)),
            Some(Err(_)) => None,
            None => Some(progress.survey.kept),
        });
        let last_writes = self.last_writes.iter();
        nodes
            .chain(last_writes.map(|change| Some(change.parameter.id().node)))
            .collect()
    }
}
