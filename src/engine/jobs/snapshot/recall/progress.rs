//! How far a recall has got: as a whole, with each mixer and device, and with each value.

use std::collections::VecDeque;
use std::time::Instant;

use crate::context::{Mark, NodeId, ParameterId, Ticket};
use crate::engine::jobs::snapshot::matching::{Matches, Survey};
use crate::engine::values::Trail;
use crate::live::Parameter;

pub struct Work {
    pub matches: Matches,
    /// The name of its file.
    pub file: String,
    /// A morph counts from then.
    pub began: Instant,
    /// One for each section, in the order in which they are read.
    pub sections: Vec<Progress>,
    /// The writes that let sound through, which go when all others have gone.
    pub openings: Vec<Change>,
    /// The writes that may not have left yet.
    pub unsent: Vec<(ParameterId, Ticket)>,
    /// The point in the stream to Live at which all had left.
    pub sent_at: Option<Mark>,
    /// Live has all its writes, or all its fades have begun, so nothing waits for it but a sync.
    pub is_applied: bool,
    /// The writes whose texts are still to be held against the file.
    pub unproven: VecDeque<Change>,
    pub proof: Proof,
    /// The titles of the values that were left to automation, and of those that would not stay.
    pub automated: Vec<String>,
    pub unsettled: Vec<String>,
}

/// How far one mixer or device has got.
pub struct Progress {
    /// The index of its section, and how many values the file has before that.
    pub section: usize,
    pub values_before: usize,
    /// It has a mute or a solo that is on, which must come before all else.
    pub silences: bool,
    pub stage: Stage,
    pub survey: Survey,
    /// When its last reading was complete.
    pub read_at: Instant,
    /// While its device is being swept: when to look at it next, and the point that must follow.
    pub next_look: Option<(Instant, Option<Mark>)>,
    /// How often it has been read again after a switch or a list.
    pub rounds: u8,
    /// Its first writes have been made; and all that anything has to wait for.
    pub has_begun: bool,
    pub is_applied: bool,
    /// One for each value of its section.
    pub values: Vec<History>,
}

pub enum Stage {
    Reading(Pass),
    Comparing(Pass),
    Writing(VecDeque<Change>, Then),
    /// In a morph, its switches and lists are waiting for their moment.
    BeforeSwitch,
    /// They are on their way to Live.
    Switching,
    /// A plug-in may be loading a program until then.
    Loading(Instant),
    Written,
}

/// What a reading is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    /// It was made before the time of a timed recall, so another must follow.
    Rehearsal,
    First,
    /// The first has grown old while other writes went first, and a hand may have come since.
    Renewal,
    /// The same just before the switches of a morph, so that a hand is not taken for their doing.
    BeforeSwitch,
    AfterSwitch,
}

/// What follows the writes of one pass.
#[derive(Clone, Copy, PartialEq)]
pub enum Then {
    ReadAfresh,
    Switch,
    Rest,
}

/// What a recall knows of one value.
#[derive(Clone, Copy, Default)]
pub struct History {
    /// The last reading, and the point after which it was made.
    pub found: Option<(f32, Mark)>,
    /// The latest reading that was made while another parameter of its device was being swept.
    pub beside_sweep: Option<f32>,
    /// The recall's own write, and the point after which it was made.
    pub written: Option<(ParameterId, Mark)>,
    pub is_list: bool,
    /// A hand or automation has it.
    pub is_left: bool,
}

/// One value that is to be written.
#[derive(Clone)]
pub struct Change {
    /// Its section, its place in that, and its place in the whole file.
    pub section: usize,
    pub at: usize,
    pub number: usize,
    pub trail: Trail,
    pub parameter: Parameter,
    /// Without one it goes by the file's text, as a set would.
    pub raw: Option<f32>,
    /// What it replaces, and whether that is sure to be there still.
    pub before: f32,
    pub is_before_sure: bool,
    pub rank: Rank,
    /// What its errors are known by, once it has been sent.
    pub label: Option<u32>,
}

/// When a value is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// A mute or a solo at the start.
    First,
    /// A switch or a list, which may change the rest of its device.
    List,
    Value,
    /// A mute or a solo at the end.
    Last,
}

/// How far the texts have been held against the file.
#[derive(Default)]
pub struct Proof {
    /// What could not be done has been told.
    pub has_reported: bool,
    /// The readings of this round must come after this.
    pub mark: Option<Mark>,
    /// The values that showed another text, which may only be late.
    pub doubtful: Vec<Change>,
    /// When those are read for the last time.
    pub last_round: Option<Instant>,
}

impl Work {
    /// The mixers and devices that it may yet write to. `None` stands for one that it has not found.
    pub fn unwritten(&self) -> Vec<Option<NodeId>> {
        let open = self.sections.iter().filter(|progress| !progress.is_applied);
        let nodes = open.filter_map(|progress| match &progress.survey.found {
            Some(Ok(binding)) => Some(Some(binding.node)),
            Some(Err(_)) => None,
            None => Some(progress.survey.kept),
        });
        let openings = self.openings.iter();
        nodes
            .chain(openings.map(|change| Some(change.parameter.id().node)))
            .collect()
    }
}
